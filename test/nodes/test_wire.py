"""Our reading and writing of CDR, against rclpy's."""

import array
import contextlib
import re
import struct
import tracemalloc
from collections.abc import Sequence
from operator import attrgetter

import numpy as np
import pytest

pytest.importorskip("rclpy", reason="ROS 2 is not set up; run scripts/test")
pytest.importorskip("crowd_tracker.msg", reason="the messages are not built; run scripts/test")

from rclpy.serialization import deserialize_message, serialize_message

from crowd_tracker.errors import InputError
from crowd_tracker.messages.scenes import CLOUD_TYPE, cloud_message
from crowd_tracker.nodes.plumbing import wire
from crowd_tracker.sensing.arrays import column, nested
from crowd_tracker.sensing.detections import READERS
from crowd_tracker.sensing.drops import Drops, Refusal
from crowd_tracker.sensing.settings import SensingSettings

BOXES = "vision_msgs/msg/Detection2DArray"
TYPES = [
    BOXES,
    "vision_msgs/msg/Detection3DArray",
    "geometry_msgs/msg/PoseArray",
    CLOUD_TYPE,
    "crowd_tracker/msg/CrowdDetailsArray",
    "crowd_tracker/msg/CrowdStateArray",
    "crowd_tracker/msg/Measurements",
    "crowd_tracker/msg/AlertArray",
    "crowd_tracker/msg/DetailedMeasurements",
    "crowd_tracker/msg/SitePlan",
    "crowd_tracker/msg/SiteStatus",
    "crowd_tracker/msg/Snapshot",
    "geometry_msgs/msg/PolygonStamped",
    "nav_msgs/msg/OccupancyGrid",
    "nav_msgs/msg/Odometry",
    "px4_msgs/msg/VehicleLocalPosition",
    "rosgraph_msgs/msg/Clock",
    "sensor_msgs/msg/CameraInfo",
    "sensor_msgs/msg/JointState",
    "sensor_msgs/msg/NavSatFix",
    "tf2_msgs/msg/TFMessage",
    "visualization_msgs/msg/MarkerArray",
]


@pytest.fixture(params=TYPES)
def type_name(request):
    package = request.param.partition("/")[0]
    pytest.importorskip(f"{package}.msg", reason=f"{package} is not installed")
    return request.param


def random_value(kind, random):
    """Return an rclpy value. Odd lengths, 0 too, put what follows at every alignment."""
    if match := re.fullmatch(r"sequence<(.+)>|(.+)\[(\d+)\]", kind):
        length = int(match[3] or random.integers(4))
        return [random_value(match[1] or match[2], random) for _ in range(length)]
    if "/" in kind:
        made = wire.message_class(kind)
        fields = made.get_fields_and_field_types()
        return made(**{name: random_value(inner, random) for name, inner in fields.items()})
    number = int(random.integers(100))
    special = {"string": "é" * (number % 2) + "a" * (number % 9), "boolean": number > 50}
    return (special | dict.fromkeys(("float", "double"), number / 4)).get(kind, number)


def plain(value):
    if isinstance(value, (Sequence, np.ndarray, array.array)) and not isinstance(value, str):
        return [plain(item) for item in value]
    if hasattr(value, "get_fields_and_field_types"):
        return {name: plain(getattr(value, name)) for name in value.get_fields_and_field_types()}
    if hasattr(value, "__dict__"):
        return {name: plain(item) for name, item in vars(value).items()}
    return value if value == value else "NaN"


def leaves(made, prefix=""):
    """Yield the dotted names and the kinds of the fields that are not themselves one message."""
    for name, kind in made.get_fields_and_field_types().items():
        if re.fullmatch(r"\w+/\w+", kind):
            yield from leaves(wire.message_class(kind), f"{prefix}{name}.")
        else:
            yield prefix + name, kind


def arrays_of_messages(made):
    for name, kind in leaves(made):
        if match := re.fullmatch(r"sequence<(.+/.+)>", kind):
            yield name, wire.message_class(match[1])


def assert_same_columns(ours, theirs, made):
    assert len(ours) == len(theirs)
    for name, _ in leaves(made):
        assert plain(column(ours, name)) == [plain(attrgetter(name)(one)) for one in theirs], name
    for name, inner in arrays_of_messages(made):
        (our_items, our_owners), (items, owners) = nested(ours, name), nested(theirs, name)
        assert our_owners.tolist() == owners.tolist()
        assert_same_columns(our_items, items, inner)


def assert_same(decoded, message):
    assert plain(decoded) == plain(message)
    for name, inner in arrays_of_messages(type(message)):
        assert_same_columns(attrgetter(name)(decoded), attrgetter(name)(message), inner)


def big_endian(kind, value, body):
    """Append a value to ``body`` as a big-endian sender would, which rclpy here cannot."""
    if match := re.fullmatch(r"sequence<(.+)>|(.+)\[\d+\]", kind):
        if match[1]:
            big_endian("uint32", len(value), body)
        for item in value:
            big_endian(match[1] or match[2], item, body)
    elif "/" in kind:
        for name, inner in value.get_fields_and_field_types().items():
            big_endian(inner, getattr(value, name), body)
    elif kind == "string":
        big_endian("uint32", len(value.encode()) + 1, body)
        body += value.encode() + b"\0"
    else:
        dtype = np.dtype({"boolean": "?", "float": "f4"}.get(kind, kind)).newbyteorder(">")
        body += bytes(-len(body) % dtype.itemsize) + np.array(value, dtype).tobytes()
    return body


def test_both_directions_agree_with_rclpy(type_name):
    random = np.random.default_rng(0)
    for _ in range(20):
        message = random_value(type_name, random)
        decoded = wire.decode(type_name, serialize_message(message))
        assert_same(decoded, message)
        assert deserialize_message(wire.encode(type_name, decoded), type(message)) == message


def test_fields_left_out_take_their_defaults(type_name):
    made = wire.message_class(type_name)
    assert deserialize_message(wire.encode(type_name, wire.make(type_name)), made) == made()


def test_a_big_endian_sender_is_understood(type_name):
    random = np.random.default_rng(1)
    for _ in range(5):
        message = random_value(type_name, random)
        data = bytes(4) + big_endian(type_name, message, bytearray())
        assert deserialize_message(data, type(message)) == message
        assert_same(wire.decode(type_name, data), message)


def test_columns_are_written_as_their_messages_would_be(type_name):
    random = np.random.default_rng(2)
    for _ in range(10):
        message = random_value(type_name, random)
        by_column = wire.decode(type_name, serialize_message(message))
        for name, inner in arrays_of_messages(type(message)):
            path, _, last = name.rpartition(".")
            items = attrgetter(name)(by_column)
            columns = {field: column(items, field) for field, _ in leaves(inner)}
            setattr(attrgetter(path)(by_column) if path else by_column, last, columns)
        assert deserialize_message(wire.encode(type_name, by_column), type(message)) == message


def test_records_are_written_by_name_and_missing_columns_take_their_defaults():
    kind, rows = "visualization_msgs/msg/Marker", np.arange(12.0).reshape(4, 3)
    records = np.rec.fromarrays(rows.T[::-1], names="z,y,x")
    data = wire.encode(kind, wire.make(kind, ns="a", points=records, colors={"r": []}))
    marker = deserialize_message(data, wire.message_class(kind))
    assert ([[p.x, p.y, p.z] for p in marker.points], marker.colors) == (rows.tolist(), [])
    kind = "geometry_msgs/msg/PoseArray"
    data = wire.encode(kind, wire.make(kind, poses={"position.y": [1, 2]}))
    poses = deserialize_message(data, wire.message_class(kind)).poses
    assert [(pose.position.y, pose.orientation.w) for pose in poses] == [(1, 1), (2, 1)]


@pytest.mark.parametrize("poses", [{"position.w": [1]}, {"position.x": [1], "position.y": [1, 2]}])
def test_columns_that_do_not_fit_are_refused(poses):
    kind = "geometry_msgs/msg/PoseArray"
    with pytest.raises(InputError, match="PoseArray cannot hold"):
        wire.encode(kind, wire.make(kind, poses=poses))


def some_bytes(type_name, random):
    return max((wire.encode(type_name, random_value(type_name, random)) for _ in range(3)), key=len)


def test_cut_bytes_are_refused(type_name):
    data = some_bytes(type_name, np.random.default_rng(3))
    for length in [*range(0, len(data), 7), len(data) - 1]:
        with pytest.raises(InputError, match=f"not a whole {type_name}"):
            wire.decode(type_name, data[:length])


def test_damaged_bytes_are_refused_or_read_as_rclpy_reads_them(type_name):
    random = np.random.default_rng(4)
    data, compared = some_bytes(type_name, random), 0
    for _ in range(60):
        damaged = bytearray(data)
        damaged[random.integers(4, len(data))] = random.choice([0, 1, 2, random.integers(256)])
        try:
            decoded = wire.decode(type_name, bytes(damaged))
        except InputError as error:
            assert type_name in str(error)
            continue
        try:
            message = deserialize_message(bytes(damaged), wire.message_class(type_name))
        except (RuntimeError, UnicodeError):  # It also refuses a boolean of 2.
            continue
        assert_same(decoded, message)
        compared += 1
    assert compared >= 10


def test_no_length_makes_a_large_allocation(type_name):
    data = some_bytes(type_name, np.random.default_rng(5))
    # Every length in these messages is small, so this finds them all.
    places = [at for at in range(4, len(data) - 3, 4) if struct.unpack_from("<I", data, at)[0] < 16]
    tracemalloc.start()
    try:
        for at in places[:: 1 + len(places) // 60]:
            for length in (len(data) // 2, 10**7, 2**32 - 1):
                with contextlib.suppress(InputError):
                    wire.decode(type_name, data[:at] + struct.pack("<I", length) + data[at + 4 :])
        assert tracemalloc.get_traced_memory()[1] < 1e6
    finally:
        tracemalloc.stop()


@pytest.mark.parametrize("kind", TYPES[:4])
def test_damaged_detections_give_what_rclpys_objects_give_or_are_refused(kind):
    def read(message):
        try:
            return plain(READERS[kind](message, SensingSettings(classes=""), Drops(lambda _: None)))
        except Refusal as refusal:
            return str(refusal)

    random, compared = np.random.default_rng(6), 0
    data = some_bytes(kind, random)
    if kind == CLOUD_TYPE:
        data = wire.encode(kind, cloud_message(wire.make, None, random.random((5, 3))))
    for _ in range(200):
        damaged = bytearray(data)
        damaged[random.integers(4, len(data))] = random.integers(256)
        try:
            ours = wire.decode(kind, bytes(damaged))
            theirs = deserialize_message(bytes(damaged), wire.message_class(kind))
        except (InputError, RuntimeError, UnicodeError):
            continue
        assert read(ours) == read(theirs)
        compared += 1
    assert compared >= 100


def test_padding_is_allowed_but_a_longer_layout_or_another_encoding_is_refused():
    kind = "rosgraph_msgs/msg/Clock"
    data = b"\0\1\0\0" + struct.pack("<iI", 5, 7)
    assert wire.decode(kind, data + bytes(3)).clock.nanosec == 7
    with pytest.raises(InputError, match="another release of rosgraph_msgs"):
        wire.decode(kind, data + bytes(8))
    with pytest.raises(InputError, match="plain CDR"):
        wire.decode(kind, b"\0\7" + data[2:])


def test_a_field_that_the_messages_lack_is_named():
    detections = wire.decode(BOXES, wire.encode(BOXES, wire.make(BOXES))).detections
    assert column(detections, "bbox.center.x", "bbox.center.position.x").shape == (0,)
    with pytest.raises(AttributeError, match="no field score or confidence"):
        column(detections, "score", "confidence")


@pytest.mark.parametrize(
    ("missing", "cure"),
    [("no_such_msgs/msg/Box", "apt install .*no-such-msgs"), ("yolo_msgs/msg/No", "yolo_ros with")],
)
def test_a_missing_package_is_named_with_its_cure(missing, cure):
    with pytest.raises(InputError, match=f"is not installed: .*{cure}"):
        wire.message_class(missing)
