import numpy as np
import pytest

from crowd_tracker.site.forecast import Forecaster

LIMITS = np.array([[4.0], [300.0]])


def forecasts(peak, count, speed=0.2, seconds=120, noise=0.03):
    """Return the seconds to danger and to capacity, for figures that depend on the time."""
    forecaster, random, rows = Forecaster(1), np.random.default_rng(0), []
    for time in range(seconds):
        figures = np.array([[peak(time)], [count(time)], [speed], [speed]])
        figures = figures * random.normal(1, noise, (4, 1))
        rows.append(forecaster.update(1.7e9 + time, figures, LIMITS, 120.0)[1][:, 0])
    return np.array(rows).T


def test_a_steady_rise_gives_the_time_that_is_left():
    danger, full = forecasts(lambda t: 1 + t / 40, lambda t: 60 + 2 * t, noise=0.002)
    assert danger[[50, 90]] == pytest.approx([70, 30], rel=0.1)
    assert full[[50, 90]] == pytest.approx([70, 30], rel=0.1)


@pytest.mark.parametrize("seconds", [60, 300])
def test_fast_and_slow_fills_are_foreseen(seconds):
    danger, _ = forecasts(lambda t: 4 * t / seconds, lambda t: 100 * t / seconds, seconds=seconds)
    assert not np.isnan(danger[seconds - 32 :][:3]).any()


def test_a_zone_that_has_stopped_filling_will_not_be_full():
    _, full = forecasts(lambda t: 1.5, lambda t: min(12 * t, 240), speed=1.1, seconds=180)
    assert np.isnan(full[40:]).all()


def test_a_column_that_walks_in_will_walk_out_but_a_stream_that_swells_will_fill_the_zone():
    _, full = forecasts(lambda t: 1.2, lambda t: np.clip(8 * (t - 130), 0, 240), 1.2, seconds=200)
    assert np.isnan(full).all()
    _, full = forecasts(lambda t: 1.2, lambda t: 1.5 * t, 1.2, seconds=170, noise=0.01)
    assert full[-1] == pytest.approx(31, abs=8)


def test_a_crush_that_eases_is_not_foreseen_though_people_still_come():
    danger, _ = forecasts(lambda t: min(1 + t / 25, 12 - t / 12), lambda t: 60 + t, seconds=115)
    assert np.isnan(danger[105:]).all()


def test_a_crowd_that_packs_without_growing_is_foreseen():
    danger, full = forecasts(lambda t: 2 + t / 50, lambda t: 200, seconds=70)
    assert danger[-1] == pytest.approx(31, abs=12)
    assert np.isnan(full).all()


@pytest.mark.parametrize(
    ("peak", "count", "speed"),
    [
        (lambda t: 3.4, lambda t: 270, 0.1),
        (lambda t: 3.9 - t / 400, lambda t: 290 - t / 5, 0.1),
        (lambda t: min(t / 15, 2.1), lambda t: min(2 * t, 60), 1.0),
        (lambda t: np.nan if t % 40 > 9 else 2 + t % 40 / 9, lambda t: 100, 0.1),
    ],
    ids=["steady", "thinning", "a stream sets in", "glimpsed"],
)
def test_no_forecast_without_a_clear_trend(peak, count, speed):
    assert np.isnan(forecasts(peak, count, speed, seconds=600)).all()
