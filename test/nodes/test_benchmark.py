import math
import os
from unittest import mock


def test_both_graphs_answer_every_frame_and_ours_finds_the_crowd(ros_context, monkeypatch):
    from crowd_tracker.nodes.benchmark import suite as benchmark

    # Slow enough that a loaded machine skips nothing.
    monkeypatch.setattr(benchmark, "LOADS", [benchmark.LOADS[1]._replace(rate=2.0)])
    monkeypatch.setattr(benchmark, "_WARM_UP", 2.0)
    with mock.patch.dict(os.environ):  # It moves to a domain of its own.
        ours, relay = benchmark.run_live_benchmark(2.0)
    assert (ours["frames"], ours["lost"], relay["frames"], relay["lost"]) == (4, 0, 4, 0)
    assert (ours["with a crowd"], relay["with a crowd"]) == (4, 0)
    assert math.isclose(ours["median / relay's"], ours["median ms"] / relay["median ms"])
    assert min(ours["MB at end"], relay["MB at end"]) > 10
