"""Work out a table's layout from its first lines: the header, the separator and the units."""

from __future__ import annotations

import csv
import re
from collections.abc import Sequence
from dataclasses import dataclass, field

from crowd_tracker.errors import InputError

WHITESPACE = " "
COMMENTS = ("#", "%", "//", "```")
_SPREADSHEET_ERROR = re.compile(r"#(?:[A-Z/0]+[!?]|N/[AV]|#{3,})\"?[,;\t]")
_SEPARATORS = ("\t", ";", ",", "|", WHITESPACE, ":")


def _spellings(sizes: dict[str, float]) -> dict[str, float]:
    return {name: size for names, size in sizes.items() for name in names.split()}


# How many of each unit make one SI unit. The escape is a legacy code page's micro sign.
SECONDS = _spellings(
    {
        "s sec secs second seconds utc iso iso8601 unix epoch": 1,
        "ms msec millis milliseconds": 1e3,
        "us µs μs \udcb5s usec microseconds": 1e6,
        "ns nsec nanoseconds": 1e9,
        "min minutes": 1 / 60,
        "h hours": 1 / 3600,
    }
)
METRES = _spellings(
    {
        "m metre metres meter meters": 1,
        "cm centimetre centimetres centimeter centimeters": 100,
        "mm millimetre millimetres millimeter millimeters": 1000,
        "km": 1e-3,
        "ft feet": 1 / 0.3048,
    }
)
SPEEDS = _spellings({"m/s mps m_s": 1, "cm/s": 100, "mm/s": 1000, "km/h kmh": 3.6})
ANGLES = _spellings({"rad radians": 1, "deg degrees ° \udcb0": 57.29577951308232})
# A column with one of these is surely meant, and cannot be used.
_FOREIGN_UNITS = ("px", "pixel", "pixels", "deg", "degrees", "in", "yd")


@dataclass(frozen=True, eq=False)
class Column:
    """A column to look for, by its ``name`` or else by the first of its ``aliases``."""

    name: str
    aliases: tuple[str, ...] = ()
    units: dict[str, float] = field(default_factory=dict)
    needed: bool = False


TIME = Column(
    "t",
    ("time", "timestamp", "time_stamp", "stamp", "datetime", "date_time", "seconds", "date"),
    SECONDS,
)
FRAME = Column(
    "frame", ("fr", "frames", "frame_number", "frame_no", "frame_nr", "frame_index", "frame_id")
)
ID = Column("id", ("pid", "persid", "person_id", "track_id", "ped_id", "agent_id", "crowd_id"))


@dataclass
class Layout:
    """Where the columns are.

    Attributes:
        first_row: The index of the first line of data.
        places, units: Each found column's index, and its unit where the file states one.
        header: The cells of the header, if there is one.
        notes: The text above the data but for the header, in lower case.
    """

    first_row: int
    separator: str
    width: int
    places: dict[Column, int]
    units: dict[Column, str]
    header: list[str]
    notes: str


def split(line: str, separator: str) -> list[str]:
    """Return the trimmed cells of one line."""
    if separator == WHITESPACE:
        return [cell.strip('"') for cell in re.findall(r'"[^"]*"|\S+', line)]
    cells = next(csv.reader([line[:10_000]], delimiter=separator, skipinitialspace=True), [])
    return [cell.strip() for cell in cells]


def is_blank(line: str) -> bool:
    """Tell whether a line holds no data: a comment, a rule, or nothing but separators."""
    text = line.lstrip(' \t"')
    if text.startswith(COMMENTS):
        return not _SPREADSHEET_ERROR.match(text)
    return not text.strip(' \t\r\n,;|"-=+:')


def find_layout(lines: Sequence[str], columns: Sequence[Column]) -> Layout:
    """Find the header among the first ``lines``, under any title and comments."""
    found = None
    for index, line in enumerate(lines):
        if header := _header(line, columns):
            found = index, *header
            if not is_blank(line):
                break
        elif found and not is_blank(line):
            break
    if found is None:
        return _without_header(lines, columns)
    index, separator, cells = found
    try:
        places, units = _places(cells, columns)
    except InputError as error:
        raise InputError(f"line {index + 1}: {error}") from None
    rows = [row for row in range(index + 1, len(lines)) if not is_blank(lines[row])]
    if rows and (stated := _units_row(split(lines[rows[0]], separator), places, rows[0] + 1)):
        units, rows = units | stated, rows[1:]
    first_row, width = rows[0] if rows else len(lines), len(cells)
    if rows and is_blank(lines[index]):
        # A header in a comment is often spaced differently, and names fewer or more columns.
        separator, width = _shape(lines[first_row], separator, width)
        vital = [at for column, at in places.items() if column.needed or column in (TIME, FRAME)]
        width = max(width, max(vital) + 1)
        places = {column: at for column, at in places.items() if at < width}
    notes = _notes([*lines[:index], *lines[index + 1 : first_row]])
    return Layout(first_row, separator, width, places, units, cells, notes)


def _notes(lines: Sequence[str]) -> str:
    return "".join(lines).lower()


def _shape(row: str, separator: str, width: int) -> tuple[str, int]:
    if separator not in (WHITESPACE, "\t") and separator in row:
        return separator, width
    for other in _SEPARATORS[:4]:
        if len(split(row, other)) == width:
            return other, width
    return WHITESPACE, len(split(row, WHITESPACE))


def _header_cells(line: str, separator: str) -> list[str]:
    line = re.sub(r"^\s*(?:#+|%+|//) *" if is_blank(line) else "^$", "", line.rstrip("\n"))
    if separator == WHITESPACE:
        line = re.sub(r"\s+(?=[\[(])", "", line)  # a unit belongs to the name before it
    return split(line, separator)


def _header(line: str, columns: Sequence[Column]) -> tuple[str, list[str]] | None:
    if not re.search("[A-Za-z]", line):
        return None
    for separator in _SEPARATORS:
        cells = _header_cells(line, separator)
        # A title such as "Positions x and y over time" has the names too, among other words.
        prose = separator == WHITESPACE and {"and", "of", "the", "over"} & set(cells)
        if len(cells) > 2 and not prose and not _lacking(cells, columns):
            return separator, cells
    return None


def _lacking(cells: list[str], columns: Sequence[Column]) -> list[str]:
    has = {column for column in columns if any(_match(cell, column) for cell in cells)}
    lacking = [column.name for column in columns if column.needed and column not in has]
    return lacking if has & {TIME, FRAME} else ["t (or frame)", *lacking]


def _match(cell: str, column: Column) -> tuple[int, str] | None:
    """Return how far down a column's names ``cell`` comes, and the unit that it states."""
    cell = cell.lower().strip("'` ")
    readings = [(cell, "")]
    if match := re.fullmatch(r"(.+?)[ _]*[\[(] *(?:in )?(.*?) *[\])]", cell):
        readings.append((match[1], match[2]))
    for match in re.finditer(r" in | */ *|,? |[_-]", cell):
        if cell[match.end() :] in (*column.units, *_FOREIGN_UNITS):
            readings.append((cell[: match.start()], cell[match.end() :]))
    names = (column.name, *column.aliases)
    for name, unit in readings:
        if (name := re.sub(r"[ .-]+", "_", name).strip("_")) in names:
            return names.index(name), unit if column.units else ""
    return None


def _places(
    cells: list[str], columns: Sequence[Column]
) -> tuple[dict[Column, int], dict[Column, str]]:
    places, units = {}, {}
    for column in columns:
        matches = [(match, at) for at, cell in enumerate(cells) if (match := _match(cell, column))]
        usable = [entry for entry in matches if entry[0][1] in ("", *column.units)]
        if matches and not usable and (column.needed or column is TIME):
            raise _unknown_unit(column, matches[0][0][1])
        if not usable:
            continue
        (rank, unit), at = min(usable)
        rivals = [other + 1 for (same, _), other in usable if same == rank]
        if len(rivals) > 1:
            raise InputError(
                f"columns {rivals[0]} and {rivals[1]} are both {column.name}; keep one"
            )
        places[column] = at
        if unit:
            units[column] = unit
    return places, units


def _unknown_unit(column: Column, unit: str) -> InputError:
    shortest = {size: name for name, size in reversed(column.units.items())}
    known = ", ".join(reversed(shortest.values()))
    return InputError(f"{column.name} is in {unit!r}, which is not one of the units {known}")


def _units_row(cells: list[str], places: dict[Column, int], line: int) -> dict[Column, str]:
    """Return the units of a row such as ``s,m,m``, or nothing if it is another kind of row."""
    stated = {
        column: unit
        for column, at in places.items()
        if column.units and at < len(cells) and (unit := cells[at].lower().strip("[]()- "))
    }
    if not any(unit in column.units for column, unit in stated.items() if column.needed):
        return {}
    for column, unit in stated.items():
        if unit not in column.units:
            raise InputError(f"line {line}: {_unknown_unit(column, unit)}")
    return stated


def _without_header(lines: Sequence[str], columns: Sequence[Column]) -> Layout:
    """Return PeTrack's layout, the only one that is known without a header, or say what lacks."""
    rows = [index for index, line in enumerate(lines) if not is_blank(line)]
    if not rows:
        raise InputError("the file is empty, but for blank lines and comments")
    cells, notes = lines[rows[0]].split(), _notes(lines[: rows[0]])
    by_name = {column.name: column for column in columns}
    # Four bare columns are as often 'frame id x y', so those need PeTrack's comments too.
    petrack = len(cells) >= (4 if "framerate" in notes else 5) and "z" in by_name
    if petrack and re.fullmatch(r"\d+ \d+( [-+.,\deE]+)+", " ".join(cells)):
        names = ("id", "frame", "x", "y", "z")[: len(cells)]
        places = {by_name[name]: at for at, name in enumerate(names)}
        return Layout(rows[0], WHITESPACE, len(cells), places, {}, [], notes)
    lacking, row = min(
        (
            (_lacking(_header_cells(lines[row], separator), columns), row)
            for row in rows[:50]
            for separator in _SEPARATORS
        ),
        key=lambda entry: len(entry[0]),
    )
    example = ",".join(["t", *(column.name for column in columns if column.needed)])
    shown = lines[row].strip()[:60]
    if not lacking or len(lacking) == len(example.split(",")):
        raise InputError(f"line {row + 1}: expected a header such as {example}, not {shown!r}")
    raise InputError(f"line {row + 1}: the header {shown!r} has no column {' or '.join(lacking)}")
