"""The map of the ground at one instant, as its readers get it. It never changes afterwards."""

from __future__ import annotations

import math
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from crowd_tracker.tracking.arrays import as_complex, as_pairs
from crowd_tracker.tracking.frame import Coverage
from crowd_tracker.tracking.ground.coverage import Look, first_to_see
from crowd_tracker.tracking.ground.raster import DensityMap, density_map


class Cells(NamedTuple):
    """The cells that hold somebody. All arrays are ``(C,)``, and places are complex: x + iy.

    Attributes:
        place: The centroid of a cell's people.
        people: How many they are.
        velocity: Their mean velocity, or 0 where it is not known.
        measured: The share of them whose velocity is known.
        seen_at: The time of the last frame that had the cell in view.
        twice: On remembered ground, the share of them who walked on with the view, and so are on
            the map again. The cell still says how dense that ground was.
        crowd: The key of the crowd that they were last seen in, or 0.
    """

    place: np.ndarray
    people: np.ndarray
    velocity: np.ndarray
    measured: np.ndarray
    seen_at: np.ndarray
    twice: np.ndarray = np.empty(0)
    crowd: np.ndarray = np.empty(0, int)


class Survey(NamedTuple):
    """The last look at each of some places.

    Attributes:
        age: The seconds since then, and infinity for ground that is unknown.
        trusted: Whether the detector's trust was good at that time.
        look: Its index in ``Ground.coverage``, and one past the last for unknown ground.
    """

    age: np.ndarray
    trusted: np.ndarray
    look: np.ndarray


@dataclass(frozen=True, eq=False)
class Ground:
    """All that is known of the ground. What has been out of view for ``memory`` seconds is not.

    Attributes:
        present: How many of the first ``looks`` are the views of this instant's frame.
    """

    time: float
    cells: Cells
    looks: tuple[Look, ...]
    present: int
    memory: float

    @cached_property
    def coverage(self) -> tuple[Coverage, ...]:
        """The views that are remembered, the present ones first."""
        return tuple(look.coverage for look in self.looks)

    @cached_property
    def evenly_trusted(self) -> bool:
        """Whether all the views have one trust."""
        return len({one.trust for one in self.coverage}) == 1

    def survey(self, points: np.ndarray) -> Survey:
        """Say when and how well each of ``(M, 2)`` points was last seen."""
        look, coverage = first_to_see(self.looks, as_complex(points)), self.coverage
        ages = np.array([*(self.time - one.time for one in coverage), math.inf])
        trusted = np.array([*(one.trust.good for one in coverage), False])
        return Survey(ages[look], trusted[look], look)

    def density_map(self) -> DensityMap | None:
        """Return the local density on all known ground, or ``None`` if there is none."""
        footprints = [as_pairs(polygon.corners) for _, polygon in self.looks if polygon is not None]
        if any(polygon is None for _, polygon in self.looks):
            footprints = []
        return density_map(as_pairs(self.cells.place), self.cells.people, footprints)

    def at_time(self, time: float) -> Ground:
        """Return the map at a later time, with nothing new seen."""
        kept = time - self.cells.seen_at <= self.memory
        looks = tuple(look for look in self.looks if time - look.coverage.time <= self.memory)
        return Ground(time, Cells(*(column[kept] for column in self.cells)), looks, 0, self.memory)
