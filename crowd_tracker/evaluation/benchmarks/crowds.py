"""Crowds at any heading, several at once, appearing and vanishing."""

from __future__ import annotations

import itertools
import math
from collections.abc import Callable, Sequence
from functools import partial
from typing import NamedTuple

import numpy as np

from crowd_tracker.evaluation.benchmarks.common import (
    NAMES,
    ONE_ALIGNED_CROWD,
    TUNING_SEED,
    Options,
    Summary,
    follow,
    simulate,
)
from crowd_tracker.evaluation.markdown import number, table
from crowd_tracker.evaluation.metrics import Score, gospa, iou
from crowd_tracker.evaluation.peers import Dbscan, DbscanKalman, KalmanTuning, described, missing
from crowd_tracker.evaluation.running import Follower, race, run_alone, run_jobs
from crowd_tracker.simulation.base import Event
from crowd_tracker.simulation.scene import Scene

PEER = "DBSCAN + Kalman"
EVENT_WINDOW = 3.0  # s, either way
CLUTTER_FRAMES = 500  # for each seed
DBSCAN_GRID = [Dbscan(*values) for values in itertools.product((2.5, 3.0, 3.5, 4.0), (5, 8))]
KALMAN_GRID = [KalmanTuning(*values) for values in itertools.product((12, 20), (0.8,), (0.07, 0.2))]
# However few the runs: on one seed alone, tuning picks a radius that breaks up other crowds.
TUNING_SEEDS = range(TUNING_SEED, TUNING_SEED + 3)


class Row(NamedTuple):
    """One line of the table: what is measured, and how seeds are pooled."""

    label: str
    metric: str
    pool: Callable[[Sequence[float]], float]
    form: str


ROWS = (
    Row("Column: heading error, degrees", "column heading_error", np.mean, ".2f"),
    Row("Column: IoU", "column iou", np.mean, ".3f"),
    Row("Three crowds: right number", "crowds right_number", np.mean, ".1%"),
    Row("Three crowds: id changes, in all", "crowds id_changes", sum, ".0f"),
    Row("Three crowds: GOSPA, m", "crowds gospa", np.mean, ".2f"),
    Row("Three crowds: 95 % bounds hold", "crowds bounds_hold", np.mean, ".1%"),
    Row("New crowd reported after, worst s", "appearing found", max, ".2f"),
    Row("Vanished crowd dropped after, worst s", "appearing dropped", max, ".2f"),
    Row("Pure clutter: frames with a crowd", "clutter false_frames", sum, ".0f"),
    Row("Head count error: column", "column count_error", np.mean, ".1%"),
    Row("Head count error: three crowds", "crowds count_error", np.mean, ".1%"),
    Row("Head count error: new crowd", "appearing count_error", np.mean, ".1%"),
)
Peer = tuple[Dbscan, KalmanTuning]


def run(options: Options) -> str:
    """Score every case over the seeds, then time the cost of generality on one core."""
    skipped = missing("sklearn", PEER)
    peer = None if skipped else _tune_peer()
    jobs = {seed: partial(_trial, options, seed, peer) for seed in options.seeds()}
    results = list(run_jobs(jobs, "crowds").values())
    rows = [_cells(row, results) for row in ROWS]
    note = (
        f"{options.runs} seeds, clutter at 0.01 per m², and {options.runs * CLUTTER_FRAMES:,} "
        "frames of pure clutter in all. The column is scored on its straights. An id may change "
        f"within {EVENT_WINDOW:g} s of a birth, a split, a merge or a death.{skipped}"
    )
    if peer:
        note += (
            f" The peer is the best of {len(DBSCAN_GRID) * len(KALMAN_GRID)} settings by GOSPA on "
            f"other seeds: radius {peer[0].radius}, neighbours {peer[0].neighbours}, "
            f"{described(peer[1])}."
        )
    accuracy = table("Several crowds", note, ["Case", *results[0]], rows)
    return f"{accuracy}\n{run_alone(partial(_cost_table, options))}"


def _cells(row: Row, results: list[dict[str, Summary]]) -> list[str]:
    pooled = (
        row.pool([result[name].get(row.metric, math.nan) for result in results])
        for name in results[0]
    )
    return [row.label, *(number(float(value), row.form) for value in pooled)]


def _trial(options: Options, seed: int, peer: Peer | None) -> dict[str, Summary]:
    results: dict[str, Summary] = {NAMES[name]: {} for name in options.filters}
    scorers = {
        "column": lambda tracker, scenes, _: follow(tracker, scenes),
        "crowds": score_several,
        "appearing": score_delays,
        "clutter": score_clutter,
    }
    for case, scorer in scorers.items():
        duration = CLUTTER_FRAMES / 8 if case == "clutter" else 0.0
        scenario = simulate(case, seed, duration=duration)
        scenes = list(scenario)
        trackers: dict[str, Follower] = {
            NAMES[n]: options.tracker(n, seed) for n in options.filters
        }
        if peer and case == "crowds":
            trackers[PEER] = DbscanKalman(*peer)
        for name, tracker in trackers.items():
            for metric, value in scorer(tracker, scenes, scenario.events).items():
                results.setdefault(name, {})[f"{case} {metric}"] = value
    return results


def score_several(tracker: Follower, scenes: Sequence[Scene], events: Sequence[Event]) -> Summary:
    """Return the metrics over every frame, with ids free to change near an event."""
    score = Score()
    for scene in scenes:
        if any(abs(scene.frame.time - event.time) <= EVENT_WINDOW for event in events):
            score.forget_ids()
        score.add(tracker.step(scene.frame).crowds, scene.truth)
    return score.summary()


def score_delays(tracker: Follower, scenes: Sequence[Scene], events: Sequence[Event]) -> Summary:
    """Return the seconds until a new crowd is first reported, and until it is gone for good."""
    birth, death = (event.time for event in events)
    score, found, dropped = Score(), math.inf, math.inf
    for scene in scenes:
        time, crowds = scene.frame.time, tracker.step(scene.frame).crowds
        score.add(crowds, scene.truth)
        if any(iou(crowd, true) > 0.25 for crowd in crowds for true in scene.truth):
            found = min(found, time - birth)
        if time >= death:
            dropped = math.inf if crowds else min(dropped, time - death)
    return {**score.summary(), "found": found, "dropped": dropped}


def score_clutter(tracker: Follower, scenes: Sequence[Scene], _: Sequence[Event]) -> Summary:
    """Return the number of frames in which any crowd is reported."""
    return {"false_frames": sum(bool(tracker.step(scene.frame).crowds) for scene in scenes)}


def _tune_peer() -> Peer:
    jobs = {dbscan: partial(_peer_errors, dbscan) for dbscan in DBSCAN_GRID}
    errors = run_jobs(jobs, "crowds: tuning the peer")
    return min(itertools.product(DBSCAN_GRID, KALMAN_GRID), key=lambda p: errors[p[0]][p[1]])


def _peer_errors(dbscan: Dbscan) -> dict[KalmanTuning, float]:
    errors = dict.fromkeys(KALMAN_GRID, 0.0)
    for seed in TUNING_SEEDS:
        trackers = {tuning: DbscanKalman(dbscan, tuning) for tuning in KALMAN_GRID}
        for scene in simulate("crowds", seed):
            found = dbscan.rectangles(scene.frame)
            for tuning, tracker in trackers.items():
                errors[tuning] += gospa(tracker.follow(scene.frame.time, found).crowds, scene.truth)
    return errors


def _cost_table(options: Options) -> str:
    duration = min(30.0, 5.0 * options.runs)
    one, ten = (
        [scene.frame for scene in simulate("many", 0, crowds=crowds, duration=duration)]
        for crowds in (1, 10)
    )
    rows = []
    for name in options.filters:
        entries = {
            "paper": (options.tracker(name, 0, ONE_ALIGNED_CROWD), one),
            "one": (options.tracker(name, 0), one),
            "ten": (options.tracker(name, 0), ten),
        }
        laps = race(entries)
        paper_ms, one_ms, ten_ms = (lap.step_ms for lap in laps.values())
        rows.append(
            [
                NAMES[name],
                *map(number, (paper_ms, one_ms, ten_ms)),
                len(laps["ten"].estimates[-1].crowds),
                number(ten_ms / one_ms, ".1f"),
                number(one_ms / paper_ms, ".1f"),
            ]
        )
    header = ["Filter", "Paper's model ms", "One crowd ms", "Ten crowds ms", "Found of ten"]
    note = (
        f"Mean step over {len(one)} frames, in turns on one core. Each crowd has 100 people and "
        "brings its own ground and clutter. The paper's model is axis-aligned with one crowd."
    )
    return table("The cost of several crowds", note, [*header, "Ten / one", "One / paper's"], rows)
