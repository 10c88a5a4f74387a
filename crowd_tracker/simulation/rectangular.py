"""The paper's rectangular group object simulator."""

from __future__ import annotations

import itertools
from collections.abc import Iterator

import numpy as np

from crowd_tracker.simulation.base import Scenario
from crowd_tracker.simulation.scene import Moment, TrueCrowd
from crowd_tracker.tracking.filters.motion import transition
from crowd_tracker.tracking.settings import MotionSettings

# The paper's sides change by 1 m in each step of 0.125 s.
MOTION = MotionSettings(velocity_std=10.0, velocity_time=15.0, side_std=8**0.5, least_side=5.0)
LONGEST_SIDE = 70.0


class Rectangular(Scenario):
    """A rectangle that drifts and changes size, with new uniform sources in every frame."""

    length = 40.0
    view = None
    detection_probability = 1.0

    def moments(self) -> Iterator[Moment]:
        """Yield moments without end: this crowd has no need to start again."""
        motion, sources = self.generator("motion"), self.generator("sources")
        matrix, covariance = transition(MOTION, self.period)
        root = np.linalg.cholesky(covariance)
        state = np.array([[100.0, 100.0], [0.0, 0.0], [40.0, 40.0]])
        for index in itertools.count():
            time, count = index * self.period, self.settings.people
            (x, y), (vx, vy), (a, b) = state.tolist()
            people = state[0] + state[2] * (sources.random((sources.poisson(count), 2)) - 0.5)
            yield Moment(time, people, (TrueCrowd(1, x, y, vx, vy, a, b, 0.0, count),))
            change = root @ motion.standard_normal((3, 2))
            if time >= self.length:
                # Left to walk for hours, the sides would outgrow the sensor's disc.
                change[2] = np.where(state[2] > LONGEST_SIDE, -np.abs(change[2]), change[2])
            state = matrix @ state + change
            state[2] = MOTION.least_side + np.abs(state[2] - MOTION.least_side)

    def clutter(self, moment: Moment, noise: np.random.Generator) -> tuple[np.ndarray, np.ndarray]:
        """Return the disc's clutter, less that inside the crowd."""
        points, footprint = super().clutter(moment, noise)
        crowd = moment.truth[0]
        x, y = points.T
        outside = (np.abs(x - crowd.x) > crowd.a / 2) | (np.abs(y - crowd.y) > crowd.b / 2)
        return points[outside], footprint
