import math

import numpy as np
import pytest

from crowd_tracker import Estimate
from crowd_tracker.messages.markers import MOST_IN_FULL, CrowdMarkers
from crowd_tracker.messages.settings import MarkerSettings
from crowd_tracker.messages.shapes import AMBER, GREEN, RED

DELETE_ALL = 3


@pytest.fixture
def markers(make):
    return CrowdMarkers(make, MarkerSettings(trail_time=10))


def draw(markers, *crowds, time=0.0):
    array = markers.draw(Estimate(time, crowds, 0.0), round(time * 1e9), "odom", 2.0)
    assert array.markers[0].action == DELETE_ALL
    return {marker.ns: marker for marker in array.markers[1:]}


def points(marker):
    return np.array([(point.x, point.y) for point in marker.points])


def test_the_rectangle_lies_between_its_bounds_and_turns_with_the_crowd(markers, crowd):
    drawn = draw(markers, crowd(yaw=math.pi / 2))
    margin = 1.96 * math.hypot(0.3, 0.8 / 2)
    for name, extra in (("rectangle", 0), ("inner_bound", -margin), ("outer_bound", margin)):
        assert points(drawn[name]).max(axis=0) == pytest.approx((5 + extra, 10 + extra))
        assert vars(drawn[name].pose.position) == pytest.approx(
            {"x": 100, "y": 50, "z": 2}, abs=0.2
        )
    assert points(drawn["velocity"])[:2].tolist() == [[0, 0], [3, 0]]
    assert "120 people" in drawn["label"].text


def test_what_has_no_size_is_not_drawn(markers, crowd):
    drawn = draw(markers, crowd(vx=0.0, b=1.0))
    assert set(drawn) == {"rectangle", "outline", "outer_bound", "label"}


@pytest.mark.parametrize(
    ("level", "colour"), [("normal", GREEN), ("warning", AMBER), ("danger", RED)]
)
def test_the_colour_follows_the_level(markers, crowd, level, colour):
    assert tuple(vars(draw(markers, crowd(level=level))["rectangle"].color).values()) == colour


@pytest.mark.parametrize(
    ("side", "axis", "place"), [(0, 0, 10), (1, 1, 5), (2, 0, -10), (3, 1, -5)]
)
def test_an_unseen_side_is_dashed(markers, crowd, side, axis, place):
    drawn = draw(markers, crowd(sides_in_view=tuple(index != side for index in range(4))))
    assert len(drawn["rectangle"].points) == 6
    assert len(drawn["unseen_sides"].points) > 6
    assert points(drawn["unseen_sides"])[:, axis] == pytest.approx(place)


def test_a_box_particle_is_drawn_by_its_middle(markers, crowd):
    box = np.array([[[101, 50, 0, 0, 18, 8], [103, 50, 0, 0, 22, 8]]], float)
    outline = points(draw(markers, crowd(boxes=box, weights=np.ones(1)))["box_particles"])
    assert [*outline.min(axis=0), *outline.max(axis=0)] == [-8, -4, 12, 4]


def test_the_trail_is_bounded_and_starts_again_with_the_clock(markers, crowd):
    for time in np.arange(0, 30, 0.1):
        drawn = draw(markers, crowd(x=time), time=time)
    trail = points(drawn["trail"])
    assert len(trail) <= 2 * 41
    assert trail[[0, -1], 0] == pytest.approx((-10, 0), abs=0.4)
    assert "trail" not in draw(markers, crowd(), time=0.0)


def test_a_lost_crowd_is_removed_and_then_nothing_is_sent(markers, crowd):
    draw(markers, crowd())
    assert draw(markers, time=1.0) == {}
    assert markers.draw(Estimate(2.0, (), 0.0), 2, "odom", 0.0).markers == []


def on_ground(marker):
    return points(marker) + (marker.pose.position.x, marker.pose.position.y)


def test_the_arrow_follows_the_flow_and_the_ring_marks_the_peak(markers, dense):
    drawn = draw(markers, dense())
    assert on_ground(drawn["velocity"])[:2] == pytest.approx(np.array([[100, 50], [100, 47]]))
    barbs = on_ground(drawn["velocity"])[2::2]
    assert (barbs[:, 1] > 47).all()
    assert barbs[:, 0].mean() == pytest.approx(100)
    assert on_ground(drawn["peak"]).mean(axis=0) == pytest.approx((104, 52))
    assert on_ground(drawn["outline"])[::2].tolist() == dense().outline.tolist()
    assert drawn["label"].text == "#3: 120 people\npeak 4.6/m2, 1.2 m/s"


def test_a_label_says_what_is_simulated_or_not_measured(markers, dense):
    estimate = Estimate(0.0, (dense(flow_x=math.nan, flow_y=math.nan, speed=math.nan),), 0.0)
    label = markers.draw(estimate, 0, "odom", 0.0, simulated=True).markers[-1]
    assert label.text == "#3: 120 simulated people\npeak 4.6/m2, flow unknown"


def test_a_crowd_with_no_outline_is_drawn_without_one(markers, dense):
    assert "outline" not in draw(markers, dense(_trace_outline=lambda: np.empty((0, 2))))


def test_many_crowds_share_a_few_markers_and_the_dangerous_one_has_a_label(markers, dense):
    levels = ["warning", *["normal"] * 298, "danger"]
    crowds = [
        dense(id=id, x=5e5 + 30.0 * id, peak_x=5e5 + 30.0 * id, count=400.0 - id, level=level)
        for id, level in enumerate(levels)
    ]
    drawn = markers.draw(Estimate(0.0, tuple(crowds), 0.0), 0, "utm", 0.0).markers[1:]
    assert len({(marker.ns, marker.id) for marker in drawn}) == len(drawn) < MOST_IN_FULL + 25
    labelled = [marker.id for marker in drawn if marker.ns == "label"]
    assert labelled == [299, *range(MOST_IN_FULL - 1)]
    rectangles = {tuple(vars(one.color).values()): one for one in drawn if one.ns == "rectangle"}
    assert [len(rectangles[colour].points) // 8 for colour in (GREEN, AMBER, RED)] == [298, 1, 1]
    assert on_ground(rectangles[RED]).mean(axis=0) == pytest.approx((5e5 + 30 * 299, 50))
    assert np.abs(points(rectangles[GREEN])).max() < 1e4
