"""The telemetry that DJI and Autel aircraft write with a video, as SRT or ASS subtitles.

A cue's values hold at its start. Newer DJI models write ``[latitude: 47.1] [gb_yaw: 12.0]``, and
older ones ``GPS (8.5, 47.1, 15), H 85.8m, G.PRY (-24.4°, 0.0°, 110.4°)``. Autel writes the same
angles, and ``GPS(W: 3.5, N: 40.5, 650.0m)`` with the height above the sea.
"""

from __future__ import annotations

import array
import contextlib
import math
import re
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from crowd_tracker.errors import InputError
from crowd_tracker.recordings.flights.logs.record import Record
from crowd_tracker.recordings.flights.zoom import without_digital_zoom
from crowd_tracker.recordings.tables.cells import seconds
from crowd_tracker.recordings.tables.columns import Values, Warn
from crowd_tracker.text import open_text, plain

MEGABYTES = 500  # An hour at 60 frames a second has up to 200.
_LONGEST_CUE = 10_000  # characters; real ones have up to 1,000
_TIME = r"(?:(\d{1,3}):)?(\d\d?):(\d\d?)[,.](\d{1,9})"
# SRT's "00:00:01,000 -->", or ASS's "Dialogue: 0,0:00:01.00,"
_TIMING = re.compile(rf"(?:[ \t]{{0,20}}(?=[\d:,.]{{1,24}}\s*-+>)|Dialogue:[^,]{{0,20}},){_TIME}")
SIGNATURE = re.compile(f"^{_TIMING.pattern}", re.MULTILINE)
_DATE = re.compile(r"(\d{4}[-./]\d\d?[-./]\d\d? +\d\d?:\d\d:\d\d(?:[,.]\d+)?)")
_NUMBER = r"[-+]?\d+(?:\.\d+)?"
_FIELD = re.compile(r"\b([a-z][a-z_.]{0,20})(?:\s*:\s*|\s+)([-+]?\d+(?:[.,]\d+)?)\s*(ft)?")
_TUPLE = re.compile(r"(gps|rtk|home|[gf]\.pry)\s*\(([^()]*)\)")
_SIDE = re.compile(rf"\b([nsew])\s*:\s*({_NUMBER})\s*(?:,(?!\d)|$)")
_ABOVE_SEA = re.compile(rf",\s*({_NUMBER})\s*(m|ft)\s*$")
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
    "drone_pitch": "pitch",
    "drone_roll": "roll",
    "framecnt": "frame",
    "srtcnt": "frame",
    "focal_len": "focal_length",
    "dzoom": "zoom",
    "dzoom_ratio": "zoom_ratio",
    "d": "distance",
}
_TUPLES = {
    "gps": ("first", "second"),
    "rtk": ("first", "second"),
    "home": ("home_first", "home_second"),
    "g.pry": ("gimbal_pitch", "gimbal_roll", "gimbal_yaw"),
    "f.pry": ("pitch", "roll", "heading"),
}
_NAMES = {"t", "date", "above_sea", *_FIELDS.values()}
_NAMES |= {name for names in _TUPLES.values() for name in names}
_FOOT = 0.3048  # m
_DEGREE = 111_200.0  # m along a meridian; only ever used to tell the order of two numbers
_CLEARLY = 2.0  # m by which one order must fit the distances from home better than the other


def read(path: Path, warn: Warn) -> Record:
    """Read the cues."""
    stores = {name: array.array("d") for name in _NAMES}
    for time, text in _cues(path):
        found = _values(text) | {"t": time}
        for name, store in stores.items():
            store.append(found.get(name, math.nan))
    if not stores["t"]:
        raise InputError("the file has no subtitles with a timing such as 00:00:01,000 -->")
    values = {name: np.frombuffer(store) for name, store in stores.items()}
    for column in values.values():
        column[np.isinf(column)] = np.nan
    if np.any(np.diff(values["t"]) < 0):
        raise InputError("the subtitles' times start again; give the subtitles of one video")
    if not np.isnan(values["first"]).all() and not np.isnan(values["gimbal_pitch"]).all():
        order = ("first", "second") if _latitude_first(values, warn) else ("second", "first")
        values["lat"], values["lon"] = (values[name] for name in order)
    _join_zooms(values)
    times = values["t"]
    length = times[-1] + (np.median(np.diff(times)) if len(times) > 1 else 0)
    return Record(values, 0.0, local_dates=True, length=float(length))


def _cues(path: Path) -> Iterator[tuple[float, str]]:
    time, text = None, ""
    with open_text(path) as stream:
        while line := stream.readline(_LONGEST_CUE + 1):
            line = plain(line)
            if timing := _TIMING.match(line):
                if time is not None:
                    yield time, text
                hours, minutes, whole, part = timing.groups("0")
                time = 3600 * int(hours) + 60 * int(minutes) + float(f"{whole}.{part}")
                text = line[timing.end() :].replace("\\N", "\n")
            elif time is not None:
                text += line
            if len(text) > _LONGEST_CUE:
                raise InputError(
                    f"the subtitle at {time:g} s has over {_LONGEST_CUE:,} characters, the limit"
                )
    # A file that was cut inside its last cue may end in half a number.
    if time is not None:
        yield time, text.rstrip("-+.0123456789")


def _values(text: str) -> dict[str, float]:
    text, found = text.lower(), {}
    for key, number, feet in _FIELD.findall(text):
        if key in _FIELDS:
            found[_FIELDS[key]] = _number(key, number) * (_FOOT if feet else 1)
    for key, inside in _TUPLE.findall(text):
        numbers = re.findall(_NUMBER, inside)
        if re.search(r"\b[nsew]\b", inside):
            found |= _autel_place(inside) if key == "gps" else {}
        elif len(numbers) in (2, 3):  # With decimal commas there would be more.
            found |= dict(zip(_TUPLES[key], map(float, numbers), strict=False))
    if date := _DATE.search(text):
        with contextlib.suppress(ValueError):
            found["date"] = seconds(date[1])
    return found


def _number(key: str, text: str) -> float:
    """Read a field. Older models write 24 mm as 240, and a zoom of 1 as 10000."""
    value = float(text.replace(",", "."))
    if key == "focal_len" and text.isdigit() and value >= 100:
        return value / 10
    return value / 10_000 if key == "dzoom_ratio" and value >= 1000 else value


def _autel_place(inside: str) -> dict[str, float]:
    found = {}
    for side, number in _SIDE.findall(inside):
        found["lat" if side in "ns" else "lon"] = (
            -abs(float(number)) if side in "sw" else float(number)
        )
    if height := _ABOVE_SEA.search(inside):
        found["above_sea"] = float(height[1]) * (_FOOT if height[2] == "ft" else 1)
    return found


def _join_zooms(values: Values) -> None:
    """Make one column of the digital zoom, which some models write twice."""
    if np.isnan(values["zoom"]).all():
        values["zoom"] = values["zoom_ratio"]
        without_digital_zoom(values)
    else:
        values["zoom"] = np.fmax(values["zoom"], values["zoom_ratio"])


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
