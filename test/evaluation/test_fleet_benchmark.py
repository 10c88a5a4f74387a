import dataclasses

import numpy as np
import pytest

from crowd_tracker import Tracker
from crowd_tracker.evaluation import fleet_cases
from crowd_tracker.evaluation.benchmarks import fleet
from crowd_tracker.simulation.fleet import Fleet, deliveries


@pytest.fixture(scope="module")
def march():
    return fleet.march(0, seconds=14.0)


def test_a_march_under_three_uavs_is_one_crowd_through_a_lost_link(march):
    uavs = fleet.faulty(Fleet.uavs, 0)
    uavs[2] = dataclasses.replace(uavs[2], outage=(3.5, 5.5))
    estimates = fleet.follow(Tracker(), march, uavs, 0)
    scores = fleet.score_march(march, estimates)
    assert scores["one"] >= 0.95
    assert scores["count"] <= 0.05
    assert scores["peak"] <= 0.1
    assert min(crowd.fraction_in_view for one in estimates[30:] for crowd in one.crowds) < 0.9


def test_one_uav_gives_the_plain_trackers_estimates(march):
    uavs, plain = [dataclasses.replace(Fleet.uavs[1], rate=2.0)], Tracker()
    alone = [plain.step(delivery.frame) for delivery in deliveries(march, uavs, 0)]
    assert alone[-1].crowds
    assert repr(fleet.follow(Tracker(), march, uavs, 0)) == repr(alone)


def test_the_cameras_over_a_clip_cover_it_and_their_errors_are_as_said(march):
    uavs = fleet.faulty(fleet.cameras(march, 3, 1), 0)
    first = {name: frame for _, name, frame in reversed(list(deliveries(march, uavs, 0)))}
    assert all(0 < len(frame.points) < 400 for frame in first.values())
    assert sum(len(frame.points) for frame in first.values()) > 600
    assert 0 < max(np.hypot(*uav.error) for uav in uavs) <= 2 * fleet.LARGEST_ERROR
    assert max(uav.delay for uav in uavs) == fleet.LONGEST_DELAY


@pytest.mark.parametrize(
    ("case", "seed"),
    [
        (fleet_cases.Case((0.5, 10.0), None), 1),
        (fleet_cases.Case((0.5, 10.0), 0.0, speed=1.0), 0),
        (fleet_cases.Case(found=0.5), 1),
        (fleet_cases.Case(found=0.0, around=0.0), 1),
    ],
)
def test_a_filmed_knot_that_one_uav_sees_is_in_danger_and_counted_once(case, seed):
    scores = fleet_cases.score(Tracker(), case, seed, seconds=4.5)
    assert scores["danger"] >= 0.95
    assert scores["peak"] <= 1.25
    assert scores["count"] <= 0.06


def test_danger_stands_when_the_only_uav_that_saw_it_is_lost():
    _, _, arrivals = fleet_cases.filmed(fleet_cases.Case(found=0.0, lost=1.0), 0, seconds=4.5)
    *_, last = fleet_cases.fused(Tracker(), arrivals)
    assert last.dense_spots[0].level == "danger"
    assert not last.dense_spots[0].trust.good
    assert not last.trust.good
