"""Parameters, signals, the clock and namespaces."""

import signal
import time
from importlib.machinery import PathFinder
from pathlib import Path

import pytest

pytest.importorskip("rclpy", reason="ROS 2 is not set up; run scripts/test")
pytest.importorskip("crowd_tracker.msg", reason="the messages are not built; run scripts/test")

from crowd_tracker.msg import CrowdStateArray
from geometry_msgs.msg import PoseArray
from rcl_interfaces.srv import DescribeParameters, GetParameters
from rosgraph_msgs.msg import Clock
from std_srvs.srv import Trigger
from visualization_msgs.msg import MarkerArray

from crowd_tracker import TrackerSettings

FILE = """
/**:
  ros__parameters:
    use_sim_time: true
    motion:
      velocity_std: 5
    sensor:
      position_std: 1
"""


@pytest.fixture(scope="module")
def pair(new_shared_graph, tmp_path_factory):
    """Two instances in different namespaces. The first has a parameter file, and sim time."""
    file = tmp_path_factory.mktemp("parameters") / "mine.yaml"
    file.write_text(FILE)
    foreign = ["-p", "robot_name:=falcon", "-p", "ekf.frequency:=30"]
    graphs = new_shared_graph(), new_shared_graph()
    for graph, arguments in zip(graphs, (["--params-file", file], foreign), strict=True):
        graph.start("measurement", *arguments)
        graph.start("tracker", *arguments)
        graph.input = graph.publisher("detections", PoseArray)
        graph.crowds = graph.listen("crowds", CrowdStateArray)
    for graph in graphs:
        graph.connect(graph.input, lambda graph=graph: graph.poses([]), graph.crowds)
    return graphs


def value(graph, node, name):
    return graph.call(f"{node}/get_parameters", GetParameters, names=[name]).values[0].double_value


def test_two_namespaces_keep_their_crowds_and_parameters_apart(pair):
    for _ in range(12):
        for graph, x in zip(pair, (0.0, 500.0), strict=True):
            graph.ask(graph.input, graph.poses(graph.people((x, 0.0))), graph.crowds)
    assert [crowd.x for crowd in pair[0].crowds[-1].crowds] == pytest.approx([0], abs=1.5)
    assert [crowd.x for crowd in pair[1].crowds[-1].crowds] == pytest.approx([500], abs=1.5)
    assert value(pair[0], "tracker", "motion.velocity_std") == 5.0
    assert value(pair[0], "measurement", "sensor.position_std") == 1.0
    assert value(pair[1], "tracker", "motion.velocity_std") == TrackerSettings().motion.velocity_std


def test_a_parents_own_parameters_are_named_and_ignored(pair):
    for process in pair[1].processes:
        (line,) = (line for line in process.log.splitlines() if "ignoring" in line)
        assert "robot_name" in line
        assert "ekf.frequency" in line


def test_descriptors_follow_the_declarations(pair):
    declared = {name: declaration for name, declaration, _ in TrackerSettings().entries()}
    answer = pair[0].call("tracker/describe_parameters", DescribeParameters, names=list(declared))
    for descriptor, declaration in zip(answer.descriptors, declared.values(), strict=True):
        assert declaration.description in descriptor.description
        assert declaration.unit in descriptor.description
        assert descriptor.read_only != declaration.tunable
        spans = [*descriptor.integer_range, *descriptor.floating_point_range]
        assert [(span.from_value, span.to_value) for span in spans] == (
            [declaration.limits] if declaration.limits else []
        )


def test_a_tunable_parameter_takes_effect_and_takes_a_whole_number(pair):
    graph = pair[1]
    markers = graph.listen("crowd_markers", MarkerArray)

    def is_red():
        graph.ask(graph.input, graph.poses(graph.people((500.0, 0.0))), graph.crowds)
        drawn = [one for one in markers[-1].markers if one.ns == "rectangle"] if markers else []
        return [marker.color.r > 0.9 and marker.color.g < 0.4 for marker in drawn]  # not amber

    graph.until(lambda: is_red() == [False])
    assert graph.set("tracker", markers__danger_density=1).successful
    assert value(graph, "tracker", "markers.danger_density") == 1.0
    graph.until(lambda: is_red() == [True])


@pytest.mark.parametrize(
    ("change", "reason"),
    [
        ({"filter": "cpf"}, "read-only"),
        ({"motion__side_std": -1.0}, "must lie between"),
        ({"motion__side_std": "wide"}, "must be a number"),
        ({"motion__side_sdt": 1.0}, "nearest valid one is 'motion.side_std'"),
        ({"sensor__min_score": 0.5}, "belongs to another node"),
    ],
)
def test_a_bad_change_is_refused_with_the_reason(pair, change, reason):
    result = pair[1].set("tracker", **change)
    assert not result.successful
    assert reason in result.reason


def wake_ups(process):
    """Return how often the node's own thread has gone to sleep."""
    status = Path(f"/proc/{process.pid}/task/{process.pid}/status").read_text()
    return int(status.partition("\nvoluntary_ctxt_switches:")[2].split()[0])


def test_a_fast_clock_is_followed_and_does_not_wake_the_nodes(pair):
    graph, reading = pair[0], Clock()
    clock = graph.publisher("/clock", Clock, 1)
    graph.until(lambda: clock.get_subscription_count() >= 2)
    before, start = [wake_ups(process) for process in graph.processes], time.monotonic()
    reading.clock.sec = 4321
    for _ in range(1000):
        clock.publish(reading)
        time.sleep(0.001)
    allowed = 100 * (time.monotonic() - start)
    for process, count in zip(graph.processes, before, strict=True):
        assert wake_ups(process) - count < allowed
    assert graph.call("measurement/reset", Trigger).success
    for later in (0, 100_000):  # Unstamped frames stay apart while the clock stands.
        graph.input.publish(graph.poses([], graph.header(0)))
        graph.answer(graph.header(4321 * 10**9 + later), graph.crowds)


def test_signals_end_the_nodes_with_status_0_and_no_traceback(pair):
    for graph, number in zip(pair, (signal.SIGINT, signal.SIGTERM), strict=True):
        for process in graph.processes:
            process.send_signal(number)
    for graph, number in zip(pair, (signal.SIGINT, signal.SIGTERM), strict=True):
        for process in graph.processes:
            # A launcher repeats the terminal's signal, at any moment of the shutdown.
            graph.until(lambda: process.send_signal(number) or process.poll() is not None)  # noqa: B023
            assert process.returncode == 0
            assert "Traceback" not in process.log


def test_a_bad_start_gives_one_line_and_status_2(new_graph, tmp_path):
    graph = new_graph()
    misspelt, broken = tmp_path / "misspelt.yaml", tmp_path / "broken.yaml"
    misspelt.write_text(FILE.replace("velocity_std", "velocty_std"))
    broken.write_text("motion: [")
    has_bag_libraries = PathFinder.find_spec("rosbags") and PathFinder.find_spec("mcap")
    bag_fault = "no.bag" if has_bag_libraries else "pip install rosbags mcap"
    cases = {
        "'motion.velocity_std'": graph.start("tracker", "--params-file", misspelt),
        "broken.yaml": graph.start("tracker", "--params-file", broken),
        "two words": graph.start("measurement", input_topic="two words"),
        bag_fault: graph.start("simulator", simulator__scenario="bag", simulator__file="no.bag"),
    }
    for cause, process in cases.items():
        assert process.wait(60) == 2
        assert cause in process.log.splitlines()[-1]
        assert "Traceback" not in process.log
