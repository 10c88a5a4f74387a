"""A site plan's lines, zones, passages, forecasts and cost, all filmed through the camera."""

from __future__ import annotations

import itertools
import time
from functools import partial
from pathlib import Path

import numpy as np

from crowd_tracker.evaluation.benchmarks import site_forecasts, site_lines
from crowd_tracker.evaluation.benchmarks.common import NO_DATA, Options
from crowd_tracker.evaluation.benchmarks.real import CREDIT
from crowd_tracker.evaluation.benchmarks.site_scenes import (
    LAYOUTS,
    box,
    standing,
    watch_from_above,
)
from crowd_tracker.evaluation.benchmarks.streets import CREDIT as STREETS_CREDIT
from crowd_tracker.evaluation.filmed import observe, over
from crowd_tracker.evaluation.markdown import number, table
from crowd_tracker.evaluation.peers import missing
from crowd_tracker.evaluation.running import run_alone, run_jobs
from crowd_tracker.simulation.filming import film
from crowd_tracker.simulation.street import Paths, street_frames
from crowd_tracker.site.monitor import SiteMonitor
from crowd_tracker.site.plan import Line, Plan, Zone
from crowd_tracker.tracking.settings import TrackerSettings
from crowd_tracker.tracking.tracker import Tracker

RATES = (4.0, 8.0, 12.5)  # Hz
WIDTHS, DENSITIES = (1.0, 2.0, 3.0), (3.0, 5.0, 7.0)  # m, and people per m^2
LEAD = 30.0  # s


def run(options: Options) -> str:
    """Return the tables."""
    recordings = _recordings(options, options.data) if options.data else NO_DATA
    return "\n".join([recordings, _passages(options), _forecasts(options), _cost(options)])


def _recordings(options: Options, folder: Path) -> str:
    skipped, seeds = site_lines.peer_missing(), options.seeds(1 / 10)
    clips = site_lines.clips(folder)
    jobs = {
        (name, rate, seed, index): partial(
            site_lines.count, clip, rate, seed, options.settings, not (skipped or seed)
        )
        for name, rate, seed in itertools.product(clips, RATES, seeds)
        for index, clip in enumerate(clips[name])
    }
    rows = []
    for key, group in itertools.groupby(run_jobs(jobs, "site: lines").items(), lambda j: j[0][:2]):
        true, ours, peer, zones = zip(*(counts for _, counts in group), strict=True)
        truth, own = np.reshape([true, ours], (2, len(seeds), -1, 2)).sum(axis=2)
        peers = np.sum(peer[: len(clips[key[0]])], axis=0)
        totals = truth[0], own.mean(axis=0), peers[np.abs(peers - truth[0]).sum(axis=1).argmin()]
        people, *measured = np.concatenate(zones).T
        errors = np.abs(measured - people)
        within = (errors <= np.maximum(0.05 * people, 2)).mean(axis=1)
        rows.append(
            [
                f"{key[0]}, {key[1]:g} Hz",
                *(" / ".join(number(value, ".0f") for value in pair) for pair in totals),
                f"{(np.abs(own - truth) / np.where(truth, truth, np.inf)).max():.1%}",
                f"{errors[0].mean():.1f} of {people.mean():.0f}",
                "{:.0%} ({:.0%})".format(*within),
            ]
        )
    note = (
        f"People to the left / right, as the mean of {len(seeds)} seeds; the streets are summed. "
        f"LineZone has the first seed, and the best of its thresholds for each row.{skipped} "
        "In brackets is a count of each frame's detections, corrected for their known misses and "
        f"doubles. A rate is the nearest that a recording allows. {CREDIT} {STREETS_CREDIT}"
    )
    header = ["Recording", "True", "Ours", "ByteTrack and LineZone", "Our worst error"]
    header += ["Zone's mean error", "Seconds within 5 % or 2"]
    return table("Lines and zones", note, header, rows)


def passage(width: float, density: float, seed: int, settings: TrackerSettings) -> np.ndarray:
    """Return the relative errors of a walled passage's mean and peak density."""
    paths = standing(12.0, width, density, 15.0, seed)
    zone = Zone("passage", ((box(0, 0, 12, width),),), walled=True)
    states = watch_from_above(paths, [zone], seed, settings)[3:]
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


def _forecasts(options: Options) -> str:
    if skipped := missing("jupedsim", "The forecast"):
        return f"{skipped.strip()}\n"
    settings, calm_scenes = options.settings, site_forecasts.calm_scenes(options.data)
    filling = {
        (case, seed): partial(site_forecasts.leads, case, seed, settings)
        for case, seed in itertools.product(site_forecasts.FILLING, options.seeds(1 / 5))
    }
    calm = {
        (index, seed): partial(site_forecasts.false_alerts, scene, ring, seed, settings)
        for index, (scene, ring) in enumerate(calm_scenes)
        for seed in options.seeds(1 / 10)
    }
    leads = np.array([*filter(None, run_jobs(filling, "site: zones that fill").values())])
    hours, *false, dangers = np.sum([*run_jobs(calm, "site: calm zones").values()], axis=0)
    labels = "Ours", "A straight line through 30 s"
    rows = [
        [name, f"{sum(own >= LEAD)} of {len(own)}", f"{np.median(own):.0f} s", f"{n / hours:.1f}"]
        for name, own, n in zip(labels, leads.T, false, strict=True)
    ]
    note = (
        f"JuPedSim's people fill {len(LAYOUTS)} layouts in 1 to 5 minutes. False forecasts are "
        f"from {hours:.1f} hours of zones in which crowds stand, thin out or walk freely, and "
        f"reach {site_forecasts.FULLEST:.0%} of the capacity. Those raised {dangers:.0f} alerts "
        "of danger."
    )
    header = ["Forecast", f"{LEAD:g} s or more ahead", "Median lead", "False in a zone's hour"]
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
