"""Notice people who are detected more than once.

Bodies keep people apart, so two real detections lie on each other less often than two random
points would, however dense the crowd. Pairs in excess of that rate are doubles.
"""

from __future__ import annotations

import math

import numpy as np

from crowd_tracker.tracking.arrays import pairs_within
from crowd_tracker.tracking.health.sampling import spread_sample
from crowd_tracker.tracking.trust import Trust

DOUBLES = Trust(
    "doubtful",
    "people are detected more than once",
    "turn on the detector's non-maximum suppression, also between its tiles",
)
PERSON_SIZE = 0.87  # m: the side of a square as large as the box of an upright person
_PERIOD = 1.0  # s between looks
_MEMORY = 3.5  # s. In a crush, not every look finds them.

# In sizes of a person: how far apart doubles may be on each axis, and where neighbours count.
REACHES = np.array([0.01, 0.025, 0.05, 0.075, 0.1, 0.125, 0.15, 0.2, 0.25])
_NEAR, _FAR = 0.35, 1.0
_SAMPLE = 300  # detections
_LEAST_EXCESS = 0.1  # doubles for each detection. A sound detector has a few.
_LEAST_SIGMAS = 4.0


class Doubles:
    """Looks at a frame now and then."""

    def __init__(self) -> None:
        self._looked = self._found = -math.inf
        self._excess: np.ndarray | None = None

    def update(self, time: float, places: np.ndarray, sizes: np.ndarray) -> np.ndarray | None:
        """Return how many doubles a detection has within each of the ``REACHES``, if any.

        Args:
            places: ``(M,)`` the detections, as complex numbers.
            sizes: ``(M,)`` the size of a person at each.
        """
        if not 0 <= time - self._looked < _PERIOD:
            self._looked = time
            if (excess := _excess_pairs(places, sizes)) is not None:
                self._found, self._excess = time, excess
        return self._excess if 0 <= time - self._found < _MEMORY else None


def _excess_pairs(places: np.ndarray, sizes: np.ndarray) -> np.ndarray | None:
    if len(places) < 2:
        return None
    rows = spread_sample(len(places), _SAMPLE)
    own, other = pairs_within(places, places[rows], _FAR * sizes[rows])
    own, other = rows[own][rows[own] != other], other[rows[own] != other]
    offsets = (places[other] - places[own]) / sizes[own]
    x, y = np.abs(offsets.real), np.abs(offsets.imag)

    def within(values: np.ndarray) -> np.ndarray:
        return np.searchsorted(np.sort(values), REACHES)

    close = within(np.maximum(x, y))
    # In a queue, or in the image of a low camera, the neighbours lie along one axis.
    beside = np.maximum(within(y[x > _NEAR]), within(x[y > _NEAR]))
    chance = beside * REACHES / (_FAR - _NEAR)
    # Each pair may be counted from both ends, which doubles the variance.
    least = np.maximum(_LEAST_EXCESS * len(rows), _LEAST_SIGMAS * np.sqrt(2 * chance + 2))
    return (close - chance) / len(rows) if (close - chance > least).any() else None
