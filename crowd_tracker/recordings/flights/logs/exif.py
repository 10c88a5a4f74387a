"""A table of photos, as ``exiftool -csv`` writes it, with or without ``-n`` and ``-G``."""

from __future__ import annotations

import math
import re
from collections.abc import Callable
from pathlib import Path, PureWindowsPath

import numpy as np

from crowd_tracker.errors import InputError
from crowd_tracker.recordings.flights.logs import table
from crowd_tracker.recordings.flights.logs.record import Record
from crowd_tracker.recordings.flights.zoom import without_digital_zoom
from crowd_tracker.recordings.tables.cells import seconds
from crowd_tracker.recordings.tables.columns import Warn
from crowd_tracker.recordings.tables.layout import Column, Schema

MEGABYTES = 100  # With all their tags, 30,000 photos have that.
SIGNATURE = re.compile(
    r"(?is)gimbalpitchdegree\b|\A(?=.*source.?file)(?=.*gps.?latitude).*(time.?original|createdate)"
)
_GROUPS = ("composite:", "exif:", "exififd:", "gps:", "xmp:", "xmp-drone-dji:", "file:", "system:")
_NUMBER = r"\d+(?:[.,]\d*)?(?:e[-+]?\d+)?"
_DEGREES = re.compile(
    rf"([-+]?)({_NUMBER})(?: *(?:deg|\W)(?: *({_NUMBER}) *'(?: *({_NUMBER}))?)?)?[ \"]*([nsew]?)"
)
_MEASURE = re.compile(rf"([-+]?{_NUMBER}) *(?:mm|m)?( above sea level| below sea level)?")


def _tag(name: str, tags: str) -> Column:
    spellings = (group + tag for tag in tags.lower().split() for group in ("", *_GROUPS))
    return Column(name, (*spellings, name), kind="label")


_MEASURES = (
    _tag("height", "RelativeAltitude AboveGroundAltitude"),
    _tag("above_sea", "GPSAltitude"),
    _tag("gimbal_yaw", "GimbalYawDegree"),
    _tag("gimbal_pitch", "GimbalPitchDegree"),
    _tag("gimbal_roll", "GimbalRollDegree"),
    _tag("heading", "FlightYawDegree"),
    _tag("flight_pitch", "FlightPitchDegree"),
    _tag("flight_roll", "FlightRollDegree"),
    _tag("focal_length", "FocalLengthIn35mmFormat"),
    _tag("zoom", "DigitalZoomRatio"),
)
_PHOTO = _tag("photo", "SourceFile FileName")
_SCHEMA = Schema(
    forms=[(_PHOTO, _tag("lat", "GPSLatitude"), _tag("lon", "GPSLongitude"))],
    extras=(*_MEASURES, _tag("lat_side", "GPSLatitudeRef"), _tag("lon_side", "GPSLongitudeRef")),
    clocks=[_tag("t", "SubSecDateTimeOriginal DateTimeOriginal CreateDate")],
    advice="list the photos with: exiftool -csv -n FOLDER > photos.csv",
)


def read(path: Path, warn: Warn) -> Record:
    """Read the rows that have a time and a place. The others are of files that are no photos."""
    columns, _, texts = table.read_columns(path, _SCHEMA, warn)
    cells = {name: [texts[int(at)] for at in column] for name, column in columns.items()}
    rows = _rows_by_photo(cells)
    cells = {name: [column[at] for at in rows.values()] for name, column in cells.items()}

    def numbers(name: str, parse: Callable[[str], float]) -> np.ndarray:
        found = []
        for photo, cell in zip(cells["photo"], cells[name], strict=True):
            try:
                found.append(parse(cell) if cell else math.nan)
            except ValueError:
                raise InputError(f"{photo}: the {name} {cell[:40]!r} cannot be read") from None
        return np.array(found)

    values = {
        tag.name.removeprefix("flight_"): numbers(tag.name, _measure)
        for tag in _MEASURES
        if tag.name in cells
    }
    for name in ("lat", "lon"):
        values[name] = numbers(name, _degrees)
        negative = [side[:1] in ("s", "w") for side in cells.get(f"{name}_side", ())]
        values[name][negative] = -np.abs(values[name][negative])
    cells["date"] = cells["t"]
    values["t"] = _spread(numbers("date", _date))
    without_digital_zoom(values)
    zoned = all(re.search(r"(z|[-+]\d\d:?\d\d)$", cell) for cell in cells["t"])
    return Record(values, values["t"].min(), local_dates=not zoned, photos=tuple(rows))


def _rows_by_photo(cells: dict[str, list[str]]) -> dict[str, int]:
    """Return each photo's row, in the order of their names. A raw file beside one is the same."""
    rows: dict[str, int] = {}
    for at, (photo, time) in enumerate(zip(cells["photo"], cells["t"], strict=True)):
        if time and cells["lat"][at]:
            first = rows.setdefault(PureWindowsPath(photo).stem, at)
            if cells["t"][first] != time:
                raise InputError(
                    f"{cells['photo'][first]} and {photo} have one name, so their boxes cannot be "
                    "told apart; list one folder"
                )
    if not rows:
        raise InputError("no photo has a time and a place")
    return dict(sorted(rows.items()))


def _measure(cell: str) -> float:
    if cell == "undef":
        return math.nan
    if not (match := _MEASURE.fullmatch(cell)):
        raise ValueError(cell)
    value = float(match[1].replace(",", "."))
    return -abs(value) if "below" in (match[2] or "") else value


def _degrees(cell: str) -> float:
    """Read ``-3.5004`` or ``3 deg 30' 1.40" W``."""
    if not (match := _DEGREES.fullmatch(cell)):
        raise ValueError(cell)
    sign, *parts, side = match.groups("0")
    value = sum(float(part.replace(",", ".")) / 60**at for at, part in enumerate(parts))
    return -value if sign == "-" or side in ("s", "w") else value


def _date(cell: str) -> float:
    return seconds(re.sub(r"^(\d{4}):(\d\d):", r"\1-\2-", cell))


def _spread(times: np.ndarray) -> np.ndarray:
    """Spread the photos of one second over it, in their order: EXIF mostly has whole seconds."""
    order = np.argsort(times, kind="stable")
    _, firsts, counts = np.unique(times[order], return_index=True, return_counts=True)
    shares = (np.arange(len(times)) - np.repeat(firsts, counts)) / np.repeat(counts, counts)
    times[order] += shares * (1e-3 if np.any(times % 1) else 1)
    return times
