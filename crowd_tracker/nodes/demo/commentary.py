"""What the demo prints, and the replay that it keeps."""

from __future__ import annotations

import dataclasses
import math
import os
import signal
import sys
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from crowd_tracker.evaluation.metrics import Score, iou, pair_up, true_state
from crowd_tracker.evaluation.report import Report
from crowd_tracker.nodes.demo.watcher import Instant
from crowd_tracker.tracking.settings import LevelSettings

_COLUMNS = f"{'x':>6} {'y':>6} {'a':>5} {'b':>5} {'count':>5}"
_CROWDING = f"{'peak':>5} {'level':7}"
_ERRORS = {
    "iou": "mean IoU       {:.3f}",
    "centre_rmse": "centre RMSE    {:.2f} m",
    "velocity_rmse": "velocity RMSE  {:.2f} m/s",
    "side_rmse": "side RMSE      {:.2f} m",
    "count_error": "count error    {:.1%}",
    "right_number": "right number of crowds in {:.1%} of frames",
}


class Commentary:
    """Prints a row a second for each crowd, and keeps the score and the replay."""

    def __init__(self, title: str, thresholds: LevelSettings) -> None:
        self.report: Report | None = None
        self._title, self._thresholds = title, thresholds
        self._score = Score()
        self._start = 0.0
        self._second = -1

    def add(self, instant: Instant, walls: Any) -> None:
        frame, estimate, truth, origin, views = instant
        if self.report is None:
            self.report, self._start = Report(self._title, None, self._thresholds), estimate.time
            heading = f"{'estimate (m; peak in people per m^2)':^{len(_COLUMNS + _CROWDING) + 1}}"
            say(f"\n{'':8}{heading} | {'truth (m)':^{len(_COLUMNS)}} |")
            say(f"{'t(s)':>4} id {_COLUMNS} {_CROWDING} | {_COLUMNS} |  IoU")
        self.report.walls = walls  # They may come after the first estimates.
        self.report.add(frame, estimate, truth, origin=origin, views=views)
        if truth is not None:
            self._score.add(estimate.crowds, truth)
        elapsed = estimate.time - self._start
        if (second := math.floor(elapsed + 1e-3)) != self._second:
            self._second = second
            for row in _rows(estimate.crowds, truth or ()):
                say(f"{second:4d} {row}")

    def finish(self, path: Path) -> None:
        assert self.report is not None
        summary = self._score.summary()
        if summary["frames"]:
            say(f"\nErrors over {summary['frames']} frames, lock-on included:")
            for name, layout in _ERRORS.items():
                if math.isfinite(summary[name]):
                    say("  " + layout.format(summary[name]))
        self.report.write(path)
        say(f"\nOpen the replay in a browser: {path.absolute()}")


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
