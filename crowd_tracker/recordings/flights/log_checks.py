"""Signs that a flight's log does not mean what its columns seem to say."""

from __future__ import annotations

import numpy as np

from crowd_tracker.errors import InputError
from crowd_tracker.recordings.tables.columns import Warn

_SKYWARDS = 20.0  # degrees up, from which on a usual lens shows no ground that can be used
_FASTEST = 100.0  # m/s; twice what a multirotor flies
_FIX_JUMP = 20.0  # m by which a fix may move at once, as when it was stale for a second
_MOST_JUMPS = 0.2  # The share of steps. Glitches are rarer, and two logs in one jump at most steps.


def check_pitch(pitch: np.ndarray, warn: Warn) -> None:
    """Doubt a pitch that counts downwards."""
    if np.median((pitch + 180) % 360 - 180) > _SKYWARDS:
        warn("the camera mostly looks at the sky; if it did not, give the pitch as -90 for down")


def check_path(times: np.ndarray, ground: np.ndarray, warn: Warn) -> None:
    """Say where the ``(N, 2)`` path jumps, and refuse one that is two paths in turn."""
    steps = np.hypot(*np.diff(ground, axis=0).T)
    jumps = np.flatnonzero(steps > _FIX_JUMP + _FASTEST * np.diff(times))
    if not len(jumps):
        return
    fault = (
        f"the position jumps faster than an aircraft flies in {len(jumps)} of {len(steps)} steps, "
        f"first by {steps[jumps[0]]:.0f} m at {times[jumps[0] + 1]:.1f} s"
    )
    if len(jumps) > max(_MOST_JUMPS * len(steps), 2):  # One stray fix is two jumps.
        raise InputError(f"{fault}; give the log of one flight, in seconds and degrees or metres")
    warn(f"{fault}; people are misplaced there")
