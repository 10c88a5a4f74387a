"""ROS 1 bags, in format 2.0."""

from __future__ import annotations

import io
import struct
from collections import Counter
from collections.abc import Collection, Iterator
from typing import BinaryIO

from rosbags.interfaces import Connection
from rosbags.rosbag1 import Reader

from crowd_tracker.recordings.bags.storage import ROS1_MAGIC, Channel, Storage, Stored, unpack

_MESSAGE, _CHUNK, _CONNECTION = b"\x02", b"\x05", b"\x07"
_LONGEST_HEADER = 2**20


class Ros1Storage(Storage):
    def _count_by_index(self) -> Counter[Channel]:
        counts: Counter[Channel] = Counter()
        with Reader(self.path) as reader:
            for connection in reader.connections:
                counts[_channel(connection)] += connection.msgcount
        return counts

    def _read_by_index(self, topics: Collection[str]) -> Iterator[Stored]:
        with Reader(self.path) as reader:
            if wanted := [one for one in reader.connections if one.topic in topics]:
                channels = {one.id: _channel(one) for one in wanted}
                for connection, time_ns, data in reader.messages(wanted):
                    yield channels[connection.id], time_ns, data

    def _scan(self) -> Iterator[Stored]:
        channels: dict[bytes, Channel] = {}
        with self.path.open("rb") as stream:
            stream.seek(len(ROS1_MAGIC))
            for header, data in self._records(stream, self.path.stat().st_size):
                try:
                    if header[b"op"] == _CONNECTION:
                        about = _fields(data)
                        topic, type_name = header[b"topic"].decode(), about[b"type"].decode()
                        definition = about[b"message_definition"].decode(errors="replace")
                        channels[header[b"conn"]] = Channel(topic, type_name, "ros1", definition)
                    elif header[b"op"] == _MESSAGE:
                        seconds, nanoseconds = struct.unpack("<II", header[b"time"])
                        yield channels[header[b"conn"]], seconds * 10**9 + nanoseconds, data
                except (KeyError, ValueError, struct.error):
                    self.damaged = True

    def _records(self, stream: BinaryIO, size: int) -> Iterator[tuple[dict[bytes, bytes], bytes]]:
        """Yield the header and the data of each whole record, those inside chunks too."""
        while 0 < (length := int.from_bytes(stream.read(4), "little")) < _LONGEST_HEADER:
            header = _fields(stream.read(length))
            length, left = int.from_bytes(stream.read(4), "little"), size - stream.tell()
            if header.get(b"op") == _CHUNK:
                # A recorder fills in a chunk's length when it closes it, so the last one has 0.
                data = stream.read(min(length or left, left))
                try:
                    inner = unpack(data, header[b"compression"].decode())
                except Exception:
                    self.damaged = True
                    continue
                yield from self._records(io.BytesIO(inner), len(inner))
            elif length <= left:
                yield header, stream.read(length)
            else:
                return


def _fields(data: bytes) -> dict[bytes, bytes]:
    fields, at = {}, 0
    while at < len(data):
        end = at + 4 + int.from_bytes(data[at : at + 4], "little")
        name, _, value = data[at + 4 : end].partition(b"=")
        fields[name], at = value, end
    return fields


def _channel(connection: Connection) -> Channel:
    return Channel(connection.topic, connection.msgtype, "ros1", connection.msgdef.data)
