import contextlib
import shutil
import sqlite3

import numpy as np
import pytest
import zstandard
from mcap.writer import CompressionType, IndexType
from mcap.writer import Writer as McapWriter
from rosbags import rosbag1, rosbag2
from rosbags.typesys import Stores, get_types_from_msg, get_typestore

from crowd_tracker.errors import InputError
from crowd_tracker.messages.headers import header_message
from crowd_tracker.messages.scenes import CLOUD_TYPE, cloud_message
from crowd_tracker.recordings.bags.message_types import jazzy, make
from crowd_tracker.recordings.bags.reader import Bag

COUNT = 400
TIMES = [10**9 + index * 10**8 for index in range(COUNT)]
NOETIC = get_typestore(Stores.ROS1_NOETIC)
DEFINITION = {
    1: NOETIC.generate_msgdef(CLOUD_TYPE)[0],
    2: jazzy().generate_msgdef(CLOUD_TYPE, 2)[0],
}


def cloud_bytes(time_ns):
    """Sizes vary, so that some rows of an sqlite3 file fit their page and others overflow."""
    generator = np.random.default_rng(time_ns)
    points = generator.random((generator.integers(1, 1200), 3))
    message = cloud_message(make, header_message(make, time_ns, "odom"), points)
    return bytes(jazzy().serialize_cdr(message, CLOUD_TYPE))


CLOUDS = {time_ns: cloud_bytes(time_ns) for time_ns in TIMES}


def ros1_bytes(time_ns):
    return bytes(jazzy().cdr_to_ros1(CLOUDS[time_ns], CLOUD_TYPE))


def write_ros2(path, plugin, mode="NONE", times=TIMES):
    writer = rosbag2.Writer(path, version=9, storage_plugin=rosbag2.StoragePlugin[plugin])
    writer.set_compression(rosbag2.CompressionMode[mode], rosbag2.CompressionFormat.ZSTD)
    with writer:
        connection = writer.add_connection("/cloud", CLOUD_TYPE, typestore=jazzy())
        for time_ns in times:
            writer.write(connection, time_ns, CLOUDS[time_ns])
    return next(file for file in path.iterdir() if file.name != "metadata.yaml")


def write_ros1(path, compression=None, times=TIMES):
    writer = rosbag1.Writer(path := path.with_suffix(".bag"))
    if compression:
        writer.set_compression(writer.CompressionFormat[compression])
    writer.chunk_threshold = 100_000
    with writer:
        connection = writer.add_connection("/cloud", CLOUD_TYPE, typestore=NOETIC)
        for time_ns in times:
            writer.write(connection, time_ns, ros1_bytes(time_ns))
    return path


def write_mcap(path, ros, **options):
    with (path := path.with_suffix(".mcap")).open("wb") as stream:
        writer = McapWriter(stream, chunk_size=100_000, **options)
        writer.start(f"ros{ros}")
        name = CLOUD_TYPE if ros == 2 else "sensor_msgs/PointCloud2"
        schema = writer.register_schema(name, f"ros{ros}msg", DEFINITION[ros].encode())
        channel = writer.register_channel("/cloud", "cdr" if ros == 2 else "ros1", schema)
        for time_ns, data in CLOUDS.items():
            data = data if ros == 2 else ros1_bytes(time_ns)
            writer.add_message(channel, time_ns, data, time_ns)
        writer.finish()
    return path


WRITERS = {
    "mcap": lambda path: write_ros2(path, "MCAP"),
    "mcap, zstd chunks": lambda path: write_ros2(path, "MCAP", "STORAGE"),
    "mcap, zstd file": lambda path: write_ros2(path, "MCAP", "FILE"),
    "mcap, lz4": lambda path: write_mcap(path, 2, compression=CompressionType.LZ4),
    "mcap, no chunks": lambda path: write_mcap(
        path, 2, use_chunking=False, index_types=IndexType.NONE
    ),
    "mcap, ros1": lambda path: write_mcap(path, 1),
    "sqlite3": lambda path: write_ros2(path, "SQLITE3"),
    "sqlite3, zstd file": lambda path: write_ros2(path, "SQLITE3", "FILE"),
    "sqlite3, zstd messages": lambda path: write_ros2(path, "SQLITE3", "MESSAGE"),
    "ros1": write_ros1,
    "ros1, bz2": lambda path: write_ros1(path, "BZ2"),
    "ros1, lz4": lambda path: write_ros1(path, "LZ4"),
}


def read(path):
    """Return the times of the messages, which must be as they were written, and the warnings."""
    warnings = []
    with Bag(path, warnings.append) as bag:
        records = list(bag.messages(["/cloud"]))
    assert all(record.ros2_bytes() == CLOUDS[record.time_ns] for record in records)
    return [record.time_ns for record in records], warnings


@pytest.mark.parametrize("kind", WRITERS)
def test_a_whole_bag_gives_everything_and_a_cut_one_what_it_holds(tmp_path, kind):
    file = WRITERS[kind](tmp_path / "bag")
    assert read(file) == (TIMES, [])
    if file.parent != tmp_path:
        assert read(file.parent) == (TIMES, [])
    whole = file.read_bytes()
    for share in (0.2, 0.9):
        file.write_bytes(whole[: int(share * len(whole))])
        times, (warning,) = read(file)
        assert "cut short" in warning
        assert times[:-3] == TIMES[: len(times) - 3]
        assert share - 0.07 < len(times) / COUNT < share + 0.07
    file.write_bytes(whole[:60])
    with pytest.raises(InputError, match="cut short before"):
        Bag(file)


@pytest.mark.parametrize("kind", ["mcap, lz4", "ros1, bz2"])
def test_a_damaged_chunk_costs_only_its_own_messages(tmp_path, kind):
    file = WRITERS[kind](tmp_path / "bag")
    data = bytearray(file.read_bytes())
    data[len(data) // 2 : len(data) // 2 + 50] = bytes(50)
    file.write_bytes(data)
    times, warnings = read(file)
    assert COUNT - 30 < len(times) < COUNT
    assert times == sorted(set(times))
    assert "damaged" in warnings[0]


def test_a_ros1_recorder_that_stopped_inside_a_chunk(tmp_path):
    file = write_ros1(tmp_path / "bag", times=TIMES[:5])
    data = bytearray(file.read_bytes())
    chunk = len(b"#ROSBAG V2.0\n") + 8 + int.from_bytes(data[13:17], "little")
    chunk += int.from_bytes(data[chunk - 4 : chunk], "little")
    at = chunk + 4 + int.from_bytes(data[chunk : chunk + 4], "little")
    length, data[at : at + 4] = int.from_bytes(data[at : at + 4], "little"), bytes(4)
    file.write_bytes(data[: at + length - 10])
    assert read(file)[0] == TIMES[:4]


def test_messages_still_in_a_write_ahead_log_are_read_and_the_bag_is_left_alone(tmp_path):
    file = write_ros2(tmp_path / "live", "SQLITE3", times=TIMES[:2])
    with contextlib.closing(sqlite3.connect(file, isolation_level=None)) as database:
        database.execute("PRAGMA journal_mode = WAL")
        database.execute("INSERT INTO messages VALUES (3, 1, ?, ?)", (TIMES[2], CLOUDS[TIMES[2]]))
        bag = shutil.copytree(file.parent, tmp_path / "stopped")
    (bag / "metadata.yaml").unlink()
    before = {path: path.read_bytes() for path in bag.iterdir()}
    times, (warning,) = read(bag)
    assert times == TIMES[:3]
    assert "metadata.yaml" in warning
    assert {path: path.read_bytes() for path in bag.iterdir()} == before


def test_a_humble_bag_has_no_definitions(tmp_path):
    file = write_ros2(tmp_path / "bag", "SQLITE3", times=TIMES[:2])
    with contextlib.closing(sqlite3.connect(file, isolation_level=None)) as database:
        database.execute("DROP TABLE message_definitions")
    assert read(file) == (TIMES[:2], [])


def test_the_parts_of_a_split_bag_are_read_in_order_without_its_metadata(tmp_path):
    (bag := tmp_path / "flight").mkdir()
    for part, time_ns in zip((2, 9, 10), TIMES, strict=False):
        file = write_ros2(tmp_path / str(part), "MCAP", times=[time_ns])
        file.rename(bag / f"flight_{part}.mcap")
    (bag / "flight_9.mcap.zstd").write_bytes(zstandard.compress(b"half done"))
    (bag / "flight_11.mcap").touch()
    times, warnings = read(bag)
    assert times == TIMES[:3]
    assert "flight_11.mcap is cut short" in warnings[1]
    shutil.copy(bag / "flight_2.mcap", bag / "other.mcap")
    with pytest.raises(InputError, match="several recordings"):
        Bag(bag)


def test_a_broken_message_is_left_out(tmp_path):
    file = write_ros2(tmp_path / "bag", "SQLITE3", times=TIMES[:4])
    with contextlib.closing(sqlite3.connect(file, isolation_level=None)) as database:
        database.execute("UPDATE messages SET data = substr(data, 1, 30) WHERE id IN (2, 3)")
    times, (warning,) = read(file)
    assert times == [TIMES[0], TIMES[3]]
    assert "/cloud has broken messages" in warning


def test_what_is_no_bag_is_named(tmp_path):
    (tmp_path / "empty.mcap").touch()
    (tmp_path / "text.bag").write_text("t,x,y")
    (tmp_path / "folder").mkdir()
    write_ros2(tmp_path / "silent", "MCAP", times=[])
    with contextlib.closing(sqlite3.connect(tmp_path / "walkers.sqlite")) as database:
        database.execute("CREATE TABLE walkers (frame, x, y)")
    causes = {
        "walkers.sqlite": "database and no bag: its tables are walkers",
        "empty.mcap": "is empty",
        "text.bag": "not an MCAP",
        "folder": "is no bag",
        "absent": "no such",
        "silent": "has no messages",
    }
    for name, cause in causes.items():
        with pytest.raises(InputError, match=cause):
            Bag(tmp_path / name)


def test_noetic_pixel_boxes_get_the_fields_of_jazzy(tmp_path):
    store, name = get_typestore(Stores.ROS1_NOETIC), "vision_msgs/msg/Detection2DArray"
    for type_name, text in {
        "ObjectHypothesisWithPose": "int64 id\nfloat64 score",
        "BoundingBox2D": "geometry_msgs/Pose2D center\nfloat64 size_x\nfloat64 size_y",
        "Detection2D": "ObjectHypothesisWithPose[] results\nBoundingBox2D bbox",
        "Detection2DArray": "Detection2D[] detections",
    }.items():
        store.register(get_types_from_msg(text, f"vision_msgs/msg/{type_name}"))
    kind = {name.rpartition("/")[2]: value for name, value in store.types.items()}
    box = kind["BoundingBox2D"](kind["Pose2D"](10.0, 20.0, 0.0), 3.0, 4.0)
    detection = kind["Detection2D"]([kind["ObjectHypothesisWithPose"](1, 0.5)], box)
    with rosbag1.Writer(tmp_path / "old.bag") as writer:
        data = store.serialize_ros1(kind["Detection2DArray"]([detection]), name)
        writer.write(writer.add_connection("/boxes", name, typestore=store), 1, data)
    with Bag(tmp_path / "old.bag") as bag:
        (record,) = bag.messages(["/boxes"])
    (new,) = jazzy().deserialize_cdr(record.ros2_bytes(), name).detections
    assert (new.bbox.center.position.y, new.bbox.size_x) == (20, 3)
    assert (new.results[0].hypothesis.class_id, new.results[0].hypothesis.score) == ("1", 0.5)
