"""ROS message types without ROS: ``rosbags`` parses their definitions, and reads ROS 1's bytes."""

from __future__ import annotations

import contextlib
import functools
import re
from collections.abc import Callable, Mapping
from typing import Any

import numpy as np
from rosbags.interfaces import Nodetype
from rosbags.typesys import Stores, get_types_from_idl, get_types_from_msg, get_typestore
from rosbags.typesys.store import Typestore

from crowd_tracker.errors import InputError
from crowd_tracker.messages.cdr import ANY_LENGTH, Codec, Field
from crowd_tracker.recordings.bags.definitions import CURRENT, EARLIER
from crowd_tracker.recordings.bags.storage import Channel
from crowd_tracker.resources import shipped

TRANSFORMS_TYPE = "tf2_msgs/msg/TFMessage"

_NUMPY_NAMES = {"byte": "uint8", "char": "uint8"}
_DEFAULTS = {("geometry_msgs/msg/Quaternion", "w"): 1.0}  # rosbags keeps none of a definition's.
_ZEROS = {"string": "", "bool": False, "float32": 0.0, "float64": 0.0}


@functools.cache
def jazzy() -> Typestore:
    """Return the types that are written: ROS 2 Jazzy's, those in ``definitions`` and ours."""
    store = get_typestore(Stores.ROS2_JAZZY)
    types = _parse_listed(CURRENT)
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
            defaults[name] = _DEFAULTS.get((type_name, name), _default(kind, detail))
            continue
        (item_kind, item), length = detail[0], detail[1] if kind == Nodetype.ARRAY else 0
        if item_kind == Nodetype.BASE and item[0] != "string":
            arrays[name] = _NUMPY_NAMES.get(item[0], item[0])
            defaults[name] = np.zeros(length, arrays[name])
        else:
            defaults[name] = [_default(item_kind, item) for _ in range(length)]
    return defaults, arrays


def _default(kind: Nodetype, detail: Any) -> Any:
    return make(detail) if kind == Nodetype.NAME else _ZEROS.get(detail[0], 0)


def encode(type_name: str, message: Any) -> bytes:
    """Return a message's bytes as ROS 2 Jazzy would send them."""
    return _jazzy_codec(type_name).encode(message)


@functools.cache
def _jazzy_codec(type_name: str) -> Codec:
    return _codec(type_name, jazzy().fielddefs, jazzy().types)


def _codec(type_name: str, types: Mapping[str, Any], classes: Mapping[str, Any]) -> Codec:
    return Codec(type_name, lambda name: [_field(name, *line) for line in types[name][1]], classes)


def _field(type_name: str, name: str, description: Any) -> Field:
    (kind, detail), length = description, None
    if kind in (Nodetype.ARRAY, Nodetype.SEQUENCE):
        length = detail[1] if kind == Nodetype.ARRAY else ANY_LENGTH
        kind, detail = detail[0]
    item = detail if kind == Nodetype.NAME else _NUMPY_NAMES.get(detail[0], detail[0])
    return Field(name, item, length, _DEFAULTS.get((type_name, name)))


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
    name = _with_msg(channel.type_name)
    with contextlib.suppress(Exception):  # The definition is absent, incomplete or damaged.
        store = get_typestore(Stores.EMPTY)
        store.register(_parse(channel.definition, name))
        if channel.encoding == "cdr":
            return _codec(name, store.fielddefs, store.types).decode
        store.get_msgdef(name)
        return lambda data: store.deserialize_ros1(data, name)
    if channel.encoding == "ros1" or name not in jazzy().types:
        raise InputError(f"the definition of {channel.type_name} cannot be read")
    return functools.partial(_decode_any_release, name)


def _decode_any_release(type_name: str, data: bytes) -> Any:
    """Decode by the layout that ends where the bytes do, trying the newest first."""
    try:
        return _jazzy_codec(type_name).decode(data)
    except InputError:
        for codec in _earlier_codecs(type_name):
            with contextlib.suppress(InputError):
                return codec.decode(data)
        raise


@functools.cache
def _earlier_codecs(type_name: str) -> list[Codec]:
    releases = [_parse_listed(release) for release in EARLIER]
    return [_codec(type_name, jazzy().fielddefs | types, {}) for types in releases]


def _parse_listed(listed: Mapping[str, str]) -> dict[str, Any]:
    types: dict[str, Any] = {}
    for name, fields in listed.items():
        types |= get_types_from_msg(fields.replace(", ", "\n"), _with_msg(name))
    return types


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
