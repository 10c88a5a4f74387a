"""The interface that the three filters share, and what they have in common."""

from __future__ import annotations

from typing import Protocol

import numpy as np

from crowd_tracker.tracking.filters.evidence import Evidence
from crowd_tracker.tracking.filters.rectangle import SIDE

# These keep a covariance positive definite when no time has passed, and despite rounding.
_STRETCH, _FLOOR = 1 + 1e-9 * np.eye(3), 1e-18 * np.eye(3)


class CrowdFilter(Protocol):
    """The posteriors of K rectangles, each over the ``(2, 3)`` states of ``rectangle``."""

    def add(self, middle: np.ndarray, radius: np.ndarray) -> None:
        """Start more rectangles, each anywhere in a box of states."""

    def keep(self, rows: np.ndarray) -> None:
        """Drop all rectangles but these."""

    def predict(self, matrix: np.ndarray, noise: np.ndarray) -> None:
        """Move on in time, by a ``(3, 3)`` transition and ``(K, 2, 3, 3)`` noise covariances."""

    def update(self, evidence: Evidence) -> None:
        """Take in one frame."""

    def estimate(self) -> tuple[np.ndarray, np.ndarray]:
        """Return the ``(K, 2, 3)`` means and each axis's ``(3, 3)`` covariance."""

    def resample(self) -> None:
        """Renew the particles, if they need it."""

    def shift(self, change: np.ndarray) -> None:
        """Add a ``(K, 2, 3)`` change to every particle."""


def systematic(weights: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    """Return how many copies each particle gets under systematic resampling, row by row."""
    count = weights.shape[1]
    ends = weights.cumsum(axis=1) * count + rng.random((len(weights), 1))
    ends = np.minimum(ends.astype(int), count)
    ends[:, -1] = count
    copies = ends.copy()
    copies[:, 1:] -= ends[:, :-1]
    return copies


def scatter(
    middle: np.ndarray, radius: np.ndarray, count: int, rng: np.random.Generator
) -> np.ndarray:
    """Return ``(K, 2, 3, N)`` point particles, drawn evenly from boxes of states."""
    return middle[..., None] + radius[..., None] * rng.uniform(-1, 1, (*middle.shape, count))


def reflect_sides(particles: np.ndarray, least: float) -> None:
    """Mirror the sides of point particles that have fallen below the least."""
    sides = particles[:, :, SIDE]
    sides[:] = least + np.abs(sides - least)


def root(covariance: np.ndarray) -> np.ndarray:
    """Return factors that give ``factor @ normal`` these ``(..., 3, 3)`` covariances."""
    return np.linalg.cholesky(covariance * _STRETCH + _FLOOR)


def moments(particles: np.ndarray, weights: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Return means and covariances of ``(..., 3, N)`` particles with ``(..., 1, N)`` weights."""
    mean = particles @ weights.swapaxes(-1, -2)
    centred = particles - mean
    return mean[..., 0], (centred * weights) @ centred.swapaxes(-1, -2)
