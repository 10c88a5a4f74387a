"""The tracking frame's place on Earth."""

from __future__ import annotations

from typing import NamedTuple


class Origin(NamedTuple):
    """Where (0, 0, 0) of a frame lies whose x points east and whose y points north.

    Attributes:
        latitude, longitude: In degrees, on WGS 84.
        altitude: In metres above the ellipsoid.
    """

    latitude: float
    longitude: float
    altitude: float = 0.0
