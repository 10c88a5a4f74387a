"""How many people each detection stands for. This is the one place that makes up for misses."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from crowd_tracker.tracking.arrays import as_complex, cell_numbers, sums
from crowd_tracker.tracking.frame import Frame
from crowd_tracker.tracking.people.sightings import Sightings
from crowd_tracker.tracking.settings import TrackerSettings

_PATCH = 8.0  # m, the side of a square in which the detector is taken to do equally well
_PRIOR_PEOPLE = 50.0  # what the whole view's share of misses is worth, beside a patch's own
# Among people who are nearly all known, any other detection is mostly a double or a false alarm.
# When more than chance explains make up this share of a patch's detections, they are people who
# cannot be told apart.
_MANY_UNKNOWN = 0.25
_MEMORY = 1.0  # s, of that share


class Weighted(NamedTuple):
    """Places, the people that each stands for, and their velocities or NaN."""

    place: np.ndarray
    people: np.ndarray
    velocity: np.ndarray


def weights_of(frame: Frame, settings: TrackerSettings) -> np.ndarray:
    """Return the ``(M,)`` people that a frame's points stand for."""
    if frame.weights is not None:
        return frame.weights
    return np.full(len(frame.points), 1 / settings.crowd.detection_probability)


def as_detections(frame: Frame, settings: TrackerSettings) -> Frame:
    """Return a frame with a point for each person that a detector would find.

    The cells of a density map are thinned or repeated to that, by systematic resampling.
    """
    if frame.distinct or frame.weights is None:
        return frame
    found = frame.weights.cumsum() * settings.crowd.detection_probability
    rows = np.searchsorted(found, np.arange(0.5, found[-1] if len(found) else 0.0))
    return frame.take(rows).replaced(weights=None)


class Weigher:
    """Moves weight from the people who were detected to those who are known to have been missed.

    Weights alone spread the missed people evenly, so the densest spot is wherever fewest happened
    to be missed, and it reads too high. The total over a patch of ground stays that of the weights.
    """

    def __init__(self) -> None:
        self._detected = self._present = 0.0
        self._time = -math.inf

    def weigh(
        self,
        frame: Frame,
        weights: np.ndarray,
        people: Sightings,
        velocity: np.ndarray,
        clutter: float,
    ) -> Weighted:
        """Return what a frame adds to the map. ``velocity`` is that of each sighting.

        Args:
            clutter: False alarms per square metre.
        """
        tracks = people.tracks
        if tracks is None:
            return Weighted(as_complex(frame.points), weights, np.full(len(weights), np.nan + 0j))
        own = np.zeros(len(people.place))
        own[people.detected] = weights[people.detection[people.detected]]
        patch = cell_numbers(tracks.place, _PATCH)
        count = int(patch.max(initial=-1)) + 1
        kept, self._time = math.exp((self._time - frame.time) / _MEMORY), frame.time
        self._detected = kept * self._detected + float(own.dot(tracks.known))
        self._present = kept * self._present + float(tracks.presence.sum())
        prior = _PRIOR_PEOPLE * self._detected / max(self._present, 1e-9)
        detected = sums(patch, own * tracks.known, count)
        each = (detected + prior) / (sums(patch, tracks.presence, count) + _PRIOR_PEOPLE)
        unknown = sums(patch, people.unexplained, count)
        by_chance = (1 + clutter * _PATCH**2) * tracks.known.any()
        many = _MANY_UNKNOWN * sums(patch, people.detected, count).clip(1)
        real = ((unknown - by_chance) / many).clip(0, 1)
        return Weighted(
            np.where(tracks.known, tracks.place, people.place),
            np.where(tracks.known, tracks.presence * each[patch], own * real[patch]),
            velocity,
        )
