"""Signs that a flight's log does not mean what its columns seem to say."""

from __future__ import annotations

import re
from collections.abc import Sequence

import numpy as np

from crowd_tracker.errors import InputError
from crowd_tracker.recordings.tables.columns import Values, Warn

_GIMBAL_PITCH = re.compile(r"(gimbal|mount|cam).*(pitch|tilt)", re.IGNORECASE)
_COMPASSES_AGREE = 5.0  # degrees
_ZOOM_STEADY = 1.02  # the longest focal length over the shortest
_SKYWARDS = 20.0  # degrees up, from which on a usual lens shows no ground that can be used
_FASTEST = 100.0  # m/s; twice what a multirotor flies
_FIX_JUMP = 20.0  # m by which a fix may move at once, as when it was stale for a second
_MOST_JUMPS = 0.2  # The share of steps. Glitches are rarer, and two logs in one jump at most steps.


def check_header(header: Sequence[str], values: Values) -> None:
    """Refuse a gimbal's pitch under an unknown name, beside which a bare one is the airframe's."""
    unknown = next((cell for cell in header if _GIMBAL_PITCH.search(cell)), None)
    if unknown and "gimbal_pitch" not in values:
        raise InputError(
            f"the unit and the zero of {unknown!r} are not known; give the camera's angles in "
            "degrees, as gimbal_yaw (clockwise from north) and gimbal_pitch (-90 is straight down)"
        )


def check_pitch(pitch: np.ndarray, warn: Warn) -> None:
    """Refuse a pitch that is not in degrees, and doubt one that counts downwards."""
    if (largest := np.abs(pitch).max()) > 360:
        raise InputError(f"the pitch reaches {largest:g}; give degrees, with -90 straight down")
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


def compare_headings(gimbal: np.ndarray, aircraft: np.ndarray, warn: Warn) -> None:
    """Warn if the gimbal's heading is not the compass's."""
    gaps = (aircraft - gimbal + 180) % 360 - 180
    gaps = gaps[~np.isnan(gaps)]
    if not len(gaps) or np.median(np.abs(gaps)) <= _COMPASSES_AGREE:
        return
    usual = float(np.median(gaps))
    if np.median(np.abs(gaps - usual)) <= _COMPASSES_AGREE:
        warn(
            f"the gimbal's heading and the compass's differ by {abs(usual):.0f}°. The gimbal's is "
            f"used; if crowds lie askew, --heading-offset {usual:.0f} gives the compass's"
        )
    else:
        warn(
            "the gimbal's heading does not follow the compass's. It is taken to be from north; "
            "if it is from the aircraft's nose, add the two in the log"
        )


def check_zoom(values: Values, warn: Warn) -> None:
    """Warn if the field of view changes."""
    zoom = values.get("zoom", np.empty(0))
    zoom = zoom[zoom > 0]
    if len(zoom) and zoom.max() > _ZOOM_STEADY * zoom.min():
        warn(
            f"the camera zooms by a factor of {zoom.max() / zoom.min():.1f}, and one field of view "
            "is used throughout; people are misplaced wherever the zoom is another"
        )
