"""Accuracy from pixel boxes: a circling UAV, and the real PETS camera."""

from __future__ import annotations

from functools import partial

from crowd_tracker.evaluation.benchmarks.common import NAMES, Options, Summary, mean
from crowd_tracker.evaluation.benchmarks.real import FILES, find_recording
from crowd_tracker.evaluation.camera import circling, looking_away, pets
from crowd_tracker.evaluation.markdown import number, table
from crowd_tracker.evaluation.running import run_jobs
from crowd_tracker.tracking.settings import TrackerSettings

ROWS = (
    ("Circling: IoU", "iou", ".3f"),
    ("Circling: 95 % bounds hold", "bounds_hold", ".1%"),
    ("A third out of view for 5 s: worst side error", "side_error", ".1%"),
    ("The same: frames with a side flagged as unseen", "flagged", ".0%"),
    ("PETS: IoU from the pixel boxes", "boxes_iou", ".3f"),
    ("PETS: IoU from the ground points", "ground_iou", ".3f"),
    ("PETS: the difference", "difference", ".3f"),
    ("PETS, told the camera's view: pixel boxes", "boxes_with_view_iou", ".3f"),
    ("PETS, told the camera's view: ground points", "ground_with_view_iou", ".3f"),
)
LOOK_AWAY_AT = (20.0, 45.0, 70.0, 110.0)  # s; the seeds take these in turn


def run(options: Options) -> str:
    """Fly each filter over the seeds, and play PETS to it when the recordings are given."""
    seeds = options.seeds(1 / 5)
    settings = {name: options.settings.updated({"filter": name}) for name in options.filters}
    jobs = {(n, seed): partial(_flight, settings[n], seed) for n in settings for seed in seeds}
    flights = run_jobs(jobs, "camera")
    results: dict[str, Summary] = {}
    for name in settings:
        own = [flights[name, seed] for seed in seeds]
        result = results[name] = {key: mean(own, key) for key in ("iou", "bounds_hold", "flagged")}
        result["side_error"] = max(flight["side_error"] for flight in own)
        if options.data:
            result |= pets(settings[name], find_recording(options.data, FILES["PETS"][0]).parent)
            result["difference"] = abs(result["boxes_iou"] - result["ground_iou"])
    rows = [
        [label, *(number(result[metric], form) for result in results.values())]
        for label, metric, form in ROWS
        if metric in results[options.filters[0]]
    ]
    note = f"{len(seeds)} seeds, as messages through the measurement node's pipeline. " + (
        "PETS 2009: University of Reading (Ferryman and Shahrokni), boxes from milanton.de."
        if options.data
        else "PETS was skipped: give the folder of the public recordings with `--data`."
    )
    return table("Cameras", note, ["Case", *(NAMES[name] for name in results)], rows)


def _flight(settings: TrackerSettings, seed: int) -> Summary:
    settings = settings.updated({"seed": seed})
    start = LOOK_AWAY_AT[seed % len(LOOK_AWAY_AT)]
    return circling(settings, seed) | looking_away(settings, seed, start)
