"""Lines on the ground for many crowds at once. A line is a ``(2, 2)`` pair of ends."""

from __future__ import annotations

import math

import numpy as np

from crowd_tracker.tracking.geometry import corners

_UNIT_CORNERS = corners(0.0, 0.0, 1.0, 1.0)
_BOUND = 1.96  # Standard deviations that hold 95 %.
_DASH_ENDS = np.linspace(0.0, 1.0, 12)[:, None]
_BARB_ANGLE, _BARB_SHARE = math.radians(155), 0.25  # From the shaft, and of its length.


def turned(points: np.ndarray, angles: np.ndarray) -> np.ndarray:
    """Return ``(N, K, 2)`` points, each ``K`` of them turned anticlockwise by one angle."""
    cos, sin = np.cos(angles)[:, None], np.sin(angles)[:, None]
    x, y = points[..., 0], points[..., 1]
    return np.stack([cos * x - sin * y, sin * x + cos * y], axis=-1)


def all_corners(rectangles: np.ndarray) -> np.ndarray:
    """Return the ``(N, 4, 2)`` corners, anticlockwise, of ``(N, 5)`` x, y, a, b and yaw."""
    upright = _UNIT_CORNERS * rectangles[:, None, 2:4]
    return turned(upright, rectangles[:, 4]) + rectangles[:, None, :2]


def edges(polygons: np.ndarray) -> np.ndarray:
    """Return the ``(..., K, 2, 2)`` sides of polygons with ``(..., K, 2)`` corners."""
    following = np.concatenate([polygons[..., 1:, :], polygons[..., :1, :]], axis=-2)
    return np.stack([polygons, following], axis=-2)


def dashed(lines: np.ndarray) -> np.ndarray:
    """Return the ``(..., 6, 2, 2)`` dashes of ``(..., 2, 2)`` lines."""
    starts, ends = lines[..., :1, :], lines[..., 1:, :]
    dashes = starts + _DASH_ENDS * (ends - starts)
    return dashes.reshape(*lines.shape[:-2], len(_DASH_ENDS) // 2, 2, 2)


def arrows(starts: np.ndarray, shafts: np.ndarray) -> np.ndarray:
    """Return the ``(N, 3, 2, 2)`` shaft and barbs of arrows from ``(N, 2)`` starts."""
    tips = starts + shafts
    barbs = turned(_BARB_SHARE * shafts[None], np.array([_BARB_ANGLE, -_BARB_ANGLE]))
    tails = np.stack([starts, *(tips + barbs)], axis=1)
    return np.stack([tails, np.broadcast_to(tips[:, None], tails.shape)], axis=2)


def side_bounds(rectangles: np.ndarray, covariances: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Return the rectangles between which each side lies with 95 % probability.

    Args:
        rectangles: ``(N, 5)`` x, y, a, b and yaw.
        covariances: ``(N, 7, 7)``, as in ``Crowd``.

    Returns:
        The ``(N, 4, 2)`` corners of the inner bounds and of the outer ones. Where the inner bounds
        of opposite sides cross, the inner corners are NaN.
    """
    count, sides, yaws = len(rectangles), rectangles[:, 2:4], rectangles[:, 4]
    # A side's place is the centre's along its axis, minus or plus half a length.
    places = np.zeros((count, 2, 2, 7))
    places[..., :2] = turned(np.eye(2), yaws)[:, None]
    places[..., 4:6] = np.multiply.outer([-0.5, 0.5], np.eye(2))
    variances = np.sum(places @ covariances[:, None] * places, axis=-1)
    margins = _BOUND * np.sqrt(variances.clip(0.0))

    def moved(outwards: np.ndarray) -> np.ndarray:
        grown = sides + outwards.sum(axis=1)
        grown[(grown <= 0).any(axis=1)] = math.nan
        shift = (outwards[:, 1:] - outwards[:, :1]) / 2
        return turned(_UNIT_CORNERS * grown[:, None] + shift, yaws) + rectangles[:, None, :2]

    return moved(-margins), moved(margins)
