"""ROS 2 bags in sqlite3 files."""

from __future__ import annotations

import contextlib
import functools
import sqlite3
from collections import Counter
from collections.abc import Collection, Iterable, Iterator, Sequence
from pathlib import Path
from typing import Any, BinaryIO

from crowd_tracker.recordings.bags.storage import Channel, NoBag, Storage, Stored

_BAG_TABLES = {"schema", "metadata", "topics", "message_definitions", "messages"}
_TABLE_LEAF = 13
_INTEGER_SIZES = (0, 1, 2, 3, 4, 6, 8, 8, 0, 0)  # by SQLite's serial type


class SqliteStorage(Storage):
    def _connect(self) -> contextlib.closing[sqlite3.Connection]:
        # Immutable, so that no lock or log file appears beside the user's recording.
        address = f"{self.path.resolve().as_uri()}?immutable=1"
        return contextlib.closing(sqlite3.connect(address, uri=True, check_same_thread=False))

    def __init__(self, path: Path) -> None:
        self.path = path
        query = "SELECT name FROM sqlite_master WHERE type = 'table' ORDER BY name"
        # A file whose list of tables cannot be read may still be a bag that was cut short.
        with contextlib.suppress(sqlite3.Error, UnicodeError), self._connect() as database:
            tables = [name for (name,) in database.execute(query)]
            if not {"topics", "messages"} <= set(tables) and not set(tables) <= _BAG_TABLES:
                raise NoBag(
                    f"an sqlite3 database and no bag: its tables are {', '.join(tables[:10])}; "
                    "export the detections as a CSV table with t, x and y"
                )
        super().__init__(path)

    def _count_by_index(self) -> Counter[Channel]:
        with self._connect() as database:
            definitions = []
            if database.execute("PRAGMA table_info(message_definitions)").fetchall():
                definitions = database.execute("SELECT * FROM message_definitions").fetchall()
            self._channels = _channels(database.execute("SELECT * FROM topics"), definitions)
            # SQLite reads the lost end of a page as zeros, and does not complain.
            if self.path.stat().st_size % database.execute("PRAGMA page_size").fetchone()[0]:
                raise sqlite3.DatabaseError("the last page is not whole")
            query = "SELECT topic_id, count(*) FROM messages GROUP BY topic_id"
            counts: Counter[Channel] = Counter()
            for number, count in database.execute(query):
                counts[self._channels[number]] += count
        return counts

    def _read_by_index(self, topics: Collection[str]) -> Iterator[Stored]:
        wanted = ",".join(str(key) for key, one in self._channels.items() if one.topic in topics)
        with self._connect() as database:
            for number, time_ns, data in database.execute(
                f"SELECT topic_id, timestamp, data FROM messages WHERE topic_id IN ({wanted}) "
                "ORDER BY timestamp, id"
            ):
                yield self._channels[number], time_ns, data

    def _scan(self) -> Iterator[Stored]:
        channels, places = self._survey
        with self.path.open("rb") as stream:
            pages = _Pages(stream)
            for page, cell in places:
                _, number, time_ns, data = pages.row(pages.read(page), cell)
                if number in channels:
                    yield channels[number], time_ns, data

    @functools.cached_property
    def _survey(self) -> tuple[dict[int, Channel], list[tuple[int, int]]]:
        """Find the rows of a file that SQLite refuses, and tell their tables by their shapes."""
        topics: list[list[Any]] = []
        definitions: list[list[Any]] = []
        messages = {}
        with self.path.open("rb") as stream:
            for page, cell, row in _Pages(stream).rows():
                kinds = [type(value) for value in row[:4]]
                if kinds == [int, int, int, bytes] and len(row) == 4:
                    messages[row[2], row[0]] = page, cell
                elif kinds == [int, str, str, str]:
                    (topics if "/" in row[2] else definitions).append(row)
        return _channels(topics, definitions), [messages[key] for key in sorted(messages)]


def _channels(
    topics: Iterable[Sequence[Any]], definitions: Iterable[Sequence[Any]]
) -> dict[int, Channel]:
    texts = {row[1]: row[3] for row in definitions}
    return {row[0]: Channel(row[1], row[2], row[3], texts.get(row[2], "")) for row in topics}


class _Pages:
    """Reads rows straight from the leaves of SQLite's trees, whose branches may be lost."""

    def __init__(self, stream: BinaryIO) -> None:
        self._stream = stream
        header = stream.read(21).ljust(21, b"\0")
        size = int.from_bytes(header[16:18], "big")
        self._size = max(size, 512) if size != 1 else 65536
        self._usable = self._size - header[20]
        self._count = stream.seek(0, 2) // self._size

    def read(self, number: int) -> bytes:
        if not 0 < number <= self._count:
            raise IndexError(number)
        self._stream.seek((number - 1) * self._size)
        return self._stream.read(self._size)

    def rows(self) -> Iterator[tuple[int, int, list[Any]]]:
        """Yield the page, the cell and the values of every row that is whole."""
        for number in range(2, self._count + 1):
            page = self.read(number)
            for cell in range(int.from_bytes(page[3:5], "big") if page[0] == _TABLE_LEAF else 0):
                with contextlib.suppress(IndexError, ValueError):
                    yield number, cell, self.row(page, cell)

    def row(self, page: bytes, cell: int) -> list[Any]:
        length, at = _varint(page, int.from_bytes(page[8 + 2 * cell : 10 + 2 * cell], "big"))
        key, at = _varint(page, at)
        payload = self._payload(page, at, length)
        start, at = _varint(payload, 0)
        values: list[Any] = []
        end = start
        while at < start:
            kind, at = _varint(payload, at)
            size = (kind - 12) // 2 if kind > 11 else _INTEGER_SIZES[kind]
            raw, end = payload[end : end + size], end + size
            if kind > 11:
                values.append(raw.decode() if kind % 2 else raw)
            else:
                values.append(1 if kind == 9 else int.from_bytes(raw, "big", signed=True))
        if end != length:
            raise ValueError("not a row")
        return [key, *values[1:]]  # the primary key is kept outside the row

    def _payload(self, page: bytes, at: int, length: int) -> bytes:
        """Join the part of a row on its leaf to the parts on its chain of overflow pages."""
        most, least = self._usable - 35, (self._usable - 12) * 32 // 255 - 23
        if length <= most:
            return page[at : at + length]
        if length > self._count * self._size:
            raise ValueError("not a row")
        local = least + (length - least) % (self._usable - 4)
        local = local if local <= most else least
        payload, link = bytearray(page[at : at + local]), page[at + local : at + local + 4]
        while len(payload) < length:
            page = self.read(int.from_bytes(link, "big"))
            link = page[:4]
            payload += page[4 : self._usable]
        return bytes(payload[:length])


def _varint(data: bytes, at: int) -> tuple[int, int]:
    value = 0
    for end in range(at, at + 8):
        value = value << 7 | data[end] & 127
        if data[end] < 128:
            return value, end + 1
    return value << 8 | data[at + 8], at + 9
