"""The groups among one frame's people, whatever crowds they turn out to be."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from crowd_tracker.tracking.arrays import sums
from crowd_tracker.tracking.crowds.cuts import Fitter
from crowd_tracker.tracking.crowds.links import Steps, gather
from crowd_tracker.tracking.crowds.shapes import Shapes
from crowd_tracker.tracking.instant import Instant

PRESENT = 0.5  # the chance of being there from which somebody missed still links others
REMNANT = 0.55  # of crowd.least_count, down to which a crowd that exists goes on


class Groups(NamedTuple):
    """The groups of one frame.

    Attributes:
        labels: ``(S,)`` each sighting's group, or -1.
        previous: ``(S,)`` the row of the crowd that it belonged to before, or -1.
        shapes, size: Each group's rectangle, and its people.
    """

    labels: np.ndarray
    previous: np.ndarray
    shapes: Shapes
    size: np.ndarray


def find_groups(now: Instant, clustered: np.ndarray, previous: np.ndarray) -> Groups | None:
    """Return the groups among the known people and the ``clustered`` detections, if any."""
    people, crowd = now.people, now.settings.crowd
    present = (
        np.zeros(len(clustered), bool)
        if people.tracks is None
        else people.tracks.presence > PRESENT
    )
    index = (present | clustered).nonzero()[0]
    if len(index) < 3:
        return None
    places = (people.tracks or people).place[index]
    mass = np.where(present[index], 1.0, now.weight)
    steps = Steps.among(now.background.passers_by, now.settings)
    labels, touching = gather(places, mass, previous[index], steps, crowd.least_count, now.view)
    least = REMNANT * crowd.least_count
    large, number = _large(labels, mass, least)
    if not len(large):
        return None
    touching = number[touching]
    fitter = Fitter(places, now)
    labels, shapes = fitter.fit(number[labels], touching[:, touching.min(axis=0, initial=0) >= 0])
    large, number = _large(labels, mass, least)
    if not len(large):
        return None
    everybody = np.full(len(clustered), -1)
    everybody[index] = labels = number[labels]
    size = sums(labels + 1, mass, len(large) + 1)[1:]
    return Groups(everybody, previous, shapes.take(large), size)


def _large(labels: np.ndarray, mass: np.ndarray, least: float) -> tuple[np.ndarray, np.ndarray]:
    """Return the labels with enough people, and a table that numbers them, with -1 for others."""
    large = (np.bincount(labels + 1, mass)[1:] >= least).nonzero()[0]
    number = np.full(labels.max() + 2, -1)
    number[large] = np.arange(len(large))
    return large, number
