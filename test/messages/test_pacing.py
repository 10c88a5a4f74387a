import numpy as np
import pytest

from crowd_tracker.messages.pacing import Pacer


def passed(times, rate):
    pacer = Pacer()
    return [time for time in times if pacer.is_due(time, rate)]


@pytest.mark.parametrize("start", [0.0, 1_700_000_000.123])
@pytest.mark.parametrize("frame_rate", [0.5, 7, 10, 12.5, 30, 200])
def test_the_mean_rate_is_the_one_asked_for_or_that_of_the_frames(frame_rate, start):
    times = start + np.arange(0, 60, 1 / frame_rate)
    assert len(passed(times, 10)) == pytest.approx(60 * min(frame_rate, 10), abs=1)


def test_whole_seconds_are_picked_where_frames_fall_on_them():
    assert passed(np.arange(100) / 30, 1) == [0, 1, 2, 3]


def test_jitter_costs_few_frames_at_the_same_rate():
    times = np.arange(600) / 10 + np.random.default_rng(0).uniform(-0.02, 0.02, 600)
    assert len(passed(times, 10)) >= 0.97 * len(times)


def test_a_gap_is_not_made_up_for_and_a_loop_starts_afresh():
    assert passed([5, 60, 60.1, 60.2, 61, 0, 0.5, 1], 1) == [5, 60, 61, 0, 1]
