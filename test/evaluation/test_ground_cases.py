"""The defaults on made-up crowds that are filmed, one seed each. The benchmark runs more."""

import pytest

from crowd_tracker import TrackerSettings
from crowd_tracker.evaluation import ground_cases as cases

DEFAULTS = TrackerSettings()


@pytest.mark.parametrize(
    ("side", "speed", "walking"),
    [(0, 1.0, False), (2, 10.0, False), (1, 1.0, True), (0, 1.3, True)],
)
def test_a_knot_that_leaves_the_view_stays_in_danger_with_its_age(side, speed, walking):
    result = cases.knot_leaves(DEFAULTS, side, speed, walking)
    assert result["danger"] == 1 and result["age_error"] < 2


@pytest.mark.parametrize("length", [10, 150])
def test_people_who_leave_the_view_are_not_multiplied(length):
    assert 0.9 < cases.streaming(DEFAULTS, 0, length)["over"] <= 1.2


@pytest.mark.parametrize(("size", "rate"), [(2000, 1), (2000, 10), (21_000, 1)])
def test_a_vast_crowd_has_its_count_its_flow_and_its_knots(size, rate):
    result = cases.knots_in_crowd(DEFAULTS, 0, size, rate)
    assert result["count"] <= 0.05 and result["flow"] <= 0.1 and result["listed"] == 1


def test_noise_does_not_make_a_far_crowd_dangerous():
    assert 3 < cases.far_and_even(DEFAULTS, 0)["most"] <= 3.7
