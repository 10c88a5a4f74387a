"""ROS message types without ROS: make, decode and convert messages through ``rosbags``."""

from __future__ import annotations

import functools
import re
from collections.abc import Callable
from typing import Any

import numpy as np
from rosbags.interfaces import Nodetype
from rosbags.typesys import Stores, get_types_from_idl, get_types_from_msg, get_typestore
from rosbags.typesys.store import Typestore

from crowd_tracker.errors import InputError
from crowd_tracker.recordings.bags.storage import Channel
from crowd_tracker.resources import shipped

TRANSFORMS_TYPE = "tf2_msgs/msg/TFMessage"

# rosbags lacks vision_msgs. These are its fields since Humble.
_DETECTION = "std_msgs/Header header, ObjectHypothesisWithPose[] results, BoundingBox{}D bbox"
_VISION_MSGS = {
    "Point2D": "float64 x, float64 y",
    "Pose2D": "Point2D position, float64 theta",
    "BoundingBox2D": "Pose2D center, float64 size_x, float64 size_y",
    "BoundingBox3D": "geometry_msgs/Pose center, geometry_msgs/Vector3 size",
    "ObjectHypothesis": "string class_id, float64 score",
    "ObjectHypothesisWithPose": "ObjectHypothesis hypothesis, "
    "geometry_msgs/PoseWithCovariance pose",
    "Detection2D": _DETECTION.format(2) + ", string id",
    "Detection3D": _DETECTION.format(3) + ", string id",
    "Detection2DArray": "std_msgs/Header header, Detection2D[] detections",
    "Detection3DArray": "std_msgs/Header header, Detection3D[] detections",
}
_ARRAY_TYPES = {"byte": "uint8", "char": "uint8"}
_ZEROS = {"string": "", "bool": False, "float32": 0.0, "float64": 0.0}


@functools.cache
def jazzy() -> Typestore:
    """Return the types that are written: those of ROS 2 Jazzy, of vision_msgs and our own."""
    store = get_typestore(Stores.ROS2_JAZZY)
    types: dict[str, Any] = {}
    for name, fields in _VISION_MSGS.items():
        types |= get_types_from_msg(fields.replace(", ", "\n"), f"vision_msgs/msg/{name}")
    for path in sorted(shipped("msg").glob("*.msg")):
        types |= get_types_from_msg(path.read_text("utf-8"), f"crowd_tracker/msg/{path.stem}")
    store.register(types)
    return store


def make(type_name: str, **fields: Any) -> Any:
    """Return a message with the other fields at their defaults. See ``messages.headers.Make``."""
    defaults, arrays = _template(type_name)
    for name in arrays.keys() & fields.keys():
        value = fields[name]
        raw = isinstance(value, bytes | bytearray | memoryview)
        fields[name] = (np.frombuffer if raw else np.ascontiguousarray)(value, arrays[name])
    return jazzy().types[type_name](**defaults | fields)


@functools.cache
def _template(type_name: str) -> tuple[dict[str, Any], dict[str, str]]:
    """Return a type's default values, which messages share, and its numeric arrays' types."""
    defaults: dict[str, Any] = {}
    arrays = {}
    description: Any = jazzy().fielddefs[type_name][1]
    for name, (kind, detail) in description:
        if kind in (Nodetype.BASE, Nodetype.NAME):
            defaults[name] = _default(kind, detail)
            continue
        (item_kind, item), length = detail[0], detail[1] if kind == Nodetype.ARRAY else 0
        if item_kind == Nodetype.BASE and item[0] != "string":
            arrays[name] = _ARRAY_TYPES.get(item[0], item[0])
            defaults[name] = np.zeros(length, arrays[name])
        else:
            defaults[name] = [_default(item_kind, item) for _ in range(length)]
    if type_name == "geometry_msgs/msg/Quaternion":
        defaults["w"] = 1.0  # rosbags does not keep the defaults of a definition
    return defaults, arrays


def _default(kind: Nodetype, detail: Any) -> Any:
    return make(detail) if kind == Nodetype.NAME else _ZEROS.get(detail[0], 0)


def ros2_name(type_name: str) -> str:
    """Return the ROS 2 name of a type that may have a ROS 1 name."""
    name = _with_msg(type_name)
    return TRANSFORMS_TYPE if name == "tf/msg/tfMessage" else name


def _with_msg(type_name: str) -> str:
    return type_name.replace("/", "/msg/") if type_name.count("/") == 1 else type_name


@functools.lru_cache(maxsize=64)
def decoder(channel: Channel) -> Callable[[bytes], Any]:
    """Return a channel's decoder. The bag's own definition counts, as fields vary by release."""
    if channel.encoding not in ("cdr", "ros1"):
        raise InputError(f"{channel.topic} is encoded as {channel.encoding!r}, and not as in ROS")
    name, store = _with_msg(channel.type_name), get_typestore(Stores.EMPTY)
    try:
        store.register(_parse(channel.definition, name))
        store.get_msgdef(name)
    except Exception:  # absent, incomplete or damaged
        if channel.encoding == "ros1" or name not in jazzy().types:
            raise InputError(f"the definition of {channel.type_name} cannot be read") from None
        store = jazzy()
    read = store.deserialize_cdr if channel.encoding == "cdr" else store.deserialize_ros1
    return lambda data: read(data, name)


def _parse(definition: str, type_name: str) -> Any:
    parts = re.split(r"^={80}\nIDL: .*\n", definition, flags=re.MULTILINE)
    if not definition:
        return {}
    if len(parts) == 1:
        return get_types_from_msg(definition, type_name)
    return {name: one for part in parts[1:] for name, one in get_types_from_idl(part).items()}


def to_jazzy(message: Any, type_name: str) -> Any:
    """Return a message of ROS 1, or of an older ROS 2, with the fields that it has in Jazzy."""
    fields = {}
    description: Any = jazzy().fielddefs[type_name][1]
    for name, (kind, detail) in description:
        value = getattr(message, name, getattr(message, name.upper(), None))  # CameraInfo's K
        if value is None and name in ("hypothesis", "position"):
            value = message  # vision_msgs later moved these fields one level down
        elif value is None and name == "class_id":
            value = message.id
        if value is None:
            continue
        if kind == Nodetype.NAME:
            value = to_jazzy(value, detail)
        elif kind == Nodetype.BASE:
            value = str(value) if detail[0] == "string" else value
        elif detail[0][0] == Nodetype.NAME:
            value = [to_jazzy(item, detail[0][1]) for item in value]
        fields[name] = value
    return make(type_name, **fields)
