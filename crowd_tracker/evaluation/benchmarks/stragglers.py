"""A dense crowd must keep its stragglers, and a small sparse group must not swell."""

from __future__ import annotations

import dataclasses
from functools import partial
from typing import NamedTuple

from crowd_tracker.evaluation.benchmarks.common import (
    NAMES,
    ONE_ALIGNED_CROWD,
    TUNING_SEED,
    Options,
    Summary,
    follow,
    mean,
    simulate,
    tune_dbscan,
)
from crowd_tracker.evaluation.markdown import number, table
from crowd_tracker.evaluation.peers import Dbscan, missing
from crowd_tracker.evaluation.running import Follower, run_jobs
from crowd_tracker.simulation.scene import Scene


class Case(NamedTuple):
    """A scenario, and the time from which it is scored."""

    label: str
    scenario: str
    start: float


CASES = (
    Case("Social force, after the bottleneck", "social_force", 70.0),
    Case("Packed at a gate (JuPedSim)", "gate", 10.0),
    Case("8 walkers", "group", 2.0),
)
COLUMNS = {
    "IoU": ("iou", ".3f"),
    "People held": ("people_held", ".1%"),
    "Area over the true area": ("area_ratio", ".2f"),
    "Side RMSE m": ("side_rmse", ".2f"),
}


def run(options: Options) -> str:
    """Score the filters and DBSCAN on crowds that are far from uniform."""
    no_gate, no_peer = missing("jupedsim", "The gate"), missing("sklearn", "DBSCAN")
    cases = [case for case in CASES if not (no_gate and case.scenario == "gate")]
    tuning = {} if no_peer else {case: partial(_tune, case) for case in cases}
    peers = run_jobs(tuning, "stragglers: tuning DBSCAN")
    seeds = options.seeds(1 / 4)
    jobs = {
        (case, seed): partial(_trial, options, case, seed, peers.get(case))
        for case in cases
        for seed in seeds
    }
    results = run_jobs(jobs, "stragglers")
    rows = [
        [case.label, name]
        + [
            number(mean((results[case, seed][name] for seed in seeds), metric), form)
            for metric, form in COLUMNS.values()
        ]
        for case in cases
        for name in results[case, 0]
    ]
    note = (
        f"Mean over {len(seeds)} seeds, axis-aligned and one crowd, with clutter at 0.01 per m² "
        "and 9 people in 10 detected. The three cases are scored from "
        f"{', '.join(f'{case.start:g}' for case in CASES)} s on. DBSCAN is tuned for each case on "
        f"another seed.{no_gate}{no_peer}"
    )
    return table("Stragglers", note, ["Case", "Filter", *COLUMNS], rows)


def _scenes(case: Case, seed: int) -> list[Scene]:
    scenario = simulate(case.scenario, seed, clutter_density=0.01, truth="axis_aligned")
    return [dataclasses.replace(scene, scored=scene.frame.time >= case.start) for scene in scenario]


def _tune(case: Case) -> Dbscan:
    return tune_dbscan(_scenes(case, TUNING_SEED))


def _trial(options: Options, case: Case, seed: int, peer: Dbscan | None) -> dict[str, Summary]:
    scenes = _scenes(case, seed)
    trackers: dict[str, Follower] = {
        NAMES[name]: options.tracker(name, seed, ONE_ALIGNED_CROWD) for name in options.filters
    }
    if peer:
        trackers["DBSCAN"] = peer
    return {name: follow(tracker, scenes) for name, tracker in trackers.items()}
