"""The demo, with the real nodes."""

import json
import os
import re
import signal
import sys
import urllib.request
from pathlib import Path

import numpy as np
import pytest

from crowd_tracker import Frame, Run
from crowd_tracker.viewer.report import Report

PATIENCE = 90
BOTTLENECK = ("scenario:=bottleneck", "web_port:=0")
NONE_SKIPPED = "max_delay:=60"  # however busy the machine is


@pytest.fixture
def demo(start):
    command = sys.executable, "-m", "crowd_tracker.nodes.demo", NONE_SKIPPED
    return lambda *arguments: start(*command, *arguments)


def ending(process):
    """Return the status and the output. The nodes share the pipe, so it ends only when all have."""
    output = process.communicate(timeout=PATIENCE)[0]
    assert "Traceback" not in output
    return process.returncode, output


def read_until(process, pattern):
    """Return the output up to a line that matches. A demo ends by itself, so this does too."""
    output = ""
    for line in process.stdout:
        output += line
        if re.search(pattern, line):
            return output
    pytest.fail(f"no line matches {pattern}:\n{output}")


def nodes_of(process):
    children = Path(f"/proc/{process.pid}/task/{process.pid}/children").read_text().split()
    return {int(child): Path(f"/proc/{child}/cmdline").read_text() for child in children}


def test_demo_tracks_the_crowd_and_writes_a_replay(demo, tmp_path):
    status, output = ending(demo("--duration", "3", *BOTTLENECK, "namespace:=uav1", "frame:=map"))
    assert status == 0, output
    assert len(re.findall(r"^ +\d +1 .*\|.*\| \d\.\d\d$", output, re.MULTILINE)) >= 2
    assert float(re.search(r"mean IoU +(\S+)", output)[1]) > 0.8
    assert str(tmp_path / "crowd_demo.html") in output
    page = (tmp_path / "crowd_demo.html").read_text()
    assert '"walls":[[' in page
    assert '"points":[' in page


def test_by_default_the_festival_is_served_with_its_alert_until_a_node_dies(demo, tmp_path):
    pytest.importorskip("aiohttp")
    process = demo("markers.warning_density:=1", "markers.danger_density:=1.5")
    output = read_until(process, r"\[web\]: the live page")
    address = re.search(r"The live page is at (http://127.0.0.1:\d+/)", output)[1]
    with urllib.request.build_opener(urllib.request.ProxyHandler({})).open(address) as page:
        assert b"Crowd watch" in page.read()
    if not re.search(alert := r"DANGER alert \d+: Stage", output):
        read_until(process, alert)
    (tracker,) = (pid for pid, words in nodes_of(process).items() if "nodes.tracker" in words)
    os.kill(tracker, signal.SIGTERM)
    status, output = ending(process)
    *_, replay, error = output.splitlines()
    assert (status, replay[:15], error[:23]) == (1, "Open the replay", "error: the tracker node")
    page = (tmp_path / "crowd_demo.html").read_text()
    assert '"kind":"danger","name":"Stage"' in page
    assert '"scores":null' in page


def test_three_uavs_give_one_crowd_and_ctrl_c_gives_its_errors_and_the_replay(demo, tmp_path):
    process = demo("scenario:=fleet", "web_port:=0")
    read_until(process, r"^ +([3-9]|\d\d) +\d+ .*\| \d\.\d\d$")
    assert not any("nodes.web" in words for words in nodes_of(process).values())
    os.killpg(process.pid, signal.SIGINT)
    status, output = ending(process)
    assert status == 0, output
    assert float(re.search(r"mean IoU +(\S+)", output)[1]) > 0.8
    page = (tmp_path / "crowd_demo.html").read_text()
    assert all(f'"name":"uav{number}"' in page for number in (1, 2, 3))


def test_a_stall_is_told_and_late_frames_repeat_no_row(ros_context, tmp_path, capsys):
    from crowd_tracker.nodes.demo.commentary import Commentary
    from crowd_tracker.nodes.demo.watcher import Instant

    ring = [[-200, -8], [8, -8], [8, 8], [-200, 8], [-200, -8]]
    (tmp_path / "plan.geojson").write_text(json.dumps({"type": "Polygon", "coordinates": [ring]}))
    run, commentary = Run(site=tmp_path / "plan.geojson"), Commentary(Report("test"), by_zone=True)
    people, noise = np.mgrid[:6, :6].reshape(2, -1).T, np.random.default_rng(0)
    for time in np.arange(0, 9, 0.5).tolist():
        for later in (5.0, 6.0) if time == 3 else ():  # The frames from 3 s on come late.
            commentary.add(Instant(run.hold(later), None), None)
        commentary.add(Instant(run.step(Frame(time, noise.normal(people, 0.05))), None), None)
    commentary.finish(tmp_path / "report.html", [])
    output = capsys.readouterr().out
    assert re.findall(r"^ +(\d) \|", output, re.MULTILINE) == list("01278")
    assert re.findall(r"^ +(\d) +no new picture", output, re.MULTILINE) == list("56")
    assert '"jumps":[[0.0,0.0]]' in (tmp_path / "report.html").read_text()


def test_a_bad_argument_gets_one_line(demo):
    assert ending(demo("filter=cpf")) == (
        2,
        "error: a launch argument reads NAME:=VALUE, not 'filter=cpf'\n",
    )
