"""The output table, with a row for each crowd in each frame. A truth has its leading columns."""

from __future__ import annotations

import math
import os
from collections.abc import Callable, Iterable, Iterator
from pathlib import Path
from typing import Any, TextIO

import numpy as np

from crowd_tracker.errors import InputError
from crowd_tracker.messages.columns import stacked, table
from crowd_tracker.messages.details import COORDINATES, MEASURES, coordinates
from crowd_tracker.messages.geojson import DEGREE_DIGITS
from crowd_tracker.recordings.bags.storage import is_bag
from crowd_tracker.recordings.tables.columns import Warn, ignore, open_table
from crowd_tracker.recordings.tables.layout import ANGLES, ID, METRES, SPEEDS, Column, Schema
from crowd_tracker.recordings.tables.trajectories import sort_into_frames
from crowd_tracker.sensing.earth import Origin
from crowd_tracker.tracking.results import LEVELS, STATE_NAMES, Crowd, Estimate
from crowd_tracker.tracking.trust import GOOD, TRUST_STATES, Trust

_BOUNDED = STATE_NAMES[:6]
_TRUTH = (*STATE_NAMES, "count")
_VALUES = (*_TRUTH, "density", "existence")
_BOUNDS = tuple(f"{name}_{end}" for name in _BOUNDED for end in ("lo", "hi"))
_DETAILS = (*MEASURES, "level", *COORDINATES, "people_left_out", "outline")
_TRUST = ("fraction_in_view", "trust", "age")
_UNITS = {**dict.fromkeys("xyab", METRES), "vx": SPEEDS, "vy": SPEEDS, "yaw": ANGLES}
_NEEDED = ("x", "y", "a", "b")
_COLUMNS = [
    Column(name, (), _UNITS.get(name.partition("_")[0], {})) for name in (*_VALUES, *_BOUNDS)
]
# Somebody else's table may use these names for something else, which is then passed over.
_DETAIL_COLUMNS = [
    *(Column(name, (), SPEEDS, lenient=True) for name in ("flow_x", "flow_y", "speed")),
    *(Column(name, (), METRES, lenient=True) for name in ("peak_x", "peak_y")),
    *(Column(name, lenient=True) for name in ("peak_density", "people_left_out")),
    *(Column(name, lenient=True) for name in ("fraction_in_view", "age")),
    *(Column(name, kind="label") for name in ("level", "outline", "trust")),
]
_SCHEMA = Schema(
    [[column for column in _COLUMNS if column.name in _NEEDED]],
    [ID, *(column for column in _COLUMNS if column.name not in _NEEDED), *_DETAIL_COLUMNS],
)
_UNKNOWN_COVARIANCE = np.broadcast_to(math.nan, (7, 7))


class EstimateWriter:
    """Writes the output table. A frame with no crowd has no row."""

    def __init__(self, stream: TextIO, timing: bool = False, details: bool = False) -> None:
        self._stream, self._timing, self._details = stream, timing, details
        names = [
            "t",
            "id",
            *_VALUES,
            *_BOUNDS,
            *["step_ms"] * timing,
            *(_DETAILS + _TRUST) * details,
        ]
        stream.write(",".join(names) + "\n")

    def write(
        self,
        estimate: Estimate,
        stamp_ns: int | None = None,
        step_ms: float = 0.0,
        origin: Origin | None = None,
    ) -> None:
        """Write one frame. A ROS stamp has more digits than a float, so it can be given apart."""
        stamp = repr(float(estimate.time)) if stamp_ns is None else _seconds(stamp_ns)
        crowds = estimate.crowds
        ends = [stacked(crowds, end, len(STATE_NAMES)) for end in ("lower", "upper")]
        bounds = np.stack(ends, axis=2)[:, : len(_BOUNDED)].reshape(-1, len(_BOUNDS))
        timing = np.full((len(crowds), int(self._timing)), step_ms)
        values = np.hstack([table(crowds, *_VALUES), bounds, timing]).tolist()
        rows = [_row(stamp, crowd.id, row) for crowd, row in zip(crowds, values, strict=True)]
        if self._details:
            rows = list(map(",".join, zip(rows, _details(estimate, origin), strict=True)))
        self._stream.writelines(row + "\n" for row in rows)


class TruthWriter:
    """Writes a truth. A row with only a time says that there was no crowd then."""

    def __init__(self, stream: TextIO) -> None:
        self._stream = stream
        stream.write(",".join(["t", "id", *_TRUTH]) + "\n")

    def write(self, time: float, crowds: Iterable[Any]) -> None:
        """Write one frame's crowds, which have the columns as attributes."""
        stamp = repr(float(time))
        rows = [_row(stamp, one.id, [getattr(one, name) for name in _TRUTH]) for one in crowds]
        self._stream.writelines(row + "\n" for row in rows or [stamp + "," * (1 + len(_TRUTH))])


def _row(stamp: str, number: int, values: list[float]) -> str:
    return f"{stamp},{number},{_cells(values)}"


def _details(estimate: Estimate, origin: Origin | None) -> Iterator[str]:
    """Yield each crowd's cells of details. The outline has no comma, so it needs no quotes."""
    crowds, left_out = estimate.crowds, f"{estimate.people_left_out:.1f}"
    measures, degrees = table(crowds, *MEASURES).tolist(), coordinates(crowds, origin).tolist()
    for crowd, numbers, place in zip(crowds, measures, degrees, strict=True):
        outline = _cells(crowd.outline.ravel().tolist(), 2).replace(",", " ")
        trust = f"{crowd.fraction_in_view:.3f},{crowd.trust.state},{crowd.age:.3f}"
        located = f"{_cells(numbers)},{crowd.level},{_cells(place, DEGREE_DIGITS)}"
        yield f"{located},{left_out},{outline},{trust}"


def _cells(values: list[float], digits: int = 6) -> str:
    zero = f"{0:.{digits}f}"
    return ",".join([f"{value:.{digits}f}" for value in values]).replace("-" + zero, zero)


def _seconds(stamp_ns: int) -> str:
    whole, part = divmod(abs(stamp_ns), 10**9)
    return f"{'-' * (stamp_ns < 0)}{whole}.{f'{part:09d}'.rstrip('0') or 0}"


def read_estimates(
    path: str | os.PathLike[str],
    fps: float | None = None,
    topic: str | None = None,
    warn: Warn = ignore,
    truth: bool = False,
) -> list[Estimate]:
    """Read the crowds of a table or a bag, in order of time.

    A table needs t, x, y, a and b. Without the columns, ``yaw`` is 0, ``existence`` is 1, ids count
    from 1 in each frame, and the rest is NaN. Of a bag's topics of crowds, ``truth`` prefers the
    one named ``truth``, and otherwise the others are preferred.
    """
    if is_bag(path):
        from crowd_tracker.recordings.bags.recorded import recorded_estimates

        return recorded_estimates(Path(path), topic, truth, warn)
    with open_table(Path(path), _SCHEMA, fps, warn=warn) as file:
        values, texts = file.gather(file.blocks()).values, file.labels
    times, edges = sort_into_frames(values)
    estimates = []
    for time, start, stop in zip(times.tolist(), edges[:-1], edges[1:], strict=True):
        cells = zip(*(column[start:stop].tolist() for column in values.values()), strict=True)
        rows = [dict(zip(values, row, strict=True)) for row in cells]
        rows = sorted((row for row in rows if not math.isnan(row["x"])), key=lambda row: row["x"])
        crowds = [_crowd(row, number, texts) for number, row in enumerate(rows, 1)]
        crowds.sort(key=lambda crowd: crowd.id)
        if any(min(crowd.a, crowd.b) < 0 for crowd in crowds):
            raise InputError(f"{path}: a crowd at t = {time} has a negative side")
        left_out = np.nansum([row.get("people_left_out", 0.0) for row in rows[:1]])
        estimates.append(Estimate(time, tuple(crowds), math.nan, float(left_out)))
    return estimates


def _crowd(row: dict[str, float], number: int, texts: list[str]) -> Crowd:
    given = {name: value for name, value in row.items() if not math.isnan(value)}
    known: dict[str, Any] = {"id": number, "yaw": 0.0, "existence": 1.0} | given
    lower, upper = (
        np.array([known.get(f"{name}_{end}", math.nan) for name in STATE_NAMES])
        for end in ("lo", "hi")
    )
    level, outline, trust = (texts[int(known.get(one, 0))] for one in ("level", "outline", "trust"))
    return Crowd(
        id=int(known["id"]),
        lower=lower,
        upper=upper,
        covariance=_UNKNOWN_COVARIANCE,
        count_std=math.nan,
        level=level if level in LEVELS else LEVELS[0],
        _trace_outline=_outline_reader(outline),
        trust=Trust(trust) if trust in TRUST_STATES else GOOD,
        **{name: known[name] for name in ("fraction_in_view", "age") if name in known},
        **{name: known.get(name, math.nan) for name in (*_VALUES, *MEASURES)},
    )


def _outline_reader(text: str) -> Callable[[], np.ndarray] | None:
    try:
        corners = np.array(text.split(), float).reshape(-1, 2)
    except ValueError:
        return None
    return (lambda: corners) if len(corners) else None
