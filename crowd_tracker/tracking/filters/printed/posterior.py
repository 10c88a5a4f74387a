"""What the two printed filters share."""

from __future__ import annotations

from dataclasses import dataclass, field

import numpy as np

# Particles meet measurements in blocks of about this many numbers, so memory follows N + M.
LARGEST_BLOCK = 200_000


@dataclass(frozen=True, eq=False)
class Posterior:
    """One frame's answer over x, y, vx, vy, a and b, with the rates that go with it."""

    mean: np.ndarray
    lower: np.ndarray
    upper: np.ndarray
    covariance: np.ndarray
    crowd_rate: float
    clutter_density: float
    boxes: np.ndarray = field(default_factory=lambda: np.empty((0, 2, 6)))
    weights: np.ndarray = field(default_factory=lambda: np.empty(0))


def normalised(log_weights: np.ndarray) -> np.ndarray:
    """Return weights that sum to one."""
    weights = np.exp(log_weights - log_weights.max())
    return weights / weights.sum()
