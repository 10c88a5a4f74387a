"""YOLO label files, as Ultralytics' ``save_txt`` writes them, in fractions of the image.

A line is a class and then ``x y w h``, with a pose's keypoints after them, or the four corners of
an oriented box. A score and a track's id may follow. With no score saved, the id stands in its
place; it is 1 or more, and so passes for a sure one.
"""

from __future__ import annotations

import itertools
from collections.abc import Callable, Iterable, Sequence

import numpy as np

from crowd_tracker.errors import InputError
from crowd_tracker.recordings.flights.detections.collector import (
    LARGEST_FRACTION,
    Box,
    Collector,
    are_corners,
    around,
    order_cure,
)
from crowd_tracker.recordings.flights.detections.lines import Line, located, numbers

# Takes the numbers after the class. Returns the box, and what follows: the score and the id.
_Parser = Callable[[list[float]], tuple[Box, list[float]]]

_SAMPLE = 300  # lines by which the kind of labels is told
_BOX, _OBB = range(4, 7), range(8, 11)  # numbers in a line
_FEWEST_KEYPOINTS = 2
_FLATTEST = 3.0  # width over height. Nobody is so flat, even lying in an upright video.


def read_labels(lines: Iterable[Line], found: Collector) -> None:
    """Read the lines of a folder, which are all of one kind."""
    lines = iter(lines)
    first, sample = list(itertools.islice(lines, _SAMPLE)), []
    for line in first:
        with located(line):
            if len(values := numbers(line.cells[1:])) < _BOX.start:
                cure = order_cure("x,y,score", len(line.cells))
                raise InputError(f"expected 'class x y w h'; for head points, {cure}")
            if not all(-1 <= value <= LARGEST_FRACTION for value in values[:4]):
                corners = values[2] > values[0] and values[3] > values[1]
                names = f"class,{'x1,y1,x2,y2' if corners else 'cx,cy,w,h'},score"
                cure = order_cure(names, len(line.cells))
                raise InputError(f"the box is not in fractions of the image; for pixels, {cure}")
        sample.append(values)
    parse = _choose_parser(sample) if sample else _box
    for line in itertools.chain(first, lines):
        with located(line):
            label = line.cells[0]
            box, rest = parse(numbers(line.cells[1:]))
            if not all(-1 <= value <= LARGEST_FRACTION for value in box):
                raise InputError("the box is not in fractions of the image, as the first ones are")
            if label.partition(".")[2].strip("0e+").isdigit():
                cure = order_cure("x,y,w,h,score,class", len(line.cells))
                raise InputError(f"the class is not a whole number; {cure}")
            if len(rest) > 1 and rest[1] % 1:
                cure = order_cure("class,x,y,w,h,id,score", len(line.cells))
                raise InputError(f"the id is not a whole number; {cure}")
            found.add(line.frame, box, label, rest[0] if rest else None)


def _choose_parser(sample: Sequence[list[float]]) -> _Parser:
    counts = {len(values) for values in sample}
    start = np.array([values[:4] for values in sample])
    if len(sample[0]) in _BOX:
        _check_order(sample)
        return _box
    # The second corner of an outline lies beside its first. A size has no tie to its place.
    beside = np.abs(start[:, 2:] - start[:, :2]).sum(axis=1) < 0.75 * start[:, 2:].sum(axis=1)
    if beside.mean() > 0.5 and counts <= set(_OBB):
        return _oriented_box
    if beside.mean() > 0.5 or max(counts) - min(counts) > len(_BOX):
        raise InputError(
            "these are segmentation labels, which have outlines and no boxes; save the results "
            "with to_json, or run a detection model"
        )
    size = max((3, 2), key=lambda size: np.mean([_share_in_box(one, size) for one in sample]))
    return lambda values: _pose(values, size)


def _check_order(sample: Sequence[list[float]]) -> None:
    """Refuse lines whose boxes make sense only in another order of the columns."""
    width = 1 + len(sample[0])
    if are_corners(np.array([values[:4] for values in sample])):
        raise InputError(
            "each w and h is larger than its x and y, so they look like the far corner; "
            + order_cure("class,x1,y1,x2,y2,score", width)
        )
    if len(scored := np.array([values[:5] for values in sample if len(values) > 4])):
        flat = scored[:, 2] > _FLATTEST * scored[:, 3]
        # One column on, the last two would be the width and the height of a likely box.
        likely = (scored[:, 4] < scored[:, 2]) & (scored[:, 4] < _FLATTEST**2 * scored[:, 3])
        if np.mean(flat & likely) > 0.5:
            raise InputError(
                "the boxes are far wider than tall, so the score seems to stand before the box and "
                f"not after it; {order_cure('class,score,x,y,w,h', width)}"
            )


def _box(values: list[float]) -> tuple[Box, list[float]]:
    if len(values) not in _BOX:
        raise InputError("expected 'class x y w h' and perhaps a score and an id")
    return values[:4], values[4:]


def _oriented_box(values: list[float]) -> tuple[Box, list[float]]:
    if len(values) not in _OBB:
        raise InputError("expected a class, four corners, and perhaps a score and an id")
    return around(values[:8]), values[8:]


def _pose(values: list[float], size: int) -> tuple[Box, list[float]]:
    """Read a line whose keypoints have ``size`` numbers each."""
    if len(values) < 4 + _FEWEST_KEYPOINTS * size:
        raise InputError("expected 'class x y w h', keypoints, and perhaps a score and an id")
    extra = (len(values) - 4) % size
    if size == 2 and not extra and values[-1] >= 1:  # an id, where a keypoint's row would be
        extra = 2
    return values[:4], values[len(values) - extra :]


def _share_in_box(values: list[float], size: int) -> float:
    """Return the share of the keypoints that are unset or near their box."""
    points = np.array(list(zip(values[4::size], values[5::size], strict=False))).reshape(-1, 2)
    near = (np.abs(points - values[:2]) <= values[2:4]).all(axis=1) | ~points.any(axis=1)
    return float(near.sum() / max(len(near), 1))
