import numpy as np
import pytest

from crowd_tracker.cli import main
from crowd_tracker.errors import InputError
from crowd_tracker.messages.headers import header_message
from crowd_tracker.messages.measurements import detailed_message, measurements_message
from crowd_tracker.messages.origin import origin_message
from crowd_tracker.messages.scenes import cloud_message
from crowd_tracker.recordings.bags.message_types import make, to_jazzy
from crowd_tracker.recordings.bags.reader import Bag
from crowd_tracker.recordings.bags.replay import replay
from crowd_tracker.recordings.bags.topics import choose_topics
from crowd_tracker.recordings.bags.writer import open_bag
from crowd_tracker.recordings.tables.estimates import read_estimates
from crowd_tracker.sensing.arrays import column
from crowd_tracker.sensing.earth import Origin
from crowd_tracker.sensing.pipeline import Observation
from crowd_tracker.sensing.settings import SensingSettings
from crowd_tracker.tracking.frame import Frame

SECOND = 10**9


def cloud(frame_id, stamp=SECOND, points=((1.0, 2.0),)):
    return cloud_message(make, header_message(make, stamp, frame_id), np.array(points))


def link(parent, child):
    shift = make("geometry_msgs/msg/Vector3", x=10.0)
    stamped = make(
        "geometry_msgs/msg/TransformStamped",
        header=header_message(make, 0, parent),
        child_frame_id=child,
        transform=make("geometry_msgs/msg/Transform", translation=shift),
    )
    return "/tf_static", make("tf2_msgs/msg/TFMessage", transforms=[stamped])


def framed(type_name, frame_id):
    return make(type_name, header=header_message(make, SECOND, frame_id))


@pytest.fixture
def record(tmp_path):
    def record(*messages):
        with open_bag(tmp_path / "in.mcap") as bag:
            for index, (topic, message) in enumerate(messages):
                bag.write(topic, message, SECOND + index * SECOND // 8)
        return Bag(tmp_path / "in.mcap")

    return record


def frames(bag, frame=None):
    warnings = []
    seen = list(replay(bag, choose_topics(bag), SensingSettings(), frame, warnings.append))
    return [(one.frame_id, one.frame.points.tolist()) for one in seen], warnings


def test_a_transform_is_used_even_if_it_comes_just_after_its_cloud(record):
    bag = record(("/cloud", cloud("lidar")), link("odom", "lidar"))
    assert frames(bag) == ([("odom", [[11, 2]])], [])


@pytest.mark.parametrize(
    ("links", "root", "x"), [([], "lidar", 1), ([("map", "lidar")], "map", 11)]
)
def test_a_bag_that_never_names_the_tracking_frame_is_tracked_in_its_own(
    record, caplog, links, root, x
):
    bag = record(*(link(*pair) for pair in links), ("/cloud", cloud("lidar")))
    caplog.set_level("INFO", "crowd_tracker")
    seen, warnings = frames(bag)
    assert seen == [(root, [[x, 2]])]
    (said,) = caplog.messages if links else warnings  # Only a guess is worth a warning.
    assert f"from 'lidar' to 'odom', so positions are in '{root}'" in said
    assert frames(bag, "lidar") == ([("lidar", [[1, 2]])], [])
    with pytest.raises(InputError, match="from 'lidar' to 'odom'"):
        frames(bag, "odom")


@pytest.mark.parametrize(("sensor", "links"), [("lidar", [("odom", "base")]), ("cam_optical", [])])
def test_a_broken_tree_or_an_optical_frame_is_no_place_to_track(record, sensor, links):
    bag = record(*(link(*pair) for pair in links), ("/cloud", cloud(sensor)))
    with pytest.raises(InputError, match=f"from '{sensor}' to 'odom'; the bag has the frames"):
        frames(bag)


def test_a_bag_with_no_usable_frame_says_why(record):
    with pytest.raises(InputError, match="no message on /cloud can be used: .*no frame_id"):
        frames(record(link("odom", "lidar"), ("/cloud", cloud(""))))


def test_the_topic_is_picked_or_the_candidates_are_listed(record):
    bag = record(("/a", cloud("odom")), ("/b", framed("geometry_msgs/msg/PoseArray", "odom")))
    assert choose_topics(bag, "b").detections == "/b"
    for wanted in (None, "/c"):
        with pytest.raises(InputError, match=r"one of /a \(1 PointCloud2\), /b \(1 PoseArray\)"):
            choose_topics(bag, wanted)


def test_the_camera_is_found_by_its_frame_and_the_transforms_by_their_namespace(record):
    info, transforms = "sensor_msgs/msg/CameraInfo", link("odom", "zoom")[1]
    bag = record(
        ("/uav1/yolo/boxes", framed("vision_msgs/msg/Detection2DArray", "zoom")),
        ("/uav1/wide/camera_info", framed(info, "wide")),
        ("/uav1/zoom/camera_info", framed(info, "zoom")),
        ("/uav1/tf", transforms),
        ("/uav2/tf", transforms),
    )
    assert choose_topics(bag).all[1:] == ["/uav1/zoom/camera_info", "/uav1/tf"]
    assert choose_topics(bag, None, "uav1/wide/camera_info").camera_info.endswith(
        "wide/camera_info"
    )


def test_a_looping_bag_is_tracked_on_every_lap(record, tmp_path):
    people = np.random.default_rng(0).uniform(0, 8, (60, 2))
    lap = [("/cloud", cloud("odom", SECOND + step * SECOND // 8, people)) for step in range(24)]
    bag, out = record(*lap, *lap), tmp_path / "out"
    assert main(["track", str(bag.path), "--bag", str(out)]) == 0
    with Bag(out) as tracked:
        stamps = [one.message.header.stamp for one in tracked.messages(["/crowds"])]
        found = [bool(one.message.crowds) for one in tracked.messages(["/crowds"])]
    assert stamps == [message.header.stamp for _, message in lap] * 2
    assert found[23] and found[47]


def test_recorded_measurements_give_what_their_detections_give(record, tmp_path):
    source = tmp_path / "camera.mcap"
    assert main(["simulate", "camera", "-o", str(source), "--duration", "1"]) == 0
    with Bag(source) as bag:
        seen = list(replay(bag, choose_topics(bag), SensingSettings()))
    boxes = record(*(("/measurements", detailed_message(make, one)) for one in seen)).path
    for path in (source, boxes):
        assert main(["track", str(path), "-o", f"{path}.csv"]) == 0
    assert read_estimates(f"{source}.csv")
    assert (tmp_path / "camera.mcap.csv").read_bytes() == (tmp_path / "in.mcap.csv").read_bytes()


@pytest.mark.parametrize(
    ("arguments", "status", "said"),
    [
        ("legs.bag", 0, "positions are in 'right_laser'"),
        ("xyzir.bag", 0, "positions are in 'near_field'"),
        ("ouster_ros1.mcap", 0, "positions are in 'os1_sensor'"),
        ("sick.bag", 2, "one of /cloud (89 PointCloud2), /cloud_radar_rawtarget"),
        ("sick.bag --topic cloud_radar_track", 0, "positions are in 'cloud'"),
        ("nav2_turtlebot.mcap", 2, "no topic has detections"),
        ("tf_example", 2, "/tf (517 TFMessage)"),
    ],
)
def test_other_peoples_bags(shared_data, tmp_path, capsys, arguments, status, said):
    name, *flags = arguments.split()
    out = tmp_path / "out.csv"
    assert main(["track", str(shared_data / "bags" / name), "-o", str(out), *flags]) == status
    assert said in capsys.readouterr().err
    assert out.exists() == (status == 0)


def vehicle(topic, x, stamp=SECOND):
    place = make("geometry_msgs/msg/Pose", position=make("geometry_msgs/msg/Point", x=x))
    header = header_message(make, stamp, "map")
    return topic, make("geometry_msgs/msg/PoseStamped", header=header, pose=place)


def test_mavros_unused_odom_does_not_hide_its_map(record):
    bag = record(link("odom", "odom_ned"), link("map", "lidar"), ("/cloud", cloud("lidar")))
    assert frames(bag)[0] == [("map", [[11, 2]])]


def test_rival_poses_are_listed_and_the_vehicle_is_not_taken_to_stand_still(record):
    bag = record(vehicle("/a", 10.0), vehicle("/b", 20.0), ("/cloud", cloud("base_link")))
    with pytest.raises(InputError, match=r"--pose-topic\) one of /a, /b"):
        frames(bag)
    with pytest.raises(InputError, match="one of /a, /b"):
        choose_topics(bag, pose="/c")
    (seen,) = replay(bag, choose_topics(bag, pose="b"), SensingSettings())
    assert (seen.frame_id, seen.frame.points.tolist()) == ("map", [[21, 2]])


def test_a_sensor_that_is_not_joined_to_the_vehicle_is_refused_with_the_cure(record):
    bag = record(vehicle("/pose", 10.0), ("/cloud", cloud("lidar")))
    with pytest.raises(InputError, match="sensor.mount"):
        frames(bag)
    (seen,) = replay(bag, choose_topics(bag), SensingSettings(mount="0,0,90"))
    assert seen.frame.points[0] == pytest.approx([8, 1])


@pytest.mark.parametrize("on_ground", [False, True])
def test_a_recorded_origin_holds_for_its_frame_until_it_is_taken_back(record, on_ground):
    def frame(second):
        if not on_ground:
            return "/detections", cloud("odom", second * SECOND)
        seen = Observation(Frame(second, [(1, 2)]), second * SECOND, "odom", "", 0.0)
        return "/measurements", measurements_message(make, seen)

    def origin(place, frame_id="odom"):
        return "/origin", origin_message(make, place, 0, frame_id)

    here = Origin(47.0, 8.0)
    bag = record(
        frame(1), origin(here), frame(2), origin(None), frame(3), origin(here, "map"), frame(4)
    )
    for given, expected in [("", [here, here, None, None]), ("1,2", [(1, 2, 0)] * 4)]:
        seen = replay(bag, choose_topics(bag), SensingSettings(origin=given))
        assert [one.origin for one in seen] == expected


def test_a_sensors_own_frame_is_not_put_on_the_map_unless_it_is_named(record):
    bag, settings = record(("/cloud", cloud("lidar"))), SensingSettings(origin="47,8")
    for frame, origin in [(None, None), ("lidar", (47, 8, 0))]:
        assert next(replay(bag, choose_topics(bag), settings, frame)).origin == origin


def test_a_reset_of_the_estimator_does_not_make_the_crowd_run(record, tmp_path):
    people, messages = np.random.default_rng(0).uniform(0, 12, (150, 2)), []
    for step in range(48):
        stamp = SECOND + step * SECOND // 8
        messages += [vehicle("/pose", 3.0 * (step >= 24), stamp)]
        messages += [("/cloud", cloud("base_link", stamp, people))]
    assert main(["track", str(record(*messages).path), "-o", str(tmp_path / "out.csv")]) == 0
    crowds = [crowd for one in read_estimates(tmp_path / "out.csv") for crowd in one.crowds]
    assert max(np.hypot(crowd.vx, crowd.vy) for crowd in crowds) < 0.5
    assert crowds[-1].x == pytest.approx(9, abs=0.5)


@pytest.mark.parametrize("package", ["yolo_msgs", "ultralytics_ros"])
def test_a_detectors_own_type_gives_what_vision_msgs_give(tmp_path, package):
    def converted(message):
        names = ("center.position.x", "center.position.y", "size_x", "size_y")
        boxes = {f"bbox.{name}": column(message.detections, f"bbox.{name}") for name in names}
        if package == "ultralytics_ros":
            inner = make("vision_msgs/msg/Detection2DArray", detections=boxes)
            return make("ultralytics_ros/msg/YoloResult", header=message.header, detections=inner)
        boxes = {name.replace("size_", "size."): values for name, values in boxes.items()}
        return make("yolo_msgs/msg/DetectionArray", header=message.header, detections=boxes)

    source = tmp_path / "camera.mcap"
    assert main(["simulate", "camera", "-o", str(source), "--duration", "0.5"]) == 0
    with Bag(source) as bag, open_bag(tmp_path / "own.mcap") as own:
        expected = frames(bag)
        for one in bag.messages(choose_topics(bag).all):
            message = to_jazzy(one.message, one.type_name)
            own.write(
                one.topic, converted(message) if "2D" in one.type_name else message, one.time_ns
            )
    with Bag(tmp_path / "own.mcap") as bag:
        assert frames(bag) == expected
    assert len(expected[0][0][1]) > 50
