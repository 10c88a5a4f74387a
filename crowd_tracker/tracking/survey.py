"""Find the groups of people in view, with no prior.

The last frames are laid over each other. A cell of ground is occupied when it holds more
detections than clutter would give, or a known person. Occupied cells that lie close together are
one group.
"""

from __future__ import annotations

import math
from collections import deque

import numpy as np
from scipy.sparse import coo_matrix
from scipy.sparse.csgraph import connected_components
from scipy.spatial import cKDTree
from scipy.special import pdtrik

from crowd_tracker.tracking.frame import Frame
from crowd_tracker.tracking.persistence import Sightings
from crowd_tracker.tracking.settings import CrowdSettings
from crowd_tracker.tracking.surroundings import Surroundings

_MOST_FRAMES = 8
_LONGEST_SPAN = 1.0  # s
_MOST_BLUR = 2.0  # m that a crowd at its usual speed may move while frames are laid together
_MOST_POINTS = 3000  # of one frame; fuller frames are thinned
_PER_CELL = 2.5  # detections that the thinnest crowd leaves in a cell
_FALSE_CELLS = 1e-3  # chance that clutter fills a cell


class Survey:
    """The occupied cells.

    Attributes:
        places: ``(C, 2)`` where the detections of each occupied cell lie, on average.
        mass: ``(C,)`` the detections of a cell in one frame, less the clutter.
        clutter: The density of the detections in no occupied cell.
        cell: The side of a cell, in metres.
    """

    def __init__(
        self,
        frames: list[tuple[np.ndarray, float]],
        now: Sightings,
        around: Surroundings,
        crowd: CrowdSettings,
    ) -> None:
        exposure = sum(share for _, share in frames)
        self.cell = math.sqrt(_PER_CELL / (crowd.least_density * exposure))
        past = np.concatenate([points for points, _ in frames])
        index = np.floor(np.concatenate([past, now.points]) / self.cell).astype(np.int64)
        keys = index[:, 0] * 2**32 + index[:, 1]
        cells, inverse = np.unique(keys[: len(past)], return_inverse=True)
        present = np.minimum(np.searchsorted(cells, keys[len(past) :]), len(cells) - 1)
        known = cells[present] == keys[len(past) :]

        counts = np.bincount(inverse)
        # A crowd with no track yet counts as clutter at first, which would hide its thin parts.
        self.clutter = around.clutter
        for _ in range(3):
            expected = self.clutter * exposure * self.cell**2
            occupied = counts > max(math.ceil(pdtrik(1 - _FALSE_CELLS, expected)), 1)
            left = (counts[~occupied].sum() + 1) / (exposure * around.background.area)
            if left > 0.8 * self.clutter:
                break
            self.clutter = left
        occupied[present[known & now.person]] = True
        sums = np.stack([np.bincount(inverse, past[:, axis]) for axis in (0, 1)], axis=1)
        self.places = sums[occupied] / counts[occupied, None]
        self.mass = np.maximum(counts[occupied] - expected, 1) / exposure
        self._now = now
        self._cell_of = np.where(known & occupied[present], occupied.cumsum()[present] - 1, -1)

    def points(self, cells: np.ndarray) -> np.ndarray:
        """Return the present sightings in some cells, or only the people if most are known."""
        inside = self._inside(cells)
        people = inside & self._now.person
        return self._now.points[people if people.sum() > 0.7 * inside.sum() else inside]

    def detections_outside(self, cells: np.ndarray) -> Sightings:
        """Return the present frame's detections, but for those in some cells."""
        return self._now.take((self._now.detected & ~self._inside(cells)).nonzero()[0])

    def _inside(self, cells: np.ndarray) -> np.ndarray:
        # A sighting in no occupied cell has the index -1.
        return np.append(cells, False)[self._cell_of]

    def groups(self, link: float) -> np.ndarray:
        """Label the cells, alike for those joined by steps of at most ``link`` metres."""
        size = len(self.places)
        pairs = cKDTree(self.places).query_pairs(max(link, 1.5 * self.cell), output_type="ndarray")
        graph = coo_matrix((np.ones(len(pairs), bool), pairs.T), shape=(size, size))
        return connected_components(graph, directed=False)[1]


class RecentFrames:
    """The detections of the last second or so."""

    def __init__(self, rng: np.random.Generator) -> None:
        self._rng = rng
        self._frames: deque[tuple[float, np.ndarray, float]] = deque(maxlen=_MOST_FRAMES)

    def add(self, frame: Frame, speed: float) -> None:
        """Remember a frame, of crowds that move at about this ``speed``."""
        span = min(_LONGEST_SPAN, _MOST_BLUR / speed)
        while self._frames and frame.time - self._frames[0][0] > span:
            self._frames.popleft()
        count = len(frame.points)
        if count > _MOST_POINTS:
            picked = frame.points[self._rng.integers(count, size=_MOST_POINTS)]
            self._frames.append((frame.time, picked, _MOST_POINTS / count))
        else:
            self._frames.append((frame.time, frame.points.copy(), 1.0))

    def __len__(self) -> int:
        return len(self._frames)

    def survey(self, now: Sightings, around: Surroundings, crowd: CrowdSettings) -> Survey:
        """Survey the remembered frames, the last of which must hold detections."""
        return Survey([entry[1:] for entry in self._frames], now, around, crowd)
