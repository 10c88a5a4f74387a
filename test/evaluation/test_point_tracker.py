import pytest

from crowd_tracker.evaluation.benchmarks import people
from crowd_tracker.evaluation.benchmarks.common import Options
from crowd_tracker.evaluation.street_scores import score_seconds
from crowd_tracker.simulation import squares


def test_the_tuned_peer_follows_groups_and_their_flow():
    pytest.importorskip("sklearn")
    case = people.Case("", (lambda seed: squares.groups(seed, 3, 20, duration=5),), 8)
    options = Options(filters=())
    tally = people.trial(options, case, 0, score_seconds, people.tune(options, case))[people.PEER]
    assert tally["held"] > 0.95 and tally["renamed"] == 0
    assert max(tally["flow"], tally["count"]) < 0.1 and tally["peak"] < 0.2
