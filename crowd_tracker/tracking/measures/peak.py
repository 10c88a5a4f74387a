"""Where each crowd is densest, and how dangerous that is.

The local density at a spot is the sum over people of ``exp(-d²) / π``, with ``d`` in metres
(Helbing, Johansson and Al-Abideen, Phys. Rev. E 75, 046109, with R = 1 m).
"""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from crowd_tracker.tracking.arrays import (
    Segments,
    Table,
    cell_numbers,
    column,
    pairs_within,
    search_tree,
    sums,
)
from crowd_tracker.tracking.crowds.crowds import Crowds
from crowd_tracker.tracking.instant import Instant

_NEIGHBOURS = 2.0  # m within which people decide who stands in the densest spot
_SURROUNDINGS = 3.5  # m from that person, beyond which nobody adds to the peak
_CLIMBS = 2  # steps of mean shift from that person
_CELL = 1.5  # m
_FEW_PEOPLE, _MOST_PAIRS = 1500, 300_000  # past both, the fullest cell stands for that person
_PERIOD, _MEMORY = 0.15, 0.3  # s between two measurements, and over which they are averaged
_LUCK = 0.7  # standard deviations by which the unseen fall short at the highest spot
_HYSTERESIS = 0.07  # the share below a threshold down to which a level holds


class Weighted(NamedTuple):
    """Places, the people that each stands for, and its crowd: -1 if it only adds to the density."""

    places: np.ndarray
    weights: np.ndarray
    crowds: np.ndarray


class Peaks(Table):
    """Each crowd's highest local density, per square metre."""

    density, place = column(math.nan), column(0j)
    level = column(0)  # an index into ``LEVELS``
    _measured = -math.inf  # when

    def update(self, crowds: Crowds, people: Weighted, now: Instant) -> None:
        """Take in one frame.

        A peak that is out of view stands, and drifts with its crowd, unless a higher one is seen.
        """
        self.place = self.place + now.elapsed * crowds.rectangles.velocity
        elapsed = now.time - self._measured
        if elapsed < _PERIOD and not np.isnan(self.density.sum()):
            return
        self._measured = now.time
        density, place = highest(*people, len(crowds))
        density *= 1 - _luck(density, crowds, now)
        stands = np.isnan(density) | ~crowds.existence.supported
        if not crowds.visibility.whole:
            stands |= (self.density > density) & ~now.view.sees(self.place)
        earlier = np.where(np.isnan(self.density), density, self.density)
        smooth = density + (earlier - density) * math.exp(-elapsed / _MEMORY)
        self.density = np.where(stands, earlier, smooth)
        self.place = np.where(stands, self.place, place)
        levels = now.settings.markers
        warning, danger = (
            self.density >= threshold * (1 - _HYSTERESIS * (self.level >= level))
            for level, threshold in enumerate((levels.warning_density, levels.danger_density), 1)
        )
        self.level = np.maximum(warning, 2 * danger)


def _luck(density: np.ndarray, crowds: Crowds, now: Instant) -> np.ndarray:
    """Return the share by which the peaks are too high for being the largest of many.

    Weights make up for the people who were never seen, as if they were spread evenly. But the spot
    that comes out highest is one where fewer than usual were missed.
    """
    each = np.where(crowds.persistence.followed, crowds.head_count.per_person, 1.0)
    unseen = np.maximum(1 - now.settings.crowd.detection_probability / each, 0.0)
    # The kernel averages over 2π square metres, in effect.
    return np.minimum(unseen, _LUCK * np.sqrt(unseen / (math.tau * density)))


def highest(
    places: np.ndarray, weights: np.ndarray, crowds: np.ndarray, count: int
) -> tuple[np.ndarray, np.ndarray]:
    """Return the peak density of each of ``count`` crowds and its place, or NaN if it is empty."""
    members = Segments(crowds, count)
    if not len(members.index):
        return np.full(count, np.nan), np.zeros(count, complex)
    start = places[members.index[members.argmax(_ranks(places, weights)[members.index])]]
    crowd, index = pairs_within(places, start, np.full(count, _SURROUNDINGS))
    offsets, weights, spot = places[index] - start[crowd], weights[index], np.zeros(count, complex)
    kernel = weights * np.exp(-np.square(np.abs(offsets)))
    for _ in range(_CLIMBS):
        spot = sums(crowd, kernel * offsets, count) / sums(crowd, kernel, count)
        kernel = weights * np.exp(-np.square(np.abs(offsets - spot[crowd])))
    return np.where(members.sizes > 0, sums(crowd, kernel, count) / math.pi, np.nan), start + spot


def _ranks(places: np.ndarray, weights: np.ndarray) -> np.ndarray:
    """Return a number for each place that rises with the local density there."""
    if len(places) > _FEW_PEOPLE:
        cells = cell_numbers(places, _CELL)
        pairs = np.square(np.bincount(cells)).sum() * math.pi * (_NEIGHBOURS / _CELL) ** 2 / 2
        if pairs > _MOST_PAIRS:
            return np.bincount(cells, weights)[cells]
    first, second = search_tree(places).query_pairs(_NEIGHBOURS, output_type="ndarray").T
    kernel = np.exp(-np.square(np.abs(places[first] - places[second])))
    one_way = sums(first, kernel * weights[second], len(places))
    return weights + one_way + sums(second, kernel * weights[first], len(places))
