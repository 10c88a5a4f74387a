"""A detector's boxes: MOT text, a folder of label files, or a table with named columns."""

from __future__ import annotations

import dataclasses
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import BinaryIO, Literal

import numpy as np

from crowd_tracker.errors import InputError
from crowd_tracker.recordings.flights.labels import read_labels
from crowd_tracker.recordings.flights.spool import ROW, Spool
from crowd_tracker.recordings.tables import plausibility
from crowd_tracker.recordings.tables.cells import Labels
from crowd_tracker.recordings.tables.columns import (
    Progress,
    TableFile,
    Values,
    Warn,
    about,
    check_fps,
    ignore,
    open_table,
)
from crowd_tracker.recordings.tables.layout import FRAME, ID, PIXELS, Column, Schema
from crowd_tracker.recordings.tables.people import CLASS, SCORE, PeopleFilter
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
]
_VISDRONE_CATEGORY = dataclasses.replace(CLASS)

_MOT_LEFT, _MOT_CLASS = 2, 7  # places in a row
_MOT_WIDTHS = range(6, 11)
_MOT_PEOPLE = "1,2"  # VisDrone's pedestrians and people; MOT's truth gives its class 2 no score
_TELLING_ROWS = 10  # Fewer might all be boxes in the image's top left corner.
_SPAN_FRAMES, _SPAN_SECONDS = 256, 8.0
_LARGEST_FRACTION = 2.0  # A box may stick out of the image.


def _recognise_mot(rows: list[list[float]], _: str, __: str) -> Sequence[Column | None] | None:
    """Name the columns of ``frame,id,left,top,width,height,score`` and a class, if one follows."""
    values = np.array(rows)
    if values.shape[1] not in _MOT_WIDTHS or np.any(np.nan_to_num(values[:, :2]) % 1):
        return None
    # VisDrone's files for single images begin with the box, and have a score for the width.
    if np.median(values[:, 4]) <= 1 and values[:, 2:4].max() > _LARGEST_FRACTION:
        return None
    if len(values) >= _TELLING_ROWS and np.all(values[:, 4:6] > values[:, 2:4]):
        raise InputError(
            "each width and height is larger than its box's left and top, so they look like the "
            "far corner; name the columns, as in --columns frame,id,x1,y1,x2,y2,score"
        )
    classes, rest = values[:, _MOT_CLASS : _MOT_CLASS + 1], values[:, _MOT_CLASS + 1 :]
    if not np.all((classes >= 0) & (classes % 1 == 0)):  # MOT15's place in the world, or -1
        kind = None
    elif rest.shape[1] == 2 and classes.any() and np.isin(rest, (0, 1, 2)).all():
        kind = _VISDRONE_CATEGORY  # with its degrees of truncation and occlusion
    else:
        kind = CLASS
    return FRAME, None, _LEFT, _TOP, *_SIZE, SCORE, kind


_SCHEMA = Schema(
    _FORMS,
    (ID, CLASS, SCORE),
    recognise=_recognise_mot,
    advice="boxes are MOT text (frame,id,left,top,width,height,...), a folder of label files, or a "
    "table whose columns are named there or with --columns",
)


@dataclass(frozen=True)
class Boxes:
    """The people in a video.

    Attributes:
        times: ``(K,)`` the rising times of the frames that the file names.
        counted: Whether the file counts frames. Then the times are seconds from the first frame.
        in_fractions: Whether the boxes are fractions of the image, and not pixels.
        reach: ``(2,)`` how far right and down their centres go.
        frames: Yields those frames' ``(4, N)`` boxes: the centre, the width and the height.
        kind: For ``points`` the boxes have no size. For ``maps``, ``frames`` yields density maps.
        names: The name of each frame's image or label file, with no suffix, if the file has them.
        rate: The frames a second by which the times were counted.
        length: The seconds of video that the file says it covers.
        size: The width and the height of the image, if the file states them.
    """

    times: np.ndarray
    counted: bool
    in_fractions: bool
    reach: np.ndarray
    frames: Iterator[np.ndarray]
    kind: Literal["boxes", "points", "maps"] = "boxes"
    names: tuple[str, ...] = ()
    rate: float | None = None
    length: float | None = None
    size: tuple[int, int] | None = None


def read_boxes(
    path: Path,
    scratch: BinaryIO,
    settings: SensingSettings,
    fps: float | None = None,
    log_fps: float | None = None,
    names: str = "",
    warn: Warn = ignore,
    progress: Progress = ignore,
    stills: bool = False,
) -> Boxes:
    """Read all the boxes into the ``scratch`` file, which must stay open while they are used."""
    if path.is_dir():
        check_fps(fps)
        with about(path, warn) as note:
            if not (fps or log_fps):
                raise InputError("label files count frames; give their rate with --fps")
            spool, labels = Spool(scratch, _SPAN_FRAMES), Labels()
            for rows in read_labels(path, labels, progress):
                spool.add(rows)
            return _boxes(spool, fps or log_fps, labels.texts, settings, note)
    with open_table(path, dataclasses.replace(_SCHEMA, fps=log_fps), fps, names, warn) as file:
        layout = file.layout
        if _EITHER[0] in layout.form:
            file.warn("x and y are taken as a box's centre; for its corner, name them left and top")
        spool = Spool(scratch, _SPAN_FRAMES if file.rate else _SPAN_SECONDS)
        for block in plausibility.limited(file.blocks(progress), layout.clock.name, settings):
            spool.add(_rows(block, layout.clock.name))
        if not spool.keys:
            raise InputError("the file has a header and no rows")
        rate = file.rate or file.rate_of_times(np.array(list(spool.keys)))
        if settings.classes == SensingSettings().classes and (classes := _mot_people(file, spool)):
            settings = dataclasses.replace(settings, classes=classes)
        return _boxes(spool, rate, file.labels, settings, file.warn, layout.recognised)


def _rows(block: Values, clock: str) -> np.ndarray:
    rows = np.zeros(len(block[clock]), ROW)
    rows["key"], rows["class"] = block[clock], block.get(CLASS.name, 0)
    rows["score"] = block.get(SCORE.name, np.nan)
    for axis, (low, high, side) in enumerate(
        [("left", "right", "width"), ("top", "bottom", "height")]
    ):
        size = block[high] - block[low] if high in block else block[side]
        name = "xy"[axis]
        centre = block[low] + size / 2 if low in block else block.get(f"c{name}", block.get(name))
        rows["box"][:, axis], rows["box"][:, axis + 2] = centre, np.abs(size)
    return rows


def _mot_people(file: TableFile, spool: Spool) -> str | None:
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
    scored = {file.labels[int(place)] for place in spool.scored_classes}
    if "0" in scored or not scored or file.layout.width == _MOT_CLASS + 1:
        return None
    if "2" in scored:  # which a detector that saw nobody would mean for a car
        file.warn("the classes 1 and 2 are taken for people, as in VisDrone; see sensor.classes")
    return _MOT_PEOPLE


def _boxes(
    spool: Spool,
    rate: float | None,
    labels: list[str],
    settings: SensingSettings,
    warn: Warn,
    zero_ignores: bool = False,
) -> Boxes:
    times = np.array(sorted(spool.keys))
    if rate:
        if times[0] < 0:
            raise InputError(f"there is a frame {times[0]:g}, and frames count from 1")
        times = (times - min(times[0], 1)) / rate  # a file that has a frame 0 counts from there
    else:
        plausibility.check_times(times, spool.rows, warn)
    people = PeopleFilter(labels, bool(spool.scored_classes), settings, warn)

    def frames() -> Iterator[np.ndarray]:
        repeats = 0
        for _, rows in spool.frames():
            plausibility.check_frame_size(len(rows), settings)
            rows = rows[~np.isnan(rows["box"][:, 0])]
            scores = (
                np.where(rows["score"] == 0, -1, rows["score"]) if zero_ignores else rows["score"]
            )
            boxes = rows["box"][people.keep({"class": rows["class"], "score": scores}, len(rows))]
            # One order, whatever the file's; and a second run of a detector appends to its labels.
            boxes = boxes[np.lexsort(boxes.T)]
            fresh = np.diff(boxes, axis=0, prepend=np.nan).any(axis=1)
            repeats += len(fresh) - int(fresh.sum())
            yield boxes[fresh].T.astype(float)
        people.report()
        if repeats:
            warn(f"{repeats} boxes are left out, as they repeat another in their frame")

    in_fractions = bool(spool.largest.max() <= _LARGEST_FRACTION)
    return Boxes(times, bool(rate), in_fractions, spool.largest[:2], frames(), rate=rate)
