"""What the map remembers and forgets, and the dense spots on it."""

import itertools
import math

import numpy as np
import pytest

from crowd_tracker import Frame, Tracker, TrackerSettings
from crowd_tracker.simulation.knots import packed, spaced, with_knots
from crowd_tracker.tracking.geometry import corners
from crowd_tracker.tracking.trust import Trust

PERFECT = TrackerSettings().updated({"crowd.detection_probability": 1.0})


def look(time, people, x=0.0, side=40.0, **others):
    """Return a frame of the people in a square view, with a little noise."""
    seen = people[(np.abs(people - (x, 0)) <= side / 2).all(axis=1)]
    noise = np.random.default_rng(round(100 * time)).normal(0, 0.02, seen.shape)
    return Frame(time, seen + noise, footprint=corners(x, 0, side, side), **others)


@pytest.fixture
def random():
    return np.random.default_rng(0)


def test_ground_out_of_view_keeps_its_value_with_its_age_and_is_then_unknown(random):
    tracker, knot = Tracker(PERFECT.updated({"crowd.coast_time": 5})), packed(5, 5, 6, random)
    answers = {t: tracker.step(look(t, knot, 100 * (t > 2))) for t in np.arange(0, 9, 0.5)}
    (spot,), (crowd,) = answers[6].dense_spots, answers[6].crowds
    assert (spot.level, spot.age, spot.trust.state) == ("danger", 4, "stale")
    assert (crowd.level, crowd.age, crowd.trust.state) == ("danger", 4, "stale")
    assert crowd.count == pytest.approx(len(knot), rel=0.02)
    assert answers[6].ground.survey(np.array([[0.0, 0], [100, 0], [50, 0]])).age.tolist() == [
        4,
        0,
        math.inf,
    ]
    assert np.nanmax(answers[6].density_map().values) == pytest.approx(6, rel=0.05)
    assert not answers[8].dense_spots and not answers[8].crowds
    assert answers[8].ground.survey(np.zeros((1, 2))).age[0] == math.inf


def test_ground_that_is_seen_again_is_taken_as_it_is_now(random):
    tracker, knot = Tracker(PERFECT), packed(5, 5, 6, random)
    for t in np.arange(0, 4, 0.25):
        tracker.step(look(t, knot, 100 * (t > 2)))
    answer = tracker.step(look(4, 3 * knot))
    assert answer.ground.cells.people.sum() == pytest.approx(len(knot), rel=0.02)
    assert not answer.dense_spots


def test_the_map_stays_small_over_a_long_flight(random):
    tracker, sizes = Tracker(PERFECT.updated({"crowd.coast_time": 5})), []
    people = spaced(700, 10, 0.1, random) + (330, 0)
    for t in np.arange(0, 60, 0.5):
        ground = tracker.step(look(t, people, 10 * t)).ground
        sizes.append((len(ground.cells.place), len(ground.looks)))
    assert (np.max(sizes[60:], axis=0) <= 1.3 * np.max(sizes[20:60], axis=0)).all()


def test_each_crush_in_a_crowd_is_listed_and_keeps_its_id(random):
    people = with_knots(spaced(30, 12, 0.7, random), [(-8, 0), (8, 0)], random)
    tracker = Tracker(PERFECT)
    answers = [tracker.step(look(t, people)) for t in np.arange(0, 2, 0.2)]
    dangers = [[spot for spot in one.dense_spots if spot.level == "danger"] for one in answers]
    assert {frozenset(spot.id for spot in some) for some in dangers} == {frozenset([1, 2])}
    assert sorted(spot.x for spot in dangers[-1]) == pytest.approx([-8, 8], abs=2)
    assert {spot.crowd for spot in dangers[-1]} == {answers[-1].crowds[0].id}


def test_a_crowd_that_fills_the_view_is_counted_whole_from_its_first_frame(random):
    people = with_knots(spaced(40, 40, 0.8, random), [(5, 5)], random)
    (crowd,) = Tracker(PERFECT).step(look(0, people)).crowds
    assert crowd.count == pytest.approx(len(people), rel=0.05) and crowd.level == "danger"


@pytest.mark.parametrize(("state", "level"), [("good", "normal"), ("doubtful", "danger")])
def test_doubt_does_not_lower_a_level(random, state, level):
    tracker, knot = Tracker(PERFECT), packed(5, 5, 6, random)
    for t in np.arange(0, 9, 0.25):
        spread = np.interp(t, (1, 6), (1, 2.2))
        answer = tracker.step(look(t, spread * knot, trust=Trust(state if t > 1 else "good")))
    assert [(crowd.level, crowd.trust.good) for crowd in answer.crowds] == [
        (level, state == "good")
    ]


def test_a_spot_does_not_flicker_about_a_threshold(random):
    tracker, people = Tracker(PERFECT), packed(8, 8, 4, random)
    scales = ((t, 1.01 + 0.015 * math.sin(3 * t)) for t in np.arange(0, 8, 0.2))
    levels = [tracker.step(look(t, scale * people)).dense_spots[0].level for t, scale in scales]
    assert [level for level, _ in itertools.groupby(levels)][-1:] == ["danger"]
    assert len(list(itertools.groupby(levels))) <= 2


def test_weights_vary_from_place_to_place(random):
    left, right = spaced(10, 10, 1, random) - (12, 0), spaced(10, 10, 1, random) + (12, 0)
    tracker, weights = Tracker(), np.repeat([1.0, 2.0], 100)
    for t in np.arange(0, 2, 0.2):
        answer = tracker.step(look(t, np.vstack([left, right]), weights=weights))
    counts = [crowd.count for crowd in sorted(answer.crowds, key=lambda crowd: crowd.x)]
    assert counts == pytest.approx([100, 200], rel=0.03)


def test_a_crush_that_is_detected_outside_the_footprint_still_counts(random):
    tracker, knot = Tracker(PERFECT), packed(5, 5, 6, random) + (30, 0)
    for t in np.arange(0, 3, 0.2):
        frame = look(t, knot, side=100).replaced(footprint=corners(0, 0, 40, 40))
        (crowd,) = tracker.step(frame).crowds
    assert crowd.level == "danger" and crowd.count == pytest.approx(len(knot), rel=0.05)


def test_a_column_that_the_camera_keeps_pace_with_is_not_counted_again(random):
    tracker, column = Tracker(PERFECT), spaced(80, 5, 1, random)
    for t in np.arange(0, 15, 0.2):
        frame = look(t, column + (1.2 * t, 0), 1.2 * t, side=20)
        answer = tracker.step(frame)
    assert sum(crowd.count for crowd in answer.crowds) == pytest.approx(len(frame.points), rel=0.15)


def test_a_knot_that_walks_out_of_view_keeps_its_density(random):
    tracker, knot = Tracker(PERFECT), packed(5, 5, 6, random)
    for t in np.arange(0, 16, 0.2):
        answer = tracker.step(look(t, knot + (0.8 * t, 0), side=12))
    (crowd,) = answer.crowds
    assert crowd.peak_density > 5.5 and crowd.count > 40 and crowd.trust.state == "stale"


def test_a_knot_that_creeps_out_of_view_stays_in_danger(random):
    tracker, knot = Tracker(PERFECT), packed(5, 5, 6, random)
    for t in np.arange(0, 60, 0.5):
        answer = tracker.step(look(t, knot + (3 + 0.1 * t, 0), side=12))
    assert answer.dense_spots[0].density > 5.5


def test_a_crowd_outlasts_a_view_of_only_the_empty_part_of_its_rectangle(random):
    people = np.vstack([packed(4, 16, 5, random) + (8, 0), spaced(16, 2, 1, random) + (-2, 7)])
    tracker = Tracker(PERFECT.updated({"max_crowds": 1, "axis_aligned": True}))
    for t in np.arange(0, 10, 0.25):
        answer = tracker.step(look(t, people, -2, side=40 if t < 3 else 11))
    assert [crowd.level for crowd in answer.crowds] == ["danger"]


def test_a_side_is_not_drawn_in_past_a_knot_that_has_left_the_view(random):
    people = np.vstack([spaced(30, 6, 1, random), packed(4, 4, 6, random) + (13, -5)])
    tracker = Tracker(PERFECT.updated({"max_crowds": 1, "axis_aligned": True}))
    for t in np.arange(0, 10, 0.25):
        answer = tracker.step(look(t, people, np.interp(t, [3, 5], [0, -12])))
    assert answer.crowds[0].count == pytest.approx(len(people), rel=0.05)


def test_a_crowd_that_coasts_over_a_remembered_knot_does_not_count_it(random):
    column, knot = spaced(16, 5, 1, random) - (8, 0), packed(4, 4, 6, random) + (14, 0)
    tracker = Tracker(PERFECT)
    for t in np.arange(0, 16, 0.25):
        people = np.vstack([column + (t, 0), knot])
        answer = tracker.step(look(t, people, 0 if t < 3 else -10))
    assert sorted(crowd.level for crowd in answer.crowds) == ["danger", "normal"]
    assert sum(crowd.count for crowd in answer.crowds) <= len(people)


def test_a_view_that_creeps_off_a_knot_does_not_wear_it_down(random):
    tracker, knot = Tracker(PERFECT), packed(5, 5, 6, random)
    for t in np.arange(0, 16, 0.2):
        answer = tracker.step(look(t, knot + random.normal(0, 0.08, knot.shape), 0.6 * t, side=10))
    assert answer.ground.cells.people.sum() == pytest.approx(len(knot), rel=0.05)


def test_the_rectangle_of_a_stream_does_not_drift_off_with_those_who_leave(random):
    tracker, stream = Tracker(PERFECT), spaced(80, 5, 0.5, random) - (35, 0)
    for t in np.arange(0, 25, 0.25):
        people = stream + (1.3 * t, 0)
        (crowd,) = tracker.step(look(t, people[people[:, 0] > -5], side=20)).crowds
    assert crowd.x + crowd.a / 2 < 14
