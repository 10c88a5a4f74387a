"""The convolution particle filter (CPF), which is told no rates.

A kernel on the measurements takes the likelihood's place, and resampling draws from a kernel
density around the particles. The two axes are independent under the model and almost so under the
kernel, so each axis has weights of its own: N particles then fill three dimensions and not six.
"""

from __future__ import annotations

import functools
import math

import numpy as np

from crowd_tracker.tracking.evidence import GRID, Evidence
from crowd_tracker.tracking.filter import moments, root, systematic
from crowd_tracker.tracking.rectangle import SIDE, TO_EDGES

_ROWS = np.arange(4)[:, None] * len(GRID)


class ConvolutionFilter:
    """The paper's Table 3, with the scan kernel. Particles are ``(2, 3, N)``."""

    def __init__(
        self,
        middle: np.ndarray,
        radius: np.ndarray,
        count: int,
        least_side: float,
        rng: np.random.Generator,
    ) -> None:
        self._least_side, self._rng = least_side, rng
        self._particles = middle[..., None] + radius[..., None] * rng.uniform(-1, 1, (2, 3, count))
        self._weights = np.full((2, 1, count), 1 / count)
        self._kernel = np.zeros((2, 3, 3))

    def predict(self, matrix: np.ndarray, noise: np.ndarray) -> None:
        """Draw from the kernel around each particle and from the motion model, in one draw."""
        spread = root(matrix @ self._kernel @ matrix.T + noise)
        self._particles = matrix @ self._particles
        # Mirrored pairs of draws halve the work, and add no error to the mean.
        count = self._particles.shape[2]
        draws = spread @ self._rng.standard_normal((2, 3, (count + 1) // 2))
        self._particles[..., 0::2] += draws
        self._particles[..., 1::2] -= draws[..., : count // 2]
        self._kernel = np.zeros((2, 3, 3))
        sides = self._particles[:, SIDE]
        sides[:] = self._least_side + np.abs(sides - self._least_side)

    def update(self, evidence: Evidence) -> None:
        """Weigh each particle by the kernel at its edges."""
        edges, steps, kernel, noise = evidence.profiles(evidence.background.kernel)
        if noise > 0:
            for row, width in zip(kernel, (noise / steps).tolist(), strict=True):
                row[:] = row.dot(_blur(round(4 * width)))
        own = (TO_EDGES.T @ self._particles).reshape(4, -1)
        places = (own - edges[:, None]) / steps[:, None] + (0.5 - GRID[0])
        values = kernel.take(np.minimum(np.maximum(places, 0), len(GRID) - 1).astype(int) + _ROWS)
        weights = self._weights * (values[0::2] * values[1::2])[:, None]
        self._weights = weights / weights.sum(axis=2, keepdims=True)

    def estimate(self) -> tuple[np.ndarray, np.ndarray]:
        """Return the mean and the covariances of the kernel density."""
        mean, covariance = moments(self._particles, self._weights)
        return mean, covariance + self._kernel

    def resample(self) -> None:
        """Pick particles by weight, and leave room for a kernel that keeps their variance."""
        mean, covariance = moments(self._particles, self._weights)
        count = self._weights.shape[2]
        for axis, weights in enumerate(self._weights[:, 0]):
            # Silverman's rule in three dimensions, for the number of particles that carry weight.
            bandwidth = (0.8 * float(weights @ weights)) ** (1 / 7)
            picked = np.repeat(self._particles[axis], systematic(weights, self._rng), axis=1)
            centre = mean[axis, :, None]
            self._particles[axis] = centre + math.sqrt(1 - bandwidth**2) * (picked - centre)
            self._kernel[axis] += bandwidth**2 * covariance[axis]
        self._weights = np.full((2, 1, count), 1 / count)

    def shift(self, change: np.ndarray) -> None:
        """Move every particle."""
        self._particles += change[..., None]


@functools.lru_cache(maxsize=64)
def _blur(quarter_steps: int) -> np.ndarray:
    """Return the matrix that spreads a profile by the detections' noise."""
    return np.exp(-0.5 * ((GRID[:, None] - GRID) / max(quarter_steps / 4, 0.5)) ** 2)
