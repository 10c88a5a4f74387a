"""Scenarios on open ground, where crowds come, go, split and merge."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence

import numpy as np
from scipy.interpolate import PchipInterpolator
from scipy.spatial.distance import cdist

from crowd_tracker.errors import InputError
from crowd_tracker.simulation.base import MOST_DETECTIONS, Event, Scenario
from crowd_tracker.simulation.scene import Moment
from crowd_tracker.simulation.settings import SimulatorSettings
from crowd_tracker.simulation.walkers import Walkers
from crowd_tracker.tracking.geometry import rotation

# Two parts are two crowds when their nearest people are further apart than this, in metres.
GAP = 5.0


class _Party:
    """Walkers whose centre passes smoothly through ``(time, x, y)`` stops, turned by ``yaw``."""

    def __init__(self, walkers: Walkers, stops: Sequence[Sequence[float]], yaw: float) -> None:
        table = np.array(stops, float)
        self.walkers, self.axes = walkers, rotation(yaw)
        self.route = PchipInterpolator(table[:, 0], table[:, 1:])

    def at(self, time: float) -> np.ndarray:
        """Return ``(2, P, 2)``: the positions, then the velocities."""
        offsets, rates = self.walkers.at(time)
        return np.stack([offsets + self.route(time), rates + self.route(time, 1)]) @ self.axes.T


class _Gathering(Scenario):
    """A subclass says which parties make up which crowd. The seed turns the whole scene."""

    def __init__(self, settings: SimulatorSettings) -> None:
        super().__init__(settings)
        self._people = self.generator("people")
        self.yaw = self._people.uniform(-math.pi, math.pi)
        self.arrange()

    def arrange(self) -> None:
        """Make the parties."""

    def crowds(self, time: float) -> dict[int, list[_Party]]:
        """Return the parties of each crowd that exists at ``time``, by its id."""
        return {}

    def party(self, count: int, a: float, b: float, *stops: Sequence[float]) -> _Party:
        """Return ``count`` people who fill about ``a`` by ``b`` metres."""
        return _Party(Walkers(count, a, b, self._people), stops, self.yaw)

    def moments(self) -> Iterator[Moment]:
        """Yield the crowds at each frame."""
        for time in self.times():
            everybody, truth = [np.empty((0, 2))], []
            for crowd_id, parties in self.crowds(time).items():
                people, velocities = np.concatenate([one.at(time) for one in parties], axis=1)
                everybody.append(people)
                truth.append(self.true_crowd(crowd_id, people, velocities, street=None))
            yield Moment(time, np.concatenate(everybody), tuple(truth))


class Clutter(_Gathering):
    """Nobody at all."""


class SmallGroup(_Gathering):
    """Eight walkers with room between them."""

    length = 40.0

    def arrange(self) -> None:
        self._group = self.party(8, 7, 5, (0, -24, 0), (20, 0, 4), (40, 24, 0))

    def crowds(self, time: float) -> dict[int, list[_Party]]:
        return {1: [self._group]}


class Appearing(_Gathering):
    """A crowd of 30 appears on empty ground, walks, and vanishes."""

    length = 30.0
    events = (Event(5.0, "birth"), Event(20.0, "death"))

    def arrange(self) -> None:
        x, y = self._people.uniform(-15, 15, 2)
        self._crowd = self.party(30, 10, 6, (5, x - 8, y), (20, x + 8, y))

    def crowds(self, time: float) -> dict[int, list[_Party]]:
        birth, death = self.events
        return {1: [self._crowd]} if birth.time <= time < death.time else {}


class Crowds(_Gathering):
    """Crowd 3 is born, crowd 4 splits from 1 and later merges into 2, and 3 dies."""

    length = 90.0
    view = (0.0, 0.0, 120.0, 120.0)

    def arrange(self) -> None:
        self._first = self.party(60, 14, 8, (0, -38, 22), (45, 0, 22), (90, 38, 26))
        self._second = self.party(50, 14, 9, (0, -34, -19.5), (45, 0, -19.5), (90, 38, -19.5))
        self._third = self.party(30, 9, 7, (10, -8, -44), (78, 22, -42))
        # It walks beside the first crowd, crosses the square, and falls in beside the second.
        beside_first = [(time, *self._first.route(time) - (0, 6.5)) for time in (0, 10, 20)]
        beside_second = [(time, *self._second.route(time) + (0, 7)) for time in (60, 75, 90)]
        self._leavers = self.party(30, 12, 5, *beside_first, *beside_second)
        self.events = (
            Event(10.0, "birth"),
            Event(next(t for t in self.times() if self._gap(self._first, t) > GAP), "split"),
            Event(next(t for t in self.times() if self._gap(self._second, t) <= GAP), "merge"),
            Event(78.0, "death"),
        )

    def _gap(self, other: _Party, time: float) -> float:
        return float(cdist(self._leavers.at(time)[0], other.at(time)[0]).min())

    def crowds(self, time: float) -> dict[int, list[_Party]]:
        birth, split, merge, death = (event.time for event in self.events)
        crowds = {1: [self._first], 2: [self._second]}
        if birth <= time < death:
            crowds[3] = [self._third]
        host = 1 if time < split else 4 if time < merge else 2
        crowds.setdefault(host, []).append(self._leavers)
        return crowds


class Many(_Gathering):
    """Any number of equal crowds, each with as much ground and clutter: a load for benchmarks."""

    length = 30.0

    def arrange(self) -> None:
        crowds, people = self.settings.crowds, self.settings.people
        if crowds * people > MOST_DETECTIONS:
            raise InputError(
                f"{crowds} crowds of {people} people pass the limit of {MOST_DETECTIONS:,} people"
            )
        b = math.sqrt(people)  # Half a person to the square metre, at twice as long as wide.
        plot = 2.25 * b + 40
        rows = max(n for n in range(1, math.isqrt(crowds) + 1) if crowds % n == 0)
        self.view = (0.0, 0.0, plot * (crowds // rows), plot * rows)
        self._parties = []
        for index in range(crowds):
            centre = plot * (np.array(divmod(index, rows)) + 0.5) - np.array(self.view[2:]) / 2
            self.yaw = self._people.uniform(-math.pi, math.pi)
            x, y = centre @ rotation(self.yaw)
            self._parties.append(self.party(people, 2 * b, b, (0, x - 12, y), (30, x + 12, y)))

    def crowds(self, time: float) -> dict[int, list[_Party]]:
        return {index + 1: [party] for index, party in enumerate(self._parties)}
