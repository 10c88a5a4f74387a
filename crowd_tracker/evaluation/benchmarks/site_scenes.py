"""Made-up crowds for the ``site`` suite: jams, zones that fill, and passages."""

from __future__ import annotations

import importlib
import math
from collections.abc import Iterable, Sequence
from typing import NamedTuple

import numpy as np

from crowd_tracker.evaluation.filmed import observe, over
from crowd_tracker.simulation.filming import film
from crowd_tracker.simulation.shot import CameraShot
from crowd_tracker.simulation.street import Paths, street_frames
from crowd_tracker.site.monitor import SiteMonitor
from crowd_tracker.site.plan import Plan, Zone
from crowd_tracker.site.results import SiteState
from crowd_tracker.tracking.settings import TrackerSettings
from crowd_tracker.tracking.tracker import Tracker

RATE = 4.0  # Hz
_STEPS = 10  # of JuPedSim in a frame
_BODY = 0.16  # m, a person's radius
_PACE = 1.2  # m/s
Points = Sequence[tuple[float, float]]


def box(west: float, south: float, east: float, north: float) -> np.ndarray:
    """Return the closed ring of a rectangle."""
    return np.array(
        [(west, south), (east, south), (east, north), (west, north), (west, south)], float
    )


class Layout(NamedTuple):
    """A floor on which each person walks from the entrance to some spot in ``goal``.

    They leave there, unless they ``stay``.
    """

    floor: Points
    entrance: np.ndarray
    goal: np.ndarray
    zone: np.ndarray
    stay: bool = False


def _mirrored(half: Points) -> Points:
    return [*half, *((x, -y) for x, y in reversed(half))]


LAYOUTS = {
    "gate": Layout(
        _mirrored([(-16, 4), (0, 4), (0, 0.3), (1, 0.3), (1, 2), (4, 2)]),
        box(-15.5, -3.5, -13, 3.5),
        box(3, -2, 4, 2),
        box(-8, -4, 0, 4),
    ),
    "funnel": Layout(
        _mirrored([(-18, 3), (-6, 3), (0, 0.35), (1, 0.35), (1, 2), (4, 2)]),
        box(-17.5, -2.5, -15, 2.5),
        box(3, -2, 4, 2),
        box(-10, -3, 0, 3),
    ),
    "corner": Layout(
        [(-18, -2), (0, -2), (0, 5), (-0.7, 5), (-0.7, 2), (-18, 2)],
        box(-17.5, -1.5, -15, 1.5),
        box(-0.7, 4, 0, 5),
        box(-10, -2, 0, 2),
    ),
    "pen": Layout(
        _mirrored([(-16, 3), (0, 3)]),
        box(-15.5, -2.5, -13, 2.5),
        box(-5, -2.7, -0.3, 2.7),
        box(-6, -3, 0, 3),
        stay=True,
    ),
}


def simulated(layout: Layout, inflow: tuple[float, float], seconds: float, seed: int) -> Paths:
    """Return JuPedSim's people, whose arrivals a second go from one rate to another."""
    jupedsim, random = importlib.import_module("jupedsim"), np.random.default_rng(seed)
    simulation = jupedsim.Simulation(
        model=jupedsim.CollisionFreeSpeedModel(), geometry=layout.floor, dt=1 / RATE / _STEPS
    )
    if layout.stay:
        goal = simulation.add_direct_steering_stage()
    else:
        goal = simulation.add_exit_stage(layout.goal[:-1].tolist())
    journey = simulation.add_journey(jupedsim.JourneyDescription([goal]))
    frames: list[dict[int, tuple[float, float]]] = []
    for rate in np.linspace(*inflow, round(seconds * RATE)):
        for _ in range(random.poisson(rate / RATE)):
            place = tuple(random.uniform(layout.entrance[0], layout.entrance[2]))
            if not list(simulation.agents_in_range(place, 3 * _BODY)):
                agent = simulation.add_agent(
                    jupedsim.CollisionFreeSpeedModelAgentParameters(
                        journey_id=journey,
                        stage_id=goal,
                        position=place,
                        radius=_BODY,
                        desired_speed=random.uniform(1.0, 1.4),
                    )
                )
                if layout.stay:
                    spot = random.uniform(layout.goal[0], layout.goal[2])
                    simulation.agent(agent).target = tuple(spot)
        simulation.iterate(_STEPS)
        frames.append({agent.id: agent.position for agent in simulation.agents()})
    columns = {agent: column for column, agent in enumerate(sorted(set().union(*frames)))}
    places = np.full((len(frames), len(columns), 2), math.nan)
    for row, frame in zip(places, frames, strict=True):
        row[[columns[agent] for agent in frame]] = np.reshape(list(frame.values()), (-1, 2))
    return Paths(np.arange(len(frames)) / RATE, places)


def standing(
    length: float, width: float, density: float, seconds: float, seed: int, sway: float = 0.05
) -> Paths:
    """Return people who stand in even rows on a floor from (0, 0), and sway by some metres."""
    random = np.random.default_rng(seed)
    rows = max(round(width * math.sqrt(density)), 1)
    columns = round(density * length * width / rows)
    x, y = np.meshgrid(np.arange(columns), np.arange(rows))
    homes = np.column_stack(
        [((x + 0.25 + y % 2 / 2) * length / columns).ravel(), ((y + 0.5) * width / rows).ravel()]
    )
    times = np.arange(round(seconds * RATE)) / RATE
    rates, phases = random.uniform(0.5, 2.5, homes.shape), random.uniform(0, math.tau, homes.shape)
    return Paths(times, homes + sway * np.sin(times[:, None, None] * rates + phases))


def columns(length: float, width: float, seconds: float, seed: int) -> Paths:
    """Return columns of any length and density that walk along a street from (0, 0), with gaps."""
    random, starts = np.random.default_rng(seed), np.empty((0, 2))
    head = -random.uniform(10, 30)
    while head > -_PACE * seconds:
        own = random.uniform(20, 80)
        people = standing(own, width, random.uniform(0.5, 1.5), 1, seed, 0.15).places[0]
        starts, head = np.vstack([starts, people + (head - own, 0)]), head - own
        head -= random.uniform(10, 60)
    times = np.arange(round(seconds * RATE)) / RATE
    places = starts + _PACE * times[:, None, None] * (1, 0)
    places[np.abs(places[..., 0] - length / 2) > length / 2 + 3] = math.nan
    return Paths(times, places)


def people_in(paths: Paths, time: float, zone: np.ndarray) -> np.ndarray:
    """Return the true places of the people in a ``box`` at a time."""
    return within(paths.places[np.abs(paths.times - time).argmin()], zone)


def within(places: np.ndarray, zone: np.ndarray) -> np.ndarray:
    """Return those of ``(M, 2)`` places that lie in a ``box``."""
    return places[((places > zone[0]) & (places < zone[2])).all(axis=1)]


def watch(
    shots: Iterable[tuple[float, CameraShot]], plan: Plan, settings: TrackerSettings
) -> list[SiteState]:
    """Return the site's state in each second of some shots, and then its last."""
    tracker = Tracker(settings)
    monitor = SiteMonitor(tracker, plan)
    frames = (seen.frame for seen in observe(shots))
    states = (monitor.update(tracker.step(one), detections=one.points) for one in frames)
    return [*filter(None, states), monitor.finish()]


def watch_from_above(
    paths: Paths, zones: Sequence[Zone], seed: int, settings: TrackerSettings
) -> list[SiteState]:
    """Film some paths from 40 m up, and ``watch`` some zones."""
    aim = over(paths, 40, 60)
    shots = film(street_frames(paths, seed, RATE), lambda _: aim, seed)
    return watch(shots, Plan(tuple(zones)), settings)
