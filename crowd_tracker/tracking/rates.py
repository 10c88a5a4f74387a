"""Gamma estimates of how many detections a crowd gives, and how many are clutter."""

from __future__ import annotations

import math

from crowd_tracker.tracking.settings import RateSettings


class GammaRate:
    """The Gamma posterior of a Poisson rate (the paper's appendix B), made to forget.

    Args:
        guess: The rate that stands until the first count.
    """

    def __init__(self, guess: float) -> None:
        self.mean = guess
        self._shape = self._exposure = 0.0

    def update(self, count: float, exposure: float, elapsed: float, rates: RateSettings) -> None:
        """Take in ``count`` events over an ``exposure``, in the unit that the rate is per."""
        kept = 1.0 if rates.source == "printed" else math.exp(-elapsed / rates.memory)
        self._shape = kept * self._shape + count
        self._exposure = kept * self._exposure + exposure
        self.mean = (self._shape + 0.5) / self._exposure

    def scale(self, factor: float) -> None:
        """Take the rate to have been ``factor`` times larger all along."""
        self.mean, self._shape = self.mean * factor, self._shape * factor

    @property
    def std(self) -> float:
        """The posterior's standard deviation."""
        return math.sqrt(self.mean / (self._exposure or 1.0))


def contrast(count: float, expected: float) -> float:
    """Return the log-likelihood ratio of a crowd to clutter that would give ``expected`` points."""
    expected = max(expected, 1e-9)
    return count * math.log(count / expected) - (count - expected) if count > expected else 0.0
