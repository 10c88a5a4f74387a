"""The live page in real browsers, served by the real web node from the real tracker."""

import json
import os
import re
import shutil
import signal
import subprocess
import sys
import threading
import time
from unittest import mock

import numpy as np
import pytest

pytest.importorskip("aiohttp")

TOKEN = "a-secret-of-some-length"
CRUSH = np.mgrid[-2.4:2.5:0.4, -2.4:2.5:0.4].reshape(2, -1).T
CALM = 3 * CRUSH  # the same people, since any who vanish would put the detector in doubt
STAGE = {"type": "Polygon", "coordinates": [[[-200, -8], [8, -8], [8, 8], [-200, 8], [-200, -8]]]}
COUNT_NOTES = """{
  const start = OscillatorNode.prototype.start;
  window.notes = 0;
  OscillatorNode.prototype.start = function (at) { window.notes++; start.call(this, at); };
}"""


class Camera:
    """Publishes ``people`` four times a second, and nothing while that is ``None``."""

    def __init__(self, graph):
        from crowd_tracker.msg import Measurements

        self.people, self._graph, self._kind = CALM, graph, Measurements
        self._publisher = graph.publisher("measurements", Measurements)
        self._stopped = threading.Event()
        self._thread = threading.Thread(target=self._film)
        self._thread.start()

    def _film(self):
        noise = np.random.default_rng(0)
        while not self._stopped.wait(0.25):
            if (people := self.people) is not None:
                (x, y), widths = noise.normal(people, 0.03).T.tolist(), [0.1] * len(people)
                frame = self._kind(header=self._graph.header(time.time_ns()), x=x, y=y)
                frame.half_width_x, frame.half_width_y = widths, widths
                frame.footprint_x = [-210.0, 20.0, 20.0, -210.0]
                frame.footprint_y = [-20.0, -20.0, 20.0, 20.0]
                self._publisher.publish(frame)

    def stop(self):
        self._stopped.set()
        self._thread.join()


@pytest.fixture
def port(ros_context):
    from crowd_tracker.nodes.demo.processes import free_port

    return free_port()


@pytest.fixture
def graph(new_graph):
    return new_graph()


@pytest.fixture
def camera(graph):
    camera = Camera(graph)
    yield camera
    camera.stop()


def serve(graph, port):
    web = graph.start("web", web_port=port)
    deadline = time.monotonic() + 120  # Browsers that draw leave it little of a small machine.
    while f"http://127.0.0.1:{port}/" not in web.log:
        assert web.poll() is None and time.monotonic() < deadline, web.log
        time.sleep(0.1)
    return web


def is_current(page):
    return page.value("element('board').dataset.state") == "current"


def acknowledge(page, row, press):
    """Press a row's button until that has worked. On a busy machine, a notice may move it."""
    button = f"#alerts li:nth-child({row}) .acknowledge"

    def pressed():
        if page.text(f"{button}:enabled"):
            press(button)
        return "Acknowledged" in page.text(f"#alerts li:nth-child({row})")

    page.wait_for(pressed)


def press_by_keyboard(page, button):
    if page.value(f"document.activeElement.matches('{button}')"):
        page.press("Enter")
    else:
        page.press("Tab")


def test_an_alert_is_followed_through_a_lost_link_and_a_restart(
    graph, camera, port, new_browser, tmp_path
):
    plan = {"type": "Feature", "properties": {"name": "<b>Stage"}, "geometry": STAGE}
    (tmp_path / "plan.geojson").write_text(json.dumps(plan))
    # Whatever the machine's speed, the only alerts are the danger and the camera's.
    alerts = {"alert_delay": 0, "clear_time": 1, "forecast_time": 0, "unseen_time": 3600}
    settings = {f"alerts.{name}": value for name, value in alerts.items()}
    settings |= {"site": tmp_path / "plan.geojson", "max_delay": 60}
    tracker = graph.start("tracker", **settings)
    web, address = serve(graph, port), f"http://127.0.0.1:{port}/"
    laptop, tablet = new_browser("laptop").open(address), new_browser("tablet").open(address)
    both = laptop, tablet
    for page in both:
        page.wait_to_read("#zones", "Normal")
    tablet.value(COUNT_NOTES)
    tablet.click("#sound")
    tablet.wait_to_read("#sound", "Sound is on")

    tablet.wait_for("page.trends.rows.length >= 2")  # so that the first row is wholly calm
    camera.people, notes = CRUSH, tablet.value("notes")
    for page in both:
        page.wait_to_read("#alerts li:first-child", "Danger: <b>Stage")
        page.wait_to_read("#status-title", "Danger: <b>Stage")
    tablet.wait_for(f"notes >= {notes + 4}")
    acknowledge(tablet, 1, tablet.click)
    for page in both:
        page.wait_to_read("#alerts li:first-child", "Acknowledged")

    phone = new_browser("phone").open(address)
    phone.wait_to_read("#alerts li:first-child", "Acknowledged")
    assert phone.value("page.trends.rows[0][2]") < 2  # from before the crush
    assert [page.overflowing() for page in (*both, phone)] == [[], [], []]
    phone.open("about:blank")

    camera.people = None
    for page in both:
        page.wait_to_read("#veil", "No data")
        assert "There was danger" in page.text("#status")
    laptop.wait_to_read("#alerts li:nth-child(2):not(.over)", "Camera problem")
    assert "Danger: <b>Stage" in laptop.text("#alerts li:first-child")
    acknowledge(laptop, 2, lambda button: press_by_keyboard(laptop, button))
    tablet.wait_to_read("#alerts li:nth-child(2)", "Acknowledged")

    camera.people = CALM
    laptop.wait_for(lambda: is_current(laptop) and "Normal" in laptop.text("#zones"))
    laptop.wait_for("page.earlier.some((alert) => alert.kind === 'danger')")
    assert laptop.value("page.trends.unseen.length") >= 1
    assert "Stage" in laptop.text("#side") and laptop.printed().startswith(b"%PDF")

    # A server that hangs closes no connection, like a radio link that fades.
    web.send_signal(signal.SIGSTOP)
    laptop.wait_to_read("#status", "No connection")
    assert "Normal" not in laptop.text("#board")
    tablet.wait_to_read("#status", "No connection")
    web.end()
    assert web.wait(90) == 0 and "Traceback" not in web.log
    first = laptop.value("page.trends.rows[0][0]")
    serve(graph, port)
    for page in both:
        page.wait_for(lambda page=page: is_current(page) and "Normal" in page.text("#zones"))
    assert laptop.value("page.trends.rows[0][0]") == first

    # Without a journal, a tracker that restarts forgets a danger. The page does not.
    tablet.open("about:blank")
    camera.people = CRUSH
    laptop.wait_to_read("#alerts li:first-child", "Danger: <b>Stage")
    acknowledge(laptop, 1, laptop.click)
    camera.people = None
    tracker.end()
    tracker.wait(90)
    graph.start("tracker", **settings)
    laptop.wait_to_read("#alerts", "Danger: <b>Stage (lost)")


def test_the_token_is_in_no_parameter_and_on_no_topic(graph, port, monkeypatch):
    from rcl_interfaces.srv import GetParameters, ListParameters

    monkeypatch.setenv("CROWD_TRACKER_WEB_TOKEN", TOKEN)
    web = serve(graph, port)
    names = graph.call("web/list_parameters", ListParameters).result.names
    values = graph.call("web/get_parameters", GetParameters, names=names).values
    assert "web_host" in names
    status = graph.status("web")
    assert "nobody publishes" in status["message"]
    assert TOKEN not in f"{values} {status} {web.log}"
    assert not graph.set("web", web_host="127.0.0.2").successful


ON_ALL_ADDRESSES = """
import fcntl, http.client, os, socket, struct, subprocess, sys, time
fcntl.ioctl(socket.socket(), 0x8914, struct.pack("16sH22x", b"lo", 1))  # ip link set lo up
node = [sys.executable, "-m", "crowd_tracker.nodes.web", "--ros-args"]
web = subprocess.Popen([*node, "-p", "web_port:=8080", "-p", "web_host:=0.0.0.0"])
def status(headers):
    connection = http.client.HTTPConnection("127.0.0.9", 8080)
    connection.request("GET", "/state", headers=headers)
    return connection.getresponse().status
bearer = {"Authorization": "Bearer " + os.environ["CROWD_TRACKER_WEB_TOKEN"]}
while web.poll() is None:
    try:
        print("statuses", status({}), status(bearer), status(bearer | {"Host": "127.0.0.8"}))
        web.terminate()
        web.wait()
    except ConnectionRefusedError:
        time.sleep(0.2)
"""


def test_on_all_addresses_it_answers_to_the_one_reached_and_only_with_the_token(start, monkeypatch):
    alone = ["unshare", "-n" if os.geteuid() == 0 else "-rn"]
    if not shutil.which("unshare") or subprocess.run([*alone, "true"]).returncode:
        pytest.skip("no network namespace can be made, and the port must not reach a network")
    monkeypatch.setenv("CROWD_TRACKER_WEB_TOKEN", TOKEN)
    output = start(*alone, sys.executable, "-c", ON_ALL_ADDRESSES).communicate(timeout=90)[0]
    assert re.findall("statuses (.*)", output) == ["401 200 403"], output


def test_the_benchmarks_viewers_all_get_states(ros_context):
    from crowd_tracker.nodes.benchmark import loads, viewers

    # It moves to a domain of its own. However busy the machine is, no frame is to be skipped.
    with mock.patch.dict(os.environ), mock.patch.dict(viewers.PARAMETERS, max_delay=60.0):
        figures = viewers.measure(loads.CAMERA._replace(rate=2.0), seconds=2.0, warm_up=0.5)
    assert (figures["Frames"], figures["Frames lost"]) == (4, 0)
    assert figures["Fewest states that a viewer got"] >= 2
    assert 0 < figures["Most Mbit/s to a viewer"] < 1
