"""A crowd packed at a gate, moved by JuPedSim: people whose behaviour is not our own model's."""

from __future__ import annotations

import importlib
from collections.abc import Iterator
from typing import Any

import numpy as np

from crowd_tracker.errors import InputError
from crowd_tracker.simulation.base import Scenario, walls_along
from crowd_tracker.simulation.scene import Moment
from crowd_tracker.simulation.settings import SimulatorSettings
from crowd_tracker.simulation.walkers import scatter

PEOPLE = 150
EXIT_X = 7.0
LONGEST_STEP = 0.0125  # s
# The upper half of a forecourt, a gate 1.2 m wide at x = 0, and the ground behind it.
_HALF = np.array([[-20, 8], [0, 8], [0, 0.6], [0.5, 0.6], [0.5, 8], [EXIT_X + 2, 8]])


class Gate(Scenario):
    """150 people press towards a narrow gate. Those who pass trail away and leave after 7 m."""

    walls = walls_along(_HALF[:4], _HALF[:4] * (1, -1))

    def __init__(self, settings: SimulatorSettings) -> None:
        super().__init__(settings)
        try:
            self._jupedsim = importlib.import_module("jupedsim")
        except ImportError as error:
            raise InputError(
                f"the gate scenario needs JuPedSim: pip install jupedsim ({error})"
            ) from None

    def moments(self) -> Iterator[Moment]:
        """Yield everybody who has not yet left, as one crowd."""
        steps = int(np.ceil(self.period / LONGEST_STEP))
        simulation = self._start(self.period / steps)
        before: dict[int, tuple[float, float]] = {}
        for time in self.times():
            now = {agent.id: agent.position for agent in simulation.agents()}
            people = np.array(list(now.values()))
            moved = people - [before.get(agent, place) for agent, place in now.items()]
            yield Moment(time, people, (self.true_crowd(1, people, moved / self.period, 0.0),))
            before = now
            simulation.iterate(steps)

    def _start(self, step: float) -> Any:
        jupedsim, generator = self._jupedsim, self.generator("people")
        outline = np.concatenate([_HALF, _HALF[::-1] * (1, -1)]).tolist()
        simulation = jupedsim.Simulation(
            model=jupedsim.CollisionFreeSpeedModel(), geometry=outline, dt=step
        )
        goal = simulation.add_exit_stage(
            [(EXIT_X, -3), (EXIT_X + 1, -3), (EXIT_X + 1, 3), (EXIT_X, 3)]
        )
        journey = simulation.add_journey(jupedsim.JourneyDescription([goal]))
        # Spread out, since JuPedSim refuses people whose bodies overlap.
        for place in 1.5 * scatter(PEOPLE, 9.8, 9.8, generator) - (8, 0):
            simulation.add_agent(
                jupedsim.CollisionFreeSpeedModelAgentParameters(
                    journey_id=journey,
                    stage_id=goal,
                    position=tuple(place),
                    desired_speed=generator.uniform(1.0, 1.4),
                )
            )
        return simulation
