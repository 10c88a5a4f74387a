"""A camera's calibration file: ROS's YAML, or OpenCV's YAML, XML or JSON."""

from __future__ import annotations

import math
import re
from pathlib import Path
from typing import Any, NamedTuple
from xml.etree.ElementTree import Element

import numpy as np
import yaml

from crowd_tracker.documents import DEEPEST, load_xml
from crowd_tracker.errors import InputError
from crowd_tracker.recordings.tables.columns import about, ignore
from crowd_tracker.text import open_text, plain

MEGABYTES = 1
# By ROS's name: those of OpenCV's samples and tutorials, in lower case and with no underscores.
_NAMES = {
    "camera_matrix": ("cameramatrix", "k", "mtx", "intrinsic", "intrinsics", "intrinsicmatrix"),
    "distortion_coefficients": ("distortioncoefficients", "distcoeffs", "distcoeff", "d", "dist")
    + ("distortioncoeffs", "distortion"),
    "image_width": ("imagewidth", "width"),
    "image_height": ("imageheight", "height"),
    "image_size": ("imagesize", "cameraresolution", "resolution"),
    "distortion_model": ("distortionmodel",),
    "fisheye_model": ("fisheyemodel", "fisheye"),
    "projection_matrix": ("projectionmatrix",),
    "rectification_matrix": ("rectificationmatrix",),
}


class Calibration(NamedTuple):
    """The matrices as ``CameraInfo`` names them, and the image's size if the file states it."""

    size: tuple[int, int] | None
    model: str
    k: np.ndarray
    d: np.ndarray
    r: np.ndarray
    p: np.ndarray


def read_calibration(path: Path) -> Calibration:
    """Read a file, whose content tells its format."""
    with about(path, ignore):
        if path.suffix.lower() in (".npz", ".npy", ".pkl", ".pickle", ".mat"):
            raise InputError("NumPy, pickle and MATLAB files are not read; use cv2.FileStorage")
        with open_text(path) as stream:
            text = plain(stream.read(MEGABYTES * 10**6 + 1))
        if len(text) > MEGABYTES * 10**6:
            raise InputError(f"the file is larger than {MEGABYTES} MB, the limit")
        is_xml = text.lstrip().startswith("<")
        fields = _from_xml(load_xml(path, MEGABYTES)) if is_xml else _from_yaml(text)
        return _calibration(fields if isinstance(fields, dict) else {})


def _from_xml(element: Element) -> Any:
    if len(element):
        return _mapping([(child.tag, _from_xml(child)) for child in element])
    words = plain(element.text or "").replace('"', " ").split()
    return words[0] if len(words) == 1 else words


def _from_yaml(text: str) -> Any:
    text = re.sub("[\udc80-\udcff]", "?", re.sub(r"(?m)^(%YAML|```).*", "", text)).expandtabs(2)
    try:
        depth, lists = 0, set()
        for event in yaml.parse(text, _Loader):
            depth += isinstance(event, yaml.CollectionStartEvent)
            depth -= isinstance(event, yaml.CollectionEndEvent)
            # A few aliases of lists that hold aliases stand for billions of numbers.
            if isinstance(event, yaml.CollectionStartEvent) and event.anchor:
                lists.add(event.anchor)
            if isinstance(event, yaml.AliasEvent) and event.anchor in lists:
                raise InputError("aliases of lists are not expanded; write their values in place")
            if depth > DEEPEST:
                raise InputError(f"the file is nested over {DEEPEST} levels deep, the limit")
        # Everything is read as text: YAML 1.1 has no number 1e-05, and no tag of OpenCV's.
        return yaml.load(text, _Loader)
    except yaml.YAMLError as error:
        raise InputError(f"this is not YAML: {' '.join(str(error).split())}") from None


class _Loader(yaml.BaseLoader):
    def construct_mapping(self, node: yaml.MappingNode, deep: bool = False) -> dict[Any, Any]:
        return _mapping(
            [(str(key.value), self.construct_object(one, True)) for key, one in node.value]
        )


def _mapping(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    fields: dict[str, Any] = {}
    for name, value in pairs:
        key = re.sub(r"[ _-]", "", name.lower())
        # OpenCV's XML calls each item of a list "_".
        if fields.setdefault(key, value) != value and key:
            raise InputError(f"{name.lower()} is given twice; keep one")
    return fields


def _calibration(found: dict[str, Any]) -> Calibration:
    fields = {
        name: found[key] for name, keys in _NAMES.items() for key in keys[::-1] if key in found
    }
    k = _numbers(fields, "camera_matrix", (9,)).reshape(3, 3)
    d = _numbers(fields, "distortion_coefficients", (0, 4, 5, 8, 12, 14))
    if k[2, :2].any():
        raise InputError("camera_matrix does not end in 0, 0, 1; if it is MATLAB's, transpose it")
    r, p = np.eye(3), np.insert(k, 3, 0, axis=1)
    if "projection_matrix" in fields:
        p = _numbers(fields, "projection_matrix", (12,)).reshape(3, 4)
    if "rectification_matrix" in fields:
        r = _numbers(fields, "rectification_matrix", (9,))
    model = str(fields.get("distortion_model", "plumb_bob"))
    if str(fields.get("fisheye_model")).lower() in ("1", "true"):
        model = "equidistant"
    stated = {"distortionmodel", "fisheyemodel", "fisheye", "distortioncoefficients"} & set(found)
    if len(d) == 4 and d.any() and not stated:
        raise InputError(
            "four coefficients may be a fisheye's or a usual lens's; add distortion_model, as "
            "equidistant or plumb_bob"
        )
    return Calibration(_size(fields), model, k, d, r, p)


def _size(fields: dict[str, Any]) -> tuple[int, int] | None:
    if {"image_width", "image_height"} & set(fields):
        width, height = (_numbers(fields, f"image_{side}", (1,))[0] for side in ("width", "height"))
    elif "image_size" in fields:
        width, height = _numbers(fields, "image_size", (2,))
    else:
        return None
    if min(width, height) < 1 or width % 1 or height % 1:
        raise InputError("image_width and image_height must be positive whole numbers")
    return int(width), int(height)


def _numbers(fields: dict[str, Any], name: str, counts: tuple[int, ...]) -> np.ndarray:
    if name not in fields:
        raise InputError(f"there is no {name}; give a calibration file of ROS or OpenCV")
    entry, stated = fields[name], None
    try:
        if isinstance(entry, dict):
            if "rows" in entry and "cols" in entry:
                stated = float(entry["rows"]) * float(entry["cols"])
            entry = entry.get("data", [entry.get("width"), entry.get("height")])
        values = np.array(entry, float).ravel()
    except (TypeError, ValueError):
        values = np.array([math.nan])
    if not np.isfinite(values).all():
        raise InputError(f"{name} holds something that is not a number")
    if len(values) not in counts or stated not in (None, len(values)):
        expected = f"{stated:g}" if stated in counts else " or ".join(map(str, counts))
        raise InputError(f"{name} has {len(values)} numbers, not {expected}; use decimal points")
    return values
