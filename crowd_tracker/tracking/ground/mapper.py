"""Keep the map up to date: a running mean of the people in each cell, while the cell is in view.

Only cells that hold somebody are stored, so the work and the memory follow the people and not the
area. A cell keeps the centroid of its people, which moves with them, so walking does not blur it.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from crowd_tracker.tracking.arrays import as_complex, as_pairs, cell_numbers, sums
from crowd_tracker.tracking.frame import Frame
from crowd_tracker.tracking.ground.coverage import CoverageHistory, Look, depth_in
from crowd_tracker.tracking.ground.ground import Cells, Ground
from crowd_tracker.tracking.ground.raster import CELL

# The mean is over the first time, in seconds, for detections that are good to this many metres. It
# lengthens with their variance, so that its own stays the same, up to the second time: a crowd
# that packs is then still followed.
_AVERAGING_TIME, _GOOD_STD = (0.4, 2.0), 0.15
_PERIOD, _SMALL_MAP = 0.075, 5000  # s between updates, for up to so many cells
_LONGEST_PERIOD = 0.45  # s
_SAME_PEOPLE = 4.0  # m, the side of a square in which new people may be those remembered
_STANDING = 0.6  # m/s; less may be noise, which would carry standing people off the edge of a view
_FADED = 0.01  # the share of its last value at which a cell that gets no detections is dropped


class Weighted(NamedTuple):
    """Places, the people that each stands for, their velocities or NaN, and their crowds' keys."""

    place: np.ndarray
    people: np.ndarray
    velocity: np.ndarray
    crowd: np.ndarray


class Mapper:
    """Builds a ``Ground`` from each frame's weighted detections."""

    def __init__(self) -> None:
        self._history = CoverageHistory()
        self._cells = Cells(
            *(np.empty(0, kind) for kind in (complex, float, complex, *[float] * 3))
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

    def update(self, frame: Frame, weighted: Weighted, noise: np.ndarray, memory: float) -> Ground:
        """Take in the people of a frame, whose places scatter by some ``noise``.

        What is out of view is kept for ``memory`` seconds.
        """
        old, before, last = self._cells, self._history.present, self._time
        self._time, elapsed = frame.time, min(frame.time - last, memory)
        self._history.add(frame.coverage, frame.time, memory)
        views = self._history.present
        variance = float(noise.dot(noise)) / max(len(noise), 1)
        span = min(_AVERAGING_TIME[0] * max(variance / _GOOD_STD**2, 1.0), _AVERAGING_TIME[1])
        self._frames = self._frames * math.exp((last - frame.time) / span) + 1
        gain = 1 / self._frames

        new = _cells_of(weighted, frame.time)
        moved = old.place + elapsed * old.velocity * old.measured * (abs(old.velocity) > _STANDING)
        seen, count = _sees(views, np.concatenate([old.place, moved, new.place])), len(moved)
        in_view, still_in_view, inside = seen[:count], seen[count : 2 * count], seen[2 * count :]
        watched, twice = old.seen_at == last, old.twice.copy()
        if (left := watched & ~in_view & (moved != old.place)).any():
            twice[left] = _keeping_pace(old.place[left], moved[left], before, views)
        recent = (frame.time - old.seen_at <= memory) & (self._remaining > 0)
        remembered = _take(old._replace(twice=twice), recent & ~in_view)

        # On ground that has just come into view, this frame takes the place of what was remembered.
        remaining = self._remaining * (1 - gain)
        stay = watched & in_view & still_in_view & (remaining > _FADED)
        earlier = _take(old._replace(place=moved, people=old.people * (1 - gain)), stay)
        new, outside = _take(new, inside), _unremembered(_take(new, ~inside), remembered)
        new = new._replace(people=new.people * np.where(_sees(before, new.place), gain, 1.0))
        remaining = np.concatenate([remaining[stay], np.ones(len(new.place))])
        merged, remaining = _merged(_joined(earlier, new), remaining, frame.time)
        self._cells = _joined(remembered, merged, outside)
        self._remaining = np.concatenate(
            [np.ones(len(remembered.place)), remaining, np.zeros(len(outside.place))]
        )
        return Ground(frame.time, self._cells, self._history.looks, len(views), memory)


def _sees(looks: Sequence[Look], places: np.ndarray) -> np.ndarray:
    """Say which places lie in a cell that is wholly in view. Part of one would read too empty."""
    middles = as_complex(CELL * (np.floor(as_pairs(places) / CELL) + 0.5))
    return depth_in(looks, middles) >= CELL / math.sqrt(2)


def _keeping_pace(
    places: np.ndarray, moved: np.ndarray, before: Sequence[Look], now: Sequence[Look]
) -> np.ndarray:
    """Return the share of the view's step that people made up for, as it left their ground."""
    with np.errstate(invalid="ignore", divide="ignore"):
        depth = depth_in(now, places)
        share = (depth_in(now, moved) - depth) / (depth_in(before, places) - depth)
    return np.nan_to_num(share).clip(0, 1)


def _cells_of(weighted: Weighted, time: float) -> Cells:
    place, people, velocity, crowd = (values[weighted.people > 0] for values in weighted)
    measured = ~np.isnan(velocity)
    seen_at, twice = np.full(len(place), time), np.zeros(len(place))
    return Cells(place, people, np.where(measured, velocity, 0), measured, seen_at, twice, crowd)


def _unremembered(outside: Cells, remembered: Cells) -> Cells:
    """Return those of the people outside the view who cannot be on the map already.

    A detector may find people on ground that it does not see well. They count until the next frame.
    """
    if not (len(outside.place) and len(remembered.place)):
        return outside
    patch = cell_numbers(np.concatenate([outside.place, remembered.place]), _SAME_PEOPLE)
    new, old = np.split(patch, [len(outside.place)])
    return _take(outside, np.bincount(old, minlength=len(patch))[new] == 0)


def _take(cells: Cells, marked: np.ndarray) -> Cells:
    return cells if marked.all() else Cells(*(column[marked] for column in cells))


def _joined(*parts: Cells) -> Cells:
    return Cells(*map(np.concatenate, zip(*parts, strict=True)))


def _merged(parts: Cells, remaining: np.ndarray, time: float) -> tuple[Cells, np.ndarray]:
    """Add up the parts in each cell. Its crowd and what remains of it are its last part's."""
    cell = cell_numbers(parts.place, CELL)
    people = sums(cell, parts.people, 0)
    count, moving = len(people), parts.people * parts.measured
    measured, last = sums(cell, moving, count), np.empty(count, int)
    last[cell] = np.arange(len(cell))
    place = sums(cell, parts.people * parts.place, count) / people
    velocity = sums(cell, moving * parts.velocity, count) / np.maximum(measured, 1e-300)
    seen_at, twice, crowd = np.full(count, time), np.zeros(count), parts.crowd[last]
    return Cells(place, people, velocity, measured / people, seen_at, twice, crowd), remaining[last]
