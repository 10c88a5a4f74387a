"""Observations as ``crowd_tracker/Measurements``, and back."""

from __future__ import annotations

import math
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
        sensor_id=observation.sensor_id,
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
    return Observation(
        frame, stamp_ns, message.header.frame_id, message.sensor_id, float(message.ground_z)
    )


def _columns(message: Any, *names: str) -> np.ndarray:
    columns = [getattr(message, name) for name in names]
    lengths = [len(column) for column in columns]
    if min(lengths) != max(lengths):
        raise InputError(f"{', '.join(names)} must be equally long, not {lengths}")
    return np.array(columns, float).T
