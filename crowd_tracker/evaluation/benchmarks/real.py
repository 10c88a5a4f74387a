"""Accuracy on recordings of real crowds."""

from __future__ import annotations

import dataclasses
from functools import cache, partial
from pathlib import Path
from typing import Any, NamedTuple

from crowd_tracker.errors import InputError
from crowd_tracker.evaluation.benchmarks.common import (
    NAMES,
    NO_DATA,
    ONE_ALIGNED_CROWD,
    TUNING_SEED,
    Options,
    Summary,
    follow,
    mean,
    tune_dbscan,
)
from crowd_tracker.evaluation.markdown import number, table
from crowd_tracker.evaluation.peers import Dbscan, missing
from crowd_tracker.evaluation.running import run_jobs
from crowd_tracker.recordings.tables.trajectories import read_trajectories
from crowd_tracker.simulation.scenarios import make_scenario
from crowd_tracker.simulation.scene import Scene
from crowd_tracker.simulation.settings import SimulatorSettings
from crowd_tracker.simulation.trajectory import recorded_moments
from crowd_tracker.tracking.frame import Frame

CREDIT = (
    "Jülich: Forschungszentrum Jülich, Pedestrian Dynamics Data Archive, doi:10.34735/ped.2009.6. "
    "Lyon: Dufour et al., Scientific Data 12, 718 (2025). PETS 2009: University of Reading "
    "(Ferryman and Shahrokni), with the boxes published at milanton.de."
)


class Case(NamedTuple):
    """A recording, and the clutter added to it (``None`` for the raw file)."""

    name: str
    clutter: float | None

    @property
    def label(self) -> list[str]:
        """The first two cells of its row."""
        return [self.name, "raw file" if self.clutter is None else f"{self.clutter:g} per m²"]


FILES = {
    "Jülich": ("juelich_2009_AO_300.txt", None),
    "Lyon": ("lyon_topview_2E.txt", 30.0),
    "PETS": ("pets_s1l2_1_ground.csv", None),
}
CASES = tuple(Case(name, clutter) for name in FILES for clutter in (0.01, 0.05, None))
Results = dict[Case, list[dict[str, Summary]]]


def run(options: Options) -> str:
    """Score the filters and DBSCAN on each recording, with and without the standard sensor."""
    if options.data is None:
        return NO_DATA
    paths = {name: find_recording(options.data, file) for name, (file, _) in FILES.items()}
    skipped, peers = missing("sklearn", "DBSCAN"), {}
    if not skipped:
        tuning = {c: partial(_tune, paths[c.name], c) for c in CASES if c.clutter is not None}
        peers = run_jobs(tuning, "real: tuning DBSCAN")
    seeds = options.seeds(1 / 4)
    jobs = {
        (case, seed): partial(_trial, options, paths[case.name], case, seed, peers.get(case))
        for case in CASES
        for seed in (seeds if case.clutter else [0])
    }
    results: Results = {case: [] for case in CASES}
    for (case, _), summaries in run_jobs(jobs, "real").items():
        results[case].append(summaries)
    note = (
        f"Mean over {len(seeds)} seeds of the standard sensor. The tracker is given no footprint "
        "and no prior. The truth is the axis-aligned rectangle around everybody. DBSCAN is tuned "
        f"for each row on another seed.{skipped}"
    )
    return f"{_aligned_table(options, results, note)}\n{_default_table(options, results)}"


def find_recording(folder: Path, name: str) -> Path:
    """Return a recording that lies in ``folder`` or in its ``crowds``."""
    for path in (folder / name, folder / "crowds" / name):
        if path.is_file():
            return path
    raise InputError(f"{name} is neither in {folder} nor in {folder / 'crowds'}")


@cache
def _read(path: Path, fps: float | None) -> Any:
    return read_trajectories(path, fps=fps)


def scenes_of(path: Path, case: Case, seed: int) -> list[Scene]:
    """Return a case's scenes, with no more in a frame than a ``t,x,y`` table would hold."""
    recording = _read(path, FILES[case.name][1])
    if case.clutter is None:
        return [
            Scene(
                Frame(moment.time, moment.people), moment.truth, moment.people, None, moment.scored
            )
            for moment in recorded_moments(recording)
        ]
    settings = SimulatorSettings(scenario="trajectory", seed=seed, clutter_density=case.clutter)
    return [
        dataclasses.replace(scene, frame=Frame(scene.frame.time, scene.frame.points))
        for scene in make_scenario(settings, recording)
    ]


def _tune(path: Path, case: Case) -> Dbscan:
    return tune_dbscan(scenes_of(path, case, TUNING_SEED))


def _trial(
    options: Options, path: Path, case: Case, seed: int, peer: Dbscan | None
) -> dict[str, Summary]:
    scenes = scenes_of(path, case, seed)
    summaries = {"dbscan": follow(peer, scenes)} if peer else {}
    for name in options.filters:
        summaries[name] = follow(options.tracker(name, seed, ONE_ALIGNED_CROWD), scenes)
        summaries[f"default {name}"] = follow(options.tracker(name, seed), scenes)
    return summaries


def _mean(runs: list[dict[str, Summary]], name: str, metric: str) -> float:
    return mean((one[name] for one in runs), metric) if name in runs[0] else float("nan")


def _aligned_table(options: Options, results: Results, note: str) -> str:
    rows = [
        [
            *case.label,
            *(number(_mean(runs, n, "iou"), ".3f") for n in options.filters),
            number(_mean(runs, "dbscan", "iou"), ".3f"),
            " / ".join(number(_mean(runs, name, "bounds_hold"), ".0%") for name in options.filters),
        ]
        for case, runs in results.items()
    ]
    names = [NAMES[name] for name in options.filters]
    header = ["Recording", "Clutter", *names, "DBSCAN", "95 % bounds hold"]
    return table("Real crowds: IoU, axis-aligned and one crowd", note, header, rows)


def _default_table(options: Options, results: Results) -> str:
    rows = [
        [
            *case.label,
            NAMES[name],
            number(_mean(runs, f"default {name}", "iou"), ".3f"),
            *(
                number(_mean(runs, f"default {name}", share), ".1%")
                for share in ("right_number", "people_held")
            ),
        ]
        for case, runs in results.items()
        for name in options.filters
    ]
    header = ["Recording", "Clutter", "Filter", "IoU", "Frames with one crowd", "People held"]
    note = (
        "The same frames, with any heading and any number of crowds allowed. The truth is still "
        f"axis-aligned. People held are those in the largest crowd's rectangle. {CREDIT}"
    )
    return table("Real crowds: the defaults", note, header, rows)
