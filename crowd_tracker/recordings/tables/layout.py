"""The words for a table: its columns, their names and units, and where they lie."""

from __future__ import annotations

import csv
import functools
import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from typing import Literal

from crowd_tracker.errors import InputError

WHITESPACE = " "
SEPARATORS = ("\t", ";", ",", "|", WHITESPACE)
COMMENTS = ("#", "%", "//", "```")
_SPREADSHEET_ERROR = re.compile(r"#(?:[A-Z/0]+[!?]|N/[AV]|#{3,})\"?[,;\t]")
_LONGEST_LINE = 100_000  # characters; the csv module refuses a longer cell


def _spellings(sizes: dict[str, float]) -> dict[str, float]:
    return {name: size for names, size in sizes.items() for name in names.split()}


# How many of each unit make one SI unit. The escape is a legacy code page's micro sign.
SECONDS = _spellings(
    {
        "s sec secs second seconds utc iso iso8601 unix epoch": 1,
        "ms msec millis millisecond milliseconds": 1e3,
        "us µs μs \udcb5s usec microsecond microseconds": 1e6,
        "ns nsec nanosecond nanoseconds": 1e9,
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
DEGREES = _spellings({"deg degree degrees ° \udcb0": 1})
ANGLES = _spellings({"rad radians": 1}) | dict.fromkeys(DEGREES, 57.29577951308232)
PIXELS = _spellings({"px pixel pixels norm normalised normalized": 1})
# A column with one of these is surely meant, whether or not it can be used.
_FOREIGN_UNITS = (*PIXELS, *DEGREES, "in", "yd")

PIXELS_CURE = (
    "give metres on the ground, or track the boxes with --flight-log, --image-size and --hfov"
)
DEGREES_CURE = "name the columns lat and lon, in the header or with --columns"


@dataclass(frozen=True, eq=False)
class Column:
    """A column to look for, by its ``name`` or else by the first of its ``aliases``.

    Names match whatever their letter case and the spaces, dots and dashes between their words.
    A name that is among the aliases takes its turn there.

    Attributes:
        kind: A ``time`` may also be an ISO time, and an ``id`` any text. A ``label`` is text.
        lenient: Whether a cell that cannot be read is merely missing, as the column is a hint.
    """

    name: str
    aliases: tuple[str, ...] = ()
    units: dict[str, float] = field(default_factory=dict)
    kind: Literal["number", "time", "id", "label"] = "number"
    lenient: bool = False

    @functools.cached_property
    def _ranks(self) -> dict[str, int]:
        names = list(enumerate((self.name,) * (self.name not in self.aliases) + self.aliases))
        return {_key(name): rank for rank, name in reversed(names)}

    def match(self, cell: str) -> tuple[int, str] | None:
        """Return how far down the names a header's ``cell`` comes, and the unit that it states."""
        for name, unit, bracketed in _readings(cell):
            if name in self._ranks and (bracketed or unit in ("", *self.units, *_FOREIGN_UNITS)):
                return self._ranks[name], unit if self.units else ""
        return None

    def unit_in(self, cell: str) -> str:
        """Return the unit in a header's ``cell``, whatever name stands before it."""
        known = (*self.units, *_FOREIGN_UNITS) if self.units else ()
        return next((unit for _, unit, _ in _readings(cell) if unit in known), "")

    def unknown_unit(self, unit: str) -> InputError:
        """Return the error for a unit that this column cannot have."""
        shortest = {size: name for name, size in reversed(self.units.items())}
        fault = f"{self.name} is in {unit!r}"
        if self.units is METRES and unit in PIXELS:
            return InputError(
                f"{fault}, which is a place in an image and its pixels; {PIXELS_CURE}"
            )
        if self.units is METRES and unit in DEGREES:
            return InputError(f"{fault}; for degrees, {DEGREES_CURE}")
        known = ", ".join(reversed(shortest.values()))
        return InputError(f"{fault}, which is not one of the units {known}")


def _key(name: str) -> str:
    return re.sub(r"[ ._-]+", "", name)


@functools.lru_cache(maxsize=4096)
def _readings(cell: str) -> list[tuple[str, str, bool]]:
    """Return the ways to split a cell into a name and a unit, and whether brackets settle it."""
    cell = cell[:100].lower().strip("'` ")
    readings = [(_key(cell), "", False)]
    if match := re.fullmatch(r"(.+?)[ _]*[\[(] *(?:in )?(.*?) *[\])]", cell):
        readings.append((_key(match[1]), match[2], True))
    for match in re.finditer(r" in | */ *|,? |[_-]", cell):
        readings.append((_key(cell[: match.start()]), cell[match.end() :], False))
    return readings


TIME = Column(
    "t",
    ("time", "timestamp", "stamp", "datetime", "seconds", "date", "ts"),
    SECONDS,
    kind="time",
)
FRAME = Column(
    "frame",
    ("fr", "frames", "frame_number", "frame_no", "frame_nr", "frame_index", "frame_id")
    + ("frame_num", "frame_idx", "frame#"),
)
ID = Column(
    "id",
    ("pid", "persid", "person_id", "track_id", "ped_id", "agent_id", "crowd_id"),
    kind="id",
)

Recogniser = Callable[[list[list[float]], str, str], Sequence[Column | None] | None]


@dataclass(frozen=True)
class Schema:
    """What one kind of table holds.

    Attributes:
        forms: The sets of columns, of which the table needs one. The first whole one is read.
        extras: The columns that are read where they are there.
        clocks: The columns of time or of frames, of which it needs one too.
        recognise: Names the columns of a file with no header, if it has a known format. It is given
            the first rows, their separator and the text above them.
        advice: What to try when the columns are not found.
        fps: The frame rate if neither the user nor the table gives one.
    """

    forms: Sequence[Sequence[Column]]
    extras: Sequence[Column] = ()
    clocks: Sequence[Column] = (TIME, FRAME)
    recognise: Recogniser | None = None
    advice: str = ""
    fps: float | None = None


@dataclass
class Layout:
    """Where the columns are.

    Attributes:
        first_row: The index of the first line of data.
        places, units: Each found column's index, and its unit where the file states one.
        form: The one of the schema's forms that the table has.
        header: The cells of the header, if there is one.
        notes: The text above the data but for the header, in lower case.
        recognised: Whether the columns were told from the values alone.
    """

    first_row: int
    separator: str
    width: int
    places: dict[Column, int]
    units: dict[Column, str]
    form: Sequence[Column]
    header: list[str]
    notes: str
    recognised: bool = False

    @property
    def clock(self) -> Column:
        """The column of times, or else that of frames."""
        return next((column for column in self.places if column.name == "t"), FRAME)


def split(line: str, separator: str) -> list[str]:
    """Return the trimmed cells of one line."""
    line = line[:_LONGEST_LINE]
    if separator == WHITESPACE:
        return [cell.strip('"') for cell in re.findall(r'"[^"]*"|\S+', line)]
    cells = next(csv.reader([line], delimiter=separator, skipinitialspace=True), [])
    return [cell.strip() for cell in cells]


def is_blank(line: str) -> bool:
    """Tell whether a line holds no data: a comment, a rule, or nothing but separators."""
    text = line.lstrip(' \t"')
    if text.startswith(COMMENTS):
        return not _SPREADSHEET_ERROR.match(text)
    return not text.strip(' \t\r\n,;|"-=+:')
