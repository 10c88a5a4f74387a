"""What every reader fills: boxes by frame, and what their file says of the video."""

from __future__ import annotations

import contextlib
import math
import re
from collections.abc import Iterable, Iterator, Mapping, Sequence
from typing import Any, BinaryIO

import numpy as np

from crowd_tracker.errors import InputError
from crowd_tracker.recordings.flights.detections.spool import ROW, Spool
from crowd_tracker.recordings.tables.cells import Labels
from crowd_tracker.recordings.tables.columns import Warn
from crowd_tracker.recordings.tables.layout import FRAME

Box = Sequence[float]  # the centre's column and row, the width and the height

SPAN_FRAMES = 256
LARGEST_FRACTION = 2.0  # A box may stick out of the image.
_TELLING_BOXES = 10  # Fewer might all lie in the image's top left corner.
_LARGEST_NUMBER = 1e9  # of a frame, or of pixels
_BLOCK = 2**14  # rows
_NO_BOX = (math.nan,) * 4
_NUMBERED = re.compile(r"(.*?)(\d{1,9})")
# An image's suffix, with what Roboflow's exports put before it.
_SUFFIX = re.compile(r"(?:_[a-z]{3,4}\.rf\.\w+)?(?:\.(?:jpe?g|png|bmp|tiff?|webp|dng))?$", re.I)
_IMAGE_KEYS = ("file_name", "filename", "image_id", "image", "image_name", "image_path", "path")


class Collector:
    """Takes the boxes of one video, in any order. With ``stills``, they are of single photos.

    Attributes:
        labels: The classes met so far. A row holds its class as a place among them.
        names: The name of each frame's image, by the frame's number.
        first: The number of the video's first frame, if the format fixes it.
        last: The number of its last frame, if the file states it.
        size: The image's width and height, if the file states them.
        people: The classes that mean a person, if the format has its own.
        zero_ignores: Whether a score of 0 marks a box that is to be ignored, as in MOT's truth.
    """

    def __init__(self, scratch: BinaryIO, warn: Warn, stills: bool = False) -> None:
        self.warn, self.stills = warn, stills
        self.spool, self.labels = Spool(scratch, SPAN_FRAMES), Labels()
        self.names: dict[float, str] = {}
        self.first: int | None = None
        self.last: int | None = None
        self.size: tuple[int, int] | None = None
        self.people: str | None = None
        self.zero_ignores = False
        self._rows: list[tuple[float, Box, float, float]] = []

    def add(self, frame: float, box: Box = _NO_BOX, label: Any = None, score: Any = None) -> None:
        """Take one box. With none, note that the frame was looked at."""
        if isinstance(label, list | dict):
            raise InputError(f"a class is {str(label)[:40]}, not a name or a number")
        value = math.nan if score in (None, "") else number(score, "a score")
        self._rows.append((frame, box, self.labels[str(label)], value))
        if len(self._rows) >= _BLOCK:
            self.flush()

    def flush(self) -> None:
        """Put the boxes that were added into the ``spool``."""
        self.spool.add(np.array(self._rows, ROW))
        self._rows = []

    def number_images(
        self, names: Iterable[str], stated: Mapping[str, int] | None = None
    ) -> dict[str, int]:
        """Return the frame of each image, which is the number that ends its name.

        Where the names have none, the ``stated`` numbers serve. Stills are counted from 0.
        """
        stems = {name: _SUFFIX.sub("", name.replace("\\", "/"), 1) for name in names}
        parts = {name: _split(stem) for name, stem in stems.items()}
        videos = sorted({video for video, frame in parts.values() if frame >= 0})
        unnumbered = [name for name, (_, frame) in parts.items() if frame < 0]
        if self.stills:
            frames = {name: at for at, name in enumerate(sorted(parts, key=parts.__getitem__))}
        elif unnumbered and stated:
            frames = {name: stated[name] for name in stems}
        elif unnumbered:
            raise InputError(f"{unnumbered[0][:60]} has no frame's number, as VIDEO_FRAME has")
        elif len(videos) > 1:
            shown = ", ".join(f"{video}*" for video in videos[:5])
            raise InputError(f"the frames are of several videos ({shown}); keep one's here")
        else:
            frames = {name: frame for name, (_, frame) in parts.items()}
        for name, frame in frames.items():
            if frame in self.names:
                raise InputError(f"{self.names[frame]} and {name} are both frame {frame}; keep one")
            self.names[frame] = stems[name].rpartition("/")[2]
            self.add(frame)
        return frames

    def frames_of(self, records: Sequence[Mapping[str, Any]], cure: str) -> list[int]:
        """Return each record's frame, from a field with its number or with its image's name."""
        if not (key := frame_key(records[0]) if records else "frame"):
            raise InputError(f"nothing says which frame a box is in; {cure}")
        values = [record.get(key) for record in records]
        if FRAME.match(key) or not any(isinstance(value, str) for value in values):
            return [whole_number(value, key) for value in values]
        frames = self.number_images(set(map(str, values)))
        return [frames[str(value)] for value in values]

    def note_size(self, width: Any, height: Any) -> None:
        """Take the size that the file states for an image, if it states one."""
        if {str(width), str(height)} & {"None", "", "0"}:
            return
        size = whole_number(width, "an image's width"), whole_number(height, "an image's height")
        if self.size not in (None, size):
            sizes = " and ".join(f"{one[0]}x{one[1]}" for one in (self.size or size, size))
            raise InputError(f"the images measure {sizes}; keep those of one camera")
        self.size = size


def frame_key(record: Mapping[str, Any]) -> str | None:
    """Return the field that has a record's frame, as a number or as the name of an image."""
    ranked = sorted((match, key) for key in record if (match := FRAME.match(key)))
    keys = [*(key for _, key in ranked), *_IMAGE_KEYS]
    return next((key for key in keys if record.get(key) is not None), None)


@contextlib.contextmanager
def in_frame(frame: int) -> Iterator[None]:
    """Put a frame's number before the errors in the block."""
    try:
        yield
    except InputError as error:
        raise InputError(f"frame {frame}: {error}") from None


def number(value: Any, name: str) -> float:
    """Return a field's value, which may be written as text."""
    with contextlib.suppress(TypeError, ValueError, OverflowError):
        if abs(result := float(value)) <= _LARGEST_NUMBER and not isinstance(value, bool):
            return result
    if value is None:
        raise InputError(f"{name} is missing")
    raise InputError(f"{name} is {str(value)[:40]!r}, not a number of at most 1e9")


def whole_number(value: Any, name: str) -> int:
    """Return the value of a field that counts."""
    if (result := number(value, name)) % 1:
        raise InputError(f"{name} is {result:g}, not a whole number")
    return int(result)


def around(corners: Sequence[float]) -> Box:
    """Return the upright box around the points ``x1, y1, x2, y2, ...``."""
    xs, ys = corners[::2], corners[1::2]
    left, top, right, bottom = min(xs), min(ys), max(xs), max(ys)
    return (left + right) / 2, (top + bottom) / 2, right - left, bottom - top


def are_corners(values: np.ndarray) -> bool:
    """Tell whether ``(N, 4)`` places and sizes are rather the two corners of each box."""
    return len(values) >= _TELLING_BOXES and bool(np.all(values[:, 2:4] > values[:, :2]))


def order_cure(names: str, width: int) -> str:
    """Return the advice to give ``--columns``, with the ``names`` fitted to so many columns."""
    fitted = [*names.split(","), *"-" * width][:width]
    return f"name the order of the columns, as in --columns {','.join(fitted)}"


def objects(value: Any, name: str) -> list[dict[str, Any]]:
    """Return a JSON value that must be a list of objects."""
    if not isinstance(value, list) or not all(isinstance(one, dict) for one in value):
        raise InputError(f"{name} must be a list of objects, as in [{{...}}, {{...}}]")
    return value


def _split(stem: str) -> tuple[str, int]:
    match = _NUMBERED.fullmatch(stem[-999:])
    return (match[1], int(match[2])) if match else (stem, -1)
