"""The report's summary, which is taken over every frame."""

from __future__ import annotations

import math
from dataclasses import dataclass, field
from typing import Any

from crowd_tracker.messages.geojson import rounded
from crowd_tracker.result import Result
from crowd_tracker.sensing.earth import Origin
from crowd_tracker.site.results import Alert, LineState, SiteState
from crowd_tracker.tracking.trust import STALE_AFTER
from crowd_tracker.viewer.records import Record, alert_records, line_record, placed
from crowd_tracker.viewer.trends import NO_DATA, densest, headline, is_measured, is_seen

SETTLING = 2.0  # s after a start or a gap, in which the tracker's figures rest on few frames


@dataclass
class _Highest:
    """The highest of some values. One from a settling tracker counts only if there is no other."""

    rank: tuple[bool, float] = (False, -math.inf)
    time: float = math.nan

    def offer(self, value: float, time: float, settled: bool) -> bool:
        higher = math.isfinite(value) and (settled, value) > self.rank
        if higher:
            self.rank, self.time = (settled, value), time
        return higher

    def record(self) -> Record | None:
        if math.isnan(self.time):
            return None
        return {"value": rounded(self.rank[1], 2), "time": round(self.time, 6)}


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
        self._peak_place: tuple[Record, Origin | None] = {}, None
        self._site, self._site_time = SiteState(0.0), 0.0
        self._zones: dict[str, _ZoneTotals] = {}
        self._lines: tuple[LineState, ...] = ()
        self._listed: tuple[Alert, ...] = ()
        self._incidents: dict[int, _Incident] = {}

    def add(self, time: float, result: Result) -> list[int | None]:
        """Take in a result, and say what it is the worst of: alerts by id, or ``None`` for all."""
        elapsed, self._time, seen = time - self._time, time, is_seen(result)
        self.frames += not result.held
        for name in self._lasting:
            lost = name == "danger" and (elapsed > NO_DATA or not seen)
            self._seconds["unseen_danger" if lost else name] += elapsed
        self._lasting = _conditions(result, seen)
        worst_of: list[int | None] = []
        if seen:
            if result.afresh or time - self._seen_at > NO_DATA:
                self._settled_at = time + SETTLING
            self._seen_at, settled = time, time >= self._settled_at
            self._people.offer(headline(result)[0], time, settled)
            peak, x, y = densest(result)
            if self._peak.offer(peak, time, settled):
                self._peak_place = {"x": rounded(x, 2), "y": rounded(y, 2)}, result.seen.origin
                worst_of.append(None)
        if result.site is not self._site:
            self._add_zones(result.site, seen)
            worst_of += self._add_alerts(result.site, result.time, result.seen.origin)
        return worst_of

    def close(self, site: SiteState, last: Result) -> None:
        """Take in the state that a run ends with."""
        self._add_zones(site, False)
        self._add_alerts(site, last.time, last.seen.origin)

    def record(self, with_alerts: bool) -> Record:
        """Return the summary as values for JSON."""
        peak, (place, origin) = self._peak.record(), self._peak_place
        incidents = [
            alert_records([one.alert], one.origin)[0]
            | {"time": round(one.worst_at, 6), "duration": round(one.lasted, 2)}
            for one in sorted(self._incidents.values(), key=lambda one: one.began)
        ]
        return {
            "frames": self.frames,
            "duration": round(self._time, 6),
            "gap": NO_DATA,
            "settling": SETTLING,
            **{name: round(seconds, 2) for name, seconds in self._seconds.items()},
            "people": self._people.record(),
            "peak": peak and placed([peak | place], origin)[0],
            "incidents": incidents if with_alerts else None,
            "zones": [_zone_record(name, totals) for name, totals in self._zones.items()],
            "lines": [line_record(line) for line in self._lines],
        }

    def _add_zones(self, site: SiteState, seen: bool) -> None:
        time, elapsed = self._time, self._time - self._site_time
        for zone in self._site.zones:
            # Over a gap in the results, a level stands but "normal" does not.
            level = "unknown" if elapsed > NO_DATA and zone.level == "normal" else zone.level
            if level == "danger" and (elapsed > NO_DATA or not is_measured(zone)):
                level = "unseen_danger"
            seconds = self._zones[zone.name].seconds
            seconds[level] = seconds.get(level, 0.0) + elapsed
        for zone in site.zones:
            if zone.name not in self._zones:
                self._zones[zone.name] = _ZoneTotals({"unknown": time})
            if seen and is_measured(zone):
                totals, settled = self._zones[zone.name], time >= self._settled_at
                totals.count.offer(zone.count, time, settled)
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


def _conditions(result: Result, seen: bool) -> list[str]:
    """Return the names of the totals that the time after a result counts towards."""
    estimate = result.estimate
    places: list[Any] = [*estimate.dense_spots, *estimate.crowds]
    in_view = [one.age <= STALE_AFTER for one in places if one.level == "danger"]
    in_view += [is_measured(zone) for zone in result.site.zones if zone.level == "danger"]
    names = ["danger" if seen and any(in_view) else "unseen_danger"] if in_view else []
    return [*names, "doubtful"] if seen and not estimate.trust.good else names


def _zone_record(name: str, totals: _ZoneTotals) -> Record:
    levels = ("danger", "unseen_danger", "warning", "unknown")
    seconds = {level: round(totals.seconds.get(level, 0.0), 2) for level in levels}
    return {"name": name, **seconds, "count": totals.count.record(), "peak": totals.peak.record()}
