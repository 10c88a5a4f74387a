"""Rectangles and convex polygons on the ground."""

from __future__ import annotations

import copy
import functools
import math

import numpy as np
from scipy.spatial import ConvexHull

from crowd_tracker.tracking.arrays import as_complex, as_pairs

NO_AREA = 1e-3  # m^2; a smaller polygon holds nothing
_SAME_CORNER = 1e-3  # m; a shorter side has no direction to speak of
_UNIT_CORNERS = np.array([[0.5, -0.5], [0.5, 0.5], [-0.5, 0.5], [-0.5, -0.5]])
_DIRECTIONS = np.exp(1j * math.tau * np.arange(16) / 16)


def rotation(yaw: float) -> np.ndarray:
    """Return the matrix whose columns are a rectangle's axes. ``points @ it`` turns into them."""
    cos, sin = math.cos(yaw), math.sin(yaw)
    return np.array([[cos, -sin], [sin, cos]])


def corners(x: float, y: float, a: float, b: float, yaw: float = 0.0) -> np.ndarray:
    """Return the ``(4, 2)`` corners of a rectangle, anticlockwise."""
    return (_UNIT_CORNERS * (a, b)) @ rotation(yaw).T + (x, y)


def signed_area(polygon: np.ndarray) -> float:
    """Return a polygon's area, positive when its corners run anticlockwise."""
    if len(polygon) < 3:
        return 0.0
    x, y = (polygon[1:] - polygon[0]).T
    return 0.5 * float(x[:-1] @ y[1:] - x[1:] @ y[:-1])


def clip(polygon: np.ndarray, convex: np.ndarray) -> np.ndarray:
    """Return the part of ``polygon`` inside an anticlockwise convex one (Sutherland-Hodgman)."""
    kept, cutters = polygon.tolist(), convex.tolist()
    for (x0, y0), (x1, y1) in zip(cutters, cutters[1:] + cutters[:1], strict=True):
        depths = [(x1 - x0) * (y - y0) - (y1 - y0) * (x - x0) for x, y in kept]
        if min(depths, default=0.0) >= 0:
            continue
        before, kept = kept, []
        for index, (x, y) in enumerate(before):
            (last_x, last_y), last, depth = before[index - 1], depths[index - 1], depths[index]
            if (last >= 0) != (depth >= 0):
                share = last / (last - depth)
                kept.append([last_x + share * (x - last_x), last_y + share * (y - last_y)])
            if depth >= 0:
                kept.append([x, y])
    return np.array(kept).reshape(-1, 2)


class ConvexPolygon:
    """A polygon, or its hull if it is not convex. Places are complex numbers, x + iy."""

    def __init__(self, pairs: np.ndarray) -> None:
        if not self._take(corners := as_complex(pairs)):
            hull = ConvexHull(as_pairs(corners - corners[0]), qhull_options="QJ")
            self._take(corners[hull.vertices])

    @staticmethod
    def of(footprint: np.ndarray) -> ConvexPolygon:
        """Return a footprint's polygon. It is built once, however many stages and frames ask."""
        return _polygon_of(np.asarray(footprint, float).tobytes())

    @classmethod
    def around(cls, places: np.ndarray, margin: float) -> ConvexPolygon:
        """Return nearly the hull of at least one place, with a positive margin around it."""
        outermost = (as_pairs(_DIRECTIONS) @ as_pairs(places).T).argmax(axis=1)
        return cls(as_pairs(places[outermost] + margin * _DIRECTIONS))

    def moved(self, shift: complex) -> ConvexPolygon:
        """Return the same shape in another place."""
        polygon = copy.copy(self)
        polygon.corners = self.corners + shift
        polygon._levels = self._levels + self._normals.dot([[shift.real], [shift.imag]])
        return polygon

    def _take(self, corners: np.ndarray) -> bool:
        """Take these corners, and say whether they are convex."""
        sides = np.concatenate([corners[1:], corners[:1]]) - corners
        if (long := np.abs(sides) > _SAME_CORNER).any():
            corners, sides = corners[long], sides[long]
        twice_area = np.vdot(corners - corners[0], sides).imag
        self.corners, self.area = corners, abs(twice_area) / 2
        inwards = sides * (1j if twice_area > 0 else -1j)
        normals = inwards / np.maximum(np.abs(sides), 1e-300)
        self._normals, self._levels = as_pairs(normals), (normals.conj() * corners).real[:, None]
        turns = inwards.conj() * np.concatenate([sides[1:], sides[:1]])
        return bool(turns.real.min() >= -NO_AREA)

    def depth(self, places: np.ndarray) -> np.ndarray:
        """Return how far ``(M,)`` places lie inside the nearest side."""
        if self.area <= NO_AREA:
            return np.full(len(places), -np.inf)
        return self.side_depths(places).min(axis=0)

    def side_depths(self, places: np.ndarray) -> np.ndarray:
        """Return ``(K, M)``: how far places lie inside each side. The polygon needs an area."""
        depths = self._normals.dot(as_pairs(places).T)
        depths -= self._levels
        return depths

    def gap(self, other: ConvexPolygon) -> float:
        """Return how far a side of one polygon keeps the other off. It is negative on overlap."""
        if min(self.area, other.area) <= NO_AREA:
            return math.inf
        pairs = (self, other), (other, self)
        return -min(float(a.side_depths(b.corners).max(axis=1).min()) for a, b in pairs)


@functools.lru_cache(maxsize=32)
def _polygon_of(corners: bytes) -> ConvexPolygon:
    return ConvexPolygon(np.frombuffer(corners).reshape(-1, 2))
