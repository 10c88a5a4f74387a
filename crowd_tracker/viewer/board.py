"""What the live page shows: the present state, and the recent history for a viewer who joins."""

from __future__ import annotations

import dataclasses
import math
import secrets
import time
from collections import deque

from crowd_tracker.result import Result
from crowd_tracker.sensing.earth import Origin
from crowd_tracker.site.plan import Plan
from crowd_tracker.site.results import Alert, SiteState
from crowd_tracker.tracking.settings import LevelSettings
from crowd_tracker.tracking.trust import NO_FRAMES
from crowd_tracker.viewer.picture import Picture
from crowd_tracker.viewer.records import (
    Record,
    alert_records,
    frame_record,
    plan_record,
    thresholds_record,
)
from crowd_tracker.viewer.trends import NO_DATA, Trends, is_seen

HISTORY = 900.0  # s
_TREND_STEP = 2.0  # s
_MOST_EARLIER_ALERTS = 20
_USUAL_DELAY_TIME = 60.0  # s, of which the least delay is the usual one
_LONGEST_DELAY = 10.0  # s between a stamp and its arrival, beyond which the page tells of it


class Board:
    """Takes results and alerts as they arrive. It is for one thread.

    Attributes:
        alerts: Those that last, or are not yet acknowledged.
    """

    def __init__(self, picture: Picture | None = None) -> None:
        self.picture = picture
        self.alerts: tuple[Alert, ...] = ()
        self._earlier: deque[Alert] = deque(maxlen=_MOST_EARLIER_ALERTS)
        self._result: Result | None = None
        self._frame: Record | None = None
        self._arrived_at, self._seen_at = 0.0, -math.inf
        self._placed: tuple[Plan | None, Origin | None, LevelSettings | None] = None, None, None
        self._delays: list[tuple[float, float]] = []
        self._trends, self._time = _new_trends(), -math.inf
        self._version = secrets.token_hex(8)

    def add(self, result: Result, delay: float = 0.0) -> None:
        """Take the latest result, which has arrived ``delay`` seconds after its stamp."""
        last, now = self._result, time.monotonic()
        if abs(result.time - result.site.time) > NO_DATA:  # It comes on a topic of its own.
            result = dataclasses.replace(result, site=_outdated(result.site, result.time))
        placed = result.site.plan, result.seen.origin, result.thresholds
        moved = placed[0] is not self._placed[0] or placed[1:] != self._placed[1:]
        other_plan = last and _names(last.site) != _names(result.site)
        # A held answer may be a little ahead of the frame that follows it.
        afresh = other_plan or (last and result.time < last.time - NO_DATA)
        if afresh:
            self._trends, self._time, self._delays = _new_trends(), -math.inf, []
        if moved or afresh:
            self._placed, self._version = placed, secrets.token_hex(8)
        if is_seen(result):
            self._seen_at = now - result.age - self._lateness(delay, now)
        elif self._seen_at == -math.inf and result.age > NO_DATA:
            self._seen_at = now - result.age
        self._result, self._frame, self._arrived_at = result, None, now
        if self._seen_at > -math.inf:
            self._time = max(self._time, result.time)
            self._trends.add(self._time, result)
            self._trends.forget(self._time - HISTORY)

    def set_alerts(self, alerts: tuple[Alert, ...]) -> None:
        """Take the list of alerts, which may change between two results."""
        listed = {(alert.id, alert.start) for alert in alerts}
        for alert in self.alerts:
            # One that was neither over nor acknowledged has been lost by a restart of the tracker.
            closed = alert.acknowledged or alert.end is not None
            if closed and (alert.id, alert.start) not in listed:
                stamp = self._result.time if self._result else alert.start
                end = stamp if alert.end is None else alert.end
                self._earlier.appendleft(alert._replace(end=end))
        self.alerts = alerts

    def state(self) -> Record:
        """Return what a viewer is sent each time."""
        result, now = self._result, time.monotonic()
        origin = result.seen.origin if result else None
        delay = self._delays[-1][1] if self._delays else 0.0
        if result and self._frame is None:
            self._frame = frame_record(result, result.time, ())
        return {
            "setup": self._version,
            "frame": self._frame and self._frame | {"alerts": alert_records(self.alerts, origin)},
            "age": now - self._arrived_at,
            "unseen_for": now - self._seen_at if self._seen_at > -math.inf else None,
            "trends": self._trends.record(self._time - NO_DATA - 2 * _TREND_STEP),
            "earlier": alert_records(self._earlier, origin),
            "delay": round(delay) if abs(delay) > _LONGEST_DELAY else 0,
            "picture_fault": self.picture.fault(origin) if self.picture and result else "",
        }

    def setup(self) -> Record:
        """Return what a viewer is sent when it joins, and when the state's ``setup`` changes."""
        result = self._result
        plan, origin, thresholds = self._placed
        return {
            "about": {
                "clock": {"epoch": 0, "local": False, "jumps": []},
                "thresholds": thresholds_record(thresholds) if thresholds else {},
            },
            "plan": plan_record(plan, self.picture, origin),
            "trends": self._trends.record(),
            "time": result.time if result else None,
        }

    def _lateness(self, delay: float, now: float) -> float:
        """Return how much later than usual a result is. The usual delay may be a clock's error."""
        self._delays = [one for one in self._delays if now - one[0] < _USUAL_DELAY_TIME]
        self._delays.append((now, delay))
        return delay - min(delay for _, delay in self._delays)


def _new_trends() -> Trends:
    return Trends(_TREND_STEP, most_rows=round(2 * HISTORY / _TREND_STEP))


def _outdated(site: SiteState, stamp: float) -> SiteState:
    """Return zones and lines whose news has stopped. A warning or a danger stands."""
    zones = tuple(
        zone._replace(
            level="unknown" if zone.level == "normal" else zone.level,
            fraction_in_view=0.0,
            age=zone.age + abs(stamp - site.time),
            trust=NO_FRAMES,
        )
        for zone in site.zones
    )
    lines = tuple(line._replace(in_view=False) for line in site.lines)
    return site._replace(zones=zones, lines=lines)


def _names(site: SiteState) -> list[str]:
    return [*(zone.name for zone in site.zones), *(line.name for line in site.lines)]
