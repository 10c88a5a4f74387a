"""Rectangles and convex polygons on the ground."""

from __future__ import annotations

import math

import numpy as np

_UNIT_CORNERS = np.array([[0.5, -0.5], [0.5, 0.5], [-0.5, 0.5], [-0.5, -0.5]])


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
