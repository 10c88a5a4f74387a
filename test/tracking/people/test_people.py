"""Stragglers, bystanders and clutter."""

import numpy as np
import pytest

from crowd_tracker import Frame, Tracker, TrackerSettings
from crowd_tracker.evaluation.metrics import iou, people_held
from crowd_tracker.tracking.arrays import as_pairs
from crowd_tracker.tracking.people.tracks import PersonTracker
from crowd_tracker.tracking.view import View

STRAGGLERS = np.array([[7.5, 0.0], [10.5, 1.0], [13.0, -1.0]])


@pytest.mark.parametrize(("persistence", "held"), [(True, 1.0), (False, 0.0)])
def test_persistence_keeps_a_dense_crowds_stragglers_inside(world, persistence, held):
    tracker = Tracker(
        TrackerSettings(axis_aligned=True).updated({"crowd.persistence": persistence})
    )
    dense = world.crowd(a=10, b=6, count=200)
    reports = world.run(tracker, 6, lambda time: [dense], extra=STRAGGLERS)[16:]
    assert {len(crowds) for crowds in reports} == {1}
    shares = [people_held(crowds, STRAGGLERS - (0.3, 0)) for crowds in reports]
    assert np.mean(shares) == pytest.approx(held, abs=0.1)


def test_somebody_who_walks_far_away_is_let_go(world):
    tracker, crowd = Tracker(), world.crowd()
    for step in range(140):
        estimate = tracker.step(world.look(crowd, extra=[8 + step * 0.15, 0]))
    assert iou(estimate.crowds[0], crowd) > 0.88


def test_bystanders_everywhere_do_not_swell_a_crowd(world):
    bystanders, truth = world.rng.uniform(-50, 50, (100, 2)), world.crowd(count=150)
    reports = world.run(Tracker(), 8, lambda time: [truth], extra=bystanders)[8:]
    assert np.mean([max(iou(crowd, truth) for crowd in crowds) for crowds in reports]) > 0.88


def test_people_are_told_from_clutter(world):
    people, memory = world.rng.uniform(-50, 50, (50, 2)), PersonTracker()
    found, false = [], []
    for _ in range(40):
        frame = world.look(extra=people)
        sightings = memory.update(frame, 0.125, View(frame, 1.0), 0.01, TrackerSettings().crowd)
        real = np.linalg.norm(as_pairs(sightings.place)[:, None] - people, axis=2).min(axis=1) < 0.6
        found.append(sightings.tracks.known[real & sightings.detected].mean())
        false.append(sightings.tracks.presence[~real].mean())
    assert np.mean(found[5:]) > 0.93
    assert np.mean(false) < 0.002


@pytest.mark.parametrize("clutter", [0.002, 0.01, 0.05])
def test_pure_clutter_is_no_crowd_and_its_density_is_measured(world, clutter):
    world.clutter, tracker = clutter, Tracker()
    estimates = [tracker.step(world.look()) for _ in range(600)]
    assert not any(estimate.crowds for estimate in estimates)
    measured = np.mean([estimate.clutter_density for estimate in estimates])
    assert measured == pytest.approx(clutter, rel=0.1)


def test_clutter_on_a_small_patch_is_no_crowd(world):
    tracker, rng = Tracker(), world.rng
    frames = (Frame(step / 8, rng.uniform(0, 20, (rng.poisson(16), 2))) for step in range(800))
    assert not any(tracker.step(frame).crowds for frame in frames)


def test_one_far_detection_does_not_make_the_clutter_a_crowd(world):
    world.clutter, tracker, truth = 0.05, Tracker(), world.crowd()
    (crowd,) = world.run(tracker, 6, lambda time: [truth], extra=[5e5, 4e6])[-1]
    assert iou(crowd, truth) > 0.85


def test_noise_does_not_swell_a_dense_crowd(world):
    tracker, rng, sides = Tracker(), world.rng, []
    for step in range(80):
        points = rng.uniform(0, (20, 10), (400, 2)) + rng.normal(0, 0.3, (400, 2))
        points = np.concatenate([points, rng.uniform(-50, 50, (100, 2))])
        sides += [(crowd.a, crowd.b) for crowd in tracker.step(Frame(step / 8, points, 0.9)).crowds]
    assert np.mean(sides[16:], axis=0) == pytest.approx((20, 10), abs=0.5)


def test_the_head_count_follows_people_who_leave(world):
    tracker, people = Tracker(), world.rng.uniform(0, (16, 8), (200, 2))
    world.run(tracker, 3, extra=people)
    (crowd,) = world.run(tracker, 1.25, extra=people[:100])[-1]
    assert crowd.count == pytest.approx(100, rel=0.1)


def test_a_far_leader_who_is_missed_for_a_moment_is_taken_back(world):
    tracker, crowd = Tracker(TrackerSettings(axis_aligned=True)), world.crowd()
    for step in range(100):
        leader = [] if 80 <= step < 84 else [8 + min(step * 0.1, 7), 0]
        estimate = tracker.step(world.look(crowd, extra=leader))
    assert estimate.crowds[0].a == pytest.approx(23, abs=1)
