import numpy as np

from crowd_tracker.simulation import knots
from crowd_tracker.tracking.arrays import as_complex
from crowd_tracker.tracking.fusion.surplus import Surplus

NOISE = np.random.default_rng(0)
CROWD = as_complex(knots.packed(30, 20, 3.0, NOISE))


def won(ours, theirs, reach=0.0, weight=1.0):
    people = (np.full(len(some), weight) for some in (ours, theirs))
    return Surplus(ours, next(people), theirs, next(people), reach).contains(ours)


def test_a_hole_of_three_by_three_metres_is_found_and_little_else():
    hole = np.maximum(np.abs(CROWD.real), np.abs(CROWD.imag)) < 1.5
    found = won(CROWD, CROWD[~hole])
    assert found[hole].mean() > 0.9
    assert not found[np.abs(CROWD) > 3.5].any()


def test_a_pair_of_people_may_be_missed_by_chance():
    assert not won(np.array([0.5 + 0.5j, 0.9 + 0.5j]), CROWD[:0]).any()


def test_detectors_that_both_miss_many_do_not_add_up():
    noise = np.random.default_rng(1)
    ours, theirs = (CROWD[noise.random(len(CROWD)) < 0.4] for _ in "ab")
    assert won(ours, theirs, weight=2.5).mean() < 0.1


def test_a_stray_point_far_away_does_not_make_the_grid_vast():
    assert won(np.append(CROWD, 1e6 + 1e6j), CROWD[:0])[:-1].all()
