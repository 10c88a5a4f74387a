"""What ``to_json`` and ``to_csv`` of Ultralytics' results give.

Each has ``name``, ``class``, ``confidence`` and a ``box`` of two corners, or of four if it is
oriented. Neither has the frame: that is a field of the user's, or the place in a list of frames.
"""

from __future__ import annotations

import re
from pathlib import Path
from typing import Any

from crowd_tracker.errors import InputError
from crowd_tracker.recordings.flights.detections.collector import (
    Collector,
    around,
    in_frame,
    number,
)
from crowd_tracker.recordings.tables.cells import Numbers
from crowd_tracker.recordings.tables.layout import FRAME, SEPARATORS, is_blank, split
from crowd_tracker.text import open_text, plain

LARGEST_CSV = 100  # MB
_CURE = "add a field 'frame', or save each frame as a file VIDEO_FRAME in a folder"
_CORNERS = [f"{axis}{corner}" for corner in "1234" for axis in "xy"]
# Python's text for a dictionary, with numpy's np.float32(1.5) or without.
_CORNER = re.compile(r"""\b([xy][1-4])['"]? *: *(?:np\.\w+\()?(.*?)\)? *(?=, *['"]|\})""")
_UNUSED = ("", "segments", "keypoints", "track_id")
_TITLE_LINES = 50  # above the header


def read_json(records: list[dict[str, Any]], found: Collector, frame: int | None) -> None:
    """Read the boxes. ``frame`` is theirs, if they are of a single one."""
    frames = found.frames_of(records, _CURE) if frame is None else [frame] * len(records)
    for record, own in zip(records, frames, strict=True):
        with in_frame(own):
            if not isinstance(box := record.get("box"), dict):
                raise InputError(f"a box must be x1, y1, x2 and y2, not {str(box)[:60]}")
            corners = [number(box.get(key), key) for key in _CORNERS[: 8 if "x3" in box else 4]]
            label = record.get("name") or record.get("class")
            found.add(own, around(corners), label, record.get("confidence"))


def read_csv(path: Path, found: Collector, frame: int | None) -> None:
    """Read the boxes. ``frame`` is theirs, if the file is of a single one."""
    if (size := path.stat().st_size) > LARGEST_CSV * 1e6:
        raise InputError(f"the file is larger than {LARGEST_CSV} MB, the limit")
    if not size:
        return
    records, numbers = [], Numbers()
    header: list[str] = []
    separator, titles = "", 0
    with open_text(path) as stream:
        for at, line in enumerate(map(plain, stream), 1):
            if is_blank(line):
                continue
            if not header:
                header, separator = _header(line)
                if (titles := titles + (not header)) > _TITLE_LINES or _CORNER.search(line[:999]):
                    break
                continue
            cells = split(line, separator)
            if [cell.lower() for cell in cells] != header:  # Files that were joined repeat it.
                records.append(_record(header, cells, numbers, at))
    if titles and not header:
        raise InputError("expected a header such as name,class,confidence,box,frame")
    numbers.check(separator)
    read_json(records, found, frame)


def _header(line: str) -> tuple[list[str], str]:
    for separator in SEPARATORS:
        if {"box", "confidence"} <= set(cells := split(line.lower(), separator)):
            if twice := [cell for cell in cells if cell and cells.count(cell) > 1]:
                raise InputError(f"two columns are both {twice[0][:40]}; keep one")
            return cells, separator
    return [], ""


def _record(header: list[str], cells: list[str], numbers: Numbers, line: int) -> dict[str, Any]:
    """Return a row as ``to_json`` has it."""
    if any(header[len(cells) :]) or any(cells[len(header) :]):
        raise InputError(f"line {line}: expected {len(header)} columns, found {len(cells)}")
    record: dict[str, Any] = {}
    for column, (key, cell) in enumerate(zip(header, cells, strict=False)):
        try:
            if key == "box":
                record[key] = {name: float(value) for name, value in _CORNER.findall(cell[:999])}
            elif cell and (key == "confidence" or FRAME.match(key)):
                record[key] = numbers.read(cell, line, column)
            elif key not in _UNUSED:
                record[key] = cell
        except ValueError:
            raise InputError(f"line {line}: {key} is {cell[:60]!r}, which cannot be read") from None
    return record
