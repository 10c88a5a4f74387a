"""Run trials on all cores, and time trackers side by side."""

from __future__ import annotations

import contextlib
import multiprocessing
import os
import signal
import time
from collections.abc import Callable, Hashable, Iterator, Mapping, Sequence
from concurrent.futures import ProcessPoolExecutor, as_completed
from dataclasses import dataclass, field
from typing import Any, Protocol, TypeVar

from crowd_tracker.tracking.frame import Frame
from crowd_tracker.tracking.results import Estimate

Key = TypeVar("Key", bound=Hashable)
Result = TypeVar("Result")

_THREAD_LIMITS = ("OPENBLAS_NUM_THREADS", "OMP_NUM_THREADS", "MKL_NUM_THREADS")


class Follower(Protocol):
    """A tracker of ours, or a peer."""

    def step(self, frame: Frame) -> Estimate: ...


@dataclass
class Lap:
    """What a tracker answered for some frames, and the processor time that it took."""

    estimates: list[Estimate] = field(default_factory=list)
    seconds: float = 0.0

    @property
    def step_ms(self) -> float:
        """The mean time of a step."""
        return 1e3 * self.seconds / len(self.estimates)


def race(entries: Mapping[Key, tuple[Follower, Sequence[Frame]]], turn: int = 16) -> dict[Key, Lap]:
    """Step each tracker through its frames, in turns, so that a busy machine slows all alike."""
    laps = {key: Lap() for key in entries}
    for start in range(0, max(len(frames) for _, frames in entries.values()), turn):
        for key, (tracker, frames) in entries.items():
            began = time.process_time()
            laps[key].estimates += [tracker.step(frame) for frame in frames[start : start + turn]]
            laps[key].seconds += time.process_time() - began
    return laps


def run_jobs(jobs: Mapping[Key, Callable[[], Result]], label: str) -> dict[Key, Result]:
    """Return the result of each picklable job, from one single-threaded process per core."""
    from tqdm import tqdm

    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
    with _workers(max(1, min(cores or 1, len(jobs)))) as pool:
        futures = {key: pool.submit(job) for key, job in jobs.items()}
        finished = as_completed(futures.values())
        for future in tqdm(finished, label, len(jobs), leave=False, unit="run", disable=None):
            future.result()
        return {key: future.result() for key, future in futures.items()}


def run_alone(job: Callable[[], Result]) -> Result:
    """Return the result of a job from a new single-threaded process, to time or weigh it."""
    with _workers(1) as pool:
        return pool.submit(job).result()


@contextlib.contextmanager
def _workers(count: int) -> Iterator[ProcessPoolExecutor]:
    # numpy reads its thread limit when it loads, so workers are spawned and not forked.
    before = {name: os.environ[name] for name in _THREAD_LIMITS if name in os.environ}
    os.environ.update(dict.fromkeys(_THREAD_LIMITS, "1"))
    context: Any = multiprocessing.get_context("spawn")
    # Ctrl-C then ends a worker at once and with no traceback.
    pool = ProcessPoolExecutor(count, context, signal.signal, (signal.SIGINT, signal.SIG_DFL))
    others = set(multiprocessing.active_children())
    try:
        yield pool
    except BaseException:
        # After SIGTERM or a failed job, do not wait minutes for the jobs that are running.
        for worker in set(multiprocessing.active_children()) - others:
            worker.terminate()
        raise
    finally:
        pool.shutdown(cancel_futures=True)
        for name in _THREAD_LIMITS:
            del os.environ[name]
        os.environ.update(before)
