"""The fusion by itself: a mosaic is compared with the people, and no tracker is involved."""

import heapq
import itertools
from types import SimpleNamespace

import numpy as np
import pytest

from crowd_tracker.simulation.walkers import scatter
from crowd_tracker.tracking.frame import Frame
from crowd_tracker.tracking.fusion import Fusion

COLUMN = scatter(400, 60, 8, np.random.default_rng(0))


def stream(uav, people=COLUMN, start=0.0, end=3.0, clock=0.0, found=1.0, std=0.1, footprint=True):
    """Yield (received, name, frame). The people are points, or a function of time."""
    noise = np.random.default_rng(list(uav.name.encode()))
    for time in np.arange(start, end - 1e-9, 1 / (uav.rate or 10)).round(6):
        now = people(time) if callable(people) else people
        seen = noise.normal(now[noise.random(len(now)) < found], std)
        if frame := uav.report(Frame(time + clock, seen, 3 * std), time):
            plain = Frame(frame.time, frame.points, frame.half_widths)
            yield time + uav.delay, uav.name, frame if footprint else plain


def fuse(*streams):
    """Return the pictures, when each came out, and the sensors' last statuses."""
    fusion, pictures, times = Fusion(), [], []
    arrivals = heapq.merge(*streams, key=lambda arrival: arrival[0])
    for now, together in itertools.groupby(arrivals, key=lambda arrival: arrival[0]):
        for _, name, frame in together:
            fusion.add(name, frame, now)
        pictures += fusion.pictures(now)
        times += [now] * (len(pictures) - len(times))
    return pictures, np.array(times), fusion.statuses(now)


def counts(pictures):
    return np.array([len(picture.frame.points) for picture in pictures])


def names(picture):
    return {part.name for part in picture.parts}


def changed(arrivals, start=0.0, **changes):
    """Give the frames other values from a time on. A value may be a function of the frame."""
    for received, name, frame in arrivals:
        values = {key: one(frame) if callable(one) else one for key, one in changes.items()}
        yield received, name, frame.replaced(**values) if frame.time >= start else frame


def people_at(picture, place=(0, 0), radius=2.0):
    near = np.hypot(*(picture.frame.points - place).T) <= radius
    return near.sum() if picture.frame.weights is None else picture.frame.weights[near].sum()


@pytest.fixture(scope="session")
def fleet():
    helpers = (stream, fuse, counts, names, changed, people_at)
    return SimpleNamespace(**{helper.__name__: helper for helper in helpers})
