"""The paper's realistic crowd: people drawn to a goal, and pushed by each other and by walls.

The forces have the form of Helbing and Molnár's social force model (Physical Review E 51, 1995).
Positions and velocities are complex numbers, x + iy.
"""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.spatial import cKDTree

from crowd_tracker.simulation.base import Scenario, walls_along
from crowd_tracker.simulation.scene import Moment
from crowd_tracker.simulation.walkers import scatter

START = (100.0, 100.0)
HALF_WIDTH = 6.0  # m
LONGEST_STEP = 0.0625  # s
RELAXATION = 0.5  # s
TOP_SPEED = 2.0  # m/s
CLEARANCE = 0.2  # m between a person's centre and a wall


@dataclass(frozen=True)
class Corridor:
    """A corridor along x that narrows to a gap, and the people who start around ``START``.

    Attributes:
        gap_x, half_gap: Where the gap is, and half its width.
        funnel: The metres before the gap at which the walls start to close in.
        personal_space: The distance between two people at which they push with 3 m/s².
    """

    people: int = 100
    gap_x: float = 154.0
    half_gap: float = 1.75
    funnel: float = 9.0
    personal_space: float = 0.5

    @cached_property
    def side(self) -> np.ndarray:
        """One side, as x and the distance from the middle line."""
        xs = [80.0, *self.gap_x + np.array([-self.funnel, -1, 1, 5]), 290.0]
        return np.column_stack([xs, np.repeat([HALF_WIDTH, self.half_gap, HALF_WIDTH], 2)])

    @cached_property
    def walls(self) -> np.ndarray:
        """The ``(W, 2, 2)`` walls of both sides."""
        return walls_along(*(self.side * (1, sign) + (0, START[1]) for sign in (1, -1)))

    def half_width(self, x: np.ndarray) -> np.ndarray:
        """Return the distance from the middle line to a wall."""
        return np.interp(x, *self.side.T)


class SocialForce(Scenario):
    """100 people walk down a corridor, queue at its bottleneck, and string out behind it."""

    length = 150.0
    corridor = Corridor()
    walls = corridor.walls
    view: tuple[float, float, float, float] | None = None
    clutter_density = 0.001

    def moments(self) -> Iterator[Moment]:
        """Yield the crowd at each frame."""
        crowd = _Pedestrians(self.corridor, self.generator("people"))
        steps = math.ceil(self.period / LONGEST_STEP)
        for time in self.times():
            people, velocities = _pairs(crowd.position), _pairs(crowd.velocity)
            yield Moment(time, people, (self.true_crowd(1, people, velocities, street=0.0),))
            for _ in range(steps):
                crowd.advance(self.period / steps)


class Bottleneck(SocialForce):
    """200 people press into a narrow gap, where their density turns dangerous within 20 s."""

    length = 45.0
    corridor = Corridor(200, gap_x=119.0, half_gap=0.4, funnel=4.0, personal_space=0.15)
    walls = corridor.walls
    view = (125.0, START[1], 80.0, 40.0)


class _Pedestrians:
    def __init__(self, corridor: Corridor, generator: np.random.Generator) -> None:
        self.corridor, self.generator, count = corridor, generator, corridor.people
        self.position = (scatter(count, 20.0, 2 * HALF_WIDTH - 1, generator) + START) @ [1, 1j]
        self.pace = np.clip(generator.normal(1.05, 0.06, count), 0.93, 1.17)
        self.lane = (self.position.imag - START[1]) / HALF_WIDTH
        self.velocity = self.pace.astype(complex)

    def advance(self, step: float) -> None:
        force = self._goal_force() + self._person_force() + self._wall_force()
        sway = self.generator.normal(0, 0.1 * math.sqrt(step), 2 * len(force)).view(complex)
        velocity = self.velocity + step * force + sway
        self.velocity = velocity / np.maximum(1, np.abs(velocity) / TOP_SPEED)
        position = self.position + step * self.velocity
        # A force can be outpushed by a queue, so the walls are also a hard limit.
        room = self.corridor.half_width(position.real) - CLEARANCE
        self.position = position.real + 1j * position.imag.clip(START[1] - room, START[1] + room)

    def _goal_force(self) -> np.ndarray:
        """Head for one's own lane a few metres on, without losing touch with the rest."""
        x = self.position.real
        goal = x + 4 + 1j * (START[1] + self.lane * self.corridor.half_width(x + 4))
        way = goal - self.position
        hurry = np.clip(0.1 * ((x.mean() - x) / 22) ** 3, -0.3, 0.3)
        return ((self.pace + hurry) * way / np.abs(way) - self.velocity) / RELAXATION

    def _person_force(self) -> np.ndarray:
        """Keep away from others, and most from those in front."""
        pairs = cKDTree(_pairs(self.position)).query_pairs(2.0, output_type="ndarray")
        pushed, pusher = np.concatenate([pairs, pairs[:, ::-1]]).T
        away = self.position[pushed] - self.position[pusher]
        distance = np.maximum(np.abs(away), 1e-6)
        attention = 0.6 - 0.4 * away.real / distance
        strength = np.minimum(3.0 * np.exp((self.corridor.personal_space - distance) / 0.3), 10.0)
        push, count = strength * attention * away / distance, len(self.position)
        return np.bincount(pushed, push.real, count) + 1j * np.bincount(pushed, push.imag, count)

    def _wall_force(self) -> np.ndarray:
        """Keep away from the nearest point of the nearest wall."""
        start, end = (self.corridor.walls @ [1, 1j]).T
        offset = self.position[:, None] - start
        away = offset - (offset / (end - start)).real.clip(0, 1) * (end - start)
        away = away[np.arange(len(away)), np.abs(away).argmin(axis=1)]
        distance = np.abs(away)
        return 5.0 * np.exp((CLEARANCE - distance) / 0.2) * away / distance


def _pairs(numbers: np.ndarray) -> np.ndarray:
    return np.stack([numbers.real, numbers.imag], axis=1)
