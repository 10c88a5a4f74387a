"""A site's plan, zones, lines and alerts as messages, and back."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import Any

import numpy as np

from crowd_tracker.messages.columns import xy_fields
from crowd_tracker.messages.headers import Make, header_message
from crowd_tracker.messages.origin import degrees_of
from crowd_tracker.messages.trust import trust_from_message, trust_message
from crowd_tracker.sensing.pipeline import Observation
from crowd_tracker.site.plan import Line, Plan, Zone
from crowd_tracker.site.results import (
    ALERT_KINDS,
    ZONE_LEVELS,
    Alert,
    Forecast,
    LineState,
    SiteState,
    ZoneState,
)

SITE_TYPE = "crowd_tracker/msg/SiteStatus"
ALERTS_TYPE = "crowd_tracker/msg/AlertArray"
PLAN_TYPE = "crowd_tracker/msg/SitePlan"
ACKNOWLEDGE_SERVICE = "acknowledge_alert"

ZONE_NUMBERS = (
    *("count", "occupancy", "trend", "mean_density", "peak_density", "peak_x", "peak_y"),
    *("flow_x", "flow_y", "fraction_seen", "fraction_in_view", "age"),
)
LINE_NUMBERS = ("left_per_minute", "right_per_minute", "unseen_time")
_ALERT_NUMBERS = ("x", "y", "start", "worst")
_LIMITS = ("capacity", "warning_density", "danger_density")


def site_message(make: Make, site: SiteState, seen: Observation) -> Any:
    """Return the message for the zones and the lines."""
    zones = [
        make(
            "crowd_tracker/msg/ZoneStatus",
            name=zone.name,
            level=ZONE_LEVELS.index(zone.level),
            trust=trust_message(make, zone.trust),
            **_numbers(zone, ZONE_NUMBERS),
            **_numbers(zone.forecast, Forecast._fields),
        )
        for zone in site.zones
    ]
    lines = [
        make(
            "crowd_tracker/msg/LineStatus",
            name=line.name,
            to_left=int(line.to_left),
            to_right=int(line.to_right),
            in_view=bool(line.in_view),
            **_numbers(line, LINE_NUMBERS),
        )
        for line in site.lines
    ]
    header = header_message(make, seen.stamp_ns, seen.frame_id)
    return make(SITE_TYPE, header=header, zones=zones, lines=lines, problem=site.problem)


def with_site(site: SiteState, message: Any) -> SiteState:
    """Return a state with the zones and the lines of a ``SiteStatus``."""
    zones = tuple(
        ZoneState(
            name=one.name,
            level=ZONE_LEVELS[one.level],
            trust=trust_from_message(one.trust),
            forecast=Forecast(**_numbers(one, Forecast._fields)),
            **_numbers(one, ZONE_NUMBERS),
        )
        for one in message.zones
    )
    lines = tuple(
        LineState(
            one.name,
            int(one.to_left),
            int(one.to_right),
            in_view=bool(one.in_view),
            **_numbers(one, LINE_NUMBERS),
        )
        for one in message.lines
    )
    return site._replace(zones=zones, lines=lines, problem=message.problem)


def alerts_message(make: Make, alerts: Sequence[Alert], seen: Observation) -> Any:
    """Return the message for the alerts that are listed."""
    places = degrees_of([(alert.x, alert.y) for alert in alerts], seen.origin).tolist()
    listed = [
        make(
            "crowd_tracker/msg/Alert",
            id=int(alert.id),
            kind=ALERT_KINDS.index(alert.kind),
            name=alert.name,
            text=alert.text,
            acknowledged=bool(alert.acknowledged),
            latitude=latitude,
            longitude=longitude,
            **_numbers(alert, (*_ALERT_NUMBERS, "end")),
        )
        for alert, (latitude, longitude) in zip(alerts, places, strict=True)
    ]
    header = header_message(make, seen.stamp_ns, seen.frame_id)
    return make(ALERTS_TYPE, header=header, alerts=listed)


def alerts_from_message(message: Any) -> tuple[Alert, ...]:
    """Return the alerts in an ``AlertArray``."""
    return tuple(
        Alert(
            id=int(one.id),
            kind=ALERT_KINDS[one.kind],
            name=one.name,
            text=one.text,
            acknowledged=bool(one.acknowledged),
            end=_if_known(one.end),
            **_numbers(one, _ALERT_NUMBERS),
        )
        for one in message.alerts
    )


def plan_message(make: Make, plan: Plan | None, seen: Observation) -> Any:
    """Return the message for a plan in metres. ``None`` takes an earlier one back."""
    zones, lines = (plan.zones, plan.lines) if plan else ((), ())
    return make(
        PLAN_TYPE,
        header=header_message(make, seen.stamp_ns, seen.frame_id),
        zones=[
            _feature(make, zone.name, zone.polygons, walled=zone.walled, **_numbers(zone, _LIMITS))
            for zone in zones
        ],
        lines=[
            _feature(make, name, [(part,) for part in parts], **dict.fromkeys(_LIMITS, math.nan))
            for name, parts in lines
        ],
    )


def plan_from_message(message: Any) -> Plan | None:
    """Return the plan in a ``SitePlan``, or ``None`` if that is empty."""
    zones = tuple(
        Zone(
            one.name,
            _shapes(one),
            walled=bool(one.walled),
            **{name: _if_known(getattr(one, name)) for name in _LIMITS},
        )
        for one in message.zones
    )
    lines = tuple(Line(one.name, sum(_shapes(one), ())) for one in message.lines)
    return Plan(zones, lines) if zones or lines else None


def _feature(make: Make, name: str, shapes: Sequence[Sequence[np.ndarray]], **others: Any) -> Any:
    """Return a ``SiteFeature``. Each of the ``shapes`` is a path, and then its holes."""
    paths = [path for shape in shapes for path in shape]
    return make(
        "crowd_tracker/msg/SiteFeature",
        name=name,
        **xy_fields("", np.concatenate(paths)),
        path_sizes=np.array([len(path) for path in paths], np.uint32),
        path_is_hole=np.concatenate([np.arange(len(shape)) > 0 for shape in shapes]),
        **others,
    )


def _shapes(feature: Any) -> tuple[tuple[np.ndarray, ...], ...]:
    paths = np.split(np.column_stack([feature.x, feature.y]), np.cumsum(feature.path_sizes)[:-1])
    shapes: list[tuple[np.ndarray, ...]] = []
    for path, is_hole in zip(paths, feature.path_is_hole, strict=True):
        shapes.append((*shapes.pop(), path) if is_hole else (path,))
    return tuple(shapes)


def _numbers(source: Any, names: Sequence[str]) -> dict[str, Any]:
    """Return some attributes as floats, with NaN for ``None``."""
    values = ((name, getattr(source, name)) for name in names)
    return {name: math.nan if value is None else float(value) for name, value in values}


def _if_known(value: float) -> float | None:
    return None if math.isnan(value) else float(value)
