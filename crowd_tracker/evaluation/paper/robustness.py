"""The paper's claims of robustness: to the sensor's errors, and to the value of q."""

from __future__ import annotations

import math
from dataclasses import replace

import numpy as np

from crowd_tracker.evaluation.markdown import table
from crowd_tracker.evaluation.paper.experiments import (
    BOX,
    CPF,
    MENDED_BOX,
    PRINTED_CPF,
    Contender,
    Sensor,
)
from crowd_tracker.evaluation.paper.tables import Results
from crowd_tracker.evaluation.paper.trials import summarise
from crowd_tracker.simulation.base import Scenario
from crowd_tracker.tracking.filters.printed import Reading

SHARE = 0.1  # of the runs
Q_SCALES = (0.1, 0.5, 2.0, 10.0)


def uniform(noise: np.random.Generator, shape: tuple[int, ...]) -> np.ndarray:
    """Draw bounded errors. Like the next two, they have a mean of 0 and a variance of 1."""
    return noise.uniform(-math.sqrt(3), math.sqrt(3), shape)


def heavy_tailed(noise: np.random.Generator, shape: tuple[int, ...]) -> np.ndarray:
    """Draw from Student's t with 3 degrees of freedom."""
    return noise.standard_t(3, shape) / math.sqrt(3)


def skewed(noise: np.random.Generator, shape: tuple[int, ...]) -> np.ndarray:
    """Draw from a shifted exponential."""
    return noise.standard_exponential(shape) - 1


def understated(noise: np.random.Generator, shape: tuple[int, ...]) -> np.ndarray:
    """Draw Gaussian errors ten times as large as the sensor states."""
    return 10 * noise.standard_normal(shape)


# The paper's 0.1 m is far less than the gap between an edge and its nearest detection, so no
# distribution of that size could show.
SENSORS = {
    "Gaussian, 1 m": Sensor(1.0),
    "Uniform, 1 m": Sensor(1.0, uniform),
    "Heavy-tailed, 1 m": Sensor(1.0, heavy_tailed),
    "Skewed, 1 m": Sensor(1.0, skewed),
    "1 m, stated as 0.1": Sensor(0.1, understated),
}
_FILTERS = {"Box PF": BOX, "CPF": CPF, "Mended box PF": MENDED_BOX, "Printed CPF": PRINTED_CPF}


def _with_q(scale: float) -> dict[str, Contender]:
    """Ours has no q. The paper's is in proportion to the clutter, so ours is told that wrongly."""
    told = {**BOX.changes, "rates.clutter_density": scale * Scenario.clutter_density}
    reading = replace(MENDED_BOX.reading or Reading(), q_scale=scale)
    return {
        "Box PF": Contender(f"Box PF, clutter × {scale:g}", told, SHARE),
        "Mended box PF": replace(
            MENDED_BOX, name=f"Mended box PF, q × {scale:g}", share=SHARE, reading=reading
        ),
    }


# The filters of each row, by their column.
GRID = {
    "The paper's": _FILTERS,
    **{
        label: {
            name: replace(one, name=f"{name}: {label}", share=SHARE, sensor=sensor)
            for name, one in _FILTERS.items()
        }
        for label, sensor in SENSORS.items()
    },
    **{f"q × {scale:g}": _with_q(scale) for scale in Q_SCALES},
}
CONTENDERS = [one for row in GRID.values() for one in row.values()]


def robustness_table(results: Results) -> str:
    """Return each filter's errors under each change, all on the same runs."""
    runs = min(len(results[one.key]) for one in CONTENDERS)

    def cell(contender: Contender) -> str:
        summary = summarise(results[contender.key][:runs])
        return "{centre_rmse:.2f}, {side_rmse:.2f}, {bounds_hold:.0%}".format(**summary)

    rows = [
        [label, *(cell(row[name]) if name in row else "-" for name in _FILTERS)]
        for label, row in GRID.items()
    ]
    note = (
        f"Centre m, sides m, and bounds that hold, over {runs} runs. The mended box PF is "
        f'"{MENDED_BOX.name}". Ours has no q, and is told that multiple of the clutter instead.'
    )
    return table("Robustness", note, ["Sensor, or q", *_FILTERS], rows)
