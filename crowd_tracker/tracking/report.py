"""A track as the user sees it: a ``Crowd`` in the tracking frame."""

from __future__ import annotations

import functools
import math

import numpy as np

from crowd_tracker.tracking.box_filter import BoxFilter
from crowd_tracker.tracking.geometry import rotation
from crowd_tracker.tracking.rectangle import CENTRE, FROM_EDGES, SIDE, VELOCITY, sides_of
from crowd_tracker.tracking.results import Crowd
from crowd_tracker.tracking.track import Track

_BOUND = 1.96  # standard deviations that hold 95 %
_LEAST_AREA = 4.0  # m^2; less, and three friends who stand abreast would pass for a crush
_SMALL_TURN = 0.1  # rad; over a larger one, other people become the outermost
# What variances of the four edges add to the two axes' covariances.
_FROM_EDGE_VARIANCES = np.einsum("ei,ej->eij", FROM_EDGES, FROM_EDGES).reshape(2, 9)
_ENDS = np.array([[-1.0], [1.0]])


def describe(track: Track, sensor_variance: float) -> Crowd:
    """Return a track's present estimate. The sensor may have misplaced the whole crowd."""
    to_world, hull = _to_world(track.yaw)
    doubt, yaw_std = track.unrest, 0.0
    if not track.settings.axis_aligned:
        # A turn moves each edge by the place of its outermost person, who is anywhere along it.
        yaw_std = track.heading.std()
        lengths = np.array([track.b, track.b, track.a, track.a])
        doubt = doubt + np.square(min(yaw_std, _SMALL_TURN) * lengths) / 12
    sides = track.mean[:, SIDE]
    least_sides = sides - _BOUND * np.sqrt(track.covariance[:, SIDE, SIDE] + sides_of(doubt))
    if not track.visibility.whole:
        # Nothing says how far a crowd goes on past an edge never seen. Allow as much again.
        doubt = doubt + track.visibility.unknown * np.square(sides / _BOUND).repeat(2)
    blocks = track.covariance + doubt.reshape(2, 2).dot(_FROM_EDGE_VARIANCES).reshape(2, 3, 3)
    blocks[:, CENTRE, CENTRE] += sensor_variance
    own = np.zeros((6, 6))
    own[:3, :3], own[3:, 3:] = blocks
    covariance, state = to_world.dot(own).dot(to_world.T), to_world.dot(track.mean.ravel())
    state[6], covariance[6, 6] = math.remainder(track.yaw, math.tau), yaw_std**2
    margin = _BOUND * np.sqrt(covariance.diagonal())
    lower = state - margin
    lower[4:6] = np.maximum(least_sides, 0.0)

    boxes, weights = np.empty((0, 2, 6)), np.empty(0)
    if isinstance(track.filter, BoxFilter):
        middle = track.filter.middle.reshape(-1, 6).dot(to_world[:6].T)
        radius = track.filter.radius.reshape(-1, 6).dot(hull)
        boxes, weights = middle[:, None] + _ENDS * radius[:, None], track.filter.weights.copy()

    detection = track.settings.crowd.detection_probability
    count = float(track.rate.mean) / detection
    x, y, vx, vy, a, b, yaw = state.tolist()
    front, back, left, right = track.seen.tolist()
    return Crowd(
        track.id, x, y, vx, vy, a, b, yaw,
        lower=lower,
        upper=state + margin,
        covariance=covariance,
        count=count,
        count_std=track.rate.std / detection,
        density=count / max(a * b, _LEAST_AREA),
        existence=track.existence.probability,
        fraction_in_view=track.sight.fraction,
        sides_in_view=(front, left, back, right),
        boxes=boxes,
        weights=weights,
    )  # fmt: skip


@functools.lru_cache(maxsize=64)
def _to_world(yaw: float) -> tuple[np.ndarray, np.ndarray]:
    """Return the maps from a filter's flattened state to a ``Crowd``'s, and from radii to radii."""
    matrix = np.zeros((7, 6))
    matrix[0:2, CENTRE::3] = matrix[2:4, VELOCITY::3] = rotation(yaw)
    matrix[4:6, SIDE::3] = np.eye(2)
    return matrix, np.abs(matrix[:6].T)
