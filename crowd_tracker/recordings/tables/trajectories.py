"""Tables of detections or trajectories: ``t,x,y`` CSV and PeTrack text."""

from __future__ import annotations

import decimal
import os
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any, TextIO

import numpy as np

from crowd_tracker.errors import InputError
from crowd_tracker.recordings.tables.columns import (
    Progress,
    Table,
    Warn,
    ignore,
    read_columns,
    to_si,
)
from crowd_tracker.recordings.tables.layout import FRAME, ID, METRES, Column
from crowd_tracker.recordings.tables.plausibility import check_lengths, check_times, spacing
from crowd_tracker.tracking.frame import Frame


def _axis(name: str) -> Column:
    aliases = (f"pos_{name}", f"{name}_pos", f"position_{name}", f"{name}_position", f"pos{name}")
    return Column(name, aliases, METRES, needed=name != "z")


_X, _Y, _Z = map(_axis, "xyz")


@dataclass(frozen=True)
class Trajectories:
    """A recording, frame by frame.

    Attributes:
        times: ``(K,)`` increasing stamps, in seconds.
        points: For each frame, its ``(M, 2)`` positions in metres.
        ids: For each frame, the ``(M,)`` ids of those points. ``None`` if the file has none.
    """

    times: np.ndarray
    points: Sequence[np.ndarray]
    ids: Sequence[np.ndarray] | None


class _PerFrame(Sequence[np.ndarray]):
    """Makes a frame's array when asked, since millions of small arrays would dwarf their data."""

    def __init__(self, count: int, make: Callable[[int], np.ndarray]) -> None:
        self._frames, self._make = range(count), make

    def __len__(self) -> int:
        return len(self._frames)

    def __getitem__(self, index: Any) -> Any:
        chosen = self._frames[index]
        return [*map(self._make, chosen)] if isinstance(chosen, range) else self._make(chosen)


def read_trajectories(
    path: str | os.PathLike[str],
    fps: float | None = None,
    warn: Warn = ignore,
    progress: Progress = ignore,
) -> Trajectories:
    """Read a table with a row for each detection. A row with no x and y is an empty frame."""
    table = read_columns(Path(path), (_X, _Y, _Z, ID), fps, warn, progress)
    if not len(table.values["t"]):
        raise InputError(f"{path}: the file has a header and no rows")
    centimetres = _has_heights_in_centimetres(table)
    table.values.pop("z", None)
    times, edges = sort_into_frames(table.values)
    x, y, ids = table.values["x"], table.values["y"], table.values.get("id")

    def rows(frame: int) -> np.ndarray:
        # One order within a frame, so that the order of a file's rows cannot change a result.
        part = slice(edges[frame], edges[frame + 1])
        order = part.start + np.lexsort((y[part], x[part]))
        return order[~np.isnan(x[order])]

    def points(frame: int) -> np.ndarray:
        order = rows(frame)
        return np.column_stack([x[order], y[order]])

    def labels(frame: int) -> np.ndarray:
        return np.nan_to_num(table.values["id"][rows(frame)], nan=-1).astype(np.int64)

    fullest = points(int(np.diff(edges).argmax()))
    # Heights of 50 to 250 could also be the ground's, but nobody stands 15 cm from a neighbour.
    if centimetres and not spacing(fullest) < 15:
        warn(f"{path}: read as centimetres, going by the heights; write x/m or x/cm in the header")
        to_si(x, 100)
        to_si(y, 100)
    try:
        check_lengths(fullest)
    except InputError as error:
        raise InputError(f"{path}: {error}") from None
    check_times(times, len(x), lambda text: warn(f"{path}: {text}"))
    count = len(times)
    return Trajectories(
        times, _PerFrame(count, points), None if ids is None else _PerFrame(count, labels)
    )


def sort_into_frames(values: dict[str, np.ndarray]) -> tuple[np.ndarray, np.ndarray]:
    """Sort the columns by ``t``, which is taken out. Return the K stamps and their K + 1 edges."""
    times = values.pop("t")
    if np.any(times[1:] < times[:-1]):
        order = np.argsort(times, kind="stable")
        times = times[order]
        for name in values:
            values[name] = values[name][order]
    starts = np.flatnonzero(np.append(len(times) > 0, times[1:] != times[:-1]))
    return times[starts], np.append(starts, len(times))


def nanoseconds(seconds: float) -> int:
    """Return the stamp that a time's decimal digits spell, which a product of floats misses."""
    return round(decimal.Decimal(repr(float(seconds))) * 10**9)


def _has_heights_in_centimetres(table: Table) -> bool:
    """Tell an old PeTrack file, which states no unit, by the body heights in its z column."""
    if _X in table.layout.units or not {ID, FRAME, _Z} <= table.layout.places.keys():
        return False
    heights = table.values["z"]
    return bool(np.mean((heights > 50) & (heights < 250)) > 0.9)


class DetectionWriter:
    """Writes frames as a ``t,x,y`` table, with every digit, so that they read back the same."""

    def __init__(self, stream: TextIO) -> None:
        self._stream = stream
        stream.write("t,x,y\n")

    def write(self, frame: Frame) -> None:
        """Write a row for each detection, or one row with no position if there is none."""
        rows = [f"{frame.time!r},{x!r},{y!r}\n" for x, y in frame.points.tolist()]
        self._stream.writelines(rows or [f"{frame.time!r},,\n"])
