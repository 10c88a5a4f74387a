"""The paper's realistic crowd: people drawn to a goal, and pushed by each other and by walls.

The forces have the form of Helbing and Molnár's social force model (Physical Review E 51, 1995).
Positions and velocities are complex numbers, x + iy.
"""

from __future__ import annotations

import math
from collections.abc import Iterator

import numpy as np
from scipy.spatial import cKDTree

from crowd_tracker.simulation.base import Scenario, walls_along
from crowd_tracker.simulation.scene import Moment
from crowd_tracker.simulation.walkers import scatter

PEOPLE = 100
START = (100.0, 100.0)
BOTTLENECK_X = 154.0
HALF_WIDTH = 6.0
HALF_GAP = 1.75
# One side of the corridor, as x and the distance from its middle line.
_SIDE = np.array(
    [
        [80.0, HALF_WIDTH],
        [BOTTLENECK_X - 9, HALF_WIDTH],
        [BOTTLENECK_X - 1, HALF_GAP],
        [BOTTLENECK_X + 1, HALF_GAP],
        [BOTTLENECK_X + 5, HALF_WIDTH],
        [290.0, HALF_WIDTH],
    ]
)
WALLS = walls_along(*(_SIDE * (1, sign) + (0, START[1]) for sign in (1, -1)))

LONGEST_STEP = 0.0625  # s
RELAXATION = 0.5  # s
TOP_SPEED = 2.0  # m/s
CLEARANCE = 0.2  # m between a person's centre and a wall


class SocialForce(Scenario):
    """100 people walk down a corridor, queue at its bottleneck, and string out behind it."""

    length = 150.0
    walls = WALLS
    view = None
    clutter_density = 0.001

    def moments(self) -> Iterator[Moment]:
        """Yield the crowd at each frame."""
        crowd = _Pedestrians(self.generator("people"))
        steps = math.ceil(self.period / LONGEST_STEP)
        for time in self.times():
            people, velocities = _pairs(crowd.position), _pairs(crowd.velocity)
            yield Moment(time, people, (self.true_crowd(1, people, velocities, street=0.0),))
            for _ in range(steps):
                crowd.advance(self.period / steps)


class _Pedestrians:
    def __init__(self, generator: np.random.Generator) -> None:
        self.generator = generator
        self.position = (scatter(PEOPLE, 20.0, 2 * HALF_WIDTH - 1, generator) + START) @ [1, 1j]
        self.pace = np.clip(generator.normal(1.05, 0.06, PEOPLE), 0.93, 1.17)
        self.lane = (self.position.imag - START[1]) / HALF_WIDTH
        self.velocity = self.pace.astype(complex)

    def advance(self, step: float) -> None:
        force = self._goal_force() + self._person_force() + self._wall_force()
        sway = self.generator.normal(0, 0.1 * math.sqrt(step), 2 * PEOPLE).view(complex)
        velocity = self.velocity + step * force + sway
        self.velocity = velocity / np.maximum(1, np.abs(velocity) / TOP_SPEED)
        position = self.position + step * self.velocity
        # A force can be outpushed by a queue, so the walls are also a hard limit.
        room = _half_width(position.real) - CLEARANCE
        self.position = position.real + 1j * position.imag.clip(START[1] - room, START[1] + room)

    def _goal_force(self) -> np.ndarray:
        """Head for one's own lane a few metres on, without losing touch with the rest."""
        x = self.position.real
        goal = x + 4 + 1j * (START[1] + self.lane * _half_width(x + 4))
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
        push = np.minimum(3.0 * np.exp((0.5 - distance) / 0.3), 10.0) * attention * away / distance
        return np.bincount(pushed, push.real, PEOPLE) + 1j * np.bincount(pushed, push.imag, PEOPLE)

    def _wall_force(self) -> np.ndarray:
        """Keep away from the nearest point of the nearest wall."""
        start, end = (WALLS @ [1, 1j]).T
        offset = self.position[:, None] - start
        away = offset - (offset / (end - start)).real.clip(0, 1) * (end - start)
        away = away[np.arange(PEOPLE), np.abs(away).argmin(axis=1)]
        distance = np.abs(away)
        return 5.0 * np.exp((CLEARANCE - distance) / 0.2) * away / distance


def _half_width(x: np.ndarray) -> np.ndarray:
    return np.interp(x, _SIDE[:, 0], _SIDE[:, 1])


def _pairs(numbers: np.ndarray) -> np.ndarray:
    return np.stack([numbers.real, numbers.imag], axis=1)
