"""Crowds as GeoJSON features (RFC 7946), for a file and for Foxglove's map alike."""

from __future__ import annotations

import json
import math
from datetime import datetime, timezone
from typing import Any

import numpy as np

from crowd_tracker.messages.columns import table
from crowd_tracker.messages.details import coordinates
from crowd_tracker.messages.headers import Make
from crowd_tracker.messages.markers import COLOURS
from crowd_tracker.messages.rectangles import all_corners
from crowd_tracker.sensing.earth import Origin, geodesy
from crowd_tracker.tracking.geometry import clip, corners, signed_area
from crowd_tracker.tracking.results import Crowd, Estimate

GEOJSON_TYPE = "foxglove_msgs/msg/GeoJSON"
GEOJSON_RATE = 1.0  # Hz

DEGREE_DIGITS = 8  # About a millimetre.
_DATES = (1e8, 1e11)  # s. Stamps in between are taken to count from 1970.
_WORLD = corners(0.0, 0.0, 360.0, 180.0)
_STYLES = {
    level: {"color": "#" + bytes(round(255 * part) for part in colour[:3]).hex()}
    for level, colour in COLOURS.items()
}


def features(
    estimate: Estimate, origin: Origin, simulated: bool = False, epoch: float = 0.0
) -> list[dict[str, Any]]:
    """Return a polygon for each crowd's rectangle, and a point for its densest spot.

    ``epoch`` is the Unix time at the stamp 0.
    """
    crowds = estimate.crowds
    if not crowds:
        return []
    places = coordinates(crowds, origin)
    rectangles = all_corners(table(crowds, "x", "y", "a", "b", "yaw"))
    polygons = _polygons(origin.to_geodetic(rectangles).reshape(-1, 4, 2)[..., ::-1])
    ways = bearings(table(crowds, "flow_x", "flow_y"), origin, places[:, :2]).tolist()
    shared = {"time": estimate.time, "utc": _utc(epoch + estimate.time), "simulated": simulated}
    peaks = places[:, [3, 2]].round(DEGREE_DIGITS).tolist()
    found = []
    for crowd, polygon, bearing, peak in zip(crowds, polygons, ways, peaks, strict=True):
        about = _properties(crowd, bearing) | shared
        name = f"#{crowd.id}: {crowd.count:.0f} {'simulated ' * simulated}people, {crowd.level}"
        found.append(_feature(polygon, kind="crowd", name=name, **about))
        if math.isfinite(peak[0]):
            name = f"#{crowd.id}: peak {crowd.peak_density:.1f} per m²"
            spot = {"type": "Point", "coordinates": peak}
            found.append(_feature(spot, kind="peak", name=name, **about))
    return found


def geojson_message(make: Make, found: list[dict[str, Any]]) -> Any:
    """Return the message for Foxglove, whose map takes each feature's colour from its style."""
    for feature in found:
        feature["properties"]["style"] = _STYLES[feature["properties"]["level"]]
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


def _feature(geometry: dict[str, Any], **properties: Any) -> dict[str, Any]:
    return {"type": "Feature", "geometry": geometry, "properties": properties}


def _properties(crowd: Crowd, bearing: float) -> dict[str, Any]:
    return {
        # GDAL takes a property named "id" for a key, which must not repeat.
        "crowd_id": int(crowd.id),
        "count": rounded(crowd.count, 1),
        "level": crowd.level,
        "peak_density": rounded(crowd.peak_density, 2),
        "speed": rounded(crowd.speed, 2),
        "flow_speed": rounded(math.hypot(crowd.flow_x, crowd.flow_y), 2),
        "flow_bearing": rounded(round(bearing, 1) % 360, 1),
        "fraction_in_view": rounded(crowd.fraction_in_view, 2),
    }


def _polygons(rings: np.ndarray) -> list[dict[str, Any]]:
    """Return the geometries of ``(N, K, 2)`` anticlockwise longitudes and latitudes."""
    polygons = [{"type": "Polygon", "coordinates": [ring]} for ring in _closed(rings)]
    for crossing in np.flatnonzero(np.ptp(rings[..., 0], axis=1) > 180):
        polygons[crossing] = _cut_at_the_date_line(rings[crossing])
    return polygons


def _cut_at_the_date_line(ring: np.ndarray) -> dict[str, Any]:
    eastwards = np.column_stack([ring[:, 0] % 360, ring[:, 1]])
    halves = (clip(eastwards - (turn, 0), _WORLD) for turn in (0, 360))
    parts = [[_closed(half)] for half in halves if signed_area(half) > 0]
    return {"type": "MultiPolygon", "coordinates": parts}


def _closed(rings: np.ndarray) -> Any:
    return np.concatenate([rings, rings[..., :1, :]], axis=-2).round(DEGREE_DIGITS).tolist()


def _utc(time: float) -> str | None:
    if not _DATES[0] < time < _DATES[1]:
        return None
    moment = datetime.fromtimestamp(time, timezone.utc)
    return moment.isoformat(timespec="milliseconds").replace("+00:00", "Z")
