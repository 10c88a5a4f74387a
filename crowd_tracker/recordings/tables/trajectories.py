"""Tables of detections or trajectories: ``t,x,y`` CSV, latitudes and longitudes, PeTrack text."""

from __future__ import annotations

import decimal
import os
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any, TextIO

import numpy as np

from crowd_tracker.errors import InputError
from crowd_tracker.recordings.tables import places, plausibility
from crowd_tracker.recordings.tables.columns import (
    Progress,
    Table,
    TableFile,
    Values,
    Warn,
    ignore,
    open_table,
    to_si,
)
from crowd_tracker.recordings.tables.layout import FRAME, ID, METRES, Column, Schema
from crowd_tracker.recordings.tables.people import CLASS, SCORE, PeopleFilter
from crowd_tracker.recordings.tables.petrack import is_petrack
from crowd_tracker.recordings.tables.places import (
    LATITUDE,
    LONGITUDE,
    X,
    Y,
    Z,
    spellings,
)
from crowd_tracker.sensing.earth import Origin, parse_origin
from crowd_tracker.sensing.settings import SensingSettings
from crowd_tracker.tracking.frame import Frame

# As often the middle of a box in an image, so any other place in the table comes first.
_CENTRES = [Column(axis, spellings(axis, "center centre centroid c p"), METRES) for axis in "xy"]
_SIZES = [
    Column(
        name[0],
        (name, *spellings(name[0], "bb bbox box"), *spellings(name, "bb bbox box")),
        lenient=True,
    )
    for name in ("width", "height")
]
_SCHEMA = Schema(
    forms=[(X, Y), (LATITUDE, LONGITUDE), _CENTRES],
    extras=(Z, ID, CLASS, SCORE, *_SIZES),
    recognise=lambda *sample: (ID, FRAME, X, Y, Z) if is_petrack(*sample) else None,
    advice="name the columns there, or as in 'track --columns frame,id,-,x,y'. "
    "Boxes in pixels need --flight-log",
)
_BLOCK = 2**16  # rows
_ORIGIN_DIGITS = 3  # about 100 m
_RUN = 9  # frames by which the lengths are judged
_SEVERAL = 5  # rows of a frame
_CLOSEST_CM = 15  # between neighbours. Heights of 50 to 250 could also be the ground's, in metres.


@dataclass(frozen=True)
class Trajectories:
    """A recording, frame by frame.

    Attributes:
        times: ``(K,)`` increasing stamps, in seconds.
        points: For each frame, its ``(M, 2)`` positions in metres.
        ids: For each frame, the ``(M,)`` ids of those points. ``None`` if the file has none.
        origin: Where (0, 0) is on Earth, if that was given or the file has latitudes.
    """

    times: np.ndarray
    points: Sequence[np.ndarray]
    ids: Sequence[np.ndarray] | None
    origin: Origin | None = None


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
    names: str = "",
    settings: SensingSettings | None = None,
) -> Trajectories:
    """Read a table with a row for each detection. A row with no x and y is an empty frame.

    ``names`` are those of ``--columns``. The ``settings`` give the classes and scores that count,
    the limit on a frame's size and the origin for latitudes and longitudes.
    """
    settings = settings or SensingSettings()
    with open_table(Path(path), _SCHEMA, fps, names, warn) as file:
        blocks = plausibility.limited(file.blocks(progress), file.layout.clock.name, settings)
        table = file.gather(blocks)
        if not len(table.values["t"]):
            raise InputError("the file has a header and no rows")
        return _frames(table, file, settings)


def _frames(table: Table, file: TableFile, settings: SensingSettings) -> Trajectories:
    values, warn = table.values, file.warn
    centimetres = _has_heights_in_centimetres(table)
    values.pop(Z.name, None)
    times, edges = sort_into_frames(values)
    fullest = int(np.diff(edges).argmax())
    largest = slice(*edges[fullest : fullest + 2])
    plausibility.check_frame_size(largest.stop - largest.start, settings)
    origin, in_degrees = parse_origin(settings.origin), LATITUDE.name in values
    if in_degrees:
        origin = _to_ground(values, largest, origin, warn)
    x, y = values["x"], values["y"]
    x[~_people(values, largest, file, settings)] = np.nan
    sizes = np.array([_usual(values.pop(column.name, None), x) for column in _SIZES])

    def rows(frame: int) -> np.ndarray:
        # One order within a frame, so that the order of a file's rows cannot change a result.
        part = slice(edges[frame], edges[frame + 1])
        order = part.start + np.lexsort((y[part], x[part]))
        return order[~np.isnan(x[order])]

    def labels(frame: int) -> np.ndarray:
        return np.nan_to_num(values["id"][rows(frame)], nan=-1).astype(np.int64)

    def positions(frame: int) -> np.ndarray:
        order = rows(frame)
        return np.column_stack([x[order], y[order]])

    points = _PerFrame(len(times), positions)
    plausibility.check_distinct(points[fullest], warn)
    if centimetres and not plausibility.spacing(points[fullest]) < _CLOSEST_CM:
        warn("read as centimetres, going by the heights; write x/m or x/cm in the header")
        to_si(x, 100)
        to_si(y, 100)
    elif not in_degrees:
        plausibility.check_degrees(points[fullest])
        if table.layout.form[0] not in table.layout.units:
            run = slice(fullest, fullest + _RUN)
            if fullest + 1 == len(times):  # then the frames before it show the motion
                run = slice(fullest, fullest - _RUN if fullest >= _RUN else None, -1)
            plausibility.check_lengths(points[run], times[run], sizes, warn)
    if origin and np.abs(points[fullest]).max(initial=0) > places.FARTHEST:
        raise InputError(
            f"the origin is where x = y = 0, and the people are over {places.FARTHEST / 1000:g} km "
            "from there, as in UTM; for a map, give the table in latitudes and longitudes"
        )
    plausibility.check_times(times, len(x), warn)
    return Trajectories(
        times, points, _PerFrame(len(times), labels) if "id" in values else None, origin
    )


def _usual(values: np.ndarray | None, x: np.ndarray) -> float:
    """Return the median of a column over the rows of people, or 0."""
    known = np.empty(0) if values is None else values[~np.isnan(values) & ~np.isnan(x)]
    return float(np.median(known)) if len(known) else 0.0


def _to_ground(values: Values, largest: slice, origin: Origin | None, warn: Warn) -> Origin:
    """Put x and y in the place of the longitudes and latitudes, and return their origin."""
    y, x = values["y"], values["x"] = values.pop(LATITUDE.name), values.pop(LONGITUDE.name)
    if (
        len(x[largest]) >= _SEVERAL
        and np.ptp(x[largest]) == np.ptp(y[largest]) == 0
        and x[largest][0]
    ):
        raise InputError(
            "a frame's rows all have one latitude and longitude, which is too coarse or the "
            "aircraft's; give the people's places, or track their boxes with --flight-log"
        )
    filled, known = np.count_nonzero(~np.isnan(x)), places.locked(y, x)
    if unlocked := filled - len(known):
        warn(f"{unlocked} rows are left out, as their latitude and longitude are 0")
    south = np.nanargmin(y)  # unlike the first row, the same in any order of rows
    origin = origin or places.origin_at(y[south], x[south], _ORIGIN_DIGITS)
    for rows in np.array_split(known, len(known) // _BLOCK + 1):
        x[rows], y[rows] = places.to_metres(y[rows], x[rows], origin).T
    return origin


def _people(
    values: Values, largest: slice, file: TableFile, settings: SensingSettings
) -> np.ndarray:
    """Return which rows are people, and take the columns that tell out of the ``values``."""
    columns = {key.name: values.pop(key.name) for key in (CLASS, SCORE) if key.name in values}
    labels = file.labels
    classes = columns.get(CLASS.name, np.empty(0))[largest]
    if len(np.unique(classes)) == len(classes) >= _SEVERAL:  # labels that tell people apart
        del columns[CLASS.name]
        labels = []
    scored = bool(np.any(columns.get(SCORE.name, 0) > 0))
    people = PeopleFilter(labels, scored, settings, file.warn)
    keep = people.keep(columns, len(values["x"]))
    people.report()
    return keep


def sort_into_frames(values: Values) -> tuple[np.ndarray, np.ndarray]:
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
    if X in table.layout.units or not {ID, FRAME, X, Z} <= table.layout.places.keys():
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
