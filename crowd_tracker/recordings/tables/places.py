"""The columns that give a place, and latitudes and longitudes as metres from an origin."""

from __future__ import annotations

import numpy as np

from crowd_tracker.errors import InputError
from crowd_tracker.recordings.tables.layout import DEGREES, METRES, Column
from crowd_tracker.sensing.earth import Origin


def spellings(name: str, words: str) -> tuple[str, ...]:
    """Return ``name`` with each of the ``words`` before it and after it."""
    return tuple(one for word in words.split() for one in (f"{word}_{name}", f"{name}_{word}"))


def _axis(name: str, compass: str) -> Column:
    words = "pos position world ground map utm global local est estimate estimated coord "
    words += "coordinate loc location pose pose_position field_pose_position enu odom real point "
    words += "translation filtered smooth smoothed gt true"
    bearings = (compass, f"{compass}ing", *spellings(f"{compass}ing", "utm"), f"utm_{compass[0]}")
    return Column(name, (*spellings(name, words), *bearings), METRES)


X, Y = _axis("x", "east"), _axis("y", "north")
Z = Column("z", spellings("z", "pos position"), METRES, lenient=True)  # a hint at the unit
LATITUDE = Column("lat", ("latitude", "gps_lat", "gps_latitude", "osd_latitude"), DEGREES)
LONGITUDE = Column(
    "lon", ("longitude", "long", "lng", "gps_lon", "gps_longitude", "osd_longitude"), DEGREES
)

# m. Farther from its origin, the plane leaves the ground by enough to misplace a crowd by metres.
FARTHEST = 50_000.0


def locked(latitude: np.ndarray, longitude: np.ndarray) -> np.ndarray:
    """Return the rows that have a place. The (0, 0) of a receiver with no lock becomes NaN."""
    unlocked = (latitude == 0) & (longitude == 0)
    latitude[unlocked] = longitude[unlocked] = np.nan
    known = np.flatnonzero(~np.isnan(latitude + longitude))
    if not len(known):
        raise InputError("no row has a latitude and a longitude other than 0")
    for name, values, limit in (("latitude", latitude, 90), ("longitude", longitude, 360)):
        if abs(worst := values[np.nanargmax(np.abs(values))]) > limit:
            raise InputError(
                f"a {name} is {worst:g}; give decimal degrees, and check the order of the columns"
            )
    return known


def origin_at(latitude: float, longitude: float, digits: int) -> Origin:
    """Return an origin near a place, with few enough digits to be given again."""
    return Origin(
        round(float(latitude), digits), round((float(longitude) + 180) % 360 - 180, digits)
    )


def to_metres(latitude: np.ndarray, longitude: np.ndarray, origin: Origin) -> np.ndarray:
    """Return the ``(M, 2)`` metres east and north, or refuse places far from the origin."""
    points = origin.to_local(np.column_stack([latitude, longitude]))
    if (reach := np.hypot(*points.T)).max() > FARTHEST:
        far = reach.argmax()
        raise InputError(
            f"the place {latitude[far]:.6f},{longitude[far]:.6f} is over {FARTHEST / 1000:g} km "
            f"from the origin {origin.latitude:g},{origin.longitude:g}; give the latitude first"
        )
    return points
