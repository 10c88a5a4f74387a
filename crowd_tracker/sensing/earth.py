"""The tracking frame's place on Earth."""

from __future__ import annotations

import importlib
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from crowd_tracker.errors import InputError
from crowd_tracker.optional import missing_libraries_explained


class Origin(NamedTuple):
    """Where (0, 0, 0) of a frame lies whose x points east and whose y points north.

    The frame is the plane that touches the Earth there. It holds across the date line and at the
    poles, and the two conversions undo each other to about a centimetre at 10 km.

    Attributes:
        latitude, longitude: In degrees, on WGS 84.
        altitude: In metres above the ellipsoid.
    """

    latitude: float
    longitude: float
    altitude: float = 0.0

    def to_geodetic(self, points: ArrayLike) -> np.ndarray:
        """Return the ``(M, 2)`` latitudes and longitudes of ``(M, 2)`` metres east and north."""
        east, north = np.asarray(points, float).reshape(-1, 2).T
        if not len(east):
            return np.empty((0, 2))
        return np.column_stack(geodesy().enu2geodetic(east, north, np.zeros_like(east), *self)[:2])

    def to_local(self, places: ArrayLike) -> np.ndarray:
        """Return the ``(M, 2)`` metres east and north of ``(M, 2)`` latitudes and longitudes."""
        latitude, longitude = np.asarray(places, float).reshape(-1, 2).T
        if not len(latitude):
            return np.empty((0, 2))
        altitude = np.full_like(latitude, self.altitude)
        return np.column_stack(geodesy().geodetic2enu(latitude, longitude, altitude, *self)[:2])


def is_place(latitude: float, longitude: float) -> bool:
    """Tell whether these are degrees, and not the (0, 0) of a receiver without a lock."""
    return abs(latitude) <= 90 and abs(longitude) <= 180 and (latitude, longitude) != (0, 0)


def parse_origin(text: str) -> Origin | None:
    """Return the origin in ``LAT,LON``, or ``None`` for an empty text."""
    if not text.strip():
        return None
    try:
        latitude, longitude = map(float, text.strip().strip("()[]").split(","))
    except ValueError:
        raise InputError(
            f"origin must be LAT,LON in decimal degrees, such as 47.3977,8.5456, not {text!r}"
        ) from None
    if (latitude, longitude) == (0, 0):
        raise InputError("origin is 0,0, which is what a receiver gives before it has a lock")
    if not is_place(latitude, longitude):
        raise InputError(
            f"origin must have a latitude within ±90 and then a longitude within ±180, not {text!r}"
        )
    return Origin(latitude, longitude)


def geodesy() -> Any:
    """Return pymap3d, or raise an ``InputError`` that says how to get it."""
    with missing_libraries_explained():
        return importlib.import_module("pymap3d")
