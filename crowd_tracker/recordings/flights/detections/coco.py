"""COCO JSON: a data set with ``images`` and ``annotations``, or a detector's list of results.

A ``bbox`` is the left, the top, the width and the height, in pixels.
"""

from __future__ import annotations

from typing import Any

import numpy as np

from crowd_tracker.errors import InputError
from crowd_tracker.recordings.flights.detections.collector import (
    Collector,
    are_corners,
    around,
    in_frame,
    number,
    objects,
)

_CURE = "give every result its frame's number as image_id"
_SAMPLE = 3000  # boxes by which the meaning of a bbox is judged


def read_data_set(document: dict[str, Any], found: Collector) -> None:
    """Read a data set. An image's frame is the number in its name, and not its id."""
    images = objects(document.get("images", []), "images")
    categories = objects(document.get("categories", []), "categories")
    records = objects(document["annotations"], "annotations")
    if len({str(image.get("video_id")) for image in images}) > 1:
        raise InputError("the images are of several videos (video_id); keep one's here")
    for image in images:
        found.note_size(image.get("width"), image.get("height"))
    names = {_id(image.get("id")): str(image.get("file_name", image.get("id"))) for image in images}
    if len(names) < len(images):
        raise InputError("two images have the same id")
    stated = {name: int(key) for key, name in names.items() if key.isdecimal() and len(key) < 10}
    by_name = found.number_images(names.values(), stated if len(stated) == len(names) else None)
    keys = [_id(record.get("image_id")) for record in records]
    if images and (unknown := set(keys) - set(names)):
        raise InputError(f"an annotation has the image_id {min(unknown)[:40]}, which no image has")
    frames = [by_name[names[key]] for key in keys] if images else found.frames_of(records, _CURE)
    _add(records, frames, {_id(one.get("id")): one.get("name") for one in categories}, found)


def read_results(records: list[dict[str, Any]], found: Collector, frame: int | None) -> None:
    """Read a list of results. ``frame`` is theirs, if the file is of a single one."""
    frames = found.frames_of(records, _CURE) if frame is None else [frame] * len(records)
    _add(records, frames, {}, found)


def _id(value: Any) -> str:
    return str(value).removesuffix(".0")


def _add(
    records: list[dict[str, Any]], frames: list[int], names: dict[str, Any], found: Collector
) -> None:
    regions = 0
    sample: list[list[float]] = []
    for record, frame in zip(records, frames, strict=True):
        if record.get("iscrowd") in (1, "1"):
            regions += 1
            continue
        with in_frame(frame):
            if "bbox" not in record and "poly" in record:  # Ultralytics' oriented boxes
                box = around(_numbers(record, "poly", 8))
            else:
                left, top, width, height = values = _numbers(record, "bbox", 4)
                box = left + width / 2, top + height / 2, abs(width), abs(height)
                if len(sample) < _SAMPLE:
                    sample.append(values)
            category = _id(record.get("category_id"))
            label = record.get("category_name") or names.get(category) or category
            found.add(frame, box, label, record.get("score", record.get("confidence")))
    if are_corners(np.reshape(sample, (-1, 4))):
        raise InputError(
            "each bbox's width and height is larger than its left and top, so they look like the "
            "far corner; COCO's order is left, top, width, height"
        )
    if regions:
        found.warn(
            f"{regions} regions with iscrowd are left out, as the file does not count their "
            "people; counts and densities there are too low"
        )
    # COCO counts its categories from 1, a person. Some tools keep a detector's 0 instead.
    classes = found.labels.texts[1:]
    found.people = "1" if all(map(str.isdigit, classes)) and "0" not in classes else None


def _numbers(record: dict[str, Any], key: str, count: int) -> list[float]:
    values = record.get(key)
    if not isinstance(values, list) or len(values) != count:
        raise InputError(f"a {key} must be {count} numbers, not {str(values)[:60]}")
    return [number(value, f"a value of a {key}") for value in values]
