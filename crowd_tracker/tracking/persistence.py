"""People persist from one frame to the next, and clutter does not.

Each detection gets a probability of being a person from the nearest detection of the frames just
before. A likely person who is missed is remembered for a frame or two. Nobody gets an identity or a
path: the memory is one unlabelled set of points.
"""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np
from scipy.spatial import cKDTree

from crowd_tracker.tracking.frame import Frame

_TO_STD = np.full(2, 1 / 6)  # the mean of two half widths of three standard deviations each
WALKING_STD = 1.2  # m/s, per axis
_MOST_TELLING = 300.0  # so that two false alarms that happen to coincide never make a person
_NEWCOMERS = 3e-5  # people who appear, per m^2 and frame
_MOST_SURE = 0.995
_STAYS = 0.99  # chance that a missed person is still there
_CONFIRMED = 0.93
_FORGOTTEN = 0.015
_MEDIAN_STEP = 1.665  # between two detections of one spot, in standard deviations of each
_PERSISTENT = 0.6
_CLOSENESS_MEMORY = 1.0  # s
_LONGEST_STEP = 1.0  # s; people have moved too far after this
# A frame this full shows its crowds' edges clearly enough, and the search would cost the most.
_MOST_POINTS = 5000


class Sightings(NamedTuple):
    """A frame's detections, and the people who were just missed.

    Attributes:
        points: ``(S, 2)`` positions.
        noise: ``(S,)`` their standard deviations, in metres.
        detected: ``(S,)`` whether a point is a detection of this frame.
        belief: ``(S,)`` the probability that it is a person, from how it has persisted.
        moved: ``(S,)`` the distance to the nearest point of the frame before, or NaN if unknown.
        age: ``(S,)`` the seconds since it was detected.
    """

    points: np.ndarray
    noise: np.ndarray
    detected: np.ndarray
    belief: np.ndarray
    moved: np.ndarray
    age: np.ndarray

    @property
    def person(self) -> np.ndarray:
        """Which of the sightings are almost surely people."""
        return self.belief > _CONFIRMED

    def carried(self, velocity: np.ndarray) -> Sightings:
        """Return the sightings with the missed people moved on, as their crowd has."""
        if not self.age.any():
            return self
        return self._replace(points=self.points + self.age[:, None] * velocity)

    def take(self, index: np.ndarray) -> Sightings:
        """Return some of the sightings."""
        return Sightings(*(column.take(index, axis=0) for column in self))


def plain_sightings(frame: Frame) -> Sightings:
    """Return a frame's detections, with nothing known of their past."""
    count = len(frame.points)
    noise = frame.half_widths.dot(_TO_STD)
    belief, moved, age = np.zeros(count), np.full(count, np.nan), np.zeros(count)
    return Sightings(frame.points, noise, np.ones(count, bool), belief, moved, age)


class Persistence:
    """The memory of the last frames.

    Attributes:
        lasting_variance: That part of a detection's stated error which does not change from one
            frame to the next, in m^2. No number of frames averages it away.
    """

    def __init__(self) -> None:
        self._points, self._noise = np.empty((0, 2)), np.empty(0)
        self._belief, self._age = np.empty(0), np.empty(0)
        self._share, self.lasting_variance = 1.0, 0.0

    def update(self, frame: Frame, elapsed: float, clutter: float, detection: float) -> Sightings:
        """Judge a frame, given the clutter density and the probability of detection."""
        new = plain_sightings(frame)
        count = len(new.points)
        if count > _MOST_POINTS:
            self._belief = np.empty(0)
            return new
        newcomer = min(max(_NEWCOMERS / clutter, 0.02), 1.0)
        if len(self._belief) == 0 or elapsed > _LONGEST_STEP:
            self._points, self._noise, self._age = new.points.copy(), new.noise, np.zeros(count)
            self._belief = np.full(count, newcomer / (1 + newcomer))
            return new

        tree = cKDTree(self._points, balanced_tree=False, compact_nodes=False)
        furthest = 6 * new.noise.max(initial=0.0) + 8 * WALKING_STD * elapsed + 0.2
        moved, nearest = tree.query(new.points, distance_upper_bound=furthest)
        nearest[nearest == len(self._points)] = 0  # any will do, at an infinite distance
        new = new._replace(noise=new.noise * self._own_share(moved, nearest, new.noise))
        age = self._age + elapsed
        variance = 2 * new.noise**2 + (WALKING_STD * age[nearest]) ** 2 + 0.005
        surprise = moved**2 / variance
        nearness = np.exp(-0.5 * surprise) / (2 * np.pi * variance)
        # Either the person is detected here, or is missed and this is clutter.
        expected = self._belief * detection
        claims = (expected / (1 - expected))[nearest] * np.minimum(
            nearness / clutter, _MOST_TELLING
        )
        # One person gives one detection, so those that claim the same one share the belief.
        rivals = np.bincount(nearest, claims)[nearest] - claims
        odds = newcomer + claims / (1 + rivals)
        belief = np.minimum(odds / (1 + odds), _MOST_SURE)

        missed = self._belief * (1 - detection) / (1 - expected)
        missed[nearest[surprise < 12]] = 0.0
        kept = np.flatnonzero(missed > _FORGOTTEN)
        self._points = np.concatenate([new.points, self._points[kept]])
        self._noise = np.concatenate([new.noise, self._noise[kept]])
        self._belief = np.concatenate([belief, missed[kept] * _STAYS])
        self._age = np.concatenate([np.zeros(count), age[kept]])
        return Sightings(
            self._points,
            self._noise,
            self._age == 0,
            self._belief,
            np.concatenate([moved, np.full(len(kept), np.nan)]),
            self._age,
        )

    def _own_share(self, moved: np.ndarray, nearest: np.ndarray, noise: np.ndarray) -> float:
        """Return the share of the stated noise that people's steps between frames bear out.

        Much of a camera's error, from its attitude and height, is the same for successive frames.
        """
        known = ((self._belief[nearest] > 0.7) & (moved < np.inf)).nonzero()[0][:100]
        if len(known) >= 5:
            steps = np.sort(moved[known] / (noise[known] + 1e-6))
            self._share += 0.3 * (min(steps[len(steps) // 2] / _MEDIAN_STEP, 1.0) - self._share)
            self.lasting_variance = (1 - self._share**2) * float(noise[known].mean()) ** 2
        return self._share


class Closeness:
    """Whether some detections lie nearer to those of the frame before than chance would have it."""

    def __init__(self) -> None:
        self._sum = self._weight = 0.0

    def update(self, moved: np.ndarray, density: float, elapsed: float) -> None:
        """Take in ``Sightings.moved`` of points that lie at this density."""
        # The chance of no point within the distance moved. It averages a half for unrelated frames.
        chance = np.exp((-math.pi * density) * moved[moved == moved] ** 2)
        kept = math.exp(-elapsed / _CLOSENESS_MEMORY)
        self._sum = kept * self._sum + float(chance.sum())
        self._weight = kept * self._weight + len(chance)

    @property
    def persistent(self) -> bool:
        """Whether the detections are mostly the same people from frame to frame."""
        return self._weight > 1 and self._sum > _PERSISTENT * self._weight
