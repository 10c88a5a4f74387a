"""Find the ground on which one sensor clearly sees more people than others do.

People are counted around each cell of a grid with a Gaussian window. Two sound detectors miss
different people, so their counts differ by chance, and taking the higher one everywhere would raise
every density. Only regions in which the difference is well beyond chance are found, by hysteresis
thresholding: a region grows from a clear surplus over the cells that have half as much.
"""

from __future__ import annotations

import math

import numpy as np
from numpy.typing import ArrayLike
from scipy.ndimage import gaussian_filter, label, maximum_filter

from crowd_tracker.tracking.arrays import as_pairs

DOUBLED = 2.0  # A detector may report each person twice. Beyond that, the other sensor is blind.
_CELL = 1.0  # m, and the window's standard deviation: a knot of 3 by 3 m stands out
_MOST_CELLS = 256  # along a side. Vaster ground gets larger cells, which bounds the memory.
_FEW = 2.0  # people, who may be missed side by side or be false alarms


class Surplus:
    """The regions where some people clearly outnumber their rivals.

    Args:
        places, people: At least one complex place, and the people that each stands for.
        rivals, rival_people: The same for the other sensors.
        reach: The metres by which the same people may be apart in the two, as they have walked on
            or the offset is not known. A clear surplus is one over the most rivals within reach.
        earlier: Places that had a surplus a moment ago. Their regions stay, lest they flicker.
    """

    def __init__(
        self,
        places: np.ndarray,
        people: np.ndarray,
        rivals: np.ndarray,
        rival_people: np.ndarray,
        reach: float,
        earlier: ArrayLike = (),
    ) -> None:
        pairs, margin = as_pairs(places), reach + 3 * _CELL
        extent = np.ptp(pairs, axis=0) + 2 * margin
        self._cell = max(_CELL, extent.max() / _MOST_CELLS)
        self._low = np.floor((pairs.min(axis=0) - margin) / self._cell)
        self._shape = np.ceil(extent / self._cell).astype(int) + 1
        self._ours, theirs = self._counts(places, people), self._counts(rivals, rival_people)
        most = maximum_filter(theirs, 2 * round(reach / self._cell) + 1)
        # This is about three standard deviations of the difference, whatever share is missed.
        weight = max(people.mean(), rival_people.max(initial=1.0))
        chance = np.sqrt(weight**2 * (self._ours + theirs) + _FEW**2)
        regions, _ = label(self._ours - theirs > chance / 2)
        self._regions = np.append(regions, 0)  # The last is for all places off the grid.
        self._found = np.zeros(regions.max() + 1, bool)
        self._found[regions[self._ours - most > chance]] = True
        self._found[self._regions[self._index(np.asarray(earlier, complex))]] = True
        self._found[0] = False

    def contains(self, places: np.ndarray) -> np.ndarray:
        """Say which places lie in one of the regions."""
        return self._found[self._regions[self._index(places)]]

    def density(self, places: np.ndarray) -> np.ndarray:
        """Return the people per square metre around some of their own places."""
        return self._ours.take(self._index(places)) / (math.tau * self._cell**2)

    def _index(self, places: np.ndarray) -> np.ndarray:
        cells = (np.floor(as_pairs(places) / self._cell) - self._low).astype(int)
        inside = ((cells >= 0) & (cells < self._shape)).all(axis=1)
        return np.where(inside, cells[:, 0] * self._shape[1] + cells[:, 1], self._shape.prod())

    def _counts(self, places: np.ndarray, people: np.ndarray) -> np.ndarray:
        cells = np.bincount(self._index(places), people, self._shape.prod() + 1)[:-1]
        return math.tau * gaussian_filter(cells.reshape(self._shape).astype(float), 1.0)
