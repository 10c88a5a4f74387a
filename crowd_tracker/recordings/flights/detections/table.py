"""Boxes or head points in MOT text, or in a table or label files whose columns are named."""

from __future__ import annotations

import dataclasses
import itertools
import math
from collections.abc import Iterable, Sequence
from pathlib import Path

import numpy as np

from crowd_tracker.errors import InputError
from crowd_tracker.recordings.flights.detections.collector import (
    LARGEST_FRACTION,
    Collector,
    are_corners,
    order_cure,
)
from crowd_tracker.recordings.flights.detections.lines import Line, located, numbers
from crowd_tracker.recordings.flights.detections.spool import ROW
from crowd_tracker.recordings.tables import plausibility
from crowd_tracker.recordings.tables.columns import Progress, TableFile, Values, Warn, open_table
from crowd_tracker.recordings.tables.header import find_header
from crowd_tracker.recordings.tables.headerless import named_columns
from crowd_tracker.recordings.tables.layout import FRAME, ID, PIXELS, Column, Schema
from crowd_tracker.recordings.tables.people import CLASS, SCORE
from crowd_tracker.recordings.tables.places import spellings
from crowd_tracker.sensing.settings import SensingSettings


def _column(name: str, aliases: str = "") -> Column:
    names = (name, *aliases.split())
    boxed = (f"{word}_{one}" for one in names for word in ("bb", "bbox", "box"))
    return Column(name, (*names, *boxed), PIXELS)


_LEFT = _column("left", "x_min min_x x1 x_left x_tl tl_x top_left_x")
_TOP = _column("top", "y_min min_y y1 y_top y_tl tl_y top_left_y")
_RIGHT = _column("right", "x_max max_x x2 x_right x_br br_x")
_BOTTOM = _column("bottom", "y_max max_y y2 y_bottom y_br br_y")
_SIZE = _column("width", "w"), _column("height", "h")
_CENTRE = [_column(f"c{axis}", " ".join(spellings(axis, "center centre c"))) for axis in "xy"]
_EITHER = _column("x"), _column("y")
_POINT = [
    Column(axis, spellings(axis, "head point center centre c p pixel image img"), PIXELS)
    for axis in "xy"
]
_THIRD_CORNER = _column("x3")
# The one form in which x1 is not the left edge.
_FROM_ZERO = [
    Column(name, (alias,), PIXELS)
    for name, alias in (("left", "x0"), ("top", "y0"), ("right", "x1"), ("bottom", "y1"))
]
_FORMS = [
    _FROM_ZERO,
    (_LEFT, _TOP, _RIGHT, _BOTTOM),
    (_LEFT, _TOP, *_SIZE),
    (*_CENTRE, *_SIZE),
    (*_EITHER, *_SIZE),
    _POINT,
]
_VISDRONE_CATEGORY = dataclasses.replace(CLASS)

_MOT_LEFT, _MOT_SCORE, _MOT_CLASS = 2, 6, 7  # places in a row
_MOT_WIDTHS = range(6, 11)
_MOT_PEOPLE = "1,2"  # VisDrone's pedestrians and people; MOT's truth gives its class 2 no score
_LEAST_USUAL_PERCENTAGE = 10  # of a score
_SPAN_SECONDS = 8.0
_HEADER_LINES = 20
_BLOCK = 2**14  # lines


def _recognise_mot(rows: list[list[float]], _: str, __: str) -> Sequence[Column | None] | None:
    """Name the columns of ``frame,id,left,top,width,height,score`` and a class, if one follows."""
    values = np.array(rows)
    if values.shape[1] not in _MOT_WIDTHS or np.any(np.nan_to_num(values[:, :2]) % 1):
        return None
    # VisDrone's files for single images begin with the box, and have a score for the width.
    narrow = values[:, 4:6].any() and np.median(values[:, 4]) <= 1
    if narrow and values[:, 2:4].max() > LARGEST_FRACTION:
        return None
    classes, rest = values[:, _MOT_CLASS : _MOT_CLASS + 1], values[:, _MOT_CLASS + 1 :]
    if not np.all((classes >= 0) & (classes % 1 == 0)):  # MOT15's place in the world, or -1
        kind = None
    elif rest.shape[1] == 2 and classes.any() and np.isin(rest, (0, 1, 2)).all():
        kind = _VISDRONE_CATEGORY  # with its degrees of truncation and occlusion
    else:
        kind = CLASS
    if are_corners(values[:, 2:6]):
        cure = order_cure(f"frame,id,x1,y1,x2,y2,score,{'class' if kind else '-'}", values.shape[1])
        raise InputError(
            "each width and height is larger than its box's left and top, so they look like the "
            f"far corner; {cure}"
        )
    scores = values[:, _MOT_SCORE : _MOT_SCORE + 1]
    if scores.size and np.all(scores % 1 == 0) and scores.min() >= 0:
        fractions = kind is None and classes.size and classes.min() > 0 and classes.max() <= 1
        if fractions and scores.min() == 0:  # a detector's classes, and then its scores
            return FRAME, None, _LEFT, _TOP, *_SIZE, CLASS, SCORE
        if _are_classes(scores, kind is not None and bool(classes.any())):
            tail = "score" if fractions else "-"
            cure = order_cure(f"frame,id,left,top,width,height,class,{tail}", values.shape[1])
            raise InputError(f"column 7 is MOT's score, and here it looks like a class; {cure}")
    return FRAME, None, _LEFT, _TOP, *_SIZE, SCORE, kind


def _are_classes(scores: np.ndarray, has_classes: bool) -> bool:
    """Tell classes from percentages, and from the 0 by which MOT's truth marks what to ignore."""
    if scores.max() > 1:
        return bool(np.median(scores) < _LEAST_USUAL_PERCENTAGE)
    return bool(0 < scores.mean() < 0.5 and not has_classes)


_SCHEMA = Schema(
    _FORMS,
    (ID, CLASS, SCORE),
    recognise=_recognise_mot,
    advice="boxes are MOT text (frame,id,left,top,width,height,...), a folder of label files, COCO "
    "JSON, CVAT XML, or a table whose columns are named there or with --columns",
)


def has_header(head: str) -> bool:
    """Tell whether the beginning of a text names the columns of boxes."""
    return find_header(head.splitlines(keepends=True)[:_HEADER_LINES], _SCHEMA) is not None


def read_table(
    path: Path,
    found: Collector,
    settings: SensingSettings,
    rates: tuple[float | None, float | None],
    names: str,
    warn: Warn,
    progress: Progress,
) -> float | None:
    """Read a table, and return the rate of its frames, or ``None`` if it has times.

    The ``rates`` are the user's and the log's, and ``names`` are those of ``--columns``.
    """
    schema = dataclasses.replace(_SCHEMA, fps=rates[1])
    with open_table(path, schema, rates[0], names, warn) as file:
        layout, spool = file.layout, found.spool
        _check_form(layout.form, names.split(",") if names else layout.header, file.warn)
        if not file.rate:
            spool.span = _SPAN_SECONDS
        for block in plausibility.limited(file.blocks(progress), layout.clock.name, settings):
            spool.add(_rows(block, layout.clock.name))
        if not spool.keys:
            raise InputError("the file has a header and no rows")
        found.labels.texts = file.labels
        found.zero_ignores = layout.recognised and layout.places.get(SCORE) == _MOT_SCORE
        if settings.classes == SensingSettings().classes:
            found.people = _mot_people(file, found.spool.scored_classes)
        return file.rate or file.rate_of_times(np.array(list(spool.keys)))


def read_labels(lines: Iterable[Line], found: Collector, names: str) -> None:
    """Read the lines of a folder of label files, whose columns are the ``names``."""
    form, places, _ = named_columns(f"frame,{names}", _SCHEMA)
    _check_form(form, names.split(","), lambda _: None)  # YOLO's x and y are the centre.
    places = {column: at - 1 for column, at in places.items() if column not in (FRAME, ID)}
    lines, width = iter(lines), names.count(",") + 1
    while block := list(itertools.islice(lines, _BLOCK)):
        rows = []
        for line in block:
            with located(line):
                if len(line.cells) != width:
                    raise InputError(f"--columns names {width} columns, not {len(line.cells)}")
                row = [
                    found.labels[line.cells[at]]
                    if column is CLASS
                    else numbers([line.cells[at]])[0]
                    for column, at in places.items()
                ]
                if not all(map(math.isfinite, row)):
                    raise InputError("a value is missing")
            rows.append([line.frame, *row])
        keys = [column.name for column in (FRAME, *places)]
        found.spool.add(_rows(dict(zip(keys, np.transpose(rows), strict=True)), FRAME.name))


def _check_form(form: Sequence[Column], header: Sequence[str], warn: Warn) -> None:
    """Refuse a table that has more of a box than the columns that are read."""
    header = [cell.strip() for cell in header]
    if _EITHER[0] in form:
        warn("x and y are taken as a box's centre; for its corner, name them left and top")
    if form is _POINT:
        for column in (*_SIZE, _LEFT, _TOP, _RIGHT, _BOTTOM):
            if any(map(column.match, header)):
                raise InputError(
                    f"there is a column {column.name}, but no whole box, such as "
                    "left,top,width,height; for head points, skip it with --columns"
                )
    elif _RIGHT in form and any(map(_THIRD_CORNER.match, header)):
        raise InputError("these are oriented boxes; give them as OBB label files or as to_json")


def _rows(block: Values, clock: str) -> np.ndarray:
    rows = np.zeros(len(block[clock]), ROW)
    rows["key"], rows["class"] = block[clock], block.get(CLASS.name, 0)
    rows["score"] = block.get(SCORE.name, np.nan)
    for axis, (low, high, side) in enumerate(
        [("left", "right", "width"), ("top", "bottom", "height")]
    ):
        size = block[high] - block[low] if high in block else block.get(side, 0.0)
        name = "xy"[axis]
        centre = block[low] + size / 2 if low in block else block.get(f"c{name}", block.get(name))
        rows["box"][:, axis], rows["box"][:, axis + 2] = centre, np.abs(size)
    return rows


def _mot_people(file: TableFile, scored_classes: set[float]) -> str | None:
    """Return the classes that mean a person, in a MOT file that does not count as detectors do.

    Detectors count from 0, a person. VisDrone and MOT's own truth count from 1, and give no score
    to a region of the class 0, which is to be ignored.
    """
    places = file.layout.places
    if _VISDRONE_CATEGORY in places:
        return _MOT_PEOPLE
    numbered = all(label.isdigit() for label in file.labels[1:])
    if (places.get(_LEFT), places.get(CLASS)) != (_MOT_LEFT, _MOT_CLASS) or not numbered:
        return None
    scored = {file.labels[int(place)] for place in scored_classes}
    if "0" in scored or not scored or file.layout.width == _MOT_CLASS + 1:
        return None
    if "2" in scored:  # which a detector that saw nobody would mean for a car
        file.warn("the classes 1 and 2 are taken for people, as in VisDrone; see sensor.classes")
    return _MOT_PEOPLE
