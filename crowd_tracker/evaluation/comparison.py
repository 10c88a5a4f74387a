"""Score recorded estimates against a recorded truth, which has stamps of its own."""

from __future__ import annotations

from collections.abc import Iterable
from typing import Any, NamedTuple

import numpy as np

from crowd_tracker.errors import InputError
from crowd_tracker.evaluation.metrics import Score
from crowd_tracker.recordings.tables.columns import Warn
from crowd_tracker.recordings.tables.estimates import read_estimates
from crowd_tracker.recordings.tables.trajectories import read_trajectories
from crowd_tracker.result import Result
from crowd_tracker.sensing.pipeline import Observation
from crowd_tracker.simulation.scene import Moment
from crowd_tracker.simulation.trajectory import LEAST_PEOPLE, recorded_moments
from crowd_tracker.tracking.frame import Frame
from crowd_tracker.tracking.results import Estimate
from crowd_tracker.viewer.report import Report

WIDEST_DEFAULT_TOLERANCE = 0.1  # s


class Truth(NamedTuple):
    """The ``(K,)`` stamps of a truth, and its moments. Those of people can be read only once."""

    times: np.ndarray
    moments: Iterable[Moment]


def true_crowds(path: str, fps: float | None, topic: str | None, warn: Warn) -> Truth:
    """Read a table or a bag of true rectangles."""
    try:
        frames: list[Any] = read_estimates(path, fps, topic, warn, truth=True)
    except InputError as error:
        if str(error).endswith("no column a or b"):
            raise InputError(f"{error}; if its rows are people, give it with --people") from None
        raise
    if not frames:
        raise InputError(f"{path}: the truth has no frames")
    moments = [Moment(frame.time, np.empty((0, 2)), frame.crowds) for frame in frames]
    return Truth(np.array([frame.time for frame in frames]), moments)


def true_people(path: str, fps: float | None, oriented: bool, warn: Warn) -> Truth:
    """Read a trajectory file, whose people make one crowd."""
    trajectories = read_trajectories(path, fps, warn)
    if not any(len(people) >= LEAST_PEOPLE for people in trajectories.points):
        raise InputError(f"{path}: no frame has the {LEAST_PEOPLE} people that a score needs")
    return Truth(trajectories.times, recorded_moments(trajectories, None if oriented else 0.0))


def is_same(estimates: list[Estimate], truth: Truth) -> bool:
    """Tell whether the ``true_crowds`` are the estimates over again."""
    estimated = [(one.time, crowd.x, crowd.a) for one in estimates for crowd in one.crowds]
    true = [(one.time, crowd.x, crowd.a) for one in truth.moments for crowd in one.truth]
    return bool(true) and estimated == true


def compare(
    estimates: list[Estimate],
    truth: Truth,
    tolerance: float | None,
    skip: float,
    warn: Warn,
    report: Report | None = None,
) -> dict[str, float]:
    """Return ``Score.summary()`` over the truth's frames, but for its first ``skip`` seconds."""
    times = np.array([estimate.time for estimate in estimates])
    tolerance = _default_tolerance(truth.times, times) if tolerance is None else tolerance
    matches = _nearest(truth.times, times, tolerance)
    if estimates and matches.max() < 0:
        raise InputError(
            f"no estimate lies within {tolerance:.3g} s of a frame of the truth: the estimates "
            f"span {_span(times)} and the truth {_span(truth.times)}"
        )
    score, start, unmatched = Score(), truth.times.min() + skip, 0
    for moment, match in zip(truth.moments, matches, strict=True):
        estimate = Estimate(moment.time, estimates[match].crowds if match >= 0 else (), 0.0)
        scored = moment.scored and moment.time >= start
        if scored:
            score.add(estimate.crowds, moment.truth, moment.people)
            unmatched += bool(match < 0 and moment.truth)
        if report:
            seen = Observation(
                Frame(moment.time, moment.people), round(moment.time * 1e9), "", "", 0
            )
            report.add(Result(seen, estimate), moment.truth)
    scores = score.summary()
    if not scores["frames"]:
        raise InputError(f"--skip {skip:g} leaves no frame of the truth to score")
    if unmatched:
        warn(
            f"{unmatched} of {scores['frames']} true frames have no estimate within "
            f"{tolerance:.3g} s and count as missed (see --tolerance)"
        )
    if unscored := int(np.sum(_nearest(times, truth.times, tolerance) < 0)):
        warn(f"{unscored} of {len(times)} estimated frames have no truth and are not scored")
    return scores


def _default_tolerance(*clocks: np.ndarray) -> float:
    """Return half the slower frame time, capped so that reporting seldom cannot hide misses."""
    steps = (np.diff(np.unique(times)) for times in clocks)
    slower = max((float(np.median(step)) for step in steps if len(step)), default=np.inf)
    return min(slower / 2, WIDEST_DEFAULT_TOLERANCE)


def _nearest(times: np.ndarray, among: np.ndarray, tolerance: float) -> np.ndarray:
    """Return for each time the index of the nearest of ``among``, or -1 past the tolerance."""
    if not len(among):
        return np.full(len(times), -1)
    order = np.argsort(among, kind="stable")
    ordered = among[order]
    index = order[np.searchsorted(ordered[:-1] + np.diff(ordered) / 2, times)]
    # A float holds an epoch stamp to a quarter of a microsecond.
    return np.where(np.abs(among[index] - times) <= tolerance + 1e-6, index, -1)


def _span(times: np.ndarray) -> str:
    return f"{times.min():.3f} to {times.max():.3f} s"
