"""Several UAVs and one tracker, on a filmed knot, a simulated march and real street scenes."""

from __future__ import annotations

import dataclasses
import math
from collections import Counter
from collections.abc import Iterator, Sequence

import numpy as np

from crowd_tracker.evaluation import fleet_cases
from crowd_tracker.evaluation.benchmarks.common import NAMES, Options, simulate
from crowd_tracker.evaluation.benchmarks.streets import CREDIT, find_clips
from crowd_tracker.evaluation.markdown import number, table
from crowd_tracker.evaluation.street_scores import (
    SCORES,
    SETTLING,
    Tally,
    each_second,
    highest_density,
    score_estimates,
    true_peak,
)
from crowd_tracker.recordings.tables.trajectories import read_trajectories
from crowd_tracker.simulation.fleet import SPEED, Fleet, Uav, deliveries
from crowd_tracker.simulation.street import Paths
from crowd_tracker.tracking.arrays import as_complex
from crowd_tracker.tracking.geometry import ConvexPolygon, corners
from crowd_tracker.tracking.results import Crowd, Estimate
from crowd_tracker.tracking.tracker import Tracker

LARGEST_ERROR, LONGEST_DELAY = 3.0, 0.5  # m and s
_MARCH_TIME = 24.0  # s
_OUTAGE = (7.0, 17.0)  # s
_RECOVERY = 2.0  # s after a link is back
_OVERLAP = 0.25  # of a view's length
_MARGIN = 5.0  # m of empty ground in view around a clip's people
_APART = 8.0  # m from the lost view, beyond which a crowd is none of its business
_SLOW = (10.0, 2.0, 5.0)  # Hz
_ONE = "One that sees all"
_WHOLE = (0.0, 0.0, 130.0, 30.0, 0.0)


def run(options: Options) -> str:
    """Score the knots, the march, and the street scenes if they are there."""
    tables = [_knots(options), _march(options)]
    if options.data is not None:
        clips = [Paths.recorded(read_trajectories(path)) for path in find_clips(options.data)]
        tables.append(_streets(options, clips))
    return "\n".join(tables)


def follow(tracker: Tracker, paths: Paths, uavs: Sequence[Uav], seed: int) -> list[Estimate]:
    """Return the estimates of a ground station that hears these UAVs."""
    return list(fleet_cases.fused(tracker, deliveries(paths, uavs, seed)))


def faulty(uavs: Sequence[Uav], seed: int) -> list[Uav]:
    """Return the UAVs with random GPS errors and delays. The truth is in the first one's frame."""
    noise = np.random.default_rng([seed, *b"faults"])
    turns = noise.uniform(0, math.tau, len(uavs))
    errors = LARGEST_ERROR * np.c_[np.cos(turns), np.sin(turns)]
    delays = np.r_[0.0, np.sort(noise.uniform(0.1, LONGEST_DELAY, len(uavs) - 1))]
    delays[-1] = LONGEST_DELAY * (len(uavs) > 1)
    return [
        dataclasses.replace(uav, error=tuple(error - errors[0]), delay=delay, outage=Uav.outage)
        for uav, error, delay in zip(uavs, errors, delays.tolist(), strict=True)
    ]


def march(seed: int, seconds: float = _MARCH_TIME) -> Paths:
    """Return the people of the fleet scenario."""
    scenario = simulate("fleet", seed, rate=10.0)
    moments = [moment for moment in scenario.moments() if moment.time < seconds]
    return Paths(np.array([one.time for one in moments]), np.array([one.people for one in moments]))


def score_march(paths: Paths, estimates: Sequence[Estimate]) -> Tally:
    """Score every frame against the one crowd that everybody belongs to."""
    tally = Tally()
    scored = [estimate for estimate in estimates if estimate.time >= SETTLING]
    ids = Counter(crowd.id for estimate in scored for crowd in estimate.crowds)
    usual = [crowd_id for crowd_id, _ in ids.most_common(1)]
    for index, estimate in enumerate(scored):
        crowds = estimate.crowds
        tally.add("one", bool(crowds) and [crowd.id for crowd in crowds] == usual)
        tally.add("count", abs(sum(crowd.count for crowd in crowds) / paths.places.shape[1] - 1))
        if index % 5 == 0:
            truth = true_peak(paths.places[np.abs(paths.times - estimate.time).argmin()])
            tally.add("peak", abs(highest_density(crowds) / truth - 1))
    return tally


def _knots(options: Options) -> str:
    seeds, rows = range(2 * len(options.seeds(0.1))), []
    for name in options.filters:
        for title, case in fleet_cases.CASES.items():
            runs = [fleet_cases.score(options.tracker(name, seed), case, seed) for seed in seeds]
            danger, peak, count = (
                [run[key] for run in runs] for key in ("danger", "peak", "count")
            )
            figures = min(danger), max(peak), float(np.mean(count))
            rows.append([title, NAMES[name], *(number(one, ".3f") for one in figures)])
    note = (
        f"A knot of 6 people per m² in a crowd of 1 per m², filmed by two cameras whose GPS are "
        f"{fleet_cases.GPS_ERROR:g} m apart. Seeds: {len(seeds)}; each UAV is heard first in half "
        "of them. Danger and peak are those of the worst seed."
    )
    header = ["Case", "Method", "Frames in danger", "Highest peak over the true", "Count error"]
    return table("A knot under two UAVs", note, header, rows)


def _march(options: Options) -> str:
    whole = [Uav(name, _WHOLE, speed=SPEED) for name in ("uav1", "uav2")]
    slow = [dataclasses.replace(uav, rate=hz) for uav, hz in zip(Fleet.uavs, _SLOW, strict=True)]
    cases = {
        _ONE: whole[:1],
        "Two that see all": whole,
        "Three along it": Fleet.uavs,
        "The same at 10, 2 and 5 Hz": slow,
    }
    marches = {seed: march(seed) for seed in options.seeds(0.25)}
    rows = []
    for name in options.filters:
        tallies: dict[str, list[Tally]] = {}
        for seed, paths in marches.items():
            for case, uavs in cases.items():
                estimates = follow(options.tracker(name, seed), paths, faulty(uavs, seed), seed)
                tallies.setdefault(case, []).append(score_march(paths, estimates))
            uavs = _losing(faulty(Fleet.uavs, seed), 2 * (seed % 2))
            lost = score_march(paths, follow(options.tracker(name, seed), paths, uavs, seed))
            tallies.setdefault("Three, and an end's link is lost for 10 s", []).append(lost)
        for case, some in tallies.items():
            pooled = Tally.pooled(some)
            rows.append([case, NAMES[name], *(number(pooled[k], ".3f") for k in pooled.summary())])
    note = (
        f"600 people, 100 by 8 m, for {_MARCH_TIME:g} s, through the street sensor. Seeds: "
        f"{len(marches)}. Each GPS is {LARGEST_ERROR:g} m out, and links take up to "
        f"{LONGEST_DELAY:g} s. The errors are mean shares of the truth."
    )
    header = ["UAVs", "Method", "Frames with one crowd of one id", "Count error", "Peak error"]
    return table("A march that is longer than a view", note, header, rows)


def _streets(options: Options, clips: list[Paths]) -> str:
    scores, outages, columns = [], [], [*SCORES, "total"]
    totals: dict[tuple[str, int], list[float]] = {}
    cases = {
        _ONE: (1, 1),
        "Two that see all": (1, 2),
        "Two abreast": (2, 1),
        "Three abreast": (3, 1),
    }
    runs = [(seed, paths) for seed in options.seeds(0.1) for paths in clips]
    for name in options.filters:
        for case, shape in cases.items():
            tallies = []
            for index, (seed, paths) in enumerate(runs):
                uavs = faulty(cameras(paths, *shape), index)
                estimates = follow(options.tracker(name, seed), paths, uavs, seed)
                tallies.append(score_estimates(paths, estimates))
                counted = [
                    sum(c.count for c in one.crowds) for _, one in each_second(paths, estimates)
                ]
                alone = totals.setdefault((name, index), counted)
                tallies[-1].add("total", np.abs(np.subtract(counted, alone)).sum(), sum(alone))
            pooled = Tally.pooled(tallies)
            scores.append([case, NAMES[name], *(number(pooled[key], ".3f") for key in columns)])
        pooled = Tally.pooled(_outage(options, name, *one) for one in runs)
        outages.append([NAMES[name], *(number(pooled[k], ".3f") for k in ("id", "same", "count"))])
    note = (
        f"{len(clips)} clips, with errors and delays as for the march. Total is the difference of "
        "the summed counts from those of the first row. Where two views share nobody, their offset "
        f"cannot be known, and the scores that need the people's places show it. {CREDIT}"
    )
    lost = (
        "Each clip runs forward and back under two UAVs. The first share is of the people in "
        "crowds under the lost UAV whose id is still there when its link is back. The others "
        f"compare the crowds over {_APART:g} m from its view with a run in which the link holds."
    )
    return "\n".join(
        [
            table(
                "Streets from several UAVs",
                note,
                ["UAVs", "Method", *map(str.capitalize, columns)],
                scores,
            ),
            table(
                "A link lost for 10 s over the streets",
                lost,
                ["Method", "Id kept", "Others' crowds found alike", "Their count's change"],
                outages,
            ),
        ]
    )


def cameras(paths: Paths, abreast: int, layers: int) -> list[Uav]:
    """Return UAVs whose overlapping views cover a clip, as many times over as there are layers."""
    low = np.nanmin(paths.places, axis=(0, 1)) - _MARGIN
    high = np.nanmax(paths.places, axis=(0, 1)) + _MARGIN
    length = (high - low)[0] / (abreast - (abreast - 1) * _OVERLAP)
    middles = np.linspace(low[0] + length / 2, high[0] - length / 2, abreast).tolist() * layers
    y, width = (low + high)[1] / 2, (high - low)[1]
    return [Uav(f"uav{k}", (x, y, length, width)) for k, x in enumerate(middles, 1)]


def _outage(options: Options, name: str, seed: int, clip: Paths) -> Tally:
    step = np.median(np.diff(clip.times))
    places = np.concatenate([clip.places, clip.places[-2::-1]])
    paths = Paths(np.arange(len(places)) * step, places)
    uavs = faulty(cameras(paths, 2, 1), seed)
    whole, broken = (
        {round(one.time / step): one.crowds for one in follow(tracker, paths, some, seed)}
        for tracker, some in (
            (options.tracker(name, seed), uavs),
            (options.tracker(name, seed), _losing(uavs, 1)),
        )
    )
    start, end = (round(time / step) for time in _OUTAGE)
    kept, lost = (corners(*uav.view) for uav in uavs)
    tally, afterwards = Tally(), {crowd.id for crowd in broken[end - 1]}
    for crowd in _beyond(broken[start - 1], kept, 0.0):
        tally.add("id", crowd.count * (crowd.id in afterwards), crowd.count)
    for index in range(start, end + round(_RECOVERY / step), 6):
        for crowd in _beyond(whole[index], lost, _APART):
            gaps = {math.hypot(one.x - crowd.x, one.y - crowd.y): one for one in broken[index]}
            if alike := min(gaps, default=math.inf) < 1.0:
                tally.add("count", abs(gaps[min(gaps)].count - crowd.count), crowd.count)
            tally.add("same", crowd.count * alike, crowd.count)
    return tally


def _beyond(crowds: Sequence[Crowd], view: np.ndarray, distance: float) -> Iterator[Crowd]:
    for crowd in crowds:
        rectangle = as_complex(corners(crowd.x, crowd.y, crowd.a, crowd.b, crowd.yaw))
        if ConvexPolygon(view).depth(rectangle).max() < -distance:
            yield crowd


def _losing(uavs: Sequence[Uav], index: int) -> list[Uav]:
    return [*uavs[:index], dataclasses.replace(uavs[index], outage=_OUTAGE), *uavs[index + 1 :]]
