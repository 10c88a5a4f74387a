"""Our three filters beside PyRecEst's GGIW tracker and DBSCAN, on the paper's scenario."""

from __future__ import annotations

import itertools
import math
from collections.abc import Mapping
from functools import cache, partial
from typing import Any

import numpy as np

from crowd_tracker.configuration import load_config
from crowd_tracker.evaluation.benchmarks.common import (
    NAMES,
    TUNING_SEED,
    Options,
    Summary,
    mean,
    simulate,
    tune_dbscan,
)
from crowd_tracker.evaluation.markdown import number, table
from crowd_tracker.evaluation.metrics import Score
from crowd_tracker.evaluation.paper.experiments import KNOWN, SETTLING, SIR, UNTOLD
from crowd_tracker.evaluation.paper.trials import LOST
from crowd_tracker.evaluation.peers import Dbscan, GatedGgiw, GgiwTuning, described, missing
from crowd_tracker.evaluation.running import Follower, race, run_alone, run_jobs
from crowd_tracker.simulation.rectangular import MOTION
from crowd_tracker.simulation.scene import Scene
from crowd_tracker.tracking.tracker import Tracker

GGIW = "PyRecEst GGIW"
OURS: dict[str, Mapping[str, Any]] = {"box": KNOWN, "cpf": UNTOLD, "sir": SIR}
ERRORS = ("centre_rmse", "velocity_rmse", "side_rmse")
GGIW_GRID = [
    GgiwTuning(*values)
    for values in itertools.product(
        (1.5, 2.5, 4.0, 6.0), (0.3, 0.5, 0.7), (0.0, 1.0), (1.0, 0.97, 0.95, 0.92)
    )
]


def run(options: Options) -> str:
    """Tune the peers on all cores, then race everybody on one."""
    no_ggiw, no_dbscan = missing("pyrecest", GGIW), missing("sklearn", "DBSCAN")
    ggiw = None if no_ggiw else _tune_ggiw(options)
    dbscan = None if no_dbscan else run_alone(_tune_dbscan)
    seeds = options.seeds(1 / 2)
    results = run_alone(partial(_race, seeds, ggiw, dbscan))
    peer = results.get(GGIW, dict.fromkeys((*ERRORS, "step_ms"), math.nan))
    rows = [
        [
            name,
            *(number(result[error]) for error in ERRORS),
            result["lost"],
            " / ".join(number(result[error] / peer[error]) for error in ERRORS),
            number(result["step_ms"], ".3f"),
            number(result["step_ms"] / peer["step_ms"], ".1f"),
        ]
        for name, result in results.items()
    ]
    note = (
        f"{len(seeds)} runs of the paper's rectangular scenario, all methods on the same frames, "
        f"in turns on one core. The median run's RMSE after {SETTLING:g} s, and the mean processor "
        "time of a step. The box PF has 4 boxes, the others 1,000 particles, and the CPF is told "
        "no rates."
    )
    if ggiw:
        note += (
            " GGIW is given the true first state and motion model, and a rectangular gate. It is "
            f"the best of {len(GGIW_GRID)} settings on other seeds: {described(ggiw)}."
        )
    if dbscan:
        note += f" DBSCAN is tuned on another seed: {described(dbscan)}."
    header = ["Method", "Centre m", "Velocity m/s", "Sides m", "Lost", "Errors / GGIW's", "Step ms"]
    return table("Speed", note + no_ggiw + no_dbscan, [*header, "Time / GGIW's"], rows)


@cache
def _tuning_scenes(index: int) -> list[Scene]:
    return list(simulate("rectangular", TUNING_SEED + index))


def _ggiw(tuning: GgiwTuning, scenes: list[Scene]) -> GatedGgiw:
    period = scenes[1].frame.time - scenes[0].frame.time
    return GatedGgiw(tuning, scenes[0].truth[0], MOTION, period)


def _tune_ggiw(options: Options) -> GgiwTuning:
    jobs = {tuning: partial(_ggiw_error, tuning, options.seeds(1 / 5)) for tuning in GGIW_GRID}
    errors = run_jobs(jobs, "speed: tuning GGIW")
    return min(errors, key=errors.__getitem__)


def _ggiw_error(tuning: GgiwTuning, indices: range) -> float:
    score = Score()
    for scenes in map(_tuning_scenes, indices):
        tracker = _ggiw(tuning, scenes)
        for scene in scenes:
            score.add(tracker.step(scene.frame).crowds, scene.truth)
    return math.prod(score.summary()[error] for error in ERRORS)


def _tune_dbscan() -> Dbscan:
    return tune_dbscan(scene for index in range(4) for scene in _tuning_scenes(index))


def _race(seeds: range, ggiw: GgiwTuning | None, dbscan: Dbscan | None) -> dict[str, Summary]:
    paper = load_config("rectangular").tracker
    runs: dict[str, list[Summary]] = {}
    for seed in seeds:
        scenes = list(simulate("rectangular", seed))
        trackers: dict[str, Follower] = {
            NAMES[name]: Tracker(paper.updated({"filter": name, "seed": seed, **changes}))
            for name, changes in OURS.items()
        }
        if ggiw:
            trackers[GGIW] = _ggiw(ggiw, scenes)
        if dbscan:
            dbscan.step(scenes[0].frame)  # so that loading its library is not timed
            trackers["DBSCAN and a box"] = dbscan
        frames = [scene.frame for scene in scenes]
        for name, lap in race({name: (one, frames) for name, one in trackers.items()}).items():
            score = Score()
            for scene, estimate in zip(scenes, lap.estimates, strict=True):
                if scene.frame.time >= SETTLING:
                    score.add(estimate.crowds, scene.truth)
            runs.setdefault(name, []).append({**score.summary(), "step_ms": lap.step_ms})
    return {name: _pooled(own) for name, own in runs.items()}


def _pooled(runs: list[Summary]) -> Summary:
    """Take the median run's errors, so that one run lost by a peer does not flatter our ratios."""
    return {
        **{error: float(np.median([run[error] for run in runs])) for error in ERRORS},
        "lost": sum(not run["centre_rmse"] <= LOST for run in runs),
        "step_ms": mean(runs, "step_ms"),
    }
