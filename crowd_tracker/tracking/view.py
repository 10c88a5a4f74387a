"""The ground that the sensor saw in one frame."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from scipy.spatial import ConvexHull

from crowd_tracker.tracking.frame import Frame
from crowd_tracker.tracking.geometry import signed_area

# Without a footprint, detections that fill their own outline must still stand out as a crowd, so
# at least this much empty ground (m^2) is taken to have been seen around them.
_ASSUMED_BACKGROUND = 1000.0
_LEAST_BACKGROUND = 100.0
_COMPASS = np.array([[1.0, 0.0], [1.0, 1.0], [0.0, 1.0], [-1.0, 1.0]])
_STEPS = (np.arange(12) + 0.5) / 12 - 0.5
_INTERIOR = np.stack(np.meshgrid(_STEPS, _STEPS), axis=-1).reshape(-1, 2)
_ENDS = np.full(len(_STEPS), 0.5)
_OUTLINE = np.concatenate(
    [np.c_[_ENDS, _STEPS], np.c_[-_ENDS, _STEPS], np.c_[_STEPS, _ENDS], np.c_[_STEPS, -_ENDS]]
)


class Sight(NamedTuple):
    """How much of a rectangle was seen: the share of its area, and of points along each edge."""

    fraction: float
    outline: np.ndarray


WHOLLY_SEEN = Sight(1.0, np.ones((4, len(_STEPS)), bool))


class View:
    """A frame's footprint. With none, everything counts as seen."""

    def __init__(self, frame: Frame) -> None:
        self._known = frame.footprint is not None
        self._normals, self._offsets = np.empty((0, 2)), np.empty(0)
        if frame.footprint is None:
            self.area = _octagon_area(frame.points)
            return
        self.area = abs(signed_area(frame.footprint))
        if self.area > 1e-6:
            self._normals, self._offsets = _half_planes(frame.footprint)
        else:
            self._normals, self._offsets = np.zeros((1, 2)), -np.full(1, np.inf)

    def background(self, covered: float) -> float:
        """Return the area seen apart from the ``covered`` square metres that crowds take."""
        return max(self.area - covered, _LEAST_BACKGROUND if self._known else _ASSUMED_BACKGROUND)

    def sight(self, centre: np.ndarray, sides: np.ndarray, axes: np.ndarray, rim: float) -> Sight:
        """Say what is seen of a rectangle. An edge is seen if ground ``rim`` metres past it is."""
        if not self._known:
            return WHOLLY_SEEN
        normals, room = self._normals @ axes, self._offsets - self._normals @ (axes @ centre)
        if (np.abs(normals) @ (sides / 2 + rim) <= room).all():
            return WHOLLY_SEEN
        interior = ((_INTERIOR * sides) @ normals.T <= room).all(axis=1)
        outline = _OUTLINE * sides + rim * np.trunc(2 * _OUTLINE)
        seen = (outline @ normals.T <= room).all(axis=1)
        return Sight(float(interior.mean()), seen.reshape(4, -1))


def _half_planes(polygon: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Return unit normals and offsets: ``normals @ point <= offsets`` inside the convex hull."""
    origin = polygon[0]
    corners = polygon - origin
    ring = np.concatenate([corners, corners[:2]])
    steps = ring[1:] - ring[:-1]
    turns = steps[:-1, 0] * steps[1:, 1] - steps[:-1, 1] * steps[1:, 0]
    if turns.min() > 0 or turns.max() < 0:
        normals = steps[:-1, ::-1] * ((1.0, -1.0) if turns[0] > 0 else (-1.0, 1.0))
        normals /= np.hypot(normals[:, :1], normals[:, 1:])
        return normals, (normals * polygon).sum(axis=1)
    planes = ConvexHull(corners, qhull_options="QJ").equations
    return planes[:, :2], planes[:, :2] @ origin - planes[:, 2]


def _octagon_area(points: np.ndarray) -> float:
    """Return the area of the points' bounding box with its corners cut: nearly their hull's."""
    if len(points) < 3:
        return 0.0
    along = _COMPASS @ points.T
    east, north_east, north, north_west = along.max(axis=1).tolist()
    west, south_west, south, south_east = along.min(axis=1).tolist()
    cuts = (
        east + north - north_east,
        north - west - north_west,
        south_west - west - south,
        south_east + east - south,
    )
    return (east - west) * (north - south) - sum(cut * cut for cut in cuts) / 2
