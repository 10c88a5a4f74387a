"""CVAT XML 1.1, with an ``image`` for each frame or a ``track`` for each person.

A track's ``frame`` is that of the whole video, from 0, whatever the task's start and step.
"""

from __future__ import annotations

import bisect
import math
import re
from collections import Counter
from xml.etree.ElementTree import Element

from crowd_tracker.errors import InputError
from crowd_tracker.recordings.flights.detections.collector import (
    Box,
    Collector,
    around,
    in_frame,
    number,
    whole_number,
)

MOST_INTERPOLATED = 2_000_000  # boxes
_SHAPES = ("box", "polygon", "points", "ellipse", "mask")
_UNREAD = ("polyline", "cuboid", "skeleton")


def read_xml(root: Element, found: Collector) -> None:
    """Read an export of one task or job."""
    images, tracks = root.findall("image"), root.findall("track")
    if len({one.get("task_id") for one in (*images, *tracks)}) > 1:
        raise InputError("this is a project of several tasks; export one task from CVAT")
    found.note_size(*(root.findtext(f"meta//original_size/{side}") for side in ("width", "height")))
    if images:
        _read_images(images, found)
    if tracks:
        _read_tracks(tracks, found)
        found.first = 0
        if stop := root.findtext("meta//stop_frame"):
            found.last = whole_number(stop, "stop_frame")
    unread = Counter(
        shape.tag for one in (*images, *tracks) for shape in one if shape.tag in _UNREAD
    )
    for tag, count in unread.items():
        found.warn(f"{count} shapes of the type {tag} are left out; draw people as boxes or points")


def _read_images(images: list[Element], found: Collector) -> None:
    names = [image.get("name") or image.get("id", "") for image in images]
    if len(set(names)) < len(names):
        raise InputError("two images have the same name")
    ids = [whole_number(image.get("id"), "an image's id") for image in images]
    stated = dict(zip(names, ids, strict=True))
    frames = found.number_images(names, stated)
    if frames == stated:
        found.first = 0
    for image, name in zip(images, names, strict=True):
        found.note_size(image.get("width"), image.get("height"))
        with in_frame(frames[name]):
            for shape in image:
                for box in _boxes(shape):
                    found.add(frames[name], box, shape.get("label"), _score(shape))


def _read_tracks(tracks: list[Element], found: Collector) -> None:
    """Read tracks. One that has only its key frames is interpolated at the frames of the others."""
    shapes = [sorted((one for one in track if one.tag in _SHAPES), key=_frame) for track in tracks]
    frames = sorted({_frame(one) for track in shapes for one in track if not _is_outside(one)})
    gaps = []
    for track, own in zip(tracks, shapes, strict=True):
        for shape, after in zip(own, [*own[1:], None], strict=False):
            if _is_outside(shape):
                continue
            with in_frame(frame := _frame(shape)):
                for box in _boxes(shape):
                    found.add(frame, box, track.get("label"), _score(shape))
            if after is not None:
                ends = bisect.bisect_right(frames, frame), bisect.bisect_left(frames, _frame(after))
                if ends[0] < ends[1]:
                    gaps.append((range(*ends), shape, after, track.get("label")))
    if sum(len(gap) * len(_boxes(shape)) for gap, shape, _, _ in gaps) > MOST_INTERPOLATED:
        raise InputError(f"over {MOST_INTERPOLATED:,} boxes lie between key frames, the limit")
    for gap, shape, after, label in gaps:
        starts, ends_at = _boxes(shape), [] if _is_outside(after) else _boxes(after)
        first, length, score = _frame(shape), _frame(after) - _frame(shape), _score(shape)
        for start, end in zip(
            starts, ends_at if len(ends_at) == len(starts) else starts, strict=True
        ):
            for at in gap:
                share = (frames[at] - first) / length
                box = [a + share * (b - a) for a, b in zip(start, end, strict=True)]
                found.add(frames[at], box, label, score)


def _frame(shape: Element) -> int:
    return whole_number(shape.get("frame"), "a shape's frame")


def _is_outside(shape: Element) -> bool:
    return shape.get("outside", "0").strip().lower() in ("1", "true")


def _score(shape: Element) -> str | None:
    named = (one.text for one in shape if one.get("name", "").lower() in ("score", "confidence"))
    return next(named, shape.get("score"))


def _boxes(shape: Element) -> list[Box]:
    """Return the upright box around a shape, or one of no size for each of its points."""

    def values(*keys: str) -> list[float]:
        return [number(shape.get(key), f"a {shape.tag}'s {key}") for key in keys]

    if shape.tag not in _SHAPES:
        return []
    if shape.tag in ("points", "polygon"):
        cells = re.split("[;,]", shape.get("points", ""))
        if len(cells) != 2 * (shape.get("points", "").count(";") + 1):
            raise InputError(f"points must be x,y;x,y;..., not {shape.get('points', '')[:40]!r}")
        flat = [number(cell, "a point") for cell in cells]
        if shape.tag == "polygon":
            return [around(flat)]
        return [(x, y, 0, 0) for x, y in zip(flat[::2], flat[1::2], strict=True)]
    if shape.tag == "mask":
        left, top, width, height = values("left", "top", "width", "height")
        return [around([left, top, left + width, top + height])]
    angle = math.radians(number(shape.get("rotation", 0), "rotation"))
    cos, sin = abs(math.cos(angle)), abs(math.sin(angle))
    if shape.tag == "ellipse":
        x, y, a, b = values("cx", "cy", "rx", "ry")
        return [(x, y, 2 * math.hypot(a * cos, b * sin), 2 * math.hypot(a * sin, b * cos))]
    x, y, width, height = around(values("xtl", "ytl", "xbr", "ybr"))
    return [(x, y, width * cos + height * sin, width * sin + height * cos)]
