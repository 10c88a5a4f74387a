"""Real street scenes filmed from a drone, through the street sensor at three frame rates."""

from __future__ import annotations

from functools import partial
from pathlib import Path

from crowd_tracker.errors import InputError
from crowd_tracker.evaluation.benchmarks.common import NO_DATA, Options
from crowd_tracker.evaluation.benchmarks.people import Case, compare, recorded
from crowd_tracker.evaluation.markdown import number, table
from crowd_tracker.evaluation.street_scores import SCORES, score_seconds

RATES = (12.5, 4.0, 2.0)  # Hz
CREDIT = "DroneCrowd: Wen et al., CVPR 2021."


def run(options: Options) -> str:
    """Score the filters and the point tracker, pooled over the clips."""
    if options.data is None:
        return NO_DATA
    chosen = cases(options.data)
    tallies, note = compare(options, chosen, score_seconds, "streets")
    rows = [[*key, *(number(tally[s], ".3f") for s in SCORES)] for key, tally in tallies.items()]
    note = f"{len(chosen[0].clips)} clips. {note} Flow is in m/s, and the rest are shares. {CREDIT}"
    return table("Streets", note, ["Rate", "Method", *map(str.capitalize, SCORES)], rows)


def cases(folder: Path) -> list[Case]:
    """Return all the clips at each rate."""
    clips = tuple(partial(recorded, path, None) for path in find_clips(folder))
    return [Case(f"{rate:g} Hz", clips, rate) for rate in RATES]


def find_clips(folder: Path) -> list[Path]:
    """Return the ``t,id,x,y`` tables in the folder's ``streets``."""
    paths = sorted((folder / "streets").glob("*.csv"))
    if not paths:
        raise InputError(f"there is no .csv file in {folder / 'streets'}")
    return paths
