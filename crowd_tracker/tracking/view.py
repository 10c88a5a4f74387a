"""The ground that the sensor saw in one frame."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np
from scipy.spatial import ConvexHull

from crowd_tracker.tracking.frame import Frame

# Without a footprint, detections that fill their own outline must still stand out as a crowd, so
# at least this much empty ground (m^2) is taken to have been seen around them.
_ASSUMED_BACKGROUND = 1500.0
_LEAST_BACKGROUND = 100.0
_MOST_STRAYS = 8  # in one direction
_NEVER_STRAY = 50.0  # m from the rest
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
_UNSEEN = Sight(0.0, ~WHOLLY_SEEN.outline)


class View:
    """A frame's footprint. With none, everything counts as seen.

    Args:
        crowded: The density of detections, per square metre, from which they may be a crowd.
    """

    def __init__(self, frame: Frame, crowded: float) -> None:
        self._known = frame.footprint is not None
        if frame.footprint is None:
            self.area = _octagon_area(frame.points)
            count = len(frame.points)
            thin = count < crowded * _drawn_from(self.area, count)
            self._least = _LEAST_BACKGROUND if thin else _ASSUMED_BACKGROUND
            return
        # Corners and sides as complex numbers: a product's imaginary part is then a cross product.
        self._corners = np.ascontiguousarray(frame.footprint).view(complex)[:, 0]
        sides = np.concatenate([self._corners[1:], self._corners[:1]]) - self._corners
        twice_area = np.vdot(self._corners - self._corners[0], sides).imag
        self.area = abs(twice_area) / 2
        self._inwards = sides.conj() / np.copysign(np.abs(sides) + 1e-12, twice_area)

    def background(self, covered: float, count: int) -> float:
        """Return the area seen, less what crowds have ``covered``, where ``count`` points lie."""
        if self._known:
            return max(self.area - covered, _LEAST_BACKGROUND)
        return max(_drawn_from(self.area - covered, count), self._least)

    def sight(self, centre: np.ndarray, sides: np.ndarray, axes: np.ndarray, rim: float) -> Sight:
        """Say what is seen of a rectangle. An edge is seen if ground ``rim`` metres past it is."""
        if not self._known:
            return WHOLLY_SEEN
        if self.area < 1e-3:
            return _UNSEEN
        x, y = axes.dot(centre).tolist()
        depths = ((complex(x, y) - self._corners) * self._inwards).imag
        if depths.min() >= math.hypot(*sides.tolist()) / 2 + rim:
            return WHOLLY_SEEN
        normals, room = self._half_planes(np.array([x, y]))
        normals = normals @ axes
        if (np.abs(normals) @ (sides / 2 + rim) <= room).all():
            return WHOLLY_SEEN
        interior = ((_INTERIOR * sides) @ normals.T <= room).all(axis=1)
        outline = _OUTLINE * sides + rim * np.trunc(2 * _OUTLINE)
        seen = (outline @ normals.T <= room).all(axis=1)
        return Sight(float(interior.mean()), seen.reshape(4, -1))

    def _half_planes(self, origin: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Return the footprint's convex hull as ``normals @ (point - origin) <= offsets``."""
        corners = self._corners.view(float).reshape(-1, 2) - origin
        normals = -np.stack([self._inwards.imag, self._inwards.real], axis=1)
        offsets = (normals * corners).sum(axis=1) + 1e-6
        if len(corners) <= 64 and (corners @ normals.T <= offsets).all():
            return normals, offsets
        planes = ConvexHull(corners, qhull_options="QJ").equations
        return planes[:, :2], -planes[:, 2]


def _drawn_from(outline: float, count: int) -> float:
    """Return the area that ``count`` points are spread over, which their outline falls short of."""
    return outline * (1 + 7 / max(count, 14))


def _without_strays(along: np.ndarray) -> np.ndarray:
    """Leave out the few points that lie far from all others, such as a (0, 0) among UTM ones."""
    rank = min(along.shape[1] // 16, _MOST_STRAYS)
    parted = np.partition(along[::2], (rank, along.shape[1] - 1 - rank), axis=1)
    low, high = parted[:, rank, None], parted[:, -1 - rank, None]
    leeway = max((high - low).max(), _NEVER_STRAY)
    near = ((along[::2] >= low - leeway) & (along[::2] <= high + leeway)).all(axis=0)
    return along if near.all() else along[:, near]


def _octagon_area(points: np.ndarray) -> float:
    """Return the area of the points' bounding box with its corners cut: nearly their hull's."""
    if len(points) < 3:
        return 0.0
    along = _without_strays(_COMPASS @ points.T)
    east, north_east, north, north_west = along.max(axis=1).tolist()
    west, south_west, south, south_east = along.min(axis=1).tolist()
    cuts = (
        east + north - north_east,
        north - west - north_west,
        south_west - west - south,
        south_east + east - south,
    )
    return (east - west) * (north - south) - sum(cut * cut for cut in cuts) / 2
