"""The tracker with no particle filter, to show what the filters add."""

from __future__ import annotations

import numpy as np

from crowd_tracker.tracking.filters.evidence import GRID, Evidence
from crowd_tracker.tracking.filters.rectangle import SIDE, VELOCITY, state_of
from crowd_tracker.tracking.tracker import Tracker


class LastFrame:
    """A ``CrowdFilter`` that puts each edge where the last frame alone makes it likeliest.

    Its velocity is the centre's last step, and its uncertainty is one step of the motion model.

    Attributes:
        updates, from_people: How many updates there were, and how many skipped the likelihood.
    """

    def __init__(self, least_side: float) -> None:
        self._least_side, self._mean = least_side, np.empty((0, 2, 3))
        self._covariance, self._step = np.empty((0, 2, 3, 3)), np.inf
        self.updates = self.from_people = 0

    def add(self, middle: np.ndarray, radius: np.ndarray) -> None:
        self._mean = np.concatenate([self._mean, middle])
        self._covariance = np.concatenate(
            [self._covariance, radius[..., None] ** 2 / 3 * np.eye(3)]
        )

    def keep(self, rows: np.ndarray) -> None:
        self._mean, self._covariance = self._mean[rows], self._covariance[rows]

    def predict(self, matrix: np.ndarray, noise: np.ndarray) -> None:
        self._step = float(matrix[0, VELOCITY])
        self._mean[..., VELOCITY] = 0.0
        self._covariance = np.broadcast_to(noise, self._covariance.shape)

    def update(self, evidence: Evidence) -> None:
        edges, steps, likelihood, _ = evidence.profiles(evidence.rates.kernel)
        moves = steps * GRID[likelihood.argmax(axis=2)] * evidence.measured
        before, self._mean = self._mean, state_of(edges + moves)
        self._mean[..., VELOCITY] = (self._mean - before)[..., 0] / self._step
        self._mean[..., SIDE] = np.maximum(self._mean[..., SIDE], self._least_side)
        self.updates += len(edges)
        self.from_people += int(evidence.outermost.decisive.sum()) if evidence.outermost else 0

    def estimate(self) -> tuple[np.ndarray, np.ndarray]:
        return self._mean.copy(), self._covariance

    def resample(self) -> None:
        """There are no particles to renew."""

    def shift(self, change: np.ndarray) -> None:
        self._mean = self._mean + change


class UnfilteredTracker(Tracker):
    """A tracker whose rectangles come from ``LastFrame``."""

    def reset(self) -> None:
        super().reset()
        self.filter = LastFrame(self.settings.motion.least_side)
        self._crowds.rectangles.filter = self.filter
