"""Real street scenes filmed from a drone, through the street sensor: by camera, and as tables."""

from __future__ import annotations

from functools import partial
from pathlib import Path

from crowd_tracker.errors import InputError
from crowd_tracker.evaluation.benchmarks.common import NO_DATA, Options
from crowd_tracker.evaluation.benchmarks.people import Case, compare, recorded
from crowd_tracker.evaluation.markdown import number, table
from crowd_tracker.evaluation.street_scores import score_seconds

RATES = (12.5, 4.0, 2.0)  # Hz
CREDIT = "DroneCrowd: Wen et al., CVPR 2021."
CAMERAS = ((60.0, 50.0), (100.0, 50.0))  # m up, and degrees down
COLUMNS = {
    "held": "Coverage",
    "empty": "Empty area",
    "twice": "Overlap",
    "cut": "Fragmentation",
    "count": "Count",
    "flow": "Flow",
    "peak": "Peak",
    "renamed": "Id switches",
    "unmeasured": "Flow unknown",
}


def run(options: Options) -> str:
    """Score the filters and the point tracker, pooled over the clips."""
    if options.data is None:
        return NO_DATA
    tables = cases(options.data)
    filmed = [tables[0]._replace(label=f"From {one[0]:g} m", camera=one) for one in CAMERAS]
    halves = [
        filmed[0]._replace(label=f"{filmed[0].label}, {name} clips", clips=clips)
        for name, clips in (("odd", filmed[0].clips[::2]), ("even", filmed[0].clips[1::2]))
        if clips
    ]
    tallies, note = compare(options, [*filmed, *halves, *tables], score_seconds, "streets")
    rows = [[*key, *(number(tally[s], ".3f") for s in COLUMNS)] for key, tally in tallies.items()]
    note = f"{len(tables[0].clips)} clips. {note} Flow is in m/s, and the rest are shares. {CREDIT}"
    return table("Streets", note, ["Input", "Method", *COLUMNS.values()], rows)


def cases(folder: Path) -> list[Case]:
    """Return all the clips at each rate."""
    clips = tuple(partial(recorded, path, None) for path in find_clips(folder))
    return [Case(f"A table at {rate:g} Hz", clips, rate) for rate in RATES]


def find_clips(folder: Path) -> list[Path]:
    """Return the ``t,id,x,y`` tables in the folder's ``streets``."""
    paths = sorted((folder / "streets").glob("*.csv"))
    if not paths:
        raise InputError(f"there is no .csv file in {folder / 'streets'}")
    return paths
