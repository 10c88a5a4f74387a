"""The paper's figures of RMSE over time."""

from __future__ import annotations

from pathlib import Path

from crowd_tracker.evaluation.paper.experiments import LIMIT, STARVED, Experiment
from crowd_tracker.evaluation.paper.tables import Results
from crowd_tracker.evaluation.paper.trials import rmse_over_time

_POINTS = 80
_PANELS = (
    *("Centre x, m", "Centre y, m", "Velocity x, m/s", "Velocity y, m/s", "Side a, m", "Side b, m"),
    *("Crowd rate, relative", "Clutter rate, relative"),
)
# Okabe and Ito's colours, which stay apart for colour-blind readers.
_COLOURS = ("#0072b2", "#d55e00", "#009e73", "#e69f00", "#cc79a7", "#56b4e9", "#777777")


def draw(experiment: Experiment, results: Results, path: Path) -> None:
    """Draw a panel for each state, with the filters as printed in dashes."""
    from matplotlib.figure import Figure
    from matplotlib.ticker import FormatStrFormatter, LogLocator

    columns = 4 if experiment.shows_rates else 3
    figure = Figure(figsize=(12, 7))
    figure.subplots_adjust(left=0.05, right=0.98, bottom=0.18, top=0.9, wspace=0.25, hspace=0.18)
    panels = figure.subplots(2, columns, sharex=True).T.ravel()
    drawn = [one for one in experiment.contenders if one.changes.get("particles") != STARVED]
    # Some runs are harder than others, so curves beside the limit keep to its runs.
    runs = len(results[LIMIT.key]) if LIMIT in drawn else None
    for index, contender in enumerate(drawn):
        trials = results[contender.key][:runs]
        style = {
            "color": "black" if contender is LIMIT else _COLOURS[index % len(_COLOURS)],
            "linestyle": "--" if "as printed" in contender.name else "-",
            # Our filters nearly coincide, so the first is wider and shows behind the others.
            "linewidth": 1.1 if index else 2.8,
            "label": f"{contender.name} ({len(trials)} runs)",
        }
        times, errors = rmse_over_time(trials, _POINTS)
        for panel, error in zip(
            panels, errors.T[: 8 if contender.estimates_rates else 6], strict=False
        ):
            panel.semilogy(times, error, **style)
    for panel, title in zip(panels, _PANELS, strict=False):
        panel.set_title(title, fontsize=10)
        low, high = panel.get_ylim()
        panel.yaxis.set_major_locator(LogLocator(subs=(1.0,) if high > 300 * low else (1.0, 3.0)))
        panel.yaxis.set_major_formatter(FormatStrFormatter("%g"))
        panel.minorticks_off()
        panel.grid(alpha=0.3)
    for panel in panels[1::2]:
        panel.set_xlabel("Time, s")
    figure.suptitle(f"{experiment.title}: RMSE over the runs")
    handles = panels[0].get_lines()
    figure.legend(handles=handles, loc="lower center", ncol=3, frameon=False, fontsize="small")
    figure.savefig(path, dpi=90)
