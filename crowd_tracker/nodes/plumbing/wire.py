"""Messages to and from their bytes on the wire (CDR), without rclpy's message objects.

Those objects build every default twice and copy a cloud three times, which takes longer than a
step of the tracker. Here a message is a plain namespace with the same fields, and its numeric
arrays are views of the received bytes. Layouts come from the generated classes, so they cannot
differ from the definitions.
"""

from __future__ import annotations

import functools
import importlib
import re
import struct
from collections.abc import Callable
from types import SimpleNamespace
from typing import Any, NamedTuple

import numpy as np
from rclpy.serialization import deserialize_message

from crowd_tracker.errors import InputError

_LITTLE_ENDIAN = b"\x00\x01\x00\x00"
_START = len(_LITTLE_ENDIAN)  # Values are aligned from here.
_CODES = {
    "boolean": "?",
    "int8": "b",
    "uint8": "B",
    "int16": "h",
    "uint16": "H",
    "int32": "i",
    "uint32": "I",
    "int64": "q",
    "uint64": "Q",
    "float": "f",
    "double": "d",
}
# Poses are read as one array of records, since there may be millions.
_POINT, _QUATERNION = ([(axis, "<f8") for axis in axes] for axes in ("xyz", "xyzw"))
_POSE = np.dtype(
    (np.record, [("position", (np.record, _POINT)), ("orientation", (np.record, _QUATERNION))])
)


class _Codec(NamedTuple):
    read: Callable[[bytes, int], tuple[Any, int]]  # Returns the value and the offset after it.
    write: Callable[[bytearray, Any], None]


def make(type_name: str, /, **fields: Any) -> SimpleNamespace:
    """Return a message for ``encode``, which supplies the fields that are left out."""
    return SimpleNamespace(**fields)


def message_class(type_name: str) -> Any:
    """Return the generated class of a type such as ``std_msgs/msg/Header``."""
    package, *_, name = type_name.split("/")
    return getattr(importlib.import_module(f"{package}.msg"), name)


def encode(type_name: str, message: Any) -> bytes:
    """Return the bytes of any object that has some of the type's fields as attributes."""
    data = bytearray(_LITTLE_ENDIAN)
    _codec(type_name).write(data, message)
    return bytes(data)


def decode(type_name: str, data: bytes) -> Any:
    """Return the message in ``data``, or raise an ``InputError``."""
    try:
        if data[:2] != _LITTLE_ENDIAN[:2]:
            return deserialize_message(data, message_class(type_name))
        return _codec(type_name).read(data, _START)[0]
    except (struct.error, ValueError, RuntimeError) as error:
        raise InputError(f"the bytes are not a whole {type_name}") from error


@functools.cache
def _codec(kind: str) -> _Codec:
    if match := re.fullmatch(r"sequence<([^,]+)(, \d+)?>", kind):
        return _array(match[1], None)
    if match := re.fullmatch(r"(.+)\[(\d+)\]", kind):
        return _array(match[1], int(match[2]))
    if kind in _CODES:
        return _number(_CODES[kind])
    return _text() if re.fullmatch(r"string(<\d+>)?", kind) else _message(kind)


def _number(code: str) -> _Codec:
    layout = struct.Struct("<" + code)
    size, pack, unpack = layout.size, layout.pack, layout.unpack_from

    def read(data: bytes, offset: int) -> tuple[Any, int]:
        offset += (_START - offset) % size
        return unpack(data, offset)[0], offset + size

    def write(data: bytearray, value: Any) -> None:
        data += bytes((_START - len(data)) % size) + pack(value)

    return _Codec(read, write)


def _text() -> _Codec:
    read_length, write_length = _codec("uint32")

    def read(data: bytes, offset: int) -> tuple[Any, int]:
        length, offset = read_length(data, offset)
        if offset + length > len(data):
            raise ValueError("a string runs past the end")
        return data[offset : offset + length - 1].decode(errors="replace"), offset + length

    def write(data: bytearray, value: Any) -> None:
        text = value.encode() + b"\0"
        write_length(data, len(text))
        data += text

    return _Codec(read, write)


def _message(type_name: str) -> _Codec:
    defaults = message_class(type_name)()
    fields = [
        (name, getattr(defaults, name), *_codec(kind))
        for name, kind in defaults.get_fields_and_field_types().items()
    ]

    def read(data: bytes, offset: int) -> tuple[Any, int]:
        values = {}
        for name, _, read_field, _ in fields:
            values[name], offset = read_field(data, offset)
        return SimpleNamespace(**values), offset

    def write(data: bytearray, value: Any) -> None:
        for name, default, _, write_field in fields:
            write_field(data, getattr(value, name, default))

    return _Codec(read, write)


def _array(kind: str, fixed_length: int | None) -> _Codec:
    read_length, write_length = _codec("uint32")
    if kind in _CODES:
        read_items, write_items = _numbers(np.dtype("<" + _CODES[kind]))
    else:
        read_items, write_items = _items(kind)
    if kind == "geometry_msgs/Pose":
        read_items, _ = _numbers(_POSE)

    def read(data: bytes, offset: int) -> tuple[Any, int]:
        if fixed_length is not None:
            return read_items(data, offset, fixed_length)
        length, offset = read_length(data, offset)
        if offset + length > len(data):
            raise ValueError("an array runs past the end")
        return read_items(data, offset, length)

    def write(data: bytearray, values: Any) -> None:
        if fixed_length is None:
            write_length(data, len(values))
        elif len(values) != fixed_length:
            raise InputError(f"an array of {fixed_length} {kind} was given {len(values)}")
        write_items(data, values)

    return _Codec(read, write)


def _numbers(dtype: np.dtype) -> tuple[Callable[..., Any], Callable[..., None]]:
    size = min(dtype.itemsize, 8)

    def read(data: bytes, offset: int, length: int) -> tuple[Any, int]:
        if length:
            offset += (_START - offset) % size
        return np.frombuffer(data, dtype, length, offset), offset + length * dtype.itemsize

    def write(data: bytearray, values: Any) -> None:
        if len(values):
            data += bytes((_START - len(data)) % size)
            data += np.ascontiguousarray(values, dtype).data

    return read, write


def _items(kind: str) -> tuple[Callable[..., Any], Callable[..., None]]:
    read_item, write_item = _codec(kind)

    def read(data: bytes, offset: int, length: int) -> tuple[Any, int]:
        items = [None] * length
        for index in range(length):
            items[index], offset = read_item(data, offset)
        return items, offset

    def write(data: bytearray, values: Any) -> None:
        for value in values:
            write_item(data, value)

    return read, write
