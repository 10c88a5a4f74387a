"""Run every experiment, and write the tables and the figures."""

from __future__ import annotations

import contextlib
import math
from collections.abc import Iterable
from functools import partial
from pathlib import Path

from crowd_tracker.evaluation.paper import robustness, tables
from crowd_tracker.evaluation.paper.experiments import DEPARTURES, Contender, Sensor, experiments
from crowd_tracker.evaluation.paper.figures import draw
from crowd_tracker.evaluation.paper.trials import Trial, equal_particles, run_seed
from crowd_tracker.evaluation.running import run_alone, run_jobs
from crowd_tracker.recordings.output import atomic_output


def reproduce(folder: Path, runs: int) -> str:
    """Write the results of ``runs`` runs to ``folder``, and return the tables."""
    with contextlib.ExitStack() as outputs:
        # Opened first, so that a folder that cannot be written is refused before the wait.
        text_path, runs_path = (
            outputs.enter_context(atomic_output(folder / name))
            for name in ("tables.md", "runs.csv")
        )
        four = experiments(run_alone(equal_particles))
        contenders = [one for experiment in four for one in experiment.contenders]
        results = run_all([*contenders, *DEPARTURES, *robustness.CONTENDERS], runs)
        parts = [tables.experiment_table(experiment, results) for experiment in four]
        parts += [tables.departures_table(results), robustness.robustness_table(results)]
        text = "\n".join([tables.accuracy_table(results), *parts])
        text_path.write_text(text, encoding="utf-8")
        tables.write_runs(runs_path, results)
        for experiment in four:
            path = outputs.enter_context(atomic_output(folder / f"{experiment.name}.png"))
            draw(experiment, results, path)
    return text


def run_all(contenders: Iterable[Contender], runs: int, duration: float = 0.0) -> tables.Results:
    """Run each contender once on each of its seeds. Seeds start at 0, so all share the first."""
    unique = {one.key: one for one in sorted(contenders, key=lambda one: one.share)}
    fields: dict[tuple[int, str, Sensor], list[Contender]] = {}
    for one in unique.values():
        for seed in range(math.ceil(runs * one.share)):
            fields.setdefault((seed, one.scenario, one.sensor), []).append(one)
    by_seed = sorted(fields, key=lambda key: key[0])
    jobs = {key: partial(run_seed, fields[key], key[0], duration) for key in by_seed}
    results: dict[tuple[str, str], list[Trial]] = {key: [] for key in unique}
    for key, trials in run_jobs(jobs, "reproduce").items():
        for one, trial in zip(fields[key], trials, strict=True):
            results[one.key].append(trial)
    return results
