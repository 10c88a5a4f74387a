"""Real detectors, the bad habits of detectors, head points and density maps."""

from __future__ import annotations

from functools import partial
from pathlib import Path

from crowd_tracker.errors import InputError
from crowd_tracker.evaluation import detectors
from crowd_tracker.evaluation.benchmarks.common import NO_DATA, Options, mean
from crowd_tracker.evaluation.benchmarks.people import recorded
from crowd_tracker.evaluation.benchmarks.real import FILES, find_recording
from crowd_tracker.evaluation.filmed import over
from crowd_tracker.evaluation.markdown import number, table
from crowd_tracker.evaluation.running import run_jobs

REAL = (
    ("MOT20-01, its labels", "mot20_01", "labels"),
    ("MOT20-01, YOLOX trained on crowds", "mot20_01", "trained"),
    ("MOT20-01, stock YOLOv10x", "mot20_01", "stock"),
    ("MOT20-05 (195 people), stock YOLOv10x", "mot20_05", "stock"),
)
# The habit, and the seconds after which it begins.
HABITS = {
    "None": ("none", 0.0),
    "Tiles that overlap": ("tiles", 0.0),
    "No NMS": ("no NMS", 0.0),
    "A limit of 300 boxes": ("cap", 0.0),
    "Recall 0.35 from the start": ("dusk", 0.0),
    "Recall falls to 0.35": ("dusk", 3.0),
    "The output freezes": ("frozen", 3.0),
    "The frames turn empty": ("dead", 3.0),
    "Two frames in three are empty": ("every third frame", 0.0),
}
KINDS = {"boxes": "Boxes", "points": "Head points", "maps": "Density maps of 480 × 270"}
DEPRESSIONS = (30, 50, 70, 90)  # degrees


def run(options: Options) -> str:
    """Score the made-up cases, and the real ones when the recordings are given."""
    real = [_real(options, options.data), _merging(options.data)] if options.data else [NO_DATA]
    return "\n".join([*real, _habits(options), _kinds(options)])


def _real(options: Options, data: Path) -> str:
    folder = data / "detectors"
    for _, sequence, source in REAL:
        if not (path := folder / f"{sequence}_{source}.txt").is_file():
            raise InputError(f"there is no {path}")
    frames = {tuple(key): detectors.real_frames(folder, *key) for _, *key in REAL}
    rows = []
    for label, sequence, source in REAL:
        labels = frames.get((sequence, "labels"))
        one = detectors.real_detector(options.settings, frames[sequence, source], labels)
        rows.append(
            [label, f"{one['boxes']:.0f}", number(one["peak"], "+.0%"), f"{one['good']:.0%}"]
        )
    note = (
        f"From {detectors.JUDGED_AFTER:g} s on. The peak is against that of the labels. "
        "MOT20: Dendorfer et al., 2020. Detections from UCMCTrack."
    )
    return table("Real detectors", note, ["Boxes from", "In a frame", "Peak", "Trust good"], rows)


def _merging(data: Path) -> str:
    name, fps = FILES["Jülich"]
    paths = recorded(find_recording(data, name), fps, 0)
    losses = [detectors.merging_loss(paths, over(paths, down=down), 0) for down in DEPRESSIONS]
    note = "The Jülich bottleneck (doi:10.34735/ped.2009.6), filmed from 60 m by the street sensor."
    header = ["Camera down by", *(f"{down}°" for down in DEPRESSIONS)]
    rows = [["Peak lost", *(f"{loss:.1%}" for loss in losses)]]
    return table("Merging in a real crush", note, header, rows)


def _habits(options: Options) -> str:
    seeds, case = options.seeds(1 / 5), partial(detectors.habit, options.settings)
    jobs = {(name, seed): partial(case, *HABITS[name], seed) for name in HABITS for seed in seeds}
    results, rows = run_jobs(jobs, "detectors"), []
    for name in HABITS:
        own = [results[name, seed] for seed in seeds]
        peaks = (number(mean(own, key), ".1f") for key in ("true", "shown"))
        shares = (number(mean(own, key), ".0%") for key in ("right", "silent"))
        rows.append([name, *peaks, number(max(one["named"] for one in own), ".1f"), *shares])
    note = (
        f"{len(seeds)} seeds, filmed from 60 m at 50° down, at {detectors.RATE:g} Hz. The time is "
        f"the worst. The rest is taken from {detectors.HABIT_GRACE:g} s after the habit begins."
    )
    header = ["Habit", "True peak", "Shown", "Named after (s)", "Level right", "Wrong, yet good"]
    return table("Habits", note, header, rows)


def _kinds(options: Options) -> str:
    seeds = options.seeds(1 / 5)
    results = {
        kind: [detectors.dense_output(options.settings, kind, seed) for seed in seeds]
        for kind in KINDS
    }
    rows = [
        [
            KINDS[kind],
            *(number(mean(own, key), "+.1%") for key in ("count", "peak")),
            number(mean(own, "seconds") / mean(results["boxes"], "seconds")),
        ]
        for kind, own in results.items()
    ]
    note = f"{len(seeds)} seeds of 1,000 people with a knot of 6 per m², from pixels to the answer."
    return table("Kinds of output", note, ["Output", "Count", "Peak", "Time against boxes"], rows)
