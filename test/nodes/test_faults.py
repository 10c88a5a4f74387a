"""One measurement node and one tracker go through everything that a flight can do to them."""

import signal
import time

import numpy as np
import pytest

pytest.importorskip("rclpy", reason="ROS 2 is not set up; run scripts/test")
pytest.importorskip("crowd_tracker.msg", reason="the messages are not built; run scripts/test")

from crowd_tracker.msg import CrowdStateArray, Measurements
from geometry_msgs.msg import Point32, PolygonStamped, TransformStamped
from rclpy.qos import DurabilityPolicy, QoSProfile, qos_profile_sensor_data
from rclpy.serialization import serialize_message
from sensor_msgs.msg import PointCloud2, PointField
from std_srvs.srv import Trigger
from tf2_msgs.msg import TFMessage
from visualization_msgs.msg import Marker, MarkerArray

OK, WARN = 0, 1
PATIENT = 60  # s. Even a loaded machine then skips no frame.


@pytest.fixture(scope="module")
def nodes(new_shared_graph):
    graph = new_shared_graph()
    graph.measurement = graph.start("measurement", input_topic="people", max_delay=PATIENT)
    graph.tracker = graph.start("tracker", max_delay=PATIENT)
    graph.input = graph.publisher("people", PointCloud2)
    graph.transforms = graph.publisher("/tf", TFMessage)
    graph.direct = graph.publisher("measurements", Measurements)
    graph.measurements = graph.listen("measurements", Measurements)
    graph.crowds = graph.listen("crowds", CrowdStateArray)
    for answers in (graph.measurements, graph.crowds):
        graph.connect(graph.input, lambda: graph.cloud(graph.people()), answers)
    return graph


@pytest.fixture
def graph(nodes):
    for name in ("measurement", "tracker"):
        assert nodes.call(f"{name}/reset", Trigger).success
    yield nodes
    for process in (nodes.measurement, nodes.tracker):
        assert process.poll() is None
        assert "Traceback" not in process.log


def track(graph, centre=(30.0, 20.0), frames=12):
    """Show a crowd, check that it is tracked, and return its id."""
    for _ in range(frames):
        answer = graph.ask(graph.input, graph.cloud(graph.people(centre)), graph.crowds)
    (crowd,) = answer.crowds
    assert (crowd.x, crowd.y) == pytest.approx(centre, rel=0, abs=0.7)
    assert sorted((crowd.a, crowd.b)) == pytest.approx((6, 12), abs=1.5)
    return crowd.id


def dropped(graph, node, **counts):
    """Wait until the diagnostics give these counts."""
    wanted = {f"dropped: {reason}": str(count) for reason, count in counts.items()}
    return graph.status(node, lambda status: wanted.items() <= status.items())


def transform(header, child, x):
    stamped = TransformStamped(header=header, child_frame_id=child)
    stamped.transform.translation.x = x
    return TFMessage(transforms=[stamped])


def boxes(header, count=100, **fields):
    columns = dict.fromkeys(("x", "y", "half_width_x", "half_width_y"), [1.0] * count)
    return Measurements(header=header, **columns | fields)


def test_diagnostics_give_the_figures_and_best_effort_readers_get_crowds(graph):
    lossy = graph.listen("crowds", CrowdStateArray, qos_profile_sensor_data)
    graph.until(lambda: track(graph) and lossy)
    status = graph.status(
        "tracker", lambda status: track(graph, frames=1) and status["level"] == OK
    )
    assert status["track state"] == "tracking"
    assert float(status["input rate (Hz)"]) > 0
    assert float(status["step time (ms)"]) > 0
    assert np.isfinite(float(status["delay (ms)"]))
    assert int(status["people"]) == pytest.approx(100 / 0.9, rel=0.2)


def test_awkward_layouts_give_the_points_of_a_packed_cloud(graph):
    points = graph.people()
    layout = {"names": ["y", "x", "z"], "formats": [">f8"] * 3, "offsets": [3, 16, 24]}
    rows = np.zeros((2, 53), np.dtype(layout | {"itemsize": 37}))
    no_returns = [(np.nan, 1), (np.inf, 1)]
    for row, half in zip(rows, np.split(points, 2), strict=True):
        row["x"][:52], row["y"][:52] = np.vstack([half, no_returns]).T
    fields = [
        PointField(name=name, offset=offset, datatype=PointField.FLOAT64, count=0)
        for name, offset in zip(layout["names"], layout["offsets"], strict=True)
    ]
    cloud = PointCloud2(header=graph.header(), height=2, width=53, fields=fields, point_step=37)
    cloud.is_bigendian = cloud.is_dense = True
    cloud.data.frombytes(b"".join(row.tobytes() + bytes(5) for row in rows))
    answer = graph.ask(graph.input, cloud, graph.measurements)
    np.testing.assert_array_equal(np.transpose([answer.x, answer.y]), points)
    dropped(graph, "measurement", invalid_points=6)


def test_bad_clouds_are_counted_and_explained_once_and_the_crowd_stays(graph):
    before = track(graph)
    good = graph.cloud(graph.people())
    graph.ask(graph.input, good, graph.crowds)
    stamp = good.header.stamp.sec * 10**9 + good.header.stamp.nanosec
    for _ in range(2):
        truncated, huge = (graph.cloud(graph.people(), good.header) for _ in range(2))
        del truncated.data[1000:]
        huge.width = 50_000_000
        late = graph.cloud(graph.people((0, 0)), graph.header(stamp - 10**8))
        for message in (truncated, huge, good, late, serialize_message(good)[:200]):
            graph.input.publish(message)
    counts = dict.fromkeys(
        ("truncated_cloud", "too_large", "repeated_stamp", "out_of_order", "malformed"), 2
    )
    status = dropped(graph, "measurement", **counts)
    assert status["level"] != OK
    assert all(graph.measurement.log.count(f"as {reason})") == 1 for reason in counts)
    assert track(graph, frames=1) == before


def test_bad_measurements_are_counted_and_explained_once_and_the_crowd_stays(graph):
    before = track(graph)
    last = graph.crowds[-1].header
    graph.until(lambda: graph.direct.get_subscription_count() == 2)
    for message in (
        boxes(graph.header(), y=[1.0]),
        boxes(graph.header(), x=[np.nan] * 100),
        boxes(graph.header(), half_width_x=[-1.0] * 100),
        boxes(graph.header(), footprint_x=[0.0], footprint_y=[0.0]),
        boxes(graph.header(), ground_z=np.inf),
        boxes(graph.header(frame="map")),
        boxes(last),
    ):
        graph.direct.publish(message)
    dropped(graph, "tracker", malformed=5, other_frame=1, stale_stamp=1)
    assert graph.tracker.log.count("malformed:") == 1
    assert "must be equally long" in graph.tracker.log
    assert track(graph, frames=1) == before


def test_one_wild_stamp_costs_nothing(graph):
    before = track(graph)
    graph.input.publish(graph.cloud(graph.people(), graph.header(5 * 10**9)))
    assert track(graph, frames=1) == before


def test_tracking_resumes_after_a_gap_of_minutes_and_after_a_loop(graph):
    track(graph)
    graph.leap(300)
    track(graph, centre=(-40.0, 5.0))
    graph.leap(-300)
    graph.input.publish(graph.cloud(graph.people()))  # A jump back needs a second frame.
    track(graph)


def test_utm_coordinates_keep_their_precision(graph):
    track(graph, centre=(512_345.6, 5_654_321.7))


def test_zero_stamps_become_the_receive_time_with_one_warning(graph):
    for _ in range(3):
        known, sent = len(graph.crowds), time.time()
        graph.input.publish(graph.cloud(graph.people(), graph.header(0)))
        stamp = graph.until(lambda known=known: graph.crowds[known:])[0].header.stamp
        assert sent <= stamp.sec + stamp.nanosec / 1e9 <= time.time()
    assert graph.measurement.log.count("stamp is zero") == 1


def test_a_sensor_clock_is_named_once(graph):
    for seconds in (100, 101):
        cloud = graph.cloud(graph.people(), graph.header(seconds * 10**9))
        graph.ask(graph.input, cloud, graph.crowds)
    assert graph.measurement.log.count("the sensor has its own clock") == 1


def test_a_cloud_waits_for_its_transform_and_is_placed_at_its_stamp(graph):
    graph.until(graph.transforms.get_subscription_count)
    for attempt in range(20):  # On a loaded machine the transform may really be too late.
        earlier, header, later = graph.header(), graph.header(frame="lidar"), graph.header()
        graph.transforms.publish(transform(earlier, "lidar", 100.0))
        known = len(graph.measurements)
        graph.input.publish(graph.cloud([(1.0, 2.0)], header))
        time.sleep(0.1)
        assert len(graph.measurements) == known or attempt
        graph.transforms.publish(transform(later, "lidar", 102.0))
        graph.ask(graph.input, graph.cloud([(0.0, 1.0)]), graph.measurements)
        if placed := [one for one in graph.measurements[known:] if one.sensor_id == "lidar"]:
            break
    assert (placed[0].x[0], placed[0].y[0]) == pytest.approx((102.0, 2.0))
    assert placed[0].header.frame_id == "odom"


def test_no_transform_names_both_frames_until_a_latched_one_comes(graph):
    known = len(graph.measurements)
    graph.input.publish(graph.cloud(graph.people(), graph.header(frame="mast")))
    status = graph.status("measurement", lambda status: "mast" in status["message"])
    assert status["level"] != OK
    assert "odom" in status["message"]
    assert len(graph.measurements) == known
    latched = QoSProfile(depth=1, durability=DurabilityPolicy.TRANSIENT_LOCAL)
    graph.publisher("/tf_static", TFMessage, latched).publish(
        transform(graph.header(), "mast", 7.0)
    )
    answer = graph.connect(
        graph.input,
        lambda: graph.cloud([(1.0, 2.0)], graph.header(frame="mast")),
        graph.measurements,
    )
    assert answer.x[0] == 8.0


def test_markers_go_with_a_lost_crowd_and_with_a_reset(graph):
    markers = graph.listen("crowd_markers", MarkerArray)
    footprints = graph.publisher("footprint", PolygonStamped)

    def on_screen():
        shown = set()
        for marker in (marker for array in list(markers) for marker in array.markers):
            shown = set() if marker.action == Marker.DELETEALL else shown | {marker.ns}
        return shown

    def show(corners, points):
        footprint = PolygonStamped(header=graph.header())
        footprint.polygon.points = [Point32(x=x, y=y) for x, y in corners]
        footprints.publish(footprint)
        cloud = graph.cloud(np.reshape(points, (-1, 2)), footprint.header)
        return graph.ask(graph.input, cloud, graph.crowds).crowds

    graph.until(lambda: track(graph) and {"rectangle", "label", "box_particles"} <= on_screen())
    assert graph.call("tracker/reset", Trigger).success
    graph.until(lambda: not on_screen())
    graph.status("tracker", lambda status: status["track state"] == "searching")
    square = [(0.0, 0.0), (60.0, 0.0), (60.0, 60.0), (0.0, 60.0)]
    graph.until(lambda: show(square, graph.people()) and on_screen())
    graph.until(lambda: not show(square, []) and not on_screen())
    show([], [])


@pytest.mark.parametrize("node", ["measurement", "tracker"])
def test_the_newest_frame_wins_after_a_stall(graph, node):
    track(graph)
    process, known = getattr(graph, node), len(graph.crowds)
    assert graph.set(node, max_delay=0.25).successful
    process.send_signal(signal.SIGSTOP)
    try:
        clouds = [graph.cloud(graph.people()) for _ in range(60)]
        for cloud in clouds:
            graph.input.publish(cloud)
            time.sleep(0.01)
    finally:
        process.send_signal(signal.SIGCONT)
    graph.answer(clouds[-1].header, graph.crowds)
    assert graph.set(node, max_delay=PATIENT).successful
    assert len(graph.crowds) - known < 10
    graph.status(node, lambda status: int(status.get("dropped: skipped", 0)) > 10)


def test_large_reliable_clouds_all_arrive(graph):
    ground = np.random.default_rng(0).uniform(-1, 1, (200_000, 3)) * (30, 30, 0.02)
    people = np.repeat([(5.0, 5.0, 1.0), (8.0, 5.0, 1.4)], 200, axis=0)
    for _ in range(4):
        answer = graph.ask(
            graph.input, graph.cloud(np.vstack([ground, people])), graph.measurements
        )
        assert sorted(answer.x) == pytest.approx([5, 8], abs=0.1)


def test_silence_is_explained(graph):
    status = graph.status("measurement", lambda status: "no input" in status["message"])
    assert status["level"] == WARN
    assert "/people has a publisher" in status["message"]


def test_killed_nodes_come_back(graph):
    for node, parameters in (("measurement", {"input_topic": "people"}), ("tracker", {})):
        getattr(graph, node).kill()
        getattr(graph, node).wait()
        setattr(graph, node, graph.start(node, **parameters))
        graph.connect(graph.input, lambda: graph.cloud(graph.people()), graph.crowds)
        track(graph)
