"""Gamma estimates of how many detections a crowd gives, and how many are clutter.

The posterior of a Poisson rate (the paper's appendix B) is a count and an exposure, each summed
over the frames. Here both also forget.
"""

from __future__ import annotations

import math
from typing import TypeVar

import numpy as np

from crowd_tracker.tracking.settings import RateSettings

Amount = TypeVar("Amount", float, np.ndarray)


def gamma_mean(count: Amount, exposure: Amount) -> Amount:
    """Return the posterior's mean, under Jeffreys's prior."""
    return (count + 0.5) / exposure


def retention(rates: RateSettings, elapsed: float) -> float:
    """Return the share of the two sums that is kept after some seconds."""
    return 1.0 if rates.source == "printed" else math.exp(-elapsed / rates.memory)


def contrast(count: np.ndarray, expected: np.ndarray) -> np.ndarray:
    """Return the log-likelihood ratio of crowds to clutter that would give ``expected`` points."""
    expected = expected + 1e-9
    count = np.maximum(count, expected)
    return count * np.log(count / expected) - (count - expected)
