"""How many people each detection stands for. This is the one place that makes up for misses."""

from __future__ import annotations

import math

import numpy as np

from crowd_tracker.tracking.arrays import as_complex, cell_numbers, sums
from crowd_tracker.tracking.crowds.crowds import Crowds
from crowd_tracker.tracking.crowds.update import Held
from crowd_tracker.tracking.frame import Frame
from crowd_tracker.tracking.ground.mapper import Weighted
from crowd_tracker.tracking.instant import Instant
from crowd_tracker.tracking.measures.flow import velocities
from crowd_tracker.tracking.settings import TrackerSettings

_PATCH = 8.0  # m, the side of a square in which the detector is taken to do equally well
_PRIOR_PEOPLE = 50.0  # what the whole view's share of misses is worth, beside a patch's own
_MEMORY = 1.0  # s, of that share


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

    def weigh(self, frame: Frame, crowds: Crowds, held: Held, now: Instant) -> Weighted:
        """Return what a frame adds to the map, given the sightings that the crowds have ``held``.

        The detections of a crowd whose people cannot be told apart keep their weights.
        """
        people, tracks, weights = now.people, now.people.tracks, weights_of(frame, now.settings)
        if not frame.distinct:
            unknown = np.full(len(weights), np.nan + 0j)
            return Weighted(as_complex(frame.points), weights, unknown, np.zeros(len(weights), int))
        velocity = velocities(people, held, crowds.persistence.unrelated)
        keys, followed = np.zeros(len(velocity), int), crowds.persistence.followed
        keys[held.sightings] = crowds.existence.key[held.crowds]
        if tracks is None:
            # By the paper's model, whatever lies outside the crowds is clutter.
            return Weighted(people.place, weights * (keys > 0), velocity, keys)
        detected, plain = people.detected, np.zeros(len(velocity), bool)
        plain[held.sightings] = ~followed[held.crowds]
        known = tracks.known & ~plain
        # Somebody who is missed outside all crowds may well have left.
        presence = tracks.presence * detected
        presence[held.sightings] = tracks.presence[held.sightings] * followed[held.crowds]
        patch = cell_numbers(tracks.place, _PATCH)

        def nearby(values: np.ndarray) -> np.ndarray:
            return sums(patch, values, len(patch))[patch]

        own = np.zeros(len(patch))
        own[detected] = weights[people.detection[detected]]
        own = np.where(detected, own, (nearby(own) + 1e-9 * now.weight) / (nearby(detected) + 1e-9))
        kept, self._time = math.exp((self._time - frame.time) / _MEMORY), frame.time
        self._detected = kept * self._detected + np.count_nonzero(known & detected)
        self._present = kept * self._present + float(presence.sum())
        prior = _PRIOR_PEOPLE * self._detected / max(self._present, 1e-9)
        recall = (nearby(known & detected) + prior) / (nearby(presence) + _PRIOR_PEOPLE)
        # Where people are known, a patch's first other detection is mostly a double or a false
        # alarm. Any more are people who have just come.
        false = (1 + now.background.clutter * _PATCH**2) * known.any()
        real = np.maximum(1 - false / np.maximum(nearby(people.unexplained), 1), plain)
        share = np.where(known, presence * recall, detected * real)
        return Weighted(np.where(known, tracks.place, people.place), own * share, velocity, keys)
