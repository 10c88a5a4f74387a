"""The map of the ground: knots that leave the view, streams, vast crowds and far ones."""

from __future__ import annotations

from collections.abc import Callable
from functools import partial

from crowd_tracker.evaluation import ground_cases as cases
from crowd_tracker.evaluation.benchmarks.common import Options, Summary
from crowd_tracker.evaluation.filmed import filmed_frames
from crowd_tracker.evaluation.markdown import number, table
from crowd_tracker.evaluation.running import race, run_alone, run_jobs
from crowd_tracker.tracking.tracker import Tracker

VAST = ((2_000, 1), (2_000, 30), (20_000, 4), (50_000, 1), (50_000, 10))  # people, and Hz
SIZES = (5_000, 50_000)
CASES: dict[str, Callable[..., Summary]] = {
    **{
        f"The camera flies off a knot at {speed:g} m/s": partial(cases.knot_leaves, speed=speed)
        for speed in (0.5, 2, 10)
    },
    "A knot walks out of view": partial(cases.knot_leaves, speed=0.7, walking=True),
    "60 people walk out of view": partial(cases.streaming, length=10),
    "People stream through the view": partial(cases.streaming, length=150),
    **{
        f"Two knots among {size:,}, {rate} Hz": partial(cases.knots_in_crowd, size=size, rate=rate)
        for size, rate in VAST
    },
    "An even 3 per m², 120 m away": cases.far_and_even,
}
# Each figure's label, how the seeds' worst is found, and its form.
FIGURES = {
    "danger": ("frames in danger", min, ".1%"),
    "age_error": ("age off by s", max, ".1f"),
    "over": ("most counted over those in view", max, ".2f"),
    "count": ("count error", max, ".1%"),
    "flow": ("flow error m/s", max, ".2f"),
    "listed": ("knots listed", min, ".0%"),
    "false": ("other dangers a frame", max, ".2f"),
    "mean": ("mean peak", max, ".2f"),
    "most": ("highest peak", max, ".2f"),
}


def run(options: Options) -> str:
    """Score every case over the seeds, and time two sizes of crowd on one core."""
    seeds = options.seeds(1 / 5)
    jobs = {
        (label, seed): partial(case, options.settings, seed)
        for label, case in CASES.items()
        for seed in seeds
    }
    results = run_jobs(jobs, "ground")
    rows = [[label, _worst([results[label, seed] for seed in seeds])] for label in CASES]
    small, large = run_alone(partial(_step_times, options))
    times = f"{small:.0f} and {large:.0f} ms, ratio {large / small:.1f}"
    rows.append([f"A step of {SIZES[0]:,} and of {SIZES[1]:,} people", times])
    note = f"The worst of {len(seeds)} seeds of the street sensor, filmed through the camera."
    return table("The map of the ground", note, ["Case", "Result"], rows)


def _worst(runs: list[Summary]) -> str:
    return "; ".join(
        f"{label} {number(pool(run[name] for run in runs), form)}"
        for name, (label, pool, form) in FIGURES.items()
        if name in runs[0]
    )


def _step_times(options: Options) -> list[float]:
    entries = {}
    for size in SIZES:
        paths, aim, _ = cases.vast_crowd(size, 0, 10, 3)
        frames = filmed_frames(paths, lambda _, aim=aim: aim, 0)  # type: ignore[misc]
        entries[size] = Tracker(options.settings), list(frames)
    return [lap.step_ms for lap in race(entries, turn=4).values()]
