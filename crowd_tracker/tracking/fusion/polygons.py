"""Convex views of the ground, as ``(K, 2)`` corners that run anticlockwise."""

from __future__ import annotations

import numpy as np
from scipy.spatial import ConvexHull

_OCTAGON = np.exp(2j * np.pi * np.arange(8) / 8).view(float).reshape(8, 2)
_LEAST_MARGIN = 0.01  # m. It gives an area to one point, or to points in a line.


def hull(points: np.ndarray, margin: float = 0.0) -> np.ndarray:
    """Return the least view that holds at least one point, with a margin around each."""
    spread = (points - points[0])[:, None] + max(margin, _LEAST_MARGIN) * _OCTAGON
    spread = spread.reshape(-1, 2)
    return spread[ConvexHull(spread, qhull_options="QJ").vertices] + points[0]


def outermost(points: np.ndarray) -> np.ndarray:
    """Return the points that are furthest out in 16 directions, which nearly span their hull."""
    if not len(points):
        return points
    along = points @ np.exp(1j * np.pi * np.arange(8) / 8).view(float).reshape(8, 2).T
    return points[np.r_[along.argmin(axis=0), along.argmax(axis=0)]]


def sides(view: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Return ``(K, 2)`` inward unit normals and ``(K,)`` levels: ``normal @ corner == level``."""
    edges = np.diff(view, axis=0, append=view[:1])
    lengths = np.hypot(*edges.T)
    real = lengths > 0
    normals = edges[real, ::-1] * (-1, 1) / lengths[real, None]
    return normals, (normals * view[real]).sum(axis=1)


def depth(points: np.ndarray, view: np.ndarray) -> np.ndarray:
    """Return how far each point is inside a view, in metres. It is negative outside."""
    normals, levels = sides(view)
    return (normals @ points.T - levels[:, None]).min(axis=0)


def within(one: np.ndarray, other: np.ndarray, reach: float) -> bool:
    """Tell whether no side of either view keeps the other further off than ``reach``."""
    if (one.min(axis=0) - other.max(axis=0)).max() > reach:
        return False
    if (other.min(axis=0) - one.max(axis=0)).max() > reach:
        return False
    for view, corners in ((one, other), (other, one)):
        normals, levels = sides(view)
        if ((corners @ normals.T).max(axis=0) - levels).min() < -reach:
            return False
    return True
