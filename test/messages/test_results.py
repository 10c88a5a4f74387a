"""Trust, dense spots and the site in messages, markers and GeoJSON."""

import dataclasses
import json
import math

import numpy as np
import pytest

from crowd_tracker import Estimate, Frame, InputError, Result
from crowd_tracker.messages.measurements import (
    DETAILED_TYPE,
    detailed_message,
    frame_messages,
    observation_from_message,
)
from crowd_tracker.messages.outputs import TOPICS, Outputs
from crowd_tracker.messages.settings import MarkerSettings
from crowd_tracker.messages.shapes import COLOURS
from crowd_tracker.messages.snapshot import VIEWER_TOPICS, ResultReader
from crowd_tracker.sensing.earth import Origin
from crowd_tracker.sensing.pipeline import Observation
from crowd_tracker.site.plan import Line, Plan, Zone
from crowd_tracker.site.results import Alert, Forecast, LineState, SiteState, ZoneState
from crowd_tracker.tracking.frame import Coverage
from crowd_tracker.tracking.geometry import signed_area
from crowd_tracker.tracking.ground.raster import DensityMap
from crowd_tracker.tracking.results import DenseSpot
from crowd_tracker.tracking.trust import NO_FRAMES, Trust

pytest.importorskip("rosbags")
pytest.importorskip("pymap3d")

from crowd_tracker.recordings.bags.message_types import encode, jazzy, make

DUSK = Trust("doubtful", "people flicker", "calibrate the detector")
RING = np.array([(0.0, 0), (0, 20), (20, 20), (20, 0), (0, 0)])
PLAN = Plan(
    (Zone("stage", ((RING, RING / 4 + 5), (RING + 30,)), 500.0, 2.0, 5.0, True),),
    (Line("gate", (RING[:2] + 60, RING[:3] + 70)),),
)
SITE = SiteState(
    8.0,
    PLAN,
    (ZoneState("stage", "unknown", *np.arange(11.0), DUSK, 12.0, Forecast(40.0, math.nan)),),
    (LineState("gate", 3, 4, 5.0, 6.0, 7.0, False),),
    (
        Alert(2, "danger", "stage", 1.0, 2.0, 3.0, None, 5.5, "stage: danger", True),
        Alert(1, "sensor", "uav2", math.nan, math.nan, 1.0, 6.0, 5.0, "uav2: lost"),
    ),
)
SPOTS = (
    DenseSpot(1, 104.2, 52.0, 4.6, "danger", 3.0, 0.0, DUSK, 3),
    DenseSpot(2, 95.0, 47.0, 4.2, "danger", 2.0, 0.0, DUSK, 3),
    DenseSpot(5, 10.0, 10.0, 2.5, "warning", 9.0, 12.0, NO_FRAMES),
)
SENSORS = (Coverage("uav1", RING[:4], 8.0, DUSK), Coverage("uav2", None, -math.inf, NO_FRAMES))


def result_of(*crowds, spots=SPOTS, **others):
    density = DensityMap(90.0, 40.0, 0.5, np.array([[0.0, 4.5, 12.0], [math.nan, 1.0, 2.0]]))
    estimate = Estimate(8.0, crowds, 0.0, 0.0, lambda: density, DUSK, spots)
    seen = Observation(Frame(8.0, ()), 8 * 10**9, "map", "camera", 0.0, Origin(47.4, 8.5))
    fields = {"site": SITE, "site_is_new": True, "sensors": SENSORS, "coverage": SENSORS[:1]}
    return Result(seen, estimate, **fields | others)


def sent(result, outputs=None):
    return {
        topic: jazzy().deserialize_cdr(encode(TOPICS[topic], message), TOPICS[topic])
        for topic, message in (outputs or Outputs(make, MarkerSettings())).messages(result)
    }


def drawn(message, namespace):
    return [marker for marker in message.markers if marker.ns == namespace]


def test_all_of_a_frame_survives_the_detailed_message():
    details = {"shared_half_widths": [(1, 2), (3, 4)], "weights": [0.5, 7], "distinct": False}
    details |= {"detection_area": RING[:3], "trust": DUSK, "blind": True, "sensor": "left#1"}
    frame = Frame(0.0, [(1, 2), (3, 4)], [(5, 6), (7, 8)], RING[:4], **details)
    for given in (frame, Frame(0.0, (), sensor="left#1")):
        message = detailed_message(make, Observation(given, 0, "map", "left#1", 3.0, resets=2))
        message = jazzy().deserialize_cdr(encode(DETAILED_TYPE, message), DETAILED_TYPE)
        back = observation_from_message(message)
        assert (back.sensor_id, back.resets, back.ground_z) == ("left#1", 2, 3)
        for name in Frame.__slots__:
            np.testing.assert_equal(getattr(back.frame, name), getattr(given, name))
    with pytest.raises(InputError, match="weight must be empty or as long as x"):
        observation_from_message(dataclasses.replace(message, weight=np.ones(1)))


def test_a_blind_frame_is_not_sent_as_empty_measurements():
    seen = Observation(Frame(0.0, (), footprint=RING[:4], blind=True), 0, "map", "camera", 0.0)
    assert list(dict(frame_messages(make, seen))) == [DETAILED_TYPE]


def test_plain_measurements_of_a_density_map_have_a_box_for_each_person():
    frame = Frame(0.0, [(x, 0) for x in range(6)], weights=[0.25] * 4 + [3, 0], distinct=False)
    *_, (_, plain) = frame_messages(make, Observation(frame, 0, "map", "camera", 0.0))
    assert plain.x.tolist() == [2, 4, 4, 4]


def test_a_viewer_reads_the_whole_result_back(dense):
    result, reader = result_of(dense(age=2.0, trust=DUSK), held=True, age=2.0), ResultReader()
    messages = sent(result)
    assert not {"crowds", "crowd_details"} & set(messages)
    *_, back = (reader.add(topic, messages[topic]) for topic in VIEWER_TOPICS)
    assert (back.held, back.age, back.seen.origin) == (True, 2, result.seen.origin)
    assert (back.estimate.trust, back.estimate.dense_spots) == (DUSK, SPOTS)
    (crowd,) = back.estimate.crowds
    assert (crowd.age, crowd.trust, crowd.level, crowd.count) == (2, DUSK, "danger", 120.4)
    for name in ("site", "sensors", "coverage"):
        np.testing.assert_equal(getattr(back, name), getattr(result, name))
    np.testing.assert_equal(back.estimate.density_map(), result.estimate.density_map())


def test_the_plan_and_the_alerts_are_sent_when_they_change():
    outputs, latched = Outputs(make, MarkerSettings()), {"site_plan", "alerts"}
    sites = [SITE, SITE, SITE._replace(alerts=()), SiteState(9.0)]
    topics = [latched & set(sent(result_of(site=site), outputs)) for site in sites]
    assert topics == [latched, set(), {"alerts"}, {"site_plan"}]
    # After a restart, the journal's alerts are known before their place on Earth is.
    list(outputs.latched(SITE, Observation(Frame(0.0, ()), 0, "", "", 0.0)))
    assert sent(result_of(), outputs)["alerts"].alerts[0].latitude == pytest.approx(47.4, abs=1e-4)


def test_markers_show_every_spot_and_doubt_with_no_crowd_and_nothing_doubted_in_green(crowd):
    messages = sent(result_of())
    labels = [one.text for one in drawn(messages["crowd_markers"], "dense_spot_labels")]
    assert labels == ["4.6/m2, doubtful", "4.2/m2, doubtful", "2.5/m2, seen 12 s ago"]
    assert "people flicker" in drawn(messages["detection_markers"], "trust")[0].text
    crowds = sent(result_of(crowd(trust=DUSK), spots=()))["crowd_markers"]
    site = messages["site_markers"]
    for (marker,) in (drawn(crowds, "rectangle"), drawn(site, "zones")):
        assert (marker.color.r, marker.color.g) == pytest.approx(COLOURS["unknown"][:2])
    assert len(drawn(site, "zones")[0].points) == 3 * 4 * 2
    texts = [marker.text for marker in site.markers if marker.text]
    assert texts == [
        "stage: unknown, 0 people, danger in 40 s, people flicker",
        "gate: 3 to the left, 4 to the right, not in view",
        "stage: danger",
    ]


def test_the_map_has_each_dense_spot_once_and_the_doubt_and_the_site(dense):
    messages = sent(result_of(dense(trust=DUSK)))
    crowds, site = (
        json.loads(messages[topic].geojson, parse_constant=pytest.fail)["features"]
        for topic in ("crowd_geojson", "site_geojson")
    )
    names = ("kind", "crowd_id", "spot_id", "trust")
    assert [tuple(map(one["properties"].get, names)) for one in crowds] == [
        ("crowd", 3, None, "doubtful"),
        ("peak", 3, 1, "doubtful"),
        ("peak", 3, 2, "doubtful"),
        ("peak", None, 5, "stale"),
        ("sensor", None, None, "doubtful"),
        ("sensor", None, None, "stale"),
    ]
    zone, line, danger, lost = site
    (outer, hole), _ = zone["geometry"]["coordinates"]
    assert signed_area(np.array(outer)) > 0 > signed_area(np.array(hole))
    assert (zone["properties"]["level"], line["properties"]["to_right"]) == ("unknown", 4)
    assert (danger["properties"]["end"], lost["properties"]["end"]) == (None, 6)
