import numpy as np
import pytest

from crowd_tracker.cli import main
from crowd_tracker.errors import InputError
from crowd_tracker.messages.headers import header_message
from crowd_tracker.messages.measurements import measurements_message
from crowd_tracker.messages.scenes import cloud_message
from crowd_tracker.recordings.bags.message_types import make
from crowd_tracker.recordings.bags.reader import Bag
from crowd_tracker.recordings.bags.replay import choose_topics, replay
from crowd_tracker.recordings.bags.writer import open_bag
from crowd_tracker.recordings.tables.estimates import read_estimates
from crowd_tracker.sensing.settings import SensingSettings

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
def test_a_bag_that_never_names_the_tracking_frame_is_tracked_in_its_own(record, links, root, x):
    bag = record(*(link(*pair) for pair in links), ("/cloud", cloud("lidar")))
    seen, (warning,) = frames(bag)
    assert seen == [(root, [[x, 2]])]
    assert f"from 'lidar' to 'odom', so positions are in '{root}'" in warning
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
    boxes = record(*(("/measurements", measurements_message(make, one)) for one in seen)).path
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
