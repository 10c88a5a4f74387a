"""Keep the map up to date: a running mean of the people in each cell, while the cell is in view.

Only cells that hold somebody are stored, so the work and the memory follow the people and not the
area. A cell keeps the centroid of its people, which moves with them, so walking does not blur it.
"""

from __future__ import annotations

import math
from collections.abc import Sequence

import numpy as np

from crowd_tracker.tracking.arrays import cell_numbers, sums
from crowd_tracker.tracking.frame import Coverage
from crowd_tracker.tracking.ground.coverage import CoverageHistory, first_to_see
from crowd_tracker.tracking.ground.ground import Cells, Ground
from crowd_tracker.tracking.ground.raster import CELL

_AVERAGING_TIME = 0.4  # s; evens out a detector's noise, and still follows a crowd that packs
_FADED = 0.01  # the share of its last value at which a cell that gets no detections is dropped


class Mapper:
    """Builds a ``Ground`` from each frame's weighted detections."""

    def __init__(self) -> None:
        self._history = CoverageHistory()
        self._cells = Cells(
            *(np.empty(0, kind) for kind in (complex, float, complex, float, float))
        )
        self._remaining = np.empty(0)  # of each cell's value since its last detection
        self._frames, self._time = 0.0, -math.inf

    def update(
        self,
        time: float,
        places: np.ndarray,
        people: np.ndarray,
        velocity: np.ndarray,
        coverage: Sequence[Coverage],
        memory: float,
    ) -> Ground:
        """Take in one frame's detections. ``velocity`` is NaN for those that have none."""
        history, old, before = self._history, self._cells, self._history.present
        elapsed, self._time = min(time - self._time, memory + 1), time
        history.add(coverage, time, memory)
        now = history.present
        self._frames = self._frames * math.exp(-elapsed / _AVERAGING_TIME) + 1
        gain = 1 / self._frames

        # On ground that has just come into view, this frame takes the place of what was remembered.
        seen = first_to_see(now, old.place) < len(now)
        watched = seen & (old.seen_at == time - elapsed)
        moved = old.place + watched * elapsed * old.velocity * old.measured
        kept = np.where(seen, watched * (1 - gain), time - old.seen_at <= memory)
        kept[watched] *= first_to_see(now, moved[watched]) < len(now)
        remaining = self._remaining * kept
        rows = (remaining > _FADED).nonzero()[0]

        new = ((first_to_see(now, places) < len(now)) & (people > 0)).nonzero()[0]
        places, measured = places[new], ~np.isnan(velocity[new])
        share = np.where(first_to_see(before, places) < len(before), gain, 1.0)
        self._merge(
            Cells(
                np.concatenate([moved[rows], places]),
                np.concatenate([(old.people * kept)[rows], people[new] * share]),
                np.concatenate([old.velocity[rows], np.where(measured, velocity[new], 0)]),
                np.concatenate([old.measured[rows], measured]),
                np.concatenate([np.where(seen, time, old.seen_at)[rows], np.full(len(new), time)]),
            ),
            np.concatenate([remaining[rows], np.ones(len(new))]),
        )
        return Ground(time, self._cells, history.looks, len(now), memory)

    def _merge(self, parts: Cells, remaining: np.ndarray) -> None:
        """Add up the parts that lie in one cell. Those in view stay apart from the rest."""
        cell = cell_numbers(parts.place, CELL, parts.seen_at == self._time)
        count = int(cell.max(initial=-1)) + 1
        people = sums(cell, parts.people, count)
        moving = parts.people * parts.measured
        measured, seen_at = sums(cell, moving, count), np.empty(count)
        seen_at[cell] = parts.seen_at
        self._remaining = np.empty(count)
        self._remaining[cell] = remaining
        self._cells = Cells(
            sums(cell, parts.people * parts.place, count) / people,
            people,
            sums(cell, moving * parts.velocity, count) / np.maximum(measured, 1e-300),
            measured / people,
            seen_at,
        )
