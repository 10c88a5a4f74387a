"""The tables of the reproduction."""

from __future__ import annotations

import csv
from collections.abc import Mapping, Sequence
from pathlib import Path

from crowd_tracker.evaluation.markdown import number, table
from crowd_tracker.evaluation.paper.experiments import (
    BOX,
    BOX_ESTIMATING,
    CPF,
    DEPARTURES,
    LIMIT,
    SETTLING,
    Contender,
    Experiment,
)
from crowd_tracker.evaluation.paper.trials import LOST, Trial, summarise

# The trials of each contender by its key, in the order of their seeds.
Results = Mapping[tuple[str, str], Sequence[Trial]]

AFTER_BOTTLENECK = 70.0  # s
_ERRORS = {"Centre m": "centre_rmse", "Velocity m/s": "velocity_rmse", "Sides m": "side_rmse"}
_STATE = {
    **{label: (metric, ".2f") for label, metric in _ERRORS.items()},
    "Lock": ("lock_frame", "g"),
    "Lost": ("lost", "d"),
    "Bounds hold": ("bounds_hold", ".1%"),
    "Step ms": ("step_ms", ".2f"),
}
_RATES = {"Crowd rate": ("crowd_rate_error", ".1%"), "Clutter rate": ("clutter_rate_error", ".1%")}
_OURS = (BOX, BOX_ESTIMATING, CPF)


def accuracy_table(results: Results) -> str:
    """Return our filters against the limit."""
    limit = results[LIMIT.key]
    columns = [_accuracy(one, results[one.key], limit) for one in _OURS]
    rows = [[label, *(column[label] for column in columns)] for label in columns[0]]
    best = " / ".join(number(summarise(limit)[metric]) for metric in _ERRORS.values())
    note = (
        f"RMSE after {SETTLING:g} s on the rectangular scenario, as the mean of the two axes, over "
        f"all {len(results[BOX.key])} runs. The ratios are on the first {len(limit)}, where the "
        f"limit (100,000 particles with the simulator's likelihood) has {best}. Lock is the "
        "median first frame with the centre within 2 m and the sides within 4 m. A run is lost "
        f"when its centre RMSE passes {LOST:g} m, and stays in every mean. A rate's error is its "
        "RMSE as a share of the true rate."
    )
    return table("Accuracy", note, ["", *(one.name for one in _OURS)], rows)


def _accuracy(
    contender: Contender, trials: Sequence[Trial], limit: Sequence[Trial]
) -> dict[str, str]:
    whole, shared, best = summarise(trials), summarise(trials[: len(limit)]), summarise(limit)
    cells = {label: number(whole[metric]) for label, metric in _ERRORS.items()}
    for label, metric in _ERRORS.items():
        cells[f"{label.split()[0]} / the limit"] = number(shared[metric] / best[metric])
    for label, (metric, form) in _RATES.items():
        estimated = contender is BOX_ESTIMATING
        cells[f"{label} error"] = number(whole[metric], form) if estimated else "-"
    return cells | {
        "Lock, frames": number(whole["lock_frame"], "g"),
        "95 % bounds hold": number(whole["bounds_hold"], ".1%"),
        "Lost runs": str(whole["lost"]),
    }


def experiment_table(experiment: Experiment, results: Results) -> str:
    """Return one of the paper's comparisons."""
    columns = _STATE | _RATES if experiment.shows_rates else _STATE
    header = ["Filter", "Runs", *columns]
    rows = [_row(one, results[one.key], columns) for one in experiment.contenders]
    if experiment.contenders[0].scenario == "social_force":
        header.append(f"Side a after {AFTER_BOTTLENECK:g} s, m")
        for row, one in zip(rows, experiment.contenders, strict=True):
            row.append(number(summarise(results[one.key], AFTER_BOTTLENECK)["side_a_rmse"]))
    return table(experiment.title, f"![RMSE over time]({experiment.name}.png)", header, rows)


def departures_table(results: Results) -> str:
    """Return the steps from the printed filters to ours, all on the limit's runs."""
    runs = len(results[LIMIT.key])
    columns = _STATE | _RATES
    rows = [_row(one, results[one.key][:runs], columns) for one in DEPARTURES]
    note = "The rectangular scenario, with the same runs in every row."
    return table("Departures", note, ["Filter", "Runs", *columns], rows)


def _row(
    contender: Contender, trials: Sequence[Trial], columns: Mapping[str, tuple[str, str]]
) -> list[str]:
    summary = summarise(trials)
    cells = (
        number(summary[metric], form) if contender.estimates_rates or label not in _RATES else "-"
        for label, (metric, form) in columns.items()
    )
    return [contender.name, str(len(trials)), *cells]


def write_runs(path: Path, results: Results) -> None:
    """Write one row for each filter and run."""
    rows = [
        {"scenario": scenario, "filter": name, "seed": seed}
        | {metric: f"{value:.5g}" for metric, value in summarise([trial]).items()}
        for (scenario, name), trials in results.items()
        for seed, trial in enumerate(trials)
    ]
    with path.open("w", newline="", encoding="utf-8") as stream:
        writer = csv.DictWriter(stream, list(rows[0]))
        writer.writeheader()
        writer.writerows(rows)
