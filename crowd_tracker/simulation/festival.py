"""A festival, filmed by a circling UAV: people come through two gates and press towards a stage.

Its plan is ``config/festival.geojson``. Positions and velocities are complex numbers, x + iy.
"""

from __future__ import annotations

import math
from collections.abc import Iterator

import numpy as np

from crowd_tracker.sensing.earth import Origin
from crowd_tracker.simulation.base import walls_along
from crowd_tracker.simulation.camera import CirclingCamera
from crowd_tracker.simulation.scene import Moment
from crowd_tracker.tracking.arrays import as_pairs, search_tree, sums

ORIGIN = Origin(47.3977, 8.5456)
PLAN = "config/festival.geojson"

_STAGE = 14j  # the middle of the barrier in front of it
_BARRIER = _STAGE.imag - 0.2  # m; no centre comes nearer
# Through the west gate, and over the bridge and through the east gate. Each ends at the stage.
_ROUTES = np.array(
    [[-18 - 24j, -10 - 11j, -10 - 5j, _STAGE], [10 - 26j, 10 - 11j, 10 - 5j, _STAGE]]
)
_HALF_LANE = 1.0  # m
_ARRIVALS = 2.4  # people a second
_EARLY = 70  # people who stand at the stage when the first of the others sets out
_LEAD_IN = 30.0  # s before the first frame, in which the routes fill
_SPACING = 0.85  # m, within which people push each other away
_STIFFNESS = 3.0  # m/s for each metre by which they are nearer than that
_STEP = 0.0625  # s, at most
# The speed in m/s with which the audience presses forward, at some times: an act starts and ends.
_URGE = ((0.0, 55.0, 65.0, 75.0), (0.07, 0.34, 0.34, 0.03))


class Festival(CirclingCamera):
    """The ground in front of the stage fills until it is dangerous, and thins out after the act."""

    length = 100.0
    origin = ORIGIN
    walls = walls_along(
        *map(
            np.array,
            (
                [(-12, -8), (-20, -8), (-20, 14), (20, 14), (20, -8), (12, -8)],
                [(-8, -8), (8, -8)],
                [(8.5, -20), (8.5, -11)],
                [(11.5, -20), (11.5, -11)],
            ),
        )
    )

    def centre(self, moment: Moment) -> np.ndarray:
        """Return the middle of the site."""
        return np.array([0.0, -2.0])

    def moments(self) -> Iterator[Moment]:
        """Yield the people, and no true crowds: no rectangle fits an audience with its queues."""
        visitors = _Visitors(self.generator("people"))
        for time in np.arange(-_LEAD_IN, 0, _STEP).tolist():
            visitors.advance(time, _STEP)
        steps = math.ceil(self.period / _STEP)
        for time in self.times():
            yield Moment(time, as_pairs(visitors.position).copy(), (), scored=False)
            for _ in range(steps):
                visitors.advance(time, self.period / steps)


class _Visitors:
    """Each walks along a route, and is pushed aside by those who are too near."""

    def __init__(self, generator: np.random.Generator) -> None:
        count = _EARLY + round(_ARRIVALS * (_LEAD_IN + _URGE[0][1]))
        later = np.arange(count) - _EARLY + generator.random(count)
        self._sets_out = later / _ARRIVALS - _LEAD_IN
        self._route = _ROUTES[np.arange(count) % len(_ROUTES)]
        self._route[:, :-1] += generator.uniform(-_HALF_LANE, _HALF_LANE, (count, 1))
        self._pace = generator.uniform(1.1, 1.5, count)
        self._leg = np.where(np.arange(count) < _EARLY, _ROUTES.shape[1] - 1, 1)
        bearing = generator.uniform(-math.pi, 0, _EARLY)
        self.position = _STAGE + 5 * np.sqrt(generator.random(_EARLY)) * np.exp(1j * bearing)

    def advance(self, time: float, step: float) -> None:
        count = int(np.searchsorted(self._sets_out, time, "right").clip(_EARLY))
        position = np.append(self.position, self._route[len(self.position) : count, 0])
        leg, pace = self._leg[:count], self._pace[:count]
        way = self._route[np.arange(count), leg] - position
        in_arena = leg == _ROUTES.shape[1] - 1
        leg += ~in_arena & (np.abs(way) < _HALF_LANE)

        one, other = search_tree(position).query_pairs(_SPACING, output_type="ndarray").T
        apart = position[one] - position[other]
        push = _STIFFNESS * apart * (_SPACING / np.maximum(np.abs(apart), 1e-6) - 1)
        # Whoever has reached the audience stops walking, and leans forward with it.
        edge = math.sqrt(count) / 2
        walking = np.where(in_arena, np.clip((np.abs(way) - edge) / 2, 0, 1), 1.0)
        speed = walking * pace + (1 - walking) * np.interp(time, *_URGE)
        velocity = speed * way / np.abs(way) + sums(one, push, count) - sums(other, push, count)
        position = position + step * velocity
        self.position = position.real + 1j * np.minimum(position.imag, _BARRIER)
