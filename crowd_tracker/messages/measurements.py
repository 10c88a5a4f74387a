"""Observations as ``crowd_tracker/Measurements``, and back.

The message has no field for the resets of the vehicle's estimator, and cannot gain one. After the
first, their number follows the sensor's name in ``sensor_id``, as in ``camera#2``.
"""

from __future__ import annotations

import math
import re
from typing import Any

import numpy as np

from crowd_tracker.errors import InputError
from crowd_tracker.messages.headers import NANOSECONDS, Make, header_message, stamp_of
from crowd_tracker.sensing.pipeline import Observation
from crowd_tracker.tracking.frame import Frame

MEASUREMENTS_TYPE = "crowd_tracker/msg/Measurements"


def measurements_message(make: Make, observation: Observation) -> Any:
    """Return the message for one frame of boxes."""
    frame = observation.frame
    footprint = np.empty((0, 2)) if frame.footprint is None else frame.footprint
    return make(
        MEASUREMENTS_TYPE,
        header=header_message(make, observation.stamp_ns, observation.frame_id),
        sensor_id=observation.sensor_id + f"#{observation.resets}" * bool(observation.resets),
        x=frame.points[:, 0].copy(),
        y=frame.points[:, 1].copy(),
        half_width_x=frame.half_widths[:, 0].copy(),
        half_width_y=frame.half_widths[:, 1].copy(),
        ground_z=float(observation.ground_z),
        footprint_x=footprint[:, 0].copy(),
        footprint_y=footprint[:, 1].copy(),
    )


def observation_from_message(message: Any) -> Observation:
    """Return the observation in a message, or raise an ``InputError`` that names its fault."""
    boxes = _columns(message, "x", "y", "half_width_x", "half_width_y")
    footprint = _columns(message, "footprint_x", "footprint_y")
    if not math.isfinite(message.ground_z):
        raise InputError(f"ground_z must be finite, not {message.ground_z}")
    stamp_ns = stamp_of(message)
    frame = Frame(stamp_ns / NANOSECONDS, boxes[:, :2], boxes[:, 2:], footprint)
    counted = re.fullmatch(r"(.*)#([0-9]{1,9})", message.sensor_id)
    sensor_id, resets = (counted[1], int(counted[2])) if counted else (message.sensor_id, 0)
    frame_id, ground_z = message.header.frame_id, float(message.ground_z)
    return Observation(frame, stamp_ns, frame_id, sensor_id, ground_z, resets=resets)


def _columns(message: Any, *names: str) -> np.ndarray:
    columns = [getattr(message, name) for name in names]
    lengths = [len(column) for column in columns]
    if min(lengths) != max(lengths):
        raise InputError(f"{', '.join(names)} must be equally long, not {lengths}")
    return np.array(columns, float).T
