"""Density maps from a detector that dies give the same answers live and from a bag."""

import csv

import numpy as np
import pytest

pytest.importorskip("rclpy", reason="ROS 2 is not set up; run scripts/test")
pytest.importorskip("crowd_tracker.msg", reason="the messages are not built; run scripts/test")

from crowd_tracker.msg import CrowdStateArray, CrowdStatusArray, Trust
from geometry_msgs.msg import TransformStamped
from rclpy.qos import DurabilityPolicy, QoSProfile
from sensor_msgs.msg import CameraInfo, Image
from tf2_msgs.msg import TFMessage

from crowd_tracker.cli import main
from crowd_tracker.tracking.health.missing import DEAD

LATCHED = QoSProfile(depth=1, durability=DurabilityPolicy.TRANSIENT_LOCAL)
CAMERA = "counter_optical"


def test_a_crush_stands_live_and_in_a_replay_when_its_maps_turn_empty(new_graph, tmp_path):
    from crowd_tracker.recordings.bags.message_types import to_jazzy
    from crowd_tracker.recordings.bags.writer import open_bag

    graph, noise = new_graph(), np.random.default_rng(0)
    graph.start("measurement")
    graph.start("tracker")
    crowds = graph.listen("crowds", CrowdStateArray)
    statuses = graph.listen("crowd_status", CrowdStatusArray)
    info = CameraInfo(header=graph.header(frame=CAMERA), width=1000, height=1000)
    info.k = [1000.0, 0.0, 500.0, 0.0, 1000.0, 500.0, 0.0, 0.0, 1.0]
    pose = TransformStamped(header=graph.header(), child_frame_id=CAMERA)
    pose.transform.translation.z = 51.6
    pose.transform.rotation.x, pose.transform.rotation.w = 1.0, 0.0
    transforms = TFMessage(transforms=[pose])
    graph.publisher("camera_info", CameraInfo, LATCHED).publish(info)
    graph.publisher("/tf_static", TFMessage, LATCHED).publish(transforms)

    def image(density):
        values = np.zeros((100, 100), np.float32)  # A pixel is half a metre wide.
        values[40:56, 40:56] = density / 4 * noise.uniform(0.9, 1.1, (16, 16))
        fields = {"height": 100, "width": 100, "step": 400, "data": values.tobytes()}
        return Image(header=graph.header(frame=CAMERA), encoding="32FC1", **fields)

    publisher = graph.publisher("detections", Image)
    graph.connect(publisher, lambda: image(0), crowds)
    images = [image(5 * (index < 16)) for index in range(40)]
    (live,) = [graph.ask(publisher, one, crowds) for one in images][-1].crowds
    status = graph.answer(images[-1].header, statuses)
    assert (status.trust.state, status.trust.reason) == (Trust.STALE, DEAD.reason)
    assert live.count == pytest.approx(5 * 64, rel=0.05)

    photo = Image(header=info.header, encoding="rgb8")
    recorded = [
        ("/tf_static", transforms, "tf2_msgs/msg/TFMessage"),
        ("/camera_info", info, "sensor_msgs/msg/CameraInfo"),
        ("/image_raw", photo, "sensor_msgs/msg/Image"),
        *(("/density", one, "sensor_msgs/msg/Image") for one in images),
    ]
    with open_bag(tmp_path / "maps.mcap") as bag:
        for topic, message, kind in recorded:
            stamp = getattr(message, "header", info.header).stamp
            bag.write(topic, to_jazzy(message, kind), stamp.sec * 10**9 + stamp.nanosec)
    table = tmp_path / "out.csv"
    assert main(["track", str(tmp_path / "maps.mcap"), "--details", "-o", str(table)]) == 0
    *_, last = csv.DictReader(table.read_text().splitlines())
    assert (last["level"], last["trust"]) == ("danger", "stale")
    assert float(last["count"]) == pytest.approx(live.count, rel=0.01)
