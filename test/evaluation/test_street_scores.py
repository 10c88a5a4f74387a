import math
from dataclasses import replace

import numpy as np
import pytest

from crowd_tracker import Estimate
from crowd_tracker.evaluation.benchmarks import scenes
from crowd_tracker.evaluation.peers import bare_crowd
from crowd_tracker.evaluation.street_scores import Tally, score_estimates, true_peak
from crowd_tracker.simulation.street import Paths

# Two rows of ten people, a metre apart, who walk along x at 1 m/s and pass x = 0 to 9 at 2 s.
TIMES = np.arange(8) / 2
BLOCK = np.column_stack(np.divmod(np.arange(20), 2)).astype(float)
PATHS = Paths(TIMES, BLOCK + (TIMES[:, None, None] - 2) * (1, 0), (np.arange(20),))


def crowd(first=0, last=9, time=2, **changes):
    """Return a crowd that is right in all things about the people from ``first`` to ``last``."""
    length = last - first
    exact = bare_crowd(1, (first + last) / 2 + time - 2, 0.5, 1, 0, length + 0.1, 1.1, 0)
    measures = {"flow_x": 1, "flow_y": 0, "speed": 1, "peak_density": true_peak(BLOCK)}
    return replace(exact, **{"count": 2 * length + 2, **measures, **changes})


def score(*seconds):
    return score_estimates(PATHS, [Estimate(t, one, 0) for t, one in enumerate(seconds, start=2)])


def test_the_truth_has_no_error():
    summary = score([crowd()], [crowd(time=3)]).summary()
    assert summary.pop("held") == 1
    assert len(summary) == 9 and max(summary.values()) < 1e-9


@pytest.mark.parametrize(
    ("crowds", "name", "expected"),
    [
        ([crowd(0, 4)], "held", 0.5),
        ([crowd(x=12, a=24)], "empty", 0.5),
        ([crowd(0, 5), crowd(4, 9)], "twice", 0.2),
        ([crowd(0, 4), crowd(5, 9)], "cut", 8 / 62),
        ([crowd(count=25)], "count", 0.25),
        ([crowd(flow_x=1.3, flow_y=0.4)], "flow", 0.5),
        ([crowd(flow_x=math.nan, flow_y=math.nan)], "flow", 1),
        ([crowd(0, 1, flow_x=0), crowd()], "flow", 0.2),
        ([crowd(speed=0.75)], "speed", 0.25),
        ([crowd(peak_density=1.5 * true_peak(BLOCK))], "peak", 0.5),
        ([], "peak", 1),
        ([], "held", 0),
    ],
)
def test_each_fault_shows_in_its_score(crowds, name, expected):
    assert score(crowds)[name] == pytest.approx(expected, abs=0.005)


def test_only_people_under_a_new_id_are_renamed():
    assert score([crowd()], [crowd(0, 4, time=3), crowd(5, 9, time=3, id=2)])["renamed"] == 0.5


def test_the_true_peak_lies_between_people():
    assert true_peak(np.array([[5e6, 0], [5e6 + 1, 0]])) == pytest.approx(
        2 * math.exp(-0.25) / math.pi, rel=1e-3
    )


def test_pooling_weighs_each_clip_by_its_people():
    first, second = Tally(), Tally()
    first.add("held", 1, 1), second.add("held", 0, 3)
    first.keep_highest("area", 3), second.keep_highest("area", 2)
    assert Tally.pooled([first, second]).summary() == {"held": 0.25, "area": 3}


@pytest.mark.parametrize(
    ("crowds", "name", "expected"),
    [
        ([crowd(), crowd(3, 4)], "nested", 1),
        ([crowd(0, 5), crowd(4, 9)], "nested", 0),
        ([crowd(a=18, b=1.5)], "area_ratio", 3),
        ([crowd(0, 3)], "found", 0),
        ([crowd(level="danger")], "false_danger", 1),
    ],
)
def test_the_faults_of_a_busy_square(crowds, name, expected):
    assert scenes.score(PATHS, [(4, crowds)])[name] == pytest.approx(expected)
