"""MCAP files, with the ROS 2 or the ROS 1 profile."""

from __future__ import annotations

import io
import struct
import zlib
from collections import Counter
from collections.abc import Collection, Iterator
from typing import BinaryIO

from mcap import records
from mcap.data_stream import ReadDataStream
from mcap.opcode import Opcode
from mcap.reader import SeekingReader

from crowd_tracker.recordings.bags.storage import MCAP_MAGIC, Channel, Storage, Stored, unpack

_RECORD = struct.Struct("<BQ")  # opcode, length


class McapStorage(Storage):
    def _count_by_index(self) -> Counter[Channel] | None:
        with self.path.open("rb") as stream:
            summary = SeekingReader(stream).get_summary()
        if not (summary and summary.statistics and summary.chunk_indexes and summary.channels):
            return None
        counts: Counter[Channel] = Counter()
        for number, channel in summary.channels.items():
            described = _channel(channel, summary.schemas.get(channel.schema_id))
            counts[described] += summary.statistics.channel_message_counts.get(number, 0)
        return counts if any(counts.values()) else None

    def _read_by_index(self, topics: Collection[str]) -> Iterator[Stored]:
        channels: dict[int, Channel] = {}
        with self.path.open("rb") as stream:
            reader = SeekingReader(stream, validate_crcs=True)
            for schema, channel, message in reader.iter_messages(set(topics)):
                if channel.id not in channels:
                    channels[channel.id] = _channel(channel, schema)
                yield channels[channel.id], message.log_time, message.data

    def _scan(self) -> Iterator[Stored]:
        schemas: dict[int, records.Schema] = {}
        channels: dict[int, Channel] = {}
        with self.path.open("rb") as stream:
            stream.seek(len(MCAP_MAGIC))
            for opcode, body in self._records(stream, self.path.stat().st_size):
                fields = ReadDataStream(io.BytesIO(body))
                try:
                    if opcode == Opcode.SCHEMA:
                        schema = records.Schema.read(fields)
                        schemas[schema.id] = schema
                    elif opcode == Opcode.CHANNEL:
                        channel = records.Channel.read(fields)
                        channels[channel.id] = _channel(channel, schemas.get(channel.schema_id))
                    elif opcode == Opcode.MESSAGE:
                        message = records.Message.read(fields, len(body))
                        yield channels[message.channel_id], message.log_time, message.data
                except Exception:
                    self.damaged = True

    def _records(self, stream: BinaryIO, size: int) -> Iterator[tuple[int, bytes]]:
        """Yield the whole records, those inside chunks too. mcap's reader drops a cut chunk."""
        while len(head := stream.read(_RECORD.size)) == _RECORD.size:
            opcode, length = _RECORD.unpack(head)
            if opcode in (0, Opcode.DATA_END):  # zeros are where the disk was never written
                return
            body = stream.read(min(length, size - stream.tell()))
            if opcode == Opcode.CHUNK:
                inner = self._open_chunk(body, whole=len(body) == length)
                yield from self._records(io.BytesIO(inner), len(inner))
            elif len(body) == length:
                yield opcode, body

    def _open_chunk(self, body: bytes, whole: bool) -> bytes:
        try:
            chunk = records.Chunk.read(ReadDataStream(io.BytesIO(body)))
            inner = unpack(chunk.data, chunk.compression)
            if not whole or chunk.uncompressed_crc in (0, zlib.crc32(inner)):
                return inner
        except Exception:
            pass
        self.damaged = True
        return b""


def _channel(channel: records.Channel, schema: records.Schema | None) -> Channel:
    name, text = (schema.name, schema.data.decode(errors="replace")) if schema else ("", "")
    return Channel(channel.topic, name, channel.message_encoding, text)
