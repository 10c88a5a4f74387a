"""The convolution particle filter (CPF), which is told no rates.

A kernel on the measurements takes the likelihood's place, and resampling draws from a kernel
density around the particles. The two axes are independent under the model and almost so under the
kernel, so each axis has weights of its own: N particles then fill three dimensions and not six.
"""

from __future__ import annotations

import functools

import numpy as np

from crowd_tracker.tracking.filters.base import moments, reflect_sides, root, scatter, systematic
from crowd_tracker.tracking.filters.evidence import GRID, Evidence
from crowd_tracker.tracking.filters.rectangle import TO_EDGES


class ConvolutionFilter:
    """The paper's Table 3, with the scan kernel. Particles are ``(K, 2, 3, N)``."""

    def __init__(self, count: int, least_side: float, rng: np.random.Generator) -> None:
        self._count, self._least_side, self._rng = count, least_side, rng
        self._particles, self._weights = np.empty((0, 2, 3, count)), np.empty((0, 2, 1, count))
        self._kernel = np.empty((0, 2, 3, 3))

    def add(self, middle: np.ndarray, radius: np.ndarray) -> None:
        """Start more rectangles, each with particles drawn from a box of states."""
        added, particles = len(middle), scatter(middle, radius, self._count, self._rng)
        even = np.full((added, 2, 1, self._count), 1 / self._count)
        self._particles = np.concatenate([self._particles, particles])
        self._weights = np.concatenate([self._weights, even])
        self._kernel = np.concatenate([self._kernel, np.zeros((added, 2, 3, 3))])

    def keep(self, rows: np.ndarray) -> None:
        """Drop all rectangles but these."""
        self._particles, self._weights = self._particles[rows], self._weights[rows]
        self._kernel = self._kernel[rows]

    def predict(self, matrix: np.ndarray, noise: np.ndarray) -> None:
        """Draw from the kernel around each particle and from the motion model, in one draw."""
        spread = root(matrix @ self._kernel @ matrix.T + noise)
        self._particles = matrix @ self._particles
        # Mirrored pairs of draws halve the work, and add no error to the mean. The crowds are
        # independent, so they can all use the same draws.
        draws = spread @ self._rng.standard_normal((2, 3, (self._count + 1) // 2))
        self._particles[..., 0::2] += draws
        self._particles[..., 1::2] -= draws[..., : self._count // 2]
        self._kernel = np.zeros(self._kernel.shape)
        reflect_sides(self._particles, self._least_side)

    def update(self, evidence: Evidence) -> None:
        """Weigh each particle by the kernel at its edges."""
        edges, steps, kernel, noise = evidence.profiles(evidence.outside.kernel)
        kernel, widths = kernel.reshape(-1, len(GRID)), np.rint(4 * noise / steps).ravel()
        for width in set(widths.tolist()) - {0.0}:
            kernel[widths == width] = kernel[widths == width].dot(_blur(width))
        own = (TO_EDGES.T @ self._particles).reshape(-1, self._count)
        places = (own - edges.reshape(-1, 1)) / steps.reshape(-1, 1) + (0.5 - GRID[0])
        bins = np.minimum(np.maximum(places, 0), len(GRID) - 1).astype(int)
        values = kernel.take(bins + len(GRID) * np.arange(len(bins))[:, None])
        weights = self._weights * (values[0::2] * values[1::2]).reshape(self._weights.shape)
        self._weights = weights / weights.sum(axis=3, keepdims=True)

    def estimate(self) -> tuple[np.ndarray, np.ndarray]:
        """Return the means and the covariances of the kernel densities."""
        mean, covariance = moments(self._particles, self._weights)
        return mean, covariance + self._kernel

    def resample(self) -> None:
        """Pick particles by weight, and leave room for a kernel that keeps their variance."""
        mean, covariance = moments(self._particles, self._weights)
        # Silverman's rule in three dimensions, for the number of particles that carry weight.
        squared_bandwidth = (0.8 * np.square(self._weights).sum(axis=3, keepdims=True)) ** (2 / 7)
        copies = systematic(self._weights.reshape(-1, self._count), self._rng)
        by_state = self._particles.transpose(2, 0, 1, 3)
        picked = by_state.reshape(3, -1).repeat(copies.ravel(), axis=1).reshape(by_state.shape)
        offsets = picked.transpose(1, 2, 0, 3) - mean[..., None]
        self._particles = mean[..., None] + np.sqrt(1 - squared_bandwidth) * offsets
        self._kernel = self._kernel + squared_bandwidth * covariance
        self._weights = np.full(self._weights.shape, 1 / self._count)

    def shift(self, change: np.ndarray) -> None:
        """Move every particle."""
        self._particles += change[..., None]


@functools.lru_cache(maxsize=64)
def _blur(quarter_steps: float) -> np.ndarray:
    """Return the matrix that spreads a profile by the detections' noise."""
    return np.exp(-0.5 * ((GRID[:, None] - GRID) / max(quarter_steps / 4, 0.5)) ** 2)
