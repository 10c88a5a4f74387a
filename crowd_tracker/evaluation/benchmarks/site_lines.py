"""Lines and zones on recordings of real crowds, beside supervision's ByteTrack and LineZone."""

from __future__ import annotations

import importlib.util
import warnings
from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

import numpy as np

from crowd_tracker.evaluation.benchmarks.people import recorded
from crowd_tracker.evaluation.benchmarks.real import find_recording
from crowd_tracker.evaluation.benchmarks.site_scenes import box, people_in, watch, within
from crowd_tracker.evaluation.benchmarks.streets import find_clips
from crowd_tracker.evaluation.filmed import in_view, over
from crowd_tracker.simulation.filming import LENS, STATURE, Aim, film
from crowd_tracker.simulation.shot import CameraShot
from crowd_tracker.simulation.street import DOUBLE_SHARE, MISSED_SHARE, Paths, street_frames
from crowd_tracker.site.plan import Line, Plan, Zone
from crowd_tracker.tracking.settings import TrackerSettings

THRESHOLDS = (1, 2, 4)  # frames that LineZone may be told to wait, before it counts


class Clip(NamedTuple):
    """A recording with a line and a zone. Without them, they are laid where most people pass."""

    path: Path
    fps: float | None = None
    line: Sequence[tuple[float, float]] | None = None
    zone: np.ndarray | None = None


class Counts(NamedTuple):
    """Crossings to the left and right, and a zone's counts in each second.

    ``peer`` has a row for each of ``THRESHOLDS``. The columns of ``zone`` are the truth, ours, and
    the detections of that frame alone.
    """

    true: np.ndarray
    ours: np.ndarray
    peer: np.ndarray
    zone: np.ndarray


def clips(folder: Path) -> dict[str, list[Clip]]:
    """Return the recordings by their row in the table."""

    def one(name: str, fps: float | None, *shapes: Sequence) -> list[Clip]:
        return [Clip(find_recording(folder, name), fps, shapes[0], box(*shapes[1]))]

    return {
        "Jülich bottleneck": one(
            "juelich_2009_AO_300.txt", None, [(-3, 0), (5, 0)], (-3, -5, 5, 0)
        ),
        "Jülich counterflow": one(
            "juelich_counterflow.txt", None, [(0, -1), (0, 5)], (-3, -1, 3, 5)
        ),
        "Lyon": one("lyon_topview_2E.txt", 30.0, [(-1, 0), (-1, 6)], (-4, 0, 2, 6)),
        "Streets": [Clip(path) for path in find_clips(folder)],
    }


def true_crossings(paths: Paths, line: np.ndarray) -> np.ndarray:
    """Return how many people end up across a straight line to its left, and to its right."""
    start, end = line @ [1, 1j]
    totals = np.zeros(2)
    for path in ((paths.places @ [1, 1j] - start) / (end - start)).T:
        path = path[~np.isnan(path)]
        net = np.diff(1 * (path.imag > 0)) @ ((path.real[1:] >= 0) & (path.real[1:] < 1))
        totals += (net > 0, net < 0)
    return totals


def staged(clip: Clip) -> tuple[Paths, Aim, np.ndarray]:
    """Return the part of a clip that is in view, the camera, and the line."""
    paths = recorded(clip.path, clip.fps, 0)
    aim = over(paths) if clip.line is None else over(paths, 40, 60)
    paths = in_view(paths, lambda _: aim)
    return (
        paths,
        aim,
        _busiest_line(paths, aim) if clip.line is None else np.array(clip.line, float),
    )


def count(clip: Clip, rate: float, seed: int, settings: TrackerSettings, with_peer: bool) -> Counts:
    """Film a clip, and count with both methods on the same boxes."""
    paths, aim, line = staged(clip)
    zone = box(aim.x - 15, aim.y - 15, aim.x + 15, aim.y + 15) if clip.zone is None else clip.zone
    frames = list(street_frames(paths, seed, rate))
    shots = list(film(frames, lambda _: aim, seed))
    states = watch(shots, Plan((Zone("zone", ((zone,),)),), (Line("line", (line,)),)), settings)
    detected = {round(frame.time, 3): len(within(frame.points, zone)) for frame in frames}
    counts = [
        (
            len(people_in(paths, state.time, zone)),
            state.zones[0].count,
            detected[round(state.time, 3)] / ((1 - MISSED_SHARE) * (1 + DOUBLE_SHARE)),
        )
        for state in states[:-1]
        if state.time >= paths.times[0] + 2
    ]
    ours = states[-1].lines[0]
    peer = _line_zone(shots, line, aim, rate) if with_peer else np.full((1, 2), np.nan)
    return Counts(
        true_crossings(paths, line), np.array([ours.to_left, ours.to_right]), peer, np.array(counts)
    )


def _busiest_line(paths: Paths, aim: Aim) -> np.ndarray:
    lines = [
        np.array([aim.x, aim.y]) + np.array([(offset, -20), (offset, 20)])[:, ::axes]
        for offset in (-10, 0, 10)
        for axes in (1, -1)
    ]
    return max(lines, key=lambda line: true_crossings(paths, line).sum())


def peer_missing() -> str:
    """Return a sentence if the peer cannot run. Later releases of supervision lack ByteTrack."""
    if importlib.util.find_spec("supervision") and hasattr(
        importlib.import_module("supervision"), "ByteTrack"
    ):
        return ""
    return " ByteTrack was skipped: it needs `pip install 'supervision==0.26.*'`."


def _line_zone(
    shots: Sequence[tuple[float, CameraShot]], line: np.ndarray, aim: Aim, rate: float
) -> np.ndarray:
    supervision, pose = importlib.import_module("supervision"), aim.pose
    raised = np.column_stack([line, np.full(2, STATURE / 2)]) - pose.translation
    ends = [supervision.Point(*end) for end in LENS.project((raised @ pose.rotation).T).T.tolist()]
    tracker = supervision.ByteTrack(frame_rate=round(rate))
    zones = [supervision.LineZone(*ends, [supervision.Position.CENTER], n) for n in THRESHOLDS]
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", DeprecationWarning)
        for _, shot in shots:
            middle, half = shot.boxes[:, :2], shot.boxes[:, 2:] / 2
            found = supervision.Detections(
                np.hstack([middle - half, middle + half]),
                confidence=shot.scores,
                class_id=np.zeros(len(middle), int),
            )
            tracked = tracker.update_with_detections(found)
            for zone in zones:
                zone.trigger(tracked)
    return np.array([(zone.in_count, zone.out_count) for zone in zones], float)
