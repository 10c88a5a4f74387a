"""One self-contained HTML page with a run's summary and its replay."""

from __future__ import annotations

import base64
import os
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from crowd_tracker.messages.geojson import as_json, rounded
from crowd_tracker.recordings.output import atomic_output
from crowd_tracker.result import Result
from crowd_tracker.sensing.earth import Origin
from crowd_tracker.site.plan import Plan
from crowd_tracker.site.results import SiteState
from crowd_tracker.viewer.document import report_page
from crowd_tracker.viewer.picture import Picture
from crowd_tracker.viewer.records import Record, frame_record, plan_record, thresholds_record
from crowd_tracker.viewer.totals import Key, Totals
from crowd_tracker.viewer.trends import Trends

MOST_FRAMES = 2400
MOST_BYTES = 8_000_000  # of the evenly spread frames, and as much again of the incidents' own
_FINEST_TREND, _MOST_TREND_ROWS = 0.125, 1500  # s, and about a screen's pixels


class _Moment(NamedTuple):
    time: float
    result: Result
    truth: Sequence[Any] | None
    plan: int


class Report:
    """Collects results in bounded memory. When it is full, every second frame is let go.

    The summary and the plots cover all results. The replay also keeps the densest moment, and the
    worst of each incident.

    Args:
        epoch: The date at the stamp 0, in seconds since 1970.
        local_dates: Whether dates are by a local clock, in a zone that is not stated.
        with_alerts: Whether alerts were worked out, so that none means that there was none.

    Attributes:
        walls: ``(N, 2, 2)`` lines to draw, if a simulator has any.
    """

    def __init__(
        self,
        title: str,
        epoch: float = 0.0,
        local_dates: bool = False,
        picture: Picture | None = None,
        with_alerts: bool = True,
    ) -> None:
        self.walls: np.ndarray | None = None
        self._title, self._picture, self._with_alerts = title, picture, with_alerts
        self._jumps: list[tuple[float, float]] = []
        self._clock = {"epoch": epoch, "local": local_dates, "jumps": self._jumps}
        self._totals, self._trends = Totals(), Trends(_FINEST_TREND, _MOST_TREND_ROWS)
        self._plans: list[Record] = []
        self._placed: tuple[Plan | None, Origin | None] = None, None
        self._last: _Moment | None = None
        self._step = 1.0
        self._count, self._stride = 0, 1
        self._kept: list[tuple[float, str]] = []
        self._bytes = self._incident_bytes = 0
        self._worst: dict[Key, _Moment] = {}
        self._incidents: list[tuple[float, str]] = []

    def add(self, result: Result, truth: Sequence[Any] | None = None) -> None:
        """Add the next result, with the true crowds if they are known."""
        if result.held and self._last is None:
            return  # Before the first frame, a stamp may be of another clock.
        moment = self._last = _Moment(self._time_of(result), result, truth, self._plan_of(result))
        self._trends.add(moment.time, result)
        self._worst |= dict.fromkeys(self._totals.add(moment.time, result), moment)
        for ended in self._worst.keys() - self._totals.lasting():
            self._keep_incident(self._worst.pop(ended))
        if self._count % self._stride == 0:
            self._keep(_written(moment))
        self._count += 1

    def write(
        self,
        path: str | os.PathLike[str],
        warnings: Sequence[str] = (),
        site: SiteState | None = None,
        scores: Mapping[str, float] | None = None,
    ) -> None:
        """Write the page. An earlier file at ``path`` stays whole if that fails.

        Args:
            warnings: All that the run warned of.
            site: The state that the run ended with.
            scores: The errors against a truth, by name.
        """
        last = self._last
        if last and site:
            self._totals.close(site, last.result)
        moments = [*self._worst.values(), *filter(None, [last])]
        frames = dict([*self._kept, *self._incidents, *map(_written, moments)])
        summary, trends = self._totals.record(self._with_alerts), self._trends.record()
        picture, thresholds = self._picture, last and self._with_alerts and last.result.thresholds
        fault = picture.fault(self._placed[1]) if picture else ""
        about = {
            "title": self._title,
            "clock": self._clock,
            "thresholds": thresholds_record(thresholds) if thresholds else {},
            "highest": max((row[2] or 0 for row in trends["rows"]), default=0),
            "without_alerts": not self._with_alerts,
            "stride": self._stride,
            "walls": [] if self.walls is None else self.walls.reshape(-1, 4).round(2).tolist(),
            "warnings": list(dict.fromkeys(filter(None, [*warnings, fault]))),
            "scores": {name: rounded(value, 3) for name, value in (scores or {}).items()} or None,
            "picture": picture
            and f"data:{picture.media_type};base64,{base64.b64encode(picture.data).decode()}",
        }
        head = as_json({"about": about, "summary": summary, "trends": trends, "plans": self._plans})
        data = f'{head[:-1]},"frames":[{",".join(frames[time] for time in sorted(frames))}]}}'
        with atomic_output(path) as temporary:
            temporary.write_bytes(report_page(data))

    def _time_of(self, result: Result) -> float:
        """Return the seconds since the start. Where stamps jump back, these go on by a step."""
        last, stamp = self._last, result.time
        if last is None:
            self._jumps.append((0.0, stamp))
        elif stamp > last.result.time:
            self._step = min(stamp - last.result.time, 1.0)
        else:
            self._jumps.append((round(last.time + self._step, 6), stamp))
        time, first_stamp = self._jumps[-1]
        return time + (stamp - first_stamp)

    def _plan_of(self, result: Result) -> int:
        """Return the index of the plan's record. The plan moves when the origin does."""
        plan, origin = result.site.plan or self._placed[0], result.seen.origin or self._placed[1]
        if not self._plans or plan is not self._placed[0] or origin != self._placed[1]:
            self._placed = plan, origin
            if (record := plan_record(plan, self._picture, origin)) not in self._plans[-1:]:
                self._plans.append(record)
        return len(self._plans) - 1

    def _keep(self, frame: tuple[float, str]) -> None:
        self._kept.append(frame)
        self._bytes += len(frame[1])
        while len(self._kept) > MOST_FRAMES or (self._bytes > MOST_BYTES and len(self._kept) > 1):
            self._kept = self._kept[::2]
            self._bytes = sum(len(text) for _, text in self._kept)
            self._stride *= 2

    def _keep_incident(self, moment: _Moment) -> None:
        if self._incident_bytes < MOST_BYTES:
            self._incidents.append(_written(moment))
            self._incident_bytes += len(self._incidents[-1][1])


def _written(moment: _Moment) -> tuple[float, str]:
    time, result, truth, plan = moment
    lasting = [alert for alert in result.site.alerts if alert.end is None]
    return time, as_json(frame_record(result, time, lasting, truth) | {"plan": plan})
