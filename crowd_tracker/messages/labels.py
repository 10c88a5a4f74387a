"""The few words that name a figure in RViz and on a map."""

from __future__ import annotations

import math

from crowd_tracker.site.results import LineState, ZoneState
from crowd_tracker.tracking.results import LEVELS, Crowd, DenseSpot


def shown_level(thing: Crowd | DenseSpot) -> str:
    """Return the level that gives the colour. What is not trusted is never shown as normal."""
    return "unknown" if thing.level == LEVELS[0] and not thing.trust.good else thing.level


def doubt_label(thing: Crowd | DenseSpot) -> str:
    """Return what is added to the label of a figure that cannot be trusted."""
    if thing.trust.state == "stale":
        return f", seen {thing.age:.0f} s ago"
    return "" if thing.trust.good else f", {thing.trust.state}"


def zone_label(zone: ZoneState) -> str:
    """Return a zone's name, level and count, with a forecast or a doubt if there is one."""
    parts = [f"{zone.name}: {zone.level}"]
    if math.isfinite(zone.count):
        parts.append(f"{zone.count:.0f} people")
    if math.isfinite(zone.forecast.time_to_danger):
        parts.append(f"danger in {zone.forecast.time_to_danger:.0f} s")
    return ", ".join(filter(None, [*parts, zone.trust.reason]))


def line_label(line: LineState) -> str:
    """Return a line's name and totals."""
    totals = f"{line.name}: {line.to_left} to the left, {line.to_right} to the right"
    return totals if line.in_view else f"{totals}, not in view"
