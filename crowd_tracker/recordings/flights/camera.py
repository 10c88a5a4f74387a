"""A video's camera, as the fields of a ``CameraInfo``."""

from __future__ import annotations

import math
import re
from pathlib import Path
from types import SimpleNamespace

import numpy as np

from crowd_tracker.errors import InputError
from crowd_tracker.recordings.flights.calibration import read_calibration

Size = tuple[int, int]

_SAME_SHAPE = 0.005  # by which two images' proportions may differ
_OFF_CENTRE = 0.08  # of the image. Real lenses stay within a twentieth.
_NARROWEST = math.pi  # degrees. Less is more likely in radians than a telescope.


def choose_camera(size: str | None, hfov: float | None, calibration: str | None) -> SimpleNamespace:
    """Return the camera that ``--image-size``, ``--hfov`` and ``--calibration`` describe."""
    if calibration and hfov is None:
        return calibrated(Path(calibration), parse_size(size) if size else None)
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


def calibrated(path: Path, size: Size | None = None) -> SimpleNamespace:
    """Return the camera in a calibration file, scaled to the video's size."""
    own, model, k, d, r, p = read_calibration(path)
    if not (size := size or own):
        raise InputError(f"{path}: the calibration states no image size; give --image-size")
    if not own and np.any(np.abs(k[:2, 2] / size - 0.5) > _OFF_CENTRE):
        raise InputError(
            f"{path}: the calibration states no image size, and its principal point is far from "
            f"the middle of {size[0]}x{size[1]}; add its image_width and image_height"
        )
    own = own or size
    scale = np.array([[size[0] / own[0]], [size[1] / own[1]], [1]])
    if abs(scale[0, 0] / scale[1, 0] - 1) > _SAME_SHAPE:
        raise InputError(
            f"{path}: the calibration is for {own[0]}x{own[1]} pixels, and --image-size "
            f"{size[0]}x{size[1]} has other proportions; calibrate in the video's own mode"
        )
    return _info(size, model, k * scale, d, r, p * scale)


def zoomed(camera: SimpleNamespace, factor: float) -> SimpleNamespace:
    """Return a camera whose image is magnified about its middle."""
    across, down = (1 - factor) * camera.width / 2, (1 - factor) * camera.height / 2
    magnify = np.array([[factor, 0, across], [0, factor, down], [0, 0, 1]])
    k, p = (magnify @ np.reshape(one, (3, -1)) for one in (camera.k, camera.p))
    return SimpleNamespace(**vars(camera) | {"k": k.ravel().tolist(), "p": p.ravel().tolist()})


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
