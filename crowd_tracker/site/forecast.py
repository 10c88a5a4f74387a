"""The time until a zone is in danger or full.

Straight lines are fitted to its peak density and its count, over a short, a middling and a long
time. A trend is clear only if chance does not explain it: neither the detector's noise, nor the
groups in which people come and go. And people who still walk freely are not yet packing: they will
leave the zone again, and its count is that of whichever column is passing.
"""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

WINDOWS = np.array([20.0, 60.0, 120.0])  # s
_LEAST_COVERED = 0.7  # the share of a window's seconds in which the zone must have been seen
_CLEAR, _VERY_CLEAR = 3.0, 6.0  # a slope over its standard error
# The net inflow over a window, in standard deviations of a count that people enter at random.
# A forecast of danger has the peak's rise to bear it out, and one of a full zone has not.
_FILLING, _SURELY_FILLING = 2.5, 4.0
# The share of a window's inflow that the shorter ones must still have, for a zone to get full.
_STILL_FILLING = 1 / 3
# The shares of its limit from which a figure is extrapolated: in a queue, and anywhere.
_QUEUE_SHARE, _SHARE = 0.4, 0.6
_QUEUE_SPEED, _SPEED_TIME = 0.45, 5.0  # m/s, which is a third of free walking, over these seconds
_FREE_SPEED = 0.8  # m/s, the mean of a zone's people; with a third of them standing, it is less
_EVEN = 1.5  # the factor within which all windows' slopes agree, in a stream that swells steadily


class Trends(NamedTuple):
    """Fitted lines: the value now, the change in a second, and that slope's standard error."""

    now: np.ndarray
    slope: np.ndarray
    error: np.ndarray


def fit_trends(ages: np.ndarray, values: np.ndarray, windows: np.ndarray) -> Trends:
    """Return ``(W, Z)`` lines through ``(T, Z)`` values a second apart. NaN values are gaps."""
    seen, inside = ~np.isnan(values), ages < windows[:, None]
    values = np.where(seen, values, 0.0)
    ones, times = inside.astype(float), -ages * inside
    count, sum_t, sum_tt = np.array([ones, times, times**2]) @ seen.astype(float)
    sum_y, sum_ty = np.array([ones, times]) @ values
    count[count < _LEAST_COVERED * windows[:, None]] = math.nan
    spread, together = sum_tt - sum_t**2 / count, sum_ty - sum_t * sum_y / count
    slope = together / spread
    residual = np.maximum(ones @ values**2 - sum_y**2 / count - slope * together, 1e-9)
    return Trends((sum_y - slope * sum_t) / count, slope, np.sqrt(residual / (count - 2) / spread))


class Forecaster:
    """Keeps the last two minutes of some zones."""

    def __init__(self, zones: int) -> None:
        self._times = np.full(round(WINDOWS[-1]), -math.inf)
        self._history = np.full((4, len(self._times), zones), math.nan)

    def update(
        self, time: float, figures: np.ndarray, limits: np.ndarray, horizon: float
    ) -> tuple[np.ndarray, np.ndarray]:
        """Return each zone's change in people a minute, and the ``(2, Z)`` seconds to its limits.

        Args:
            figures: ``(4, Z)`` the peak density, the count, the speed where it is densest, and
                the mean speed. NaN for a zone that is not in view.
            limits: ``(2, Z)`` the danger density and the capacity.
        """
        slot = math.floor(time) % len(self._times)
        self._times[slot], self._history[:, slot] = time, figures
        ages = np.where(
            self._times <= time, np.minimum(time - self._times, WINDOWS[-1]), WINDOWS[-1]
        )
        peak, count = (fit_trends(ages, values, WINDOWS) for values in self._history[:2])
        densest, mean = self._history[2:, ages < _SPEED_TIME]
        queueing = np.nansum(densest - _QUEUE_SPEED, axis=0) < 0
        passing = np.nansum(mean - _FREE_SPEED, axis=0) > 0
        inflow = count.slope * WINDOWS[:, None] / np.sqrt(np.maximum(count.now, 1.0))
        filling = (inflow > _FILLING) & (count.slope[0] > 0)

        packing = np.where(
            filling,
            (peak.slope > _CLEAR * peak.error)
            & (peak.slope[0] > -_CLEAR * peak.error[0])
            & (peak.now[0] > limits[0] * np.where(queueing, _QUEUE_SHARE, _SHARE)),
            (peak.slope > _VERY_CLEAR * peak.error)
            & (peak.now[0] > limits[0] * _SHARE)
            & (peak.slope[0] > 0),
        )
        crowding = (
            filling
            & (~passing | (count.slope.max(axis=0) < _EVEN * count.slope.min(axis=0)))
            & (inflow > _SURELY_FILLING)
            & (np.minimum.accumulate(count.slope) > _STILL_FILLING * count.slope)
            & (count.slope > _CLEAR * count.error)
            & (count.now[0] > limits[1] * np.where(queueing, _QUEUE_SHARE, _SHARE))
        )
        left = np.array(
            [_time_left(peak, packing, limits[0]), _time_left(count, crowding, limits[1])]
        )
        due = (left < horizon) & (figures[:2] < limits)
        return 60 * count.slope[0], np.where(due, left, math.nan)


def _time_left(trends: Trends, clear: np.ndarray, limits: np.ndarray) -> np.ndarray:
    """Return the soonest time at which a clear trend leads from the present value to its limit."""
    left = np.maximum(limits - trends.now[0], 0.0) / np.where(clear, trends.slope, math.nan)
    return np.fmin.reduce(left, axis=0)
