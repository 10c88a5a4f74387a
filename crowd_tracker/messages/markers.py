"""Estimates as RViz markers. Each part has a namespace of its own, which a viewer can hide."""

from __future__ import annotations

import math
from collections import deque
from typing import Any

import numpy as np

from crowd_tracker.messages.headers import Make
from crowd_tracker.messages.settings import MarkerSettings
from crowd_tracker.messages.shapes import Sketch, edges
from crowd_tracker.tracking.geometry import corners, rotation
from crowd_tracker.tracking.results import LEVELS, Crowd, Estimate

GREEN = (0.1, 0.8, 0.3, 1.0)
AMBER = (1.0, 0.7, 0.0, 1.0)
RED = (1.0, 0.15, 0.1, 1.0)
_COLOURS = dict(zip(LEVELS, (GREEN, AMBER, RED), strict=True))
_LABEL = (1.0, 1.0, 1.0, 1.0)
_PARTICLE = (0.35, 0.65, 1.0, 0.5)

_TRAIL_POINTS = 40
_MOST_PARTICLES = 16
_DASH_ENDS = np.linspace(0.0, 1.0, 12)[:, None]


class CrowdMarkers:
    """Draws one estimate after another, and keeps the trails between them."""

    def __init__(self, make: Make, settings: MarkerSettings) -> None:
        self.settings = settings
        self._make = make
        self.reset()

    def reset(self) -> None:
        """Forget the trails. The next drawing also removes what an earlier run left on screen."""
        self._trails: dict[int, deque[tuple[float, float, float]]] = {}
        self._on_screen = True

    def draw(self, estimate: Estimate, stamp_ns: int, frame_id: str, ground_z: float) -> Any:
        """Return a ``MarkerArray`` that replaces the previous one."""
        sketch = Sketch(self._make, stamp_ns, frame_id, self.settings.lifetime)
        if self._on_screen or estimate.crowds:
            sketch.clear()
        self._on_screen = bool(estimate.crowds)
        self._trails = {crowd.id: self._trail(crowd, estimate.time) for crowd in estimate.crowds}
        largest = max((math.hypot(crowd.a, crowd.b) for crowd in estimate.crowds), default=0.0)
        for crowd in estimate.crowds:
            self._draw_crowd(sketch, crowd, ground_z, lettering=max(1.2, 0.06 * largest))
        return sketch.message()

    def _trail(self, crowd: Crowd, time: float) -> deque[tuple[float, float, float]]:
        span = self.settings.trail_time
        trail = self._trails.get(crowd.id, deque())
        if trail and time < trail[-1][0]:
            trail.clear()
        if not trail or time - trail[-1][0] >= span / _TRAIL_POINTS:
            trail.append((time, crowd.x, crowd.y))
        while time - trail[0][0] > span:
            trail.popleft()
        return trail

    def _draw_crowd(self, sketch: Sketch, crowd: Crowd, ground_z: float, lettering: float) -> None:
        id, colour = crowd.id, _COLOURS[crowd.level]
        faint = (*colour[:3], 0.5)
        # Sizes follow the crowd's, since the viewer is zoomed to suit it.
        width = max(0.05, 0.012 * math.hypot(crowd.a, crowd.b))
        outline = corners(0.0, 0.0, crowd.a, crowd.b, crowd.yaw)
        sides, seen = edges(outline), np.array(crowd.sides_in_view, bool)
        inner, outer = side_bounds(crowd)
        trail = [(x - crowd.x, y - crowd.y) for _, x, y in self._trails[id]] + [(0.0, 0.0)]
        tip = self.settings.arrow_time * np.array([crowd.vx, crowd.vy])
        # Lines at one height would flicker through each other.
        low, middle, high = ((crowd.x, crowd.y, ground_z + lift) for lift in (0.05, 0.1, 0.15))
        sketch.lines("inner_bound", id, low, faint, width / 3, inner)
        sketch.lines("outer_bound", id, low, faint, width / 3, outer)
        sketch.lines("rectangle", id, middle, colour, width, sides[seen])
        sketch.lines("unseen_sides", id, middle, colour, width / 2, _dashed(sides[~seen]))
        sketch.lines("box_particles", id, high, _PARTICLE, width / 4, _particles(crowd))
        sketch.arrow("velocity", id, high, colour, 2 * width, tip)
        if any(point != (0.0, 0.0) for point in trail):
            sketch.path("trail", id, low, faint, width / 2, np.array(trail))
        above = (crowd.x, crowd.y + outline[:, 1].max() + 1.5 * lettering, ground_z + lettering)
        label = f"#{id}: {crowd.count:.0f} people\n{crowd.density:.2f}/m2"
        sketch.text("label", id, above, _LABEL, lettering, label)


def side_bounds(crowd: Crowd) -> tuple[np.ndarray, np.ndarray]:
    """Return the edges of the rectangles between which each side lies with 95 % probability."""
    axes = rotation(crowd.yaw)
    # A side's place is the centre's along its axis, plus or minus half a length.
    along = np.zeros((2, 7))
    along[:, :2] = axes.T
    half = np.zeros((2, 7))
    half[[0, 1], [4, 5]] = 0.5
    places = np.vstack([along - half, along + half])
    variances = np.sum(places @ crowd.covariance * places, axis=1)
    margins = 1.96 * np.sqrt(variances.clip(0.0)).reshape(2, 2) * [[-1.0], [1.0]]
    ends = np.outer([-0.5, 0.5], [crowd.a, crowd.b])
    return _box_edges(*(ends - margins)) @ axes.T, _box_edges(*(ends + margins)) @ axes.T


def _box_edges(low: np.ndarray, high: np.ndarray) -> np.ndarray:
    if np.any(low >= high):
        return np.empty((0, 2, 2))
    return edges(corners(*(low + high) / 2, *(high - low)))


def _particles(crowd: Crowd) -> np.ndarray:
    """Return the edges of the rectangle in the middle of each of the heaviest boxes."""
    middles = crowd.boxes[np.argsort(-crowd.weights)[:_MOST_PARTICLES]].mean(axis=1)
    outlines = [corners(x - crowd.x, y - crowd.y, a, b, crowd.yaw) for x, y, _, _, a, b in middles]
    return np.array([edges(outline) for outline in outlines]).reshape(-1, 2, 2)


def _dashed(sides: np.ndarray) -> np.ndarray:
    starts, ends = sides[:, :1], sides[:, 1:]
    return (starts + _DASH_ENDS * (ends - starts)).reshape(-1, 2, 2)
