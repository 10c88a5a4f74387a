import numpy as np
import pytest

from crowd_tracker import Frame, TrackerSettings
from crowd_tracker.tracking.filters.printed import PrintedTracker
from crowd_tracker.tracking.filters.printed.convolution import count_inside
from crowd_tracker.tracking.filters.printed.rates import GammaRate
from crowd_tracker.tracking.geometry import corners

BOTH = pytest.mark.parametrize("name", ["box_printed", "cpf_printed"])
NEAR = {
    "prior.enabled": True,
    "prior.position_range": 2,
    "prior.side_range": 2,
    "prior.velocity_range": 1,
}


def frame(random, time, clutter=300):
    points = [random.uniform(80, 120, (200, 2)), random.uniform(0, 200, (clutter, 2))]
    return Frame(time, np.concatenate(points), footprint=corners(100, 100, 200, 200))


def tracker(name, changes=None):
    return PrintedTracker(TrackerSettings().updated({"filter": name, **(changes or {})}))


@BOTH
def test_it_holds_a_still_crowd_from_a_close_prior(name):
    random, printed = np.random.default_rng(0), tracker(name, NEAR)
    for step in range(8):
        estimate = printed.step(frame(random, step / 8), 0.125 if step else 0.0)
    (crowd,) = estimate.crowds
    assert (crowd.x, crowd.y) == pytest.approx((100, 100), abs=2.5)
    assert (crowd.a, crowd.b) == pytest.approx((40, 40), abs=5)
    assert crowd.count == pytest.approx(212 / 0.9, rel=0.15)
    assert estimate.clutter_density == pytest.approx(300 / 200**2, rel=0.2)


def test_the_box_weight_is_the_papers():
    settings = {**NEAR, "boxes": 2, "rates.source": "known", "prior.position_range": 4}
    # Boxes x in [96, 100] and [100, 104]: only the second reaches the last point, and q is 1.
    settings["rates.clutter_density"] = 1e-4
    points = [[100, 100], [100, 100], [123, 100]]
    (crowd,) = tracker("box_printed", settings).step(Frame(0, points, 0.0), 0.0).crowds
    ratio = 100 / (1e-4 * 40 * 40)
    assert crowd.weights[1] / crowd.weights[0] == pytest.approx(ratio)


@BOTH
@pytest.mark.parametrize("source", ["known", "printed"])
def test_it_stays_finite_through_empty_frames_lone_points_and_gaps(name, source):
    random = np.random.default_rng(1)
    printed = tracker(name, {"rates.source": source, "particles": 100})
    assert printed.step(Frame(0, []), 0.0).crowds == ()
    for step in range(120):
        points = random.uniform(0, 50, (random.choice([1, 0, 2, 80]) if step else 1, 2))
        elapsed = random.choice([1e-9, 0.125, 600.0])
        with np.errstate(over="raise", invalid="raise", divide="raise"):
            estimate = printed.step(Frame(step + 1, points + random.choice([0, 5e6])), elapsed)
        (crowd,) = estimate.crowds
        values = [*crowd.lower, *crowd.upper, *crowd.covariance.flat, crowd.density]
        assert np.isfinite([*values, estimate.clutter_density]).all()
        assert crowd.a > 0 and crowd.b > 0


def test_counting_in_blocks_is_exact():
    random = np.random.default_rng(2)
    points, low = random.uniform(0, 10, (900, 2)), random.uniform(1, 4, (500, 2))
    high = low + random.uniform(4, 5, low.shape)
    expected = ((points[:, None] >= low) & (points[:, None] <= high)).all(axis=2).sum(axis=0)
    assert (count_inside(points, low, high) == expected).all()


def test_the_gamma_rate_is_the_mean_of_all_counts():
    rate = GammaRate()
    for count in [10] * 30 + [50] * 10:
        rate.update(count)
    assert rate.mean == pytest.approx(20, rel=1e-3)
