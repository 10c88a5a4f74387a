"""The report's summary, which is taken over every frame."""

from __future__ import annotations

import math
from dataclasses import dataclass, field

from crowd_tracker.messages.geojson import rounded
from crowd_tracker.result import Result
from crowd_tracker.sensing.earth import Origin
from crowd_tracker.site.results import Alert, LineState, SiteState, ZoneState
from crowd_tracker.tracking.results import Crowd
from crowd_tracker.tracking.trust import STALE_AFTER
from crowd_tracker.viewer.records import Record, alert_records, line_record, placed
from crowd_tracker.viewer.trends import (
    NO_DATA,
    densest,
    headline,
    is_measured,
    is_peak_measured,
    is_seen,
)

# What a moment can be the worst of: the "run", an "alert" with its id, or a "brief" with its start.
Key = tuple[str, float]
Place = tuple[float, float, float]  # a density, with its x and y
_RUN: Key = ("run", 0)

SETTLING = 2.0  # s after a start or a gap, in which the tracker's figures rest on few frames
_BREAK = 10.0  # s without danger, after which a brief danger is another one


@dataclass
class _Highest:
    """The highest of some values. One from a settling tracker counts only if there is no other."""

    rank: tuple[bool, float] = (False, -math.inf)
    time: float = math.nan
    place: tuple[float, float, Origin | None] = (math.nan, math.nan, None)

    def offer(self, value: float, time: float, settled: bool) -> bool:
        higher = math.isfinite(value) and (settled, value) > self.rank
        if higher:
            self.rank, self.time = (settled, value), time
        return higher

    def offer_place(self, place: Place, origin: Origin | None, time: float, settled: bool) -> bool:
        if higher := self.offer(place[0], time, settled):
            self.place = *place[1:], origin
        return higher

    def record(self) -> Record | None:
        if math.isnan(self.time):
            return None
        x, y, origin = self.place
        figures = {"value": rounded(self.rank[1], 2), "x": rounded(x, 2), "y": rounded(y, 2)}
        return placed([figures | {"time": round(self.time, 6)}], origin)[0]


@dataclass
class _ZoneTotals:
    seconds: dict[str, float] = field(default_factory=dict)
    count: _Highest = field(default_factory=_Highest)
    peak: _Highest = field(default_factory=_Highest)


@dataclass
class _Incident:
    alert: Alert
    origin: Origin | None
    began: float
    worst_at: float
    lasted: float = 0.0


@dataclass
class _BriefDanger:
    """Frames in danger that follow each other closely. With an alert, they are an incident."""

    start: float
    last: float
    seconds: float = 0.0
    peak: _Highest = field(default_factory=_Highest)


class Totals:
    """Times in danger, highest figures and incidents. A state lasts until the next result.

    Attributes:
        frames: How many results came from a frame.
    """

    def __init__(self) -> None:
        self.frames = 0
        self._time = 0.0
        self._seen_at = self._settled_at = -math.inf
        self._seconds = dict.fromkeys(("danger", "unseen_danger", "doubtful"), 0.0)
        self._lasting: list[str] = []
        self._people, self._peak = _Highest(), _Highest()
        self._site, self._site_time = SiteState(0.0), 0.0
        self._zones: dict[str, _ZoneTotals] = {}
        self._levels: dict[str, str] = {}
        self._briefs: list[_BriefDanger] = []
        self._lines: tuple[LineState, ...] = ()
        self._listed: tuple[Alert, ...] = ()
        self._incidents: dict[int, _Incident] = {}

    def add(self, time: float, result: Result) -> list[Key]:
        """Take in a result, and say what it is the worst moment of."""
        elapsed, before, self._time, seen = time - self._time, self._time, time, is_seen(result)
        self.frames += not result.held
        for name in self._lasting:
            lost = name == "danger" and (elapsed > NO_DATA or not seen)
            self._seconds["unseen_danger" if lost else name] += elapsed
        if self._briefs and self._briefs[-1].last == before:
            self._briefs[-1].seconds += min(elapsed, NO_DATA)
        dangers = _dangers(result)
        in_view = [place for place, is_in_view in dangers if seen and is_in_view]
        self._lasting = ["danger" if in_view else "unseen_danger"] if dangers else []
        self._lasting += ["doubtful"] * (seen and not result.estimate.trust.good)
        alerted = any(one.kind == "danger" and one.end is None for one in result.site.alerts)
        worst_of: list[Key] = []
        origin = result.seen.origin
        if seen:
            if result.afresh or time - self._seen_at > NO_DATA:
                self._settled_at = time + SETTLING
            self._seen_at, settled = time, time >= self._settled_at
            self._people.offer(headline(result)[0], time, settled)
            # An incident states its peak in any case, and the run's must not be lower than that.
            if self._peak.offer_place(densest(result), origin, time, settled or alerted):
                worst_of.append(_RUN)
            if in_view and settled and not alerted and self._add_brief(max(in_view), origin):
                worst_of.append(("brief", self._briefs[-1].start))
        if alerted and self._has_open_brief():
            self._briefs.pop()
        if result.site is not self._site:
            self._add_zones(result.site, result)
            worst_of += [("alert", id) for id in self._add_alerts(result.site, result.time, origin)]
        return worst_of

    def lasting(self) -> set[Key]:
        """Return all that may still get a worse moment."""
        alerts = [("alert", alert.id) for alert in self._listed if alert.end is None]
        briefs = [("brief", self._briefs[-1].start)] if self._has_open_brief() else []
        return {_RUN, *alerts, *briefs}

    def close(self, site: SiteState, last: Result) -> None:
        """Take in the state that a run ends with."""
        self._add_zones(site, last)
        self._add_alerts(site, last.time, last.seen.origin)

    def record(self, with_alerts: bool) -> Record:
        """Return the summary as values for JSON."""
        incidents = [
            alert_records([one.alert], one.origin)[0]
            | {"time": round(one.worst_at, 6), "duration": round(one.lasted, 2)}
            for one in sorted(self._incidents.values(), key=lambda one: one.began)
        ]
        briefs = [
            peak | {"began": round(one.start, 6), "duration": round(one.seconds, 2)}
            for one in self._briefs
            if (peak := one.peak.record())
        ]
        return {
            "frames": self.frames,
            "duration": round(self._time, 6),
            "gap": NO_DATA,
            "settling": SETTLING,
            **{name: round(seconds, 2) for name, seconds in self._seconds.items()},
            "people": self._people.record(),
            "peak": self._peak.record(),
            "incidents": incidents if with_alerts else None,
            "brief_dangers": briefs if with_alerts else [],
            "zones": [_zone_record(name, totals) for name, totals in self._zones.items()],
            "lines": [line_record(line) for line in self._lines],
        }

    def _has_open_brief(self) -> bool:
        return bool(self._briefs) and self._time - self._briefs[-1].last <= _BREAK

    def _add_brief(self, place: Place, origin: Origin | None) -> bool:
        """Take in a danger that has no alert so far, and tell whether it is at its worst."""
        if not self._has_open_brief():
            self._briefs.append(_BriefDanger(self._time, self._time))
        self._briefs[-1].last = self._time
        return self._briefs[-1].peak.offer_place(place, origin, self._time, True)

    def _add_zones(self, site: SiteState, result: Result) -> None:
        time, elapsed = self._time, self._time - self._site_time
        # Over a gap in the results, a level stands but "normal" does not.
        unseen = {"normal": "unknown", "danger": "unseen_danger"} if elapsed > NO_DATA else {}
        for name, level in self._levels.items():
            seconds, level = self._zones[name].seconds, unseen.get(level, level)
            seconds[level] = seconds.get(level, 0.0) + elapsed
        self._levels, seen, settled = {}, is_seen(result), time >= self._settled_at
        for zone in site.zones:
            if zone.name not in self._zones:
                self._zones[zone.name] = _ZoneTotals({"unknown": time})
            totals, in_view = self._zones[zone.name], is_peak_measured(zone, result)
            lost = zone.level == "danger" and not in_view
            self._levels[zone.name] = "unseen_danger" if lost else zone.level
            if seen and is_measured(zone):
                totals.count.offer(zone.count, time, settled)
            if seen and in_view:
                totals.peak.offer(zone.peak_density, time, settled)
        self._site, self._site_time, self._lines = site, time, site.lines or self._lines

    def _add_alerts(self, site: SiteState, stamp: float, origin: Origin | None) -> list[int]:
        # Topics do not tell the end of an acknowledged alert: it just leaves the list.
        listed = {alert.id for alert in (*site.changes, *site.alerts)}
        gone = [one._replace(end=stamp) for one in self._listed if one.id not in listed]
        worse, self._listed = [], site.alerts
        for alert in (*site.changes, *site.alerts, *gone):
            incident = self._incidents.get(alert.id)
            if incident and incident.alert.end is not None:
                continue
            if incident is None:
                began = self._time - (stamp - alert.start)
                incident = self._incidents[alert.id] = _Incident(alert, origin, began, self._time)
                worse.append(alert.id)
            elif alert.kind in ("danger", "capacity") and alert.worst > incident.alert.worst:
                incident.origin, incident.worst_at = origin, self._time
                worse.append(alert.id)
            else:  # The alert follows a crush that moves, but the report places its peak.
                alert = alert._replace(x=incident.alert.x, y=incident.alert.y)
            ended_ago = 0.0 if alert.end is None else stamp - alert.end
            incident.alert, incident.lasted = alert, self._time - ended_ago - incident.began
        return worse


def _dangers(result: Result) -> list[tuple[Place, bool]]:
    """Return each place in danger, and whether it is in view."""
    spots = [one for one in result.estimate.dense_spots if one.level == "danger"]
    crowds = [one for one in result.estimate.crowds if one.level == "danger"]
    zones = [one for one in result.site.zones if one.level == "danger"]
    return [
        *(((one.density, one.x, one.y), one.age <= STALE_AFTER) for one in spots),
        *((_peak_of(one), one.age <= STALE_AFTER) for one in crowds),
        *((_peak_of(one), is_peak_measured(one, result)) for one in zones),
    ]


def _peak_of(one: Crowd | ZoneState) -> Place:
    return one.peak_density, one.peak_x, one.peak_y


def _zone_record(name: str, totals: _ZoneTotals) -> Record:
    levels = ("danger", "unseen_danger", "warning", "unknown")
    seconds = {level: round(totals.seconds.get(level, 0.0), 2) for level in levels}
    return {"name": name, **seconds, "count": totals.count.record(), "peak": totals.peak.record()}
