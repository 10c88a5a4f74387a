"""The paper's figures of RMSE over time."""

from __future__ import annotations

from pathlib import Path

from crowd_tracker.evaluation.paper.experiments import LIMIT, Experiment
from crowd_tracker.evaluation.paper.tables import Results
from crowd_tracker.evaluation.paper.trials import rmse_over_time

_PANELS = (
    *("Centre x, m", "Centre y, m", "Velocity x, m/s", "Velocity y, m/s", "Side a, m", "Side b, m"),
    *("Crowd rate, share of the true one", "Clutter rate, share of the true one"),
)
# Okabe and Ito's colours, which stay apart for colour-blind readers.
_COLOURS = ("#0072b2", "#d55e00", "#009e73", "#e69f00", "#cc79a7", "#56b4e9", "#777777", "#b8a800")


def draw(experiment: Experiment, results: Results, path: Path) -> None:
    """Draw a panel for each state, with the filters as printed in dashes."""
    from matplotlib.figure import Figure
    from matplotlib.ticker import FormatStrFormatter, NullFormatter

    columns = 4 if experiment.shows_rates else 3
    figure = Figure(figsize=(12, 6.4), constrained_layout=True)
    panels = figure.subplots(2, columns, sharex=True).T.ravel()
    for index, contender in enumerate(experiment.contenders):
        trials = results[contender.key]
        told = contender.changes.get("rates.source") == "known"
        style = {
            "color": "black" if contender is LIMIT else _COLOURS[index % len(_COLOURS)],
            "linestyle": "--" if "as printed" in contender.name else "-",
            "linewidth": 1.0,
            "label": contender.name,
        }
        errors = rmse_over_time(trials).T[: 6 if told else 8]
        for panel, error in zip(panels, errors, strict=False):
            panel.semilogy(trials[0].times, error, **style)
    for panel, title in zip(panels, _PANELS, strict=False):
        panel.set_title(title, fontsize=10)
        panel.set_ylim(bottom=max(panel.get_ylim()[0], 1e-3))
        panel.yaxis.set_major_formatter(FormatStrFormatter("%g"))
        panel.yaxis.set_minor_formatter(NullFormatter())
        panel.grid(alpha=0.3)
    for panel in panels[1::2]:
        panel.set_xlabel("Time, s")
    figure.suptitle(f"{experiment.title}: RMSE over the runs")
    handles = panels[0].get_lines()
    legend = figure.legend(handles=handles, loc="upper center", bbox_to_anchor=(0.5, 0), ncol=3)
    legend.set_frame_on(False)
    figure.savefig(path, dpi=90, bbox_inches="tight")
