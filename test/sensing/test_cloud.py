import struct
from types import SimpleNamespace as Message

import numpy as np
import pytest

from crowd_tracker.sensing.cloud import decode_cloud
from crowd_tracker.sensing.drops import Refusal

CODES = dict(enumerate("bBhHiIfd", start=1))


def random_cloud(random, height=None, row_padding=None):
    """Return a valid cloud in a random layout, packed without numpy, and its points."""
    height, width = height or int(random.integers(1, 5)), int(random.integers(2, 7))
    points = random.integers(1, 100, (height * width, 3)).tolist()
    fields, step = [], 0
    for name in random.permutation(["x", "y", "z", "intensity", "ring"]):
        step += int(random.integers(0, 4))
        datatype = int(random.choice([7, 7, 7, 8, 8, *CODES]))
        count = int(random.choice([0, 1, len(points)]))
        fields.append(Message(name=str(name), offset=step, datatype=datatype, count=count))
        step += struct.calcsize(CODES[datatype])
    step += int(random.integers(0, 9))
    row = width * step + (int(random.choice([0, 3, 16])) if row_padding is None else row_padding)
    big, data = bool(random.integers(2)), bytearray(random.bytes(height * row))
    for index, point in enumerate(points):
        for field in (field for field in fields if field.name in "xyz"):
            place = index // width * row + index % width * step + field.offset
            value = point["xyz".index(field.name)]
            struct.pack_into("<>"[big] + CODES[field.datatype], data, place, value)
    random.shuffle(fields)
    sizes = {"height": height, "width": width, "point_step": step, "row_step": row}
    return Message(fields=fields, is_bigendian=big, data=bytes(data), **sizes), points


def decoded(cloud):
    return decode_cloud(cloud, 10**6)[0].T.tolist()


def unpacked(cloud):
    """Read a cloud one number at a time, as its definition says."""
    fields = {field.name: field for field in cloud.fields}
    data, points = bytes(cloud.data), []
    readers = [
        (struct.Struct("<>"[cloud.is_bigendian] + CODES[field.datatype]).unpack_from, field.offset)
        for field in map(fields.get, "xyz")
    ]
    for row in range(cloud.height):
        for column in range(cloud.width):
            start = row * cloud.row_step + column * cloud.point_step
            points.append([read(data, start + offset)[0] for read, offset in readers])
    points = np.reshape(points, (-1, 3))
    return points[np.isfinite(points).all(axis=1) & points.any(axis=1)].tolist()


def test_any_layout_gives_the_same_points():
    random = np.random.default_rng(0)
    for _ in range(500):
        cloud, points = random_cloud(random)
        assert decoded(cloud) == points


@pytest.mark.parametrize(("padding", "row_step"), [(0, 0), (0, 5), (0, 99999), (8, 0), (8, 5)])
def test_the_length_settles_a_wrong_row_step(padding, row_step):
    cloud, points = random_cloud(np.random.default_rng(1), 3, padding)
    cloud.row_step = row_step
    assert decoded(cloud) == points


def test_a_truncated_cloud_never_gives_other_points():
    random = np.random.default_rng(2)
    for _ in range(30):
        cloud, points = random_cloud(random)
        whole, packed = cloud.data, len(points) * cloud.point_step
        # At the packed length, a cut cannot be told from a stale row_step.
        for length in set(range(len(whole))) - {packed}:
            cloud.data = whole[:length]
            try:
                assert decoded(cloud) == points
            except Refusal as refusal:
                assert "truncated" in str(refusal)


def test_fuzzed_clouds_give_finite_points_or_a_refusal():
    random, outcomes = np.random.default_rng(3), set()
    for _ in range(3000):
        cloud, _ = random_cloud(random)
        cloud.data = random.bytes(len(cloud.data) + int(random.choice([0, 0, -3, 7])))
        owners = [(cloud, name) for name in ("height", "width", "point_step", "row_step")]
        owners += [(f, name) for f in cloud.fields for name in ("offset", "datatype", "count")]
        for index in random.integers(len(owners), size=2):
            setattr(*owners[index], int(random.choice([0, 1, 2, 7, 9, 40, 255, 2**32 - 1])))
        try:
            points, left_out = decode_cloud(cloud, 10**6)
        except Refusal as refusal:
            outcomes.add(refusal.reason)
        else:
            outcomes.add("read")
            assert np.isfinite(points).all()
            assert points.shape[1] + left_out == cloud.width * cloud.height
    assert outcomes == {"read", "too_large", "malformed_cloud", "truncated_cloud"}


@pytest.mark.parametrize(
    ("change", "named"),
    [
        ({"count": 1000}, "field x has a count"),
        ({"datatype": 0}, "field x has the unknown datatype"),
        ({"offset": 200}, "point_step"),
        ({"name": "range"}, "no x and y"),
    ],
)
def test_errors_name_the_field(change, named):
    cloud, _ = random_cloud(np.random.default_rng(4))
    vars(next(field for field in cloud.fields if field.name == "x")).update(change)
    with pytest.raises(Refusal, match=named):
        decoded(cloud)


def test_an_ambiguous_row_step_is_named():
    cloud, _ = random_cloud(np.random.default_rng(5), 3, 8)
    cloud.row_step, cloud.data = 0, cloud.data + b"\0"
    with pytest.raises(Refusal, match="row_step"):
        decoded(cloud)


def test_no_returns_are_dropped_and_counted(rig):
    points = [
        [1, 2, 0],
        [np.nan, 1, 1],
        [1, -np.inf, 1],
        [0, 0, 0],
        [1, 1, np.nan],
        [3e38, 3e38, 0],
    ]
    (seen,) = rig.cloud(points, is_dense=True)
    assert seen.frame.points.tolist() == [[1, 2]]
    assert rig.drops == {"invalid_points": 5}


def test_the_limit_is_above_two_million_and_needs_no_look_at_the_data(rig):
    limit = rig.pipeline.settings.max_points
    assert limit > 2_000_000
    assert rig.cloud([], width=limit + 1, data=None) == []
    assert rig.drops == {"too_large": 1}


def test_against_sensor_msgs_py_both_ways():
    upstream = pytest.importorskip("sensor_msgs_py.point_cloud2", reason="no sensor_msgs_py")
    from sensor_msgs.msg import PointCloud2, PointField
    from std_msgs.msg import Header

    random = np.random.default_rng(6)
    points = random.normal(0, 10, (50, 3)).astype(np.float32).tolist()
    assert decoded(upstream.create_cloud_xyz32(Header(), points)) == points
    for _ in range(50):
        ours, _ = random_cloud(random, row_padding=0)  # Its reader ignores row_step.
        fields = [PointField(**vars(field) | {"count": 1}) for field in ours.fields]
        cloud = PointCloud2(**vars(ours) | {"fields": fields})
        points, theirs = decoded(cloud), upstream.read_points(cloud)
        assert points == np.column_stack([theirs[name] for name in "xyz"]).tolist()


def recorded_clouds(path):
    from mcap.reader import make_reader
    from rosbags.highlevel import AnyReader
    from rosbags.typesys import Stores, get_typestore

    kind = "sensor_msgs/msg/PointCloud2"
    if path.suffix == ".bag":
        with AnyReader([path]) as reader:
            rows = reader.messages([one for one in reader.connections if one.msgtype == kind])
            return [reader.deserialize(data, kind) for _, _, data in rows]
    store = get_typestore(Stores.ROS1_NOETIC)
    with path.open("rb") as file:
        rows = [row for row in make_reader(file).iter_messages() if "PointCloud2" in row[0].name]
    return [store.deserialize_ros1(message.data, kind) for _, _, message in rows]


@pytest.mark.parametrize(
    ("name", "count"), [("ouster_ros1.mcap", 2), ("xyzir.bag", 1), ("sick.bag", 336)]
)
def test_recorded_clouds_equal_an_independent_reading(shared_data, name, count):
    clouds = recorded_clouds(shared_data / "bags" / name)
    assert len(clouds) == count
    for cloud in clouds:
        assert decoded(cloud) == unpacked(cloud)


@pytest.mark.parametrize("name", ["ouster_ros1.mcap", "xyzir.bag"])
def test_recorded_lidar_is_recognised(shared_data, make_rig, name):
    cloud, rig = recorded_clouds(shared_data / "bags" / name)[0], make_rig(frame="")
    (seen,) = rig.pipeline.add_detections(cloud, "sensor_msgs/msg/PointCloud2", 1)
    assert len(seen.frame.points) < cloud.width * cloud.height / 50
