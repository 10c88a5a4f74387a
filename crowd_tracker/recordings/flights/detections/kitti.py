"""KITTI labels, as the benchmark, TAO and DeepStream write them.

A line is ``class truncated occluded alpha left top right bottom``, seven numbers of the 3D box, and
perhaps a score. DeepStream's tracker puts an id after the class. The tracking benchmark has one
file for a video, with the frame and an id before the class.
"""

from __future__ import annotations

from collections.abc import Iterable

from crowd_tracker.errors import InputError
from crowd_tracker.recordings.flights.detections.collector import (
    Collector,
    around,
    number,
    whole_number,
)
from crowd_tracker.recordings.flights.detections.lines import Line, located, numbers

_NUMBERS = 14  # after the class, without a score
_DEEPSTREAM_UNSET = ["0.0", "0", "0.0"]  # what it writes for truncated, occluded and alpha
_DEEPSTREAM_NO_SCORE = -0.1


def is_kitti(cells: list[str]) -> bool:
    """Tell a line of KITTI labels from one of YOLO's, whose class is a number."""
    return len(cells) > _NUMBERS and cells[0][:1].isalpha()


def read_labels(lines: Iterable[Line], found: Collector) -> None:
    """Read the lines of a folder with a file for each frame."""
    for line in lines:
        with located(line):
            _add(line.frame, line.cells, found)


def read_tracks(lines: Iterable[Line], found: Collector) -> None:
    """Read the lines of a file that has a whole video."""
    found.first = 0
    for line in lines:
        with located(line):
            _add(whole_number(line.cells[0], "the frame"), line.cells[2:], found)


def _add(frame: int, cells: list[str], found: Collector) -> None:
    words = next((at for at, cell in enumerate(cells) if not cell[:1].isalpha()), len(cells))
    label, cells = " ".join(cells[:words]), cells[words:]  # as in "traffic light"
    if len(cells) > _NUMBERS + 1 or cells[1:4] == _DEEPSTREAM_UNSET:
        cells = cells[1:]
    if not label or len(cells) < _NUMBERS:
        raise InputError(f"expected a class and {_NUMBERS} numbers or more, as KITTI labels have")
    values = numbers(cells)
    corners = [number(value, "a box's edge") for value in values[3:7]]
    if corners[2] < corners[0] or corners[3] < corners[1]:
        raise InputError("the order of the box's columns must be left, top, right, bottom")
    score = values[_NUMBERS] if len(values) > _NUMBERS else None
    if label.lower() == "dontcare":
        found.add(frame)
    else:
        found.add(frame, around(corners), label, None if score == _DEEPSTREAM_NO_SCORE else score)
