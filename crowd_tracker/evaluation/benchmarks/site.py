"""A site plan's lines, zones, passages, forecasts and cost, all filmed through the camera."""

from __future__ import annotations

import itertools
import math
import time
from functools import partial
from pathlib import Path
from typing import NamedTuple

import numpy as np
from scipy.spatial.distance import cdist

from crowd_tracker.evaluation.benchmarks import site_lines
from crowd_tracker.evaluation.benchmarks.common import NO_DATA, Options
from crowd_tracker.evaluation.benchmarks.people import recorded
from crowd_tracker.evaluation.benchmarks.real import CREDIT
from crowd_tracker.evaluation.benchmarks.site_scenes import (
    LAYOUTS,
    RATE,
    box,
    people_in,
    simulated,
    standing,
    watch,
)
from crowd_tracker.evaluation.benchmarks.streets import CREDIT as STREETS_CREDIT
from crowd_tracker.evaluation.filmed import observe, over
from crowd_tracker.evaluation.markdown import number, table
from crowd_tracker.evaluation.peers import missing
from crowd_tracker.evaluation.running import run_alone, run_jobs
from crowd_tracker.simulation.filming import film
from crowd_tracker.simulation.street import Paths, street_frames
from crowd_tracker.site.alerts import Alerts, Cause
from crowd_tracker.site.forecast import fit_trends
from crowd_tracker.site.monitor import SiteMonitor
from crowd_tracker.site.plan import Line, Plan, Zone
from crowd_tracker.site.results import SiteState
from crowd_tracker.site.settings import SiteSettings
from crowd_tracker.tracking.settings import TrackerSettings
from crowd_tracker.tracking.tracker import Tracker

RATES = (4.0, 8.0)  # Hz
WIDTHS, DENSITIES = (1.0, 2.0, 3.0), (3.0, 5.0, 7.0)  # m, and people per m^2
LEAD = 30.0  # s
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
STANDING = (2.0, 3.0)  # people per m^2
_STRAIGHT_WINDOW, _STRAIGHT_CLEAR = np.array([30.0]), 4.0  # s, and standard errors of the slope


class Alarms(NamedTuple):
    """A zone's run: when its true peak reached danger, and when each method's forecasts began."""

    seconds: float
    danger_at: float
    ours: list[float]
    straight: list[float]
    dangers: int


def run(options: Options) -> str:
    """Return the tables."""
    recordings = _recordings(options, options.data) if options.data else NO_DATA
    return "\n".join([recordings, _passages(options), _forecasts(options), _cost(options)])


def _recordings(options: Options, folder: Path) -> str:
    skipped, seeds = missing("supervision", "supervision"), options.seeds(1 / 10)
    clips = site_lines.clips(folder)
    jobs = {
        (name, rate, seed, index): partial(
            site_lines.count, clip, rate, seed, options.settings, not skipped
        )
        for name, rate, seed in itertools.product(clips, RATES, seeds)
        for index, clip in enumerate(clips[name])
    }
    rows = []
    for key, group in itertools.groupby(run_jobs(jobs, "site: lines").items(), lambda j: j[0][:2]):
        true, ours, peer, zones = zip(*(counts for _, counts in group), strict=True)
        truth, own, peers = (np.sum(counts, axis=0) / len(seeds) for counts in (true, ours, peer))
        totals = truth, own, peers[np.abs(peers - truth).sum(axis=1).argmin()]
        people, measured = np.concatenate(zones).T
        error = np.abs(measured - people)
        rows.append(
            [
                f"{key[0]}, {key[1]:g} Hz",
                *(" / ".join(number(value, ".0f") for value in pair) for pair in totals),
                f"{error.mean():.1f} of {people.mean():.0f}",
                f"{np.mean(error <= np.maximum(0.05 * people, 2)):.0%}",
            ]
        )
    note = (
        f"People to the left / right, as the mean of {len(seeds)} seeds; the streets are summed. "
        f"LineZone has the best of its thresholds for each row.{skipped} {CREDIT} {STREETS_CREDIT}"
    )
    header = ["Recording", "True", "Ours", "ByteTrack and LineZone", "Zone's mean error"]
    return table("Lines and zones", note, [*header, "Within 5 % or 2"], rows)


def _watch(
    paths: Paths, zone: np.ndarray, seed: int, settings: TrackerSettings, walled: bool = False
) -> list[SiteState]:
    aim = over(paths, 40, 60)
    shots = film(street_frames(paths, seed, RATE), lambda _: aim, seed)
    return watch(shots, Plan((Zone("zone", ((zone,),), walled=walled),)), settings)


def passage(width: float, density: float, seed: int, settings: TrackerSettings) -> np.ndarray:
    """Return the relative errors of a walled passage's mean and peak density."""
    paths = standing(12.0, width, density, 15.0, seed)
    states = _watch(paths, box(0, 0, 12, width), seed, settings, walled=True)[3:]
    measured = [(state.zones[0].mean_density, state.zones[0].peak_density) for state in states]
    return np.mean(measured, axis=0) / (paths.places.shape[1] / (12 * width)) - 1


def _passages(options: Options) -> str:
    seeds = options.seeds(1 / 10)
    cases = itertools.product(WIDTHS, DENSITIES, seeds)
    errors = run_jobs({c: partial(passage, *c, options.settings) for c in cases}, "site: passages")
    means = np.reshape(list(errors.values()), (len(WIDTHS), len(DENSITIES), -1, 2)).mean(axis=2)
    rows = [
        [f"{width:g} m", *(f"{mean:+.0%} / {peak:+.0%}" for mean, peak in row)]
        for width, row in zip(WIDTHS, means, strict=True)
    ]
    note = "The errors of the mean and of the peak density, in a walled zone that is evenly filled."
    return table("Passages", note, ["Width", *(f"{one:g} per m²" for one in DENSITIES)], rows)


def alarms(paths: Paths, zone: np.ndarray, seed: int, settings: TrackerSettings) -> Alarms:
    """Watch a zone, and beside our forecast run a straight line through its last half minute."""
    states, limit = _watch(paths, zone, seed, settings), settings.markers.danger_density
    times, peaks = np.array([(state.time, state.zones[0].peak_density) for state in states]).T
    straight, danger_at, defaults = Alerts(), math.inf, SiteSettings()
    for index, now in enumerate(times.tolist(), 1):
        people = people_in(paths, now, zone)
        if np.exp(-(cdist(people, people) ** 2)).sum(axis=1).max(initial=0) >= math.pi * limit:
            danger_at = min(danger_at, now)
        peak, slope, error = fit_trends(now - times[:index], peaks[:index, None], _STRAIGHT_WINDOW)
        due = (slope > _STRAIGHT_CLEAR * error) & (limit - peak < defaults.forecast_time * slope)
        causes = {"zone": Cause("forecast", "zone", 0.0, 0.0, 0.0, "")} if due.all() else {}
        straight.update(now, dict(causes.items()), lambda *_: True, defaults)
    ours = states[-1].alerts
    return Alarms(
        times[-1] - times[0],
        danger_at,
        [alert.start for alert in ours if alert.kind == "forecast"],
        [alert.start for alert in straight.listed()],
        sum(alert.kind == "danger" for alert in ours),
    )


def _simulated(case: tuple, seed: int, settings: TrackerSettings) -> Alarms:
    name, inflow, seconds = case
    return alarms(
        simulated(LAYOUTS[name], inflow, seconds, seed), LAYOUTS[name].zone, seed, settings
    )


def _standing(density: float, seed: int, settings: TrackerSettings) -> Alarms:
    return alarms(standing(8, 6, density, 300, seed, 0.1), box(0, 0, 8, 6), seed, settings)


def _recorded(clip: site_lines.Clip, seed: int, settings: TrackerSettings) -> Alarms:
    assert clip.zone is not None
    return alarms(recorded(clip.path, clip.fps, seed), clip.zone, seed, settings)


def _forecasts(options: Options) -> str:
    if skipped := missing("jupedsim", "The forecast"):
        return f"{skipped.strip()}\n"
    real = site_lines.clips(options.data) if options.data else {}
    cases = [
        *(partial(_simulated, case) for case in (*FILLING, *FLOWING)),
        *(partial(_standing, density) for density in STANDING),
        *(partial(_recorded, real[name][0]) for name in ("Jülich counterflow", "Lyon") if real),
    ]
    jobs = {
        (index, seed): partial(case, seed, options.settings)
        for index, case in enumerate(cases)
        for seed in options.seeds(1 / 5)
    }
    results = run_jobs(jobs, "site: forecasts").items()
    fills = [one for (i, _), one in results if i < len(FILLING) and one.danger_at < math.inf]
    calm = [one for (i, _), one in results if i >= len(FILLING)]
    hours, rows = sum(one.seconds for one in calm) / 3600, []
    for label, method in (("Ours", "ours"), ("A straight line through 30 s", "straight")):
        leads = np.array(
            [one.danger_at - min(getattr(one, method), default=math.inf) for one in fills]
        )
        false = sum(len(getattr(one, method)) for one in calm)
        early = f"{(leads >= LEAD).sum()} of {len(leads)}"
        rows.append([label, early, f"{np.median(leads):.0f} s", f"{false / hours:.1f}"])
    note = (
        f"JuPedSim's people fill {len(LAYOUTS)} layouts in 1 to 5 minutes. False forecasts are "
        f"from {hours:.1f} hours of crowds that stand, thin out or walk freely, which raised "
        f"{sum(one.dangers for one in calm)} alerts of danger."
    )
    header = ["Forecast", f"{LEAD:g} s or more ahead", "Median lead", "False in an hour"]
    return table("Forecasts", note, header, rows)


def cost(density: float, settings: TrackerSettings) -> tuple[int, float]:
    """Return the people on 50 by 40 m, and the processor time with a plan over that without."""
    paths = standing(50, 40, density, 20.0, 0, 0.3)
    paths = Paths(paths.times / 2, paths.places)  # twice the frame rate
    shots = list(film(street_frames(paths, 0), lambda _: over(paths)))
    corners = [(5 * x, 4 * y) for x in range(10) for y in range(10)]
    plan = Plan(
        tuple(
            Zone(f"{x} {y}", ((box(x, y, x + 5, y + 4),),), 60, walled=x < 5) for x, y in corners
        ),
        tuple(Line(f"{x} {y}", (box(x, y, x + 5, y + 4)[:2],)) for x, y in corners[::2]),
    )
    runs = []
    for own in (None, plan):
        tracker = Tracker(settings)
        runs.append((observe(shots), tracker, SiteMonitor(tracker, own)))
    spent = np.zeros((len(shots), 2))
    for row in spent:  # Frame by frame in turn, so that both meet the same load on the machine.
        for column, (seen, tracker, monitor) in enumerate(runs):
            start = time.process_time()
            monitor.update(tracker.step(next(seen).frame))
            row[column] = time.process_time() - start
    without, with_plan = spent.sum(axis=0)
    return paths.places.shape[1], with_plan / without


def _cost(options: Options) -> str:
    results = [run_alone(partial(cost, density, options.settings)) for density in (0.1, 0.5, 2.0)]
    note = "From pixel boxes to the site's state at 8 Hz, with 100 zones and 50 lines among them."
    rows = [[f"{people:,}", f"{ratio:.2f}"] for people, ratio in results]
    return table(
        "The cost of a plan", note, ["People", "Processor time, over that with none"], rows
    )
