"""Notice people who are detected more than once.

Bodies keep people apart, so two real detections lie on each other less often than two random
points would, however dense the crowd. Pairs in excess of that rate are doubles.
"""

from __future__ import annotations

from typing import NamedTuple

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
PERIOD = 1.0  # s between looks

# In sizes of a person: how far apart doubles may be, and where the neighbours are counted.
_REACHES = np.array([0.01, 0.025, 0.05, 0.075, 0.1, 0.125, 0.15, 0.2, 0.25])
_NEAR, _FAR = 0.35, 1.0
_SAMPLE = 300  # detections
_LEAST_EXCESS = 0.1  # doubles for each detection. A sound detector has a few.
_LEAST_SIGMAS = 4.0
_REAL_SHARE = 0.5  # of the random rate, at which real neighbours seem this close, by their noise


class Doubles(NamedTuple):
    """What the pairs of a frame show.

    Attributes:
        reach: How far doubles lie apart along each axis, in sizes of a person. 0 if there are none.
        excess: How many doubles a detection has within that reach, on average.
        chance: How many other detections it would have there if all were placed at random.
    """

    reach: float = 0.0
    excess: float = 0.0
    chance: float = 0.0


def find_doubles(places: np.ndarray, sizes: np.ndarray) -> Doubles:
    """Look for doubles among ``(M,)`` complex places, where a person is ``sizes`` large."""
    if len(places) < 2:
        return Doubles()
    rows = spread_sample(len(places), _SAMPLE)
    own, other = pairs_within(places, places[rows], _FAR * sizes[rows])
    own, other = rows[own][rows[own] != other], other[rows[own] != other]
    offsets = (places[other] - places[own]) / sizes[own]
    x, y = np.abs(offsets.real), np.abs(offsets.imag)

    def within(values: np.ndarray) -> np.ndarray:
        return np.searchsorted(np.sort(values), _REACHES)

    close = within(np.maximum(x, y))
    # In a queue, or in the image of a low camera, the neighbours lie along one axis.
    beside = np.maximum(within(y[x > _NEAR]), within(x[y > _NEAR]))
    chance = beside * _REACHES / (_FAR - _NEAR)
    # Each pair may be counted from both ends, which doubles the variance.
    least = np.maximum(_LEAST_EXCESS * len(rows), _LEAST_SIGMAS * np.sqrt(2 * chance + 2))
    if not (close - chance > least).any():
        return Doubles()
    excess = close - _REAL_SHARE * chance
    best = int(excess.argmax())
    return Doubles(float(_REACHES[best]), excess[best] / len(rows), chance[best] / len(rows))
