"""Nodes end with the launch process that started them, and only with that."""

import contextlib
import os
import shutil
import signal
import subprocess
import sys

import pytest

PATIENCE = 60
STARTER = """
import os, subprocess, sys, time
from crowd_tracker.nodes.plumbing.launcher import bound_to_this_process

how, namespace = sys.argv[1:]
command = [sys.executable, "-m", "crowd_tracker.nodes.tracker", "--ros-args", "-r", namespace]
prefix = ["sh", "-c", '"$@"; true', "-"] if how == "prefixed" else []
bond = {} if how == "by hand" else bound_to_this_process()
subprocess.Popen(prefix + command, env=os.environ | bond)
time.sleep(0 if how == "gone at once" else 600)
"""


@contextlib.contextmanager
def started(*command):
    """The nodes share the output's pipe, so it ends only when all have."""
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.STDOUT}
    process = subprocess.Popen(command, text=True, start_new_session=True, **pipes)
    try:
        yield process
    finally:
        if not process.stdout.closed:
            os.killpg(process.pid, signal.SIGTERM)
            process.communicate(timeout=PATIENCE)


def end(process, number=signal.SIGKILL):
    process.send_signal(number)
    process.wait(PATIENCE)


@pytest.mark.parametrize("how", ["direct", "prefixed", "gone at once"])
def test_a_bound_node_ends_with_its_starter(new_graph, how):
    graph = new_graph()
    with started(sys.executable, "-c", STARTER, how, f"__ns:={graph.namespace}") as starter:
        if how != "gone at once":
            graph.status("tracker")
            starter.kill()
        starter.wait(PATIENCE)
        output = starter.communicate(timeout=PATIENCE)[0]
    assert "listening on" in output
    assert "Traceback" not in output


def test_a_node_started_by_hand_outlives_its_parent(new_graph):
    graph = new_graph()
    with started(sys.executable, "-c", STARTER, "by hand", f"__ns:={graph.namespace}") as starter:
        graph.status("tracker")
        end(starter)
        for _ in range(2):
            graph.status("tracker")


@pytest.mark.parametrize("number", [signal.SIGTERM, signal.SIGKILL])
def test_the_launch_file_binds_its_nodes(new_graph, number):
    pytest.importorskip("ros2launch", reason="ROS's launch has no wheel, and is not installed")
    graph = new_graph()
    arguments = ["uav.launch.py", "rviz:=false", f"namespace:={graph.namespace}"]
    with started(shutil.which("ros2"), "launch", "crowd_tracker", *arguments) as launch:
        graph.status("tracker", lambda status: status["frames published"] != "0")
        end(launch, number)
        launch.communicate(timeout=PATIENCE)
