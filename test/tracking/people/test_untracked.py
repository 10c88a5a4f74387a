import numpy as np
import pytest

from crowd_tracker import Tracker
from crowd_tracker.simulation import knots
from crowd_tracker.simulation.walkers import scatter
from crowd_tracker.tracking.frame import Mosaic

PEOPLE = scatter(600, 60, 12, np.random.default_rng(0))


@pytest.mark.parametrize("since", [0.0, 1.1])
def test_people_who_cannot_be_tracked_are_in_the_crowd_and_leave_its_flow_to_the_rest(since):
    tracker, noise = Tracker(), np.random.default_rng(1)
    for time in np.arange(20) / 10:
        trackable = (PEOPLE[:, 0] < 10) | (time < since)
        points = noise.normal(PEOPLE + (time, 0), 0.05)
        mosaic = Mosaic(time, points, 0.3, 0.0, (), trackable, weights=1.0)
        crowds = tracker.step(mosaic).crowds
        if time > 0.7:
            assert sum(crowd.count for crowd in crowds) == pytest.approx(len(PEOPLE), rel=0.05)
    assert crowds[0].flow_x == pytest.approx(1.0, abs=0.1)


def test_a_knot_that_passes_to_a_slow_sensor_is_not_there_twice():
    tracker, noise = Tracker(), np.random.default_rng(1)
    people = knots.with_knots(PEOPLE, [(0, 0)], noise)
    for time in np.arange(40) / 10:
        trackable = (np.hypot(*people.T) > 3) | (time < 2.5)
        seen = (np.arange(len(people)) + int(time) * 3) % 10 > 0
        mosaic = Mosaic(time, noise.normal(people[seen], 0.03), 0.1, 0.0, (), trackable[seen])
        assert max(crowd.peak_density for crowd in tracker.step(mosaic).crowds) < 6.9


def test_a_slow_sensors_repeated_detections_are_not_taken_for_a_standing_crowd():
    tracker = Tracker()
    for time in np.arange(6) / 2:
        stamp = time // 2 * 2
        mosaic = Mosaic(time, PEOPLE + (stamp, 0), 0.3, time - stamp, (), trackable=False)
        (crowd,) = tracker.step(mosaic).crowds
        assert np.isnan(crowd.speed)
