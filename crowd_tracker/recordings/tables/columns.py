"""Read a table's columns into arrays, a block of lines at a time.

numpy parses a regular block at once. Any other block is read cell by cell, which understands more
and can name the line of a fault. Only the arrays are kept, never the text.
"""

from __future__ import annotations

import array
import csv
import io
import itertools
import math
import os
import re
import zlib
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from crowd_tracker.errors import InputError
from crowd_tracker.recordings.tables import layout as layouts
from crowd_tracker.recordings.tables.cells import Numbers, seconds
from crowd_tracker.recordings.tables.layout import (
    FRAME,
    ID,
    METRES,
    TIME,
    WHITESPACE,
    Column,
    Layout,
)
from crowd_tracker.text import open_text, plain
from crowd_tracker.tracking.frame import LARGEST_COORDINATE

_HEAD_LINES = 500  # the header is among these
_BLOCK = 2**17  # characters
_LATEST_TIME = 1e11  # s; the year 5138. A later stamp is surely in a smaller unit.
_FRAME_RATE = re.compile(
    r"(?:frame[ _-]?rate|\bfps)[^\w\n]*(?:fps|hz)?[^\w\n]*(\d+(?:[.,]\d+)?)"
    r"|(\d+(?:[.,]\d+)?) *fps\b"
)
# A unit that a last number follows is that number's, as in "GSD [cm]: 2.5".
_LENGTH_UNIT = re.compile(
    rf"(?:\bin |\bunits?\W+|\bx/|[\[(])({'|'.join(METRES)})\b(?!/|\W*[\d.,]+\W*$)"
)
_POSITIONS = re.compile(
    r"\b(unit|coord|position|location|lengths|distances|values|all\b|data|traj|track|detection)"
)
_SUMMARIES = ("total", "totals", "sum", "mean", "average")

Warn = Callable[[str], None]
Progress = Callable[[float], None]


def ignore(_: object) -> None:
    """Stand in for a ``Warn`` or a ``Progress`` that nobody listens to."""


@dataclass
class Table:
    """Columns in SI units, by name. ``t`` is in seconds; a missing value is NaN."""

    values: dict[str, np.ndarray]
    layout: Layout


def read_columns(
    path: Path,
    columns: Sequence[Column],
    fps: float | None = None,
    warn: Warn = ignore,
    progress: Progress = ignore,
) -> Table:
    """Read the time and ``columns``. A row has all the needed ones, or none of them."""
    if fps is not None and not 1e-6 <= fps <= 1e6:
        raise InputError(f"--fps must be a positive number of frames a second, not {fps:g}")

    def note(text: str) -> None:
        warn(f"{path}: {text}")

    with open_text(path) as stream:
        try:
            head = [plain(line) for line in itertools.islice(stream, _HEAD_LINES)]
            layout = layouts.find_layout(head, [TIME, FRAME, *columns])
            rate = _choose_clock(layout, fps, note)
            _units_from_notes(layout, note)
            reader = _Reader(layout)
            size = os.fstat(stream.fileno()).st_size
            for block in _blocks(stream, head[layout.first_row :]):
                reader.add(block)
                progress(os.lseek(stream.fileno(), 0, os.SEEK_CUR) / size if size else 0.0)
            values = reader.finish()
            _times_in_seconds(values, rate, fps, TIME in layout.units, note)
        except InputError as error:
            raise InputError(f"{path}: {error}") from None
    return Table(values, layout)


def to_si(values: np.ndarray, per_unit: float) -> None:
    """Convert in place, so that 188.91 cm gives the very number that 1.8891 m does."""
    if per_unit != 1:
        values /= per_unit
        for part in np.array_split(values, len(values) // _BLOCK + 1):
            np.copyto(part, part.round(9), where=np.abs(part) < 1e6)


def _choose_clock(layout: Layout, fps: float | None, warn: Warn) -> float | None:
    """Keep the column of times or that of frames. For frames, return their rate."""
    if FRAME not in layout.places or (TIME in layout.places and not fps):
        layout.places.pop(FRAME, None)
        return None
    layout.places.pop(TIME, None)
    match = _FRAME_RATE.search(layout.notes)
    stated = float((match[1] or match[2]).replace(",", ".")) if match else None
    if fps and stated and fps != stated:
        warn(f"--fps {fps:g} is used, though the file states {stated:g} frames a second")
    if not (fps or stated):
        raise InputError("the file counts frames and states no frame rate; give it with --fps")
    return fps or stated


def _times_in_seconds(
    values: dict[str, np.ndarray], rate: float | None, fps: float | None, has_unit: bool, warn: Warn
) -> None:
    if rate:
        values["t"] = values.pop("frame") / rate
        return
    times = values["t"]
    if fps and (has_unit or np.any(times % 1)):
        warn("--fps is not used, as the file has times and no frame numbers")
    elif fps:
        warn("the whole numbers in the time column are taken as frames, as --fps is given")
        times /= fps
    # A spreadsheet counts days since 1900. As seconds, such frames would be microseconds apart.
    like_days = len(times) and 30_000 < times.min() < times.max() < 70_000
    if like_days and not has_unit and np.diff(np.unique(times)).min() < 2e-4:
        raise InputError(
            f"the time {times[0]} looks like a spreadsheet's day number; "
            "save ISO times, or write 't [s]' in the header if these are seconds"
        )


def _units_from_notes(layout: Layout, warn: Warn) -> None:
    """Give the lengths with no unit the one of their neighbours, or the one named above them."""
    lengths = [column for column in layout.places if column.units is METRES]
    stated = [
        layout.units[column] for column in lengths if column.needed and column in layout.units
    ]
    if not stated:
        stated = [unit for line in layout.notes.splitlines() for unit in _units_of_positions(line)]
        if stated and METRES[stated[0]] != 1:
            warn(f"lengths are read in {stated[0]}, as the text above the data says")
    bare = [column for column in lengths if column not in layout.units]
    if len({METRES[unit] for unit in stated}) > 1 and any(column.needed for column in bare):
        named = " and ".join(sorted(set(stated)))
        raise InputError(f"the lines above the data name {named}; put the unit in the header: x/m")
    if stated:
        layout.units.update(dict.fromkeys(bare, stated[0]))


def _units_of_positions(line: str) -> list[str]:
    """Return the units that a line of text gives to the positions, and not to anything else."""
    rest = _LENGTH_UNIT.sub("", line)
    other = re.search(r"\bz\b|height|altitude|accura|error|noise|resolution|precision", line)
    meant = (_POSITIONS.search(line) and not other) or not re.search(r"\w", rest)
    return _LENGTH_UNIT.findall(line) if meant or re.search(r"\bx\b", line) else []


def _blocks(stream: io.TextIOWrapper, first: list[str]) -> Iterator[list[str]]:
    block = first or stream.readlines(_BLOCK)
    while block:
        if "".join(block).count('"') % 2:  # a quoted cell may go on in the next lines
            for line in itertools.islice(stream, 1000):
                block.append(line)
                if line.count('"') % 2:
                    break
        yield block
        block = stream.readlines(_BLOCK)


class _Reader:
    def __init__(self, layout: Layout) -> None:
        self._layout = layout
        self._line = layout.first_row  # the lines before the next block
        self._numbers = Numbers()
        self._clock = TIME if TIME in layout.places else FRAME
        self._scales = {
            column: column.units.get(layout.units.get(column, ""), 1) for column in layout.places
        }
        self._limits = {
            column: scale * (LARGEST_COORDINATE if column.needed else _LATEST_TIME)
            for column, scale in self._scales.items()
            if column.needed or column is self._clock
        }
        self._least_width = 1 + max(layout.places[column] for column in self._limits)
        self._needed = [at for at, column in enumerate(layout.places) if column.needed]
        # Unlike a list of numpy blocks, these grow in place and need no second copy at the end.
        self._store = [array.array("d") for _ in layout.places]

    def add(self, block: list[str]) -> None:
        # The first block is always read cell by cell, to learn the decimal mark.
        rows = self._at_once(block) if self._line > self._layout.first_row else None
        if rows is None:
            parsed = [self._row(cells, line) for cells, line in self._cells(block)]
            rows = np.array(parsed).reshape(-1, len(self._store))
        for store, values in zip(self._store, rows.T, strict=True):
            store.frombytes(values.tobytes())
        self._line += len(block)

    def finish(self) -> dict[str, np.ndarray]:
        self._numbers.check(self._layout.separator)
        values = {}
        for (column, scale), store in zip(self._scales.items(), self._store, strict=True):
            values[column.name] = np.frombuffer(store) if store else np.empty(0)
            to_si(values[column.name], scale)
        return values

    def _at_once(self, block: list[str]) -> np.ndarray | None:
        """Return the rows of a regular block, or ``None`` if anything in it needs a closer look."""
        layout, text, mark = self._layout, "".join(block), self._numbers.mark
        if layout.separator == WHITESPACE:
            widths = set(map(len, map(str.split, block)))
        else:
            widths = {n + 1 for n in set(map(str.count, block, itertools.repeat(layout.separator)))}
        odd = ('"', *layouts.COMMENTS, *("." if mark == "," else ""))
        if not mark or widths != {layout.width} or any(sign in text for sign in odd):
            return None
        if mark == "," and layout.separator != ",":
            block = text.replace(",", ".").split("\n")
        try:
            rows = np.loadtxt(
                block,
                delimiter=None if layout.separator == WHITESPACE else layout.separator,
                usecols=list(layout.places.values()),
                comments=None,
                ndmin=2,
            )
        except ValueError:
            return None
        limits = [self._limits.get(column, np.finfo(float).max) for column in layout.places]
        return rows if np.all(np.abs(rows) <= limits) else None

    def _cells(self, block: list[str]) -> Iterator[tuple[list[str], int]]:
        """Yield the cells of each row of data, with the number of its line."""
        separator, header = self._layout.separator, self._layout.header
        lines = (plain(line) for line in block)
        numbered = enumerate(lines, self._line + 1)
        for number, line in numbered:
            if layouts.is_blank(line):
                continue
            if '"' not in line:
                cells = line.split(None if separator == WHITESPACE else separator)
            elif separator == WHITESPACE:
                cells = layouts.split(line, separator)
            else:
                rest = itertools.chain([line], (later for _, later in numbered))
                cells = _quoted_cells(rest, separator, number)
            cells = [cell.strip() for cell in cells]
            # Files that were joined repeat the header.
            if cells != header and not self._is_remark(cells):
                yield cells, number

    def _is_remark(self, cells: list[str]) -> bool:
        """Tell whether a row has something only in the columns that are not read."""
        places = self._layout.places.values()
        return max(places) < len(cells) and all(cells[at] in ("", "-") for at in places)

    def _row(self, cells: list[str], line: int) -> list[float]:
        layout = self._layout
        if len(cells) != layout.width:
            self._check_width(cells, line)
            cells += [""] * layout.width
        row = [self._value(column, cells[at], line) for column, at in layout.places.items()]
        missing = [at for at in self._needed if math.isnan(row[at])]
        if 0 < len(missing) < len(self._needed):
            raise InputError(f"line {line}: {list(layout.places)[missing[0]].name} has no value")
        return row

    def _check_width(self, cells: list[str], line: int) -> None:
        layout = self._layout
        # Between spaces, nothing tells which cell is the missing one.
        least = layout.width if layout.separator == WHITESPACE else self._least_width
        if len(cells) >= least and not any(cells[layout.width :]):
            return
        commas = layout.separator == "," and len(cells) > layout.width
        hint = "; if they are decimal commas, separate the columns with ';'" if commas else ""
        shown = layout.separator.join(cells)[:60]
        raise InputError(
            f"line {line}: expected {layout.width} columns, found {len(cells)} in {shown!r}{hint}"
        )

    def _value(self, column: Column, cell: str, line: int) -> float:
        try:
            if column is TIME and ":" in cell and self._scales[TIME] == 1:
                return seconds(cell)
            value = self._numbers.read(cell, line)
        except ValueError:
            if column is ID and cell.lower() not in _SUMMARIES:
                return float(zlib.crc32(cell.encode(errors="replace")))
            if column is TIME and re.match(r"\d\d?/\d\d?/\d", cell):
                doubt = "could have the day or the month first; write it as 2024-05-01T12:00:00"
                raise InputError(f"line {line}: {cell[:40]} {doubt}") from None
            if column.name == "z":  # only ever a hint at the unit
                return math.nan
            kind = (
                "seconds or an ISO time (2024-05-01T12:00:00.5)" if column is TIME else "a number"
            )
            raise InputError(f"line {line}: {column.name} is {cell[:40]!r}, not {kind}") from None
        if column is self._clock and math.isnan(value):
            raise InputError(f"line {line}: {column.name} has no value")
        if abs(value) > self._limits.get(column, 1e300):
            hint = "; name its unit in the header, as in 't [ms]' or 't [ns]'"
            hint = hint if column is TIME and math.isfinite(value) else ""
            raise InputError(f"line {line}: {column.name} is {cell[:40]}, which is too large{hint}")
        return value


def _quoted_cells(lines: Iterator[str], separator: str, number: int) -> list[str]:
    trimmed = (re.sub(f'" +(?=[{separator}]|$)', '"', line) for line in lines)
    try:
        return next(csv.reader(trimmed, delimiter=separator, skipinitialspace=True, strict=True))
    except csv.Error:
        raise InputError(f"line {number}: a quote is not closed where its cell ends") from None
