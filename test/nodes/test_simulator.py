"""The three processes together, against the truth and against a replay without ROS."""

import csv
import signal

import numpy as np
import pytest

pytest.importorskip("rclpy", reason="ROS 2 is not set up; run scripts/test")
pytest.importorskip("crowd_tracker.msg", reason="the messages are not built; run scripts/test")

from crowd_tracker.msg import CrowdStateArray, Measurements
from geometry_msgs.msg import TransformStamped
from sensor_msgs.msg import PointCloud2
from tf2_msgs.msg import TFMessage
from visualization_msgs.msg import MarkerArray

from crowd_tracker import cli
from crowd_tracker.evaluation.metrics import iou
from crowd_tracker.messages.headers import stamp_of
from crowd_tracker.recordings.tables.trajectories import read_trajectories
from crowd_tracker.resources import shipped
from crowd_tracker.simulation.scenarios import make_scenario
from crowd_tracker.simulation.settings import SimulatorSettings


def start_tracking(graph, *arguments, **parameters):
    """Start the two nodes, patient enough that a loaded machine skips no frame."""
    graph.start("measurement", *arguments, max_delay=60, **parameters)
    graph.start("tracker", *arguments, max_delay=60, **parameters)
    graph.crowds = graph.listen("crowds", CrowdStateArray)
    graph.truth = graph.listen("truth", CrowdStateArray)


def wait_until_ready(graph):
    for node in ("measurement", "tracker"):
        graph.status(node)


def overlap(estimate, truth):
    return max((iou(crowd, truth) for crowd in estimate.crowds), default=0.0)


def test_scenarios_are_tracked_close_to_their_truth(new_graph):
    arguments = {
        "rectangular": ["--params-file", shipped("config/rectangular.yaml")],
        "camera": ["-p", "simulator.scenario:=camera", "-p", "filter:=cpf"],
    }
    graphs = {name: new_graph() for name in arguments}
    for name, graph in graphs.items():
        start_tracking(graph, *arguments[name])
        graph.drawn = graph.listen("truth_markers", MarkerArray)
    for name, graph in graphs.items():
        wait_until_ready(graph)
        graph.simulator = graph.start("simulator", *arguments[name], simulator__duration=4)
    for graph in graphs.values():
        assert graph.simulator.wait(60) == 0
        graph.answer(graph.truth[-1].header, graph.crowds)
        assert len(graph.crowds) == 4 * 8
        assert "another node" not in graph.simulator.log
        pairs = [(graph.answer(truth.header, graph.crowds), truth) for truth in graph.truth[-16:]]
        assert np.mean([overlap(one, truth.crowds[0]) for one, truth in pairs]) > 0.75
    assert {"walls", "truth"} <= {marker.ns for marker in graphs["camera"].drawn[-1].markers}


def test_the_simulator_gives_way_to_a_real_vehicle_and_says_what_it_is(new_graph):
    graph, vehicle = new_graph(), new_graph()
    base_link = f"{graph.namespace[1:]}/base_link"
    transforms, real = graph.listen("/tf", TFMessage), vehicle.publisher("/tf", TFMessage)

    def fly():
        header = vehicle.header(frame="real")
        real.publish(
            TFMessage(transforms=[TransformStamped(header=header, child_frame_id=base_link)])
        )

    vehicle.probe.create_timer(0.2, fly)
    start_tracking(graph)
    simulator = graph.start("simulator", simulator__scenario="camera")
    graph.until(lambda: graph.crowds and graph.truth)
    graph.until(lambda: overlap(graph.crowds[-1], graph.truth[-1].crowds[0]) > 0.7)
    heard = [one for message in list(transforms) for one in message.transforms]
    assert {one.header.frame_id for one in heard if one.child_frame_id == base_link} == {"real"}
    assert simulator.log.count("another node publishes the transform") == 1
    for node in ("simulator", "tracker"):
        assert "the crowd is simulated" in graph.status(node)["message"]


def test_a_simulated_fleet_is_known_as_such_on_the_ground(new_graph):
    air, ground = new_graph(), new_graph()
    ground.start("ground", uavs=f"{air.namespace}/uav1")
    assert ground.status("ground")["simulated"] == "False"
    air.start("simulator", simulator__scenario="fleet")
    ground.status("ground", lambda status: status["simulated"] == "True")


def test_a_bag_gives_the_same_estimates_live_and_offline_and_loops(new_graph, tmp_path):
    graph, bag, table = new_graph(), str(tmp_path / "flight.mcap"), tmp_path / "offline.csv"
    start_tracking(graph, use_sim_time="true", seed=7)
    assert cli.main(["simulate", "camera", "--output", bag, "--duration", "3"]) == 0
    assert cli.main(["track", bag, "--output", str(table), "--seed", "7"]) == 0
    wait_until_ready(graph)
    simulator = graph.start("simulator", simulator__scenario="bag", simulator__file=bag)
    graph.until(lambda: len(graph.crowds) >= 24 + 16, "the second lap")
    simulator.send_signal(signal.SIGINT)
    assert simulator.wait(60) == 0
    assert "another node" not in simulator.log

    names = ["x", "y", "vx", "vy", "a", "b", "yaw", "count", "existence"]
    rows = [row for row in csv.DictReader(table.read_text().splitlines()) if row["id"]]
    offline = [[float(row[name]) for name in ["t", *names]] for row in rows]
    live = [
        [stamp_of(frame) / 1e9, *(getattr(crowd, name) for name in names)]
        for frame in graph.crowds[:24]
        for crowd in frame.crowds
    ]
    assert len(offline) >= 16
    np.testing.assert_allclose(live, offline, rtol=1e-5, atol=1e-4)  # The table is rounded.
    again = graph.crowds[24 + 15]
    assert stamp_of(again) < stamp_of(graph.crowds[23])
    assert overlap(again, graph.truth[0].crowds[0]) > 0.5


def test_the_juelich_recording_is_tracked_by_the_live_nodes(new_graph, shared_data):
    graph, file = new_graph(), shared_data / "crowds" / "juelich_2009_AO_300.txt"
    start_tracking(graph)
    measurements = graph.listen("measurements", Measurements)
    scenario = make_scenario(SimulatorSettings(scenario="trajectory"), read_trajectories(file))
    scenes = list(scenario)
    wait_until_ready(graph)
    simulator = graph.start(
        "simulator", simulator__scenario="trajectory", simulator__file=file, simulator__duration=1
    )
    assert simulator.wait(60) == 0
    graph.until(lambda: len(graph.crowds) == len(measurements) == 8)
    np.testing.assert_allclose(measurements[7].x, scenes[7].frame.points[:, 0], atol=1e-4)

    # The whole minute, as fast as the nodes answer.
    publisher, overlaps = graph.publisher("detections", PointCloud2), []
    graph.leap(120)
    graph.connect(publisher, lambda: graph.cloud(np.empty((0, 2))), graph.crowds)
    for scene in scenes:
        answer = graph.ask(publisher, graph.cloud(scene.frame.points), graph.crowds)
        if scene.scored:
            overlaps.append(overlap(answer, scene.truth[0]))
    assert np.mean(overlaps) >= 0.85
