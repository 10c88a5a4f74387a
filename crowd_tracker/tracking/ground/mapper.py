"""Keep the map up to date: a running mean of the people in each cell, while the cell is in view.

Only cells that hold somebody are stored, so the work and the memory follow the people and not the
area. A cell keeps the centroid of its people, which moves with them, so walking does not blur it.
"""

from __future__ import annotations

import math

import numpy as np

from crowd_tracker.tracking.arrays import cell_numbers, sums
from crowd_tracker.tracking.frame import Frame
from crowd_tracker.tracking.ground.coverage import CoverageHistory, first_to_see
from crowd_tracker.tracking.ground.ground import Cells, Ground
from crowd_tracker.tracking.ground.raster import CELL
from crowd_tracker.tracking.weights import Weighted

# The mean is over the first time, in seconds, for detections that are good to this many metres. It
# lengthens with their variance, so that its own stays the same, up to the second time: a crowd
# that packs is then still followed.
_AVERAGING_TIME, _GOOD_STD = (0.4, 2.0), 0.15
_PERIOD, _SMALL_MAP = 0.075, 5000  # s between updates, for up to so many cells
_LONGEST_PERIOD = 0.45  # s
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

    def start_averaging(self) -> None:
        """Let the next frame replace the ground in view, as its weights mean something else."""
        self._frames = 0.0

    def is_due(self, time: float, persistent: bool) -> bool:
        """Say whether to take in a frame. A fast sensor's add little, and a large map is slow.

        Detections that are not ``persistent`` are counted without the map, which then gives peaks.
        """
        period = _PERIOD * math.sqrt(max(len(self._remaining) / _SMALL_MAP, 1.0))
        period = min(period if persistent else math.inf, _LONGEST_PERIOD)
        return not self._frames or time - self._time >= period

    def update(self, frame: Frame, weighted: Weighted, memory: float) -> Ground:
        """Take in the people of a frame. What is out of view is kept for ``memory`` seconds."""
        time, coverage, (places, people, velocity) = frame.time, frame.coverage, weighted
        history, old, before = self._history, self._cells, self._history.present
        last, self._time = self._time, time
        elapsed = min(time - last, memory + 1)
        history.add(coverage, time, memory)
        now = history.present
        self._frames = self._frames * math.exp(-elapsed / _averaging_time(frame)) + 1
        gain = 1 / self._frames

        # On ground that has just come into view, this frame takes the place of what was remembered.
        seen = first_to_see(now, old.place) < len(now)
        watched = seen & (old.seen_at == last)
        moved = old.place + watched * elapsed * old.velocity * old.measured
        kept = np.where(seen, watched * (1 - gain), time - old.seen_at <= memory)
        kept[watched] *= first_to_see(now, moved[watched]) < len(now)
        remaining = self._remaining * kept
        rows = (remaining > _FADED).nonzero()[0]

        new = ((first_to_see(now, places) < len(now)) & (people > 0)).nonzero()[0]
        places, measured = places[new], ~np.isnan(velocity[new])
        share = np.where(first_to_see(before, places) < len(before), gain, 1.0)
        fresh = Cells(
            places,
            people[new] * share,
            np.where(measured, velocity[new], 0),
            measured,
            np.full(len(new), time),
        )
        stay, away = rows[seen[rows]], rows[~seen[rows]]
        faded = old._replace(place=moved, people=old.people * kept)
        in_view, left = _merged(
            _joined(faded, stay, fresh), np.r_[remaining[stay], np.ones(len(new))], time
        )
        self._cells, self._remaining = _joined(old, away, in_view), np.r_[remaining[away], left]
        return Ground(time, self._cells, history.looks, len(now), memory)


def _joined(cells: Cells, rows: np.ndarray, others: Cells) -> Cells:
    return Cells(
        *(np.concatenate([one[rows], other]) for one, other in zip(cells, others, strict=True))
    )


def _merged(parts: Cells, remaining: np.ndarray, time: float) -> tuple[Cells, np.ndarray]:
    """Add up the parts that lie in one cell. What remains of it is that of its last part."""
    cell = cell_numbers(parts.place, CELL)
    count, moving = int(cell.max(initial=-1)) + 1, parts.people * parts.measured
    people, measured, left = (
        sums(cell, parts.people, count),
        sums(cell, moving, count),
        np.empty(count),
    )
    left[cell] = remaining
    place = sums(cell, parts.people * parts.place, count) / people
    velocity = sums(cell, moving * parts.velocity, count) / np.maximum(measured, 1e-300)
    return Cells(place, people, velocity, measured / people, np.full(count, time)), left


def _averaging_time(frame: Frame) -> float:
    shortest, longest = _AVERAGING_TIME
    variance = float(np.mean(frame.own_std**2)) if len(frame.points) else 0.0
    return min(shortest * max(variance / _GOOD_STD**2, 1.0), longest)
