"""Made-up cases that try the map of the ground, each filmed through the camera."""

from __future__ import annotations

import math
from collections.abc import Callable

import numpy as np

from crowd_tracker.evaluation.filmed import filmed_frames
from crowd_tracker.evaluation.street_scores import SETTLING
from crowd_tracker.simulation import knots
from crowd_tracker.simulation.filming import Aim, in_image
from crowd_tracker.simulation.street import Paths
from crowd_tracker.tracking.results import Estimate
from crowd_tracker.tracking.settings import TrackerSettings
from crowd_tracker.tracking.tracker import Tracker

_LOW = Aim(height=40.0, down=45.0)
_FAR = Aim(height=60.0, down=30.0)  # 120 m from the middle of the image
_HOVER = 3.0  # s before a camera flies off
_DRIFT = (0.5, 0.2)  # m/s
_SAME_KNOT = knots.KNOT_RADIUS + 1.0  # m


def knot_leaves(
    settings: TrackerSettings, seed: int, speed: float, walking: bool = False
) -> dict[str, float]:
    """A knot leaves the view, as the camera flies on or as its crowd walks off.

    The seed also picks the side of the image. The figures are the share of the frames in danger,
    and how far the last age is from the time since the knot's middle left the image.
    """
    random, way = (
        np.random.default_rng(seed),
        np.array([[0, 1], [0, -1], [1, 0], [-1, 0]])[seed % 4],
    )
    steps = np.arange(0, 200, 0.25)
    rim = steps[in_image(steps[:, None] * way, _LOW.pose).argmin()]
    start = (rim - 6) * way
    people = knots.with_knots(knots.spaced(16, 16, 0.5, random), [(0, 0)], random) + start
    left = _HOVER + 6 / speed
    times = np.arange(0, left + 12, 1 / 8)
    moved = speed * np.maximum(times - _HOVER, 0)[:, None] * way
    paths = Paths(times, people + (moved * walking)[:, None])

    def flight(time: float) -> Aim:
        x, y = -speed * max(time - _HOVER, 0) * way * (not walking)
        return _LOW._replace(x=x, y=y)

    answers = _settled(settings, paths, flight, seed)
    ages = [crowd.age for crowd in answers[-1].crowds if crowd.level == "danger"]
    return {
        "danger": float(np.mean([_in_danger(one) for one in answers])),
        "age_error": abs(min(ages, default=math.inf) - (times[-1] - left)),
    }


def streaming(settings: TrackerSettings, seed: int, length: float) -> dict[str, float]:
    """A column of some length walks through the view. Return the most counted over those in it."""
    random = np.random.default_rng(seed)
    paths = knots.marching(knots.spaced(length, 6, 1.0, random) + (35, 0), (1.3, 0), 30, 5)
    answers = _settled(settings, paths, lambda _: _LOW, seed)
    seen = [in_image(people, _LOW.pose).sum() for people in paths.places[-len(answers) :]]
    # Once few are left, one person more would be a large share.
    return {"over": max(_count(one) / max(n, 20) for one, n in zip(answers, seen, strict=True))}


def vast_crowd(size: int, seed: int, rate: float, duration: float) -> tuple[Paths, Aim, np.ndarray]:
    """Return a drifting crowd of 1.2 per m², a camera that it nearly fills, and its two knots."""
    random, b = np.random.default_rng(seed), math.sqrt(size / 1.2 / 1.8)
    centres = np.array([(-0.5 * b, 0.2 * b), (0.3 * b, -0.1 * b)])
    people = knots.with_knots(knots.spaced(1.8 * b, b, 1.2, random), centres.tolist(), random)
    return knots.marching(people, _DRIFT, duration, rate), Aim(0, 0, 1.3 * b + 6, 90), centres


def knots_in_crowd(
    settings: TrackerSettings, seed: int, size: int, rate: float
) -> dict[str, float]:
    """Return the worst errors of count and flow, and the share of knots that are listed."""
    duration = max(3.0, 6 / rate)
    paths, aim, centres = vast_crowd(size, seed, rate, duration)
    # A velocity takes some frames to learn, which at 1 Hz is longer than the usual settling.
    answers = [
        one for one in _settled(settings, paths, lambda _: aim, seed) if one.time >= 3 / rate
    ]
    flows, listed, others = [], [], []
    for one in answers:
        flow = sum(crowd.count * complex(crowd.flow_x, crowd.flow_y) for crowd in one.crowds)
        flows.append(abs(flow / max(_count(one), 1) - complex(*_DRIFT)))
        spots = [complex(spot.x, spot.y) for spot in one.dense_spots if spot.level == "danger"]
        true = (centres + np.multiply(_DRIFT, one.time - duration / 2)) @ [1, 1j]
        near = np.abs(true[:, None] - np.array(spots)) <= _SAME_KNOT
        listed.append(near.any(axis=1).mean())
        others.append((~near.any(axis=0)).sum())
    return {
        "count": max(abs(_count(one) / paths.places.shape[1] - 1) for one in answers),
        "flow": float(np.max(flows)),
        "listed": float(np.mean(listed)),
        "false": float(np.mean(others)),
    }


def far_and_even(settings: TrackerSettings, seed: int, rate: float = 10.0) -> dict[str, float]:
    """Return the mean and the highest peak of an even 3 per m², with 4 pixels of jitter."""
    paths = knots.marching(knots.packed(20, 15, 3.0, np.random.default_rng(seed)), (0, 0), 10, rate)
    answers = _settled(settings, paths, lambda _: _FAR, seed, jitter=4.0)
    peaks = [max((crowd.peak_density for crowd in one.crowds), default=0.0) for one in answers]
    return {"mean": float(np.mean(peaks)), "most": max(peaks)}


def _settled(
    settings: TrackerSettings,
    paths: Paths,
    flight: Callable[[float], Aim],
    seed: int,
    jitter: float = 1.0,
) -> list[Estimate]:
    answers = map(Tracker(settings).step, filmed_frames(paths, flight, seed, jitter=jitter))
    return [one for one in answers if one.time >= SETTLING]


def _in_danger(estimate: Estimate) -> bool:
    return any(crowd.level == "danger" for crowd in estimate.crowds)


def _count(estimate: Estimate) -> float:
    return sum(crowd.count for crowd in estimate.crowds)
