"""The launch files under ROS's own launch, alone and inside somebody's launch file."""

import os
import re
import signal
import socket
from pathlib import Path

import pytest

pytest.importorskip("ros2launch", reason="ROS's launch has no wheel, and is not installed")
pytest.importorskip("crowd_tracker.msg", reason="the messages are not built; run scripts/test")

from crowd_tracker.msg import CrowdDetailsArray, CrowdStateArray
from geometry_msgs.msg import PoseArray
from rcl_interfaces.srv import GetParameters

PATIENCE = 90
PARENT = """
from launch import LaunchDescription
from launch.actions import *
from launch.substitutions import LaunchConfiguration
from launch_ros.actions import PushRosNamespace, SetParameter
from launch_ros.substitutions import FindPackageShare

def tracker(**arguments):
    path = [FindPackageShare("crowd_tracker"), "/launch/uav.launch.py"]
    return IncludeLaunchDescription(path, launch_arguments=(arguments | dict(rviz="0")).items())

def generate_launch_description():
    return LaunchDescription([{}])
"""


@pytest.fixture
def launch(start):
    return lambda *words: start("ros2", "launch", *words, "rviz:=false")


@pytest.fixture
def parent(launch, tmp_path):
    def parent(*actions):
        # Under the same name as ours, as a user's may well be.
        (tmp_path / "uav.launch.py").write_text(PARENT.format(", ".join(actions)))
        return launch("./uav.launch.py")

    return parent


def ending(process):
    return process.communicate(timeout=PATIENCE)[0]


def interrupted(process):
    os.killpg(process.pid, signal.SIGINT)
    output = ending(process)
    assert process.returncode == 0, output
    return output


def value(graph, node, name):
    return graph.call(f"{node}/get_parameters", GetParameters, names=[name]).values[0]


def test_the_graph_starts_and_ctrl_c_ends_it(launch, new_graph):
    graph = new_graph()
    estimates = graph.listen("crowds", CrowdStateArray)
    arguments = ["filter:=cpf", "origin:=-33,151", f"namespace:={graph.namespace}"]
    process = launch("crowd_tracker", "uav.launch.py", *arguments)
    graph.until(lambda: any(estimate.crowds for estimate in estimates), "a crowd")
    assert value(graph, "measurement", "sensor.origin").string_value == "-33,151"
    assert interrupted(process).count("finished cleanly") == 3


def test_the_ground_station_joins_the_uavs_that_it_is_given(launch, new_graph):
    ground, air = new_graph(), new_graph()
    air.start("simulator", simulator__scenario="fleet")
    details = ground.listen("crowd_details", CrowdDetailsArray)
    uavs = f"uavs:={air.namespace[1:]}/uav1,{air.namespace}/uav2"
    process = launch("crowd_tracker", "ground.launch.py", uavs, f"namespace:={ground.namespace}")
    ground.until(lambda: any(one.crowds and len(one.views) == 2 for one in details), "a crowd")
    assert interrupted(process).count("finished cleanly") == 1


def test_a_parents_parameters_clock_and_namespace_are_taken_and_its_arguments_kept(
    parent, new_graph
):
    graph = new_graph()
    process = parent(
        f"PushRosNamespace('{graph.namespace}')",
        "SetParameter('robot_name', 'falcon')",
        "SetParameter('use_sim_time', True)",
        "SetParameter('max_crowds', 3)",
        "DeclareLaunchArgument('file', default_value='map.pgm')",
        "tracker(input_topic='people')",
        "DeclareLaunchArgument('config', default_value='later.yaml')",
        "LogInfo(msg=['mine is ', LaunchConfiguration('config')])",
    )
    for node in ("measurement", "tracker"):
        assert value(graph, node, "use_sim_time").bool_value
    assert value(graph, "tracker", "max_crowds").integer_value == 3
    output = interrupted(process)
    assert output.count("process started") == 2
    assert "mine is later.yaml" in output


def test_a_node_that_refuses_is_not_restarted_and_the_parent_goes_on(parent):
    output = ending(
        parent(
            "SetParameter('max_crowd', 3)",
            "tracker(input_topic='people')",
            "TimerAction(period=8.0, actions=[LogInfo(msg='the parent is still here')])",
        )
    )
    assert output.count("the nearest valid one is 'max_crowds'") == 2
    assert output.count("process started") == 2
    assert "the parent is still here" in output


def test_a_node_that_dies_is_restarted(launch, new_graph):
    graph = new_graph()
    process = launch(
        "crowd_tracker", "uav.launch.py", "input_topic:=x", f"namespace:={graph.namespace}"
    )
    starts = (re.search(r"tracker-\d.*started with pid \[(\d+)", line) for line in process.stdout)
    pids = (int(found[1]) for found in starts if found)
    os.kill(next(pids), signal.SIGKILL)
    assert next(pids)
    graph.status("tracker")
    interrupted(process)


def test_a_near_miss_of_the_input_topic_starts_nothing(launch, parent):
    slips = ("inputtopic:=/x", "topic:=/x", "input_topic_name:=/x", "pose_topic:=/pose")
    processes = [launch("crowd_tracker", "uav.launch.py", slip) for slip in slips]
    for process in [*processes, parent("tracker(input_topics='/x')")]:
        output = ending(process)
        assert process.returncode == 1
        assert "input_topic:=TOPIC" in output
        assert "process started" not in output


def test_a_parents_config_is_refused_with_the_way_out(parent):
    process = parent("DeclareLaunchArgument('config', default_value='a.yaml')", "tracker()")
    assert "In your own launch file" in ending(process)


def test_the_manuals_scoped_include_tracks(launch, new_graph, tmp_path):
    page = (Path(__file__).parents[2] / "docs/install.md").read_text("utf-8")
    (tmp_path / "mine.launch.py").write_text(re.search(r"```python\n(.*?)```", page, re.DOTALL)[1])
    graph = new_graph()
    process = launch("./mine.launch.py", "file:=map.pgm", f"namespace:={graph.namespace}")
    people, estimates = (
        graph.publisher("/people", PoseArray),
        graph.listen("crowds", CrowdStateArray),
    )
    graph.connect(people, lambda: graph.poses(graph.people()), estimates)
    interrupted(process)


def test_the_ground_station_serves_the_page_and_outlives_a_port_that_is_taken(launch):
    pytest.importorskip("aiohttp")
    with socket.create_server(("127.0.0.1", 0)) as taken:
        port = taken.getsockname()[1]
        process = launch("crowd_tracker", "ground.launch.py", f"web_port:={port}")
        assert any("another web_port" in line for line in process.stdout)
        assert any("It is not started again" in line for line in process.stdout)
    interrupted(process)
    process = launch("crowd_tracker", "ground.launch.py", f"web_port:={port}")
    assert any("[web]: the live page is at" in line for line in process.stdout)
    with socket.create_connection(("127.0.0.1", port), PATIENCE) as connection:
        connection.sendall(b"GET / HTTP/1.1\r\nHost: localhost\r\n\r\n")
        assert connection.recv(12) == b"HTTP/1.1 200"
    assert "Traceback" not in interrupted(process)
