"""Score crowds against the people themselves, where no true rectangles exist.

A person is *dense* with 6 or more others within 3 m, and *belongs* to the smallest rectangle that
holds them within 0.5 m. Scores are taken once a second from 2 s on.
"""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from functools import lru_cache
from typing import Any, TypeVar

import numpy as np
from scipy.spatial import cKDTree

from crowd_tracker.evaluation.running import Follower
from crowd_tracker.simulation.street import Paths, street_frames
from crowd_tracker.tracking.geometry import rotation
from crowd_tracker.tracking.results import Crowd, Estimate

SCORES = {
    "held": "share of dense people who belong to a crowd",
    "empty": "share of the rectangles' area that is over 3 m from anybody",
    "twice": "share of the people inside rectangles who are inside two",
    "cut": "share of pairs of dense people within 2 m who belong to different crowds",
    "count": "error of the summed counts, over the people who belong",
    "flow": "error of a crowd's flow against its people's mean velocity, in m/s",
    "peak": "relative error of the frame's highest local density",
    "renamed": "share of dense people whose crowd's id changed in the last second",
}
SETTLING = 2.0  # s
NEAR = 3.0  # m
DENSE_NEIGHBOURS = 6
BELONGING_MARGIN = 0.5  # m
PAIR_DISTANCE = 2.0  # m
_AREA_STEP = 0.5  # m between the spots at which a rectangle's ground is tried
_MOST_AREA_STEPS = 200  # along a side
_CLIMBING_STEPS = 25
_LAGGING = 0.7  # of the highest density
_KERNEL_REACH = 3.5  # m, where a person's weight is five millionths
_NOBODY = -1

# A scored frame: its index in the paths, and the crowds that were reported for it.
Second = tuple[int, Sequence[Crowd]]
Timed = TypeVar("Timed", bound=Any)


class Tally:
    """Ratios that are pooled over frames and clips by summing both their parts, and maxima."""

    def __init__(self) -> None:
        self._parts: defaultdict[str, float] = defaultdict(float)
        self._wholes: defaultdict[str, float] = defaultdict(float)
        self._maxima: dict[str, float] = {}

    def add(self, name: str, part: float, whole: float = 1.0) -> None:
        """Add to a ratio's numerator and to its denominator."""
        self._parts[name] += float(part)
        self._wholes[name] += float(whole)

    def keep_highest(self, name: str, value: float) -> None:
        """Raise a maximum, if the value is above it."""
        self._maxima[name] = max(self._maxima.get(name, value), value)

    def __getitem__(self, name: str) -> float:
        """Return a ratio or a maximum, or NaN when nothing was measured for it."""
        whole = self._wholes.get(name)
        return self._parts[name] / whole if whole else self._maxima.get(name, math.nan)

    def summary(self) -> dict[str, float]:
        """Return every figure by its name."""
        return {name: self[name] for name in (*self._parts, *self._maxima)}

    @classmethod
    def pooled(cls, tallies: Iterable[Tally]) -> Tally:
        """Return the tally of all that some tallies have seen."""
        total = cls()
        for tally in tallies:
            for name, part in tally._parts.items():
                total.add(name, part, tally._wholes[name])
            for name, value in tally._maxima.items():
                total.keep_highest(name, value)
        return total


def score_clip(tracker: Follower, paths: Paths, seed: int = 0, rate: float | None = None) -> Tally:
    """Show a clip to a tracker through the street sensor, at about ``rate`` Hz, and score it."""
    return score_estimates(paths, map(tracker.step, street_frames(paths, seed, rate)))


def each_second(paths: Paths, results: Iterable[Timed]) -> Iterator[tuple[int, Timed]]:
    """Yield the first result of each second from ``SETTLING`` on, after its index in the paths."""
    due = SETTLING
    for result in results:
        elapsed = result.time - paths.times[0] + 1e-6
        if elapsed >= due:
            due = math.floor(elapsed) + 1
            yield int(np.abs(paths.times - result.time).argmin()), result


def score_estimates(paths: Paths, estimates: Iterable[Estimate]) -> Tally:
    """Return the ``SCORES``, with ``speed`` (as ``flow``) and the share of people ``unmeasured``.

    A flow, a speed or a peak that a tracker does not give is scored as zero.
    """
    return score_seconds(paths, ((k, one.crowds) for k, one in each_second(paths, estimates)))


def score_seconds(paths: Paths, seconds: Iterable[Second]) -> Tally:
    """Return the scores of ``score_estimates`` for frames that are already chosen."""
    tally, before = Tally(), np.full(paths.places.shape[1], _NOBODY)
    for frame, crowds in seconds:
        present, ids = paths.present(frame), np.full_like(before, _NOBODY)
        people = paths.places[frame, present]
        tree = cKDTree(people)
        for crowd in crowds:
            area = crowd.a * crowd.b
            tally.add("empty", area * _empty_share(crowd, tree), area)
        if len(people):
            dense = tree.query_ball_point(people, NEAR, return_length=True) > DENSE_NEIGHBOURS
            owners = belonging(crowds, people)
            _score_members(tally, crowds, tree, dense, owners)
            _score_motion(tally, crowds, owners, paths.velocities(frame)[present])
            tally.add("peak", abs(highest_density(crowds) / true_peak_at(paths, frame) - 1))
            ids[present] = np.array([*(crowd.id for crowd in crowds), _NOBODY])[owners]
            now, then = ids[present[dense]], before[present[dense]]
            both = (now != _NOBODY) & (then != _NOBODY)
            tally.add("renamed", (now != then)[both].sum(), both.sum())
        before = ids
    return tally


def inside(crowds: Sequence[Crowd], points: np.ndarray, margin: float = 0.0) -> np.ndarray:
    """Return ``(crowds, points)``: whether each rectangle holds each point within a margin."""
    held = np.zeros((len(crowds), len(points)), bool)
    for row, crowd in zip(held, crowds, strict=True):
        local = (points - (crowd.x, crowd.y)) @ rotation(crowd.yaw)
        row[:] = (np.abs(local) <= (crowd.a / 2 + margin, crowd.b / 2 + margin)).all(axis=1)
    return held


def belonging(crowds: Sequence[Crowd], people: np.ndarray) -> np.ndarray:
    """Return the index of the crowd that each person belongs to, or -1."""
    owners, held = np.full(len(people), _NOBODY), inside(crowds, people, BELONGING_MARGIN)
    for index in np.argsort([-crowd.a * crowd.b for crowd in crowds]):
        owners[held[index]] = index
    return owners


def highest_density(crowds: Sequence[Crowd]) -> float:
    """Return the highest peak density that any of the crowds reports."""
    return float(np.nan_to_num([crowd.peak_density for crowd in crowds]).max(initial=0.0))


def true_peak(people: np.ndarray) -> float:
    """Return the maximum of the local density, which sums ``exp(-d²) / π`` over the people."""
    return float(climbed_densities(people).max(initial=0.0))


def climbed_densities(people: np.ndarray) -> np.ndarray:
    """Return the local density that a climb by mean shift reaches from each person.

    It shares no code and no grid with the tracker. A climb that lags far behind is given up.
    """
    spots = people = people - people[:1]
    tree, climbing, sums = cKDTree(people), np.arange(len(people)), np.zeros(len(people))
    for _ in range(_CLIMBING_STEPS if len(people) else 0):
        pairs = cKDTree(spots).sparse_distance_matrix(tree, _KERNEL_REACH, output_type="ndarray")
        weights = np.exp(-(pairs["v"] ** 2))
        reached = np.bincount(pairs["i"], weights)
        moments = [np.bincount(pairs["i"], weights * axis[pairs["j"]]) for axis in people.T]
        rising = (reached >= _LAGGING * reached.max()) & (reached > 1.0001 * sums[climbing])
        sums[climbing] = reached
        spots, climbing = (np.stack(moments, axis=1) / reached[:, None])[rising], climbing[rising]
        if not len(climbing):
            break
    return sums / math.pi


@lru_cache(maxsize=256)
def true_peak_at(paths: Paths, frame: int) -> float:
    """Return a frame's true peak, which every tracker and every tuning is scored against."""
    return true_peak(paths.places[frame, paths.present(frame)])


def _score_members(
    tally: Tally, crowds: Sequence[Crowd], tree: cKDTree, dense: np.ndarray, owners: np.ndarray
) -> None:
    belongs = owners != _NOBODY
    tally.add("held", belongs[dense].sum(), dense.sum())
    rectangles = inside(crowds, tree.data).sum(axis=0)
    tally.add("twice", (rectangles > 1).sum(), (rectangles > 0).sum())
    pairs = tree.query_pairs(PAIR_DISTANCE, output_type="ndarray")
    first, second = owners[pairs[(dense & belongs)[pairs].all(axis=1)]].T
    tally.add("cut", (first != second).sum(), len(first))
    tally.add("count", abs(sum(crowd.count for crowd in crowds) - belongs.sum()), belongs.sum())


def _score_motion(
    tally: Tally, crowds: Sequence[Crowd], owners: np.ndarray, velocities: np.ndarray
) -> None:
    for index, crowd in enumerate(crowds):
        own = velocities[(owners == index) & ~np.isnan(velocities[:, 0])]
        if len(own):
            flow, speed = np.nan_to_num([crowd.flow_x, crowd.flow_y]), np.nan_to_num(crowd.speed)
            tally.add("flow", len(own) * np.hypot(*(flow - own.mean(axis=0))), len(own))
            tally.add("speed", len(own) * abs(speed - np.hypot(*own.T).mean()), len(own))
            tally.add("unmeasured", len(own) * math.isnan(crowd.flow_x), len(own))


def _empty_share(crowd: Crowd, people: cKDTree) -> float:
    along = []
    for side in (crowd.a, crowd.b):
        steps = min(max(1, math.ceil(side / _AREA_STEP)), _MOST_AREA_STEPS)
        along.append(side * ((np.arange(steps) + 0.5) / steps - 0.5))
    spots = np.stack(np.meshgrid(*along), axis=-1).reshape(-1, 2) @ rotation(crowd.yaw).T
    distances, _ = people.query(spots + (crowd.x, crowd.y), distance_upper_bound=NEAR)
    return float(np.isinf(distances).mean())
