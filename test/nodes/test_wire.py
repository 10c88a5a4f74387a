"""Our reading and writing of CDR, against rclpy's."""

import array
import re

import numpy as np
import pytest

pytest.importorskip("rclpy", reason="ROS 2 is not set up; run scripts/test")
pytest.importorskip("crowd_tracker.msg", reason="the messages are not built; run scripts/test")

from rclpy.serialization import deserialize_message, serialize_message

from crowd_tracker.errors import InputError
from crowd_tracker.nodes.plumbing import wire
from crowd_tracker.sensing.pipeline import INPUT_TYPES

TYPES = [
    *INPUT_TYPES,
    "crowd_tracker/msg/CrowdStateArray",
    "crowd_tracker/msg/Measurements",
    "geometry_msgs/msg/PolygonStamped",
    "rosgraph_msgs/msg/Clock",
    "sensor_msgs/msg/CameraInfo",
    "tf2_msgs/msg/TFMessage",
    "visualization_msgs/msg/MarkerArray",
]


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
    if isinstance(value, (list, np.ndarray, array.array)):
        return [plain(item) for item in value]
    if isinstance(value, np.record):
        return {name: plain(getattr(value, name)) for name in value.dtype.names}
    if hasattr(value, "get_fields_and_field_types"):
        return {name: plain(getattr(value, name)) for name in value.get_fields_and_field_types()}
    if hasattr(value, "__dict__"):
        return {name: plain(item) for name, item in vars(value).items()}
    return value


@pytest.mark.parametrize("type_name", TYPES)
def test_both_directions_agree_with_rclpy(type_name):
    random = np.random.default_rng(0)
    for _ in range(40):
        message = random_value(type_name, random)
        decoded = wire.decode(type_name, serialize_message(message))
        assert plain(decoded) == plain(message)
        assert deserialize_message(wire.encode(type_name, decoded), type(message)) == message


@pytest.mark.parametrize("type_name", TYPES)
def test_fields_left_out_take_their_defaults(type_name):
    made = wire.message_class(type_name)
    assert deserialize_message(wire.encode(type_name, wire.make(type_name)), made) == made()


@pytest.mark.parametrize("type_name", TYPES)
def test_cut_bytes_are_refused_and_damaged_ones_raise_nothing_else(type_name):
    random = np.random.default_rng(1)
    data = wire.encode(type_name, random_value(type_name, random))
    for length in range(0, len(data), 3):
        with pytest.raises(InputError):
            wire.decode(type_name, data[:length])
    for _ in range(200):
        damaged = bytearray(data)
        damaged[random.integers(4, len(data))] = random.integers(256)
        try:
            wire.decode(type_name, bytes(damaged))
        except InputError as error:
            assert type_name in str(error)


def test_a_big_endian_sender_is_understood():
    data = bytes(4) + (5).to_bytes(4, "big") + (7).to_bytes(4, "big")
    clock = wire.decode("rosgraph_msgs/msg/Clock", data).clock
    assert (clock.sec, clock.nanosec) == (5, 7)
