"""The demo, with the real nodes."""

import os
import re
import signal
import sys
import urllib.request
from pathlib import Path

import pytest

PATIENCE = 90
BOTTLENECK = ("scenario:=bottleneck", "web_port:=0")


@pytest.fixture
def demo(start):
    return lambda *arguments: start(sys.executable, "-m", "crowd_tracker.nodes.demo", *arguments)


def ending(process):
    """Return the status and the output. The nodes share the pipe, so it ends only when all have."""
    output = process.communicate(timeout=PATIENCE)[0]
    assert "Traceback" not in output
    return process.returncode, output


def nodes_once_tracking(process):
    assert any("IoU" in line for line in process.stdout)
    children = Path(f"/proc/{process.pid}/task/{process.pid}/children")
    return [int(child) for child in children.read_text().split()]


def test_demo_tracks_the_crowd_and_writes_a_replay(demo, tmp_path):
    status, output = ending(demo("--duration", "3", *BOTTLENECK, "namespace:=uav1", "frame:=map"))
    assert status == 0, output
    assert len(re.findall(r"^ +\d +1 .*\|.*\| \d\.\d\d$", output, re.MULTILINE)) >= 2
    assert float(re.search(r"mean IoU +(\S+)", output)[1]) > 0.8
    assert str(tmp_path / "crowd_demo.html") in output
    page = (tmp_path / "crowd_demo.html").read_text()
    assert '"walls":[[' in page
    assert '"points":[' in page


def test_by_default_the_festival_is_served_and_its_alert_is_printed(demo, tmp_path):
    pytest.importorskip("aiohttp")
    lowered = ("markers.warning_density:=1", "markers.danger_density:=1.5", "max_delay:=60")
    process, lines = demo("--duration", "8", *lowered), []
    for line in process.stdout:
        lines.append(line)
        if "[web]: the live page" in line:
            break
    address = re.search(r"The live page is at (http://127.0.0.1:\d+/)", "".join(lines))[1]
    with urllib.request.build_opener(urllib.request.ProxyHandler({})).open(address) as page:
        assert b"Crowd watch" in page.read()
    output = "".join([*lines, *process.stdout])
    assert ending(process)[0] == 0, output
    assert re.search(r"DANGER alert \d+: Stage", output), output
    assert "Open the replay" in output.splitlines()[-1]
    assert '"kind":"danger","name":"Stage"' in (tmp_path / "crowd_demo.html").read_text()


def test_three_uavs_give_one_crowd_with_every_view_in_the_replay(demo, tmp_path):
    status, output = ending(
        demo("--duration", "4", "scenario:=fleet", "web_port:=0", "max_delay:=60")
    )
    assert status == 0, output
    assert float(re.search(r"mean IoU +(\S+)", output)[1]) > 0.8
    page = (tmp_path / "crowd_demo.html").read_text()
    assert all(f'"name":"uav{number}"' in page for number in (1, 2, 3))


def test_ctrl_c_ends_the_demo_with_its_errors(demo):
    process = demo("--duration", "60", *BOTTLENECK)
    assert len(nodes_once_tracking(process)) == 3
    os.killpg(process.pid, signal.SIGINT)
    status, output = ending(process)
    assert status == 0
    assert "mean IoU" in output


def test_a_dead_node_fails_the_demo(demo):
    process = demo("--duration", "60", *BOTTLENECK)
    os.kill(nodes_once_tracking(process)[1], signal.SIGTERM)
    status, output = ending(process)
    assert status == 1
    assert "error: the tracker node" in output


def test_a_bad_argument_gets_one_line(demo):
    assert ending(demo("filter=cpf")) == (
        2,
        "error: a launch argument reads NAME:=VALUE, not 'filter=cpf'\n",
    )
