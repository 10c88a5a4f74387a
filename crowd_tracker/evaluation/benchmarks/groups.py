"""How a step's time grows with the number of crowds."""

from __future__ import annotations

import time
from collections.abc import Sequence
from functools import partial

import numpy as np

from crowd_tracker.evaluation.benchmarks.common import NAMES, Options
from crowd_tracker.evaluation.markdown import number, table
from crowd_tracker.evaluation.running import run_alone
from crowd_tracker.simulation import squares
from crowd_tracker.simulation.street import street_frames
from crowd_tracker.tracking.frame import Frame
from crowd_tracker.tracking.tracker import Tracker

# Pairs of loads, as crowds and the people in each. The second is measured against the first.
PAIRS = (((1, 1000), (25, 40)), ((200, 8), (2000, 8)))
DURATION = 6.0  # s
ROOM = {"max_crowds": 5000}


def run(options: Options) -> str:
    """Time each load in a process of its own."""
    # A CPF with 1,000 particles for each of 2,000 groups is nobody's choice.
    name = options.filters[0]
    repeats = len(options.seeds(3 / 20))
    rows = [
        row for pair in PAIRS for row in run_alone(partial(_rows, options, name, pair, repeats))
    ]
    header = ["Crowds × people", "Found", "Median ms", "With outlines and map", "Worst ms"]
    ratios = ["Worst / median", "Median / the row above's", "Worst / the row above's"]
    note = (
        f"{NAMES[name]} steps over {DURATION:g} s of the street sensor at 8 Hz, from the first "
        f"frame on, on one core, with `max_crowds` at {ROOM['max_crowds']:,}. Each step counts "
        f"with its least time in {repeats} runs of the same frames, which leaves out the "
        "machine's own hitches."
    )
    return table("Many crowds", note, [*header, *ratios], rows)


def _rows(
    options: Options, name: str, pair: Sequence[tuple[int, int]], repeats: int
) -> list[list[object]]:
    loads = [list(street_frames(squares.groups(0, *load, DURATION), 0)) for load in pair]
    runs = [
        [_timed(options.tracker(name, 0, ROOM), frames) for frames in loads] for _ in range(repeats)
    ]
    steps, whole, found = np.min(runs, axis=0).transpose(2, 0, 1)
    median, worst = np.median(steps, axis=1), steps.max(axis=1)
    return [
        [
            f"{crowds:,} × {people:,}",
            f"{found[index, -1]:,.0f}",
            *(number(ms, ".1f") for ms in (median[index], np.median(whole[index]), worst[index])),
            number(worst[index] / median[index], ".1f"),
            *(number(ms[1] / ms[0], ".1f") if index else "-" for ms in (median, worst)),
        ]
        for index, (crowds, people) in enumerate(pair)
    ]


def _timed(tracker: Tracker, frames: Sequence[Frame]) -> list[tuple[float, float, int]]:
    """Return each step's milliseconds, those with all that is drawn on demand, and its crowds."""
    laps = []
    for frame in frames:
        began = time.process_time()
        estimate = tracker.step(frame)
        stepped = time.process_time()
        outlines = [crowd.outline for crowd in estimate.crowds]
        estimate.density_map()
        laps.append((1e3 * (stepped - began), 1e3 * (time.process_time() - began), len(outlines)))
    return laps
