"""What the three kinds of bag file have in common."""

from __future__ import annotations

import os
from collections import Counter
from collections.abc import Collection, Iterator
from pathlib import Path
from typing import Any, NamedTuple

MCAP_MAGIC = b"\x89MCAP0\r\n"
SQLITE_MAGIC = b"SQLite format 3\0"
ROS1_MAGIC = b"#ROSBAG V2.0\n"
ZSTD_MAGIC = b"\x28\xb5\x2f\xfd"
BAG_SUFFIXES = (".mcap", ".db3", ".bag", ".active", ".zstd")


class NoBag(Exception):
    """A sound file holds something else. The text says what it is."""


class Channel(NamedTuple):
    """A topic, and how its messages are encoded.

    Attributes:
        encoding: ``cdr`` or ``ros1``; an MCAP file may have others.
        definition: The type's text, in .msg or IDL form. Empty in older ROS 2 bags.
    """

    topic: str
    type_name: str
    encoding: str
    definition: str


# A message's channel, its time of recording in nanoseconds, and its bytes.
Stored = tuple[Channel, int, bytes]


class Storage:
    """One file of a bag.

    A whole file is read through its index, in order of time. A recorder writes the index last, so
    a file that was cut short has none, and is scanned for whatever it holds.

    Attributes:
        counts: The number of messages on each channel.
        damaged: Whether a fault has been met so far.
    """

    def __init__(self, path: Path) -> None:
        self.path = path
        self.damaged = False
        try:
            counts = self._count_by_index()
        except OSError as error:
            if error.filename:
                raise
            counts, self.damaged = None, True
        except Exception:  # the libraries raise all kinds on damaged bytes
            counts, self.damaged = None, True
        self._has_index = counts is not None
        self.counts = Counter(entry[0] for entry in self._scan()) if counts is None else counts

    def messages(self, topics: Collection[str]) -> Iterator[Stored]:
        """Yield the messages on ``topics``."""
        reached = None
        if self._has_index:
            try:
                for entry in self._read_by_index(topics):
                    reached = entry[1]
                    yield entry
                return
            except Exception:
                self.damaged = True
        for entry in self._scan():
            if entry[0].topic in topics and (reached is None or entry[1] > reached):
                yield entry

    def _count_by_index(self) -> Counter[Channel] | None:
        """Return ``None`` for a sound file that has no index, and raise for a damaged one."""
        raise NotImplementedError

    def _read_by_index(self, topics: Collection[str]) -> Iterator[Stored]:
        raise NotImplementedError

    def _scan(self) -> Iterator[Stored]:
        """Yield every message that is whole, and never raise on damage."""
        raise NotImplementedError


def unpack(data: bytes, compression: str) -> bytes:
    """Decompress a chunk, or as much of it as is there."""
    import bz2

    import lz4.frame
    import zstandard

    if compression in ("", "none"):
        return data
    unpacker: Any = {
        "bz2": bz2.BZ2Decompressor,
        "lz4": lz4.frame.LZ4FrameDecompressor,
        "zstd": lambda: zstandard.ZstdDecompressor().decompressobj(),
    }[compression]()
    return unpacker.decompress(data)


def first_bytes(path: Path) -> bytes:
    """Return enough of a file to tell its kind."""
    with path.open("rb") as stream:
        return stream.read(16)


def bag_root(source: str | os.PathLike[str]) -> Path:
    """Return the bag that a path means: a metadata file stands for its folder."""
    path = Path(source)
    return path.parent if path.name == "metadata.yaml" and path.is_file() else path


def is_bag(source: str | os.PathLike[str]) -> bool:
    """Tell a bag from a table, by its content or else by its name."""
    path = Path(source)
    if not path.is_file():
        return path.is_dir()
    if path.suffix.lower() in BAG_SUFFIXES or path.name == "metadata.yaml":
        return True
    return first_bytes(path).startswith((MCAP_MAGIC, SQLITE_MAGIC, b"#ROSBAG", ZSTD_MAGIC))
