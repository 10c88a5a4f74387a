"""Turn a table's lines into numbers, a block at a time.

numpy parses a regular block at once. Any other block is read cell by cell, which understands more
and can name the line of a fault.
"""

from __future__ import annotations

import csv
import itertools
import math
import re
import zlib
from collections.abc import Iterator

import numpy as np

from crowd_tracker.errors import InputError
from crowd_tracker.recordings.tables import layout as layouts
from crowd_tracker.recordings.tables.cells import Labels, Numbers, seconds
from crowd_tracker.recordings.tables.layout import WHITESPACE, Column, Layout
from crowd_tracker.text import plain
from crowd_tracker.tracking.frame import LARGEST_COORDINATE

_LATEST_TIME = 1e11  # s; the year 5138. A later stamp is surely in a smaller unit.
_SUMMARIES = ("total", "totals", "sum", "mean", "average")


class RowReader:
    """Reads the blocks of one file in turn.

    Attributes:
        scales: How many of each column's unit make one SI unit.
        labels: The texts in the columns of labels, which the rows hold as numbers.
    """

    def __init__(self, layout: Layout) -> None:
        self._layout = layout
        self._line = layout.first_row  # the lines before the next block
        self._numbers = Numbers()
        self._clock = layout.clock
        self.labels = Labels()
        self.scales = {
            column: column.units.get(layout.units.get(column, ""), 1) for column in layout.places
        }
        self._limits = {
            column: scale * (LARGEST_COORDINATE if column in layout.form else _LATEST_TIME)
            for column, scale in self.scales.items()
            if column in layout.form or column is self._clock
        }
        self._least_width = 1 + max(layout.places[column] for column in self._limits)
        self._needed = [at for at, column in enumerate(layout.places) if column in layout.form]

    def read(self, block: list[str]) -> np.ndarray:
        """Return the next lines' rows, with the layout's columns in the file's own units."""
        # The first block is always read cell by cell, to learn the decimal mark.
        rows = self._at_once(block) if self._line > self._layout.first_row else None
        if rows is None:
            parsed = [self._row(cells, line) for cells, line in self._cells(block)]
            rows = np.array(parsed, float).reshape(-1, len(self.scales))
        self._line += len(block)
        return rows

    def finish(self) -> None:
        """Refuse the file if its decimal mark is still in doubt."""
        self._numbers.check(self._layout.separator)

    def _at_once(self, block: list[str]) -> np.ndarray | None:
        """Return the rows of a regular block, or ``None`` if anything in it needs a closer look."""
        layout, text, mark = self._layout, "".join(block), self._numbers.mark
        if layout.separator == WHITESPACE:
            widths = set(map(len, map(str.split, block)))
        else:
            widths = {n + 1 for n in set(map(str.count, block, itertools.repeat(layout.separator)))}
        points = mark == "." or (mark == "" and layout.separator == ",")
        odd = ('"', *layouts.COMMENTS, *("" if points else "."))
        if mark is None or widths != {layout.width} or any(sign in text for sign in odd):
            return None
        if mark == "," and layout.separator != ",":
            block = text.replace(",", ".").split("\n")
        labels = [at for column, at in layout.places.items() if column.kind == "label"]
        try:
            rows = np.loadtxt(
                block,
                delimiter=None if layout.separator == WHITESPACE else layout.separator,
                usecols=list(layout.places.values()),
                converters=dict.fromkeys(labels, self.labels.__getitem__) or None,
                encoding=None,  # or numpy before 2.0 gives the converters bytes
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
        places = [at for column, at in self._layout.places.items() if not column.lenient]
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
        if column.kind == "label":
            return self.labels[cell]
        try:
            if column.kind == "time" and ":" in cell and self.scales[column] == 1:
                return seconds(cell)
            value = self._numbers.read(cell, line, self._layout.places[column])
        except ValueError:
            if column.kind == "id" and cell.lower() not in _SUMMARIES:
                return float(zlib.crc32(cell.encode(errors="replace")))
            if column.lenient:
                return math.nan
            raise InputError(f"line {line}: {_unreadable(column, cell[:40])}") from None
        if column is self._clock and math.isnan(value):
            raise InputError(f"line {line}: {column.name} has no value")
        if abs(value) > self._limits.get(column, 1e300):
            if column.lenient:
                return math.nan
            hint = "; name its unit in the header, as in 't [ms]' or 't [ns]'"
            hint = hint if column.kind == "time" and math.isfinite(value) else ""
            raise InputError(f"line {line}: {column.name} is {cell[:40]}, which is too large{hint}")
        return value


def _unreadable(column: Column, cell: str) -> str:
    if column.kind != "time":
        return f"{column.name} is {cell!r}, not a number"
    if re.match(r"\d\d?/\d\d?/\d", cell):
        return f"{cell} could have the day or the month first; write it as 2024-05-01T12:00:00"
    return f"{column.name} is {cell!r}, not seconds or an ISO time (2024-05-01T12:00:00.5)"


def _quoted_cells(lines: Iterator[str], separator: str, number: int) -> list[str]:
    trimmed = (re.sub(f'" +(?=[{separator}]|$)', '"', line) for line in lines)
    try:
        return next(csv.reader(trimmed, delimiter=separator, skipinitialspace=True, strict=True))
    except csv.Error:
        raise InputError(f"line {number}: a quote is not closed where its cell ends") from None
