"""What the three kinds of bag file have in common."""

from __future__ import annotations

import os
from collections.abc import Collection, Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Protocol

MCAP_MAGIC = b"\x89MCAP0\r\n"
SQLITE_MAGIC = b"SQLite format 3\0"
ROS1_MAGIC = b"#ROSBAG V"
ZSTD_MAGIC = b"\x28\xb5\x2f\xfd"
BAG_SUFFIXES = (".mcap", ".db3", ".bag", ".active", ".zstd")


@dataclass(frozen=True)
class Channel:
    """A topic, and how its messages are encoded.

    Attributes:
        encoding: ``cdr`` or ``ros1``; an MCAP file may have others.
        definition: The type's text, in .msg or IDL form. Empty in older ROS 2 bags.
    """

    topic: str
    type_name: str
    encoding: str
    definition: str


class Storage(Protocol):
    """One file of a bag.

    Attributes:
        counts: The number of messages on each channel.
        damage: What is wrong with the file, as far as it has been read. Empty if nothing is.
    """

    counts: dict[Channel, int]
    damage: str

    def messages(self, topics: Collection[str]) -> Iterator[tuple[Channel, int, bytes]]:
        """Yield each message's channel, its time of recording in nanoseconds, and its bytes."""


def first_bytes(path: Path) -> bytes:
    """Return enough of a file to tell its kind."""
    with path.open("rb") as stream:
        return stream.read(16)


def is_bag(source: str | os.PathLike[str]) -> bool:
    """Tell a bag from a table, by its content or else by its name."""
    path = Path(source)
    if not path.is_file():
        return path.is_dir()
    if path.suffix.lower() in BAG_SUFFIXES or path.name == "metadata.yaml":
        return True
    return first_bytes(path).startswith((MCAP_MAGIC, SQLITE_MAGIC, ROS1_MAGIC, ZSTD_MAGIC))
