"""The people that a detector found in a video, from a file or a folder of any known format."""

from __future__ import annotations

import dataclasses
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import BinaryIO, Literal

import numpy as np

from crowd_tracker.errors import InputError
from crowd_tracker.recordings import formats
from crowd_tracker.recordings.flights.detections import density, files, table
from crowd_tracker.recordings.flights.detections.collector import LARGEST_FRACTION, Collector
from crowd_tracker.recordings.tables import plausibility
from crowd_tracker.recordings.tables.columns import Progress, Warn, about, check_fps, ignore
from crowd_tracker.recordings.tables.people import PeopleFilter
from crowd_tracker.sensing.settings import SensingSettings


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
        stills: Whether the frames are photos, which only their ``names`` place in time.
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
    stills: bool = False


def boxes_format(path: Path) -> str | None:
    """Return the name of what a folder, a JSON file or an XML file holds, if that is in pixels."""
    if path.is_dir():
        return files.FOLDERS.get(files.frame_files(path)[0])
    try:
        name = formats.document_format(formats.head_of(path)) if path.is_file() else None
    except InputError:  # It is no text, and so perhaps a bag.
        return None
    return name if name in formats.PIXEL_FORMATS else None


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
    scores: bool = False,
) -> Boxes:
    """Read all the boxes into the ``scratch`` file, which must stay open while they are used.

    ``names`` are those of ``--columns``. ``stills`` are photos, which are counted in the order of
    their names. With ``scores``, the boxes have a fifth row of them, which is NaN for none.
    """
    check_fps(fps)
    with about(path, warn) as note:
        found, maps = Collector(scratch, note, stills), {}
        name = None if path.is_dir() else files.file_format(path, names)
        rate = 1.0 if stills else fps or log_fps
        if path.is_dir():
            suffix, paths = files.number_files(path, found)
            _require_rate(rate, files.FOLDERS[suffix])
            if suffix == ".npy":
                maps = paths
            else:
                files.read_folder(suffix, paths, found, names, progress)
        elif name:
            files.read_file(path, name, found)
            _require_rate(rate, f"the boxes in {name}")
        else:
            rate = table.read_table(path, found, settings, (fps, log_fps), names, warn, progress)
        found.flush()
        if not found.spool.keys:
            raise InputError("the file has no boxes and no frames")
        if found.people and settings.classes == SensingSettings().classes:
            settings = dataclasses.replace(settings, classes=found.people)
        boxes = _boxes(found, rate, settings, scores)
        if not maps:
            return boxes
        for file in maps.values():
            density.check_map(file)
        return dataclasses.replace(boxes, frames=map(density.read_map, maps.values()), kind="maps")


def _require_rate(rate: float | None, subject: str) -> None:
    if not rate:
        raise InputError(f"{subject} count frames; give their rate with --fps")


def _boxes(found: Collector, rate: float | None, settings: SensingSettings, scores: bool) -> Boxes:
    spool, length = found.spool, None
    times = keys = np.array(sorted(spool.keys))
    if rate:
        if keys[0] < 0:
            raise InputError(f"there is a frame {keys[0]:g}, and frames count from 1")
        # Unless the format says, a file that has a frame 0 counts from there.
        first = min(keys[0], 1) if found.first is None else found.first
        times = (keys - first) / rate
        length = None if found.last is None else (found.last + 1 - first) / rate
    else:
        plausibility.check_times(times, spool.rows, found.warn)
    people = PeopleFilter(found.labels.texts, bool(spool.scored_classes), settings, found.warn)
    return Boxes(
        times,
        bool(rate),
        bool(spool.largest.max() <= LARGEST_FRACTION),
        spool.largest[:2],
        _frames(found, people, settings, scores),
        "points" if spool.largest.any() and not spool.largest[2:].any() else "boxes",
        tuple(found.names[key] for key in keys) if len(found.names) == len(keys) else (),
        rate,
        length,
        found.size,
        found.stills,
    )


def _frames(
    found: Collector, people: PeopleFilter, settings: SensingSettings, with_scores: bool
) -> Iterator[np.ndarray]:
    repeats = ignored = 0
    for _, rows in found.spool.frames():
        rows = rows[~np.isnan(rows["box"][:, 0])]
        plausibility.check_frame_size(len(rows), settings)
        rows = rows[people.keep({"class": rows["class"], "score": rows["score"]}, len(rows))]
        if found.zero_ignores and found.spool.scored_classes:
            ignored += int(np.sum(rows["score"] == 0))
            rows = rows[rows["score"] != 0]
        # One order, whatever the file's; and a second run of a detector appends to its labels.
        rows = rows[np.lexsort((-rows["score"], *rows["box"].T))]
        fresh = np.diff(rows["box"], axis=0, prepend=np.nan).any(axis=1)
        repeats += len(fresh) - int(fresh.sum())
        boxes = np.vstack([rows["box"].T, rows["score"]]) if with_scores else rows["box"].T
        yield boxes[:, fresh].astype(float)
    people.report()
    if ignored:
        found.warn(
            f"{ignored} boxes are left out, as a 0 in MOT's column 7 means to ignore them; if that "
            "is the class, name the order of the columns with --columns"
        )
    if repeats:
        found.warn(f"{repeats} boxes are left out, as they repeat another in their frame")
