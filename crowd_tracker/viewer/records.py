"""A result as the page reads it: small, and with no digits that the eye cannot see.

Polygons are flat lists of whole centimetres. What is not known is ``None``.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import Any

import numpy as np

from crowd_tracker.messages.columns import stacked, table
from crowd_tracker.messages.details import MEASURES
from crowd_tracker.messages.detections import sample
from crowd_tracker.messages.geojson import rounded
from crowd_tracker.messages.markers import foremost
from crowd_tracker.messages.rectangles import side_bounds
from crowd_tracker.result import Result
from crowd_tracker.sensing.earth import Origin
from crowd_tracker.site.plan import Plan
from crowd_tracker.site.results import Alert, LineState, ZoneState
from crowd_tracker.tracking.frame import Coverage
from crowd_tracker.tracking.results import STATE_NAMES, Crowd, DenseSpot
from crowd_tracker.tracking.settings import LevelSettings
from crowd_tracker.tracking.trust import Trust
from crowd_tracker.viewer.heat import heat_record
from crowd_tracker.viewer.picture import Picture
from crowd_tracker.viewer.trends import ground_in_view, headline, is_peak_measured

Record = dict[str, Any]

MOST_POINTS = 1500
MOST_CROWDS = 100
MOST_SPOTS = 100
_MOST_CORNERS = 48


def frame_record(
    result: Result, time: float, alerts: Sequence[Alert], truth: Sequence[Any] | None = None
) -> Record:
    """Return one instant. ``time`` is the page's own, which never runs back."""
    estimate, site, origin = result.estimate, result.site, result.seen.origin
    spots = sorted(estimate.dense_spots, key=lambda spot: (spot.level != "danger", -spot.density))
    people, peak = headline(result)
    return {
        "time": round(time, 6),
        "stamp": result.time,
        "trust": _trust(estimate.trust),
        "simulated": result.simulated,
        "on_earth": origin is not None,
        "problem": site.problem,
        "people": rounded(people, 0),
        "peak": rounded(peak, 2),
        "left_out": rounded(estimate.people_left_out, 0),
        "found": len(estimate.crowds),
        "out_of_view": sum(crowd.fraction_in_view == 0 for crowd in estimate.crowds),
        "crowds": _crowds(foremost(estimate.crowds)[:MOST_CROWDS], origin),
        "spots": placed([_spot(spot) for spot in spots[:MOST_SPOTS]], origin),
        "zones": placed([_zone(zone, result) for zone in site.zones], origin, "peak_x", "peak_y"),
        "lines": [line_record(line) for line in site.lines],
        "alerts": alert_records(alerts, origin),
        "views": [_view(one, result.time) for one in result.sensors if math.isfinite(one.time)],
        "in_view": [_corners(view) for view in ground_in_view(result)],
        "heat": heat_record(estimate.density_map()),
        "truth": None if truth is None else [_rectangle(one) for one in truth[:MOST_CROWDS]],
        **_detections(result.seen.frame.points),
    }


def plan_record(plan: Plan | None, picture: Picture | None, origin: Origin | None) -> Record:
    """Return what stays put on the map."""
    zones, lines = (plan.zones, plan.lines) if plan else ((), ())
    return {
        "zones": [
            {
                "name": zone.name,
                "rings": [_centimetres(ring) for polygon in zone.polygons for ring in polygon],
                "capacity": _value(zone.capacity),
                "warning": _value(zone.warning_density),
                "danger": _value(zone.danger_density),
            }
            for zone in zones
        ],
        "lines": [
            {"name": line.name, "parts": [_centimetres(part) for part in line.parts]}
            for line in lines
        ],
        "picture": picture.placed(origin) if picture and origin else None,
    }


def thresholds_record(thresholds: LevelSettings) -> Record:
    """Return the densities at which the level changes."""
    return {"warning": thresholds.warning_density, "danger": thresholds.danger_density}


def alert_records(alerts: Sequence[Alert], origin: Origin | None) -> list[Record]:
    """Return alerts with their latitudes and longitudes. Their stamps keep all digits."""
    records = [_fields(one) | {"start": float(one.start), "end": one.end} for one in alerts]
    return placed(records, origin)


def line_record(line: LineState) -> Record:
    """Return a counting line's figures."""
    return _fields(line)


def placed(
    records: list[Record], origin: Origin | None, x: str = "x", y: str = "y"
) -> list[Record]:
    """Add ``degrees``, a latitude and a longitude, to each record whose place is known."""
    known = [one for one in records if None not in (one[x], one[y])]
    if origin and known:
        degrees = origin.to_geodetic([(one[x], one[y]) for one in known]).round(6).tolist()
        for record, place in zip(known, degrees, strict=True):
            record["degrees"] = place
    return records


def _value(value: Any) -> Any:
    if isinstance(value, Trust):
        return _trust(value)
    value = value.item() if isinstance(value, np.generic) else value
    return rounded(value, 2) if isinstance(value, float) else value


def _fields(values: Any) -> Record:
    return {name: _value(value) for name, value in values._asdict().items()}


def _trust(trust: Trust) -> Record | None:
    return None if trust.good else trust._asdict()


def _spot(spot: DenseSpot) -> Record:
    return _fields(spot) | {"trust": None if spot.trust.good else {"state": spot.trust.state}}


def _zone(zone: ZoneState, result: Result) -> Record:
    more = {"forecast": _fields(zone.forecast), "peak_in_view": is_peak_measured(zone, result)}
    return _fields(zone) | more


def _view(view: Coverage, time: float) -> Record:
    return {
        "name": view.sensor,
        "corners": _corners(view.footprint),
        "age": rounded(time - view.time, 1),
        "trust": _trust(view.trust),
    }


def _rectangle(crowd: Any) -> Record:
    names = (*STATE_NAMES, "count", "density")
    return {"id": int(crowd.id)} | {name: rounded(getattr(crowd, name), 2) for name in names}


def _crowds(crowds: Sequence[Crowd], origin: Origin | None) -> list[Record]:
    """Return crowds with their bounds and outlines about their centres."""
    rectangles = table(crowds, "x", "y", "a", "b", "yaw")
    inner, outer = side_bounds(rectangles, _covariances(crowds))
    records = [
        {
            **_rectangle(crowd),
            **{name: rounded(getattr(crowd, name), 2) for name in (*MEASURES, "existence", "age")},
            "level": crowd.level if math.isfinite(crowd.peak_density) else None,
            "trust": _trust(crowd.trust),
            "seen": [int(side) for side in crowd.sides_in_view],
            "inner": _centimetres(inner[at] - rectangles[at, :2]),
            "outer": _centimetres(outer[at] - rectangles[at, :2]),
            "outline": _corners(crowd.outline - rectangles[at, :2]),
        }
        for at, crowd in enumerate(crowds)
    ]
    return placed(records, origin, "peak_x", "peak_y")


def _covariances(crowds: Sequence[Crowd]) -> np.ndarray:
    """Return the crowds' covariances. A table has only the 95 % bounds, which then stand in."""
    size = len(STATE_NAMES)
    given = stacked(crowds, "covariance", size, size)
    spans = stacked(crowds, "upper", size) - stacked(crowds, "lower", size)
    variances = (np.nan_to_num(spans, posinf=0.0) / (2 * 1.96)) ** 2
    known = np.isfinite(given).all(axis=(1, 2), keepdims=True)
    return np.where(known, given, variances[:, None] * np.eye(size))


def _detections(points: np.ndarray) -> Record:
    """Return points about an origin among them, which keeps UTM's digits out."""
    if not len(points):
        return {}
    points = sample(points, MOST_POINTS)
    origin = np.median(points, axis=0).round()
    return {"origin": origin.tolist(), "points": _centimetres(points - origin)}


def _corners(polygon: np.ndarray | None) -> list[int] | None:
    if polygon is None:
        return None
    return _centimetres(polygon[:: len(polygon) // (_MOST_CORNERS + 1) + 1])


def _centimetres(points: np.ndarray) -> list[int]:
    if np.isnan(points).any():
        return []
    return np.rint(points.clip(-1e12, 1e12) * 100).astype(np.int64).ravel().tolist()
