"""Numbers, strings and messages in CDR.

A number is aligned to its own size, counted from the start of the body. A string, or an array of
any length, follows its length, which takes four bytes. A message is its fields in a row.

Each class here has ``read(body, offset)``, which returns the value and the offset after it, and
``write(body, value)``. Reading past the end raises ``ValueError`` or ``struct.error``.
"""

from __future__ import annotations

import functools
import struct
from collections.abc import Callable, Iterator
from types import SimpleNamespace
from typing import Any, NamedTuple

import numpy as np

ANY_LENGTH = -1
PHASES = 8  # Nothing is aligned to more bytes, so padding depends on an offset modulo this alone.

# No real message comes near these. A few lines of a damaged definition can describe billions.
_MOST_FIELDS, _LONGEST_FIXED_ARRAY = 10_000, 100_000
_STRUCT_CODES = {"i8": "q", "u8": "Q"}  # numpy's letters for these are four bytes to struct.


class Number:
    """One number or boolean."""

    default = 0

    def __init__(self, kind: str, order: str) -> None:
        self.dtype = np.dtype(kind).newbyteorder(order)  # type: ignore[arg-type]
        self.size = self.dtype.itemsize
        layout = struct.Struct(order + _STRUCT_CODES.get(self.dtype.str[1:], self.dtype.char))
        self.unpack, self._pack = layout.unpack_from, layout.pack

    def read(self, body: memoryview, offset: int) -> tuple[Any, int]:
        offset += -offset % self.size
        return self.unpack(body, offset)[0], offset + self.size

    def write(self, body: bytearray, value: Any) -> None:
        body += bytes(-len(body) % self.size) + self._pack(value)


class Text:
    """A string. Its length counts the zero that ends it."""

    default = ""

    def __init__(self, order: str) -> None:
        self._length = Number("uint32", order)

    def read(self, body: memoryview, offset: int) -> tuple[Any, int]:
        length, offset = self._length.read(body, offset)
        if offset + length > len(body):
            raise ValueError("a string runs past the end")
        return text_of(body[offset : offset + length].tobytes()), offset + length

    def write(self, body: bytearray, value: Any) -> None:
        text = value.encode() + b"\0"
        self._length.write(body, len(text))
        body += text


class Array:
    """An array of a fixed length or of ``ANY_LENGTH``, taken item by item."""

    def __init__(self, item: Any, length: int, order: str) -> None:
        if length != ANY_LENGTH and not 0 < length <= _LONGEST_FIXED_ARRAY:
            raise ValueError(f"an array cannot have the fixed length {length}")
        self.item, self.fixed_length = item, max(length, 0)
        self._length = Number("uint32", order)

    @property
    def default(self) -> Any:
        return [self.item.default] * self.fixed_length

    def read(self, body: memoryview, offset: int) -> tuple[Any, int]:
        length = self.fixed_length
        if not length:
            length, offset = self._length.read(body, offset)
        return self.read_items(body, length, offset)

    def write(self, body: bytearray, value: Any) -> None:
        self.write_length(body, len(value))
        if len(value):
            self.write_items(body, value)

    def write_length(self, body: bytearray, length: int) -> None:
        if not self.fixed_length:
            self._length.write(body, length)
        elif length != self.fixed_length:
            raise ValueError(f"an array of {self.fixed_length} items was given {length}")

    def read_items(self, body: memoryview, length: int, offset: int) -> tuple[Any, int]:
        items = []
        for _ in range(length):
            item, offset = self.item.read(body, offset)
            items.append(item)
        return items, offset

    def write_items(self, body: bytearray, items: Any) -> None:
        for item in items:
            self.item.write(body, item)


class Numbers(Array):
    """An array of numbers, read as a view of the bytes unless their order must be swapped."""

    def read_items(self, body: memoryview, length: int, offset: int) -> tuple[Any, int]:
        if length:
            offset += -offset % self.item.size
        items = np.frombuffer(body, self.item.dtype, length, offset)
        return in_native_order(items), offset + items.nbytes

    def write_items(self, body: bytearray, items: Any) -> None:
        numbers = np.ascontiguousarray(items, self.item.dtype)
        if numbers.ndim != 1:
            raise ValueError(f"an array of numbers was given the shape {numbers.shape}")
        body += bytes(-len(body) % self.item.size)
        body += numbers.data


class Member(NamedTuple):
    """A message's field, with the object that reads and writes it."""

    name: str
    form: Any
    default: Any


class Message:
    """A message. It is read through ``build``, and written from any object with some fields."""

    default = SimpleNamespace()

    def __init__(self, type_name: str, members: list[Member], build: Callable[..., Any]) -> None:
        self._members, self._build = members, build
        self.leaf_count: int = sum(getattr(form, "leaf_count", 1) for _, form, _ in members)
        if self.leaf_count > _MOST_FIELDS:
            raise ValueError(f"{type_name} has too many fields")

    def read(self, body: memoryview, offset: int) -> tuple[Any, int]:
        values = {}
        for name, form, _ in self._members:
            values[name], offset = form.read(body, offset)
        return self._build(**values), offset

    def write(self, body: bytearray, value: Any) -> None:
        for name, write, left_out in self._writers:
            given = getattr(value, name, None)
            if given is None:
                body += left_out[len(body) % PHASES]
            else:
                write(body, given)

    def leaves(self, prefix: str = "") -> Iterator[Member]:
        """Yield the fields in order, those of inner messages by dotted names."""
        for name, form, default in self._members:
            if isinstance(form, Message):
                yield from form.leaves(f"{prefix}{name}.")
            else:
                yield Member(prefix + name, form, default)

    @functools.cached_property
    def _writers(self) -> list[tuple[str, Callable[..., None], list[bytearray]]]:
        """Each field's name, its writer, and its default's bytes at each phase."""
        writers = []
        for name, form, default in self._members:
            bodies = [bytearray(phase) for phase in range(PHASES)]
            for body in bodies:
                form.write(body, default)
            writers.append((name, form.write, [body[at:] for at, body in enumerate(bodies)]))
        return writers


def text_of(raw: bytes) -> str:
    """Return a string up to its zero."""
    return raw.partition(b"\0")[0].decode(errors="replace")


def in_native_order(values: np.ndarray) -> np.ndarray:
    """Return numbers in this machine's byte order, which some of scipy insists on."""
    return values if values.dtype.isnative else values.astype(values.dtype.newbyteorder())
