import numpy as np

from crowd_tracker.tracking.people.association import associate
from crowd_tracker.tracking.people.misses import Misses


def test_a_detection_gives_way_to_one_that_has_no_other_person():
    candidates = np.array([[0, 0], [1, 1]])
    odds = np.array([[100.0, 90.0], [80.0, 0.0]])
    assert associate(candidates, odds, 2).tolist() == [1, 0]


def test_nobody_gives_two_detections():
    random = np.random.default_rng(0)
    candidates = np.array([random.choice(30, 3, replace=False) for _ in range(60)]).T
    choice = associate(candidates, random.exponential(50, (3, 60)), 30)
    people = candidates[choice, np.arange(60)][choice >= 0]
    assert 20 < len(people) == len(set(people))


def test_whether_the_missed_come_back_is_learnt_from_the_detector():
    returning, gone, unseen = Misses(), Misses(), np.repeat(np.arange(1, 25) / 10, 5)
    for _ in range(30):
        returning.update(unseen, np.full(len(unseen), 0.2), 0.1)
        gone.update(unseen, np.zeros(len(unseen)), 0.1)
    half_a_second = np.array([0.5])
    assert returning.presence(half_a_second) > 0.9
    assert gone.presence(half_a_second) < 0.1
