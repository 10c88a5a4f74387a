"""The parts of GeoJSON (RFC 7946) that features are made of, for a file and for Foxglove alike."""

from __future__ import annotations

import json
import math
from collections.abc import Sequence
from datetime import datetime, timezone
from typing import Any

import numpy as np

from crowd_tracker.messages.headers import Make
from crowd_tracker.messages.shapes import COLOURS
from crowd_tracker.sensing.earth import Origin, geodesy
from crowd_tracker.tracking.geometry import clip, corners, signed_area

GEOJSON_TYPE = "foxglove_msgs/msg/GeoJSON"
GEOJSON_RATE = 1.0  # Hz

DEGREE_DIGITS = 8  # About a millimetre.
_DATES = (1e8, 1e11)  # s. Stamps in between are taken to count from 1970.
_WORLD = corners(0.0, 0.0, 360.0, 180.0)
_STYLES = {
    level: {"color": "#" + bytes(round(255 * part) for part in colour[:3]).hex()}
    for level, colour in COLOURS.items()
}

Json = dict[str, Any]


def geojson_message(make: Make, found: list[Json]) -> Any:
    """Return the message for Foxglove, whose map takes each feature's colour from its style."""
    for properties in (feature["properties"] for feature in found):
        level = properties["level"] or "unknown"
        doubted = (
            properties["kind"] != "zone" and level == "normal" and properties["trust"] != "good"
        )
        properties["style"] = _STYLES["unknown" if doubted else level]
    return make(GEOJSON_TYPE, geojson=as_json({"type": "FeatureCollection", "features": found}))


def bearings(flows: np.ndarray, origin: Origin, places: np.ndarray) -> np.ndarray:
    """Return degrees clockwise from north at the ``places``, which is not quite the origin's."""
    through_earth = geodesy().enu2uvw(*flows.T, np.zeros(len(flows)), *origin[:2])
    east, north, _ = geodesy().uvw2enu(*through_earth, *places.T)
    return np.degrees(np.arctan2(east, north)) % 360


def as_json(value: Any) -> str:
    """Return compact and strict JSON."""
    return json.dumps(value, separators=(",", ":"), allow_nan=False)


def rounded(value: float, digits: int) -> float | None:
    """Return a number for JSON, which has no NaN."""
    return round(float(value), digits) if math.isfinite(value) else None


def utc(time: float) -> str | None:
    """Return a Unix time as a date, or ``None`` if it is not one."""
    if not _DATES[0] < time < _DATES[1]:
        return None
    moment = datetime.fromtimestamp(time, timezone.utc)
    return moment.isoformat(timespec="milliseconds").replace("+00:00", "Z")


def points(degrees: np.ndarray) -> list[Json | None]:
    """Return the geometries of ``(N, 2)`` latitudes and longitudes, with ``None`` for NaN."""
    places = degrees[:, ::-1].round(DEGREE_DIGITS).tolist()
    return [{"type": "Point", "coordinates": at} if math.isfinite(at[0]) else None for at in places]


def convex_polygons(rings: np.ndarray, origin: Origin) -> list[Json]:
    """Return the geometries of ``(N, K, 2)`` anticlockwise corners in metres."""
    rings = origin.to_geodetic(rings).reshape(rings.shape)[..., ::-1]
    polygons = [{"type": "Polygon", "coordinates": [ring]} for ring in _closed(rings)]
    for crossing in np.flatnonzero(np.ptp(rings[..., 0], axis=1) > 180):
        polygons[crossing] = _cut_at_the_date_line(rings[crossing])
    return polygons


def multi_polygon(polygons: Sequence[Sequence[np.ndarray]], origin: Origin) -> Json:
    """Return the geometry of polygons in metres, each a closed ring and then its holes."""

    def wound(ring: np.ndarray, is_hole: bool) -> Any:
        return _path(ring[::-1] if (signed_area(ring) > 0) == is_hole else ring, origin)

    parts = [[wound(ring, at > 0) for at, ring in enumerate(rings)] for rings in polygons]
    return {"type": "MultiPolygon", "coordinates": parts}


def multi_line(paths: Sequence[np.ndarray], origin: Origin) -> Json:
    """Return the geometry of polylines in metres."""
    return {"type": "MultiLineString", "coordinates": [_path(path, origin) for path in paths]}


def _path(path: np.ndarray, origin: Origin) -> Any:
    places = origin.to_geodetic(path)[:, ::-1]
    # A path over the date line goes on past 180°, and not round the world.
    places[:, 0] += 360 * np.round((origin.longitude - places[:, 0]) / 360)
    return places.round(DEGREE_DIGITS).tolist()


def _cut_at_the_date_line(ring: np.ndarray) -> Json:
    eastwards = np.column_stack([ring[:, 0] % 360, ring[:, 1]])
    halves = (clip(eastwards - (turn, 0), _WORLD) for turn in (0, 360))
    parts = [[_closed(half)] for half in halves if signed_area(half) > 0]
    return {"type": "MultiPolygon", "coordinates": parts}


def _closed(rings: np.ndarray) -> Any:
    return np.concatenate([rings, rings[..., :1, :]], axis=-2).round(DEGREE_DIGITS).tolist()
