"""The messages for a frame, encoded by us and decoded by rosbags."""

import math

import numpy as np
import pytest
import yaml

from crowd_tracker import Estimate, Frame, Result
from crowd_tracker.messages.crowds import estimate_from_message
from crowd_tracker.messages.density import with_density
from crowd_tracker.messages.details import origin_from_details, views_from_message, with_details
from crowd_tracker.messages.origin import origin_from_message, origin_message
from crowd_tracker.messages.outputs import TOPICS, Outputs
from crowd_tracker.messages.settings import MarkerSettings
from crowd_tracker.messages.shapes import MARKERS_TYPE
from crowd_tracker.resources import shipped
from crowd_tracker.result import SensorView
from crowd_tracker.sensing.earth import Origin
from crowd_tracker.sensing.pipeline import Observation
from crowd_tracker.tracking.results import DensityMap

pytest.importorskip("rosbags")
pytest.importorskip("pymap3d")

from crowd_tracker.recordings.bags.message_types import encode, jazzy, make

ZURICH = Origin(47.3977, 8.5456)
CROWD_TOPICS = [topic for topic in TOPICS if topic.startswith(("crowd", "detection"))]
SQUARE = np.array([(0.0, 0), (200, 0), (200, 200), (0, 200)])
MAP = DensityMap(90.0, 40.0, 0.5, np.array([[0.0, 0.04, 4.56], [math.nan, 9.0, 25.0]]))


def seen_at(time, origin=None):
    frame = Frame(time, [(100, 50), (101, 52)], 0.3, SQUARE)
    return Observation(frame, round(time * 1e9), "map", "camera", 2.0, origin)


def decoded(messages):
    return {
        topic: jazzy().deserialize_cdr(encode(TOPICS[topic], message), TOPICS[topic])
        for topic, message in messages
    }


def sent(*crowds, origin=None, views=None):
    estimate = Estimate(1.0, crowds, 0.0, 16.0, lambda: MAP)
    outputs = Outputs(make, MarkerSettings())
    views = views or [SensorView("camera", SQUARE)]
    return decoded(outputs.messages(Result(seen_at(1.0, origin), estimate, views=views)))


def test_details_complete_an_estimate(dense, crowd):
    messages = sent(dense(), crowd(id=9))
    details = messages["crowd_details"]
    assert [(one.id, one.level, one.flow_measured) for one in details.crowds] == [
        (3, details.crowds[0].DANGER, True),
        (9, details.crowds[0].NORMAL, False),
    ]
    estimate = with_details(estimate_from_message(messages["crowds"]), details)
    first, second = estimate.crowds
    assert (first.flow_x, first.flow_y, first.speed, first.level) == (0, -1, 1.2, "danger")
    assert (first.peak_density, first.peak_x, first.peak_y) == (4.6, 104, 52)
    assert first.outline.tolist() == dense().outline.tolist()
    assert (len(second.outline), math.isnan(second.speed)) == (4, True)
    assert estimate.people_left_out == 16


def test_without_an_origin_nothing_is_placed_on_earth(dense):
    messages = sent(dense())
    (one,) = messages["crowd_details"].crowds
    assert np.isnan([one.latitude, one.longitude, one.peak_latitude, one.peak_longitude]).all()
    assert origin_from_details(messages["crowd_details"]) is None
    assert set(messages) == set(CROWD_TOPICS) - {"crowd_geojson"}


def test_with_an_origin_the_centre_and_the_peak_have_degrees(dense, crowd):
    details = sent(dense(), crowd(id=9), origin=ZURICH)["crowd_details"]
    one, bare = details.crowds
    # There, a degree is 111,179 m northwards and 75,489 m eastwards.
    expected = np.add(ZURICH[:2], np.array([(50, 100), (52, 104)]) / (111_179, 75_489)).ravel()
    found = [one.latitude, one.longitude, one.peak_latitude, one.peak_longitude]
    assert found == pytest.approx(expected, abs=1e-7)
    assert (bare.latitude, math.isnan(bare.peak_latitude)) == (one.latitude, True)
    assert origin_from_details(details) == ZURICH


@pytest.mark.parametrize("origin", [Origin(-33.9, 151.2, 40.0), None])
def test_an_origin_survives_its_message(origin):
    assert origin_from_message(origin_message(make, origin, 0, "map")) == origin


def test_the_grid_counts_tenths_of_a_person_and_leaves_unseen_ground_unknown():
    grid = sent()["crowd_density"]
    corner = grid.info.origin.position
    assert (grid.info.width, grid.info.height, grid.info.resolution) == (3, 2, 0.5)
    assert (corner.x, corner.y, corner.z, grid.info.origin.orientation.w) == (90, 40, 2, 1)
    assert grid.data.tolist() == [0, 0, 46, -1, 90, 100]
    back = with_density(Estimate(0.0, (), 0.0), grid).density_map()
    assert back[:3] == MAP[:3]
    np.testing.assert_allclose(back.values, [[0, 0, 4.6], [math.nan, 9, 10]])


def test_each_sensors_view_is_listed_and_drawn():
    views = [
        SensorView("uav1", SQUARE),
        SensorView("uav2", SQUARE + 150, 0.25, (1.5, -2.0)),
        SensorView("uav3", None),
    ]
    messages = sent(views=views)
    np.testing.assert_equal(views_from_message(messages["crowd_details"]), views)
    drawn = {(one.ns, one.id): one for one in messages["detection_markers"].markers}

    def on_ground(marker):
        place = marker.pose.position
        return [[point.x + place.x, point.y + place.y] for point in marker.points]

    assert on_ground(drawn["detections", 0]) == [[100, 50], [101, 52]]
    assert on_ground(drawn["views", 1])[::2] == (SQUARE + 150).tolist()
    assert [one.text for one in drawn.values() if one.text] == ["uav1", "uav2"]
    assert [view.name for view in sent()["crowd_details"].views] == ["camera"]


def test_every_frame_is_answered_and_pictures_keep_to_their_rates(dense):
    outputs, topics = Outputs(make, MarkerSettings()), []
    for time in np.arange(60) / 30:
        messages = outputs.messages(Result(seen_at(time, ZURICH), Estimate(time, (dense(),), 0.0)))
        topics += [topic for topic, _ in messages]
    assert [topics.count(topic) for topic in CROWD_TOPICS] == [60, 60, 60, 20, 20, 4, 2, 4]


def test_nothing_is_worked_out_for_topics_that_nobody_wants(dense):
    estimate = Estimate(0.0, (dense(_trace_outline=pytest.fail),), 0.0, 0.0, pytest.fail)
    outputs = Outputs(make, MarkerSettings(), wanted=lambda topic: False)
    assert list(dict(outputs.messages(Result(seen_at(0.0, ZURICH), estimate)))) == ["crowds"]


def test_a_reset_wipes_the_pictures_and_the_next_frame_is_drawn_at_once(dense):
    outputs, estimate = Outputs(make, MarkerSettings()), Estimate(1.0, (dense(),), 0.0)
    assert outputs.reset() == []
    list(outputs.messages(Result(seen_at(1.0, ZURICH), estimate)))
    wipes = decoded(outputs.reset())
    for topic in ("crowd_markers", "detection_markers"):
        assert [one.action for one in wipes[topic].markers] == [wipes[topic].markers[0].DELETEALL]
    assert wipes["crowd_density"].data.tolist() == [-1]
    assert wipes["crowd_geojson"].geojson == '{"type":"FeatureCollection","features":[]}'
    assert set(dict(outputs.messages(Result(seen_at(1.01, ZURICH), estimate)))) == set(CROWD_TOPICS)


def test_rviz_shows_only_topics_of_ours_and_with_their_own_types():
    layout = yaml.safe_load(shipped("config/crowds.rviz").read_text())["Visualization Manager"]
    shown = {one["Topic"]["Value"]: one["Class"] for one in layout["Displays"] if "Topic" in one}
    classes = {MARKERS_TYPE: "MarkerArray", "nav_msgs/msg/OccupancyGrid": "Map"}
    assert shown == {
        topic: f"rviz_default_plugins/{classes[kind]}"
        for topic, kind in (TOPICS | {"truth_markers": MARKERS_TYPE}).items()
        if kind in classes
    }
