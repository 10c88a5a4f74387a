"""Read numbers, labels and times as people spell them."""

from __future__ import annotations

import datetime
import functools
import math
import re

from crowd_tracker.errors import InputError
from crowd_tracker.text import plain

_MISSING = {"", "nan", "na", "n/a", "#n/a", "null", "none", "-"}
# 1,234 or 1.234: a fraction in one country, and over a thousand in another.
_EITHER = re.compile(r"[-+]?[1-9]\d{0,2}[.,]\d{3}")
_GROUPED = re.compile(r"([-+]?[1-9]\d{0,2}([., '])\d{3}(?:\2\d{3})*)(?:(?!\2)([.,])(\d*))?")
_MARKUP = re.compile(r"\x1b\[[\d;]*m|</?[a-z]+>")  # a terminal's colours, and HTML
_MONTHS = ("jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec")
_TIME = re.compile(
    r"(?:(\d{4})[-/.]?(\d\d?)[-/.]?(\d\d?)[T _]+)?"
    r"(\d\d?):(\d\d)(?::(\d\d))?(?:[.,](\d+))?"
    r" *(?:Z|UTC|GMT)?(?:([-+])(\d\d):?(\d\d)?)?",
    re.IGNORECASE,
)


class Numbers:
    """Reads the numbers of one file, and notices when its commas and points are ambiguous."""

    def __init__(self) -> None:
        # The first cell and its line, by its mark and its column.
        self._sure: dict[tuple[str, int], tuple[int, str]] = {}
        self._unsure: dict[tuple[str, int], tuple[int, str]] = {}
        self._hundreds: set[int] = set()  # the columns with three digits and no mark

    def read(self, cell: str, line: int = 0, column: int = 0) -> float:
        """Return a cell's value, NaN for a missing one. Raise ``ValueError`` for anything else."""
        if cell.lower() in _MISSING:
            return math.nan
        mark = "," if "," in cell else "." if "." in cell else ""
        try:
            value = float(cell.replace(",", ".").replace("_", "?"))
        except ValueError:
            if not (match := _GROUPED.fullmatch(cell)):
                raise
            whole, group, decimal, fraction = match.groups()
            if decimal:
                self._sure.setdefault((decimal, column), (line, cell))
            return float(f"{whole.replace(group, '')}.{fraction or 0}")
        if mark and (mark, column) not in self._sure:
            found = self._unsure if _EITHER.fullmatch(cell) else self._sure
            found.setdefault((mark, column), (line, cell))
        elif not mark and 100 <= abs(value) < 1000:
            self._hundreds.add(column)
        return value

    @property
    def mark(self) -> str | None:
        """The file's decimal mark so far: empty while it has none, and ``None`` while in doubt."""
        marks = {mark for mark, _ in (*self._sure, *self._unsure)}
        if "," not in marks:
            return "".join(marks)
        return "," if marks == {","} and self._sure else None

    def check(self, separator: str) -> None:
        """Refuse a file in which a mark may just as well group the thousands."""
        marked = self._unsure | self._sure
        for (mark, column), (line, cell) in self._unsure.items():
            other = "." if mark == "," else ","
            # A spreadsheet may convert some columns and leave others as text.
            if (mark, column) in self._sure and (other, column) not in marked:
                continue
            doubt = (
                f"line {line}: {cell} could mean {cell.replace(mark, '')} or "
                f"{cell.replace(',', '.')}"
            )
            if clash := next((one for key, one in marked.items() if key[0] == other), None):
                raise InputError(
                    f"{doubt}, as line {clash[0]} has {clash[1]}; use one decimal mark"
                )
            if any(key[0] == mark for key in self._sure):
                continue
            # Semicolons are what a spreadsheet writes where the comma is the decimal mark.
            if mark == "," and separator != ";":
                raise InputError(f"{doubt}; write it without the comma")
            if mark == "." and separator != "," and column in self._hundreds:
                raise InputError(f"{doubt}; write it without the point, or with more digits")


class Labels(dict[str, float]):
    """Gives a cell its place in ``texts``, where ``Person`` is ``person`` and ``0.0`` is ``0``.

    The first text is the empty one, which stands for every missing value.
    """

    def __init__(self) -> None:
        self.texts = [""]

    def __missing__(self, cell: str) -> float:
        text = _MARKUP.sub("", plain(cell)).strip().lower()
        text = re.sub(r"^(-?\d+)[.,]0*$", r"\1", text).rstrip(".").strip("*`'\" ")
        if text in _MISSING:
            self[cell] = 0
        elif text != cell:
            self[cell] = self[text]
        else:
            self[cell] = len(self.texts)
            self.texts.append(text)
        return self[cell]


@functools.lru_cache(maxsize=4096)
def seconds(cell: str) -> float:
    """Return an ISO 8601 time as Unix seconds (UTC unless it says), or a time of day as seconds."""
    if named := re.match(r"(\d\d?)[ -]([A-Za-z]{3})[a-z]*[ -](\d{4})(.*)", cell):
        cell = f"{named[3]}-{_MONTHS.index(named[2].lower()) + 1}-{named[1]}{named[4]}"
    # Dates with points always have the day first.
    if not (match := _TIME.fullmatch(re.sub(r"^(\d\d?)\.(\d\d?)\.(\d{4})", r"\3-\2-\1", cell))):
        raise ValueError(cell)
    year, month, day, hour, minute, second, fraction, sign, zone_hours, zone_minutes = (
        match.groups()
    )
    if int(minute) > 59 or int(second or 0) > 60 or (year and int(hour) > 24):
        raise ValueError(cell)
    if second is None and fraction and not year:  # 12:34.5, a spreadsheet's minutes and seconds
        hour, minute, second = "0", hour, minute
    elif second is None and (fraction or not year):
        raise ValueError(cell)
    whole = 3600 * int(hour) + 60 * int(minute) + int(second or 0)
    if year:
        date = datetime.date(int(year), int(month), int(day))
        whole += 86400 * (date - datetime.date(1970, 1, 1)).days
    if sign:
        whole -= int(f"{sign}1") * (3600 * int(zone_hours) + 60 * int(zone_minutes or 0))
    # One division of integers rounds exactly as reading the same time in seconds does.
    scale = 10 ** len(fraction or "")
    return (whole * scale + int(fraction or 0)) / scale
