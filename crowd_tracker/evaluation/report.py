"""One self-contained HTML page that replays a run. The page's parts are in ``report_page``."""

from __future__ import annotations

import base64
import hashlib
import math
import os
import re
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np

from crowd_tracker.evaluation.metrics import Score
from crowd_tracker.evaluation.report_frames import HEAT_STEP, Instant
from crowd_tracker.messages.geojson import as_json, rounded
from crowd_tracker.messages.views import SensorView
from crowd_tracker.recordings.output import atomic_output
from crowd_tracker.sensing.earth import Origin
from crowd_tracker.tracking.frame import Frame
from crowd_tracker.tracking.results import Estimate
from crowd_tracker.tracking.settings import LevelSettings

MOST_FRAMES = 2400
MOST_BYTES = 4_000_000
_PAGE = Path(__file__).with_name("report_page")
_SCRIPTS = ("common.js", "heat.js", "map.js", "plots.js", "table.js", "player.js")


class Report:
    """Collects frames in bounded memory. When it is full, every second frame is let go.

    The figures at the top of the page are taken over all frames, and the frame with the highest
    density is always kept. The plot of the density shows the ``thresholds``, if they are known.
    """

    def __init__(
        self, title: str, walls: np.ndarray | None = None, thresholds: LevelSettings | None = None
    ) -> None:
        self._title, self.walls, self._thresholds = title, walls, thresholds
        self._kept: list[str] = []
        self._bytes = 0
        self._stride = 1
        self._frames = 0
        self._stamp = math.nan
        self._elapsed = self._step = 0.0
        self._peaks = {"crowds": 0.0, "people": math.nan, "density": math.nan, "left_out": 0.0}
        self._densest: tuple[int, Instant] | None = None
        self._score = Score()

    def add(
        self,
        frame: Frame | None,
        estimate: Estimate,
        truth: Sequence[Any] | None = None,
        scored: bool = True,
        origin: Origin | None = None,
        views: Sequence[SensorView] | None = None,
    ) -> None:
        """Add one instant. What is not known is ``None``. ``views`` names several sensors."""
        self._advance_clock(estimate.time)
        instant = Instant(self._elapsed, frame, estimate, truth, origin, views)
        self._note_peaks(instant)
        if truth is not None and scored:
            self._score.add(estimate.crowds, truth)
        if self._frames % self._stride == 0:
            self._keep(as_json(instant.record()))
        self._frames += 1

    def write(self, path: str | os.PathLike[str]) -> None:
        """Write the page. An earlier file at ``path`` stays whole if that fails."""
        frames, peak_time, limits = list(self._kept), None, self._thresholds
        if self._densest:
            number, instant = self._densest
            peak_time = round(instant.elapsed, 6)
            if number % self._stride:
                frames.insert(number // self._stride + 1, as_json(instant.record()))
        about = {
            "title": self._title,
            "walls": [] if self.walls is None else self.walls.reshape(-1, 4).round(2).tolist(),
            "frames": self._frames,
            "stride": self._stride,
            "duration": self._elapsed,
            "peaks": {name: rounded(value, 3) for name, value in self._peaks.items()},
            "peak_time": peak_time,
            "thresholds": limits
            and {"warning": limits.warning_density, "danger": limits.danger_density},
            "heat_step": HEAT_STEP,
            "score": {name: rounded(value, 3) for name, value in self._score.summary().items()},
        }
        data = f'{{"about":{as_json(about)},"frames":[{",".join(frames)}]}}'
        script = "\n".join(_part(name) for name in _SCRIPTS)
        parts = {
            "style": _part("page.css"),
            "script": script,
            "script_hash": base64.b64encode(hashlib.sha256(script.encode()).digest()).decode(),
            # Without a "<", no name can end the element that holds the data.
            "data": data.replace("<", "\\u003c"),
        }
        page = re.sub(r"\{\{(\w+)\}\}", lambda match: parts[match[1]], _part("page.html"))
        with atomic_output(path) as temporary:
            temporary.write_bytes(page.encode())

    def _advance_clock(self, stamp: float) -> None:
        """Keep a clock that only runs forward, since a recording's stamps may jump back."""
        if stamp > self._stamp:
            self._step = stamp - self._stamp
        self._elapsed += self._step
        self._stamp = stamp

    def _note_peaks(self, instant: Instant) -> None:
        crowds = instant.estimate.crowds
        now = {
            "crowds": len(crowds),
            "people": sum(crowd.count for crowd in crowds),
            "density": np.fmax.reduce([math.nan, *(crowd.peak_density for crowd in crowds)]),
            "left_out": instant.estimate.people_left_out,
        }
        if now["density"] > np.nan_to_num(self._peaks["density"], nan=-1.0):
            self._densest = self._frames, instant
        self._peaks = {name: float(np.fmax(now[name], self._peaks[name])) for name in now}

    def _keep(self, record: str) -> None:
        self._kept.append(record)
        self._bytes += len(self._kept[-1])
        while len(self._kept) > MOST_FRAMES or (self._bytes > MOST_BYTES and len(self._kept) > 1):
            self._kept = self._kept[::2]
            self._bytes = sum(map(len, self._kept))
            self._stride *= 2


def _part(name: str) -> str:
    return (_PAGE / name).read_text(encoding="utf-8")
