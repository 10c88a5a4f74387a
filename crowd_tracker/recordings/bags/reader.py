"""Read a ROS 2 or ROS 1 bag, a folder or a bare file, with no ROS running."""

from __future__ import annotations

import contextlib
import os
import re
import shutil
import sqlite3
import tempfile
from collections import Counter
from collections.abc import Collection, Iterator
from pathlib import Path
from typing import Any, NamedTuple

import yaml
import zstandard

from crowd_tracker.errors import InputError
from crowd_tracker.recordings.bags import storage
from crowd_tracker.recordings.bags.message_types import decoder, jazzy, ros2_name, to_jazzy
from crowd_tracker.recordings.bags.storage_mcap import McapStorage
from crowd_tracker.recordings.bags.storage_ros1 import Ros1Storage
from crowd_tracker.recordings.bags.storage_sqlite import SqliteStorage
from crowd_tracker.recordings.tables.columns import Progress, Warn, ignore

_STORAGES: dict[bytes, type[storage.Storage]] = {
    storage.MCAP_MAGIC: McapStorage,
    storage.SQLITE_MAGIC: SqliteStorage,
    storage.ROS1_MAGIC: Ros1Storage,
}


class Topic(NamedTuple):
    """A topic's ROS 2 type name and its number of messages."""

    type_name: str
    messages: int


class Record(NamedTuple):
    """A decoded message, with the time at which it was recorded."""

    topic: str
    type_name: str
    time_ns: int
    message: Any
    cdr: bytes | None

    def ros2_bytes(self) -> bytes:
        """Return the message as ROS 2 Jazzy serialises it."""
        # Of the types that the tracker reads, only those of vision_msgs changed within ROS 2.
        if self.cdr is not None and not self.type_name.startswith("vision_msgs/"):
            return bytes(self.cdr)
        return bytes(jazzy().serialize_cdr(to_jazzy(self.message, self.type_name), self.type_name))


class Bag:
    """An open bag. Use it in a ``with`` block, or ``close`` it. The recording is never changed.

    Attributes:
        topics: The topics that have messages, by name.
    """

    def __init__(self, path: str | os.PathLike[str], warn: Warn = ignore) -> None:
        self.path = storage.bag_root(path)
        self._warn = warn
        self._told: set[object] = set()
        self._cleanup = contextlib.ExitStack()
        try:
            self._files = {file: self._open(file) for file in self._list_files()}
            self.topics = self._list_topics()
        except BaseException:
            self.close()
            raise
        self._report_damage()

    def __enter__(self) -> Bag:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def close(self) -> None:
        """Delete what had to be unpacked."""
        self._cleanup.close()

    def messages(self, topics: Collection[str], progress: Progress = ignore) -> Iterator[Record]:
        """Yield the messages on ``topics`` as they were recorded. Broken ones are left out."""
        total = max(sum(self.topics[topic].messages for topic in topics), 1)
        entries = (
            entry for file in self._files.values() if file for entry in file.messages(topics)
        )
        for done, (channel, time_ns, data) in enumerate(entries, 1):
            progress(done / total)
            type_name = ros2_name(channel.type_name)
            if type_name != self.topics[channel.topic].type_name:
                self._tell(channel, f"{channel.topic} also has {type_name}, which is left out")
                continue
            decode = decoder(channel)
            try:
                if channel.encoding == "cdr" and data[:4] == storage.ZSTD_MAGIC:
                    data = storage.unpack(data, "zstd")
                message = decode(data)
            except Exception as error:  # the generated decoders raise all kinds on damaged bytes
                self._tell(
                    channel, f"{channel.topic} has broken messages, which are left out: {error}"
                )
                continue
            cdr = data if channel.encoding == "cdr" else None
            yield Record(channel.topic, type_name, time_ns, message, cdr)
        self._report_damage()

    def pick(self, types: Collection[str], wanted: str | None, what: str) -> str:
        """Return the topic ``wanted``, or else the only one that has one of ``types``."""
        fitting = [name for name, topic in self.topics.items() if topic.type_name in types]
        chosen = [name for name in fitting if not wanted or name.strip("/") == wanted.strip("/")]
        if len(chosen) == 1:
            return chosen[0]
        if not fitting:
            kinds = ", ".join(name.rpartition("/")[2] for name in types)
            has = self.describe(self.topics)
            raise InputError(f"{self.path}: no topic has {what} ({kinds}); the bag holds {has}")
        cause = f"there are no {what} on {wanted}" if wanted else f"several topics have {what}"
        raise InputError(f"{self.path}: {cause}; give --topic one of {self.describe(fitting)}")

    def describe(self, names: Collection[str]) -> str:
        """Return some topics with their types and sizes, for a message."""
        topics = [(name, *self.topics[name]) for name in sorted(names)]
        shown = [f"{name} ({count} {kind.rpartition('/')[2]})" for name, kind, count in topics[:20]]
        return ", ".join(shown) + (f" and {len(topics) - 20} more" if len(topics) > 20 else "")

    def _tell(self, subject: object, text: str) -> None:
        if subject not in self._told:
            self._told.add(subject)
            self._warn(text)

    def _report_damage(self) -> None:
        for path, file in self._files.items():
            if file is None or file.damaged:
                self._tell(path, f"{path} is cut short or damaged; what it still holds is used")

    def _list_topics(self) -> dict[str, Topic]:
        counts: Counter[tuple[str, str]] = Counter()
        for file in filter(None, self._files.values()):
            for channel, count in file.counts.items():
                counts[channel.topic, ros2_name(channel.type_name)] += count
        if not any(counts.values()):
            if all(file and not file.damaged for file in self._files.values()):
                raise InputError(f"{self.path}: the bag has no messages")
            raise InputError(f"{self.path}: the bag is cut short before its first whole message")
        by_size = reversed((+counts).most_common())  # the commonest type of a topic wins
        return {name: Topic(kind, count) for (name, kind), count in by_size}

    def _list_files(self) -> list[Path]:
        if not self.path.is_dir():
            if not self.path.exists():
                raise InputError(f"{self.path}: no such file or folder")
            return [self.path]
        found = [file for file in self.path.iterdir() if file.suffix in storage.BAG_SUFFIXES]
        # A recorder that stopped while it compressed a file leaves both forms.
        found = [file for file in found if file.is_file() and file.with_suffix("") not in found]
        if not found:
            raise InputError(
                f"{self.path}: the folder is no bag: it has no .mcap, .db3 or .bag file"
            )
        listed = _listed_files(self.path)
        if listed and all(file in found for file in listed):
            return listed
        if listed:
            absent = next(file.name for file in listed if file not in found)
            self._warn(f"{self.path} lacks {absent}; the files that are there are used")
        elif not any(file.suffix in (".bag", ".active") for file in found):
            self._warn(
                f"{self.path} has no readable metadata.yaml, as when a recording is cut short"
            )
        if len({re.sub(r"\d+|\.[a-z.3]+$", "", file.name) for file in found}) > 1:
            names = ", ".join(sorted(file.name for file in found)[:20])
            raise InputError(f"{self.path}: the folder has several recordings; give one of {names}")
        return sorted(found, key=lambda file: [*map(int, re.findall(r"\d+", file.stem))])

    def _open(self, path: Path) -> storage.Storage | None:
        """Return one file's reader, or ``None`` for a part of a folder that was never written."""
        source, whole = path, True
        if storage.first_bytes(path).startswith(storage.ZSTD_MAGIC):
            source = self._scratch() / "unpacked"
            whole = _unpack_file(path, source)
        elif any(Path(f"{path}{end}").is_file() for end in ("-wal", "-journal")):
            source = self._scratch() / "recovered"
            _recover_sqlite(path, source)
        start = storage.first_bytes(source)
        for magic, kind in _STORAGES.items():
            if start.startswith(magic):
                try:
                    file = kind(source)
                except storage.NoBag as what:
                    raise InputError(f"{path}: the file is {what}") from None
                file.damaged |= not whole
                return file
        if self.path.is_dir() or not whole:
            return None
        if start.startswith(b"#ROSBAG V1"):
            raise InputError(
                f"{path}: the bag has ROS 1's old format; convert it with 'rosbag fix'"
            )
        cause = "not an MCAP, sqlite3 or ROS 1 bag" if start else "empty"
        raise InputError(f"{path}: the file is {cause}")

    def _scratch(self) -> Path:
        return Path(self._cleanup.enter_context(tempfile.TemporaryDirectory(prefix="bag-")))


def read_metadata(folder: Path) -> dict[str, Any]:
    """Return what a folder's metadata.yaml says, or nothing if it cannot be read."""
    try:
        text = (folder / "metadata.yaml").read_bytes()
        return dict(yaml.safe_load(text)["rosbag2_bagfile_information"])
    except (OSError, yaml.YAMLError, LookupError, TypeError, ValueError):
        return {}


def _listed_files(folder: Path) -> list[Path]:
    names = read_metadata(folder).get("relative_file_paths")
    return [folder / Path(str(name)).name for name in names] if isinstance(names, list) else []


def _unpack_file(path: Path, target: Path) -> bool:
    """Decompress as much as there is, and tell whether that was all of it."""
    unpacker = zstandard.ZstdDecompressor().decompressobj()
    with path.open("rb") as source, target.open("wb") as out:
        with contextlib.suppress(zstandard.ZstdError):
            while data := source.read(2**14):
                while data:
                    if unpacker.eof:  # a file may be several frames
                        unpacker = zstandard.ZstdDecompressor().decompressobj()
                    out.write(unpacker.decompress(data))
                    data = unpacker.unused_data if unpacker.eof else b""
        return unpacker.eof


def _recover_sqlite(path: Path, target: Path) -> None:
    """Let SQLite apply the log that a stopped recorder left. That writes, so it gets a copy."""
    for end in ("", "-wal", "-journal"):
        with contextlib.suppress(FileNotFoundError):
            shutil.copyfile(f"{path}{end}", f"{target}{end}")
    with (
        contextlib.suppress(sqlite3.Error),
        contextlib.closing(sqlite3.connect(target)) as database,
    ):
        database.execute("PRAGMA journal_mode = DELETE")
