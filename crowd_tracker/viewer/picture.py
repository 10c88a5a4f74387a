"""A picture of the site, placed on Earth by its world file."""

from __future__ import annotations

import math
import os
from pathlib import Path
from typing import NamedTuple

import numpy as np

from crowd_tracker.errors import InputError
from crowd_tracker.sensing.earth import Origin, is_place
from crowd_tracker.text import open_text, plain

MOST_BYTES = 10_000_000
FARTHEST = 20_000.0  # m from the origin to the picture's corner

_KINDS = {b"\x89PNG\r\n\x1a\n": "image/png", b"\xff\xd8\xff": "image/jpeg"}
_LONGEST_WORLD_FILE = 4096  # characters
_COARSEST = 0.001  # degrees a pixel, which is 100 m
_SPAN = 1000  # pixels over which a pixel's size in metres is measured
_CURE = "export the picture in EPSG:4326 with a world file, as QGIS and gdalwarp can"


class Picture(NamedTuple):
    """An image file's bytes, and its ``(2, 3)`` map from column, row and 1 to degrees.

    The degrees are longitude and latitude, and whole columns and rows are the pixels' middles.
    """

    data: bytes
    media_type: str
    world: np.ndarray

    def placed(self, origin: Origin) -> list[list[float]]:
        """Return in metres the top left corner, a step to the next column, and to the next row."""
        pixels = np.array([[0, 0], [_SPAN, 0], [0, _SPAN]]) - 0.5
        degrees = pixels @ self.world[:, :2].T + self.world[:, 2]
        corner, *ends = origin.to_local(degrees[:, ::-1])
        return [corner.tolist(), *(((end - corner) / _SPAN).tolist() for end in ends)]

    def fault(self, origin: Origin | None) -> str:
        """Return why the picture cannot be seen under a flight from ``origin``, if so."""
        if origin is None:
            return "the site's picture is not shown, as the flight's place on Earth is not known"
        if (distance := math.hypot(*self.placed(origin)[0])) > FARTHEST:
            return f"the site's picture lies {distance / 1000:.0f} km from the flight"
        return ""


def read_picture(source: str | os.PathLike[str]) -> Picture:
    """Read a PNG or a JPEG and the world file beside it, or raise an ``InputError``."""
    path = Path(source).expanduser()
    try:
        with path.open("rb") as stream:
            data = stream.read(MOST_BYTES + 1)
    except OSError as error:
        raise InputError(f"{path}: {error.strerror}") from None
    kind = next((kind for start, kind in _KINDS.items() if data.startswith(start)), None)
    if kind is None:
        raise InputError(f"{path} is neither a PNG nor a JPEG; {_CURE}")
    if len(data) > MOST_BYTES:
        raise InputError(f"{path} has over {MOST_BYTES // 10**6} MB; save it as a smaller JPEG")
    return Picture(data, kind, _read_world(world_file(path)))


def world_file(picture: Path) -> Path:
    """Return the world file that goes with a picture."""
    suffix = picture.suffix.lower()
    endings = [f".{suffix[1:2]}{suffix[-1:]}w", f"{suffix or '.'}w", ".wld"]
    places = [picture.with_suffix(case(end)) for end in endings for case in (str.lower, str.upper)]
    if found := next(filter(Path.is_file, places), None):
        return found
    raise InputError(f"{picture} has no world file {places[0].name} beside it; {_CURE}")


def _read_world(path: Path) -> np.ndarray:
    with open_text(path) as stream:
        words = plain(stream.read(_LONGEST_WORLD_FILE)).replace(",", ".").split()
    try:
        world = np.array([float(word) for word in words]).reshape(3, 2).T
    except ValueError:
        raise InputError(f"{path} is no world file, which has six numbers, one a line") from None
    steps, (longitude, latitude) = world[:, :2], world[:, 2]
    if not (is_place(latitude, longitude) and np.abs(steps).max() <= _COARSEST):
        raise InputError(f"{path} is not in degrees of longitude and latitude; {_CURE}")
    if not np.linalg.det(steps):
        raise InputError(f"{path} gives the pixels no size; write it with more digits")
    return world
