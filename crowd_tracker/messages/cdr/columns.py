"""Arrays of messages, read and written a column at a time.

Reading walks the array once and looks at nothing but the lengths of strings and inner arrays, to
note where each run (see ``runs``) of each message starts. One field of all the messages is then
one gather from the bytes. ``sensing.arrays`` is the way to ask for it.
"""

from __future__ import annotations

import array
import functools
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import numpy as np

from crowd_tracker.messages.cdr.runs import PHASES, Run, runs_of
from crowd_tracker.messages.cdr.values import Array, Message, Text, in_native_order


class Messages(Array):
    """An array of messages.

    It is written from a list of messages, from numpy records, or from columns by dotted name.
    """

    def __init__(self, item: Message, length: int, order: str) -> None:
        super().__init__(item, length, order)
        self.runs = runs_of(item)
        self.unpack_length = self._length.unpack
        self._defaults = {member.name: member.default for member in item.leaves()}

    def read_items(self, body: memoryview, length: int, offset: int) -> tuple[Any, int]:
        messages = MessageArray(self, body)
        offset = messages.walk(length, offset)
        if offset > len(body):
            raise ValueError("an array runs past the end")
        return messages, offset

    def write(self, body: bytearray, value: Any) -> None:
        if isinstance(value, np.ndarray) and value.dtype.names:
            records = np.asarray(value)  # A recarray is slow to index.
            value = {name: records[name] for name in value.dtype.names}
        if isinstance(value, Mapping):
            self._write_columns(body, value)
        else:
            super().write(body, value)

    def _write_columns(self, body: bytearray, given: Mapping[str, Any]) -> None:
        if unknown := given.keys() - self._defaults.keys():
            raise ValueError(f"there is no field {min(unknown)}")
        length = max(map(len, given.values()), default=0)
        if any(len(column) != length for column in given.values()):
            raise ValueError("the columns differ in length")
        self.write_length(body, length)
        columns = {
            name: given[name] if name in given else [default] * length
            for name, default in self._defaults.items()
        }
        packed = functools.cache(lambda at, phase: _packed(columns, length, self.runs[at], phase))
        if len(self.runs) == 1 and length:
            # Only the first message's padding can differ from the others'.
            body += packed(0, len(body) % PHASES)[0].data
            body += packed(0, len(body) % PHASES)[1:].data
            return
        for row in range(length):
            for at, run in enumerate(self.runs):
                if run.fixed:
                    body += packed(at, len(body) % PHASES)[row].data
                if run.last:
                    run.last.form.write(body, columns[run.last.name][row])


class MessageArray(Sequence[Any]):
    """Messages that are still bytes. Their objects are built only if somebody asks for one."""

    def __init__(self, form: Messages, body: memoryview) -> None:
        self._form, self._body = form, body
        self._lengths, self._marks = array.array("q"), array.array("q")
        self._inner = {
            run.last.name: MessageArray(run.last.form, body)
            for run in form.runs
            if run.last and isinstance(run.last.form, Messages)
        }
        self._steps = [
            (run.sizes, run.last.form, self._inner.get(run.last.name))
            for run in form.runs
            if run.last
        ]

    def walk(self, length: int, offset: int) -> int:
        """Take in the ``length`` messages at ``offset``, and return the offset after them."""
        body, mark, unpack_length = self._body, self._marks.append, self._form.unpack_length
        last_sizes = self._form.runs[-1].sizes
        self._lengths.append(length)
        if not self._steps:  # Messages of one size need no walk, and there may be millions.
            mark(offset)
            second = offset + last_sizes[offset % PHASES]
            return second + (length - 1) * last_sizes[second % PHASES] if length else offset
        for _ in range(length):
            for sizes, form, inner in self._steps:
                mark(offset)
                offset += sizes[offset % PHASES]
                if type(form) is Text:
                    offset += -offset % 4
                    offset += 4 + unpack_length(body, offset)[0]
                elif inner is not None:
                    offset = inner.walk(*form.read_length(body, offset))
                else:
                    offset = form.read(body, offset)[1]
            mark(offset)
            offset += last_sizes[offset % PHASES]
        return offset

    def column(self, name: str) -> np.ndarray:
        """Return a new array of one field of every message, given its dotted name."""
        for run, starts in zip(self._form.runs, self._starts.T, strict=True):
            if name in (run.records[0].names or ()):
                return self._gather(run, starts, name)
            if run.last and run.last.name == name:
                offsets = starts + np.take(run.sizes, starts % PHASES)
                values = np.empty(len(starts), object)
                for row, offset in enumerate(offsets.tolist()):
                    values[row] = run.last.form.read(self._body, offset)[0]
                return values
        raise AttributeError(f"there is no field {name}")

    def nested(self, name: str) -> tuple[MessageArray, np.ndarray]:
        """Return the messages in every message's array ``name``, and those arrays' lengths."""
        if name not in self._inner:
            raise AttributeError(f"there is no array of messages {name}")
        return self._inner[name], np.array(self._inner[name]._lengths)

    def __len__(self) -> int:
        return sum(self._lengths)

    def __getitem__(self, index: Any) -> Any:
        return self._objects[index]

    def __iter__(self) -> Iterator[Any]:
        return iter(self._objects)

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Sequence) and self._objects == list(other)

    def __repr__(self) -> str:
        return repr(self._objects)

    @functools.cached_property
    def _objects(self) -> list[Any]:
        return [self._form.item.read(self._body, at)[0] for at in self._starts[:, 0].tolist()]

    @functools.cached_property
    def _starts(self) -> np.ndarray:
        """The ``(messages, runs)`` offsets at which the runs start."""
        marks, lengths = np.array(self._marks), np.array(self._lengths)
        if self._steps:
            return marks.reshape(-1, len(self._form.runs))
        sizes = np.array(self._form.runs[0].sizes)
        seconds = marks + sizes[marks % PHASES]
        firsts = np.cumsum(lengths) - lengths
        after_second = np.arange(len(self)) - np.repeat(firsts + 1, lengths)
        strides = np.repeat(sizes[seconds % PHASES], lengths)
        starts = np.repeat(seconds, lengths) + after_second * strides
        starts[firsts[lengths > 0]] = marks[lengths > 0]
        return starts[:, None]

    def _gather(self, run: Run, starts: np.ndarray, name: str) -> np.ndarray:
        dtype = run.records[0][name]
        places = [record.fields[name][1] for record in run.records]  # type: ignore[index]
        size = dtype.base.itemsize
        indices = (starts + np.take(places, starts % PHASES)) // size
        if dtype.shape:
            indices = indices[:, None] + np.arange(dtype.shape[0] if len(starts) else 0)
        numbers = np.frombuffer(self._body, dtype.base, len(self._body) // size)
        return in_native_order(numbers[indices]).reshape(len(starts), *dtype.shape)


def _packed(columns: Mapping[str, Any], length: int, run: Run, phase: int) -> np.ndarray:
    """Return the ``(length, size)`` bytes of a run's fixed fields, for rows that have ``phase``."""
    data = np.zeros((length, run.sizes[phase]), np.uint8)
    records = data.view(run.records[phase])[:, 0]
    for member in run.fixed:
        records[member.name] = columns[member.name]
    return data
