"""Write ROS 2 bags that ``ros2 bag play``, RViz and Foxglove take."""

from __future__ import annotations

import contextlib
import os
import sqlite3
import tempfile
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from rosbags import interfaces as ros
from rosbags.rosbag2 import CompressionFormat, CompressionMode, StoragePlugin, Writer

from crowd_tracker.errors import InputError
from crowd_tracker.recordings.bags.message_types import encode, jazzy
from crowd_tracker.recordings.bags.reader import read_metadata
from crowd_tracker.recordings.output import atomic_output

_MARK = ("written_by", "crowd_tracker")
# Their listeners ask for the last message, and match no other publisher.
_LATCHED = ("/tf_static", "/origin", "/alerts", "/site_plan")
_BARE_FILES = {".mcap": StoragePlugin.MCAP, ".db3": StoragePlugin.SQLITE3}


class BagWriter:
    """Takes messages made by ``message_types.make``."""

    def __init__(self, writer: Writer) -> None:
        self._writer = writer
        self.topics: dict[str, ros.Connection] = {}

    def write(self, topic: str, message: Any, time_ns: int) -> None:
        """Add a message, as recorded at ``time_ns``."""
        if not 0 <= time_ns < 2**31 * 10**9:
            raise InputError(f"a bag holds times from 0 to 2^31 s, and not {time_ns / 1e9:g} s")
        topic, type_name = "/" + topic.lstrip("/"), message.__msgtype__
        if topic not in self.topics:
            self.topics[topic] = self._writer.add_connection(
                topic, type_name, typestore=jazzy(), offered_qos_profiles=[_qos(topic)]
            )
        self._writer.write(self.topics[topic], time_ns, encode(type_name, message))


@contextlib.contextmanager
def open_bag(path: str | os.PathLike[str]) -> Iterator[BagWriter]:
    """Write a bare ``.mcap`` or ``.db3`` file, or under any other name a folder with MCAP in it."""
    path = Path(path)
    if path.suffix == ".bag":
        raise InputError(f"cannot write {path}: only ROS 2 bags are written; name it .mcap")
    if path.suffix not in _BARE_FILES:
        _check_replaceable(path)
        with atomic_output(path, folder=True) as folder, _open(folder, StoragePlugin.MCAP) as bag:
            yield bag
        return
    with atomic_output(path) as file, tempfile.TemporaryDirectory(dir=file.parent) as scratch:
        # The file's own metadata names it after its folder, and rosbag2 opens it by that name.
        folder = Path(scratch, file.stem)
        with _open(folder, _BARE_FILES[path.suffix]) as bag:
            yield bag
        (folder / (file.stem + path.suffix)).rename(file)


@contextlib.contextmanager
def _open(folder: Path, plugin: StoragePlugin) -> Iterator[BagWriter]:
    # Jazzy reads version 8 too, and Humble cannot read the QoS profiles of version 9.
    writer = Writer(folder, version=8, storage_plugin=plugin)
    writer.set_custom_data(*_MARK)
    if plugin == StoragePlugin.MCAP:
        writer.set_compression(CompressionMode.STORAGE, CompressionFormat.ZSTD)
    try:
        with writer:
            yield BagWriter(writer)
    except sqlite3.Error as error:  # such as a full disk
        raise OSError(str(error)) from None


def _check_replaceable(folder: Path) -> None:
    """Let a folder be replaced only if all that it holds is an earlier bag of ours."""
    if not folder.is_dir() or not (names := {file.name for file in folder.iterdir()}):
        return
    metadata = read_metadata(folder)
    ours = metadata.get("custom_data") == dict([_MARK])
    if not ours or names - {"metadata.yaml", *metadata.get("relative_file_paths", ())}:
        raise InputError(f"cannot write {folder}: it has files that crowd-tracker did not write")


def _qos(topic: str) -> ros.Qos:
    durability = ros.QosDurability
    unlimited = ros.QosTime(0, 0)
    return ros.Qos(
        history=ros.QosHistory.KEEP_LAST,
        depth=100,
        reliability=ros.QosReliability.RELIABLE,
        durability=durability.TRANSIENT_LOCAL if topic in _LATCHED else durability.VOLATILE,
        deadline=unlimited,
        lifespan=unlimited,
        liveliness=ros.QosLiveliness.AUTOMATIC,
        liveliness_lease_duration=unlimited,
        avoid_ros_namespace_conventions=False,
    )
