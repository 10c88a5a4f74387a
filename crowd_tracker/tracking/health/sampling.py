"""Look at a few detections, so that a check costs little in a frame of any size."""

from __future__ import annotations

import numpy as np

_GOLDEN = (5**0.5 - 1) / 2


def spread_sample(count: int, most: int) -> np.ndarray:
    """Return up to ``most`` of ``count`` rows. Unlike every n-th row, they follow no pattern."""
    if count <= most:
        return np.arange(count)
    steps = np.arange(most)
    return ((steps + steps * _GOLDEN % 1) * (count / most)).astype(int)
