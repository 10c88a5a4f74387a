import contextlib
import importlib
import json
import os
import sqlite3
from pathlib import Path

import pytest
import yaml
from rosbags.interfaces import QosDurability
from rosbags.rosbag2 import Reader

from crowd_tracker.cli import main
from crowd_tracker.errors import InputError
from crowd_tracker.recordings.bags.message_types import jazzy, make
from crowd_tracker.recordings.bags.reader import Bag
from crowd_tracker.recordings.bags.writer import open_bag


@pytest.fixture(scope="module")
def written(tmp_path_factory):
    """A connection and the last message of every topic that the commands write."""
    folder, last = tmp_path_factory.mktemp("written"), []
    for scenario in ("camera", "group"):
        assert main(["simulate", scenario, "-o", f"{folder}/{scenario}", "--duration", "0.5"]) == 0
    assert main(["track", f"{folder}/camera", "--bag", f"{folder}/tracked"]) == 0
    for name in ("camera", "group", "tracked"):
        with Reader(folder / name) as reader:
            last += {one.topic: (one, bytes(data)) for one, _, data in reader.messages()}.values()
    return last


def test_only_static_transforms_and_alerts_are_offered_to_late_listeners(written):
    offered = {one.topic: one.ext.offered_qos_profiles[0].durability for one, _ in written}
    assert offered.pop("/tf_static") == offered.pop("/alerts") == QosDurability.TRANSIENT_LOCAL
    assert set(offered.values()) == {QosDurability.VOLATILE}


def test_rclpy_reads_the_bytes_back(written):
    serialization = pytest.importorskip("rclpy.serialization")
    if os.environ.get("ROS_DISTRO", "jazzy") != "jazzy":
        pytest.skip("the bags have Jazzy's types")
    for connection, data in written:
        package, _, name = connection.msgtype.split("/")
        kind = getattr(importlib.import_module(f"{package}.msg"), name)
        again = serialization.serialize_message(serialization.deserialize_message(data, kind))
        # Through rosbags once more, since rclpy leaves the padding bytes as they come.
        message = jazzy().deserialize_cdr(again, connection.msgtype)
        assert jazzy().serialize_cdr(message, connection.msgtype) == data


def test_the_type_hashes_are_those_that_ros_generated(written):
    pytest.importorskip("rclpy")
    prefixes = os.environ.get("AMENT_PREFIX_PATH", "").split(os.pathsep)
    for connection, _ in written:
        files = [Path(prefix, "share", f"{connection.msgtype}.json") for prefix in prefixes]
        file = next((file for file in files if file.exists()), None)
        if file is None or os.environ.get("ROS_DISTRO", "jazzy") != "jazzy":
            pytest.skip(f"Jazzy's description of {connection.msgtype} is not installed")
        assert connection.digest == json.loads(file.read_text())["type_hashes"][0]["hash_string"]


def write(path, topic, time_ns=1):
    with open_bag(path) as bag:
        bag.write(topic, make("std_msgs/msg/Header"), time_ns)


@pytest.mark.parametrize("name", ["folder", "bare.mcap", "bare.db3"])
def test_an_earlier_bag_is_replaced_only_by_a_whole_one(tmp_path, name):
    write(tmp_path / name, "first")
    write(tmp_path / name, "second")
    with pytest.raises(InputError, match="holds times"):
        write(tmp_path / name, "third", time_ns=-1)
    with Bag(tmp_path / name) as bag:
        assert list(bag.topics) == ["/second"]
    assert os.listdir(tmp_path) == [name]


def test_a_folder_with_other_files_is_never_replaced(tmp_path):
    write(tmp_path / "bag", "first")
    (tmp_path / "bag/notes.txt").write_text("mine")
    with pytest.raises(InputError, match="did not write"):
        write(tmp_path / "bag", "second")
    assert (tmp_path / "bag/notes.txt").read_text() == "mine"


@pytest.mark.parametrize("name", ["run.db3", "run.1.db3"])
def test_a_bare_file_carries_its_own_name(tmp_path, name):
    write(tmp_path / name, "first")
    with contextlib.closing(sqlite3.connect(tmp_path / name)) as database:
        (text,) = database.execute("SELECT metadata FROM metadata").fetchone()
    assert yaml.safe_load(text)["relative_file_paths"] == [name]
