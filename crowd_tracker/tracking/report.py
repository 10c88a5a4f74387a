"""A track as the user sees it: a ``Crowd`` in the tracking frame."""

from __future__ import annotations

import math

import numpy as np

from crowd_tracker.tracking.box_filter import BoxFilter
from crowd_tracker.tracking.results import Crowd
from crowd_tracker.tracking.track import Track

_BOUND = 1.96  # standard deviations that hold 95 %
_FLOOR = np.array([-np.inf, -np.inf, -np.inf, -np.inf, 0.0, 0.0, -np.inf])


def describe(track: Track) -> Crowd:
    """Return a track's present estimate."""
    # From the filter's order (by axis, in the crowd's axes) to x, y, vx, vy, a, b.
    (cos, _), (sin, _) = track.axes.tolist()
    to_world = np.zeros((6, 6))
    to_world.flat[[0, 3, 6, 9, 13, 16, 19, 22, 26, 35]] = (cos, -sin, sin, cos) * 2 + (1, 1)
    own = np.zeros((6, 6))
    own[:3, :3], own[3:, 3:] = track.covariance
    covariance = np.zeros((7, 7))
    covariance[:6, :6] = to_world @ own @ to_world.T
    if not track.settings.axis_aligned:
        covariance[6, 6] = track.heading.std() ** 2
    state = np.empty(7)
    state[:6], state[6] = to_world @ track.mean.ravel(), math.remainder(track.yaw, math.tau)
    margin = _BOUND * np.sqrt(np.abs(covariance.diagonal()))

    boxes, weights = np.empty((0, 2, 6)), np.empty(0)
    if isinstance(track.filter, BoxFilter):
        middle = track.filter.middle.reshape(-1, 1, 6) @ to_world.T
        radius = track.filter.radius.reshape(-1, 1, 6) @ np.abs(to_world.T)
        boxes, weights = np.concatenate([middle - radius, middle + radius], 1), track.filter.weights

    detection = track.settings.crowd.detection_probability
    count = track.rate.mean / detection
    x, y, vx, vy, a, b, yaw = state.tolist()
    return Crowd(
        track.id, x, y, vx, vy, a, b, yaw,
        lower=np.maximum(state - margin, _FLOOR),
        upper=state + margin,
        covariance=covariance,
        count=count,
        count_std=track.rate.std / detection,
        density=count / (a * b),
        existence=track.existence.probability,
        fraction_in_view=track.sight.fraction,
        sides_in_view=tuple(track.seen[[0, 2, 1, 3]].tolist()),
        boxes=boxes,
        weights=weights,
    )  # fmt: skip
