"""Notice tables that read well and still cannot mean what they seem to."""

from __future__ import annotations

import numpy as np
from scipy.spatial import cKDTree

from crowd_tracker.errors import InputError
from crowd_tracker.recordings.tables.columns import Warn

_SLOWEST_STEP = 20.0  # s
_FASTEST_STEP = 0.004  # s
_DAY = 86_400.0  # s
_FEW = 5
_CLOSEST = 0.002  # m between neighbours; in degrees, this is about 200 m


def spacing(points: np.ndarray) -> float:
    """Return the median distance from a point to the nearest other place, or NaN with none."""
    places = np.unique(points[:10_000], axis=0)
    if len(places) < 2:
        return float("nan")
    return float(np.median(cKDTree(places).query(places, k=2)[0][:, 1]))


def check_lengths(points: np.ndarray) -> None:
    """Refuse a frame whose points lie so close together that they must be in degrees."""
    small = len(points) >= _FEW and np.abs(points).max() <= 360 and np.ptp(points, 0).max() < 0.1
    if small and spacing(points) < _CLOSEST:
        x, y = points[0].tolist()
        raise InputError(
            f"the detections around {x:g}, {y:g} are millimetres apart, so x and y look like "
            "degrees; give metres, such as UTM coordinates"
        )


def check_times(times: np.ndarray, rows: int, warn: Warn) -> None:
    """Warn of distinct stamps that are unlike a sensor's, in a table with so many ``rows``."""
    if len(times) < _FEW:
        return
    steps = np.diff(times)
    step = float(np.median(steps[:100_000]))
    if step > _SLOWEST_STEP:
        warn(f"frames are {step:g} s apart; if the times are in ms, write 't [ms]' in the header")
    elif step < _FASTEST_STEP and rows < 3 * len(times):
        warn("nearly every row has a time of its own; the rows of one frame must share theirs")
    elif times[0] >= 0 and times[-1] <= _DAY and steps.max() > _DAY / 2:
        warn("the times seem to pass midnight; write the date and the time in one ISO column")
