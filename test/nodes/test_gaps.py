"""Lost frames are told from the stamps, and an uneven detector is not accused of losing any."""

import numpy as np
import pytest

from crowd_tracker.nodes.plumbing.gaps import StampGaps

FRAMES = 600


def lost(seconds, skipped=()):
    gaps, skipped = StampGaps(), dict(skipped)
    for index, second in enumerate(seconds):
        gaps.add(round((1.7e9 + second) * 1e9), skipped.get(index, 0))
    return gaps.lost


def camera(rate=30, jitter=0.001):
    return np.arange(FRAMES) / rate + np.random.default_rng(0).normal(0, jitter, FRAMES)


@pytest.mark.parametrize("rate", [1, 10, 30])
@pytest.mark.parametrize("missing", [[], [3], [50, 51, 52], range(20, 580, 5)], ids=len)
def test_frames_missing_from_a_steady_stream_are_counted(rate, missing):
    assert lost(np.delete(camera(rate), list(missing))) == len(missing)


def test_a_long_gap_is_counted():
    assert lost(np.delete(camera(), range(100, 160))) == pytest.approx(60, abs=1)


def test_most_of_a_random_loss_of_a_fifth_is_counted():
    missing = np.flatnonzero(np.random.default_rng(1).random(FRAMES) < 0.2)
    assert 0.7 * len(missing) < lost(np.delete(camera(), missing)) <= len(missing)


def test_frames_that_the_node_passed_over_are_not_counted_again():
    assert lost(np.delete(camera(), [50, 51, 52]), skipped={50: 2}) == 1


UNEVEN = {
    "uniform": lambda noise: noise.uniform(0.05, 0.2, FRAMES),
    "random arrivals": lambda noise: noise.exponential(0.1, FRAMES),
    "skewed": lambda noise: noise.lognormal(-2.3, 0.3, FRAMES),
    "every third or fourth image": lambda noise: noise.choice([3, 3, 4], FRAMES) / 30,
    "every second or third image": lambda noise: noise.choice([2, 2, 3], FRAMES) / 30,
    "one or two images in turn": lambda noise: np.tile([1, 2], FRAMES) / 30,
    "in bursts": lambda noise: np.tile([0.01, 0.01, 0.28], FRAMES),
    "a rate that halves and returns": lambda noise: np.repeat([0.1, 0.2, 0.1], 100),
    "a pause": lambda noise: np.repeat([0.1, 60, 0.1], [50, 1, 50]),
    "a bag that loops": lambda noise: np.repeat([0.1, -5, 0.1], [50, 1, 50]),
    "no stamps": lambda noise: np.zeros(FRAMES),
}


@pytest.mark.parametrize("kind", UNEVEN)
def test_an_uneven_detector_loses_nothing(kind):
    for seed in range(3):
        assert lost(np.cumsum(UNEVEN[kind](np.random.default_rng(seed)))) == 0
