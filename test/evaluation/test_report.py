"""The report, opened in a real headless Chromium that is driven over its DevTools pipe."""

import contextlib
import dataclasses
import itertools
import json
import math
import os
import select
import shutil
import subprocess
import time
import tracemalloc

import numpy as np
import pytest

from crowd_tracker import Crowd, Estimate, Frame
from crowd_tracker.evaluation import report as report_module
from crowd_tracker.evaluation.report import Report
from crowd_tracker.messages.views import SensorView
from crowd_tracker.sensing.earth import Origin
from crowd_tracker.simulation.scene import TrueCrowd
from crowd_tracker.tracking.geometry import corners
from crowd_tracker.tracking.results import DensityMap

PATIENCE = 90
FLAGS = (
    "--headless --disable-gpu --disable-quic --no-first-run --disable-background-networking "
    "--disable-component-update --disable-sync --disable-dev-shm-usage --remote-debugging-pipe"
)
# The box around the map's pixels that have the first crowd's colour.
CROWD_PIXELS = """(() => {
  const canvas = document.getElementById("map"), xs = [], ys = [];
  const {data} = canvas.getContext("2d").getImageData(0, 0, canvas.width, canvas.height);
  for (let at = 0; at < data.length; at += 4)
    if (data[at] < 60 && data[at + 2] > 220 && data[at + 3] > 200) {
      xs.push(at / 4 % canvas.width); ys.push(Math.floor(at / 4 / canvas.width));
    }
  return xs.length ? [Math.min(...xs), Math.max(...xs), Math.min(...ys), Math.max(...ys)] : null;
})()"""


class Browser:
    def __init__(self, process):
        self.process, self.unread, self.events, self.ids = process, b"", [], itertools.count(1)
        self.session = {}
        target = self.call("Target.createTarget", url="about:blank")
        self.session = self.call("Target.attachToTarget", flatten=True, **target)
        for domain in ("Page", "Runtime", "Network", "Log"):
            self.call(f"{domain}.enable")
        size = {"width": 1280, "height": 800, "deviceScaleFactor": 1, "mobile": False}
        self.call("Emulation.setDeviceMetricsOverride", **size)
        light = [{"name": "prefers-color-scheme", "value": "light"}]
        self.call("Emulation.setEmulatedMedia", features=light)

    def call(self, method, **params):
        message = {"id": next(self.ids), "method": method, "params": params, **self.session}
        self.process.stdin.write(json.dumps(message).encode() + b"\0")
        while (reply := self.receive()).get("id") != message["id"]:
            self.events.append(reply)
        assert "error" not in reply, reply
        return reply["result"]

    def receive(self):
        while b"\0" not in self.unread:
            assert select.select([self.process.stdout], [], [], PATIENCE)[0], "Chromium is silent"
            chunk = self.process.stdout.read(1 << 20)
            assert chunk, "Chromium has ended"
            self.unread += chunk
        message, _, self.unread = self.unread.partition(b"\0")
        return json.loads(message)

    def value(self, expression):
        reply = self.call("Runtime.evaluate", expression=expression, returnByValue=True)
        assert "exceptionDetails" not in reply, reply
        return reply["result"].get("value")

    def text(self, selector):
        return self.value(f"document.querySelector('{selector}').textContent")

    def wait_for(self, expression):
        deadline = time.monotonic() + PATIENCE
        while not self.value(expression):
            assert time.monotonic() < deadline, expression
            time.sleep(0.02)

    def open(self, url):
        self.events.clear()
        self.call("Page.navigate", url=url)
        while not self.heard("Page.loadEventFired"):
            self.events.append(self.receive())

    def heard(self, method):
        return [event["params"] for event in self.events if event.get("method") == method]

    def click(self, selector, across=0.5):
        box = self.value(f"document.querySelector('{selector}').getBoundingClientRect().toJSON()")
        place = {"x": box["x"] + across * box["width"], "y": box["y"] + box["height"] / 2}
        for kind in ("mousePressed", "mouseReleased"):
            self.call("Input.dispatchMouseEvent", type=kind, button="left", clickCount=1, **place)


@contextlib.contextmanager
def chromium(profile):
    program = next(filter(None, map(shutil.which, ("chromium", "google-chrome"))), None)
    if program is None:
        pytest.skip("neither chromium nor google-chrome is on PATH")
    flags = [*FLAGS.split(), f"--user-data-dir={profile}", *["--no-sandbox"] * (os.geteuid() == 0)]
    # Chromium reads commands from descriptor 3 and answers on 4.
    command = ["sh", "-c", 'exec "$@" 3<&0 4>&1 </dev/null >/dev/null 2>&1', "sh", program, *flags]
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "bufsize": 0}
    with subprocess.Popen(command, **pipes) as process:
        try:
            yield Browser(process)
        finally:
            process.terminate()


@pytest.fixture(scope="module")
def browser(tmp_path_factory):
    with chromium(tmp_path_factory.mktemp("profile")) as running:
        yield running


@pytest.fixture
def show(browser, tmp_path):
    """Opens reports, and afterwards checks that the last raised no error and fetched nothing."""
    paths = []

    def open_report(report):
        paths.append(tmp_path / f"{len(paths)}.html")
        report.write(paths[-1])
        browser.open(paths[-1].as_uri())
        return browser

    yield open_report
    browser.value("0")
    assert browser.heard("Runtime.exceptionThrown") + browser.heard("Log.entryAdded") == []
    requests = [event["request"]["url"] for event in browser.heard("Network.requestWillBeSent")]
    assert requests == [paths[-1].as_uri()]


def crowd_at(x, y, count=40.0):
    state = np.array([x, y, 1.0, 0.0, 12.0, 6.0, 0.0])
    return Crowd(1, *state, state - 0.4, state + 0.4, 0.04 * np.eye(7), count, 1.0, count / 72, 1.0)


def walk(title="walk", start=0.0, origin=(0.0, 0.0), frames=41):
    report = Report(title, np.array([[[-10, 5], [20, 5]]]) + origin)
    spread = np.random.default_rng(0).uniform(-3, 3, (30, 2))
    for index in range(frames):
        stamp, (x, y) = start + index / 4, np.add(origin, (index / 4, 0))
        estimate = Estimate(stamp, (crowd_at(x, y, 40 + index),), 0.01)
        truth = [TrueCrowd(1, x, y, 1, 0, 12, 3, 0, 40)]
        report.add(Frame(stamp, spread + (x, y)), estimate, truth)
    return report


def data_in(report, path):
    report.write(path)
    return json.loads(path.read_text("utf-8").split('id="data">')[1].split("</script>")[0])


def test_the_slider_moves_the_crowd_and_its_figures(show):
    page = show(walk())
    assert "Mean IoU0.50" in page.text("#figures")
    assert page.text("#rows td:nth-child(2)") == "40"
    before = page.value(CROWD_PIXELS)
    page.click("#slider", across=0.999)
    assert page.text("#clock") == "10.00 s"
    assert page.text("#rows td:nth-child(2)") == "80"
    moved = page.value(CROWD_PIXELS)[0] - before[0]
    assert moved / (before[1] - before[0]) == pytest.approx(10 / 12, abs=0.02)


def test_play_runs_to_the_end_and_stops(show):
    page = show(walk(frames=9))
    page.click("#play")
    page.wait_for("document.getElementById('clock').textContent === '2.00 s'")
    assert page.text("#play") == "Play"


def test_each_plot_is_drawn_and_seeks_when_clicked(show):
    page = show(walk())
    for name in ("count", "density", "speed", "size"):
        left, right, *_ = page.value(CROWD_PIXELS.replace('"map"', f'"plot-{name}"'))
        assert right - left > 200
    page.click("#plot-speed", across=0.99)
    assert page.text("#clock") == "10.00 s"


def test_a_layer_can_be_hidden(show):
    page = show(walk())
    page.click("#show-crowds")
    assert page.value(CROWD_PIXELS) is None


def test_utm_and_epoch_stamps_draw_the_same_picture(show):
    near = show(walk()).value(CROWD_PIXELS)
    page = show(walk(start=1_700_000_000.0, origin=(500_000.3, 9_500_000.3)))
    assert page.value(CROWD_PIXELS) == pytest.approx(near, abs=1)
    assert page.text("#clock") == "2023-11-14 22:13:20.00 UTC"


def test_a_name_stays_text(show):
    name = '</script><b id=bold>&amp; "Jülich" {{script}} \\1 <!--<script> \u2028.csv'
    page = show(walk(title=name))
    assert page.text("#title") == name
    assert page.value("document.getElementById('bold')") is None


@pytest.mark.parametrize(
    ("frames", "notice"),
    [(0, "The recording has no frames"), (1, "No crowd was found"), (5, "No crowd was found")],
)
def test_an_empty_run_says_so(show, frames, notice):
    report = Report("nobody \udcff")
    for index in range(frames):
        report.add(Frame(index, [(0, 0)] * index), Estimate(index, (), 0.0))
    assert show(report).text("#notice") == notice


def test_unknown_values_are_shown_as_unknown(show):
    unknown = dict.fromkeys(("vx", "vy", "count", "density"), math.nan)
    crowd = dataclasses.replace(crowd_at(0, 0), covariance=np.full((7, 7), math.nan), **unknown)
    report = Report("a bare table")
    report.add(None, Estimate(0.0, (crowd,), math.nan))
    page = show(report)
    assert page.text("#rows td:nth-child(2)") == "–"
    assert page.value(CROWD_PIXELS) is not None


def test_a_long_run_is_thinned_evenly_and_keeps_its_peak(tmp_path, monkeypatch):
    monkeypatch.setattr(report_module, "MOST_FRAMES", 50)
    report = Report("long")
    for index in range(1000):
        report.add(None, Estimate(index, (crowd_at(0, 0, 999 if index == 501 else 40),), 0.0))
    data = data_in(report, tmp_path / "long.html")
    assert [frame["stamp"] for frame in data["frames"]] == list(range(0, 1000, 32))
    assert data["about"]["peaks"]["people"] == 999


def test_huge_frames_keep_the_page_and_the_memory_small(tmp_path, monkeypatch):
    monkeypatch.setattr(report_module, "MOST_BYTES", 100_000)
    points, report = np.random.default_rng(0).uniform(0, 500, (50_000, 2)), Report("huge")
    tracemalloc.start()
    for index in range(40):
        report.add(Frame(index, points + index), Estimate(index, (), 0.0))
    held = tracemalloc.get_traced_memory()[0]
    tracemalloc.stop()
    assert data_in(report, tmp_path / "huge.html")["frames"][0]["detections"] == 50_000
    assert (tmp_path / "huge.html").stat().st_size < 150_000
    assert held < 2 * points.nbytes


def test_the_replay_runs_on_when_stamps_jump_back(tmp_path):
    report = Report("loop")
    for stamp in (100, 101, 102, 5, 6):
        report.add(None, Estimate(stamp, (), 0.0))
    frames = data_in(report, tmp_path / "loop.html")["frames"]
    assert [frame["time"] for frame in frames] == [0, 1, 2, 3, 4]


def knot(time, peak=5.0, **changes):
    """A crowd about (0, 0) that flows east, with one dense cell at (4.25, 2.25)."""
    details = {"flow_x": 1.0, "flow_y": 0.0, "speed": 1.3, "peak_x": 4.25, "peak_y": 2.25}
    details |= {"peak_density": peak, "level": "danger" if peak > 4 else "normal"}
    values = np.zeros((20, 40))
    values[14, 28], values[0, 0], values[-1] = peak, 0.2, math.nan
    crowd = dataclasses.replace(crowd_at(0, 0), **details | changes)
    return Estimate(time, (crowd,), 0.0, 0.0, lambda: DensityMap(-10.0, -5.0, 0.5, values))


def row_of(page):
    texts = "[...document.querySelectorAll('{}')].map((cell) => cell.textContent)"
    return dict(zip(*(page.value(texts.format(cells)) for cells in ("th", "td")), strict=True))


def colour_at(page, x, y):
    """Return the red, green, blue and opacity of the map at a place on the ground."""
    return page.value(
        f"""(() => {{
          const at = viewOf(slider.valueAsNumber).pixel([{x}, {y}]);
          draw();
          return [...map.getContext("2d").getImageData(...at, 1, 1).data];
        }})()"""
    )


def test_the_heat_map_lies_where_the_people_are_dense(show):
    report = Report("knot")
    report.add(None, knot(0.0))
    page = show(report)
    page.click("#show-crowds")
    red, green, _, opacity = colour_at(page, 4.25, 2.25)
    assert (red > 150, green < 50, opacity > 200) == (True, True, True)
    assert colour_at(page, 4.25, -1.75)[3] == colour_at(page, -4.25, 2.25)[3] == 0


def test_the_page_opens_on_the_true_peak_though_its_frame_is_between_those_kept(show, monkeypatch):
    monkeypatch.setattr(report_module, "MOST_FRAMES", 10)
    report = Report("a short crush")
    for index in range(100):
        report.add(None, knot(index, 6.5 if index == 37 else 1.0))
    page = show(report)
    assert "Peak per m²6.50" in page.text("#figures")
    assert page.text("#clock") == "37.00 s"
    assert page.value("frames.map((frame) => frame.time)") == [0, 16, 32, 37, 48, 64, 80, 96]
    row = row_of(page)
    assert [row[name] for name in ("Level", "Speed, m/s", "Flow, m/s")] == [
        "danger",
        "1.30",
        "1.00, 0.00",
    ]


def test_the_mean_density_is_never_called_a_peak(show):
    page = show(walk())
    assert "Peak per m²–" in page.text("#figures")
    assert "Peak per m²" not in row_of(page)
    assert "Mean density" in page.text("#plots")


def test_a_wild_value_stays_inside_the_axes(show):
    report = Report("wild")
    for index in range(200):
        wild = 30.0 if 100 <= index < 103 else 1.0
        report.add(None, knot(index, wild, count=40 * wild, speed=wild, a=12 * wild))
    page = show(report)
    page.value("seek(0)")
    for name in ("count", "density", "speed", "size"):
        *_, top, _ = page.value(CROWD_PIXELS.replace('"map"', f'"plot-{name}"'))
        assert page.value("MARGIN.top") <= top < 30


def test_a_click_selects_coordinates_that_a_map_takes(show):
    pytest.importorskip("pymap3d")
    report = Report("placed")
    report.add(None, knot(0.0), origin=Origin(47.3977, 8.5456))
    page = show(report)
    assert row_of(page)["Centre lat, lon"] == "47.397700, 8.545600"
    assert row_of(page)["Flow, m/s"] == "1.00 to 90°"
    page.value("document.querySelector('td:last-child').scrollIntoView()")
    page.click("td:last-child")
    assert page.value("getSelection().toString()").strip() == "47.397720, 8.545656"


def test_ground_that_any_sensor_saw_is_not_shaded(show):
    report = Report("two views")
    views = [SensorView(f"uav{x}", corners(x, 0, 8, 20)) for x in (-3, 3)]
    report.add(Frame(0.0, []), Estimate(0.0, (crowd_at(0, 0),), 0.0), views=views)
    page = show(report)
    assert [colour_at(page, x, -1.3)[3] for x in (-4.3, 0.3, 4.3, 8.3)] == [0, 0, 0, 255]


def test_a_vast_map_and_thousands_of_crowds_keep_the_peak_and_a_small_page(tmp_path):
    values = np.random.default_rng(0).uniform(0, 1, (600, 600))
    values[301, 301] = 6.0
    crowds = [dataclasses.replace(crowd_at(20 * id, 0), id=id) for id in range(2, 2000)]
    estimate = Estimate(
        0.0, (*crowds, *knot(0.0).crowds), 0.0, 0.0, lambda: DensityMap(0, 0, 0.5, values)
    )
    report = Report("vast")
    report.add(None, estimate)
    (frame,) = data_in(report, tmp_path / "vast.html")["frames"]
    assert (frame["found"], frame["crowds"][0]["level"]) == (1999, "danger")
    assert frame["heat"]["cells"].count("E") == 1  # the 30th step of 0.2
    assert (tmp_path / "vast.html").stat().st_size < 250_000
