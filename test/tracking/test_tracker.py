"""Time, settings and hostile frames."""

import numpy as np
import pytest

from crowd_tracker import Frame, InputError, Tracker, TrackerSettings, load_config
from crowd_tracker.evaluation.metrics import iou


def test_a_stale_frame_is_refused_and_changes_nothing(world):
    frames = [world.look(world.crowd()) for _ in range(6)]
    plain, disturbed = Tracker(), Tracker()
    for frame in frames:
        expected, got = plain.step(frame), disturbed.step(frame)
        with pytest.raises(InputError, match="not after the last"):
            disturbed.step(frames[0])
    assert repr(got) == repr(expected)


@pytest.mark.parametrize("jump", [-60.0, 600.0])
def test_tracking_resumes_after_a_loop_or_a_long_gap_under_a_new_id(world, jump):
    tracker = Tracker()
    world.run(tracker, 2, lambda time: [world.crowd()])
    world.time += jump
    (crowd,) = world.run(tracker, 1, lambda time: [world.crowd(x=30)])[-1]
    assert crowd.id == 2
    assert iou(crowd, world.crowd(x=30)) > 0.85


@pytest.mark.parametrize("name", ["box", "cpf"])
def test_a_short_gap_and_a_few_empty_frames_keep_the_id(world, name):
    tracker = Tracker(TrackerSettings(filter=name))
    world.run(tracker, 3, lambda time: [world.crowd(x=time)])
    for _ in range(4):
        world.time += 0.125
        assert len(tracker.step(Frame(world.time, [])).crowds) == 1
    world.time += 8
    (crowd,) = world.run(tracker, 1, lambda time: [world.crowd(x=time)])[-1]
    assert crowd.id == 1
    assert iou(crowd, world.crowd(x=world.time)) > 0.85


def test_a_crowd_that_left_during_a_gap_is_not_reported_again(world):
    tracker = Tracker()
    world.run(tracker, 2, lambda time: [world.crowd()])
    world.time += 20
    assert not any(world.run(tracker, 1))


def test_utm_coordinates_and_epoch_stamps_lose_no_accuracy(world):
    world.origin, world.time = 5e6, 1.8e9
    (crowd,) = world.run(Tracker(), 3, lambda time: [world.crowd(yaw=0.6)])[-1]
    assert iou(crowd, world.crowd(x=5e6, y=5e6, yaw=0.6)) > 0.88


def test_the_seed_alone_decides_the_random_numbers(world):
    frames = [world.look(world.crowd()) for _ in range(5)]

    def result(seed):
        tracker = Tracker(TrackerSettings(filter="cpf", seed=seed))
        return repr([tracker.step(frame) for frame in frames])

    assert result(1) == result(1) != result(2)


def test_tuning_keeps_the_crowds_and_other_changes_start_afresh(world):
    tracker = Tracker()
    world.run(tracker, 2, lambda time: [world.crowd()])
    tracker.retune(tracker.settings.updated({"crowd.detection_probability": 0.45}))
    (crowd,) = tracker.step(world.look(world.crowd())).crowds
    assert (crowd.id, crowd.count) == (1, pytest.approx(200, rel=0.1))
    tracker.retune(tracker.settings.updated({"filter": "cpf"}))
    assert [crowd.id for crowd in tracker.step(world.look(world.crowd())).crowds] == [2]


FOOTPRINTS = [
    None,
    [[-60, -60], [60, -60], [60, 60], [-60, 60], [-60, -60]],
    [[-60, -60], [-60, 60], [2, 60], [2, -60]],
    [[0, 0], [1, 1], [2, 2]],
    [[0, 0], [50, 0], [5, 5], [0, 50]],
]


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("seed", range(40))
def test_degenerate_frames_always_give_finite_estimates(seed):
    rng = np.random.default_rng(seed)

    def pick(*options):
        return options[rng.integers(len(options))]

    settings = load_config(pick("uav", "uav", "rectangular")).tracker
    tracker = Tracker(settings.updated({"filter": pick("box", "cpf", "sir"), "particles": 101}))
    time = 0.0
    for index in range(40):
        if index % 5 == 0:
            time += pick(0, 0, 0, 1, 300, -5)
            people = rng.random((pick(0, 1, 3, 8, 50, 200), 2)) * pick((20, 10), (20, 0), (0, 0))
            width, footprint = pick(0.3, 0, 5, 1e4), pick(*FOOTPRINTS)
        time += pick(0.125, 0.125, 1e-6)
        points = np.concatenate([people, rng.uniform(-1, 1, (pick(0, 30), 2)) * pick(50, 50, 1e7)])
        estimate = tracker.step(Frame(time, points, width, footprint))
        assert np.isfinite(estimate.clutter_density)
        for crowd in estimate.crowds:
            assert np.isfinite([*crowd.covariance.flat, *crowd.boxes.flat, crowd.density]).all()
            assert (crowd.lower <= crowd.upper).all()
            assert min(crowd.a, crowd.b) > 0
