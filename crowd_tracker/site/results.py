"""What is reported of a site. Places are in the tracking frame, and times are stamps in seconds."""

from __future__ import annotations

from typing import NamedTuple

from crowd_tracker.site.plan import Plan
from crowd_tracker.tracking.results import LEVELS
from crowd_tracker.tracking.trust import Trust

ZONE_LEVELS = (*LEVELS, "unknown")
ALERT_KINDS = ("danger", "capacity", "forecast", "unseen", "sensor")  # the most urgent first


class Forecast(NamedTuple):
    """The seconds until a zone is in danger, and until it is full. NaN without a clear trend."""

    time_to_danger: float
    time_to_capacity: float


class ZoneState(NamedTuple):
    """One zone at one instant. A figure that is not known is NaN.

    Attributes:
        level: One of ``ZONE_LEVELS``.
        count: The people on the part of it that is known.
        occupancy: The count over the capacity.
        mean_density, peak_density: People per square metre.
        peak_x, peak_y: Where the peak is.
        flow_x, flow_y: Its people's mean velocity, in m/s.
        fraction_seen: The share of its area that is known, from this view or a recent one.
        fraction_in_view: The share that is in view now.
        age: The seconds since its oldest known part was seen, or else since any part was.
            Infinity if it never was.
        trust: Why it is unknown, partly seen or held, if it is.
        trend: The change of its count, in people a minute.
    """

    name: str
    level: str
    count: float  # type: ignore[assignment]  # It hides tuple.count.
    occupancy: float
    mean_density: float
    peak_density: float
    peak_x: float
    peak_y: float
    flow_x: float
    flow_y: float
    fraction_seen: float
    fraction_in_view: float
    age: float
    trust: Trust
    trend: float
    forecast: Forecast


class LineState(NamedTuple):
    """One counting line at one instant.

    Attributes:
        to_left, to_right: The people who have crossed it each way.
        left_per_minute, right_per_minute: The same over the last minute. NaN if it was not seen.
        unseen_time: The seconds for which some of it could not be watched. The totals lack
            whoever crossed there then.
        in_view: Whether all of it is watched now.
    """

    name: str
    to_left: int
    to_right: int
    left_per_minute: float
    right_per_minute: float
    unseen_time: float
    in_view: bool


class Alert(NamedTuple):
    """Something that a person should know of.

    Attributes:
        id: Counts from 1, and goes on counting after a restart with a journal.
        kind: One of ``ALERT_KINDS``.
        name: The zone's or the sensor's name. A dense spot outside all zones has none.
        x, y: Where a danger was last seen, and where it was worst once the alert or the run has
            ended. For other kinds, a place in the zone. NaN for a sensor.
        start, end: ``end`` is ``None`` while it lasts.
        worst: By kind, the highest peak density, the highest count, the fewest seconds left, the
            longest time unseen, or the longest time in doubt or lost.
        text: One sentence for a person to read.
    """

    id: int
    kind: str
    name: str
    x: float
    y: float
    start: float
    end: float | None
    worst: float
    text: str
    acknowledged: bool = False


class SiteState(NamedTuple):
    """The whole site at one instant.

    Attributes:
        plan: The plan in metres of the tracking frame, with every threshold filled in. ``None``
            without a plan, or until it can be placed. It is the same object until it changes.
        zones, lines: In the plan's order.
        alerts: Those that last or are not yet acknowledged, the most urgent first.
        changes: The alerts that started, ended or were acknowledged since the last state.
        problem: Why the plan cannot be used, with the cure. Empty if it can.
    """

    time: float
    plan: Plan | None = None
    zones: tuple[ZoneState, ...] = ()
    lines: tuple[LineState, ...] = ()
    alerts: tuple[Alert, ...] = ()
    changes: tuple[Alert, ...] = ()
    problem: str = ""
