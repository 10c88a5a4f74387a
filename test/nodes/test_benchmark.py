import math
import os
from unittest import mock
from xml.etree import ElementTree

import numpy as np

from crowd_tracker.resources import shipped


def test_the_camera_load_is_answered_on_every_output(ros_context):
    from crowd_tracker.nodes.benchmark import loads, suite

    # Slow enough that a loaded machine skips nothing.
    with mock.patch.dict(os.environ):  # It moves to a domain of its own.
        figures = suite.measure(loads.CAMERA._replace(rate=4.0), seconds=1.0, warm_up=2.0)
    assert (figures["Frames"], figures["Frames lost"]) == (4, 0)
    assert figures["Outputs heard"] >= 5  # GeoJSON needs foxglove_msgs.
    assert figures["Crowds found, median"] > 0
    assert 0 < figures["Processor time over the unpacking"] < math.inf
    assert min(map(int, figures["MB at the start, halfway and the end"].split(","))) > 10


def test_the_loads_are_what_their_names_say(ros_context):
    from rclpy.serialization import deserialize_message

    from crowd_tracker.nodes.benchmark import loads
    from crowd_tracker.nodes.plumbing.wire import message_class

    def unpacked(load):
        frame = load.frame(7_000_000_009, 1.0, np.random.default_rng(0))
        return map(deserialize_message, frame, map(message_class, load.types.values()))

    _, info, boxes = unpacked(loads.CAMERA)
    assert (boxes.header.stamp.sec, boxes.header.stamp.nanosec) == (7, 9)
    assert len({one.id for one in boxes.detections}) == 1000
    for box in (one.bbox for one in boxes.detections):
        assert 0 < box.center.position.x < info.width and 0 < box.center.position.y < info.height
        assert box.size_x > 0 < box.size_y
    (cloud,) = unpacked(loads.LIDAR)
    assert len(cloud.data) == 2 * 2**20


def test_the_profile_for_large_messages_cannot_widen_discovery():
    root = ElementTree.parse(shipped("config") / "large_messages.xml").getroot()
    assert [kind.text for kind in root.findall(".//{*}type")] == ["SHM"]
    assert [part.tag.partition("}")[2] for part in root.find(".//{*}rtps")] == ["userTransports"]
