"""The interface that the three filters share, and what they have in common."""

from __future__ import annotations

from typing import Protocol

import numpy as np

from crowd_tracker.tracking.evidence import Evidence

# These keep a covariance positive definite when no time has passed, and despite rounding.
_STRETCH, _FLOOR = 1 + 1e-9 * np.eye(3), 1e-18 * np.eye(3)


class CrowdFilter(Protocol):
    """The posterior of one rectangle, over the ``(2, 3)`` states of ``rectangle``."""

    def predict(self, matrix: np.ndarray, noise: np.ndarray) -> None:
        """Move on in time, by a ``(3, 3)`` transition and ``(2, 3, 3)`` noise covariances."""

    def update(self, evidence: Evidence) -> None:
        """Take in one frame."""

    def estimate(self) -> tuple[np.ndarray, np.ndarray]:
        """Return the ``(2, 3)`` mean and each axis's ``(3, 3)`` covariance."""

    def resample(self) -> None:
        """Renew the particles, if they need it."""

    def shift(self, change: np.ndarray) -> None:
        """Add a ``(2, 3)`` change to every particle."""


def systematic(weights: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    """Return how many copies each particle gets under systematic resampling."""
    ends = np.minimum((weights.cumsum() * len(weights) + rng.random()).astype(int), len(weights))
    ends[-1] = len(weights)
    copies = ends.copy()
    copies[1:] -= ends[:-1]
    return copies


def root(covariance: np.ndarray) -> np.ndarray:
    """Return ``(2, 3, 3)`` factors that give ``factor @ normal`` these covariances."""
    return np.linalg.cholesky(covariance * _STRETCH + _FLOOR)


def moments(particles: np.ndarray, weights: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Return the mean and covariances of ``(2, 3, N)`` particles with ``(2, 1, N)`` weights."""
    mean = particles @ weights.transpose(0, 2, 1)
    centred = particles - mean
    return mean[..., 0], (centred * weights) @ centred.transpose(0, 2, 1)
