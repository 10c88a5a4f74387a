"""What a safety team acts on: the peak, the level, and rectangles that fit a busy square."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from functools import partial
from pathlib import Path

import numpy as np

from crowd_tracker.evaluation.benchmarks.common import Options
from crowd_tracker.evaluation.benchmarks.people import Case, compare, recorded
from crowd_tracker.evaluation.benchmarks.real import FILES, find_recording
from crowd_tracker.evaluation.markdown import number, table
from crowd_tracker.evaluation.metrics import shared_area
from crowd_tracker.evaluation.street_scores import (
    Second,
    Tally,
    belonging,
    score_seconds,
    true_peak_at,
)
from crowd_tracker.simulation import squares
from crowd_tracker.simulation.scene import enclose
from crowd_tracker.simulation.street import Paths
from crowd_tracker.simulation.trajectory import scored_frames
from crowd_tracker.tracking.results import Crowd

# People per m², half a person to either side of the default threshold of danger.
PLAINLY_DANGEROUS, PLAINLY_NOT = 4.5, 3.5
# A velocity takes some frames to learn, which at 0.5 Hz is this many seconds.
VELOCITY_SETTLING = 10.0
RECORDINGS = {
    "Jülich bottleneck": FILES["Jülich"],
    "Jülich counterflow": ("juelich_counterflow.txt", None),
    "Lyon": FILES["Lyon"],
}
KNOT = Case("A knot of 6 per m²", (squares.knot,), squares.RATE)
SQUARES = (
    Case("80 stand among 300 passers-by", (squares.standing,), squares.RATE),
    Case("350 of 850 gather", (squares.gathering,), squares.RATE),
    Case("The nearest 350 gather", (partial(squares.gathering, nearest=True),), squares.RATE),
    Case("Walking, at 0.5 Hz", (squares.walking,), 0.5),
    Case("50 groups", (squares.groups,), squares.RATE),
)
DENSITY_COLUMNS = {
    "One crowd": ("one_crowd", ".1%"),
    "Peak error": ("peak", ".1%"),
    f"Danger, true peak over {PLAINLY_DANGEROUS}": ("danger", ".1%"),
    f"Danger, under {PLAINLY_NOT}": ("false_danger", ".1%"),
    "Flow error m/s": ("flow", ".2f"),
    "Speed error m/s": ("speed", ".2f"),
}
SQUARE_COLUMNS = {
    "Groups found": ("found", ".1%"),
    "Worst area / true area": ("area_ratio", ".2f"),
    "A crowd inside another": ("nested", ".1%"),
    "Velocity error m/s": ("velocity", ".2f"),
    "Count error": ("count", ".1%"),
    "Peak error": ("peak", ".1%"),
}


def run(options: Options) -> str:
    """Score the filters and the point tracker on the made scenes, and on any recordings."""
    dense = [KNOT, *recordings(options.data)]
    tallies, note = compare(options, [*dense, *SQUARES], score, "scenes")
    density_note = (
        f"{note} About 8 Hz. Frames with under 8 people, or a quarter of the most, are not scored. "
    ) + (
        "Jülich: Forschungszentrum Jülich, doi:10.34735/ped.2009.6 and run bi_corr_400_b_03. "
        "Lyon: Dufour et al., Scientific Data 12, 718 (2025)."
        if options.data
        else "The recordings were skipped: give their folder with `--data`."
    )
    square_note = (
        "The same sensor and peer. A group is found when most of its people belong to crowds. The "
        "area and the velocity are those of the crowd that holds most of them, the velocity from "
        f"{VELOCITY_SETTLING:g} s on. Inside means by over half of the area."
    )
    return "\n".join(
        [
            _table("Density and flow", density_note, dense, tallies, DENSITY_COLUMNS),
            _table("Busy squares", square_note, SQUARES, tallies, SQUARE_COLUMNS),
        ]
    )


def recordings(folder: Path | None) -> list[Case]:
    """Return the cases of real crowds, if their folder is given."""
    return [
        Case(label, (partial(recorded, find_recording(folder, name), fps),), squares.RATE)
        for label, (name, fps) in RECORDINGS.items()
        if folder
    ]


def score(paths: Paths, seconds: Sequence[Second]) -> Tally:
    """Return the street scores, with those of the levels and of the true groups."""
    scored = scored_frames(np.isfinite(paths.places[:, :, 0]).sum(axis=1))
    seconds = [(frame, crowds) for frame, crowds in seconds if scored[frame]]
    tally = score_seconds(paths, seconds)
    for frame, crowds in seconds:
        peak, danger = true_peak_at(paths, frame), any(one.level == "danger" for one in crowds)
        if peak > PLAINLY_DANGEROUS:
            tally.add("danger", danger)
        elif peak < PLAINLY_NOT:
            tally.add("false_danger", danger)
        tally.add("one_crowd", len(crowds) == 1)
        tally.add("nested", _nested(crowds))
        _score_groups(tally, paths, frame, crowds)
    return tally


def _nested(crowds: Sequence[Crowd]) -> bool:
    return any(
        2 * shared_area(one, other) > min(one.a * one.b, other.a * other.b)
        for index, one in enumerate(crowds)
        for other in crowds[:index]
    )


def _score_groups(tally: Tally, paths: Paths, frame: int, crowds: Sequence[Crowd]) -> None:
    owners, velocities = belonging(crowds, paths.places[frame]), paths.velocities(frame)
    for members in paths.groups:
        held = owners[members][owners[members] >= 0]
        tally.add("found", 2 * len(held) > len(members))
        if len(held):
            crowd = crowds[int(np.bincount(held).argmax())]
            true = enclose(0, paths.places[frame, members], velocities[members], yaw=None)
            tally.keep_highest("area_ratio", crowd.a * crowd.b / (true.a * true.b))
            if paths.times[frame] - paths.times[0] >= VELOCITY_SETTLING:
                tally.add("velocity", math.hypot(crowd.vx - true.vx, crowd.vy - true.vy))


def _table(
    title: str,
    note: str,
    cases: Sequence[Case],
    tallies: Mapping[tuple[str, str], Tally],
    columns: Mapping[str, tuple[str, str]],
) -> str:
    rows = [
        [label, name, *(number(tally[metric], form) for metric, form in columns.values())]
        for (label, name), tally in tallies.items()
        if any(case.label == label for case in cases)
    ]
    return table(title, note, ["Case", "Method", *columns], rows)
