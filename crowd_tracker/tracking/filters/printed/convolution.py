"""The convolution particle filter of the paper's Table 3, as printed."""

from __future__ import annotations

import numpy as np

from crowd_tracker.tracking.filters.motion import transition
from crowd_tracker.tracking.filters.printed.intervals import CENTRE, SIDE, Boxes
from crowd_tracker.tracking.filters.printed.posterior import LARGEST_BLOCK, Posterior, normalised
from crowd_tracker.tracking.frame import Frame
from crowd_tracker.tracking.settings import TrackerSettings


class PrintedConvolutionFilter:
    """Point particles weighed by the kernel ``U_crowd + U_sensor``, which needs no rates."""

    def __init__(self, settings: TrackerSettings, prior: Boxes) -> None:
        self._random = np.random.default_rng(settings.seed)
        self._states = self._random.uniform(prior.low, prior.high, (settings.particles, 3, 2))

    def step(
        self, settings: TrackerSettings, frame: Frame, elapsed: float, area_seen: float
    ) -> Posterior:
        """Run one pass of Table 3."""
        self._predict(settings, elapsed)
        weights, inside = self._weigh(frame, area_seen)
        posterior = self._estimate(weights, inside, len(frame.points), area_seen)
        self._states = np.repeat(self._states, self._random.multinomial(len(weights), weights), 0)
        return posterior

    def _predict(self, settings: TrackerSettings, elapsed: float) -> None:
        matrix, noise = transition(settings.motion, elapsed)
        variances, axes = np.linalg.eigh(noise)
        root = axes * np.sqrt(np.maximum(variances, 0))
        states = matrix @ self._states + root @ self._random.standard_normal(self._states.shape)
        least = settings.motion.least_side
        states[:, SIDE] = least + np.abs(states[:, SIDE] - least)
        self._states = states

    def _weigh(self, frame: Frame, area_seen: float) -> tuple[np.ndarray, np.ndarray]:
        """Return the weights, and the number of detections in each particle's region r(x)."""
        margin = frame.half_widths.mean(axis=0) if len(frame.points) else 0.0
        centres, halves = self._states[:, CENTRE], self._states[:, SIDE] / 2 + margin
        inside = count_inside(frame.points, centres - halves, centres + halves)
        return normalised(inside * np.log1p(area_seen / np.prod(2 * halves, axis=1))), inside

    def _estimate(
        self, weights: np.ndarray, inside: np.ndarray, detections: int, area_seen: float
    ) -> Posterior:
        states = self._states.reshape(-1, 6)
        mean = weights @ states
        covariance = ((states - mean).T * weights) @ (states - mean)
        margin = 1.96 * np.sqrt(np.diag(covariance))
        rate = float(weights @ inside)
        clutter = max(detections - rate, 0) / max(area_seen - mean[4] * mean[5], 0.01 * area_seen)
        return Posterior(mean, mean - margin, mean + margin, covariance, rate, clutter)


def count_inside(points: np.ndarray, low: np.ndarray, high: np.ndarray) -> np.ndarray:
    """Return exactly how many of ``(M, 2)`` points lie in each of ``(N, 2)`` rectangles."""
    near = ((points >= low.min(axis=0)) & (points <= high.max(axis=0))).all(axis=1)
    always = ((points >= low.max(axis=0)) & (points <= high.min(axis=0))).all(axis=1)
    doubtful = points[near & ~always]
    counts = np.full(len(low), always.sum())
    (left, bottom), (right, top) = low.T.copy(), high.T.copy()
    size = max(1, LARGEST_BLOCK // len(low))
    for start in range(0, len(doubtful), size):
        x, y = doubtful[start : start + size].T[:, :, None]
        counts += ((x >= left) & (x <= right) & (y >= bottom) & (y <= top)).sum(axis=0)
    return counts
