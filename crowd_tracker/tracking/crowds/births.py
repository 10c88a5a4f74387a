"""Which of the groups that continue no crowd are new ones.

A group needs ``crowd.least_count`` people at ``crowd.least_density``, and must be no coincidence.
Known people need only stand out from the passers-by. Mere detections must stand out from clutter
by far more, and in a doubtful case the crowd is followed in silence until further frames decide.
"""

from __future__ import annotations

import math

import numpy as np

from crowd_tracker.tracking.arrays import Segments
from crowd_tracker.tracking.crowds.groups import Groups
from crowd_tracker.tracking.crowds.heading import has_heading
from crowd_tracker.tracking.crowds.shapes import Shapes, against_clutter, padded_area, trim
from crowd_tracker.tracking.filters.rates import contrast
from crowd_tracker.tracking.filters.rectangle import outward, sides_of
from crowd_tracker.tracking.instant import Instant

# Log-likelihood ratios of detections against clutter, which reaches the first now and then and the
# second almost never; and of known people against the passers-by.
_TENTATIVE, _CONVINCING, _NO_COINCIDENCE = 13.0, 30.0, 6.0
_SURE = 4.0  # log odds of a new crowd of known people
_LEAST_SIDE = 1.0  # m that a group is taken to span


def newcomers(
    groups: Groups, unclaimed: np.ndarray, now: Instant
) -> tuple[np.ndarray, Shapes, np.ndarray]:
    """Return the new crowds among the ``unclaimed`` groups, their rectangles and log odds."""
    people, crowd = now.people, now.settings.crowd
    new = (unclaimed & (groups.size >= crowd.least_count)).nonzero()[0]
    shapes, log_odds = groups.shapes.take(new), np.full(len(new), -math.inf)
    if not len(new):
        return new, shapes, log_odds
    number = np.full(len(unclaimed) + 1, -1)
    number[new] = np.arange(len(new))
    labels = number[groups.labels]
    if people.tracks:
        known = np.bincount(labels[people.tracks.known] + 1, minlength=len(new) + 1)[1:]
        least = np.maximum(crowd.least_density * sides_of(shapes.edges).prod(1), crowd.least_count)
        chance = now.background.passers_by * padded_area(shapes.edges.T)
        log_odds[(known >= least) & (contrast(known, chance) >= _NO_COINCIDENCE)] = _SURE
    if len(doubtful := (log_odds < 0).nonzero()[0]):
        log_odds[doubtful] = _against_clutter(labels, doubtful, shapes, now)
    found = (log_odds > -math.inf).nonzero()[0]
    return new[found], _level_if_round(shapes, labels, now).take(found), log_odds[found]


def _against_clutter(
    labels: np.ndarray, some: np.ndarray, shapes: Shapes, now: Instant
) -> np.ndarray:
    """Return the log odds that some groups are crowds. Strays leave their labels and shapes."""
    people, settings, density = now.people, now.settings, now.background.density
    own = Segments(
        np.where(people.detected & np.isin(labels, some), labels, -1), len(shapes.rotation)
    )
    along = outward(people.place[own.index] * shapes.rotation.conj()[own.labels])
    inside, filled = trim(along, own, against_clutter(density)), own.sizes > 0
    labels[own.index[~inside]] = -1
    shapes.edges[filled] = own.max(np.where(inside, along, -np.inf)).T[filled]
    count = np.bincount(own.labels[inside], minlength=own.count)[some]
    area = np.maximum(sides_of(shapes.edges[some]), _LEAST_SIDE).prod(axis=1)
    clutter = density * area
    evidence, rate = contrast(count, clutter), count - clutter * settings.rates.clutter_inside
    enough = rate * now.weight >= settings.crowd.least_count
    found = enough & (evidence >= _TENTATIVE) & (count >= settings.crowd.crowded * area)
    return np.where(found, evidence - _CONVINCING, -math.inf)


def _level_if_round(shapes: Shapes, labels: np.ndarray, now: Instant) -> Shapes:
    """Return the shapes, with those that have no heading laid along the map's axes."""
    own = Segments(labels, len(shapes.rotation))
    level = own.max(outward(now.people.place[own.index])).T
    turned = has_heading(level.T, shapes.edges.T, own.sizes)
    return Shapes(
        np.where(turned, shapes.rotation, 1), np.where(turned[:, None], shapes.edges, level)
    )
