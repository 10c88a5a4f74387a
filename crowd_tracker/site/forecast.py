"""The time until a zone is in danger or full, from the trend of its last half minute."""

from __future__ import annotations

import math
from collections import deque

import numpy as np

WINDOW = 30.0  # s
_CLEAR = 6.0


class Forecaster:
    """Keeps the zones' recent counts and peaks."""

    def __init__(self) -> None:
        self._history: deque[tuple[float, np.ndarray]] = deque()

    def update(
        self, time: float, figures: np.ndarray, limits: np.ndarray, horizon: float
    ) -> tuple[np.ndarray, np.ndarray]:
        """Return each zone's change in people a minute, and the ``(2, Z)`` seconds to its limits.

        Args:
            figures: ``(2, Z)`` the peak densities and the counts. NaN where they are not fresh.
            limits: ``(2, Z)`` the danger densities and the capacities.
        """
        history = self._history
        if history and time <= history[-1][0]:
            history.clear()
        history.append((time, figures))
        while time - history[0][0] > WINDOW:
            history.popleft()
        if len(history) < 10:
            return np.full(figures.shape[1], math.nan), np.full(figures.shape, math.nan)
        times, values = np.array([t - time for t, _ in history]), np.array([v for _, v in history])
        centred = times - times.mean()
        slope = np.tensordot(centred, values, 1) / (centred @ centred)
        now = values.mean(axis=0) - slope * times.mean()
        residuals = values - now - slope * times[:, None, None]
        error = np.sqrt((residuals**2).sum(axis=0) / (len(times) - 2) / (centred @ centred))
        left = (limits - now) / np.where(slope > _CLEAR * error, slope, math.nan)
        return 60 * slope[1], np.where((left > 0) & (left <= horizon), left, math.nan)
