"""An alert starts after a delay, and ends only when its cause is seen to be gone."""

from __future__ import annotations

import math
from collections.abc import Callable, Hashable, Iterable, Mapping
from typing import Any, NamedTuple

from crowd_tracker.errors import InputError
from crowd_tracker.site.results import ALERT_KINDS, Alert
from crowd_tracker.site.settings import SiteSettings

_SLACK = 0.25  # s; states come about once a second, and a delay of 2 s must not take three


class Cause(NamedTuple):
    """A reason for an alert that holds now. The fields are those of ``Alert``."""

    kind: str
    name: str
    x: float
    y: float
    worst: float
    text: str


class Alerts:
    """The alerts that last or are not yet acknowledged.

    Args:
        earlier: The alerts of an earlier run, to go on with.

    Attributes:
        lasting: Those that have not ended, by the key of their cause.
    """

    def __init__(self, earlier: Iterable[Alert] = ()) -> None:
        self.lasting: dict[Hashable, Alert] = {}
        self._ended: dict[int, Alert] = {}
        self._worst: dict[int, Alert] = {}  # by id, each that lasts as it was at its worst
        self._present_since: dict[Hashable, float] = {}
        self._gone_since: dict[Hashable, float] = {}
        self._changes: list[Alert] = []
        self._last_id = 0
        for alert in earlier:
            self._last_id = max(self._last_id, alert.id)
            if alert.end is None:
                at_spot = alert.kind == "danger" and not alert.name
                self.lasting[alert.id if at_spot else (alert.kind, alert.name)] = alert
                self._worst[alert.id] = alert
            elif not alert.acknowledged:
                self._ended[alert.id] = alert

    def update(
        self,
        time: float,
        causes: Mapping[Hashable, Cause],
        is_gone: Callable[[Alert, bool], bool],
        settings: SiteSettings,
    ) -> None:
        """Take in the causes that hold.

        Args:
            is_gone: Says if another alert is seen to be over, given whether it was the last time.
        """
        # The minimum lets a delay go on when the stamps have gone back.
        self._present_since = {key: min(self._present_since.get(key, time), time) for key in causes}
        self._gone_since = {
            key: min(self._gone_since.get(key, time), time)
            for key, alert in self.lasting.items()
            if key not in causes and is_gone(alert, key in self._gone_since)
        }
        for key, cause in causes.items():
            if alert := self.lasting.get(key):
                self.lasting[key] = self._continued(alert, cause)
            elif time - self._present_since[key] >= settings.alert_delay - _SLACK:
                self._last_id += 1
                alert = Alert(self._last_id, start=time, end=None, **cause._asdict())
                self.lasting[key] = self._worst[alert.id] = alert
                self._changes.append(alert)
        for key, alert in list(self.lasting.items()):
            gone_for = time - self._gone_since.get(key, math.inf)
            came_true = alert.kind == "forecast" and ("danger", alert.name) in self.lasting
            if gone_for >= settings.clear_time - _SLACK or (came_true and key not in causes):
                self._end(key, time)

    def move(self, convert: Callable[[float, float], tuple[float, float]]) -> None:
        """Give every alert that has a place its new x and y."""
        tables: tuple[dict[Any, Alert], ...] = self.lasting, self._ended, self._worst
        for alerts in tables:
            for key, alert in alerts.items():
                if not math.isnan(alert.x):
                    x, y = convert(alert.x, alert.y)
                    alerts[key] = alert._replace(x=x, y=y)

    def at_its_worst(self, alert: Alert) -> Alert:
        """Return an alert with the place and the text of its worst moment."""
        worst = self._worst.get(alert.id, alert)
        return alert._replace(x=worst.x, y=worst.y, text=worst.text)

    def acknowledge(self, alert_id: int) -> None:
        """Mark one alert as acknowledged, or all for 0. To do so twice is no error."""
        if not 0 <= alert_id <= self._last_id:
            raise InputError(f"there is no alert with the id {alert_id}")
        for key, alert in self.lasting.items():
            if alert_id in (0, alert.id) and not alert.acknowledged:
                self.lasting[key] = alert._replace(acknowledged=True)
                self._changes.append(self.lasting[key])
        for key in [key for key in self._ended if alert_id in (0, key)]:
            self._changes.append(self._ended.pop(key)._replace(acknowledged=True))

    def listed(self) -> tuple[Alert, ...]:
        """Return those that last, the most urgent first, and then those that ended."""
        return (*sorted(self.lasting.values(), key=_urgency), *reversed(self._ended.values()))

    def take_changes(self) -> tuple[Alert, ...]:
        """Return the alerts that started, ended or were acknowledged since the last call."""
        changes, self._changes = tuple(self._changes), []
        return changes

    def _continued(self, alert: Alert, cause: Cause) -> Alert:
        if _badness(cause) >= _badness(alert):
            self._worst[alert.id] = alert._replace(**cause._asdict())
            return self._worst[alert.id]
        # A crush may move, and its alert must lead to where it is now. Its text keeps the worst.
        text = alert.text if alert.kind in ("danger", "capacity") else cause.text
        return alert._replace(x=cause.x, y=cause.y, text=text)

    def _end(self, key: Hashable, time: float) -> None:
        alert = self.at_its_worst(self.lasting.pop(key))
        alert = alert._replace(end=max(time, alert.start))
        del self._worst[alert.id]
        self._gone_since.pop(key, None)
        self._changes.append(alert)
        if not alert.acknowledged:
            self._ended[alert.id] = alert


def _badness(alert: Alert | Cause) -> float:
    return -alert.worst if alert.kind == "forecast" else alert.worst


def _urgency(alert: Alert) -> tuple[int, float]:
    return ALERT_KINDS.index(alert.kind), -_badness(alert)
