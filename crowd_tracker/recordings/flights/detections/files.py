"""Choose the reader for a JSON, XML or text file, or for a folder with a file for each frame."""

from __future__ import annotations

import itertools
import os
import re
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from crowd_tracker.documents import load_json_documents, load_xml
from crowd_tracker.errors import InputError
from crowd_tracker.recordings import formats
from crowd_tracker.recordings.flights.detections import (
    coco,
    cvat,
    kitti,
    supervision,
    table,
    ultralytics,
    yolo,
)
from crowd_tracker.recordings.flights.detections.collector import Collector, frame_key, objects
from crowd_tracker.recordings.flights.detections.lines import lines_of
from crowd_tracker.recordings.tables.columns import Progress

LARGEST_JSON, LARGEST_XML = 200, 100  # MB
# The files of a folder, by their suffix. The first kind that it has is read.
FOLDERS = {
    ".txt": "label files",
    ".npy": "density maps",
    ".json": "JSON files of boxes",
    ".csv": "CSV files of boxes",
}
_OTHER_FOLDERS = {
    "images; run a detector on them": (".jpg", ".jpeg", ".png", ".dng", ".tif", ".tiff"),
    "Pascal VOC XML; export the labels as YOLO, COCO or CVAT": (".xml",),
    "pickles, which are never loaded; save density maps with numpy.save": (".pkl", ".pt", ".pth"),
    "NumPy archives; save each density map with numpy.save": (".npz",),
    "HDF5 or MATLAB files; save each density map with numpy.save": (".h5", ".hdf5", ".mat"),
}
# Where Ultralytics and CVAT put the label files in what they export.
_SUBFOLDERS = ("labels", "labels/train", "obj_train_data", "obj_Train_data", ".")
_NOT_FRAMES = re.compile(r"\..*|(?:classes|labels|train|val|valid|test|readme.*)\.txt", re.I)
_RECORD_READERS = {
    "bbox": coco.read_results,
    "poly": coco.read_results,
    "box": ultralytics.read_json,
    "x_min": supervision.read_json,
}
_KNOWN = (
    "boxes are read from MOT text, tables, YOLO and KITTI labels, COCO JSON, CVAT XML, and the "
    "JSON of Ultralytics and of supervision"
)


def frame_files(folder: Path, stills: bool = False) -> tuple[str, list[Path]]:
    """Return the suffix and the paths of the files in a folder that each hold one frame."""
    for place in (folder / name for name in _SUBFOLDERS):
        names = os.listdir(place) if place.is_dir() else []
        for suffix in FOLDERS:
            own = [one for one in names if one.lower().endswith(suffix)]
            own = [one for one in own if not _NOT_FRAMES.fullmatch(one)]
            own = [one for one in own if stills or re.search(r"\d(_\w+\.rf\.\w+)?\.\w+$", one)]
            if own:
                return suffix, [place / name for name in own]
    return "", []


def number_files(folder: Path, found: Collector) -> tuple[str, dict[int, Path]]:
    """Return the suffix of a folder's files, and their paths by the frame, in order."""
    suffix, paths = frame_files(folder, found.stills)
    if not paths:
        suffixes = {Path(name).suffix.lower() for name in os.listdir(folder)}
        others = (name for name, own in _OTHER_FOLDERS.items() if suffixes & set(own))
        holds = "".join(f". It holds {name}" for name in itertools.islice(others, 1))
        raise InputError(
            f"the folder has no label files, such as video_1.txt or video_1.npy{holds}"
        )
    frames = found.number_images(path.stem for path in paths)
    return suffix, dict(sorted((frames[path.stem], path) for path in paths))


def read_folder(
    suffix: str, files: dict[int, Path], found: Collector, names: str, progress: Progress
) -> None:
    """Read a file of boxes for each frame. ``names`` are those of ``--columns``."""

    def in_turn() -> Iterator[tuple[int, Path]]:
        for done, item in enumerate(files.items(), 1):
            yield item
            progress(done / len(files))

    if suffix == ".txt":
        lines = (line for frame, path in in_turn() for line in lines_of(path, frame))
        first = list(itertools.islice(lines, 1))
        if names:
            table.read_labels(itertools.chain(first, lines), found, names)
        elif first and kitti.is_kitti(first[0].cells):
            kitti.read_labels(itertools.chain(first, lines), found)
        else:
            yolo.read_labels(itertools.chain(first, lines), found)
        return
    for frame, path in in_turn():
        try:
            (_read_json if suffix == ".json" else ultralytics.read_csv)(path, found, frame)
        except InputError as error:
            raise InputError(f"{path.name}: {str(error).removeprefix(f'{path}: ')}") from None


def file_format(path: Path, names: str) -> str | None:
    """Return the format of a file that ``read_file`` is for, or ``None`` for a table."""
    if not path.is_file() or formats.binary_format(path):
        return None
    head = formats.head_of(path)
    if name := formats.document_format(head):
        return name
    name = formats.line_format(head)
    known = name in (formats.ULTRALYTICS_CSV, formats.KITTI_TRACKS)
    return name if known and not (names or table.has_header(head)) else None


def read_file(path: Path, name: str, found: Collector) -> None:
    """Read a whole video's boxes from a file whose ``file_format`` is ``name``."""
    if name == formats.ULTRALYTICS_CSV:
        ultralytics.read_csv(path, found, None)
    elif name == formats.KITTI_TRACKS:
        kitti.read_tracks(lines_of(path), found)
    elif name.endswith("JSON"):
        _read_json(path, found, None)
    elif name in ("CVAT XML", "XML") and (root := load_xml(path, LARGEST_XML)).tag == "annotations":
        cvat.read_xml(root, found)
    else:
        raise _unknown(name)


def _read_json(path: Path, found: Collector, frame: int | None) -> None:
    documents = load_json_documents(path, LARGEST_JSON)
    value = documents[0] if len(documents) == 1 else documents
    if isinstance(value, dict) and "annotations" in value and frame is None:
        coco.read_data_set(value, found)
    elif not isinstance(value, list):
        raise _unknown(formats.document_format(formats.head_of(path)))
    elif value and frame is None and all(isinstance(one, list) for one in value):
        _read_frames(path, value, found)
    else:
        _read_records(path, value, found, frame)


def _read_frames(path: Path, frames: list[list[Any]], found: Collector) -> None:
    """Read a list of boxes for each frame. Their places count the frames, unless they say."""
    records = list(itertools.chain.from_iterable(frames))
    if records and isinstance(records[0], dict) and frame_key(records[0]):
        _read_records(path, records, found, None)
        return
    for frame, own in enumerate(frames):
        found.add(frame)
        _read_records(path, own, found, frame)


def _read_records(path: Path, records: list[Any], found: Collector, frame: int | None) -> None:
    if not records:
        return
    first = records[0] if isinstance(records[0], dict) else {}
    if "bbox" in first and not {"image_id", "category_id"} & first.keys():
        first = {}  # Outside COCO, nothing says what the four numbers of a bbox are.
    if not (
        reader := next((_RECORD_READERS[key] for key in _RECORD_READERS if key in first), None)
    ):
        raise _unknown(formats.document_format(formats.head_of(path)))
    reader(objects(records, "the boxes"), found, frame)


def _unknown(name: str | None) -> InputError:
    if name is None or name in ("JSON", "XML") or name.startswith(("COCO", "Ultra", "superv")):
        name = f"{(name or 'JSON').split()[-1]} of no known layout"
    return InputError(f"the file is {name}; {_KNOWN}")
