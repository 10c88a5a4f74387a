"""Cases that try a detector's habits and kinds of output, each from pixels and a pose."""

from __future__ import annotations

import math
import tempfile
import time
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import Any

import numpy as np

from crowd_tracker.evaluation.camera import add_camera
from crowd_tracker.evaluation.filmed import observe
from crowd_tracker.evaluation.street_scores import SETTLING, highest_density, true_peak
from crowd_tracker.recordings.flights.boxes import read_boxes
from crowd_tracker.recordings.flights.camera import choose_camera
from crowd_tracker.recordings.flights.log import read_flight
from crowd_tracker.recordings.flights.timing import Timing
from crowd_tracker.recordings.flights.video import Video
from crowd_tracker.recordings.tables.columns import ignore
from crowd_tracker.sensing.merging import BoxMerger
from crowd_tracker.sensing.pipeline import Pipeline
from crowd_tracker.sensing.settings import SensingSettings
from crowd_tracker.sensing.stamps import SECOND
from crowd_tracker.simulation import knots
from crowd_tracker.simulation.filming import Aim, film
from crowd_tracker.simulation.habits import density_map, head_points, with_habit
from crowd_tracker.simulation.street import Paths, street_frames
from crowd_tracker.tracking.frame import Frame
from crowd_tracker.tracking.results import LEVELS, Estimate
from crowd_tracker.tracking.settings import TrackerSettings
from crowd_tracker.tracking.tracker import Tracker

# The frame rate, the image's size and the horizontal field of view of each public sequence.
SEQUENCES = {"mot20_01": (25.0, "1920x1080", 77.32), "mot20_05": (5.0, "1654x1080", 66.52)}
JUDGED_AFTER = 5.0  # s of a real detector's boxes
HABIT_GRACE = 3.0  # s in which a habit should be named
RATE = 8.0  # Hz
_DRIFT = (0.3, 0.1)  # m/s
# For these habits the crowd is an even one at the level warning, which doubles would make danger.
_DOUBLING = ("tiles", "no NMS")


def real_frames(folder: Path, sequence: str, source: str) -> list[Frame]:
    """Return the frames of a sequence's ``labels``, or of its ``trained`` or ``stock`` detector."""
    (fps, size, hfov), settings = SEQUENCES[sequence], SensingSettings()
    flight = read_flight(folder / f"{sequence}_log.csv", None, ignore, settings)
    with tempfile.TemporaryFile() as scratch:
        boxes = read_boxes(folder / f"{sequence}_{source}.txt", scratch, settings, fps)
        video = Video(boxes, flight, choose_camera(size, hfov, None), Timing(), settings, ignore)
        return [seen.frame for seen in video.observations()]


def real_detector(
    settings: TrackerSettings, frames: list[Frame], labels: list[Frame] | None
) -> dict[str, float]:
    """Return the share of the time that is good, and with labels the bias of the peak."""
    answers = [one for one in map(Tracker(settings).step, frames) if one.time >= JUDGED_AFTER]
    scores = {
        "boxes": float(np.mean([len(frame.points) for frame in frames])),
        "good": float(np.mean([one.trust.good for one in answers])),
        "peak": math.nan,
    }
    if labels:
        true = np.mean([true_peak(one.points) for one in labels[::10] if one.time >= JUDGED_AFTER])
        scores["peak"] = float(np.mean([_peak(one) for one in answers]) / true - 1)
    return scores


def knotted_crowd(seed: int, duration: float) -> Paths:
    """Return about 1,000 drifting people, with a knot of 6 per m² among them."""
    random = np.random.default_rng(seed)
    people = knots.with_knots(knots.spaced(36, 25, 1.0, random), [(3, 2)], random)
    return knots.marching(people, _DRIFT, duration, RATE)


def habit(settings: TrackerSettings, name: str, start: float, seed: int) -> dict[str, float]:
    """Film a crowd with a detector that takes up a habit at the time ``start``.

    Return the true and the shown peak, the seconds until the answer is not good, and the shares of
    the frames from ``HABIT_GRACE`` on whose level is right, and wrong though its trust is good.
    """
    duration = start + HABIT_GRACE + 3
    if name in _DOUBLING:
        people = knots.packed(24, 18, 2.6, np.random.default_rng(seed))
        paths = knots.marching(people, _DRIFT, duration, RATE)
    else:
        paths = knotted_crowd(seed, duration)
    shots = with_habit(film(street_frames(paths, seed), lambda _: Aim(), seed), name, start, seed)
    answers = list(map(Tracker(settings).step, (seen.frame for seen in observe(shots))))
    late = [one for one in answers if one.time >= start + HABIT_GRACE]
    true, limits = true_peak(paths.places[0]), settings.markers
    level = (true >= limits.warning_density) + (true >= limits.danger_density)
    right = np.array([_level(one) == level for one in late])
    doubted = (one.time for one in answers if not one.trust.good)
    return {
        "true": true,
        "shown": float(np.mean([_peak(one) for one in late])),
        "named": next(doubted, math.inf) - start,
        "right": float(right.mean()),
        "silent": float(np.mean(~right & [one.trust.good for one in late])),
    }


def merging_loss(paths: Paths, aim: Aim, seed: int) -> float:
    """Return the share by which merging lowers the mean peak of a sound detector's boxes."""
    merger, peaks = BoxMerger(), []
    frames = list(street_frames(paths, seed, 1.0))
    for frame, (_, shot) in zip(frames, film(frames, lambda _: aim, seed), strict=True):
        if len(shot.boxes) == len(frame.points):
            kept = np.isin(shot.boxes[:, 0], merger.merge(frame.time, shot.boxes.T)[0][0])
            peaks.append((true_peak(frame.points[kept]), true_peak(frame.points)))
    merged, whole = np.sum(peaks, axis=0)
    return float(1 - merged / whole)


def dense_output(settings: TrackerSettings, kind: str, seed: int) -> dict[str, float]:
    """Return the errors of count and peak from ``boxes``, ``points`` or ``maps``, and their cost.

    Boxes and points come from the street sensor. A map holds everybody, as its sum is the count.
    """
    paths = knotted_crowd(seed, 5.0)
    inputs = list(_outputs(paths, kind, seed))
    pipeline, tracker, answers = Pipeline(SensingSettings(), ignore), Tracker(settings), []
    add = pipeline.add_density_map if kind == "maps" else pipeline.add_boxes
    seconds = []
    for now, shot, output in inputs:
        began = time.process_time()
        add_camera(pipeline, shot, now)
        answers += [tracker.step(seen.frame) for seen in add(output, now, shot.frame_id, now)]
        seconds.append(time.process_time() - began)
    late = [one for one in answers if one.time >= SETTLING]
    count = np.mean([sum(crowd.count for crowd in one.crowds) for one in late])
    return {
        "count": float(count / paths.places.shape[1] - 1),
        "peak": float(np.mean([_peak(one) for one in late]) / true_peak(paths.places[0]) - 1),
        "good": float(np.mean([one.trust.good for one in answers])),
        "seconds": float(np.mean(seconds[-len(late) :])),
    }


def _outputs(paths: Paths, kind: str, seed: int) -> Iterator[tuple[int, Any, np.ndarray]]:
    frames: Iterable[Frame] = list(street_frames(paths, seed))
    noise, pose = np.random.default_rng([seed, *b"heads"]), Aim().pose
    shots = film(frames, lambda _: Aim(), seed)
    for frame, people, (moment, shot) in zip(frames, paths.places, shots, strict=True):
        heads = head_points(people if kind == "maps" else frame.points, pose)
        heads += noise.normal(0, 1.0, heads.shape)
        if kind == "maps":
            output = density_map(heads)
        else:
            output = np.vstack([heads, 0 * heads]) if kind == "points" else shot.boxes.T
        yield round(moment * SECOND), shot, output


def _peak(estimate: Estimate) -> float:
    return highest_density(estimate.crowds)


def _level(estimate: Estimate) -> int:
    return max((LEVELS.index(crowd.level) for crowd in estimate.crowds), default=0)
