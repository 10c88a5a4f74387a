"""What the live page shows: the present state, and the recent history for a viewer who joins."""

from __future__ import annotations

import math
import secrets
import time
from collections import deque

from crowd_tracker.result import Result
from crowd_tracker.sensing.earth import Origin
from crowd_tracker.site.plan import Plan
from crowd_tracker.site.results import Alert, SiteState
from crowd_tracker.tracking.settings import LevelSettings
from crowd_tracker.viewer.picture import Picture
from crowd_tracker.viewer.records import (
    Record,
    alert_records,
    frame_record,
    plan_record,
    thresholds_record,
)
from crowd_tracker.viewer.trends import NO_DATA, Trends, is_seen, with_current_site

HISTORY = 900.0  # s
_TREND_STEP = 2.0  # s
_MOST_EARLIER_ALERTS = 20
# The least delay of so many results is the usual one. That is a minute's worth at 2 Hz, but is not
# counted by the clock, so that a backlog is known as old after however long a silence.
_USUAL_DELAYS = 120


class Board:
    """Takes results and alerts as they arrive. It is for one thread.

    Attributes:
        alerts: Those that last, or are not yet acknowledged.
        forgotten: Dangers that a restart of the tracker has lost, until they are acknowledged.
    """

    def __init__(self, picture: Picture | None = None) -> None:
        self.picture = picture
        self.alerts: tuple[Alert, ...] = ()
        self.forgotten: tuple[Alert, ...] = ()
        self._earlier: deque[Alert] = deque(maxlen=_MOST_EARLIER_ALERTS)
        self._result: Result | None = None
        self._frame: Record | None = None
        self._arrived_at, self._seen_at = 0.0, -math.inf
        self._placed: tuple[Plan | None, Origin | None, LevelSettings | None] = None, None, None
        self._delays: deque[float] = deque(maxlen=_USUAL_DELAYS)
        self._trends, self._time, self._frame_stamp = _new_trends(), -math.inf, -math.inf
        self._version = secrets.token_hex(8)

    def add(self, result: Result, delay: float = 0.0) -> None:
        """Take the latest result, which has arrived ``delay`` seconds after its stamp."""
        last, now = self._result, time.monotonic()
        result = with_current_site(result)
        placed = result.site.plan, result.seen.origin, result.thresholds
        moved = placed[0] is not self._placed[0] or placed[1:] != self._placed[1:]
        other_plan = last and _names(last.site) != _names(result.site)
        # Held answers run ahead of the frames that a link brings late, so they do not count here.
        afresh = other_plan or result.time < self._frame_stamp - NO_DATA
        if afresh or not result.held:
            self._frame_stamp = result.time
        if afresh:
            self._trends, self._time = _new_trends(), -math.inf
            self._delays.clear()
        if moved or afresh:
            self._placed, self._version = placed, secrets.token_hex(8)
        if is_seen(result):
            self._delays.append(delay)  # The usual one may be a clock's error, and is not counted.
            self._seen_at = now - result.age - (delay - min(self._delays))
        elif self._seen_at == -math.inf and result.age > NO_DATA:
            self._seen_at = now - result.age
        self._result, self._frame, self._arrived_at = result, None, now
        if self._seen_at > -math.inf:
            self._time = max(self._time, result.time)
            self._trends.add(self._time, result)
            self._trends.forget(self._time - HISTORY)

    def set_alerts(self, alerts: tuple[Alert, ...], restarted: bool = False) -> None:
        """Take the list of alerts. It is a tracker's first if that has ``restarted``."""
        listed = {(alert.id, alert.start) for alert in alerts}
        forgotten = [one for one in self.forgotten if (one.id, one.start) not in listed]
        for alert in self.alerts:
            if (alert.id, alert.start) in listed:
                continue
            stamp = self._result.time if self._result else alert.start
            ended = alert._replace(end=stamp if alert.end is None else alert.end)
            # Only an alert that is acknowledged leaves the list as it ends.
            lost = alert.end is None and (restarted or not alert.acknowledged)
            if lost and alert.kind == "danger":
                forgotten.insert(0, ended._replace(acknowledged=False))
            elif not lost:
                self._earlier.appendleft(ended)
        self.alerts, self.forgotten = alerts, tuple(forgotten[:_MOST_EARLIER_ALERTS])

    def dismiss(self, alert: Alert) -> None:
        """Acknowledge a forgotten alert. The tracker cannot, and may have given its id anew."""
        self.forgotten = tuple(one for one in self.forgotten if one is not alert)

    def state(self) -> Record:
        """Return what a viewer is sent each time."""
        result, now = self._result, time.monotonic()
        origin = result.seen.origin if result else None
        delay = self._delays[-1] if self._delays else 0.0
        if result and self._frame is None:
            self._frame = frame_record(result, result.time, ())
        alerts = alert_records(self.alerts, origin)
        alerts += [one | {"forgotten": True} for one in alert_records(self.forgotten, origin)]
        return {
            "setup": self._version,
            "frame": self._frame and self._frame | {"alerts": alerts},
            "age": now - self._arrived_at,
            "unseen_for": now - self._seen_at if self._seen_at > -math.inf else None,
            "trends": self._trends.record(self._time - NO_DATA - 2 * _TREND_STEP),
            "earlier": alert_records(self._earlier, origin),
            "delay": round(delay) if abs(delay) > NO_DATA else 0,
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


def _new_trends() -> Trends:
    return Trends(_TREND_STEP, most_rows=round(2 * HISTORY / _TREND_STEP))


def _names(site: SiteState) -> list[str]:
    return [*(zone.name for zone in site.zones), *(line.name for line in site.lines)]
