"""What a tracker node publishes beside ``crowds``, read with rclpy as a user's node would."""

import json
import os

import numpy as np
import pytest

pytest.importorskip("rclpy", reason="ROS 2 is not set up; run scripts/test")
pytest.importorskip("crowd_tracker.msg", reason="the messages are not built; run scripts/test")

from crowd_tracker.msg import CrowdDetails, CrowdDetailsArray, Measurements
from nav_msgs.msg import OccupancyGrid
from rclpy.qos import DurabilityPolicy, QoSProfile
from sensor_msgs.msg import NavSatFix, NavSatStatus

WARN = 1
# 100 people stand at 6 per m² about (20, 10), and 9 at 1 per m² far from them.
KNOT = (np.mgrid[:10, :10].reshape(2, -1).T - 4.5) / 6**0.5 + (20, 10)
FEW = np.mgrid[:3, :3].reshape(2, -1).T + (50.0, 10.0)


def start(graph):
    graph.tracker = graph.start("tracker", max_crowds=1, crowd__detection_probability=1.0)
    graph.input = graph.publisher("measurements", Measurements)
    latched = QoSProfile(depth=1, durability=DurabilityPolicy.TRANSIENT_LOCAL)
    graph.origin = graph.publisher("origin", NavSatFix, latched)
    graph.details = graph.listen("crowd_details", CrowdDetailsArray)
    graph.connect(graph.input, lambda: frame(graph), graph.details)
    return graph


@pytest.fixture(scope="module")
def graph(new_shared_graph):
    return start(new_shared_graph())


def frame(graph, sensor_id="camera"):
    x, y = np.concatenate([KNOT, FEW]).T.tolist()
    halves = {"half_width_x": [0.1] * len(x), "half_width_y": [0.1] * len(x)}
    view = {"footprint_x": [0.0, 90.0, 0.0], "footprint_y": [0.0, 0.0, 60.0]}
    return Measurements(header=graph.header(), sensor_id=sensor_id, x=x, y=y, **halves, **view)


def details(graph, condition=lambda answer: True, sensor_id="camera"):
    """Send frames until the answer to one has a crowd and meets the condition."""

    def met():
        answer = graph.ask(graph.input, frame(graph, sensor_id), graph.details)
        return answer.crowds and condition(answer) and answer

    return graph.until(met)


def place(graph, frame_id="odom", status=NavSatStatus.STATUS_FIX):
    fix = NavSatFix(header=graph.header(0, frame_id), latitude=47.3977, longitude=8.5456)
    fix.status.status = status
    graph.origin.publish(fix)


def is_placed(answer):
    return np.isfinite(answer.crowds[0].latitude)


def test_the_details_and_the_grid_agree_on_the_peak(graph):
    grids = graph.listen("crowd_density", OccupancyGrid)
    answer = details(graph, lambda one: grids and one.crowds[0].level == CrowdDetails.DANGER)
    (crowd,) = answer.crowds
    assert crowd.peak_density == pytest.approx(6, rel=0.08)
    assert (crowd.peak_x, crowd.peak_y) == pytest.approx((20, 10), abs=1)
    details(graph, lambda _: max(grids[-1].data) == pytest.approx(60, rel=0.08))
    info = grids[-1].info
    cells = np.reshape(grids[-1].data, (info.height, info.width))

    def cell_at(x, y):
        corner = info.origin.position
        return cells[int((y - corner.y) / info.resolution), int((x - corner.x) / info.resolution)]

    assert cell_at(crowd.peak_x, crowd.peak_y) >= cells.max() - 3
    assert (cell_at(5, 40), cell_at(80, 50)) == (0, -1)


def test_people_who_are_left_out_are_counted_in_the_log_and_the_diagnostics(graph):
    details(graph, lambda answer: round(answer.people_left_out) == len(FEW))
    status = graph.status("tracker", lambda one: details(graph) and "left out" in one["message"])
    assert (status["level"], status["people left out"]) == (WARN, str(len(FEW)))
    assert "people are left out, as there are more crowds than max_crowds (1)" in graph.tracker.log


def test_an_origin_puts_its_own_frame_on_the_map_until_it_is_taken_back(graph):
    pytest.importorskip("pymap3d")
    maps = graph.listen("crowd_geojson", pytest.importorskip("foxglove_msgs.msg").GeoJSON)
    for undo in ({"frame_id": "elsewhere"}, {"status": NavSatStatus.STATUS_NO_FIX}):
        place(graph)
        (crowd,) = details(graph, lambda answer: maps and is_placed(answer)).crowds
        place(graph, **undo)
        details(graph, lambda answer: not is_placed(answer))
    expected = 47.3977 + 10 / 111_179, 8.5456 + 20 / 75_489
    assert (crowd.latitude, crowd.longitude) == pytest.approx(expected, abs=5e-6)
    _, peak = json.loads(maps[-1].geojson)["features"]
    assert peak["geometry"]["coordinates"][::-1] == pytest.approx(expected, abs=2e-5)


def test_a_reset_of_the_estimator_starts_afresh(graph):
    before = details(graph).crowds[0].id
    assert details(graph, sensor_id="camera#1").crowds[0].id > before


def test_a_missing_foxglove_msgs_is_named_once_and_costs_only_its_topic(
    new_graph, tmp_path, monkeypatch
):
    pytest.importorskip("pymap3d")
    (tmp_path / "foxglove_msgs.py").write_text("raise ModuleNotFoundError(name=__name__)")
    monkeypatch.setenv("PYTHONPATH", str(tmp_path), prepend=os.pathsep)
    graph = start(new_graph())
    assert "foxglove" not in graph.tracker.log
    place(graph)
    for _ in range(12):
        details(graph, is_placed)
    assert graph.tracker.log.count("apt install ros-$ROS_DISTRO-foxglove-msgs") == 1
