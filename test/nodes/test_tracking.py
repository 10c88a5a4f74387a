"""The tracker node on a site: lost links, alerts, its journal, and its two kinds of input."""

import json
import signal
import time

import numpy as np
import pytest

pytest.importorskip("rclpy", reason="ROS 2 is not set up; run scripts/test")
pytest.importorskip("crowd_tracker.msg", reason="the messages are not built; run scripts/test")
pytest.importorskip("shapely")

from crowd_tracker.msg import (
    Alert,
    AlertArray,
    CrowdStateArray,
    CrowdStatusArray,
    DetailedMeasurements,
    Measurements,
    SiteStatus,
    Trust,
    ZoneStatus,
)
from crowd_tracker.srv import AcknowledgeAlert
from rclpy.qos import DurabilityPolicy, QoSProfile
from rosgraph_msgs.msg import Clock

from crowd_tracker.resources import shipped

KNOT = (np.mgrid[:10, :10].reshape(2, -1).T - 4.5) / 6**0.5 + (20, 10)
LATCHED = QoSProfile(depth=1, durability=DurabilityPolicy.TRANSIENT_LOCAL)
SHAPES = {
    "stage": {"type": "Polygon", "coordinates": [[[15, 5], [25, 5], [25, 15], [15, 15], [15, 5]]]},
    "lawn": {"type": "Polygon", "coordinates": [[[5, 20], [15, 20], [15, 28], [5, 20]]]},
    "gate": {"type": "LineString", "coordinates": [[45, 2], [45, 18]]},
}


@pytest.fixture
def plan(tmp_path):
    features = [
        {"type": "Feature", "geometry": shape, "properties": {"name": name}}
        for name, shape in SHAPES.items()
    ]
    path = tmp_path / "plan.geojson"
    path.write_text(json.dumps({"type": "FeatureCollection", "features": features}))
    return path


def frame(graph, walkers_x=42.0, kind=Measurements, header=None, **others):
    """The knot, and five people abreast."""
    x, y = np.array([*KNOT, *((walkers_x, 4 + 3 * row) for row in range(5))]).T.tolist()
    halves = {"half_width_x": [0.1] * len(x), "half_width_y": [0.1] * len(x)}
    view = {"footprint_x": [0.0, 60.0, 60.0, 0.0], "footprint_y": [0.0, 0.0, 30.0, 30.0]}
    return kind(header=header or graph.header(), x=x, y=y, **halves, **view, **others)


def latched_alerts(graph):
    """Return the alerts as a subscriber who comes now gets them."""
    heard = graph.listen("alerts", AlertArray, LATCHED)
    graph.until(lambda: heard and heard[-1].alerts, "the alerts")
    return heard[-1].alerts


def test_a_killed_node_loses_and_doubles_no_alert_and_no_total(new_graph, plan, tmp_path):
    graph = new_graph()
    frames = graph.publisher("measurements", Measurements)
    answers, sites = (
        graph.listen("crowds", CrowdStateArray),
        graph.listen("site_status", SiteStatus),
    )

    def start():
        # A frame that waits for a slow machine is not skipped, and no pause is a lost link.
        parameters = {"site": plan, "journal": tmp_path / "journal", "max_delay": 60.0}
        return graph.start("tracker", alerts__clear_time=0.0, **parameters)

    def walk(places):
        graph.connect(frames, lambda: frame(graph, places[0]), answers)
        sites.clear()
        for x in [*places, *[places[-1]] * 16]:
            graph.ask(frames, frame(graph, float(x)), answers)
        graph.until(lambda: graph.ask(frames, frame(graph, places[-1]), answers) and len(sites) > 7)
        (gate,) = sites[-1].lines
        return gate.to_left, gate.to_right

    def dangers():
        return [
            (one.id, one.name, one.start, one.acknowledged, np.isnan(one.end))
            for one in latched_alerts(graph)
            if one.kind == Alert.DANGER
        ]

    first = start()
    assert walk(np.linspace(42, 48, 48)) == (0, 5)
    ((number, name, began, acknowledged, lasts),) = dangers()
    assert (name, acknowledged, lasts) == ("stage", False, True)
    assert graph.call("acknowledge_alert", AcknowledgeAlert, id=number).success
    assert "no alert" in graph.call("acknowledge_alert", AcknowledgeAlert, id=99).message
    first.send_signal(signal.SIGKILL)
    first.wait()
    second = start()
    assert dangers() == [(number, "stage", began, True, True)]
    assert walk(np.linspace(48, 42, 48)) == (5, 5)
    assert dangers() == [(number, "stage", began, True, True)]
    news = [line for line in (first.log + second.log).splitlines() if "stage: danger" in line]
    assert [line[:6] for line in news] == ["[WARN]", "[INFO]"]


def test_without_frames_the_answer_ages_by_the_nodes_clock(new_graph, plan):
    graph = new_graph()
    tracker = graph.start("tracker", "-r", "/clock:=clock", site=plan, use_sim_time=True)
    frames, clock = graph.publisher("measurements", Measurements), graph.publisher("clock", Clock)
    answers, sites = (
        graph.listen("crowds", CrowdStateArray),
        graph.listen("site_status", SiteStatus),
    )
    statuses, seconds = graph.listen("crowd_status", CrowdStatusArray), iter(range(5, 10_000))

    def run_the_clock_until(condition):
        def tick():
            clock.publish(Clock(clock=graph.header(next(seconds) * 10**9).stamp))
            time.sleep(0.03)
            return condition()

        graph.until(tick)

    def levels():
        return [zone.level for zone in sites[-1].zones]

    run_the_clock_until(lambda: sites and statuses)
    assert (levels(), statuses[-1].age) == ([ZoneStatus.UNKNOWN] * 2, np.inf)
    # The stamps count from 1970, and the clock from 0.
    graph.connect(frames, lambda: frame(graph), answers)
    for _ in range(32):
        last = graph.ask(frames, frame(graph), answers)
    graph.until(lambda: levels() == [ZoneStatus.DANGER, ZoneStatus.NORMAL])
    sites.clear()
    run_the_clock_until(lambda: statuses[-1].held)
    held = next(one for one in statuses if one.held and one.dense_spots)
    assert (held.trust.state, held.dense_spots[0].age) == (Trust.STALE, pytest.approx(held.age))
    assert held.header.stamp.sec - last.header.stamp.sec == pytest.approx(held.age, abs=1)
    run_the_clock_until(lambda: sites and levels()[1] == ZoneStatus.UNKNOWN)
    assert ZoneStatus.NORMAL not in [site.zones[0].level for site in sites]
    assert answers[-1] is last
    heard = graph.listen("alerts", AlertArray, LATCHED)
    run_the_clock_until(lambda: heard and Alert.SENSOR in [one.kind for one in heard[-1].alerts])
    danger = heard[-1].alerts[0]
    assert (danger.kind, np.isnan(danger.end)) == (Alert.DANGER, True)
    assert graph.status("tracker")["trust"] == "stale"
    graph.probe.destroy_publisher(clock)
    age = statuses[-1].age
    graph.until(lambda: statuses[-1].age > age + 1, "the answer to age without a clock")
    assert any("[WARN]" in line and "no frames" in line for line in tracker.log.splitlines())


def test_a_plan_in_degrees_is_named_only_when_frames_come_and_no_origin_follows(new_graph):
    graph = new_graph()
    tracker = graph.start("tracker", site=shipped("config/festival.geojson"))
    frames = graph.publisher("measurements", Measurements)
    answers, began = graph.listen("crowds", CrowdStateArray), []

    def is_named():
        graph.connect(frames, lambda: began.append(time.monotonic()) or frame(graph), answers)
        return "place on Earth is not known" in tracker.log

    graph.until(frames.get_subscription_count)
    graph.until(is_named)
    assert time.monotonic() - began[0] >= 3
    assert "place on Earth" in graph.status("tracker", lambda _: is_named())["message"]


def test_detailed_frames_are_preferred_others_are_still_read_and_none_is_tracked_twice(new_graph):
    graph = new_graph()
    tracker = graph.start("tracker", "-r", "measurements:=boxes")
    plain = graph.publisher("boxes", Measurements)
    detailed = graph.publisher("boxes_detailed", DetailedMeasurements)
    answers = graph.listen("crowd_status", CrowdStatusArray)
    doubt = Trust(state=Trust.DOUBTFUL, reason="it is dusk", cure="land")
    graph.until(lambda: plain.get_subscription_count() and detailed.get_subscription_count())

    def both():
        header = graph.header()
        plain.publish(frame(graph, header=header))
        detailed.publish(frame(graph, kind=DetailedMeasurements, header=header, trust=doubt))
        time.sleep(0.02)
        return not plain.get_subscription_count() and answers[-1].trust == doubt

    graph.connect(plain, lambda: frame(graph), answers)
    graph.until(both, "the detailed frames to take over")
    graph.connect(graph.publisher("boxes", Measurements), lambda: frame(graph), answers)
    stamps = [(one.header.stamp.sec, one.header.stamp.nanosec) for one in answers if not one.held]
    assert stamps == sorted(set(stamps))
    assert "stale_stamp" not in tracker.log
