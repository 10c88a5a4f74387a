"""Read a table's columns into arrays, a block of lines at a time. The text is never kept."""

from __future__ import annotations

import array
import contextlib
import io
import itertools
import os
import re
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from crowd_tracker.errors import InputError
from crowd_tracker.recordings import formats
from crowd_tracker.recordings.tables.header import find_header, no_header
from crowd_tracker.recordings.tables.headerless import named_layout, recognised_layout
from crowd_tracker.recordings.tables.layout import FRAME, METRES, Layout, Schema
from crowd_tracker.recordings.tables.rows import RowReader
from crowd_tracker.text import open_text, plain

_HEAD_LINES = 500  # the header is among these
_SAMPLE_LINES = 3000  # a file with no header is judged by these
_BLOCK = 2**17  # characters
LONGEST_LINE = 1_000_000  # characters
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

Warn = Callable[[str], None]
Progress = Callable[[float], None]
Values = dict[str, np.ndarray]


def ignore(_: object) -> None:
    """Stand in for a ``Warn`` or a ``Progress`` that nobody listens to."""


@dataclass
class Table:
    """Columns in SI units, by name. ``t`` is in seconds; a missing value is NaN."""

    values: Values
    layout: Layout


class TableFile:
    """An open table whose layout is known. See ``open_table``.

    Attributes:
        rate: The frames a second, if the table counts frames.
        warn: Warns, with the file's name in front.
    """

    def __init__(
        self, stream: io.TextIOWrapper, schema: Schema, fps: float | None, names: str, warn: Warn
    ) -> None:
        self._stream, self._fps, self.warn = stream, fps, warn
        self._head = [plain(line) for line in itertools.islice(_lines(stream), _HEAD_LINES)]
        if name := formats.document_format("".join(self._head)[: formats.HEAD]):
            raise _other_format("is", name, schema)
        _check_length(self._head)
        self.layout = self._find_layout(schema, names)
        self.rate = _choose_clock(self.layout, fps, schema.fps, warn)
        _units_from_notes(self.layout, warn)
        self._rows = RowReader(self.layout)

    @property
    def labels(self) -> list[str]:
        """The texts met so far. A column of labels holds places in this list."""
        return self._rows.labels.texts

    def blocks(self, progress: Progress = ignore) -> Iterator[Values]:
        """Yield the columns of each block in SI units, with the clock as ``t`` or ``frame``."""
        size = os.fstat(self._stream.fileno()).st_size
        for block in _blocks(self._stream, self._head[self.layout.first_row :]):
            columns = np.ascontiguousarray(self._rows.read(block).T)
            for values, scale in zip(columns, self._rows.scales.values(), strict=True):
                to_si(values, scale)
            yield {
                key.name: values for key, values in zip(self.layout.places, columns, strict=True)
            }
            progress(os.lseek(self._stream.fileno(), 0, os.SEEK_CUR) / size if size else 0.0)
        self._rows.finish()

    def gather(self, blocks: Iterable[Values]) -> Table:
        """Join blocks into whole columns, with the times in seconds."""
        # Unlike a list of numpy blocks, these grow in place and need no second copy at the end.
        stores = {self.layout.clock.name: array.array("d")}
        stores |= {column.name: array.array("d") for column in self.layout.form}
        for block in blocks:
            for name, part in block.items():
                stores.setdefault(name, array.array("d")).frombytes(part.tobytes())
        values = {name: np.frombuffer(one) if one else np.empty(0) for name, one in stores.items()}
        if self.rate:
            values["t"] = values.pop("frame") / self.rate
        else:
            values["t"] /= self.rate_of_times(values["t"]) or 1
            if self.layout.clock not in self.layout.units:
                _refuse_day_numbers(values["t"])
        return Table(values, self.layout)

    def rate_of_times(self, times: np.ndarray) -> float | None:
        """Return ``--fps`` if the column of times counts frames after all."""
        if self._fps and (self.layout.clock in self.layout.units or np.any(times % 1)):
            self.warn("--fps is not used, as the file has times and no frame numbers")
            return None
        if self._fps:
            self.warn("the whole numbers in the time column are taken as frames, as --fps is given")
        return self._fps

    def _find_layout(self, schema: Schema, names: str) -> Layout:
        if names:
            return named_layout(self._head, schema, names)
        if layout := find_header(self._head, schema):
            return layout
        self._head += map(
            plain, itertools.islice(_lines(self._stream), _SAMPLE_LINES - _HEAD_LINES)
        )
        _check_length(self._head)
        if layout := recognised_layout(self._head, schema):
            return layout
        if name := formats.line_format("".join(self._head)[: formats.HEAD]):
            raise _other_format("looks like", name, schema)
        raise no_header(self._head, schema)


@contextlib.contextmanager
def open_table(
    path: Path, schema: Schema, fps: float | None = None, names: str = "", warn: Warn = ignore
) -> Iterator[TableFile]:
    """Open a table, whose columns may be given as ``names``. Errors in the block name the file."""
    check_fps(fps)
    if name := formats.binary_format(path):
        raise InputError(f"{path}: {_other_format('is', name, schema)}")
    with open_text(path) as stream, about(path, warn) as note:
        yield TableFile(stream, schema, fps, names, note)


@contextlib.contextmanager
def about(path: Path, warn: Warn) -> Iterator[Warn]:
    """Put a file's name before the errors in the block, and before what the result is told."""
    try:
        yield lambda text: warn(f"{path}: {text}")
    except InputError as error:
        raise InputError(f"{path}: {str(error).removeprefix(f'{path}: ')}") from None


def check_fps(fps: float | None) -> None:
    """Refuse a frame rate that is none."""
    if fps is not None and not 1e-6 <= fps <= 1e6:
        raise InputError(f"--fps must be a positive number of frames a second, not {fps:g}")


def to_si(values: np.ndarray, per_unit: float) -> None:
    """Convert in place, so that 188.91 cm gives the very number that 1.8891 m does."""
    if per_unit != 1:
        values /= per_unit
        for part in np.array_split(values, len(values) // _BLOCK + 1):
            np.copyto(part, part.round(9), where=np.abs(part) < 1e6)


def _choose_clock(
    layout: Layout, fps: float | None, usual: float | None, warn: Warn
) -> float | None:
    """Keep the column of times or that of frames. For frames, return their rate."""
    if FRAME not in layout.places or (layout.clock is not FRAME and not fps):
        layout.places.pop(FRAME, None)
        return None
    if layout.clock is not FRAME:
        del layout.places[layout.clock]
    match = _FRAME_RATE.search(layout.notes)
    stated = float((match[1] or match[2]).replace(",", ".")) if match else None
    if fps and stated and fps != stated:
        warn(f"--fps {fps:g} is used, though the file states {stated:g} frames a second")
    if not (fps or stated or usual):
        raise InputError("the file counts frames and states no frame rate; give it with --fps")
    return fps or stated or usual


def _refuse_day_numbers(times: np.ndarray) -> None:
    # A spreadsheet counts days since 1900. As seconds, such frames would be microseconds apart.
    like_days = len(times) and 30_000 < times.min() < times.max() < 70_000
    if like_days and np.diff(np.unique(times)).min() < 2e-4:
        raise InputError(
            f"the time {times[0]} looks like a spreadsheet's day number; "
            "save ISO times, or write 't [s]' in the header if these are seconds"
        )


def _units_from_notes(layout: Layout, warn: Warn) -> None:
    """Give the lengths with no unit the one of their neighbours, or the one named above them."""
    lengths = [column for column in layout.places if column.units is METRES]
    stated = [
        layout.units[column]
        for column in layout.form
        if column in lengths and column in layout.units
    ]
    if not stated:
        stated = [unit for line in layout.notes.splitlines() for unit in _units_of_positions(line)]
        if stated and METRES[stated[0]] != 1:
            warn(f"lengths are read in {stated[0]}, as the text above the data says")
    bare = [column for column in lengths if column not in layout.units]
    if len({METRES[unit] for unit in stated}) > 1 and set(bare) & set(layout.form):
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


def _other_format(verb: str, name: str, schema: Schema) -> InputError:
    if name in formats.PIXEL_FORMATS:
        cure = "'track' takes its boxes in pixels from a file, together with a --flight-log"
    elif name == formats.MOT and schema.advice:
        cure = schema.advice
    else:
        names = ",".join(column.name for column in schema.forms[0])
        cure = f"a table begins with a header such as t,{names}"
    return InputError(f"the file {verb} {name}, not a table; {cure}")


def _lines(stream: io.TextIOWrapper) -> Iterator[str]:
    """Yield the lines, up to the beginning of one that is too long."""
    while line := stream.readline(LONGEST_LINE + 1):
        yield line
        if len(line) > LONGEST_LINE:
            return


def _check_length(lines: list[str]) -> None:
    if max(map(len, lines), default=0) > LONGEST_LINE:
        raise InputError(f"a line is longer than {LONGEST_LINE:,} characters, the limit")


def _next_block(stream: io.TextIOWrapper) -> list[str]:
    text = stream.read(_BLOCK) + stream.readline(LONGEST_LINE + 1)
    lines = io.StringIO(text).readlines()
    _check_length(lines[-1:])
    return lines


def _blocks(stream: io.TextIOWrapper, first: list[str]) -> Iterator[list[str]]:
    block = first or _next_block(stream)
    while block:
        if "".join(block).count('"') % 2:  # a quoted cell may go on in the next lines
            for line in itertools.islice(_lines(stream), 1000):
                block.append(line)
                if line.count('"') % 2:
                    break
        yield block
        block = _next_block(stream)
