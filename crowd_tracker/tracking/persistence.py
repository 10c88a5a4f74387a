"""People persist from one frame to the next, and clutter does not.

Each detection gets a probability of being a person from the nearest detection of the frames just
before. A likely person who is missed is remembered for a frame or two. Nobody gets an identity or a
path: the memory is one unlabelled set of points.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from scipy.spatial import cKDTree

from crowd_tracker.tracking.frame import Frame

_WALKING_STD = 1.2  # m/s, per axis
_NEWCOMERS = 2e-4  # people who appear, per m^2 and frame
_MOST_SURE = 0.98
_CONFIRMED = 0.8
_FORGOTTEN = 0.015
_LONGEST_STEP = 1.0  # s; people have moved too far after this
# A frame this full shows its crowds' edges clearly enough, and the search would cost the most.
_MOST_POINTS = 5000


class Sightings(NamedTuple):
    """A frame's detections, and the people who were just missed.

    Attributes:
        points: ``(S, 2)`` positions.
        noise: ``(S,)`` their standard deviations, in metres.
        detected: ``(S,)`` whether a point is a detection of this frame.
        person: ``(S,)`` whether it has persisted for long enough to be a person.
        moved: ``(S,)`` the distance to the nearest point of the frame before, or NaN if unknown.
    """

    points: np.ndarray
    noise: np.ndarray
    detected: np.ndarray
    person: np.ndarray
    moved: np.ndarray

    def take(self, index: np.ndarray) -> Sightings:
        """Return some of the sightings."""
        return Sightings(*(column.take(index, axis=0) for column in self))


def plain_sightings(frame: Frame) -> Sightings:
    """Return a frame's detections, with nothing known of their past."""
    count = len(frame.points)
    noise = (frame.half_widths[:, 0] + frame.half_widths[:, 1]) / 6
    return Sightings(
        frame.points, noise, np.ones(count, bool), np.zeros(count, bool), np.full(count, np.nan)
    )


class Persistence:
    """The memory of the last frames."""

    def __init__(self) -> None:
        self._points, self._noise, self._belief = np.empty((0, 2)), np.empty(0), np.empty(0)

    def update(self, frame: Frame, elapsed: float, clutter: float, detection: float) -> Sightings:
        """Judge a frame, given the clutter density and the probability of detection."""
        new = plain_sightings(frame)
        count = len(new.points)
        if count > _MOST_POINTS:
            self._belief = np.empty(0)
            return new
        newcomer = min(max(_NEWCOMERS / clutter, 0.02), 1.0)
        if len(self._belief) == 0 or elapsed > _LONGEST_STEP:
            self._points, self._noise = new.points.copy(), new.noise
            self._belief = np.full(count, newcomer / (1 + newcomer))
            return new

        tree = cKDTree(self._points, balanced_tree=False, compact_nodes=False)
        moved, nearest = tree.query(new.points)
        variance = 2 * new.noise**2 + ((_WALKING_STD * elapsed) ** 2 + 0.005)
        nearness = np.exp(-0.5 * moved**2 / variance) / (2 * np.pi * variance)
        odds = newcomer + self._belief[nearest] * nearness * (detection / clutter)
        belief = np.minimum(odds / (1 + odds), _MOST_SURE)

        missed = self._belief * (1 - detection) / (1 - self._belief * detection)
        missed[nearest[moved**2 < 12 * variance]] = 0.0
        kept = np.flatnonzero(missed > _FORGOTTEN)
        self._points = np.concatenate([new.points, self._points[kept]])
        self._noise = np.concatenate([new.noise, self._noise[kept]])
        self._belief = np.concatenate([belief, missed[kept] * 0.99])
        return Sightings(
            self._points,
            self._noise,
            np.arange(len(self._points)) < count,
            self._belief > _CONFIRMED,
            np.concatenate([moved, np.full(len(kept), np.nan)]),
        )
