"""Take each piece of ground from one sensor.

Pooling two sensors' detections would raise the probability of detection where they overlap, and
every pair that failed to match would be a person too many. So a sensor gives only what lies outside
the views of those ranked before it. However wrong the offsets, no ground then has two layers of
people, and the density cannot double.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from scipy.spatial import cKDTree

from crowd_tracker.tracking.fusion.polygons import depth

_SAME_PERSON = 0.45  # m, three standard deviations of the difference of two good detections
_WALKING = 1.5  # m/s
_BAND = 3.0  # m from the seam, within which people show its flow
_LONGEST_LAPSE = 0.26  # s, in which a walker stays nearer to where they were than to a neighbour
_FLOW_INERTIA = 0.2  # s^2; as much evidence as 20 people give in a lapse of 0.1 s
_CLEAR = 1.5  # m. A sensor that has nobody this near to a person does not see that spot.
_LEAST_HIDDEN = 3  # such people within 2 m of each other. Fewer are misses or false alarms.
_HIDDEN_RADIUS = 2.0  # m


class Layer(NamedTuple):
    """A sensor's ``(M, 2)`` detections and its view, with its offset added, and their stamp."""

    points: np.ndarray
    view: np.ndarray
    time: float


class Seam:
    """Where one sensor's ground ends and another's begins.

    The two frames are of different instants, and people cross in between. They would be there
    twice or not at all, so the seam moves with them, by a flow that it learns from those it pairs.
    """

    def __init__(self) -> None:
        self._flow = np.zeros(2)

    def covered(self, lower: Layer, upper: Layer, error: np.ndarray, settled: bool) -> np.ndarray:
        """Return which of the ``lower`` sensor's detections the ``upper`` one answers for.

        Args:
            error: What the lower one's positions may still lack. It gives up the ground that it
                shares with this shift, and also without it.
            settled: Whether the two are known to be aligned. Only then can it be told that some
                people are hidden from the upper one, by a roof say, and not merely seen elsewhere.
        """
        lapse = upper.time - lower.time
        gate = _SAME_PERSON + _WALKING * abs(lapse)
        walked = lower.points + settled * lapse * self._flow
        moved = walked + error
        depths = np.maximum(depth(walked, upper.view), depth(moved, upper.view))
        taken = depths >= 0
        near = np.flatnonzero(depths > -gate)
        rivals = upper.points[depth(upper.points, lower.view + error) > -_CLEAR]
        if not (len(near) and len(rivals)):
            return taken
        # Noise, or a step against the flow, can still put one person on both sides.
        distances, nearest = cKDTree(rivals).query(moved[near])
        order = np.argsort(distances)
        _, firsts = np.unique(nearest[order], return_index=True)
        paired = order[firsts][distances[order[firsts]] < gate]
        twins = near[paired]
        taken[twins] = True
        if settled and 2 * len(twins) >= min(len(near), len(rivals)):
            self._learn((rivals[nearest[paired]] - moved[twins])[depths[twins] < _BAND], lapse)
            taken[_in_company(lower.points, near[distances > max(_CLEAR, gate)])] = False
        return taken

    def _learn(self, steps: np.ndarray, lapse: float) -> None:
        """Trust a short lapse, in which people are paired rightly, if it is not all noise."""
        if abs(lapse) <= _LONGEST_LAPSE:
            self._flow += lapse * steps.sum(axis=0) / (len(steps) * lapse**2 + _FLOW_INERTIA)


def _in_company(points: np.ndarray, chosen: np.ndarray) -> np.ndarray:
    if len(chosen) < _LEAST_HIDDEN:
        return chosen[:0]
    some = points[chosen]
    company = cKDTree(some).query_ball_point(some, _HIDDEN_RADIUS, return_length=True)
    return chosen[company >= _LEAST_HIDDEN]
