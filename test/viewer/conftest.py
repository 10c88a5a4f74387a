"""Results made by hand, so that every figure on a page is known."""

import dataclasses
import math
from types import SimpleNamespace

import numpy as np
import pytest

from crowd_tracker import Crowd, Estimate, Frame
from crowd_tracker.result import Result
from crowd_tracker.sensing.earth import Origin
from crowd_tracker.sensing.pipeline import Observation
from crowd_tracker.site.plan import Line, Plan, Zone
from crowd_tracker.site.results import Alert, Forecast, LineState, SiteState, ZoneState
from crowd_tracker.tracking.frame import Coverage
from crowd_tracker.tracking.geometry import corners
from crowd_tracker.tracking.results import DenseSpot, DensityMap
from crowd_tracker.tracking.trust import GOOD, NO_FRAMES

ORIGIN = Origin(47.3977, 8.5456)
VIEW = corners(0.0, 0.0, 20.0, 10.0)


def level_of(peak):
    return "danger" if peak >= 4 else "warning" if peak >= 2 else "normal"


def crowd(x=0.0, y=0.0, peak=1.0, count=40.0, id=1, **changes):
    """A crowd of 12 by 6 m that flows east, and is densest 4.25 m east and 2.25 m north."""
    state = np.array([x, y, 1.0, 0.0, 12.0, 6.0, 0.0])
    bare = Crowd(
        id, *state, state - 0.4, state + 0.4, 0.04 * np.eye(7), count, 1.0, count / 72, 1.0
    )
    flow = {"flow_x": 1.0, "flow_y": 0.0, "speed": 1.3, "level": level_of(peak)}
    densest = {"peak_density": peak, "peak_x": x + 4.25, "peak_y": y + 2.25}
    return dataclasses.replace(bare, **flow | densest | changes)


def result(time, peak=1.0, crowds=None, site=None, origin=ORIGIN, trust=GOOD, **changes):
    """The ground is in view up to x = 10, was seen earlier up to 15, and is unknown beyond."""
    crowds = (crowd(peak=peak),) if crowds is None else tuple(crowds)
    spots = tuple(
        DenseSpot(one.id, one.peak_x, one.peak_y, one.peak_density, one.level, 2.0, one.age)
        for one in crowds
        if one.level != "normal"
    )

    def density():
        values = np.zeros((20, 60))
        values[12:17, 26:31], values[:, 50:] = peak, math.nan
        return DensityMap(-10.0, -5.0, 0.5, values)

    estimate = Estimate(time, crowds, 0.0, 0.0, density, trust, spots)
    seen = Observation(Frame(time, ()), round(time * 1e9), "odom", "", 0.0, origin)
    views = (Coverage("detector", VIEW, time, trust),)
    fields = {"sensors": views, "coverage": views, "site_is_new": site is not None}
    return Result(seen, estimate, site or SiteState(time), **fields | changes)


def held(time, since, peak=1.0, **changes):
    crowds = [crowd(peak=peak, age=time - since, trust=NO_FRAMES)]
    return result(time, peak, crowds, trust=NO_FRAMES, held=True, age=time - since, **changes)


def plan(zone="Stage", line="Gate"):
    ring = corners(4.0, 0.0, 12.0, 10.0)[[0, 1, 2, 3, 0]]
    gate = np.array([[-8.0, -4.0], [-8.0, 4.0]])
    return Plan((Zone(zone, ((ring,),), 100.0, 2.0, 4.0),), (Line(line, (gate,)),))


def site(time, plan, peak=1.0, count=30.0, crossed=0, alerts=()):
    place, never = (4.25, 2.25, 1.0, 0.0), Forecast(math.nan, math.nan)
    figures = (count, count / 100, count / 120, peak, *place, 1.0, 1.0, 0.0, GOOD, 0.0, never)
    zone = ZoneState(plan.zones[0].name, level_of(peak), *figures)
    line = LineState(plan.lines[0].name, 3, crossed, 0.0, 60.0, 0.0, True)
    return SiteState(time, plan, (zone,), (line,), tuple(alerts))


def alert(start, end=None, worst=5.0, id=1, name="Stage", kind="danger"):
    return Alert(id, kind, name, 4.25, 2.25, start, end, worst, f"{name}: {kind}")


@pytest.fixture(scope="session")
def make():
    return SimpleNamespace(crowd=crowd, result=result, held=held, plan=plan, site=site, alert=alert)
