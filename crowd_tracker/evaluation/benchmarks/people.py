"""What the suites that score against people share: their cases, and the peer's tuning."""

from __future__ import annotations

import itertools
from collections.abc import Callable, Iterator, Sequence
from functools import partial
from pathlib import Path
from typing import NamedTuple

import numpy as np

from crowd_tracker.evaluation.benchmarks.common import NAMES, TUNING_SEED, Options
from crowd_tracker.evaluation.filmed import filmed_frames, in_view, over
from crowd_tracker.evaluation.peers import Dbscan, missing
from crowd_tracker.evaluation.point_tracker import Clusters, PointTuning, track_people
from crowd_tracker.evaluation.running import run_jobs
from crowd_tracker.evaluation.street_scores import SCORES, Second, Tally, each_second, score_seconds
from crowd_tracker.recordings.tables.trajectories import read_trajectories
from crowd_tracker.simulation.street import Paths, street_frames
from crowd_tracker.tracking.frame import Frame

PEER = "Points + DBSCAN"
POINT_GRID = [PointTuning(*values) for values in itertools.product((1.0, 2.0), (1.0, 2.0))]
DBSCAN_GRID = [Dbscan(*values) for values in itertools.product((2.5, 3.0, 4.0), (2, 5))]
# Added to each error before they are multiplied, so that one which is nearly 0 cannot decide.
NEGLIGIBLE = 0.01

Peer = tuple[PointTuning, Dbscan]
Scorer = Callable[[Paths, Sequence[Second]], Tally]


class Case(NamedTuple):
    """Clips, each made from a seed, and the rate in Hz at which the street sensor sees them.

    With a ``camera``, a height in metres and degrees down, the sensor's points are filmed from
    there, and only the people in the image are scored.
    """

    label: str
    clips: tuple[Callable[[int], Paths], ...]
    rate: float
    camera: tuple[float, float] | None = None

    def watch(self, paths: Paths, seed: int) -> tuple[Paths, list[Frame]]:
        """Return the paths to score against, and the frames that show them."""
        if self.camera is None:
            return paths, list(street_frames(paths, seed, self.rate))
        aim = over(paths, *self.camera)
        frames = filmed_frames(paths, lambda _: aim, seed, self.rate)
        return in_view(paths, lambda _: aim), list(frames)


def recorded(path: Path, fps: float | None, _seed: int) -> Paths:
    """Return a recording, which is the same for every seed."""
    return Paths.recorded(read_trajectories(path, fps=fps))


def compare(
    options: Options, cases: Sequence[Case], scorer: Scorer, label: str
) -> tuple[dict[tuple[str, str], Tally], str]:
    """Return the tally of each case and method, pooled over clips and seeds, and a note on how."""
    skipped, seeds = missing("sklearn", PEER), options.seeds(1 / 4)
    tuning = {} if skipped else {case.label: partial(tune, options, case) for case in cases}
    peers = run_jobs(tuning, f"{label}: tuning the peer")
    jobs = {
        (case.label, seed): partial(trial, options, case, seed, scorer, peers.get(case.label))
        for case in cases
        for seed in seeds
    }
    results = run_jobs(jobs, label)
    tallies = {
        (case.label, name): Tally.pooled(results[case.label, seed][name] for seed in seeds)
        for case in cases
        for name in results[case.label, 0]
    }
    peer = (
        " The peer has an alpha-beta filter for each person, and clusters only the scored frames. "
        f"It is the best of {len(POINT_GRID) * len(DBSCAN_GRID)} settings for each case, on "
        "another seed, while our settings are the same in all."
    )
    return (
        tallies,
        f"{len(seeds)} seeds of the street sensor, scored once a second.{skipped or peer}",
    )


def trial(
    options: Options, case: Case, seed: int, scorer: Scorer, peer: Peer | None = None
) -> dict[str, Tally]:
    """Return each method's tally on one seed of a case."""
    tallies: dict[str, list[Tally]] = {}
    for index, clip in enumerate(case.clips):
        paths, frames = case.watch(clip(seed), seed * len(case.clips) + index)
        answers: dict[str, list[Second]] = {}
        for name in options.filters:
            estimates = each_second(paths, map(options.tracker(name, seed).step, frames))
            answers[NAMES[name]] = [(frame, estimate.crowds) for frame, estimate in estimates]
        if peer:
            clusters = Clusters(peer[1], options.settings)
            people = each_second(paths, track_people(frames, peer[0]))
            answers[PEER] = [(frame, clusters.crowds(some)) for frame, some in people]
        for name, seconds in answers.items():
            tallies.setdefault(name, []).append(scorer(paths, seconds))
    return {name: Tally.pooled(own) for name, own in tallies.items()}


def tune(options: Options, case: Case) -> Peer:
    """Return the peer's setting with the least product of the eight errors."""
    tallies: dict[Peer, list[Tally]] = {}
    for index, clip in enumerate(case.clips):
        for peer, tally in _try_all(options, *case.watch(clip(TUNING_SEED), TUNING_SEED + index)):
            tallies.setdefault(peer, []).append(tally)
    return min(tallies, key=lambda peer: _error(Tally.pooled(tallies[peer])))


def _try_all(options: Options, paths: Paths, frames: list[Frame]) -> Iterator[tuple[Peer, Tally]]:
    for tuning in POINT_GRID:
        people = list(each_second(paths, track_people(frames, tuning)))
        for dbscan in DBSCAN_GRID:
            clusters = Clusters(dbscan, options.settings)
            seconds = ((frame, clusters.crowds(some)) for frame, some in people)
            yield (tuning, dbscan), score_seconds(paths, seconds)


def _error(tally: Tally) -> float:
    errors = [1 - tally[name] if name == "held" else tally[name] for name in SCORES]
    return float(np.prod(np.nan_to_num(errors, nan=1.0) + NEGLIGIBLE))
