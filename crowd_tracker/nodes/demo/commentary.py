"""What the demo prints, and the replay that it keeps."""

from __future__ import annotations

import dataclasses
import math
import os
import signal
import sys
from collections import deque
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from crowd_tracker.evaluation.metrics import Score, iou, pair_up, true_state
from crowd_tracker.nodes.demo.watcher import Instant
from crowd_tracker.result import Result
from crowd_tracker.site.results import Alert, ZoneState
from crowd_tracker.summary import alert_news
from crowd_tracker.viewer.report import Report
from crowd_tracker.viewer.trends import NO_DATA, is_seen, with_current_site

_COLUMNS = f"{'x':>6} {'y':>6} {'a':>5} {'b':>5} {'count':>5}"
_CROWDING = f"{'peak':>5} {'level':7}"
_MOST_ZONES = 4  # that fit a line
_LONGEST_BACKLOG = 30  # held answers, a second apart, that late frames may still replace
_ERRORS = {
    "iou": "mean IoU       {:.3f}",
    "centre_rmse": "centre RMSE    {:.2f} m",
    "velocity_rmse": "velocity RMSE  {:.2f} m/s",
    "side_rmse": "side RMSE      {:.2f} m",
    "count_error": "count error    {:.1%}",
    "right_number": "right number of crowds in {:.1%} of frames",
}


class Commentary:
    """Prints the crowds each second, and each alert as it comes. Keeps the score and the replay.

    Args:
        by_zone: Whether to print the zones instead, for a scenario with no true rectangles.

    Attributes:
        started: Whether a frame has been tracked.
    """

    def __init__(self, report: Report, by_zone: bool) -> None:
        self.started = False
        self._report, self._by_zone = report, by_zone
        self._score = Score()
        self._start = 0.0
        self._second = -1
        self._alerts: dict[int, tuple[bool, bool]] = {}
        self._zone_names: list[str] = []
        self._held: deque[Result] = deque()
        self._frame_time = self._site_time = -math.inf

    def add(self, instant: Instant, walls: Any) -> None:
        result, truth = with_current_site(instant.result), None if self._by_zone else instant.truth
        if not (self.started or result.held):
            self.started, self._start = True, result.time
            if not self._by_zone:
                width = len(_COLUMNS + _CROWDING) + 1
                heading = f"{'estimate (m; peak in people per m^2)':^{width}}"
                say(f"\n{'':8}{heading} | {'truth (m)':^{len(_COLUMNS)}} |")
                say(f"{'t(s)':>4} id {_COLUMNS} {_CROWDING} | {_COLUMNS} |  IoU")
        self._report.walls = walls  # They may come after the first estimates.
        self._record(result, truth)
        if truth is not None:
            self._score.add(result.estimate.crowds, truth)
        if self.started:
            self._say_row(result, truth or ())
        self._say_alerts(result.site.alerts)

    def finish(self, path: Path, warnings: Sequence[str]) -> None:
        for held in self._held:
            self._report.add(held)
        summary = self._score.summary()
        if summary["frames"]:
            say(f"\nErrors over {summary['frames']} frames, lock-on included:")
            for name, layout in _ERRORS.items():
                if math.isfinite(summary[name]):
                    say("  " + layout.format(summary[name]))
        # The tracker logs each alert as a warning, and the report lists those as incidents.
        others = [text for text in warnings if not text.startswith("alert ")]
        self._report.write(path, others, scores=summary if summary["frames"] else None)
        say(f"\nOpen the replay in a browser: {path.absolute()}")

    def _record(self, result: Result, truth: Sequence[Any] | None) -> None:
        """Add to the report, but no held answer for a time whose frames were only late."""
        if result.held:
            self._held.append(result)
            if len(self._held) > _LONGEST_BACKLOG:
                self._report.add(self._held.popleft())
            return
        for held in self._held:
            if not self._frame_time < result.time <= held.time:
                self._report.add(held)
        self._held.clear()
        self._frame_time = result.time
        self._report.add(result, truth)

    def _say_row(self, result: Result, truth: Sequence[Any]) -> None:
        """Print each second once, and no figures that have been printed or are held."""
        second, site = math.floor(result.time - self._start + 1e-3), result.site
        # The zones come on a topic of their own, which may be ahead of the frames or behind them.
        repeated = site.time == self._site_time or abs(site.time - result.time) > NO_DATA
        repeated &= self._by_zone
        if second == self._second or (repeated and is_seen(result)):
            return
        self._second, self._site_time = second, site.time
        if not is_seen(result):
            say(f"{second:4d}   no new picture; the last is {result.age:.1f} s old")
        elif self._by_zone:
            self._say_zones(second, site.zones[:_MOST_ZONES])
        else:
            for row in _rows(result.estimate.crowds, truth):
                say(f"{second:4d} {row}")

    def _say_zones(self, second: int, zones: Sequence[ZoneState]) -> None:
        if (names := [zone.name for zone in zones]) != self._zone_names:
            self._zone_names = names
            say("\n" + " | ".join(["    ", *(f"{name:20.20}" for name in names)]))
            say(" | ".join(["t(s)", *[f"people {_CROWDING}"] * len(names)]))
        cells = [f"{one.count:6.0f} {one.peak_density:5.1f} {one.level:7}" for one in zones]
        if cells:
            say(" | ".join([f"{second:4d}", *cells]).replace("nan", "  -"))

    def _say_alerts(self, alerts: Sequence[Alert]) -> None:
        for alert in alerts:
            if self._alerts.get(alert.id) != (state := (alert.end is None, alert.acknowledged)):
                self._alerts[alert.id] = state
                say(f"     {alert.kind.upper()} {alert_news(alert)}")


def _rows(crowds: Sequence[Any], truth: Sequence[Any]) -> list[str]:
    pairs = pair_up(crowds, truth)
    pairs += [(crowd, None) for crowd in crowds if all(crowd is not one for one, _ in pairs)]
    pairs += [(None, true) for true in truth if all(true is not one for _, one in pairs)]
    rows = [
        f"{crowd.id if crowd else '':>2} {_cells(crowd)} {_crowding(crowd)} | "
        + f"{_cells(_aligned(true, crowd))} | "
        + (f"{iou(crowd, true):.2f}" if crowd and true else "")
        for crowd, true in pairs
    ]
    return rows or ["   no crowd"]


def _aligned(true: Any, crowd: Any) -> Any:
    """Return the truth with its sides named as the estimate names them."""
    if true is None or crowd is None:
        return true
    *_, a, b = true_state(crowd, true)
    return dataclasses.replace(true, a=a, b=b)


def _cells(crowd: Any) -> str:
    if crowd is None:
        return f"{'-':^{len(_COLUMNS)}}"
    return f"{crowd.x:6.1f} {crowd.y:6.1f} {crowd.a:5.1f} {crowd.b:5.1f} {crowd.count:5.0f}"


def _crowding(crowd: Any) -> str:
    if crowd is None or math.isnan(crowd.peak_density):
        return " " * len(_CROWDING)
    return f"{crowd.peak_density:5.1f} {crowd.level:7}"


def say(text: str) -> None:
    """Print a line at once."""
    try:
        print(text, flush=True)
    except OSError:
        # The terminal or the pipe has gone. End as for Ctrl-C, and still write the replay.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        signal.raise_signal(signal.SIGINT)
