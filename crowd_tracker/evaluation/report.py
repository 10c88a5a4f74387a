"""One self-contained HTML page that replays a run. The page's parts are in ``report_page``."""

from __future__ import annotations

import base64
import dataclasses
import hashlib
import json
import math
import os
import re
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np

from crowd_tracker.evaluation.metrics import Score
from crowd_tracker.messages.markers import side_bounds
from crowd_tracker.recordings.output import atomic_output
from crowd_tracker.tracking.frame import Frame
from crowd_tracker.tracking.results import STATE_NAMES, Crowd, Estimate

MOST_FRAMES = 2400
MOST_BYTES = 4_000_000
MOST_POINTS = 1500
_MOST_CORNERS = 64
_PAGE = Path(__file__).with_name("report_page")
_SCRIPTS = ("common.js", "map.js", "plots.js", "player.js")


class Report:
    """Collects frames in bounded memory. When it is full, every second frame is let go.

    The figures at the top of the page are taken over all frames, kept or not.
    """

    def __init__(self, title: str, walls: np.ndarray | None = None) -> None:
        self._title, self.walls = title, walls
        self._kept: list[str] = []
        self._bytes = 0
        self._stride = 1
        self._frames = 0
        self._stamp = math.nan
        self._elapsed = self._step = 0.0
        self._peaks = {"crowds": 0.0, "people": math.nan, "density": math.nan}
        self._score = Score()

    def add(
        self,
        frame: Frame | None,
        estimate: Estimate,
        truth: Sequence[Any] | None = None,
        scored: bool = True,
    ) -> None:
        """Add one instant. ``frame`` and ``truth`` are ``None`` where they are not known."""
        self._advance_clock(estimate.time)
        self._note_peaks(estimate.crowds)
        if truth is not None and scored:
            self._score.add(estimate.crowds, truth)
        if self._frames % self._stride == 0:
            self._keep(
                {
                    "time": round(self._elapsed, 6),
                    "stamp": estimate.time,
                    "crowds": [_rectangle(crowd) | _doubts(crowd) for crowd in estimate.crowds],
                    "truth": None if truth is None else [_rectangle(crowd) for crowd in truth],
                    **({} if frame is None else _detections(frame)),
                }
            )
        self._frames += 1

    def write(self, path: str | os.PathLike[str]) -> None:
        """Write the page. An earlier file at ``path`` stays whole if that fails."""
        about = {
            "title": self._title,
            "walls": [] if self.walls is None else self.walls.reshape(-1, 4).round(2).tolist(),
            "frames": self._frames,
            "stride": self._stride,
            "duration": self._elapsed,
            "peaks": {name: _number(value) for name, value in self._peaks.items()},
            "score": {name: _number(value) for name, value in self._score.summary().items()},
        }
        data = f'{{"about":{_json(about)},"frames":[{",".join(self._kept)}]}}'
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

    def _note_peaks(self, crowds: Sequence[Crowd]) -> None:
        now = {
            "crowds": len(crowds),
            "people": sum(crowd.count for crowd in crowds),
            "density": max((crowd.density for crowd in crowds), default=math.nan),
        }
        self._peaks = {name: float(np.fmax(now[name], self._peaks[name])) for name in now}

    def _keep(self, record: dict[str, Any]) -> None:
        self._kept.append(_json(record))
        self._bytes += len(self._kept[-1])
        while len(self._kept) > MOST_FRAMES or (self._bytes > MOST_BYTES and len(self._kept) > 1):
            self._kept = self._kept[::2]
            self._bytes = sum(map(len, self._kept))
            self._stride *= 2


def _rectangle(crowd: Any) -> dict[str, Any]:
    names = (*STATE_NAMES, "count", "density")
    return {"id": int(crowd.id)} | {name: _number(getattr(crowd, name)) for name in names}


def _doubts(crowd: Crowd) -> dict[str, Any]:
    """Return the corners of the inner and outer bounds about the centre, and the sides seen."""
    if not np.isfinite(crowd.covariance).all():
        # A table has only the 95 % bounds.
        spread = np.nan_to_num(crowd.upper - crowd.lower, posinf=0.0) / (2 * 1.96)
        crowd = dataclasses.replace(crowd, covariance=np.diag(spread**2))
    inner, outer = (_centimetres(edges[:, 0]) for edges in side_bounds(crowd))
    seen = [int(side) for side in crowd.sides_in_view]
    return {"inner": inner, "outer": outer, "seen": seen, "existence": _number(crowd.existence)}


def _detections(frame: Frame) -> dict[str, Any]:
    """Return points in centimetres from an origin among them, which keeps UTM's digits out."""
    points = frame.points
    if len(points) > MOST_POINTS:
        # Not every n-th point, which would draw stripes from a scanner's rows.
        points = points[np.random.default_rng(0).choice(len(points), MOST_POINTS, replace=False)]
    seen = np.empty((0, 2)) if frame.footprint is None else frame.footprint
    seen = seen[:: len(seen) // (_MOST_CORNERS + 1) + 1]
    origin = np.median(points, axis=0).round() if len(points) else np.zeros(2)
    return {
        "detections": len(frame.points),
        "origin": origin.tolist(),
        "points": _centimetres(points - origin),
        "footprint": _centimetres(seen - origin),
    }


def _centimetres(points: np.ndarray) -> list[int]:
    return np.rint(np.nan_to_num(points).clip(-1e12, 1e12) * 100).astype(np.int64).ravel().tolist()


def _number(value: float) -> float | None:
    return round(float(value), 3) if math.isfinite(value) else None


def _json(value: Any) -> str:
    return json.dumps(value, separators=(",", ":"), allow_nan=False)


def _part(name: str) -> str:
    return (_PAGE / name).read_text(encoding="utf-8")
