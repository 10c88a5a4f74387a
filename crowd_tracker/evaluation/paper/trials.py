"""Run filters on one seed of a scenario, and pool the errors of many seeds."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from crowd_tracker.configuration import load_config
from crowd_tracker.evaluation.metrics import BOUNDED
from crowd_tracker.evaluation.paper.experiments import (
    BOX,
    POINT_FILTERS,
    SETTLING,
    Contender,
    with_particles,
)
from crowd_tracker.evaluation.running import Follower, Lap, race
from crowd_tracker.simulation.base import Scenario
from crowd_tracker.simulation.scenarios import make_scenario
from crowd_tracker.simulation.scene import Scene
from crowd_tracker.tracking.filters.printed import PrintedTracker
from crowd_tracker.tracking.frame import Frame
from crowd_tracker.tracking.results import Estimate
from crowd_tracker.tracking.settings import TrackerSettings
from crowd_tracker.tracking.tracker import Tracker

LOCKED = np.array([2.0, 2.0, math.inf, math.inf, 4.0, 4.0])  # the largest errors of a lock
LOST = 10.0  # m of centre RMSE
FEWEST_PARTICLES = 100


@dataclass(frozen=True, eq=False)
class Trial:
    """One filter on one run.

    Attributes:
        times: ``(K,)`` the stamps.
        errors: ``(K, 8)`` in x, y, vx, vy, a and b, then in the crowd's rate and the clutter's as
            shares of the true rates.
        held: ``(K, 6)`` whether the 95 % bounds held the truth.
    """

    times: np.ndarray
    errors: np.ndarray
    held: np.ndarray
    step_ms: float

    @property
    def lock(self) -> float:
        """The first frame, counted from 1, that is close to the truth."""
        close = (np.abs(self.errors[:, :6]) <= LOCKED).all(axis=1)
        return float(close.argmax() + 1) if close.any() else math.inf


def rmse_over_time(trials: Sequence[Trial], points: int) -> tuple[np.ndarray, np.ndarray]:
    """Return times and the paper's RMSE over the runs, with frames pooled into ``points`` spans."""
    times, squares = trials[0].times, np.mean([trial.errors**2 for trial in trials], axis=0)
    spans = np.array_split(np.arange(len(times)), min(points, len(times)))
    pooled = np.array([squares[span].mean(axis=0) for span in spans])
    return np.array([times[span].mean() for span in spans]), np.sqrt(pooled)


def summarise(trials: Sequence[Trial], start: float = SETTLING) -> dict[str, float]:
    """Return the metrics from ``start`` on over all the runs, the lost ones included."""
    late = trials[0].times >= start
    squares = np.array([(trial.errors[late] ** 2).mean(axis=0) for trial in trials])
    rmse = np.sqrt(squares.mean(axis=0))
    centre, velocity, sides = rmse[:6].reshape(3, 2).mean(axis=1)
    return {
        "centre_rmse": centre,
        "velocity_rmse": velocity,
        "side_rmse": sides,
        "side_a_rmse": rmse[4],
        "crowd_rate_error": rmse[6],
        "clutter_rate_error": rmse[7],
        "bounds_hold": float(np.mean([trial.held[late] for trial in trials])),
        "lock_frame": float(np.median([trial.lock for trial in trials])),
        "lost": int((np.sqrt(squares[:, :2]).mean(axis=1) > LOST).sum()),
        "step_ms": float(np.mean([trial.step_ms for trial in trials])),
    }


def run_seed(contenders: Sequence[Contender], seed: int, duration: float = 0.0) -> list[Trial]:
    """Run contenders that share a scenario and a sensor on the same frames."""
    config = load_config(contenders[0].scenario)
    # The paper's sensor misses nobody.
    simulator = {"seed": seed, "duration": duration, "detection_probability": 1.0}
    sensor = contenders[0].sensor
    scenario = make_scenario(config.simulator.updated(simulator | {"position_std": sensor.std}))
    scenario.draw_errors = sensor.errors
    settings = config.tracker.updated({"seed": seed, "crowd.detection_probability": 1.0})
    scenes = list(scenario)
    frames = [scene.frame for scene in scenes]
    laps = race({index: (_tracker(one, settings), frames) for index, one in enumerate(contenders)})
    return [_trial(lap, scenes, scenario, settings) for lap in laps.values()]


def equal_particles() -> dict[str, int]:
    """Return the particles at which each point filter's step takes as long as the box PF's."""
    probes = (FEWEST_PARTICLES, 3000)
    contenders = [with_particles(kind, count) for kind in POINT_FILTERS for count in probes]
    box, *times = (trial.step_ms for trial in run_seed([BOX, *contenders], seed=0))
    return {
        kind: int(round(_extended(box, times[2 * index : 2 * index + 2], probes), -2))
        for index, kind in enumerate(POINT_FILTERS)
    }


def _extended(time: float, times: Sequence[float], counts: Sequence[int]) -> float:
    """Return the count at ``time`` on the line through two probes, within reason."""
    share = (time - times[0]) / max(times[1] - times[0], 1e-9)
    return counts[0] + min(max(share, 0.0), 3.0) * (counts[1] - counts[0])


class _Reread:
    """The printed box PF under another reading, which no parameter selects."""

    def __init__(self, tracker: PrintedTracker) -> None:
        self._tracker, self._time = tracker, 0.0

    def step(self, frame: Frame) -> Estimate:
        elapsed, self._time = frame.time - self._time, frame.time
        return self._tracker.step(frame, elapsed)


def _tracker(contender: Contender, settings: TrackerSettings) -> Follower:
    settings = settings.updated(contender.changes)
    if contender.reading:
        return _Reread(PrintedTracker(settings, contender.reading))
    return Tracker(settings)


def _trial(lap: Lap, scenes: list[Scene], scenario: Scenario, settings: TrackerSettings) -> Trial:
    """Compare with the truth. With no crowd reported, the last answer stands and no bound holds."""
    prior = settings.prior
    answer = np.array([prior.x, prior.y, 0, 0, prior.a, prior.b, 0, 0], float)
    errors, held = np.zeros((len(scenes), 8)), np.zeros((len(scenes), 6), bool)
    for index, (scene, estimate) in enumerate(zip(scenes, lap.estimates, strict=True)):
        (true,) = scene.truth
        state = np.array([getattr(true, name) for name in BOUNDED])
        for crowd in estimate.crowds[:1]:
            answer[:6] = [getattr(crowd, name) for name in BOUNDED]
            answer[6] = crowd.count / true.count
            held[index] = (crowd.lower[:6] <= state) & (state <= crowd.upper[:6])
        answer[7] = estimate.clutter_density / scenario.clutter_density
        errors[index] = answer - (*state, 1, 1)
    return Trial(np.array([scene.frame.time for scene in scenes]), errors, held, lap.step_ms)
