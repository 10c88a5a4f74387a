"""What the particle filter adds: the same tracker with it and without it."""

from __future__ import annotations

from functools import partial

from crowd_tracker.configuration import load_config
from crowd_tracker.evaluation.benchmarks import real
from crowd_tracker.evaluation.benchmarks.common import (
    ONE_ALIGNED_CROWD,
    Options,
    Summary,
    follow,
    mean,
    simulate,
)
from crowd_tracker.evaluation.markdown import number, table
from crowd_tracker.evaluation.running import run_jobs
from crowd_tracker.evaluation.unfiltered import UnfilteredTracker
from crowd_tracker.tracking.tracker import Tracker

PAPER = "The paper's scenario"
CLUTTER = 0.01  # per m^2
METRICS = {"IoU": ("iou", ".3f"), "Velocity RMSE m/s": ("velocity_rmse", ".2f")}


def run(options: Options) -> str:
    """Score both on the paper's scenario, and on the recordings when they are given."""
    cases, seeds = [*(real.FILES if options.data else ()), PAPER], options.seeds(1 / 10)
    jobs = {(case, seed): partial(trial, options, case, seed) for case in cases for seed in seeds}
    results, rows = run_jobs(jobs, "filters"), []
    for case in cases:
        filtered, plain = zip(*(results[case, seed] for seed in seeds), strict=True)
        pairs = (
            " / ".join(number(mean(runs, metric), form) for runs in (filtered, plain))
            for metric, form in METRICS.values()
        )
        rows.append([case, number(mean(plain, "from_people"), ".0%"), *pairs])
    note = (
        f"{len(seeds)} seeds, axis-aligned and one crowd. Each pair is the box PF's figure, and "
        "that with no filter: each edge is where the last frame alone puts it."
    )
    return table("With and without the filter", note, ["Case", "Edges from people", *METRICS], rows)


def trial(options: Options, case: str, seed: int) -> tuple[Summary, Summary]:
    """Return the metrics with the box PF, and with no filter."""
    if case == PAPER:
        settings, scenes = load_config("rectangular").tracker, list(simulate("rectangular", seed))
    else:
        assert options.data
        path = real.find_recording(options.data, real.FILES[case][0])
        settings = options.settings.updated(ONE_ALIGNED_CROWD)
        scenes = real.scenes_of(path, real.Case(case, CLUTTER), seed)
    plain = UnfilteredTracker(settings)
    summary = follow(plain, scenes) | {
        "from_people": plain.filter.from_people / plain.filter.updates
    }
    return follow(Tracker(settings.updated({"seed": seed})), scenes), summary
