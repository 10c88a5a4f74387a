"""The measurement node is given a topic's name, and finds out the rest."""

import contextlib

import numpy as np
import pytest

pytest.importorskip("rclpy", reason="ROS 2 is not set up; run scripts/test")
pytest.importorskip("crowd_tracker.msg", reason="the messages are not built; run scripts/test")

from crowd_tracker.msg import Measurements
from geometry_msgs.msg import PoseArray, TransformStamped
from rclpy.qos import DurabilityPolicy, QoSProfile, qos_profile_sensor_data
from sensor_msgs.msg import CameraInfo, PointCloud2
from std_msgs.msg import String
from tf2_msgs.msg import TFMessage
from vision_msgs.msg import (
    Detection2D,
    Detection2DArray,
    Detection3D,
    Detection3DArray,
    ObjectHypothesisWithPose,
)

OK, WARN, ERROR = 0, 1, 2
LATCHED = QoSProfile(depth=1, durability=DurabilityPolicy.TRANSIENT_LOCAL)


@pytest.fixture(scope="module")
def node(new_shared_graph):
    graph = new_shared_graph()
    graph.measurement = graph.start("measurement", input_topic="front/yolo/people")
    graph.measurements = graph.listen("measurements", Measurements)
    return graph


@pytest.fixture
def detector(node):
    """Makes publishers on the node's input topic, one detector after another."""
    publishers = []

    def appear(kind, qos=10):
        def created():
            # The probe's executor may still hold the last publisher, which had another type.
            with contextlib.suppress(RuntimeError):
                return node.publisher("front/yolo/people", kind, qos)

        publishers.append(node.until(created, "the topic to be free"))
        return publishers[-1]

    yield appear
    for publisher in publishers:
        node.probe.destroy_publisher(publisher)
    assert node.measurement.poll() is None


def test_without_a_publisher_it_names_the_topics_that_would_fit(node):
    node.publisher("lidar/points", PointCloud2)
    status = node.status("measurement", lambda status: "/lidar/points" in status["message"])
    assert status["level"] == WARN
    assert f"nobody publishes {node.namespace}/front/yolo/people" in status["message"]


def test_an_unsupported_type_is_explained_once(node, detector):
    detector(String)
    for _ in range(2):
        status = node.status("measurement", lambda status: status["level"] == ERROR)
    assert "carries std_msgs/msg/String" in status["message"]
    assert "PointCloud2" in status["message"]
    assert node.measurement.log.count("std_msgs/msg/String") == 1


def test_a_best_effort_publisher_is_heard_beside_a_reliable_one(node, detector):
    for x, qos in ((1.0, 10), (2.0, qos_profile_sensor_data)):
        publisher = detector(PoseArray, qos)
        answer = node.connect(publisher, lambda x=x: node.poses([(x, 5.0)]), node.measurements)
        assert (list(answer.x), list(answer.y)) == ([x], [5.0])


def test_a_covariance_gives_the_box(node, detector):
    person = Detection3D(results=[ObjectHypothesisWithPose()])
    person.bbox.center.position.x = 4.0
    person.results[0].pose.covariance = np.diag([0.04, 0.25, 1, 0, 0, 0]).ravel()
    answer = node.connect(
        detector(Detection3DArray),
        lambda: Detection3DArray(header=node.header(), detections=[person]),
        node.measurements,
    )
    box = (answer.x[0], answer.half_width_x[0], answer.half_width_y[0])
    assert box == pytest.approx((4.0, 0.6, 1.5))


def test_losing_every_detection_is_a_warning_until_the_cause_is_gone(node, detector):
    publisher, person = (
        detector(Detection3DArray),
        Detection3D(results=[ObjectHypothesisWithPose()]),
    )
    person.results[0].hypothesis.class_id = "1"

    def says(text):
        def heard(status):
            publisher.publish(Detection3DArray(header=node.header(), detections=[person]))
            return text in status["message"]

        return node.status("measurement", heard)

    assert says("the class '1' is not in sensor.classes")["level"] == WARN
    assert node.set("measurement", sensor__classes="1").successful
    assert says("running")["level"] == OK


def test_a_wrong_set_up_is_a_warning_until_the_data_are_sound(node, detector):
    publisher = detector(PoseArray)

    def says(text, scale):
        def heard(status):
            for _ in range(16):
                publisher.publish(node.poses(node.people()[:10] * scale + (8.5, 47.4)))
            return text in status["message"]

        return node.status("measurement", heard)

    assert says("look like degrees", 1e-5)["level"] == WARN
    assert says("running", 1)["level"] == OK
    assert node.measurement.log.count("look like degrees") == 1


def test_the_right_camera_is_found_and_the_gimbal_is_taken_at_the_stamp(node, detector):
    for name, focal_length in (("front", 1000.0), ("front/yolo", 50.0), ("rear", 200.0)):
        info = CameraInfo(header=node.header(frame=f"{name}_optical"), width=1000, height=1000)
        info.k = [focal_length, 0.0, 500.0, 0.0, focal_length, 500.0, 0.0, 0.0, 1.0]
        node.publisher(f"{name}/camera_info", CameraInfo, LATCHED).publish(info)
    transforms = node.publisher("/tf", TFMessage)
    person = Detection2D()
    person.bbox.center.position.x, person.bbox.center.position.y = 700.0, 500.0

    def looking_down(yaw):
        pose = TransformStamped(header=node.header(), child_frame_id="front_optical")
        pose.transform.translation.z = 51.6
        turn = pose.transform.rotation
        turn.x, turn.y, turn.w = np.cos(yaw / 2), np.sin(yaw / 2), 0.0
        transforms.publish(TFMessage(transforms=[pose]))

    def shot():
        looking_down(yaw=0.0)
        header = node.header(frame="front_optical")
        looking_down(yaw=np.pi / 2)
        return Detection2DArray(header=header, detections=[person])

    answer = node.connect(detector(Detection2DArray), shot, node.measurements)
    # 200 px of 1,000 are 10 m from 50 m above a head, and the gimbal is halfway through its turn.
    assert (answer.x[0], answer.y[0]) == pytest.approx((50**0.5, 50**0.5), abs=0.05)
    assert len(answer.footprint_x) >= 4
    assert node.status("measurement")["camera info topic"].endswith("/front/camera_info")


def test_detections_in_a_map_need_no_transform_unless_odom_was_chosen(new_graph):
    free, bound = new_graph(), new_graph()
    # Other tests name odom on the shared /tf.
    alone = ("-r", "/tf:=tf", "-r", "/tf_static:=tf_static")
    free.start("measurement", *alone)
    bound.start("measurement", *alone, sensor__frame="odom")
    answers = free.listen("measurements", Measurements)

    def in_map(graph):
        return graph.poses([(1.0, 2.0)], graph.header(frame="map"))

    answer = free.connect(free.publisher("detections", PoseArray), lambda: in_map(free), answers)
    assert (answer.header.frame_id, answer.x[0]) == ("map", 1.0)
    status = free.status("measurement")
    assert (status["frame"], status.get("dropped: no_transform")) == ("map", None)
    publisher = bound.publisher("detections", PoseArray)
    status = bound.status(
        "measurement", lambda status: publisher.publish(in_map(bound)) or status["level"] == ERROR
    )
    assert "'map' to 'odom'" in status["message"]


def test_a_calibration_sent_once_before_the_detector_starts_is_kept(new_graph):
    graph = new_graph()
    graph.start("measurement")
    answers, camera = graph.listen("measurements", Measurements), "early_optical"
    info = CameraInfo(header=graph.header(frame=camera), width=1000, height=1000)
    info.k = [1000.0, 0.0, 500.0, 0.0, 1000.0, 500.0, 0.0, 0.0, 1.0]
    infos = graph.publisher("camera_info", CameraInfo)
    graph.until(lambda: cameras_read(graph), "a subscriber")
    graph.status("measurement")  # By now both ends know of each other.
    infos.publish(info)
    pose = TransformStamped(header=graph.header(), child_frame_id=camera)
    pose.transform.translation.z = 50.0
    pose.transform.rotation.x, pose.transform.rotation.w = 1.0, 0.0
    graph.publisher("/tf_static", TFMessage, LATCHED).publish(TFMessage(transforms=[pose]))
    publisher = graph.publisher("detections", Detection2DArray)
    graph.connect(publisher, lambda: Detection2DArray(header=graph.header(frame=camera)), answers)


def test_cameras_are_let_go_when_the_input_is_not_pixels(new_graph):
    graph = new_graph()
    process = graph.start("measurement")
    answers = graph.listen("measurements", Measurements)
    graph.publisher("camera_info", CameraInfo, LATCHED).publish(CameraInfo())
    graph.until(lambda: cameras_read(graph), "a subscriber")
    graph.connect(graph.publisher("detections", PoseArray), lambda: graph.poses([]), answers)
    graph.until(lambda: not cameras_read(graph), "the subscriber to go")
    assert "CameraInfo" not in process.log


def cameras_read(graph):
    readers = graph.probe.get_subscriptions_info_by_topic(f"{graph.namespace}/camera_info")
    return any(reader.node_namespace == graph.namespace for reader in readers)
