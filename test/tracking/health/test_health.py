"""Each bad habit is named, and the healthy scene that looks most like it is not."""

import numpy as np
import pytest

from crowd_tracker import Frame, Tracker, TrackerSettings, load_config
from crowd_tracker.evaluation.benchmarks.people import recorded
from crowd_tracker.evaluation.benchmarks.real import find_recording
from crowd_tracker.simulation import knots
from crowd_tracker.simulation.street import street_frames
from crowd_tracker.tracking.geometry import corners
from crowd_tracker.tracking.health import DetectorHealth
from crowd_tracker.tracking.health.cap import CAPPED
from crowd_tracker.tracking.health.doubles import DOUBLES
from crowd_tracker.tracking.health.flicker import FLICKER
from crowd_tracker.tracking.health.missing import DEAD, VANISHED
from crowd_tracker.tracking.health.repeats import FROZEN
from crowd_tracker.tracking.tracker import StaleFrameError

VIEW = corners(0, 0, 80, 60)
CROWD = knots.spaced(20, 15, 1.0, np.random.default_rng(0))
CRUSH = knots.packed(10, 8, 5.5, np.random.default_rng(0))
NOBODY = np.empty((0, 2))


def detected(people=CROWD, seconds=6, rate=8, recall=0.9, std=0.1, speed=0.3, view=VIEW, clutter=0):
    """Return the frames of walking people. ``recall`` and ``view`` may be functions of the time."""
    random, frames = np.random.default_rng(1), []
    for time in np.arange(round(seconds * rate)) / rate:
        found = random.random(len(people)) < (recall(time) if callable(recall) else recall)
        points = random.normal(people[found] + (speed * time, 0), std)
        false = random.uniform(-30, 30, (random.poisson(clutter), 2))
        points, seen = np.vstack([points, false]), view(time) if callable(view) else view
        if seen is not None:
            points = points[((points > seen.min(axis=0)) & (points < seen.max(axis=0))).all(axis=1)]
        frames.append(Frame(time, random.permutation(points), 0.3, seen))
    return frames


def screened(frames, **changes):
    health, settings = DetectorHealth(), TrackerSettings().updated(changes)
    return [health.screen(frame, settings) for frame in frames]


def reasons(frames, since=0.0, **changes):
    return {one.trust.reason for one in screened(frames, **changes) if one.time >= since}


def from_then(frames, start, points):
    return [one if one.time < start else Frame(one.time, points, 0.3, VIEW) for one in frames]


@pytest.mark.parametrize("rate", [0.5, 2, 30])
@pytest.mark.parametrize("view", [VIEW, None], ids=["footprint", "none"])
def test_a_dead_and_a_frozen_detector_are_named_within_three_seconds(rate, view):
    frames = detected(seconds=10, rate=rate, view=view)
    last = [one for one in frames if one.time < 5][-1].points
    assert reasons(frames) == {""}
    assert reasons(from_then(frames, 5, NOBODY), since=7.5) == {DEAD.reason}
    assert reasons(from_then(frames, 5, last), since=7.5) == {FROZEN.reason}


def test_a_dead_detector_stays_named_wherever_it_looks_until_it_detects_again():
    elsewhere = [Frame(time, NOBODY, 0.3, VIEW + 500) for time in range(3, 400)]
    back = [one.replaced(time=one.time + 400) for one in detected(seconds=1)]
    frames = screened(from_then(detected(seconds=3), 0.5, NOBODY) + elsewhere + back)
    assert {one.trust for one in frames if 3 <= one.time < 400} == {DEAD}
    assert not any(one.blind for one in frames[-8:])


def test_a_crush_stands_while_its_detector_is_dead():
    tracker = Tracker()
    answers = [tracker.step(one) for one in from_then(detected(CRUSH, 10), 3, NOBODY)]
    (crowd,) = answers[-1].crowds
    assert (crowd.level, crowd.trust, answers[-1].trust) == ("danger", DEAD, DEAD)
    assert crowd.age == pytest.approx(7, abs=0.3)


@pytest.mark.parametrize("filler", ["empty", "repeated"])
def test_skipped_frames_change_nothing(filler):
    frames = detected(CRUSH, 4, rate=12)
    padded = [
        one if index % 3 == 0 else frames[index - index % 3].replaced(time=one.time)
        for index, one in enumerate(frames)
    ]
    if filler == "empty":
        padded = [one.take(np.arange(0)) if i % 3 else one for i, one in enumerate(padded)]
    late = list(map(Tracker().step, padded))[24:]
    *_, alone = map(Tracker().step, frames[::3])
    assert all(one.trust.good and one.crowds[0].level == "danger" for one in late)
    assert late[-1].crowds[0].count == pytest.approx(alone.crowds[0].count, rel=0.02)


def test_a_refused_frame_is_not_held_against_the_detector():
    tracker, frames = Tracker(), detected(seconds=1)
    for frame in frames:
        assert tracker.step(frame).trust.good
        with pytest.raises(StaleFrameError):
            tracker.step(frame.take(np.arange(50)))


def test_a_sudden_loss_is_held_then_doubted_and_at_last_believed():
    frames = screened(detected(seconds=310, rate=0.5, speed=0, recall=lambda t: 0.9 - (t > 3) / 2))
    states = {one.time: (one.trust.state, one.blind) for one in frames}
    assert frames[2].trust.reason == VANISHED.reason
    assert states[4] == states[30] == ("stale", True)
    assert states[40] == states[300] == ("doubtful", False)
    assert states[308] == ("good", False)


def test_the_doubt_ends_when_the_people_are_back():
    frames = detected(recall=lambda time: 0.3 if 2 < time < 4 else 0.9)
    assert reasons(frames[:32], since=2.2) == {VANISHED.reason}
    assert reasons(frames, since=4) == {""}


def test_people_who_fade_one_by_one_are_missed_too():
    frames = detected(recall=1, seconds=8)
    people = np.random.default_rng(2).normal(CROWD, 0.1, (len(frames), *CROWD.shape))
    fading = [
        Frame(one.time, some[: round(len(CROWD) * (1 - 0.08 * one.time))], 0.3, VIEW)
        for one, some in zip(frames, people, strict=True)
    ]
    assert reasons(fading, since=7) == {VANISHED.reason}


def test_a_crowd_that_thins_on_the_same_ground_has_not_gone_through_a_door():
    times = np.arange(0, 30, 0.5)
    frames = [Frame(time, CROWD[: 300 - round(5 * time)], 0.3, VIEW) for time in times]
    assert reasons(frames, since=25) == {VANISHED.reason}
    assert not any(one.blind for one in screened(frames))


def test_a_crush_that_creeps_as_one_is_not_taken_for_a_jam_that_drains():
    frames = detected(CRUSH, 22, 4, lambda time: np.interp(time, [2, 22], [0.9, 0.45]), 0.05)
    tracker = Tracker()
    assert VANISHED.reason in {tracker.step(frame).trust.reason for frame in frames}


@pytest.mark.parametrize("seed", [1, 2, 5])
def test_a_real_jam_that_drains_through_a_bottleneck_is_no_fault(shared_data, seed):
    paths = recorded(find_recording(shared_data, "juelich_2009_AO_300.txt"), None, seed)
    tracker = Tracker()
    for one in street_frames(paths, seed, 4.0):
        if 10 < one.time < 40:
            assert tracker.step(Frame(one.time, one.points, 0.3, VIEW)).trust.good


def test_a_knot_that_vanishes_from_a_large_crowd_is_missed_until_it_is_back():
    random = np.random.default_rng(0)
    people = knots.with_knots(knots.spaced(40, 30, 1.0, random), [(0, 0)], random)
    frames = [
        one.take(np.hypot(*one.points.T) > 2.7) if 2 <= one.time < 5 else one
        for one in detected(people, 7, rate=4, speed=0)
    ]
    assert reasons(frames[:20], since=2.5) == {VANISHED.reason}
    assert VANISHED.reason not in reasons(frames, since=5.5)


HEALTHY = {
    "they walk out of view": lambda: detected(CROWD + (28, 0), 16, rate=4, speed=1.5),
    "the camera turns away": lambda: detected(view=lambda time: VIEW + (100 * (time > 2), 0)),
    "they leave a table": lambda: [
        one.take(one.points[:, 0] < 5) for one in detected(CRUSH, 9, speed=1.3, view=None)
    ],
    "they go through a door": lambda: [
        one.take(one.points[:, 0] < 10) for one in detected(CROWD[:100], 22, rate=4, speed=1)
    ],
    "a small crowd is gone at once": lambda: from_then(detected(CROWD[:15]), 2, NOBODY),
    "labels of people who stand": lambda: [Frame(time / 8, CROWD) for time in range(40)],
    "labels that jump once": lambda: [Frame(time / 8, CROWD + (time > 8)) for time in range(40)],
    "a constant count": lambda: detected(recall=1, speed=1.3),
    "a constant count at 1 Hz": lambda: detected(recall=1, speed=1.3, rate=1, seconds=10),
    "a crush": lambda: detected(CRUSH),
    "a crush whose people cannot be told apart": lambda: detected(CRUSH, 10, std=0.5),
    "a small group in heavy clutter": lambda: detected(CROWD[:10] / 3, 20, clutter=180),
    "misses in spells": lambda: street_frames(knots.marching(CROWD, (1, 0), 10, 8), 0),
    "detections that are drawn anew": lambda: [
        Frame(time / 8, random.uniform(0, 20, (random.poisson(120), 2)))
        for random in [np.random.default_rng(0)]
        for time in range(80)
    ],
}


@pytest.mark.parametrize("name", HEALTHY)
def test_a_healthy_scene_is_good(name):
    assert reasons(HEALTHY[name]()) == {""}


@pytest.mark.parametrize("rate", [2, 30])
def test_a_cap_is_named_until_it_is_lifted(rate):
    frames = detected(seconds=7, rate=rate)
    capped = [one.take(np.arange(100)) if one.time < 4 else one for one in frames]
    assert reasons(capped[: 4 * rate], since=2) == {CAPPED.reason}
    assert CAPPED.reason not in reasons(capped, since=6)


def test_a_cap_that_a_few_other_things_share_is_named():
    frames = detected(CRUSH[:200] * 4, view=None)
    capped = [one.take(np.arange(100 - index % 2)) for index, one in enumerate(frames)]
    assert CAPPED.reason in reasons(capped[:24])


@pytest.mark.parametrize("people", [CROWD, CRUSH], ids=["crowd", "crush"])
def test_flicker_is_judged_against_the_stated_probability(people):
    frames = detected(people, 8, recall=0.35)
    assert reasons(frames, since=4) == {FLICKER.reason}
    assert reasons(frames, **{"crowd.detection_probability": 0.35}) == {""}


def test_doubles_on_the_ground_are_named():
    random = np.random.default_rng(0)
    frames = [
        Frame(one.time, np.vstack([one.points, random.normal(one.points, 0.03)]))
        for one in detected(seconds=2)
    ]
    assert reasons(frames) == {DOUBLES.reason}


def test_the_papers_model_is_not_screened():
    health, settings = DetectorHealth(), load_config("rectangular").tracker
    assert all(health.screen(one, settings) is one for one in from_then(detected(), 1, NOBODY))
