"""How each crowd's people move, which is not how its rectangle does."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from crowd_tracker.tracking.arrays import sums
from crowd_tracker.tracking.crowds.update import Held
from crowd_tracker.tracking.people.sightings import PersonTracks, Sightings

_MOST_VARIANCE = 0.15  # m^2/s^2, per axis, of a velocity that counts as measured
_LEAST_SHARE = 0.5  # of a crowd's known people whose velocity must be
# Noise makes everybody seem to move. It is about this share of a velocity's variance, and the
# rest is the lag behind real changes.
_NOISE_SHARE = 0.5


class Flow(NamedTuple):
    """Each crowd's mean velocity and its mean speed. Both are NaN where they are not known."""

    velocity: np.ndarray
    speed: np.ndarray


def flow_of(tracks: PersonTracks | None, held: Held, followed: np.ndarray) -> Flow:
    """Return the flow of the crowds whose people are ``followed``."""
    count = len(followed)
    if tracks is None:
        return Flow(np.full(count, complex(np.nan, np.nan)), np.full(count, np.nan))
    index, crowds = held
    velocity, variance = tracks.velocity[index], tracks.velocity_variance[index]
    presence = tracks.presence[index]
    weight = presence * (variance < _MOST_VARIANCE)
    total = sums(crowds, weight, count)
    measured = followed & (total > _LEAST_SHARE * sums(crowds, presence, count))
    share = 1 / np.where(measured, total, np.nan)
    speed = np.sqrt(np.maximum(np.abs(velocity) ** 2 - 2 * _NOISE_SHARE * variance, 0.0))
    flow = sums(crowds, weight * velocity, count) * share
    return Flow(flow, np.maximum(sums(crowds, weight * speed, count) * share, np.abs(flow)))


def velocities(people: Sightings, held: Held, unrelated: np.ndarray) -> np.ndarray:
    """Return each sighting's velocity, or NaN.

    Nobody has one in a crowd whose detections are ``unrelated`` from frame to frame.
    """
    if not (tracks := people.tracks):
        return np.full(len(people.place), np.nan + 0j)
    measured = tracks.known & (tracks.velocity_variance < _MOST_VARIANCE)
    measured[held.sightings] &= ~unrelated[held.crowds]
    return np.where(measured, tracks.velocity, np.nan)
