"""Bags are decoded by their own definitions, or else by the release that fits their bytes."""

import struct

import numpy as np
import pytest
from rosbags.typesys import Stores, get_types_from_msg, get_typestore

from crowd_tracker.errors import InputError
from crowd_tracker.recordings.bags.message_types import decoder, encode, jazzy, make, to_jazzy
from crowd_tracker.recordings.bags.storage import Channel
from crowd_tracker.sensing.arrays import column, nested

BOXES = "vision_msgs/msg/Detection2DArray"
SEPARATOR = "\n" + "=" * 80 + "\nMSG: "


def decode(type_name, data, definition=""):
    return decoder(Channel("/topic", type_name, "cdr", definition))(data)


def cdr(*values):
    """Return the bytes of strings, and of pairs of a ``struct`` code and a number."""
    body = b""
    for value in values:
        code, number = ("I", len(value) + 1) if isinstance(value, str) else value
        body += bytes(-len(body) % struct.calcsize(code)) + struct.pack("<" + code, number)
        body += value.encode() + b"\0" if isinstance(value, str) else b""
    return b"\0\1\0\0" + body


@pytest.mark.parametrize("count", [1, 2, 5])
def test_foxy_boxes_are_read_without_a_definition(count):
    header = [("i", 7), ("I", 0), "camera"]
    values = [*header, ("I", count)]
    for at in range(count):
        values += [*header, ("I", 1), "person", ("d", 0.5), *[("d", 0.0)] * 43]
        values += [("d", number) for number in (100.0 + at, 50.0, 0.0, 8.0, 20.0)]
        image = [*header, ("I", 0), ("I", 0), "", ("B", 0), ("I", 0), ("I", 0)]
        values += [*image, ("?", False), "x" * at]
    message = decode(BOXES, cdr(*values))
    assert column(message.detections, "bbox.center.x").tolist() == [*range(100, 100 + count)]
    assert column(nested(message.detections, "results")[0], "id").tolist() == ["person"] * count
    last = to_jazzy(message, BOXES).detections[-1]
    assert (last.bbox.center.position.y, last.results[0].hypothesis.class_id) == (50, "person")


# Where the reference's latitude lies in 1.14, 1.15 and since, and the message's size, in bytes.
@pytest.mark.parametrize(("place", "size"), [(120, 184), (136, 200), (136, 216)])
def test_px4s_reference_is_found_in_every_release(place, size):
    body = bytearray(size)
    struct.pack_into("<ddf", body, place, 47.4, 8.5, 488.0)
    message = decode("px4_msgs/msg/VehicleLocalPosition", b"\0\1\0\0" + body)
    assert (message.ref_lat, message.ref_lon, message.ref_alt) == (47.4, 8.5, 488.0)


def test_an_unknown_release_is_refused():
    with pytest.raises(InputError, match="another release of px4_msgs"):
        decode("px4_msgs/msg/VehicleLocalPosition", b"\0\1\0\0" + bytes(192))


@pytest.mark.parametrize(
    "type_name",
    [
        "px4_msgs/msg/VehicleOdometry",
        "mavros_msgs/msg/GimbalDeviceAttitudeStatus",
        "geographic_msgs/msg/GeoPointStamped",
    ],
)
def test_a_listed_layout_is_that_of_the_installed_package(type_name):
    package, _, name = type_name.split("/")
    made = getattr(pytest.importorskip(f"{package}.msg", reason=f"{package} is missing"), name)
    ros = pytest.importorskip("rclpy.serialization", reason="ROS 2 is not set up")
    listed = [field for field, _ in jazzy().fielddefs[type_name][1]]
    assert listed == list(made.get_fields_and_field_types())
    assert ros.deserialize_message(encode(type_name, make(type_name)), made) == made()


@pytest.mark.parametrize("little_endian", [True, False])
def test_a_bags_own_definition_counts(little_endian):
    text = "char c\nPart[2] pair\nstring<=9[] words\nPart[] parts\nbyte[3] raw"
    definition = f"{text}{SEPARATOR}odd/Part\nfloat64 x\nint16[] marks\nbool on"
    store = get_typestore(Stores.EMPTY)
    store.register(get_types_from_msg(definition, "odd/msg/Whole"))
    parts = [store.types["odd/msg/Part"](n / 2, np.arange(n, dtype="i2"), True) for n in range(5)]
    whole = store.types["odd/msg/Whole"](3, parts[:2], ["a", "bc"], parts, np.ones(3, "u1"))
    data = store.serialize_cdr(whole, "odd/msg/Whole", little_endian=little_endian)
    message = decode("odd/msg/Whole", bytes(data), definition)
    assert (message.c, message.pair[1].x, message.words) == (3, 0.5, ["a", "bc"])
    assert column(message.parts, "x").tolist() == [0, 0.5, 1, 1.5, 2]
    assert column(message.parts, "marks")[4].tolist() == [0, 1, 2, 3]


@pytest.mark.parametrize(
    "definition",
    [
        "Whole[] itself",
        "string[4000000000] words",
        "P0 a"
        + "".join(f"{SEPARATOR}odd/P{n}\nP{n + 1} a\nP{n + 1} b" for n in range(40))
        + f"{SEPARATOR}odd/P40\nint8 a",
    ],
    ids=["a loop", "a vast array", "a vast tree"],
)
def test_an_impossible_definition_is_refused(definition):
    with pytest.raises(InputError, match="definition of odd/msg/Whole cannot be read"):
        decode("odd/msg/Whole", bytes(8), definition)


def test_a_vast_length_is_refused_although_the_messages_hold_no_length_to_read():
    definition = f"Pair[] pairs{SEPARATOR}odd/Pair\nPart[2] parts{SEPARATOR}odd/Part\nint8 a"
    with pytest.raises(InputError, match="not a whole"):
        decode("odd/msg/Whole", cdr(("I", 2**32 - 1), ("I", 0)), definition)


def test_columns_are_written_as_rosbags_writes_their_messages():
    kind = "geometry_msgs/msg/PoseArray"
    points = [make("geometry_msgs/msg/Point", x=x) for x in (1.0, 2.0)]
    poses = [make("geometry_msgs/msg/Pose", position=point) for point in points]
    expected = bytes(jazzy().serialize_cdr(make(kind, poses=poses), kind))
    assert encode(kind, make(kind, poses={"position.x": [1, 2]})) == expected
