"""A camera whose attitude is off moves everybody alike."""

import math

import numpy as np
import pytest

from crowd_tracker import Frame, Tracker
from crowd_tracker.simulation.knots import spaced

SHARED_STD = 0.4  # m


def flow_errors(error_at):
    random, tracker, errors = np.random.default_rng(0), Tracker(), []
    people = spaced(20, 12, 0.3, random)
    for t in np.arange(0, 8, 0.1):
        points = people + (t, 0) + error_at(t, random) + random.normal(0, 0.05, people.shape)
        total = 3 * math.hypot(0.1, SHARED_STD)
        (crowd,) = tracker.step(Frame(t, points, total, shared_half_widths=3 * SHARED_STD)).crowds
        errors.append(math.hypot(crowd.flow_x - 1, crowd.flow_y))
    return np.array(errors[30:]), crowd


def test_a_stated_error_that_is_not_there_costs_no_flow_and_stays_in_the_bounds():
    errors, crowd = flow_errors(lambda t, random: 0)
    assert errors.max() < 0.05
    assert crowd.upper[0] - crowd.x > 1.9 * SHARED_STD


@pytest.mark.parametrize(
    "error_at",
    [lambda t, random: random.normal(0, 0.25, 2), lambda t, random: (0, 0.4 * math.sin(3 * t))],
    ids=["jitter", "sway of 1.2 m/s"],
)
def test_a_shaking_camera_hardly_shows_in_the_flow(error_at):
    assert flow_errors(error_at)[0].mean() < 0.15
