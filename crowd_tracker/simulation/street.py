"""The street sensor: as with a real detector, its misses and errors last from frame to frame."""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np

from crowd_tracker.errors import InputError
from crowd_tracker.tracking.frame import Frame

MISSED_SHARE = 0.1
MISS_TIME = 1.0  # s, the mean length of a spell in which a person is missed
POSITION_STD = 0.1  # m, per axis
ERROR_TIME = 0.4  # s, over which the error's correlation falls to 1/e
DOUBLE_SHARE = 0.02
DOUBLE_STD = 0.3  # m, per axis
FALSE_SHARE = 0.02
FALSE_MARGIN = 5.0  # m around the people's bounding box
VELOCITY_WINDOW = 0.5  # s, either way


@dataclass(frozen=True, eq=False)
class Paths:
    """Where each person truly is.

    Attributes:
        times: ``(K,)`` rising stamps.
        places: ``(K, P, 2)`` positions, NaN while a person is not there.
        groups: The numbers of the people in each true crowd, where a scene has such.
    """

    times: np.ndarray
    places: np.ndarray
    groups: tuple[np.ndarray, ...] = ()

    @classmethod
    def recorded(cls, trajectories: Any) -> Paths:
        """Return the paths in a table that ``read_trajectories`` has read."""
        if trajectories.ids is None:
            raise InputError("the street sensor follows each person, so the table needs ids")
        ids = list(trajectories.ids)
        everybody, columns = np.unique(np.concatenate(ids), return_inverse=True)
        rows = np.repeat(np.arange(len(ids)), [len(some) for some in ids])
        places = np.full((len(ids), len(everybody), 2), math.nan)
        places[rows, columns] = np.concatenate(list(trajectories.points))
        return cls(np.asarray(trajectories.times, float), places)

    def present(self, index: int) -> np.ndarray:
        """Return the numbers of the people who are there at a stamp."""
        return np.flatnonzero(~np.isnan(self.places[index, :, 0]))

    def velocities(self, index: int) -> np.ndarray:
        """Return ``(P, 2)`` velocities over the second around a stamp, or the part of it seen."""
        near = np.flatnonzero(np.abs(self.times - self.times[index]) <= VELOCITY_WINDOW + 1e-6)
        there = ~np.isnan(self.places[near, :, 0])
        first, last = near[there.argmax(axis=0)], near[::-1][there[::-1].argmax(axis=0)]
        everybody = np.arange(self.places.shape[1])
        span = np.where(last > first, self.times[last] - self.times[first], math.nan)
        return (self.places[last, everybody] - self.places[first, everybody]) / span[:, None]

    def thinned(self, rate: float | None) -> range:
        """Return the indices of every n-th stamp, for about ``rate`` Hz, or of all of them."""
        if rate is None or len(self.times) < 2:
            return range(len(self.times))
        stride = round(1 / (rate * float(np.median(np.diff(self.times)))))
        return range(0, len(self.times), max(1, stride))


def street_frames(paths: Paths, seed: int, rate: float | None = None) -> Iterator[Frame]:
    """Yield the detections at each of ``paths.thinned(rate)``, with no footprint."""
    noise = np.random.default_rng([seed, *b"street"])
    low = np.nanmin(paths.places, axis=(0, 1)) - FALSE_MARGIN
    high = np.nanmax(paths.places, axis=(0, 1)) + FALSE_MARGIN
    count = paths.places.shape[1]
    missed, errors, before = np.zeros(count, bool), np.zeros((count, 2)), -math.inf
    for index in paths.thinned(rate):
        time = float(paths.times[index])
        elapsed, before = time - before, time
        # The exact step of a two-state Markov process, so that any frame rate has the same spells.
        memory = math.exp(-elapsed / (MISS_TIME * (1 - MISSED_SHARE)))
        missed = noise.random(count) < memory * missed + (1 - memory) * MISSED_SHARE
        memory = math.exp(-elapsed / ERROR_TIME)
        errors = noise.normal(memory * errors, POSITION_STD * math.sqrt(1 - memory**2))
        people = paths.places[index]
        seen = ~missed & ~np.isnan(people[:, 0])
        doubles = noise.normal(people[seen & (noise.random(count) < DOUBLE_SHARE)], DOUBLE_STD)
        false = noise.uniform(low, high, (noise.poisson(FALSE_SHARE * seen.sum()), 2))
        points = np.concatenate([people[seen] + errors[seen], doubles, false])
        # Shuffled, so that the order tells nothing of who is who.
        yield Frame(time, points[noise.permutation(len(points))], 3 * POSITION_STD)
