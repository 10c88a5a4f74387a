"""The camera's attitude in the world, from a log's angles of the gimbal and of the airframe."""

from __future__ import annotations

import numpy as np
from scipy.spatial.transform import Rotation

from crowd_tracker.errors import InputError
from crowd_tracker.recordings.flights.logs.record import Record
from crowd_tracker.recordings.flights.sampling import euler_angles
from crowd_tracker.recordings.tables.columns import Values, Warn
from crowd_tracker.sensing.settings import SensingSettings, parse_mount

_COMPASSES_AGREE = 5.0  # degrees
_BACKWARDS = 30.0  # degrees from the tail. No compass is off by the rest.
_STEEP = -60.0  # degrees of pitch, below which the top of the image shows the heading best
_FIXED = "For a camera that is fixed to the airframe, set sensor.mount, such as 0,45,0, in --config"
_NO_ANGLES = (
    "the log has no gimbal angles, so where the camera looked is not known. Give the same "
    "flight's record as CSV, from Airdata or a DJI log converter, or a table with the columns "
    "t,lat,lon,height,yaw,pitch for the camera"
)
_NO_GIMBAL_MESSAGES = (
    f"the log has no gimbal angles, so where the camera looked is not known. {_FIXED}. A gimbal's "
    "are in the ground station's .tlog; PX4 logs them only if gimbal_device_attitude_status is "
    "in its logger_topics.txt"
)


def camera_angles(
    record: Record, settings: SensingSettings, heading_offset: float, warn: Warn
) -> np.ndarray:
    """Return the ``(N, 3)`` yaw from north, pitch and roll in degrees, with the offset added."""
    values = record.values
    gimbal, mount = _gimbal(values, warn), parse_mount(settings.mount)
    if gimbal is not None:
        angles = _in_world(gimbal, record, settings.gimbal_frame, warn)
        if settings.gimbal_frame == "auto" and "heading" in values and "from_nose" not in values:
            _compare_headings(angles, values["heading"], heading_offset, warn)
    elif mount and {"heading", "pitch", "roll"} <= set(values):
        angles = _airframe(values)
    else:
        raise InputError(_NO_GIMBAL_MESSAGES if record.autopilot else _NO_ANGLES)
    if mount and (gimbal is None or record.autopilot):
        # The setting has ROS's axes, with the pitch down and the yaw to the left.
        angles = _compose(angles, np.tile(np.degrees(mount[::-1]) * [-1, -1, 1], (len(angles), 1)))
    return angles + [heading_offset, 0, 0]


def _gimbal(values: Values, warn: Warn) -> np.ndarray | None:
    yaw, pitch = values.get("gimbal_yaw", values.get("heading")), values.get("gimbal_pitch")
    if yaw is None or pitch is None:
        return None
    # An app writes zeros for a gimbal that tells it nothing.
    if not np.any(np.nan_to_num([yaw, pitch])):
        return None
    if (largest := np.nanmax(np.abs(pitch))) > 360:
        raise InputError(f"the pitch reaches {largest:g}; give degrees, with -90 straight down")
    if "gimbal_yaw" not in values:
        warn("the log has no gimbal yaw, so the camera is taken to look along the heading")
        yaw = np.zeros(len(pitch))
    return np.column_stack([yaw, pitch, values.get("gimbal_roll", np.zeros(len(pitch)))])


def _in_world(gimbal: np.ndarray, record: Record, frame: str, warn: Warn) -> np.ndarray:
    values = record.values
    if frame == "auto" and record.servos:
        frame = "airframe"
        warn(
            "servos drive the gimbal, so its angles are taken to be against the airframe, whatever "
            "its flags say; sensor.gimbal_frame sets that"
        )
    if frame == "airframe":
        return _compose(_airframe(values), gimbal)
    from_nose = values.get("from_nose", 0.0) if frame == "auto" else float(frame == "nose")
    from_nose = from_nose if "gimbal_yaw" in values else 1.0
    if not np.any(from_nose):
        return gimbal
    if "heading" not in values:
        raise InputError(
            "the gimbal's yaw is from the nose, by the log's format or by sensor.gimbal_frame, and "
            "the log has no heading of the aircraft"
        )
    return gimbal + np.outer(from_nose * values["heading"], [1, 0, 0])


def _airframe(values: Values) -> np.ndarray:
    if lacking := [name for name in ("heading", "pitch", "roll") if name not in values]:
        raise InputError(
            f"sensor.gimbal_frame is airframe, and the log has no {' or '.join(lacking)} of the "
            "aircraft beside the gimbal's angles"
        )
    return np.column_stack([values["heading"], values["pitch"], values["roll"]])


def _compose(carrier: np.ndarray, carried: np.ndarray) -> np.ndarray:
    """Return the angles in the world of a body whose angles are given on its carrier."""
    known = ~np.isnan(carrier + carried).any(axis=1)
    outer, inner = (
        Rotation.from_euler("ZYX", np.nan_to_num(one), degrees=True) for one in (carrier, carried)
    )
    return np.where(known[:, None], euler_angles(outer * inner), np.nan)


def _compare_headings(angles: np.ndarray, compass: np.ndarray, offset: float, warn: Warn) -> None:
    """Warn if the gimbal's heading is not the compass's, unless the user has corrected it.

    A gimbal that tilts past straight down reports its yaw and its roll turned by 180°.
    """
    yaw, pitch, roll = angles.T
    gaps, rolled = _wrapped(compass - yaw), _wrapped(compass - yaw - roll)
    flipped = (np.abs(_wrapped(roll)) > 90) & (np.abs(rolled) < np.abs(gaps))
    gaps = np.where((pitch < _STEEP) | flipped, rolled, gaps)
    gaps = gaps[~np.isnan(gaps)]
    if offset or not len(gaps) or np.median(np.abs(gaps)) <= _COMPASSES_AGREE:
        return
    mean = np.degrees(np.angle(np.exp(1j * np.radians(gaps)).sum()))
    usual = float(_wrapped(mean + np.median(_wrapped(gaps - mean))))
    if abs(usual) > 180 - _BACKWARDS and np.nanmedian(pitch) < _STEEP:
        warn(
            "the camera is taken to look steeply backwards. If it only tilted past straight down, "
            "the log lacks that: give those rows a gimbal_roll of 180"
        )
    elif np.median(np.abs(_wrapped(gaps - usual))) <= _COMPASSES_AGREE:
        warn(
            f"the gimbal's heading and the compass's differ by {abs(usual):.0f}°. The gimbal's is "
            f"used; if crowds lie askew, --heading-offset {usual:.0f} gives the compass's"
        )
    else:
        warn(
            "the gimbal's heading does not follow the compass's. It is taken to be from north; "
            "if it is from the aircraft's nose, set sensor.gimbal_frame to nose in --config"
        )


def _wrapped(degrees: np.ndarray) -> np.ndarray:
    return (degrees + 180) % 360 - 180
