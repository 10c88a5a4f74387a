"""A folder of Ultralytics label files: ``VIDEO_FRAME.txt``, with a line for each box.

A line is ``class x y w h``, in fractions of the image, and may go on with a score and a track's id.
A frame with no box has no file.
"""

from __future__ import annotations

import math
import os
import re
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from crowd_tracker.errors import InputError
from crowd_tracker.recordings.flights.spool import ROW
from crowd_tracker.recordings.tables.cells import Labels, Numbers
from crowd_tracker.recordings.tables.columns import Progress
from crowd_tracker.recordings.tables.layout import is_blank
from crowd_tracker.text import open_text, plain

_NAME = re.compile(r"([^.].*?)??(\d{1,9})\.txt", re.IGNORECASE)
_BLOCK = 2**14  # rows


def label_files(folder: Path) -> dict[str, list[tuple[int, str]]]:
    """Return the frames and the paths of a folder's label files, by the name of their video."""
    if (folder / "labels").is_dir():
        folder /= "labels"
    videos: dict[str, list[tuple[int, str]]] = {}
    for name in os.listdir(folder):
        if match := _NAME.fullmatch(name):
            videos.setdefault(match[1] or "", []).append(
                (int(match[2]), os.path.join(folder, name))
            )
    return videos


def read_labels(folder: Path, labels: Labels, progress: Progress) -> Iterator[np.ndarray]:
    """Yield the folder's boxes in blocks of the type ``ROW``, with their classes in ``labels``."""
    videos = label_files(folder)
    if not videos:
        raise InputError("the folder has no label files, such as video_1.txt")
    if len(videos) > 1:
        names = ", ".join(f"{name}*.txt" for name in sorted(videos)[:5])
        raise InputError(f"the labels are of several videos ({names}); keep one's here")
    (files,) = videos.values()
    rows: list[tuple[float, list[float], float, float]] = []
    for done, (frame, path) in enumerate(sorted(files), 1):
        lines = list(_lines(Path(path), labels)) or [([math.nan] * 4, 0.0, math.nan)]
        rows += [(frame, *line) for line in lines]
        if len(rows) >= _BLOCK or done == len(files):
            yield np.array(rows, ROW)
            rows = []
            progress(done / len(files))


def _lines(path: Path, labels: Labels) -> Iterator[tuple[list[float], float, float]]:
    if not path.stat().st_size:
        return
    with open_text(path) as stream:
        lines = plain(stream.read()).split("\n")
    for number, line in enumerate(lines, 1):
        if is_blank(line):
            continue
        try:
            label, *cells = line.split()
            values = _numbers(cells)
            if not 4 <= len(values) <= 6:
                raise ValueError
        except ValueError:
            raise InputError(
                f"{path.name}: line {number}: expected 'class x y w h' and perhaps a score and "
                f"an id, as a detection model writes them, not {line.strip()[:60]!r}"
            ) from None
        if not all(-1 <= value <= 2 for value in values[:4]):
            raise InputError(
                f"{path.name}: line {number}: the box is not in fractions of the image"
            )
        # With no score saved, the id stands there. It is 1 or more, and so passes for a sure one.
        yield values[:4], labels[label], values[4] if len(values) > 4 else math.nan


def _numbers(cells: list[str]) -> list[float]:
    try:
        return [float(cell) for cell in cells]
    except ValueError:
        return [Numbers().read(cell) for cell in cells]
