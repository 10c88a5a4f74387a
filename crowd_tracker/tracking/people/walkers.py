"""A Kalman filter for each person's place and velocity. It holds the present, and no history."""

from __future__ import annotations

import math

import numpy as np

from crowd_tracker.tracking.arrays import Table, column

WALKING_STD = 1.0  # m/s, per axis
_ACCELERATION = 0.07  # m^2/s^3; a walker's velocity drifts by 0.3 m/s in a second
_WANDER_TIME = 0.6  # s in which the lasting part of a sensor's error moves by its own size
_SWAY = 0.1  # m; how far a detection strays from a smooth course, however good the sensor
_MEDIAN_STEP = 1.665  # between two detections of one spot, in standard deviations of each
_NOISE_MEMORY = 0.4  # s
_FEWEST_STEPS = 5  # that say anything of the noise


class Walkers(Table):
    """The filters. A detection has a stated ``noise``, and an ``age`` in seconds.

    Attributes:
        changing_share: The share of the stated noise that changes from frame to frame. Much of a
            camera's error, from its attitude and its height, does not.
        lasting_variance: The rest, in m^2. No number of frames averages it away.
    """

    place, velocity = column(0j), column(0j)
    # The covariance of the two, which is the same for both axes.
    place_variance, cross, velocity_variance = column(0.0), column(0.0), column(WALKING_STD**2)
    residual = column(0j)  # the last detection, less the place that it led to
    noise = column(0.0)  # of the last detection
    changing_share, lasting_variance = 1.0, 0.0

    def start(self, points: np.ndarray, noise: np.ndarray, ages: np.ndarray) -> None:
        """Add a walker at each detection."""
        variance = self.scatter(noise) + (WALKING_STD * ages) ** 2
        cross = WALKING_STD**2 * ages
        self.append(len(points), place=points, place_variance=variance, cross=cross, noise=noise)

    def predict(self, step: float) -> None:
        """Move everybody on by some seconds."""
        drift = (_ACCELERATION + self.lasting_variance / _WANDER_TIME**3) * step
        self.place = self.place + step * self.velocity
        self.place_variance += step * (2 * self.cross + step * (self.velocity_variance + drift / 3))
        self.cross += step * (self.velocity_variance + drift / 2)
        self.velocity_variance = self.velocity_variance + drift

    def scatter(self, noise: np.ndarray) -> np.ndarray:
        """Return the variance by which detections of a stated noise scatter about a course."""
        return np.maximum(self.changing_share * noise, _SWAY) ** 2

    def expected(self, rows: np.ndarray, ages: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Return where some walkers were ``ages`` ago, and the variance of that."""
        if not ages.any():
            return self.place[rows], self.place_variance[rows]
        change = ages * (ages * self.velocity_variance[rows] - 2 * self.cross[rows])
        return self.place[rows] - ages * self.velocity[rows], self.place_variance[rows] + change

    def correct(
        self, rows: np.ndarray, points: np.ndarray, noise: np.ndarray, ages: np.ndarray
    ) -> np.ndarray:
        """Take in some walkers' detections. Return how far each is from the last, less the walk."""
        expected, variance = self.expected(rows, ages)
        error, scatter, cross = points - expected, self.scatter(noise), self.cross[rows]
        steps, total = np.abs(error - self.residual[rows]), variance + scatter
        with_place = self.place_variance[rows] - ages * cross
        with_velocity = cross - ages * self.velocity_variance[rows]
        self.place[rows] += with_place / total * error
        self.velocity[rows] += with_velocity / total * error
        self.place_variance[rows] -= with_place**2 / total
        self.cross[rows] -= with_place * with_velocity / total
        self.velocity_variance[rows] -= with_velocity**2 / total
        self.residual[rows], self.noise[rows] = scatter / total * error, noise
        return steps

    def learn_noise(self, steps: np.ndarray, noise: np.ndarray, elapsed: float) -> None:
        """Find the share of the stated noise that the steps of known people bear out."""
        if len(steps) >= _FEWEST_STEPS:
            middle = len(steps) // 2
            share = np.partition(steps / (noise + 1e-6), middle)[middle] / _MEDIAN_STEP
            gain = -math.expm1(-elapsed / _NOISE_MEMORY)
            self.changing_share += gain * (min(share, 1.0) - self.changing_share)
            self.lasting_variance = (1 - self.changing_share**2) * float(noise.mean()) ** 2

    def guess(self, velocity: np.ndarray, anew: np.ndarray) -> None:
        """Give this velocity to those seen only once, and to those who must start ``anew``."""
        unknown = anew | (self.velocity_variance == WALKING_STD**2)
        self.velocity = np.where(unknown, velocity, self.velocity)
