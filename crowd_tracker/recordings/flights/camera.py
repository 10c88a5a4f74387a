"""A video's camera, as the fields of a ``CameraInfo``."""

from __future__ import annotations

import math
import re
from pathlib import Path
from types import SimpleNamespace
from typing import Any

import numpy as np
import yaml

from crowd_tracker.errors import InputError
from crowd_tracker.text import open_text, plain

Size = tuple[int, int]

_SAME_SHAPE = 0.005  # by which two images' proportions may differ
_NARROWEST = math.pi  # degrees. Less is more likely in radians than a telescope.


def choose_camera(size: str | None, hfov: float | None, calibration: str | None) -> SimpleNamespace:
    """Return the camera that ``--image-size``, ``--hfov`` and ``--calibration`` describe."""
    if calibration and hfov is None:
        return read_calibration(Path(calibration), parse_size(size) if size else None)
    if calibration:
        raise InputError("--calibration has its own field of view; leave out --hfov")
    if not size or hfov is None:
        raise InputError(
            "boxes in pixels need the camera: --image-size WxH and --hfov DEGREES, or --calibration"
        )
    return pinhole(parse_size(size), hfov)


def parse_size(text: str) -> Size:
    """Return the width and the height in ``WxH``."""
    if not (match := re.fullmatch(r"\s*([1-9]\d{1,4})\s*[xX×*,]\s*([1-9]\d{1,4})\s*", text)):
        raise InputError(f"--image-size must be pixels as WxH, such as 3840x2160, not {text!r}")
    return int(match[1]), int(match[2])


def pinhole(size: Size, hfov: float) -> SimpleNamespace:
    """Return a camera with no distortion, whose image spans ``hfov`` degrees from left to right."""
    if not _NARROWEST < hfov < 180:
        raise InputError(
            f"--hfov must be in degrees, over {_NARROWEST:.2f} and under 180, not {hfov:g}"
        )
    width, height = size
    focal = width / 2 / math.tan(math.radians(hfov) / 2)
    k = np.array([[focal, 0, width / 2], [0, focal, height / 2], [0, 0, 1]])
    return _info(size, "plumb_bob", k, np.zeros(0), np.eye(3), np.insert(k, 3, 0, axis=1))


def read_calibration(path: Path, size: Size | None = None) -> SimpleNamespace:
    """Return the camera in a file of ROS's ``camera_calibration``, scaled to the video's size."""
    with open_text(path) as stream:
        text = re.sub(r"(?m)^(%YAML|```).*", "", plain(stream.read(2**20))).expandtabs(2)
    try:
        # Everything is read as text: YAML 1.1 has no number 1e-05, and no tag of OpenCV's.
        fields = yaml.load(re.sub("[\udc80-\udcff]", "?", text), _Loader)
        return _calibrated(fields if isinstance(fields, dict) else {}, size)
    except yaml.YAMLError as error:
        raise InputError(f"{path}: this is not YAML: {' '.join(str(error).split())}") from None
    except InputError as error:
        raise InputError(f"{path}: {error}") from None


class _Loader(yaml.BaseLoader):
    def construct_mapping(self, node: yaml.MappingNode, deep: bool = False) -> dict[Any, Any]:
        pairs = [
            (str(key.value).lower(), self.construct_object(one, True)) for key, one in node.value
        ]
        fields = dict(pairs)
        for name, value in pairs:
            if fields[name] != value:
                raise InputError(f"{name} is given twice; keep one")
        return fields


def _calibrated(fields: dict[str, Any], size: Size | None) -> SimpleNamespace:
    k = _numbers(fields, "camera_matrix", (9,)).reshape(3, 3)
    d = _numbers(fields, "distortion_coefficients", (0, 4, 5, 8, 12, 14))
    own = [int(_numbers(fields, f"image_{side}", (1,))[0]) for side in ("width", "height")]
    r, p = np.eye(3), np.insert(k, 3, 0, axis=1)
    if "projection_matrix" in fields:
        p = _numbers(fields, "projection_matrix", (12,)).reshape(3, 4)
    if "rectification_matrix" in fields:
        r = _numbers(fields, "rectification_matrix", (9,))
    if min(own) < 1:
        raise InputError("image_width and image_height must be positive")
    size = size or (own[0], own[1])
    scale = np.array([[size[0] / own[0]], [size[1] / own[1]], [1]])
    if abs(scale[0, 0] / scale[1, 0] - 1) > _SAME_SHAPE:
        raise InputError(
            f"the calibration is for {own[0]}x{own[1]} pixels, and --image-size "
            f"{size[0]}x{size[1]} has other proportions; calibrate in the video's own mode"
        )
    return _info(size, str(fields.get("distortion_model", "plumb_bob")), k * scale, d, r, p * scale)


def _numbers(fields: dict[str, Any], name: str, counts: tuple[int, ...]) -> np.ndarray:
    if name not in fields:
        raise InputError(f"there is no {name}; give a file of ROS's camera_calibration")
    entry, stated = fields[name], None
    try:
        if isinstance(entry, dict):
            if "rows" in entry and "cols" in entry:
                stated = float(entry["rows"]) * float(entry["cols"])
            entry = entry.get("data")
        values = np.array(entry, float).ravel()
    except (TypeError, ValueError):
        values = np.array([math.nan])
    if not np.isfinite(values).all():
        raise InputError(f"{name} holds something that is not a number")
    if len(values) not in counts or stated not in (None, len(values)):
        expected = f"{stated:g}" if stated in counts else " or ".join(map(str, counts))
        raise InputError(f"{name} has {len(values)} numbers, not {expected}; use decimal points")
    return values


def _info(size: Size, model: str, *matrices: np.ndarray) -> SimpleNamespace:
    return SimpleNamespace(
        width=size[0],
        height=size[1],
        distortion_model=model,
        **{name: one.ravel().tolist() for name, one in zip("kdrp", matrices, strict=True)},
        binning_x=0,
        binning_y=0,
        roi=SimpleNamespace(x_offset=0, y_offset=0, width=0, height=0),
    )
