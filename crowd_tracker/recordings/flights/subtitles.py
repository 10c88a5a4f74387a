"""The telemetry that DJI aircraft write beside a video, as ``.SRT`` subtitles.

A cue's values hold at its start. Newer models write ``[latitude: 47.1] [gb_yaw: 12.0]``, and older
ones ``GPS (8.5, 47.1, 15), H 85.8m, G.PRY (-24.4°, 0.0°, 110.4°)``.
"""

from __future__ import annotations

import array
import contextlib
import itertools
import math
import re
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from crowd_tracker.errors import InputError
from crowd_tracker.recordings.tables.cells import seconds
from crowd_tracker.recordings.tables.columns import Values, Warn
from crowd_tracker.text import open_text, plain

_TIMING = re.compile(r"\s*(?:(\d+):)?(\d+):(\d+)[,.](\d+)\s*-+>")
_DATE = re.compile(r"(\d{4}[-./]\d\d?[-./]\d\d? +\d\d?:\d\d:\d\d(?:[,.]\d+)?)")
_NUMBER = r"[-+]?\d+(?:\.\d+)?"
_FIELD = re.compile(r"\b([a-z][a-z_.]*)(?:\s*:\s*|\s+)([-+]?\d+(?:[.,]\d+)?)\s*(ft)?")
_TUPLE = re.compile(r"\b([a-z][a-z.]*)\s*\(([^()]*)\)")
_FIELDS = {
    "latitude": "lat",
    "longitude": "lon",
    "longtitude": "lon",
    "rel_alt": "height",
    "h": "height",
    "barometer": "height",
    "altitude": "altitude",
    "gb_yaw": "gimbal_yaw",
    "gb_pitch": "gimbal_pitch",
    "gb_roll": "gimbal_roll",
    "drone_yaw": "heading",
    "framecnt": "frame",
    "srtcnt": "frame",
    "focal_len": "focal_length",
    "dzoom_ratio": "digital_zoom",
    "d": "distance",
}
_TUPLES = {
    "gps": ("first", "second"),
    "rtk": ("first", "second"),
    "home": ("home_first", "home_second"),
    "g.pry": ("gimbal_pitch", "gimbal_roll", "gimbal_yaw"),
    "f.pry": (None, None, "heading"),
}
_NAMES = {"t", "date", *_FIELDS.values(), *filter(None, itertools.chain(*_TUPLES.values()))}
_FOOT = 0.3048  # m
_DEGREE = 111_200.0  # m along a meridian; only ever used to tell the order of two numbers
_CLEARLY = 2.0  # m by which one order must fit the distances from home better than the other


def is_subtitles(path: Path) -> bool:
    """Tell subtitles from a table, by a cue's timing or else by their name."""
    with open_text(path) as stream:
        timed = any(_TIMING.match(plain(line)) for line in itertools.islice(stream, 20))
    return timed or path.suffix.lower() == ".srt"


def read_subtitles(path: Path, warn: Warn) -> Values:
    """Return the cues' values by the names of a log's columns. What a cue lacks is NaN."""
    stores = {name: array.array("d") for name in _NAMES}
    for time, text in _cues(path):
        found = _values(text) | {"t": time}
        for name, store in stores.items():
            store.append(found.get(name, math.nan))
    if not stores["t"]:
        raise InputError("the file has no subtitles with a timing such as 00:00:01,000 -->")
    values = {name: np.frombuffer(store) for name, store in stores.items()}
    if np.any(np.diff(values["t"]) < 0):
        raise InputError("the subtitles' times start again; give the subtitles of one video")
    if not np.isnan(values["first"]).all() and not np.isnan(values["gimbal_pitch"]).all():
        order = ("first", "second") if _latitude_first(values, warn) else ("second", "first")
        values["lat"], values["lon"] = (values[name] for name in order)
    values["zoom"] = np.nan_to_num(values["focal_length"], nan=1) * np.nan_to_num(
        values["digital_zoom"], nan=1
    )
    values["zoom"][np.isnan(values["focal_length"]) & np.isnan(values["digital_zoom"])] = np.nan
    return values


def _cues(path: Path) -> Iterator[tuple[float, str]]:
    time = None
    lines: list[str] = []
    with open_text(path) as stream:
        for line in map(plain, stream):
            if timing := _TIMING.match(line):
                if time is not None:
                    yield time, "".join(lines)
                hours, minutes, whole, part = timing.groups("0")
                time = 3600 * int(hours) + 60 * int(minutes) + float(f"{whole}.{part}")
                lines = []
            elif time is not None:
                lines.append(line)
    # A file that was cut inside its last cue may end in half a number.
    if time is not None:
        yield time, re.sub(r"[-+\d.]+\Z", "", "".join(lines))


def _values(text: str) -> dict[str, float]:
    text, found = text.lower(), {}
    for key, number, feet in _FIELD.findall(text):
        if key in _FIELDS:
            found[_FIELDS[key]] = float(number.replace(",", ".")) * (_FOOT if feet else 1)
    for key, inside in _TUPLE.findall(text):
        numbers = re.findall(_NUMBER, inside)
        # With decimal commas, or with letters for the hemispheres, these would be other numbers.
        if key in _TUPLES and len(numbers) in (2, 3) and not re.search(r"\b[nsew]\b", inside):
            pairs = zip(_TUPLES[key], numbers, strict=False)
            found |= {name: float(number) for name, number in pairs if name}
    if date := _DATE.search(text):
        with contextlib.suppress(ValueError):
            found["date"] = seconds(date[1])
    return found


def _latitude_first(values: Values, warn: Warn) -> bool:
    """Tell the order in ``GPS (a, b)``, which differs between models."""
    first, second = values["first"], values["second"]
    for latitude_first, longitudes in ((True, second), (False, first)):
        if np.nanmax(np.abs(longitudes)) > 90:
            return latitude_first
    steps = np.array([first - values["home_first"], second - values["home_second"]]) * _DEGREE
    misfits = []
    for along, across, latitudes in ((*steps, first), (*steps[::-1], second)):
        misfit = np.hypot(along, across * np.cos(np.radians(latitudes))) - values["distance"]
        misfits.append(np.abs(misfit[~np.isnan(misfit)]))
    if len(misfits[0]):
        if_first, if_second = (float(np.percentile(misfit, 75)) for misfit in misfits)
        if max(if_first, if_second) > 2 * min(if_first, if_second) + _CLEARLY:
            return if_first < if_second
    at = np.flatnonzero(~np.isnan(first))[0]
    warn(
        "nothing settles the order in GPS (...), so the longitude is taken to come first, as on a "
        f"Phantom; check that the flight was at {second[at]:.4f},{first[at]:.4f}"
    )
    return False
