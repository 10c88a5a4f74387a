import math

import numpy as np
import pytest

from crowd_tracker import Estimate
from crowd_tracker.messages.markers import AMBER, GREEN, RED, CrowdMarkers
from crowd_tracker.messages.settings import MarkerSettings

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
    assert points(drawn["velocity"]).tolist() == [[0, 0], [3, 0]]
    assert "120 people" in drawn["label"].text


def test_what_has_no_size_is_not_drawn(markers, crowd):
    drawn = draw(markers, crowd(vx=0.0, b=1.0))
    assert set(drawn) == {"rectangle", "outer_bound", "label"}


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
    assert len(trail) <= 42
    assert trail[[0, -1], 0] == pytest.approx((-10, 0), abs=0.4)
    assert "trail" not in draw(markers, crowd(), time=0.0)


def test_a_lost_crowd_is_removed_and_then_nothing_is_sent(markers, crowd):
    draw(markers, crowd())
    assert draw(markers, time=1.0) == {}
    assert markers.draw(Estimate(2.0, (), 0.0), 2, "odom", 0.0).markers == []
