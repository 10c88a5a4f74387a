"""Forecasts in zones that fill and in zones that do not, beside a straight line."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from functools import partial
from pathlib import Path
from typing import NamedTuple

import numpy as np
from scipy.spatial.distance import cdist

from crowd_tracker.evaluation.benchmarks import site_lines
from crowd_tracker.evaluation.benchmarks.people import recorded
from crowd_tracker.evaluation.benchmarks.site_scenes import (
    LAYOUTS,
    box,
    columns,
    people_in,
    simulated,
    standing,
    watch_from_above,
)
from crowd_tracker.simulation.street import Paths
from crowd_tracker.site.alerts import Alerts, Cause
from crowd_tracker.site.forecast import fit_trends
from crowd_tracker.site.plan import Zone
from crowd_tracker.site.results import SiteState
from crowd_tracker.site.settings import SiteSettings
from crowd_tracker.tracking.settings import TrackerSettings

# A layout, the arrivals a second at the start and at the end, and the seconds.
FILLING = (
    ("gate", (0.6, 2.4), 150),
    ("gate", (1.4, 1.4), 130),
    ("gate", (0.7, 1.5), 300),
    ("funnel", (0.6, 2.4), 160),
    ("funnel", (1.4, 1.4), 160),
    ("corner", (0.8, 2.6), 170),
    ("corner", (1.6, 1.6), 150),
    ("pen", (2.0, 2.0), 90),
    ("pen", (0.5, 0.5), 300),
)
FLOWING = (("gate", (0.7, 0.7), 300), ("funnel", (0.7, 0.7), 300), ("corner", (1.0, 0.3), 300))
FULLEST = 0.8  # the share of its capacity that a calm zone reaches
_LEAST_CAPACITY = 20.0
_STRAIGHT_WINDOW, _STRAIGHT_CLEAR = np.array([30.0]), 4.0  # s, and standard errors of the slope

Scene = Callable[[int], Paths]  # of a seed


class Leads(NamedTuple):
    """The seconds by which each method's first forecast came before the true danger."""

    ours: float
    straight: float


class FalseAlerts(NamedTuple):
    """The hours of all zones, each method's forecasts in them, and our alerts of danger."""

    hours: float
    ours: int
    straight: int
    dangers: int


def leads(case: tuple, seed: int, settings: TrackerSettings) -> Leads | None:
    """Watch one of ``FILLING``. ``None`` says that it never became dangerous."""
    name, inflow, seconds = case
    ring, limit = LAYOUTS[name].zone, settings.markers.danger_density
    paths = simulated(LAYOUTS[name], inflow, seconds, seed)
    for danger_at in paths.times[::4].tolist():
        people = people_in(paths, danger_at, ring)
        if np.exp(-(cdist(people, people) ** 2)).sum(axis=1).max(initial=0) >= math.pi * limit:
            break
    else:
        return None
    before = paths.times <= danger_at
    paths, zones = Paths(paths.times[before], paths.places[before]), [Zone(name, ((ring,),))]
    states = watch_from_above(paths, zones, seed, settings)
    starts = _starts(states[-1], "forecast"), _straight_starts(states, zones, limit)
    return Leads(*(danger_at - min(own, default=danger_at) for own in starts))


def calm_scenes(data: Path | None) -> list[tuple[Scene, np.ndarray]]:
    """Return crowds that stand, thin out or walk freely, each with the box that it covers."""
    scenes: list[tuple[Scene, np.ndarray]] = [
        (partial(simulated, LAYOUTS[name], inflow, seconds), LAYOUTS[name].zone)
        for name, inflow, seconds in FLOWING
    ]
    scenes += [(partial(standing, 8, 6, d, 300, sway=0.1), box(0, 0, 8, 6)) for d in (2.0, 3.0)]
    scenes.append((partial(columns, 40, 4, 300), box(0, 0, 40, 4)))
    real = site_lines.clips(data) if data else {}
    for clip in (*real.get("Jülich counterflow", ()), *real.get("Lyon", ())):
        assert clip.zone is not None
        scenes.append((partial(recorded, clip.path, clip.fps), clip.zone))
    return scenes


def false_alerts(
    scene: Scene, ring: np.ndarray, seed: int, settings: TrackerSettings
) -> FalseAlerts:
    """Watch a calm scene as one zone, as its four halves and as its four quarters."""
    paths = scene(seed)
    zones: list[Zone] = []
    xs, ys = ([(a, b), (a, (a + b) / 2), ((a + b) / 2, b)] for a, b in ring[[0, 2]].T.tolist())
    for part in (box(west, south, east, north) for west, east in xs for south, north in ys):
        most = max(len(people_in(paths, time, part)) for time in paths.times[::4])
        zones.append(Zone(str(len(zones)), ((part,),), max(most / FULLEST, _LEAST_CAPACITY)))
    states = watch_from_above(paths, zones, seed, settings)
    return FalseAlerts(
        len(zones) * (states[-1].time - states[0].time) / 3600,
        len(_starts(states[-1], "forecast")),
        len(_straight_starts(states, zones, settings.markers.danger_density)),
        len(_starts(states[-1], "danger")),
    )


def _starts(state: SiteState, kind: str) -> list[float]:
    return [alert.start for alert in state.alerts if alert.kind == kind]


def _straight_starts(
    states: Sequence[SiteState], zones: Sequence[Zone], danger: float
) -> list[float]:
    """Return when a straight line through each zone's last half minute would raise an alert."""
    times, alerts, defaults = np.array([state.time for state in states]), Alerts(), SiteSettings()
    figures = np.array([[(z.peak_density, z.count) for z in state.zones] for state in states])
    limits = np.ravel([(danger, zone.capacity or math.nan) for zone in zones])
    for index, now in enumerate(times.tolist(), 1):
        seen = figures[:index].reshape(index, -1)
        value, slope, error = fit_trends(now - times[:index], seen, _STRAIGHT_WINDOW)
        due = (slope > _STRAIGHT_CLEAR * error) & (limits - value < defaults.forecast_time * slope)
        names = [zones[zone].name for zone in due.nonzero()[1] // 2]
        causes = {name: Cause("forecast", name, 0.0, 0.0, 0.0, "") for name in names}
        alerts.update(now, dict(causes.items()), lambda *_: True, defaults)
    return [alert.start for alert in alerts.listed()]
