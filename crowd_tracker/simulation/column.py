"""A march that follows its street round a corner."""

from __future__ import annotations

import math
from collections.abc import Iterator

import numpy as np

from crowd_tracker.simulation.base import Scenario, walls_along
from crowd_tracker.simulation.scene import Moment
from crowd_tracker.simulation.settings import SimulatorSettings
from crowd_tracker.simulation.walkers import Walkers

PEOPLE, LENGTH, WIDTH = 150, 60.0, 10.0
SPEED = 1.3
RADIUS = 14.0
BEND = RADIUS * math.pi / 2
STRAIGHT_TIME = 25.0


class Column(Scenario):
    """150 people, 60 by 10 m, turn left through 90°. The seed picks the street's heading.

    A scene is ``scored`` when the whole column is on one straight.
    """

    length = round(2 * STRAIGHT_TIME + (LENGTH + BEND) / SPEED)

    def __init__(self, settings: SimulatorSettings) -> None:
        super().__init__(settings)
        generator = self.generator("people")
        self.heading = generator.uniform(-math.pi, math.pi)
        self.walkers = Walkers(PEOPLE, LENGTH, WIDTH, generator)
        straight = LENGTH + SPEED * STRAIGHT_TIME + 3
        along = np.r_[-straight, np.linspace(0, BEND, 9), BEND + straight]
        kerbs = (np.full_like(along, side * (WIDTH / 2 + 1)) for side in (1, -1))
        self.walls = walls_along(*(self._on_street(along, across) for across in kerbs))
        low, high = self.walls.min(axis=(0, 1)), self.walls.max(axis=(0, 1))
        self.view = (*(low + high) / 2, *(high - low + 20))

    def moments(self) -> Iterator[Moment]:
        """Yield the column at each frame."""
        for time in self.times():
            along, across = self._places(time)
            people = self._on_street(along, across)
            velocities = (self._on_street(*self._places(time + 1e-3)) - people) / 1e-3
            street = None
            if along.max() <= 0 or along.min() >= BEND:
                street = math.remainder(self.heading + (along[0] > 0) * math.pi / 2, math.pi)
            truth = self.true_crowd(1, people, velocities, street)
            yield Moment(time, people, (truth,), scored=street is not None)

    def _places(self, time: float) -> tuple[np.ndarray, np.ndarray]:
        along, across = self.walkers.at(time)[0].T
        return along + SPEED * (time - STRAIGHT_TIME) - LENGTH / 2, across

    def _on_street(self, along: np.ndarray, across: np.ndarray) -> np.ndarray:
        """Map distances past the start of the bend, and left of the middle, to the ground."""
        bent = along.clip(0, BEND)
        ground = np.exp(1j * (self.heading + bent / RADIUS)) * (
            along - bent + 1j * (across - RADIUS)
        )
        return np.stack([ground.real, ground.imag], axis=1)
