"""Between the rows of a log."""

from __future__ import annotations

import warnings

import numpy as np
from scipy.spatial.transform import Rotation

EDGE = 0.05  # s. A time so near to a row has that row's values, even with none beyond.
_SHORTEST_GAP = 1.0  # s. Over less, an aircraft keeps near enough to a straight line.
_GAP_STEPS = 2.5  # In a slower log, a gap is this many of its usual steps.


def longest_step(rows: np.ndarray) -> float:
    """Return the time between rows, which rise, over which the log has a gap."""
    return max(_SHORTEST_GAP, _GAP_STEPS * float(np.median(np.diff(rows))))


def is_covered(rows: np.ndarray, times: np.ndarray, longest: float | None = None) -> np.ndarray:
    """Return which ``times`` are neither outside the ``rows`` nor in a gap."""
    after = np.searchsorted(rows, times).clip(1, len(rows) - 1)
    since, until = times - rows[after - 1], rows[after] - times
    between = (since >= 0) & (until >= 0) & (since + until <= (longest or longest_step(rows)))
    return between | (np.minimum(np.abs(since), np.abs(until)) <= EDGE)


def euler_angles(rotations: Rotation) -> np.ndarray:
    """Return the ``(N, 3)`` yaw, pitch and roll in degrees."""
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # Straight down, the yaw takes the roll's part.
        return rotations.as_euler("ZYX", degrees=True)
