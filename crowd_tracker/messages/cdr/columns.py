"""Arrays of messages, read and written a column at a time.

Reading walks the array once and looks at nothing but the lengths of strings and inner arrays, to
note where each run (see ``runs``) of each message starts. One field of all the messages is then
one gather from the bytes. ``sensing.arrays`` is the way to ask for it.
"""

from __future__ import annotations

import functools
from collections.abc import Callable, Iterator, Mapping, Sequence
from typing import Any

import numpy as np

from crowd_tracker.messages.cdr.runs import Run, runs_of
from crowd_tracker.messages.cdr.values import (
    PHASES,
    Array,
    Member,
    Message,
    Text,
    in_native_order,
    text_of,
)


class Messages(Array):
    """An array of messages.

    It is written from a list of messages, from numpy records, or from columns by dotted name.
    """

    def __init__(self, item: Message, length: int, order: str) -> None:
        super().__init__(item, length, order)
        self.runs = runs_of(item)
        self.unpack_length, self.length_dtype = self._length.unpack, self._length.dtype
        self._defaults = {member.name: member.default for member in item.leaves()}

    def read_items(self, body: memoryview, length: int, offset: int) -> tuple[Any, int]:
        messages = MessageArray(self, body)
        offset = messages.walker()(length, offset)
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
        self._lengths: list[int] = []
        self._marks: list[int] = []
        self._inner = {
            run.last.name: MessageArray(run.last.form, body)
            for run in form.runs
            if run.last and isinstance(run.last.form, Messages)
        }

    def walker(self) -> Callable[[int, int], int]:
        """Return a function that takes in a number of messages at an offset, and returns their end.

        This loop is most of what decoding costs, so all that it needs is looked up beforehand.
        """
        body, unpack_length = self._body, self._form.unpack_length
        mark, note_length = self._marks.append, self._lengths.append
        steps = [(run.to_items, *self._passing(run.last)) for run in self._form.runs if run.last]
        last_sizes = self._form.runs[-1].sizes

        def jump(length: int, offset: int) -> int:
            if offset > len(body):  # It reads nothing, so nothing else would end a walk around it.
                raise ValueError("an array runs past the end")
            note_length(length)
            mark(offset)
            second = offset + last_sizes[offset % PHASES]
            return second + (length - 1) * last_sizes[second % PHASES] if length else offset

        def walk(length: int, offset: int) -> int:
            note_length(length)
            for _ in range(length):
                for to_items, fixed_length, pass_items in steps:
                    mark(offset)
                    offset += to_items[offset % PHASES]
                    count = fixed_length or unpack_length(body, offset - 4)[0]
                    offset = pass_items(count, offset) if pass_items else offset + count
                mark(offset)
                offset += last_sizes[offset % PHASES]
            return offset

        # Messages of one size need no walk, and there may be millions.
        return walk if steps else jump

    def _passing(self, member: Member) -> tuple[int, Callable[[int, int], int] | None]:
        """Return a field's fixed length or 0, and what passes its items unless they are text."""
        name, form, _ = member
        if isinstance(form, Text):
            return 0, None
        if name in self._inner:
            return form.fixed_length, self._inner[name].walker()
        return form.fixed_length, lambda count, at: form.read_items(self._body, count, at)[1]

    def column(self, name: str) -> np.ndarray:
        """Return a new array of one field of every message, given its dotted name."""
        for run, starts in zip(self._form.runs, self._starts.T, strict=True):
            if name in (run.records[0].names or ()):
                return self._gather(run, starts, name)
            if run.last and run.last.name == name:
                if isinstance(run.last.form, Text):
                    return self._texts(starts + np.take(run.to_items, starts % PHASES))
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
        return self._inner[name], np.array(self._inner[name]._lengths, int)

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
        marks, lengths = np.fromiter(self._marks, int), np.fromiter(self._lengths, int)
        if len(self._form.runs) > 1:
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
        numbers = self._body_as(dtype.base)[indices]
        return in_native_order(numbers).reshape(len(starts), *dtype.shape)

    def _texts(self, starts: np.ndarray) -> np.ndarray:
        """Decode each distinct string once, since a few classes name many detections."""
        lengths = self._body_as(self._form.length_dtype)[starts // 4 - 1]
        texts = np.full(len(starts), "", object)
        for length in set(lengths.tolist()) - {0}:
            places = len(self._body) - length + 1
            at_any_offset: Any = np.ndarray(places, f"S{length}", self._body, strides=1)
            rows = lengths == length
            distinct, which = np.unique(at_any_offset[starts[rows]], return_inverse=True)
            texts[rows] = np.array([text_of(raw) for raw in distinct.tolist()], object)[which]
        return texts

    def _body_as(self, dtype: np.dtype) -> np.ndarray:
        return np.frombuffer(self._body, dtype, len(self._body) // dtype.itemsize)


def _packed(columns: Mapping[str, Any], length: int, run: Run, phase: int) -> np.ndarray:
    """Return the ``(length, size)`` bytes of a run's fixed fields, for rows that have ``phase``."""
    data = np.zeros((length, run.sizes[phase]), np.uint8)
    records = data.view(run.records[phase])[:, 0]
    for member in run.fixed:
        records[member.name] = columns[member.name]
    return data
