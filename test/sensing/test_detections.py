from types import SimpleNamespace as Message

import numpy as np
import pytest

DETECTIONS_3D = "vision_msgs/msg/Detection3DArray"


def result(class_id="person", score=0.9, variances=(0, 0, 0), x=0.0):
    covariance = np.diag([*variances, 0, 0, 0]).ravel()
    pose = Message(covariance=covariance, pose=Message(position=Message(x=x, y=0.0, z=0.0)))
    return Message(hypothesis=Message(class_id=class_id, score=score), pose=pose)


def detection(*results, x=1.0):
    centre = Message(position=Message(x=x, y=0.0, z=0.0))
    return Message(bbox=Message(center=centre), results=results)


@pytest.mark.parametrize(
    ("results", "reason"),
    [
        ([], None),
        ([result("Person")], None),
        ([result("0")], None),
        ([result("", 0.0)], None),
        ([result("car", 0.3), result()], None),
        ([result("car"), result(score=0.3)], "other_class_points"),
        ([result(score=0.1)], "low_score_points"),
        ([result(score=np.nan)], "low_score_points"),
    ],
)
def test_default_filters(rig, results, reason):
    (seen,) = rig.send(DETECTIONS_3D, detections=[detection(*results)])
    assert len(seen.frame.points) == (reason is None)
    assert list(rig.drops) == ([reason] if reason else [])


@pytest.mark.parametrize(("classes", "count"), [("", 2), ("Runner, 7", 1)])
def test_classes_can_be_chosen(make_rig, classes, count):
    detections = [detection(result("runner")), detection(result())]
    (seen,) = make_rig(classes=classes).send(DETECTIONS_3D, detections=detections)
    assert len(seen.frame.points) == count


def test_a_covariance_turns_with_the_sensor_and_gives_the_box(rig):
    rig.transform(None, (0, 0, 0), (0, 0, 0.5**0.5, 0.5**0.5))
    variances = [(4, 1, 9), (0, 0, 0), (-1, -1, 0), (np.nan, 1, 1)]
    detections = [detection(result(variances=one)) for one in variances]
    (seen,) = rig.send(DETECTIONS_3D, frame="sensor", detections=detections)
    assert seen.frame.half_widths == pytest.approx(np.array([[3, 6], *[[0.3, 0.3]] * 3]))


def test_the_hypothesis_gives_the_place_when_the_box_is_unset(rig):
    (seen,) = rig.send(DETECTIONS_3D, detections=[detection(result(x=7), x=0)])
    assert seen.frame.points.tolist() == [[7, 0]]


def test_a_bad_pose_costs_only_itself(rig):
    (seen,) = rig.poses(points=[(0, 0, 0), (np.nan, 0, 0), (1, 1e300, 0)])
    assert seen.frame.points.tolist() == [[0, 0]]
    assert rig.drops == {"invalid_points": 2}


def test_the_spellings_of_ros_1(rig):
    rig.transform(None, (0, 0, 10), (1, 0, 0, 0))
    header = Message(stamp=Message(secs=5, nsecs=6), frame_id="/sensor")
    info = Message(header=header, K=[100, 0, 50, 0, 100, 50, 0, 0, 1], D=[], distortion_model="")
    roi = Message(x_offset=0, y_offset=0, width=0, height=0)
    vars(info).update(width=100, height=100, binning_x=0, binning_y=0, roi=roi)
    rig.pipeline.add_camera_info(info, 1)
    box = Message(center=Message(x=60, y=50), size_x=0, size_y=0)
    detections = [Message(bbox=box, results=[Message(id=name, score=1)]) for name in (0, 2)]
    message = Message(header=header, detections=detections)
    (seen,) = rig.pipeline.add_detections(message, "vision_msgs/msg/Detection2DArray", 1)
    assert seen.frame.points == pytest.approx(np.array([[1, 0]]))
    assert seen.stamp_ns == 5_000_000_006


def test_the_messages_of_ros_2(rig):
    vision = pytest.importorskip("vision_msgs.msg", reason="no vision_msgs")
    from sensor_msgs.msg import CameraInfo

    rig.transform(None, (0, 0, 10), (1, 0, 0, 0))
    info = CameraInfo(width=100, height=100, k=[100.0, 0.0, 50.0, 0.0, 100.0, 50.0, 0.0, 0.0, 1.0])
    rig.pipeline.add_camera_info(info, 1)
    guess = vision.ObjectHypothesisWithPose()
    guess.pose.covariance[0] = 4.0
    flat, solid = vision.Detection2D(results=[guess]), vision.Detection3D(results=[guess])
    flat.bbox.center.position.x, flat.bbox.center.position.y = 60.0, 50.0
    solid.bbox.center.position.x = 1.0
    seen = rig.send("vision_msgs/msg/Detection2DArray", 0, "sensor", detections=[flat])
    seen += rig.send(DETECTIONS_3D, 1, "sensor", detections=[solid])
    assert [one.frame.points[0].round(6).tolist() for one in seen] == [[1, 0], [1, 0]]
    assert seen[1].frame.half_widths[0] == pytest.approx([6, 0.3])
