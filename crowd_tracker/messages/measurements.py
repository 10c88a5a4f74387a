"""Observations as ``crowd_tracker/DetailedMeasurements`` and ``Measurements``, and back.

Only the first holds all of a frame. The second has no field for the resets of the vehicle's
estimator: after the first, their number follows the sensor's name, as in ``camera#2``.
"""

from __future__ import annotations

import dataclasses
import math
import re
from collections.abc import Callable, Iterator
from typing import Any

import numpy as np

from crowd_tracker.errors import InputError
from crowd_tracker.messages.columns import xy_fields
from crowd_tracker.messages.headers import NANOSECONDS, Make, header_message, stamp_of
from crowd_tracker.messages.trust import trust_from_message, trust_message
from crowd_tracker.sensing.pipeline import Observation
from crowd_tracker.tracking.frame import Frame

MEASUREMENTS_TYPE = "crowd_tracker/msg/Measurements"
DETAILED_TYPE = "crowd_tracker/msg/DetailedMeasurements"
MEASUREMENT_TYPES = (DETAILED_TYPE, MEASUREMENTS_TYPE)


def detailed_topic(measurements_topic: str) -> str:
    """Return the topic of the detailed frames that go with a topic of ``Measurements``."""
    return f"{measurements_topic}_detailed"


def frame_messages(
    make: Make, observation: Observation, wanted: Callable[[str], bool] = lambda _: True
) -> Iterator[tuple[str, Any]]:
    """Yield the ``wanted`` types and their messages for one frame.

    A blind frame has no ``Measurements``, whose readers would take it for empty ground.
    """
    if wanted(DETAILED_TYPE):
        yield DETAILED_TYPE, detailed_message(make, observation)
    if wanted(MEASUREMENTS_TYPE) and not observation.frame.blind:
        yield MEASUREMENTS_TYPE, measurements_message(make, observation)


def measurements_message(make: Make, observation: Observation) -> Any:
    """Return the message for one frame of boxes. A density map becomes a box for each person."""
    frame = observation.frame
    if not frame.distinct and frame.weights is not None:
        people = np.diff(frame.weights.cumsum().round(), prepend=0).astype(int)
        boxes = frame.take(np.repeat(np.arange(len(people)), people))
        observation = dataclasses.replace(observation, frame=boxes)
    sensor_id = observation.sensor_id + f"#{observation.resets}" * bool(observation.resets)
    return make(MEASUREMENTS_TYPE, sensor_id=sensor_id, **_common_fields(make, observation))


def detailed_message(make: Make, observation: Observation) -> Any:
    """Return the message with all that is known of one frame."""
    frame = observation.frame
    shared = frame.shared_half_widths
    return make(
        DETAILED_TYPE,
        sensor_id=observation.sensor_id,
        resets=observation.resets,
        **_common_fields(make, observation),
        **xy_fields("shared_half_width_", shared if shared.any() else None),
        **xy_fields("detection_area_", frame.detection_area),
        weight=np.empty(0) if frame.weights is None else np.array(frame.weights),
        aggregated=not frame.distinct,
        trust=trust_message(make, frame.trust),
        blind=bool(frame.blind),
    )


def observation_from_message(message: Any) -> Observation:
    """Return the observation in either message, or raise an ``InputError`` that names its fault."""
    boxes = _columns(message, "x", "y", "half_width_x", "half_width_y")
    footprint = _columns(message, "footprint_x", "footprint_y")
    if not math.isfinite(message.ground_z):
        raise InputError(f"ground_z must be finite, not {message.ground_z}")
    if hasattr(message, "resets"):
        sensor_id, resets, details = message.sensor_id, int(message.resets), _details(message)
    elif counted := re.fullmatch(r"(.*)#([0-9]{1,9})", message.sensor_id):
        sensor_id, resets, details = counted[1], int(counted[2]), {}
    else:
        sensor_id, resets, details = message.sensor_id, 0, {}
    stamp_ns, details["sensor"] = stamp_of(message), sensor_id
    frame = Frame(stamp_ns / NANOSECONDS, boxes[:, :2], boxes[:, 2:], footprint, **details)
    frame_id, ground_z = message.header.frame_id, float(message.ground_z)
    return Observation(frame, stamp_ns, frame_id, sensor_id, ground_z, resets=resets)


def _common_fields(make: Make, observation: Observation) -> dict[str, Any]:
    frame = observation.frame
    return {
        "header": header_message(make, observation.stamp_ns, observation.frame_id),
        "ground_z": float(observation.ground_z),
        **xy_fields("", frame.points),
        **xy_fields("half_width_", frame.half_widths),
        **xy_fields("footprint_", frame.footprint),
    }


def _details(message: Any) -> dict[str, Any]:
    """Return the keyword arguments of ``Frame`` that only a detailed message has."""
    shared = _columns(message, "shared_half_width_x", "shared_half_width_y")
    for name, values in (("shared_half_width_x", shared), ("weight", message.weight)):
        if len(values) not in (0, len(message.x)):
            raise InputError(f"{name} must be empty or as long as x, not {len(values)} long")
    return {
        "shared_half_widths": shared if len(shared) else 0.0,
        "weights": message.weight if len(message.weight) else None,
        "distinct": not message.aggregated,
        "detection_area": _columns(message, "detection_area_x", "detection_area_y"),
        "trust": trust_from_message(message.trust),
        "blind": bool(message.blind),
    }


def _columns(message: Any, *names: str) -> np.ndarray:
    columns = [getattr(message, name) for name in names]
    lengths = [len(column) for column in columns]
    if min(lengths) != max(lengths):
        raise InputError(f"{', '.join(names)} must be equally long, not {lengths}")
    return np.array(columns, float).T
