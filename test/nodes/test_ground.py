"""The ground node as a real process, fed as the aircraft's measurement nodes would feed it."""

import os
import time
from unittest import mock

import numpy as np
import pytest

from crowd_tracker.sensing.earth import Origin
from crowd_tracker.simulation.walkers import scatter

PEOPLE = scatter(240, 40, 6, np.random.default_rng(0))
HOME = Origin(47.4, 8.5)
AWAY = Origin(*HOME.to_geodetic((120, 50))[0])
# The people that each sees in its own frame, its origin, and the seconds that its clock is ahead.
UAVS = {
    "slow": (PEOPLE, HOME, -600),
    "west": (PEOPLE[PEOPLE[:, 0] < 6], HOME, 0),
    "east": (PEOPLE[PEOPLE[:, 0] > -6] - (120, 50) + (2, -1), AWAY, 0),
}


def test_uavs_give_one_crowd_on_the_map_and_a_wrong_clock_is_named(new_graph):
    from crowd_tracker.msg import CrowdStateArray, Measurements
    from rclpy.qos import DurabilityPolicy, QoSProfile
    from sensor_msgs.msg import NavSatFix

    graph, noise = new_graph(), np.random.default_rng(0)
    names = {name: f"{graph.namespace[1:]}/{name}" for name in UAVS}
    ground = graph.start("ground", uavs=",".join(names.values()))
    latched = QoSProfile(depth=1, durability=DurabilityPolicy.TRANSIENT_LOCAL)
    answers = graph.listen("crowds", CrowdStateArray)
    origins = graph.listen("origin", NavSatFix, latched)
    outputs = {name: graph.publisher(f"{name}/measurements", Measurements) for name in UAVS}
    for name, (_, origin, _) in UAVS.items():
        fix = NavSatFix(header=graph.header(), latitude=origin[0], longitude=origin[1])
        fix.status.status = 0
        graph.publisher(f"{name}/origin", NavSatFix, latched).publish(fix)
    graph.until(lambda: all(one.get_subscription_count() for one in outputs.values()))

    def send():
        for name, (people, _, ahead) in UAVS.items():
            x, y = noise.normal(people[noise.random(len(people)) < 0.9], 0.1).T.tolist()
            header, widths = graph.header(time.time_ns() + ahead * 10**9), [0.3] * len(x)
            frame = Measurements(header=header, x=x, y=y, half_width_x=widths, half_width_y=widths)
            outputs[name].publish(frame)
        time.sleep(0.1)
        return len(answers) >= 25

    graph.until(send, "answers")
    (crowd,) = answers[-1].crowds
    assert crowd.count == pytest.approx(len(PEOPLE), rel=0.06)
    assert (origins[-1].latitude, origins[-1].longitude) == HOME[:2]
    status = graph.status("ground", lambda status: "left out" in status["message"])
    west, east = (status[f"{names[name]}: offset (m)"].split(",") for name in ("west", "east"))
    assert np.subtract(np.double(west), np.double(east)) == pytest.approx((2, -1), abs=0.15)
    assert float(status[f"{names['slow']}: delay (ms)"]) == pytest.approx(6e5, rel=0.01)
    assert f"{names['slow']} is left out: its clock is" in status["message"]
    assert ground.log.count("slow is left out") == 1


def test_a_lost_uav_is_warned_of_and_its_return_is_logged_as_a_success(new_graph):
    from crowd_tracker.msg import Alert, AlertArray, DetailedMeasurements

    graph = new_graph()
    names = {name: f"{graph.namespace[1:]}/{name}" for name in ("west", "east")}
    delays = {"alerts__alert_delay": 0.0, "alerts__clear_time": 0.0}
    ground = graph.start("ground", uavs=",".join(names.values()), **delays)
    alerts = graph.listen("alerts", AlertArray)
    outputs = {
        name: graph.publisher(f"{name}/measurements_detailed", DetailedMeasurements)
        for name in names
    }
    graph.until(lambda: all(one.get_subscription_count() for one in outputs.values()))

    def is_east_lost(*heard):
        for name in heard:
            x, y = (PEOPLE[:20] + (100 * (name == "east"), 0)).T.tolist()
            widths = {"half_width_x": [0.3] * len(x), "half_width_y": [0.3] * len(x)}
            header = graph.header(time.time_ns())
            outputs[name].publish(DetailedMeasurements(header=header, x=x, y=y, **widths))
        time.sleep(0.2)
        lasting = [one for one in (alerts[-1].alerts if alerts else ()) if np.isnan(one.end)]
        return [(one.kind, one.name) for one in lasting] == [(Alert.SENSOR, names["east"])]

    def logged(level, words):
        return any(level in line and words in line for line in ground.log.splitlines())

    graph.until(lambda: is_east_lost("west"), "the UAV that was never heard to be missed")
    graph.until(lambda: not is_east_lost("west", "east") and logged("[INFO]", "east is good now"))
    graph.until(lambda: is_east_lost("west"), "the lost UAV to be missed")
    assert logged("[WARN]", "east is stale")
    assert "east is stale" in graph.status("ground", lambda _: is_east_lost("west"))["message"]


def test_the_fleet_benchmark_finds_each_frame_in_an_answer(ros_context):
    from crowd_tracker.nodes.benchmark import fleet

    with mock.patch.dict(os.environ):  # It moves to a domain of its own.
        figures = fleet.measure(1, seconds=0.5, warm_up=1.5)
    assert (figures["Frames"], figures["Frames lost"]) == (5, 0)
    assert figures["People counted"] == pytest.approx(figures["People there"], rel=0.06)
