"""Two UAVs film a crowd with a knot of 6 people per m², and one of them is slow or blind there."""

from __future__ import annotations

import dataclasses
import heapq
import math
from collections.abc import Iterable, Iterator
from typing import NamedTuple

import numpy as np

from crowd_tracker.evaluation.filmed import filmed_frames
from crowd_tracker.evaluation.street_scores import SETTLING, true_peak
from crowd_tracker.simulation import knots
from crowd_tracker.simulation.filming import Aim, in_image
from crowd_tracker.simulation.fleet import Delivery
from crowd_tracker.simulation.street import Paths
from crowd_tracker.tracking.fusion import Fusion
from crowd_tracker.tracking.results import Estimate
from crowd_tracker.tracking.tracker import Tracker

GPS_ERROR = 3.0  # m between the two UAVs
_RATE = 10.0  # Hz
_CROWD = (50.0, 10.0)  # m
_BLIND = knots.KNOT_RADIUS + 1.0  # m around the knot's middle
_DELAY = 0.2  # s, of the link of the UAV that is heard second


class Case(NamedTuple):
    """A scene. One UAV, the witness, always sees the knot.

    Attributes:
        rates: Those of the witness and of the other UAV, in Hz.
        found: The share of the knot that the other finds. With ``None`` it is out of its view.
        around: The people per square metre around the knot.
        speed: That of all the people, in m/s, from the witness's ground to the other's.
        lost: The time at which the witness loses its link.
    """

    rates: tuple[float, float] = (_RATE, _RATE)
    found: float | None = 1.0
    around: float = 1.0
    speed: float = 0.0
    lost: float = math.inf


CASES = {
    "Both see the knot": Case(),
    "Both see it, at 0.5 and 10 Hz, as all walk": Case((0.5, _RATE), speed=1.0),
    "Only a UAV at 0.5 Hz has it in view": Case((0.5, _RATE), None),
    "Only a UAV at 1 Hz has it in view, as all walk": Case((1.0, _RATE), None, speed=-1.0),
    "One is blind there": Case(found=0.0),
    "One finds half of it": Case(found=0.5),
    "One is blind there, and they share nobody": Case(found=0.0, around=0.0),
    "One finds half, and the other is at 0.5 Hz": Case((0.5, _RATE), 0.5),
    "One is blind, the other is at 0.5 Hz, and all walk": Case((0.5, _RATE), 0.0, speed=1.0),
    "One is blind, and the other loses its link": Case(found=0.0, lost=3.0),
}


def fused(tracker: Tracker, deliveries: Iterable[Delivery]) -> Iterator[Estimate]:
    """Yield the estimates of a ground station that receives these frames."""
    fusion = Fusion(tracker.settings)

    def step(now: float) -> Iterator[Estimate]:
        for picture in fusion.pictures(now):
            if picture.afresh:
                tracker.reset()
            yield tracker.step(picture.frame)

    for received, name, frame in deliveries:
        fusion.add(name, frame, received)
        yield from step(received)
    yield from step(math.inf)


def filmed(
    case: Case, seed: int, seconds: float = 10.0
) -> tuple[Paths, np.ndarray, list[Delivery]]:
    """Return the people, how many are in view at each time, and the frames in order of arrival.

    The witness is heard first if the seed is even.
    """
    random = np.random.default_rng(seed)
    people = knots.with_knots(knots.spaced(*_CROWD, case.around, random), [(0, 0)], random)
    people = np.vstack([people, (-_CROWD[0] / 2, 0.0)])  # The street sensor needs somebody.
    paths = knots.marching(people, (case.speed, 0.0), seconds, _RATE)
    hidden = np.hypot(*people.T) <= _BLIND
    hidden &= random.random(len(people)) >= (1.0 if case.found is None else case.found)
    aims = Aim(-12.0, 0.0, 30.0, 60.0), Aim(33.0 if case.found is None else 12.0, 0, 30, 60, -90)
    error = GPS_ERROR * np.exp(1j * random.uniform(0, math.tau))

    def stream(index: int, name: str) -> Iterator[Delivery]:
        own = dataclasses.replace(
            paths, places=np.where(index * hidden[:, None], np.nan, paths.places)
        )
        off = index * np.array([error.real, error.imag, 0, 0, 0, 0])
        frames = filmed_frames(
            own,
            lambda _: aims[index],
            2 * seed + index,
            case.rates[index],
            pose_error=lambda _: off,
        )
        delay, end = _DELAY * ((seed + index) % 2), math.inf if index else case.lost
        return (Delivery(one.time + delay, name, one) for one in frames if one.time < end)

    streams = (stream(index, name) for index, name in enumerate(("witness", "other")))
    seen = [(in_image(at, aims[0].pose) | in_image(at, aims[1].pose)).sum() for at in paths.places]
    return paths, np.array(seen), list(heapq.merge(*streams, key=lambda one: one.received))


def score(tracker: Tracker, case: Case, seed: int, seconds: float = 10.0) -> dict[str, float]:
    """Return the share of frames in danger, the highest peak over the true one, and the count's."""
    paths, seen, deliveries = filmed(case, seed, seconds)
    answers = [one for one in fused(tracker, deliveries) if one.time >= SETTLING]
    peaks = [crowd.peak_density for one in answers for crowd in one.crowds]
    counts = [sum(crowd.count for crowd in one.crowds) for one in answers]
    true_counts = np.interp([one.time for one in answers], paths.times, seen)
    return {
        "danger": float(np.mean([any(c.level == "danger" for c in one.crowds) for one in answers])),
        "peak": max(peaks, default=0.0) / true_peak(paths.places[0]),
        "count": float(np.mean(np.abs(counts / true_counts - 1))),
    }
