"""The paper's motion model: a correlated velocity for the centre, a random walk for the sides.

The two axes are independent and alike, so matrices are for one axis, over (centre, velocity, side).
"""

from __future__ import annotations

import math

import numpy as np

from crowd_tracker.tracking.settings import MotionSettings


def transition(motion: MotionSettings, step: float) -> tuple[np.ndarray, np.ndarray]:
    """Return the ``(3, 3)`` transition matrix and noise covariance for ``step`` seconds."""
    time, variance = motion.velocity_time, motion.velocity_std**2
    u = step / time
    lost = -math.expm1(-u)
    # The closed form is a difference of terms of order u that leaves order u^3.
    spread = u**3 * (2 / 3 - u / 2 + 7 * u**2 / 30) if u < 1e-3 else 2 * (u - lost) - lost**2
    cross = variance * time * lost**2
    matrix = np.array([[1.0, time * lost, 0.0], [0.0, 1.0 - lost, 0.0], [0.0, 0.0, 1.0]])
    noise = np.array(
        [
            [variance * time**2 * spread, cross, 0.0],
            [cross, variance * lost * (2 - lost), 0.0],
            [0.0, 0.0, motion.side_std**2 * step],
        ]
    )
    return matrix, noise
