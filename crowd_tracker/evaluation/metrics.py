"""How close estimated crowds are to the true ones.

A crowd here is anything with the fields of ``Crowd`` or ``TrueCrowd``. A rectangle turned by 90°
with its sides swapped is the same rectangle, and every metric treats it so.
"""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Sequence
from typing import Any

import numpy as np
from scipy.optimize import linear_sum_assignment

from crowd_tracker.tracking.geometry import clip, corners, rotation, signed_area

GOSPA_CUTOFF = 10.0  # m
BOUNDED = ("x", "y", "vx", "vy", "a", "b")
_MEANS = ("gospa", "bounds_hold", "heading_error", "count_error", "people_held", "right_number")
_TOTALS = ("id_changes", "missed_crowds", "false_crowds")


def iou(first: Any, second: Any) -> float:
    """Return the intersection over union of two rectangles at any yaw."""
    if not (first.a * first.b > 0 and second.a * second.b > 0):
        return 0.0
    shared = shared_area(first, second)
    return min(1.0, shared / (first.a * first.b + second.a * second.b - shared))


def shared_area(first: Any, second: Any) -> float:
    """Return the area that lies in both rectangles."""
    x, y = second.x - first.x, second.y - first.y
    if 2 * math.hypot(x, y) >= math.hypot(first.a, first.b) + math.hypot(second.a, second.b):
        return 0.0
    outline = corners(0.0, 0.0, first.a, first.b, first.yaw)
    return max(0.0, signed_area(clip(corners(x, y, second.a, second.b, second.yaw), outline)))


def distance(first: Any, second: Any) -> float:
    """Return the Gaussian Wasserstein distance in metres, with half the sides as the spreads.

    It is the distance between the centres, grown by any difference in shape or heading.
    """
    a, b, c, d = first.a / 2, first.b / 2, second.a / 2, second.b / 2
    turn = second.yaw - first.yaw
    overlap = math.hypot((a * c + b * d) * math.cos(turn), (a * d + b * c) * math.sin(turn))
    shape = max(0.0, a * a + b * b + c * c + d * d - 2 * overlap)
    return math.hypot(second.x - first.x, second.y - first.y, math.sqrt(shape))


def gospa(estimates: Sequence[Any], truth: Sequence[Any], cutoff: float = GOSPA_CUTOFF) -> float:
    """Return the GOSPA metric in metres, over ``distance``, with p = 2 and alpha = 2.

    Each missed or false crowd adds half the squared cutoff under the root.
    """
    total = cutoff**2 / 2 * abs(len(estimates) - len(truth))
    if estimates and truth:
        costs = np.minimum([[distance(one, true) for true in truth] for one in estimates], cutoff)
        total += (costs[linear_sum_assignment(costs**2)] ** 2).sum()
    return math.sqrt(total)


def pair_up(estimates: Sequence[Any], truth: Sequence[Any]) -> list[tuple[Any, Any]]:
    """Return (estimate, truth) pairs: by overlap, and those that overlap nothing by distance.

    There is no gate, so that a lost track shows in the errors and does not vanish from them.
    """
    if len(estimates) * len(truth) <= 1:
        return list(zip(estimates, truth, strict=False))
    costs = [[1e-9 * distance(one, true) - iou(one, true) for true in truth] for one in estimates]
    return [(estimates[i], truth[j]) for i, j in zip(*linear_sum_assignment(costs), strict=True)]


def heading_error(estimate: Any, true: Any) -> float:
    """Return the least turn, in radians, that lines one rectangle's sides up with the other's."""
    return abs(math.remainder(estimate.yaw - true.yaw, math.pi / 2))


def true_state(estimate: Any, true: Any) -> tuple[float, ...]:
    """Return the true x, y, vx, vy, a and b, with the sides named as the estimate names them."""
    swapped = round((estimate.yaw - true.yaw) / (math.pi / 2)) % 2
    a, b = (true.b, true.a) if swapped else (true.a, true.b)
    return true.x, true.y, true.vx, true.vy, a, b


def people_held(estimates: Sequence[Any], people: np.ndarray) -> float:
    """Return the share of the ``(P, 2)`` people who are inside any of the rectangles."""
    held = np.zeros(len(people), bool)
    for crowd in estimates:
        local = (people - (crowd.x, crowd.y)) @ rotation(crowd.yaw)
        held |= (np.abs(local) <= (crowd.a / 2 + 1e-6, crowd.b / 2 + 1e-6)).all(axis=1)
    return float(held.mean()) if len(people) else math.nan


class Score:
    """Running means of every metric over frames, from one run or from several."""

    def __init__(self) -> None:
        self._sums: defaultdict[str, float] = defaultdict(float)
        self._counts: defaultdict[str, int] = defaultdict(int)
        self._followers: dict[int, int] = {}

    def add(
        self, estimates: Sequence[Any], truth: Sequence[Any], people: np.ndarray | None = None
    ) -> None:
        """Score one frame. A true crowd with no estimate counts as an IoU of 0."""
        pairs = pair_up(estimates, truth)
        self._note("gospa", gospa(estimates, truth))
        self._note("right_number", len(estimates) == len(truth))
        self._note("false_crowds", len(estimates) - len(pairs))
        self._note("missed_crowds", len(truth) - len(pairs))
        for _ in range(len(truth) - len(pairs)):
            self._note("iou", 0.0)
        for estimate, true in pairs:
            self._add_pair(estimate, true)
        if people is not None:
            self._note("people_held", people_held(estimates, people))
        alive = {true.id for true in truth}
        self._followers = {key: value for key, value in self._followers.items() if key in alive}

    def forget_ids(self) -> None:
        """Let ids change before the next frame at no cost: at an event, or between two runs."""
        self._followers.clear()

    def _add_pair(self, estimate: Any, true: Any) -> None:
        overlap = iou(estimate, true)
        self._note("iou", overlap)
        self._note("heading_error", math.degrees(heading_error(estimate, true)))
        if true.count > 0:
            self._note("count_error", abs(estimate.count / true.count - 1))
        if overlap > 0:
            self._note("id_changes", self._followers.get(true.id, estimate.id) != estimate.id)
            self._followers[true.id] = estimate.id
        lower, upper = getattr(estimate, "lower", None), getattr(estimate, "upper", None)
        for index, value in enumerate(true_state(estimate, true)):
            name = BOUNDED[index]
            error = getattr(estimate, name) - value
            self._note(name, error * error)
            if lower is None or upper is None or math.isnan(lower[index] + upper[index] + value):
                continue
            self._note("bounds_hold", lower[index] <= value <= upper[index])

    def _note(self, name: str, value: float) -> None:
        if not math.isnan(value):
            self._sums[name] += float(value)
            self._counts[name] += 1

    def _mean(self, name: str) -> float:
        return self._sums[name] / self._counts[name] if self._counts[name] else math.nan

    def _rmse(self, first: str, second: str) -> float:
        return (math.sqrt(self._mean(first)) + math.sqrt(self._mean(second))) / 2

    def summary(self) -> dict[str, float]:
        """Return the metrics by name. One that nothing was measured for is NaN.

        An RMSE is the mean of its two axes. ``heading_error`` is in degrees, and ``count_error``
        is a share of the true count. ``bounds_hold`` is the share of all the bounds on x, y, vx,
        vy, a and b that held. ``frames``, ``id_changes``, ``missed_crowds`` and ``false_crowds``
        are totals; the last two count the crowds too few or too many in each frame.
        """
        return {
            "frames": self._counts["gospa"],
            "iou": self._mean("iou"),
            "centre_rmse": self._rmse("x", "y"),
            "velocity_rmse": self._rmse("vx", "vy"),
            "side_rmse": self._rmse("a", "b"),
            **{name: self._mean(name) for name in _MEANS},
            **{name: int(self._sums[name]) for name in _TOTALS},
        }
