"""Name the format of a file by how it begins, so that a refusal can say what the file is."""

from __future__ import annotations

import re
from pathlib import Path

from crowd_tracker.text import open_text, plain

HEAD = 2**16  # characters by which a file is judged

_MAGIC = {
    b"\x93NUMPY": "a NumPy array (density maps are a folder of VIDEO_FRAME.npy)",
    **{bytes([0x80, protocol]): "a Python pickle" for protocol in range(2, 6)},
    b"\x89HDF": "HDF5",
    b"MATLAB ": "a MATLAB file",
    b"PAR1": "Parquet",
    b"\x89PNG": "a PNG image",
    b"\xff\xd8\xff": "a JPEG image",
    b"%PDF": "PDF",
    b"ULog\x01": "a PX4 log",
    b"\xa3\x95\x80": "an ArduPilot log",
}
_JSON = re.compile(r'\s*(?:\[[\s\[\],]*(?:\{\s*["}]|\Z)|\{\s*["}]|\[\s*\[\s*-?\d|\[\s*"[\[{])')
_REMARKS = re.compile(r"(?:\s*(?:```|//|#).*\n)*")  # JSON forbids them, and is still JSON
_XML = re.compile(
    r"\s*(?:<\?xml|<!doctype|<(?:annotations?|dataset|kml|gpx|html|opencv_storage|sequence)\b)",
    re.IGNORECASE,
)
# A format is known by a key or a tag that the formats below it do not have.
_JSON_FORMATS = {
    "GeoJSON": r'"(?:FeatureCollection|Feature)"',
    "LabelMe JSON": r'"(?:imagePath|shape_type)"',
    "Label Studio JSON": r'"(?:from_name|rectanglelabels)"',
    "Roboflow JSON": r'"predictions"',
    "Datumaro JSON": r'"(?:dm_format_version|label_id)"',
    "CrowdHuman JSON": r'"gtboxes"',
    "VIA JSON": r'"shape_attributes"',
    "OpenPose JSON": r'"pose_keypoints_2d"',
    "BDD100K JSON": r'"box2d"',
    "COCO JSON": r'"(?:image_id|category_id|licenses|categories)"|"images"[^\]]{0,999}"file_name"',
    "supervision's JSON": r'"x_min"',
    "Ultralytics' JSON": r'"box"\s*:\s*\{\s*"x1"',
}
_XML_FORMATS = {
    "CVAT XML": r"<annotations\b",
    "Pascal VOC XML": r"<annotation\b",
    "CVML XML": r"<objectlist\b",
    "UA-DETRAC XML": r"<target_list\b",
    "dlib XML": r"<dataset\b",
    "an OpenCV calibration": r"<opencv_storage\b",
    "KML": r"<kml\b",
    "GPX": r"<gpx\b",
    "HTML": r"(?i)<html\b",
}
_NUMBER = r"[-+]?(?:\d+(?:\.\d*)?|\.\d+)(?:[eE][-+]?\d+)?"
_FRACTION = r"(?:[01]|0?\.\d+|1\.0+|\d(?:\.\d+)?e-\d+)"
KITTI_TRACKS, ULTRALYTICS_CSV, MOT = "KITTI tracking labels", "Ultralytics' CSV", "MOT text"
_LINE_FORMATS = {
    ULTRALYTICS_CSV: r""".*\{ *['"]+x1['"]+ *:.*|.*\bconfidence,box(?:,.*)?""",
    KITTI_TRACKS: rf"\d+ +-?\d+ +[A-Za-z_]+(?: +{_NUMBER}){{14,15}}",
    "one frame's KITTI labels (give their folder, with --flight-log)": (
        rf"[A-Za-z_]+(?: +{_NUMBER}){{14,19}}"
    ),
    "one frame's YOLO labels (give their folder, with --flight-log)": (
        rf"\d+(?: +{_FRACTION}){{4,}}(?: +\d+)?"
    ),
    MOT: rf"\d+[, ]+-?\d+(?:[, ]+{_NUMBER}){{7,8}}",
    "a subtitle file (give it as --flight-log)": r"\d\d:\d\d:\d\d[,.]\d+ +--> .*",
    "Darknet's printed results": r".*\(left_x: .*",
    "a ROS message as YAML": r" *nanosec: \d+",
}
PIXEL_FORMATS = {"COCO JSON", "CVAT XML", "supervision's JSON", "Ultralytics' JSON"}
PIXEL_FORMATS |= {ULTRALYTICS_CSV, KITTI_TRACKS}
_LINES = 20
_LONGEST_LINE = 2000  # characters that are looked at


def head_of(path: Path) -> str:
    """Return the beginning of a text file."""
    with open_text(path) as stream:
        return plain(stream.read(HEAD))


def binary_format(path: Path) -> str | None:
    """Return the name of a well-known binary format. A pipe is left unread."""
    if not path.is_file():
        return None
    with open(path, "rb") as stream:
        start = stream.read(8)
    return next((name for magic, name in _MAGIC.items() if start.startswith(magic)), None)


def document_format(head: str) -> str | None:
    """Return the name of a kind of JSON or XML, which is ``JSON`` or ``XML`` for an unknown one."""
    head = _REMARKS.sub("", head, 1)
    for start, formats, plain_name in ((_JSON, _JSON_FORMATS, "JSON"), (_XML, _XML_FORMATS, "XML")):
        if start.match(head):
            names = (name for name, sign in formats.items() if re.search(sign, head))
            return next(names, plain_name)
    return None


def line_format(head: str) -> str | None:
    """Return the name of a format of lines that has no header of a table."""
    lines = [line[:_LONGEST_LINE].rstrip() for line in head.split("\n") if line.strip()][:_LINES]
    for name, pattern in _LINE_FORMATS.items():
        if any(re.fullmatch(pattern, line.expandtabs(1)) for line in lines):
            return name
    return None
