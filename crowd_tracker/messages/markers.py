"""Estimates as RViz markers. Each part has a namespace of its own, which a viewer can hide.

A namespace has one marker for each level, which holds the lines of all crowds at that level. Only
text needs a marker for each crowd.
"""

from __future__ import annotations

import math
from collections import deque
from collections.abc import Sequence
from typing import Any

import numpy as np

from crowd_tracker.messages.columns import stacked, table
from crowd_tracker.messages.headers import Make
from crowd_tracker.messages.labels import doubt_label, shown_level
from crowd_tracker.messages.rectangles import all_corners, arrows, dashed, edges, side_bounds
from crowd_tracker.messages.settings import MarkerSettings
from crowd_tracker.messages.shapes import COLOURS, WHITE, Sketch
from crowd_tracker.site.results import ZONE_LEVELS
from crowd_tracker.tracking.results import LEVELS, Crowd, DenseSpot, Estimate

_PARTICLE = (0.35, 0.65, 1.0, 0.5)
_FAINT = 0.5

# No screen has room for more labels, and the rest get only a rectangle, an arrow and a dense peak.
MOST_IN_FULL = 50
_MOST_SPOT_LABELS, _SPOT_WIDTH = 10, 0.15  # The width is in metres.
_TRAIL_POINTS = 40
_MOST_PARTICLES = 16
# A ring of 1 m, which is the reach of the local density's kernel.
_TURN = np.linspace(0.0, 2 * math.pi, 8, endpoint=False)
_RING = edges(np.column_stack([np.cos(_TURN), np.sin(_TURN)]))
# Sizes follow the crowds', since the viewer is zoomed to suit them: a share of the median
# diagonal, and the least in metres.
_LINE_WIDTH, _LETTERING = (0.012, 0.05), (0.06, 1.2)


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

    def draw(
        self,
        estimate: Estimate,
        stamp_ns: int,
        frame_id: str,
        ground_z: float,
        simulated: bool = False,
    ) -> Any:
        """Return a ``MarkerArray`` that replaces the previous one."""
        crowds = foremost(estimate.crowds)
        in_full = crowds[:MOST_IN_FULL]
        self._trails = {crowd.id: self._trail(crowd, estimate.time) for crowd in in_full}
        things: list[Crowd | DenseSpot] = [*crowds[:1], *estimate.dense_spots[:1]]
        middle = np.array([things[0].x, things[0].y]) if things else np.zeros(2)
        sketch = Sketch(self._make, stamp_ns, frame_id, ground_z, middle, self.settings.lifetime)
        if self._on_screen or things:
            sketch.clear()
        self._on_screen = bool(things)
        _draw_spots(sketch, estimate.dense_spots)
        if crowds:
            drawing = _Drawing(sketch, crowds)
            drawing.rectangles()
            drawing.flows(self.settings.arrow_time)
            drawing.peaks()
            drawing.outlines()
            drawing.bounds()
            drawing.particles()
            drawing.trails([self._trails[crowd.id] for crowd in in_full])
            drawing.labels(simulated)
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


def foremost(crowds: Sequence[Crowd]) -> list[Crowd]:
    """Return crowds in the order in which they matter: by level, and then by head count."""
    return sorted(crowds, key=lambda crowd: (-LEVELS.index(crowd.level), -crowd.count))


class _Drawing:
    """The parts of one picture of some crowds, the foremost first."""

    def __init__(self, sketch: Sketch, crowds: Sequence[Crowd]) -> None:
        self._sketch, self._crowds, self._in_full = sketch, crowds, crowds[:MOST_IN_FULL]
        self._levels = np.array([ZONE_LEVELS.index(shown_level(crowd)) for crowd in crowds])
        self._levels_in_use = sorted(set(self._levels.tolist()))
        self._rectangles = table(crowds, "x", "y", "a", "b", "yaw")
        self._corners = all_corners(self._rectangles)
        diagonal = float(np.median(np.hypot(*self._rectangles[:MOST_IN_FULL, 2:4].T)))
        self._width, self._lettering = (
            max(share * diagonal, least) for share, least in (_LINE_WIDTH, _LETTERING)
        )

    def rectangles(self) -> None:
        sides, seen = edges(self._corners), stacked(self._crowds, "sides_in_view", 4) > 0
        self._lines("rectangle", sides[seen], seen.nonzero()[0], 1, layer=2)
        self._lines("unseen_sides", dashed(sides[~seen]), (~seen).nonzero()[0], 1 / 2, layer=2)

    def flows(self, seconds: float) -> None:
        flow, centre = np.hsplit(table(self._crowds, "flow_x", "flow_y", "vx", "vy"), 2)
        shafts = seconds * np.where(np.isnan(flow), centre, flow)
        owners = np.flatnonzero(np.hypot(*shafts.T) > 2 * self._width)
        lines = arrows(self._rectangles[owners, :2], shafts[owners])
        self._lines("velocity", lines, owners, 1.5, layer=3)

    def peaks(self) -> None:
        places = table(self._crowds, "peak_x", "peak_y")
        dense = np.array([crowd.level != LEVELS[0] for crowd in self._crowds])
        marked = dense | (np.arange(len(places)) < MOST_IN_FULL)
        owners = np.flatnonzero(marked & np.isfinite(places[:, 0]))
        self._lines("peak", places[owners, None, None] + _RING, owners, 1, layer=4)

    def outlines(self) -> None:
        outlines = [crowd.outline for crowd in self._in_full]
        self._paths("outline", [np.concatenate([ring, ring[:1]]) for ring in outlines])

    def trails(self, trails: Sequence[Sequence[tuple[float, float, float]]]) -> None:
        paths = [
            np.array([*trail, (0.0, crowd.x, crowd.y)])[:, 1:]
            for trail, crowd in zip(trails, self._in_full, strict=True)
        ]
        self._paths("trail", paths, _FAINT)

    def bounds(self) -> None:
        covariances = stacked(self._in_full, "covariance", 7, 7)
        inner, outer = side_bounds(self._rectangles[:MOST_IN_FULL], covariances)
        for name, bound in (("inner_bound", inner), ("outer_bound", outer)):
            owners = np.flatnonzero(np.isfinite(bound[:, 0, 0]))
            self._lines(name, edges(bound[owners]), owners, 1 / 3, _FAINT)

    def particles(self) -> None:
        """Draw the rectangle in the middle of each of the heaviest boxes."""
        boxes = [_heaviest(crowd) for crowd in self._in_full]
        middles = np.concatenate(boxes).mean(axis=1)
        yaws = np.repeat(self._rectangles[:MOST_IN_FULL, 4], list(map(len, boxes)))
        lines = edges(all_corners(np.column_stack([middles[:, [0, 1, 4, 5]], yaws])))
        self._sketch.lines("box_particles", 0, _PARTICLE, self._width / 4, lines, layer=3)

    def labels(self, simulated: bool) -> None:
        above = self._corners[:MOST_IN_FULL, :, 1].max(axis=1) + 1.5 * self._lettering
        for crowd, y in zip(self._in_full, above.tolist(), strict=True):
            text = _label(crowd, simulated)
            self._sketch.text("label", crowd.id, WHITE, self._lettering, crowd.x, y, text)

    def _paths(self, name: str, paths: list[np.ndarray], alpha: float = 1.0) -> None:
        """Draw a line through each crowd's ``(K, 2)`` points."""
        points = np.concatenate(paths)
        owners = np.repeat(np.arange(len(paths)), list(map(len, paths)))
        drawn = (owners[:-1] == owners[1:]) & (points[:-1] != points[1:]).any(axis=1)
        self._lines(name, edges(points)[:-1][drawn], owners[:-1][drawn], 1 / 2, alpha)

    def _lines(
        self,
        name: str,
        lines: np.ndarray,
        owners: np.ndarray,
        widths: float,
        alpha: float = 1.0,
        layer: int = 1,
    ) -> None:
        """Draw ``lines[i]`` in the colour of crowd number ``owners[i]``."""
        owners_levels = self._levels[owners]
        for level in self._levels_in_use:
            red, green, blue, _ = COLOURS[ZONE_LEVELS[level]]
            colour, chosen = (red, green, blue, alpha), lines[owners_levels == level]
            self._sketch.lines(name, level, colour, widths * self._width, chosen, layer)


def _draw_spots(sketch: Sketch, spots: Sequence[DenseSpot]) -> None:
    """Draw a ring of each spot's area, but no smaller than a peak's, and label the densest."""
    if not spots:
        return
    x_y, area = np.hsplit(table(spots, "x", "y", "area"), [2])
    radii = np.sqrt(area / math.pi).clip(1.0)
    rings = x_y[:, None, None] + radii[:, None, None] * _RING
    for number, level in enumerate(LEVELS):
        chosen = rings[[spot.level == level for spot in spots]]
        sketch.lines("dense_spots", number, COLOURS[level], _SPOT_WIDTH, chosen, layer=4)
    for spot in spots[:_MOST_SPOT_LABELS]:
        text, colour = f"{spot.density:.1f}/m2{doubt_label(spot)}", COLOURS[spot.level]
        sketch.text("dense_spot_labels", spot.id, colour, _LETTERING[1], spot.x, spot.y, text)


def _heaviest(crowd: Crowd) -> np.ndarray:
    if len(crowd.boxes) <= _MOST_PARTICLES:
        return crowd.boxes
    return crowd.boxes[np.argsort(-crowd.weights)[:_MOST_PARTICLES]]


def _label(crowd: Crowd, simulated: bool) -> str:
    who = f"#{crowd.id}: {crowd.count:.0f} {'simulated ' * simulated}people{doubt_label(crowd)}"
    if math.isnan(crowd.peak_density):
        return f"{who}\nmean {crowd.density:.2f}/m2"
    speed = "flow unknown" if math.isnan(crowd.speed) else f"{crowd.speed:.1f} m/s"
    return f"{who}\npeak {crowd.peak_density:.1f}/m2, {speed}"
