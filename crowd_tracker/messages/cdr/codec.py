"""From a message type's definition to its encoder and decoder."""

from __future__ import annotations

import functools
import math
import struct
from collections.abc import Callable, Mapping, Sequence
from types import SimpleNamespace
from typing import Any, NamedTuple

from crowd_tracker.errors import InputError
from crowd_tracker.messages.cdr.columns import Messages
from crowd_tracker.messages.cdr.values import (
    ANY_LENGTH,
    Array,
    Member,
    Message,
    Number,
    Numbers,
    Text,
)

_ORDERS = {b"\x00\x01": "<", b"\x00\x00": ">"}
_PREAMBLE = b"\x00\x01\x00\x00"  # Little-endian, and no options.
# A middleware may pad the end. More than this is left over only if the layout is not the sender's.
_MOST_PADDING = 7  # bytes


class Field(NamedTuple):
    """One line of a definition.

    Attributes:
        kind: numpy's name for a number or a boolean, ``string``, or a message type's name.
        length: An array's length, or ``ANY_LENGTH``. ``None`` if the field is no array.
        default: What is written if the field is left out. ``None`` for zero or empty.
    """

    name: str
    kind: str
    length: int | None = None
    default: Any = None


class Codec:
    """The encoder and decoder of one type.

    Args:
        fields_of: Gives any type's definition.
        classes: What to build decoded messages of, by type. Others are plain namespaces.
    """

    def __init__(
        self,
        type_name: str,
        fields_of: Callable[[str], Sequence[Field]],
        classes: Mapping[str, Any] | None = None,
    ) -> None:
        self._type_name, self._fields_of, self._classes = type_name, fields_of, classes or {}
        self._form = functools.cache(self._new_form)
        self._most_left_over: float = _MOST_PADDING
        self._form(type_name, "<")  # A faulty definition shows now, and not with each message.

    def encode(self, message: Any) -> bytes:
        """Return the bytes of any object that has some of the type's fields as attributes."""
        body = bytearray()
        try:
            self._form(self._type_name, "<").write(body, message)
        except (struct.error, ValueError) as error:
            raise InputError(
                f"a {self._type_name} cannot hold what it was given: {error}"
            ) from None
        return _PREAMBLE + body

    def decode(self, data: bytes) -> Any:
        """Return the message in ``data``, or raise an ``InputError``."""
        fault = f"the bytes are not a whole {self._type_name}"
        order = _ORDERS.get(bytes(data[:2]))
        if order is None:
            raise InputError(f"{fault}: they do not start as plain CDR does")
        body = memoryview(data)[len(_PREAMBLE) :]
        try:
            message, end = self._form(self._type_name, order).read(body, 0)
        except (struct.error, ValueError):
            end = len(body) + 1
        if not 0 <= len(body) - end <= self._most_left_over:
            package = self._type_name.partition("/")[0]
            raise InputError(f"{fault}: they are damaged, or from another release of {package}")
        return message

    def _new_form(self, kind: str, order: str) -> Any:
        if "/" not in kind:
            return Text(order) if kind == "string" else Number(kind, order)
        fields = self._fields_of(kind) or [Field("structure_needs_at_least_one_member", "uint8")]
        members = [self._member(field, order) for field in fields]
        return Message(kind, members, self._classes.get(kind, SimpleNamespace))

    def _member(self, field: Field, order: str) -> Member:
        form = self._form(field.kind, order)
        if field.length == ANY_LENGTH and isinstance(form, Number) and form.size == 8:
            # ROS sizes its buffer as if these were padded even when empty, and hands it all over.
            self._most_left_over = math.inf
        if field.length is not None:
            array = {Number: Numbers, Text: Array, Message: Messages}[type(form)]
            form = array(form, field.length, order)
        return Member(field.name, form, form.default if field.default is None else field.default)
