"""A result as GeoJSON features. Without an origin there are none.

In each function, ``epoch`` is the Unix time at the stamp 0, or NaN if the stamps are not in UTC.
"""

from __future__ import annotations

import functools
import math
from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np
from scipy.spatial import cKDTree

from crowd_tracker.messages import geojson
from crowd_tracker.messages.columns import table
from crowd_tracker.messages.details import coordinates
from crowd_tracker.messages.geojson import Json, rounded
from crowd_tracker.messages.labels import doubt_label, line_label, shown_level, zone_label
from crowd_tracker.messages.origin import degrees_of
from crowd_tracker.messages.rectangles import all_corners
from crowd_tracker.messages.site import LINE_NUMBERS, ZONE_NUMBERS
from crowd_tracker.result import Result, explained
from crowd_tracker.sensing.earth import Origin
from crowd_tracker.site.plan import Plan
from crowd_tracker.site.results import Alert
from crowd_tracker.tracking.results import Crowd, DenseSpot
from crowd_tracker.tracking.trust import Trust

# Every feature has these, so that a reader need not look at its kind before asking for one.
_BLANK = dict.fromkeys(
    ("crowd_id", "count", "level", "peak_density", "speed", "flow_speed", "flow_bearing")
    + ("fraction_in_view", "age", "trust")
)
_SAME_PLACE = 1.0  # m between a crowd's peak and the dense spot that it is


def crowd_features(result: Result, epoch: float = 0.0) -> list[Json]:
    """Return the crowds' rectangles, their peaks, all other dense spots, and views in doubt."""
    origin = result.seen.origin
    if origin is None:
        return []
    shared = _shared(result, epoch)
    found = [*_crowds(result, origin), *_doubted_views(result, origin)]
    return [_feature(geometry, properties | shared) for geometry, properties in found]


def site_features(result: Result, alerts: Sequence[Alert], epoch: float = 0.0) -> list[Json]:
    """Return the zones and the lines of a result, and some alerts."""
    site, origin = result.site, result.seen.origin
    if origin is None:
        return []
    about = [
        {"kind": "zone", "name": zone_label(zone), "zone": zone.name, "level": zone.level}
        | _numbers(zone, [name for name in ZONE_NUMBERS if not name.endswith(("_x", "_y"))])
        | _numbers(zone.forecast, zone.forecast._fields)
        | {"flow_speed": rounded(math.hypot(zone.flow_x, zone.flow_y), 2)}
        | _trust(zone.trust)
        for zone in site.zones
    ] + [
        {"kind": "line", "name": line_label(line), "line": line.name, "in_view": bool(line.in_view)}
        | {"to_left": int(line.to_left), "to_right": int(line.to_right)}
        | _numbers(line, LINE_NUMBERS)
        for line in site.lines
    ]
    shapes = _geometries(_Same(site.plan), origin) if site.plan else []
    shared = _shared(result, epoch)
    found = [_feature(shape, one | shared) for shape, one in zip(shapes, about, strict=False)]
    return found + alert_features(alerts, origin, result.simulated, epoch)


def alert_features(
    alerts: Sequence[Alert], origin: Origin, simulated: bool, epoch: float = 0.0
) -> list[Json]:
    """Return a point for each alert, dated by its start. That of a sensor has no geometry."""
    places = geojson.points(degrees_of([(alert.x, alert.y) for alert in alerts], origin))
    about = [
        {
            "kind": "alert",
            "name": alert.text,
            "level": "danger" if alert.kind == "danger" else "warning",
            "alert_id": alert.id,
            "alert_kind": alert.kind,
            "subject": alert.name,
            "worst": rounded(alert.worst, 2),
            "acknowledged": alert.acknowledged,
            "time": alert.start,
            "utc": geojson.utc(epoch + alert.start),
            "end": alert.end,
            "simulated": simulated,
        }
        for alert in alerts
    ]
    return list(map(_feature, places, about))


def _crowds(result: Result, origin: Origin) -> Iterator[tuple[Json | None, Json]]:
    crowds, spots = result.estimate.crowds, result.estimate.dense_spots
    spot_places, others = table(spots, "x", "y"), dict(enumerate(spots))
    about: dict[int, Json] = {}
    if crowds:
        places = coordinates(crowds, origin)
        rectangles = all_corners(table(crowds, "x", "y", "a", "b", "yaw"))
        polygons, peaks = geojson.convex_polygons(rectangles, origin), geojson.points(places[:, 2:])
        ways = geojson.bearings(table(crowds, "flow_x", "flow_y"), origin, places[:, :2]).tolist()
        nearest = _spots_at(table(crowds, "peak_x", "peak_y"), spot_places)
        for crowd, polygon, bearing, peak, index in zip(
            crowds, polygons, ways, peaks, nearest, strict=True
        ):
            own = about[crowd.id] = _properties(crowd, bearing)
            people = f"{crowd.count:.0f} {'simulated ' * result.simulated}people"
            name = f"#{crowd.id}: {people}, {shown_level(crowd)}{doubt_label(crowd)}"
            yield polygon, {"kind": "crowd", "name": name} | own
            if peak:
                name = f"#{crowd.id}: peak {crowd.peak_density:.1f} per m²{doubt_label(crowd)}"
                yield peak, {"kind": "peak", "name": name} | own | _spot(others.pop(index, None))
    points = geojson.points(degrees_of(spot_places[list(others)], origin))
    for point, spot in zip(points, others.values(), strict=True):
        name = f"dense spot of {spot.density:.1f} per m²{doubt_label(spot)}"
        own = {"level": spot.level, "peak_density": rounded(spot.density, 2)}
        own |= {"age": rounded(spot.age, 2)} | _trust(spot.trust) | _spot(spot)
        yield point, {"kind": "peak", "name": name} | about.get(spot.crowd, {}) | own


def _spots_at(peaks: np.ndarray, spots: np.ndarray) -> list[int]:
    """Return the index of the dense spot at each peak, and one past the last if there is none."""
    nearest, known = np.full(len(peaks), len(spots)), np.isfinite(peaks[:, 0])
    if len(spots) and known.any():
        nearest[known] = cKDTree(spots).query(peaks[known], distance_upper_bound=_SAME_PLACE)[1]
    return nearest.tolist()


def _doubted_views(result: Result, origin: Origin) -> Iterator[tuple[Json | None, Json]]:
    for name, footprint, seen_at, trust in result.sensors:
        if not trust.good:
            view = None
            if footprint is not None:
                view = geojson.multi_polygon([[np.vstack([footprint, footprint[0]])]], origin)
            about = {"kind": "sensor", "name": f"{name} is {explained(trust)}", "sensor": name}
            yield view, about | {"age": rounded(result.time - seen_at, 2)} | _trust(trust)


def _properties(crowd: Crowd, bearing: float) -> Json:
    return {
        # GDAL takes a property named "id" for a key, which must not repeat.
        "crowd_id": int(crowd.id),
        "count": rounded(crowd.count, 1),
        "level": crowd.level,
        **_numbers(crowd, ("peak_density", "speed", "fraction_in_view", "age")),
        "flow_speed": rounded(math.hypot(crowd.flow_x, crowd.flow_y), 2),
        "flow_bearing": rounded(round(bearing, 1) % 360, 1),
        **_trust(crowd.trust),
    }


def _spot(spot: DenseSpot | None) -> Json:
    return {"spot_id": int(spot.id), "spot_area": rounded(spot.area, 1)} if spot else {}


def _trust(trust: Trust) -> Json:
    why = {} if trust.good else {"trust_reason": trust.reason, "trust_cure": trust.cure}
    return {"trust": trust.state} | why


def _numbers(source: Any, names: Sequence[str]) -> Json:
    return {name: rounded(getattr(source, name), 2) for name in names}


def _shared(result: Result, epoch: float) -> Json:
    date = geojson.utc(epoch + result.time)
    return {"time": result.time, "utc": date, "simulated": result.simulated}


def _feature(geometry: Json | None, properties: Json) -> Json:
    return {"type": "Feature", "geometry": geometry, "properties": _BLANK | properties}


class _Same:
    """A plan as the key of a cache. Its arrays cannot be hashed, but it stays the same object."""

    def __init__(self, plan: Plan) -> None:
        self.plan = plan

    def __hash__(self) -> int:
        return id(self.plan)

    def __eq__(self, other: object) -> bool:
        return isinstance(other, _Same) and other.plan is self.plan


@functools.lru_cache(1)
def _geometries(key: _Same, origin: Origin) -> list[Json]:
    zones = [geojson.multi_polygon(zone.polygons, origin) for zone in key.plan.zones]
    return zones + [geojson.multi_line(line.parts, origin) for line in key.plan.lines]
