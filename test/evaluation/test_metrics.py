import math
from types import SimpleNamespace

import numpy as np
import pytest
from scipy.linalg import sqrtm

from crowd_tracker.evaluation.metrics import Score, distance, gospa, iou, people_held
from crowd_tracker.tracking.geometry import rotation


def crowd(x=0.0, y=0.0, a=4.0, b=2.0, yaw=0.0, **others):
    fields = {"id": 1, "vx": 0.0, "vy": 0.0, "count": 100} | others
    return SimpleNamespace(x=x, y=y, a=a, b=b, yaw=yaw, **fields)


def summary(*frames):
    score = Score()
    for frame in frames:
        score.add(*frame)
    return score.summary()


@pytest.mark.parametrize(
    ("first", "second", "expected"),
    [
        (crowd(), crowd(), 1),
        (crowd(), crowd(x=2), 1 / 3),
        (crowd(), crowd(x=4), 0),
        (crowd(), crowd(yaw=math.pi / 2), 1 / 3),
        (crowd(), crowd(a=2, b=4, yaw=-math.pi / 2), 1),
        (crowd(a=2), crowd(a=2, yaw=math.pi / 4), 2**-0.5),
        (crowd(5e5, 9e6), crowd(5e5 + 2, 9e6), 1 / 3),
        (crowd(b=0), crowd(b=0), 0),
    ],
)
def test_iou(first, second, expected):
    assert iou(first, second) == pytest.approx(expected)
    assert iou(second, first) == pytest.approx(expected)


def test_iou_and_distance_agree_with_the_long_way():
    generator = np.random.default_rng(0)
    grid = np.mgrid[-6:6:0.04, -6:6:0.04].reshape(2, -1).T
    for _ in range(10):
        pair = [crowd(*generator.uniform((-1, -1, 2, 2, -4), (1, 1, 7, 7, 4))) for _ in range(2)]
        union = people_held(pair, grid)
        shared = sum(people_held([one], grid) for one in pair) - union
        assert iou(*pair) == pytest.approx(shared / union, abs=0.01)
        one, other = (rotation(c.yaw) @ np.diag([c.a, c.b]) @ rotation(c.yaw).T / 2 for c in pair)
        shape = np.trace(one @ one + other @ other - 2 * sqrtm(one @ other @ other @ one))
        apart = (pair[0].x - pair[1].x) ** 2 + (pair[0].y - pair[1].y) ** 2
        assert distance(*pair) == pytest.approx(math.sqrt(apart + shape))


def test_gospa():
    assert gospa([], []) == 0
    assert gospa([], [crowd()]) == gospa([crowd()], []) == pytest.approx(50**0.5)
    assert gospa([crowd(x=500)], [crowd()]) == pytest.approx(10)
    assert gospa([crowd(x=54), crowd(y=3)], [crowd(), crowd(x=50)]) == pytest.approx(5)


def test_a_missed_frame_has_an_iou_of_zero():
    scores = summary(([crowd()], [crowd()]), ([], [crowd()]), ([], []))
    assert (scores["frames"], scores["iou"], scores["missed_crowds"]) == (3, 0.5, 1)
    assert scores["right_number"] == pytest.approx(2 / 3)


def test_a_lost_track_shows_in_the_errors():
    scores = summary(([crowd(x=300, y=100, vx=2, a=5, count=110)], [crowd()]))
    errors = [scores[name] for name in ("centre_rmse", "velocity_rmse", "side_rmse", "count_error")]
    assert errors == pytest.approx([200, 1, 0.5, 0.1])


def test_a_quarter_turn_with_swapped_sides_is_no_error():
    state = np.array([0, 0, 0, 0, 2, 4, 0])
    turned = crowd(a=2, b=4, yaw=math.radians(93), lower=state - 0.1, upper=state + 0.1)
    scores = summary(([turned], [crowd()]))
    assert (scores["side_rmse"], scores["bounds_hold"]) == (0, 1)
    assert scores["heading_error"] == pytest.approx(3)
    assert summary(([turned], [crowd(x=1)]))["bounds_hold"] == pytest.approx(5 / 6)


def test_id_changes_are_counted_across_a_miss_but_not_across_an_event():
    truth = [crowd(id=1), crowd(x=20, id=2)]
    before, after = [crowd(x=20, id=8), crowd(id=7)], [crowd(id=7), crowd(x=20, id=9)]
    assert summary((before, truth), ([], truth), (after, truth))["id_changes"] == 1
    score = Score()
    score.add(before, truth)
    score.forget_ids()
    score.add(after, truth)
    assert score.summary()["id_changes"] == 0


def test_a_false_crowd_does_not_take_the_place_of_a_good_one():
    scores = summary(([crowd(x=-30), crowd()], [crowd(), crowd(x=30)]))
    assert scores["iou"] == pytest.approx(0.5)


def test_people_held_by_any_rectangle():
    people = np.array([(0, 1.9), (1.9, 0), (10, 0), (50, 0)])
    scores = summary(([crowd(yaw=math.pi / 2), crowd(x=10)], [crowd()], people))
    assert (scores["people_held"], scores["false_crowds"]) == (0.5, 1)


def test_what_was_not_measured_is_nan():
    scores = summary(([crowd()], [crowd(vx=math.nan, vy=math.nan, count=math.nan)]))
    unknown = {name for name, value in scores.items() if math.isnan(value)}
    assert unknown == {"velocity_rmse", "count_error", "bounds_hold", "people_held"}
