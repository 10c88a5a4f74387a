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


def from_above(rig, **info):
    """Look straight down from 10 m, so that 100 pixels are a metre."""
    rig.transform(None, (0, 0, 10), (1, 0, 0, 0))
    rig.info(**info)
    return rig


def pixel_box(column, row=400.0):
    centre = Message(position=Message(x=column, y=row))
    return Message(center=centre, size=Message(x=0.0, y=0.0))


@pytest.mark.parametrize(("classes", "xs"), [("person,0", [1]), ("3", [1, 3]), ("0", [2])])
def test_yolo_ros_is_filtered_by_name_or_else_by_number(make_rig, classes, xs):
    found = [(3, "person", 0.9, 600.0), (0, "car", 0.9, 700.0), (3, "Person", 0.1, 800.0)]
    detections = [
        Message(class_id=number, class_name=name, score=score, bbox=pixel_box(column))
        for number, name, score, column in found
    ]
    rig = from_above(make_rig(classes=classes, min_score=0.05 if classes == "3" else 0.25))
    (seen,) = rig.send("yolo_msgs/msg/DetectionArray", 0, "sensor", detections=detections)
    assert seen.frame.points[:, 0] == pytest.approx(xs)


def test_ultralytics_ros_has_its_stamp_on_the_outside(rig):
    inner = Message(
        header=rig.header(None, ""), detections=[Message(bbox=pixel_box(600.0), results=[result()])]
    )
    seen = from_above(rig).send("ultralytics_ros/msg/YoloResult", 7, "sensor", detections=inner)
    assert (rig.times(seen), rig.warnings) == ([7], [])
    assert seen[0].frame.points[0] == pytest.approx([1, 0])


@pytest.mark.parametrize("own_type", [False, True])
@pytest.mark.parametrize("down", [1, -1])
@pytest.mark.parametrize("pixel", [1.0, 1 / 416])
def test_depthais_places_whichever_way_its_y_points(rig, own_type, down, pixel):
    detections = []
    for row, y, depth in [(100.0, -1, 10.0), (300.0, 2, 10.0), (200.0, 0, 0.0)]:
        place, guess = Message(x=depth / 10, y=down * y, z=depth), result()
        guess.pose.pose.position = place
        box = Message(center=Message(position=Message(x=250 * pixel, y=row * pixel, z=0.0)))
        box.size = Message(x=20 * pixel, y=50 * pixel, z=0.01)
        results = [guess.hypothesis if own_type else guess]
        detections.append(Message(bbox=box, results=results, position=place))
    kind = "depthai_ros_msgs/msg/SpatialDetectionArray" if own_type else DETECTIONS_3D
    (seen,) = from_above(rig).send(kind, 0, "sensor", detections=detections)
    assert seen.frame.points == pytest.approx(np.array([[1, 1], [1, -2]]))
    assert rig.drops == {"invalid_points": 1}


@pytest.mark.parametrize("fractions", [False, True])
@pytest.mark.parametrize(
    ("fit", "pixel", "width"),
    [
        ("stretch", (350, 187.5), 10),
        ("letterbox", (350, 200), 10),
        ("pad", (350, 150), 10),
        ("crop", (375, 187.5), 8),
    ],
)
def test_boxes_in_a_networks_image(make_rig, fit, pixel, width, fractions):
    rig = make_rig(
        camera__network_size="500x500", camera__network_fit=fit, camera__footprint="always"
    )
    (seen,) = from_above(rig).boxes([np.divide((*pixel, 0.1, 0.1), 500 if fractions else 1)])
    assert seen.frame.points[0] == pytest.approx([2, 1], abs=0.01)
    assert np.ptp(seen.frame.footprint, axis=0) == pytest.approx([width, 8])


@pytest.mark.parametrize(
    ("other", "usual"),
    [("radtan", "plumb_bob"), ("Brown Conrady", "plumb_bob"), ("Kannala-Brandt4", "equidistant")],
)
def test_other_names_of_the_lens_models(make_rig, other, usual):
    rigs = [from_above(make_rig(), d=[-0.2, 0, 0, 0], distortion_model=n) for n in (other, usual)]
    first, second = (rig.boxes([(900, 400, 0, 0)])[0].frame.points[0, 0] for rig in rigs)
    assert first == second > 4.1


@pytest.mark.parametrize("rectified", [False, True])
def test_one_of_k_and_p_is_enough(make_rig, rectified):
    good = [1000, 0, 500, 0, 0, 1000, 400, 0, 0, 0, 1, 0]
    info = {"p": [0] * 12} if rectified else {"k": [0] * 9, "p": good}
    rig = from_above(make_rig(camera__rectified=rectified), r=[0] * 9, **info)
    assert rig.boxes([(600, 400, 0, 0)])[0].frame.points[0] == pytest.approx([1, 0])


@pytest.mark.parametrize("dtype", ["<f4", ">f4", "<f8", ">f8"])
@pytest.mark.parametrize("flagged", [False, True])
@pytest.mark.parametrize("decimals", [0, 9])
def test_the_numbers_overrule_a_wrong_byte_order(rig, dtype, flagged, decimals):
    points = np.random.default_rng(0).uniform(1, (40, 40, 1), (20, 3)).round(decimals)
    (seen,) = rig.cloud(points, dtype=dtype, is_bigendian=flagged)
    assert seen.frame.points == pytest.approx(points[:, :2])
    assert len(rig.warnings) == (flagged != (dtype[0] == ">"))
