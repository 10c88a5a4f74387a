"""Messages to and from their bytes, by the layouts of the installed message packages."""

from __future__ import annotations

import functools
import importlib
import re
from types import SimpleNamespace
from typing import Any

from crowd_tracker.errors import InputError
from crowd_tracker.messages.cdr import ANY_LENGTH, Codec, Field

_NUMPY_NAMES = {"boolean": "bool", "octet": "uint8", "float": "float32", "double": "float64"}
# Packages that apt does not have, and the repositories that they are built from.
_REPOSITORIES = {
    "crowd_tracker": "crowd_tracker",
    "px4_msgs": "PX4/px4_msgs (the branch of your firmware's release)",
    "ultralytics_ros": "Alpaca-zip/ultralytics_ros",
    "yolo_msgs": "mgonzs13/yolo_ros",
}


class MissingPackageError(InputError, ImportError):
    """A message type is not installed. The text names the cure."""


def make(type_name: str, /, **fields: Any) -> SimpleNamespace:
    """Return a message for ``encode``, which supplies the fields that are left out."""
    return SimpleNamespace(**fields)


def message_class(type_name: str) -> Any:
    """Return the generated class of a type such as ``std_msgs/msg/Header``, loading its package."""
    package, *middle, name = type_name.split("/")
    try:
        return getattr(importlib.import_module(".".join([package, *(middle or ["msg"])])), name)
    except (ImportError, AttributeError) as error:
        cure = f"run 'sudo apt install ros-$ROS_DISTRO-{package.replace('_', '-')}'"
        if package in _REPOSITORIES:
            cure = f"build {_REPOSITORIES[package]} with colcon, and source that workspace"
        raise MissingPackageError(f"{package}/{name} is not installed: {cure}") from error


def encode(type_name: str, message: Any) -> bytes:
    """Return the bytes of any object that has some of the type's fields as attributes."""
    return _codec(type_name).encode(message)


def decode(type_name: str, data: bytes) -> Any:
    """Return the message in ``data``, or raise an ``InputError``."""
    return _codec(type_name).decode(data)


@functools.cache
def _codec(type_name: str) -> Codec:
    return Codec(type_name, _fields_of)


def _fields_of(type_name: str) -> list[Field]:
    defaults, fields = message_class(type_name)(), []
    for name, kind in defaults.get_fields_and_field_types().items():
        length = None
        if match := re.fullmatch(r"sequence<([^,]+)(, \d+)?>", kind):
            kind, length = match[1], ANY_LENGTH
        elif match := re.fullmatch(r"(.+)\[(\d+)\]", kind):
            kind, length = match[1], int(match[2])
        kind = kind.partition("<")[0].replace("/", "/msg/")  # A string may have a bound.
        default = None if kind == "octet" else getattr(defaults, name)  # rclpy's are bytes.
        fields.append(Field(name, _NUMPY_NAMES.get(kind, kind), length, default))
    return fields
