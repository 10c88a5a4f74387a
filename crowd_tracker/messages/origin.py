"""The tracking frame's place on Earth as a ``sensor_msgs/NavSatFix``, and back."""

from __future__ import annotations

import math
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from crowd_tracker.messages.headers import Make, header_message
from crowd_tracker.sensing.earth import Origin, is_place

ORIGIN_TOPIC = "origin"
ORIGIN_TYPE = "sensor_msgs/msg/NavSatFix"

_NO_FIX, _FIX = -1, 0


def origin_message(make: Make, origin: Origin | None, stamp_ns: int, frame_id: str) -> Any:
    """Return the fix of (0, 0, 0) in ``frame_id``. ``None`` takes an earlier one back."""
    latitude, longitude, altitude = origin or (math.nan,) * 3
    return make(
        ORIGIN_TYPE,
        header=header_message(make, stamp_ns, frame_id),
        status=make("sensor_msgs/msg/NavSatStatus", status=_FIX if origin else _NO_FIX),
        latitude=float(latitude),
        longitude=float(longitude),
        altitude=float(altitude),
    )


def origin_from_message(message: Any) -> Origin | None:
    """Return the origin in a fix, or ``None`` if it has no lock."""
    if message.status.status < _FIX or not is_place(message.latitude, message.longitude):
        return None
    altitude = message.altitude if math.isfinite(message.altitude) else 0.0
    return Origin(float(message.latitude), float(message.longitude), float(altitude))


def degrees_of(places: ArrayLike, origin: Origin | None) -> np.ndarray:
    """Return the ``(N, 2)`` latitudes and longitudes of places, with NaN where not known."""
    places = np.asarray(places, float).reshape(-1, 2)
    degrees = np.full_like(places, math.nan)
    if origin is not None:
        known = np.isfinite(places).all(axis=1)
        degrees[known] = origin.to_geodetic(places[known])
    return degrees
