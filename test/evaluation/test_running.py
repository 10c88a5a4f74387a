import os
from functools import partial

import pytest

from crowd_tracker.evaluation.running import race, run_jobs


def test_trackers_take_turns_and_see_every_frame():
    order = []

    class Echo:
        def step(self, frame):
            order.append(frame)
            return frame

    laps = race({"first": (Echo(), "abcde"), "second": (Echo(), "ABC")}, turn=2)
    assert "".join(order) == "abABcdCe"
    assert laps["first"].estimates == list("abcde")


def test_workers_have_one_thread_and_the_caller_keeps_its_own(monkeypatch):
    monkeypatch.setenv("OMP_NUM_THREADS", "7")
    jobs = {"threads": partial(os.getenv, "OMP_NUM_THREADS"), "power": partial(pow, 2, 5)}
    assert run_jobs(jobs, "test") == {"threads": "1", "power": 32}
    assert os.environ["OMP_NUM_THREADS"] == "7"


def test_a_failing_job_is_raised():
    with pytest.raises(ZeroDivisionError):
        run_jobs({0: partial(divmod, 1, 0)}, "test")
