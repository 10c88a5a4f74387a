"""Take out the error that a frame's detections share, before anybody is matched.

An error of the camera's attitude moves everybody alike, and no crowd moves that abruptly. So the
shift of the whole frame from where its people were expected goes through one Kalman filter. What
that takes for motion is given to everybody, and the rest is taken off the detections.
"""

from __future__ import annotations

import math

import numpy as np

from crowd_tracker.tracking.arrays import as_pairs, search_tree
from crowd_tracker.tracking.people.walkers import Walkers

_ACCELERATION = 0.01  # m^2/s^3; the mean velocity of all people in view drifts by 0.1 m/s in 1 s
_FIRST_STD = 0.2  # m of shared error until it is measured; more would slow the first flow
_MEMORY = 1.0  # s, over which the shared error's size is measured
_FEWEST, _MOST = 8, 200  # people: fewer may really move alike, and more add nothing
_UNEVEN = 0.4  # the share of it that turns or stretches the frame, and does not shift it
_KERNELS = (0.8, 0.4, 0.2, 0.2)  # m, of the steps of mean shift that find the frame's shift


class Stabiliser:
    """Estimates the shared error. Its ``variance`` is measured, up to what the sensor states."""

    def __init__(self) -> None:
        self._covariance = np.diag([0.0, 1.0])  # of the people's mean place and velocity
        self._error, self.variance = 0j, _FIRST_STD**2

    def steady(
        self,
        points: np.ndarray,
        shared_std: np.ndarray,
        walkers: Walkers,
        rows: np.ndarray,
        elapsed: float,
    ) -> np.ndarray:
        """Return the points without their shared error, and correct the predicted ``walkers``.

        Args:
            rows: The walkers who were detected in the last frame.
        """
        stated = float(shared_std.mean()) if len(points) else 0.0
        if min(len(rows), len(points)) < _FEWEST or not stated:
            self._error = 0j
            return points
        scale = shared_std / stated
        expected = walkers.place[rows[:: len(rows) // _MOST + 1]]
        nearest = search_tree(points).query(as_pairs(expected + self._error), 3)[1]
        steps = (points[nearest] - expected[:, None]).ravel()
        scales, shift = scale[nearest].ravel(), self._error
        for width in _KERNELS:
            votes = np.exp(-0.5 * np.square(np.abs(steps - shift * scales) / width)) + 1e-12
            shift = votes.dot(steps * scales) / votes.dot(scales * scales)

        gain = -math.expm1(-elapsed / _MEMORY)
        self.variance = min(self.variance, stated**2)
        self.variance += gain * (abs(shift) ** 2 / 2 - self.variance)
        move = np.array([[1.0, elapsed], [0.0, 1.0]])
        drift = _ACCELERATION * np.array(
            [[elapsed**3 / 3, elapsed**2 / 2], [elapsed**2 / 2, elapsed]]
        )
        prior = move @ self._covariance @ move.T + drift
        gains = prior[0] / (prior[0, 0] + min(self.variance, stated**2))
        self._covariance = prior - np.outer(gains, prior[0])
        walkers.place, walkers.velocity = (
            walkers.place + gains[0] * shift,
            walkers.velocity + gains[1] * shift,
        )
        self._error = (1 - gains[0]) * shift
        return points - self._error * scale

    def residual_std(self, shared_std: np.ndarray) -> np.ndarray:
        """Return what is left of some points' shared error, which is not quite one shift."""
        stated = float(shared_std.mean()) if len(shared_std) else 0.0
        return _UNEVEN * shared_std * min(math.sqrt(self.variance) / (stated + 1e-9), 1.0)
