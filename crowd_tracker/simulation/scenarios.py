"""Choose a scenario by its name."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

from crowd_tracker.errors import InputError
from crowd_tracker.simulation.base import Scenario
from crowd_tracker.simulation.camera import CirclingCamera
from crowd_tracker.simulation.column import Column
from crowd_tracker.simulation.festival import Festival
from crowd_tracker.simulation.fleet import Fleet
from crowd_tracker.simulation.gate import Gate
from crowd_tracker.simulation.gatherings import Appearing, Clutter, Crowds, Many, SmallGroup
from crowd_tracker.simulation.rectangular import Rectangular
from crowd_tracker.simulation.settings import SimulatorSettings
from crowd_tracker.simulation.social_force import Bottleneck, SocialForce
from crowd_tracker.simulation.trajectory import Trajectory

_SIMULATED: dict[str, Callable[[SimulatorSettings], Scenario]] = {
    "rectangular": Rectangular,
    "social_force": SocialForce,
    "bottleneck": Bottleneck,
    "camera": CirclingCamera,
    "festival": Festival,
    "column": Column,
    "crowds": Crowds,
    "appearing": Appearing,
    "group": SmallGroup,
    "many": Many,
    "clutter": Clutter,
    "gate": Gate,
    "fleet": Fleet,
}


def make_scenario(settings: SimulatorSettings, trajectories: Any = None) -> Scenario:
    """Return the scenario that ``settings`` name.

    The trajectory scenario needs ``trajectories``, which the caller reads from ``settings.file``.
    """
    if settings.scenario == "bag":
        raise InputError("a bag is played by the simulator node, and cannot be simulated")
    if settings.scenario != "trajectory":
        return _SIMULATED[settings.scenario](settings)
    if trajectories is None:
        raise InputError("the trajectory scenario needs a file of people: set simulator.file")
    return Trajectory(settings, trajectories)
