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
_TIME = re.compile(
    r"(?:(\d{4})[-/.]?(\d\d?)[-/.]?(\d\d?)[T _]+)?"
    r"(\d\d?):(\d\d)(?::(\d\d))?(?:[.,](\d+))?"
    r" *(?:Z|UTC|GMT)?(?:([-+])(\d\d):?(\d\d)?)?",
    re.IGNORECASE,
)


class Numbers:
    """Reads the numbers of one file, and notices when its commas and points are ambiguous."""

    def __init__(self) -> None:
        self._sure: dict[str, tuple[int, str]] = {}
        self._unsure: dict[str, tuple[int, str]] = {}

    def read(self, cell: str, line: int) -> float:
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
                self._sure.setdefault(decimal, (line, cell))
            return float(f"{whole.replace(group, '')}.{fraction or 0}")
        if mark and not (mark in self._sure and mark in self._unsure):
            found = self._unsure if _EITHER.fullmatch(cell) else self._sure
            found.setdefault(mark, (line, cell))
        return value

    @property
    def mark(self) -> str:
        """The file's decimal mark so far, or nothing while that is in doubt."""
        if "," not in self._sure and "," not in self._unsure:
            return "."
        return "," if set(self._sure) == {","} and "." not in self._unsure else ""

    def check(self, separator: str) -> None:
        """Refuse a file in which a mark may just as well group the thousands."""
        for mark, other in (",.", ".,"):
            if mark not in self._unsure:
                continue
            line, cell = self._unsure[mark]
            doubt = (
                f"line {line}: {cell} could mean {cell.replace(mark, '')} or "
                f"{cell.replace(',', '.')}"
            )
            if clash := self._sure.get(other) or self._unsure.get(other):
                raise InputError(
                    f"{doubt}, as line {clash[0]} has {clash[1]}; use one decimal mark"
                )
            # Semicolons are what a spreadsheet writes where the comma is the decimal mark.
            if mark == "," and mark not in self._sure and separator != ";":
                raise InputError(f"{doubt}; write it without the comma")


class Labels(dict[str, float]):
    """Gives a cell its place in ``texts``, where ``Person`` is ``person`` and ``0.0`` is ``0``.

    The first text is the empty one, which stands for every missing value.
    """

    def __init__(self) -> None:
        self.texts = [""]

    def __missing__(self, cell: str) -> float:
        text = re.sub(r"^(-?\d+)[.,]0*$", r"\1", plain(cell).strip().lower())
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
