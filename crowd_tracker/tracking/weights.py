"""How many people each detection stands for. This is the one place that makes up for misses."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from crowd_tracker.tracking.arrays import as_complex, cell_numbers, sums
from crowd_tracker.tracking.frame import Frame
from crowd_tracker.tracking.instant import Instant
from crowd_tracker.tracking.settings import TrackerSettings

_PATCH = 8.0  # m, the side of a square in which the detector is taken to do equally well
_PRIOR_PEOPLE = 50.0  # what the whole view's share of misses is worth, beside a patch's own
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
        self, frame: Frame, velocity: np.ndarray, in_crowd: np.ndarray, now: Instant
    ) -> Weighted:
        """Return what a frame adds to the map.

        Args:
            velocity: That of each sighting.
            in_crowd: The indices of those in a crowd. Anybody else who is missed may have left.
        """
        people, weights = now.people, weights_of(frame, now.settings)
        tracks = people.tracks
        if tracks is None:
            return Weighted(as_complex(frame.points), weights, np.full(len(weights), np.nan + 0j))
        detected, known = people.detected, people.detected & tracks.known
        presence = tracks.presence * detected
        presence[in_crowd] = tracks.presence[in_crowd]
        patch = cell_numbers(tracks.place, _PATCH)
        count = int(patch.max(initial=-1)) + 1
        own = np.zeros(len(patch))
        own[detected] = weights[people.detection[detected]]
        usual = (sums(patch, own, count) + 1e-9 * own.max(initial=0)) / (
            sums(patch, detected, count) + 1e-9
        )
        own[~detected] = usual[patch[~detected]]

        kept, self._time = math.exp((self._time - frame.time) / _MEMORY), frame.time
        self._detected = kept * self._detected + np.count_nonzero(known)
        self._present = kept * self._present + float(presence.sum())
        prior = _PRIOR_PEOPLE * self._detected / max(self._present, 1e-9)
        recall = (sums(patch, known, count) + prior) / (
            sums(patch, presence, count) + _PRIOR_PEOPLE
        )
        # Where people are known, a patch's first other detection is mostly a double or a false
        # alarm. Any more are people who have just come, or who cannot be told apart.
        false = (1 + now.background.clutter * _PATCH**2) * known.any()
        real = (1 - false / sums(patch, people.unexplained, count).clip(1)).clip(0)
        share = np.where(tracks.known, presence * recall[patch], detected * real[patch])
        return Weighted(np.where(tracks.known, tracks.place, people.place), own * share, velocity)
