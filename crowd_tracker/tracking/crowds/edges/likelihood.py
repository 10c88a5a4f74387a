"""Edges from the paper's likelihood, for crowds whose detections cannot be told apart.

The filter finds those edges itself. The outline of the detections is half chance, so it is used
only where the likelihood clearly favours it, or where the rectangle is as good as lost. Any known
people among the members keep the edges outside them.
"""

from __future__ import annotations

import numpy as np

from crowd_tracker.tracking.arrays import Segments, sums
from crowd_tracker.tracking.crowds.crowds import Crowds
from crowd_tracker.tracking.crowds.edges.source import LEAST_STD, EdgeMeasurement, Outline
from crowd_tracker.tracking.crowds.membership import Members
from crowd_tracker.tracking.crowds.rectangles import Rectangles
from crowd_tracker.tracking.crowds.shapes import against_clutter, trim
from crowd_tracker.tracking.filters.rates import contrast
from crowd_tracker.tracking.filters.rectangle import outward
from crowd_tracker.tracking.instant import Instant
from crowd_tracker.tracking.people.walkers import WALKING_STD

_CONVINCING = 13.0  # log-likelihood ratio, which chance all but never reaches
_MOST_LOST = 0.99  # of a rectangle's area, that moving one edge in can take away
# Edge uncertainty above which the rectangle is fitted again, as moving one edge at a time cannot
# find the crowd: in metres, and as a share of the short side.
_LOST = 2.0, 0.25


class FromLikelihood:
    """The ``EdgeSource`` of crowds whose people are not followed."""

    def outliners(self, crowds: Crowds, members: Members, now: Instant) -> np.ndarray:
        people, rows = now.people, members.rows
        outlining = _known(crowds, now)
        if members.regrouped:
            own = Segments(np.where(people.detected, rows, -1), len(crowds))
            along = outward(people.place[own.index] * crowds.rectangles.rotation.conj()[own.labels])
            outlining[own.index[trim(along, own, against_clutter(now.background.density))]] = True
        return np.where(outlining, rows, -1)

    def measure(
        self, crowds: Crowds, members: Members, outline: Outline, now: Instant
    ) -> EdgeMeasurement:
        rectangles, seen, noise = crowds.rectangles, crowds.visibility.seen, outline.noise
        offset = outline.reach()
        outlined = (outline.members.sizes[:, None] > 0) & members.regrouped
        bound = np.maximum(_LOST[0], _LOST[1] * rectangles.sides.min(axis=1, keepdims=True))
        lost = outlined & (rectangles.spread * seen > bound).any(axis=1, keepdims=True)
        two_sided = outlined
        if (outlined & ~lost).any():
            everybody = Segments(np.where(now.people.detected, members.rows, -1), len(crowds))
            two_sided = outlined & (lost | ~seen | _convincing(offset, rectangles, everybody, now))
            known = np.where(_known(crowds, now)[outline.members.index], outline.beyond, -np.inf)
            offset = np.where(two_sided, offset, outline._replace(beyond=known).reach())
        tolerance = 2 * noise + WALKING_STD * now.elapsed
        std = np.where(lost, noise + LEAST_STD + crowds.spacing, tolerance)
        return EdgeMeasurement(offset, std, two_sided, tolerance, lost)


def _known(crowds: Crowds, now: Instant) -> np.ndarray:
    people = now.people
    if people.tracks is None or crowds.baseline:
        return np.zeros(len(people.place), bool)
    return people.tracks.known & people.detected


def _convincing(
    moves: np.ndarray, rectangles: Rectangles, members: Segments, now: Instant
) -> np.ndarray:
    """Say which ``(K, 4)`` moves of the edges make the members' detections far more likely."""
    beyond = rectangles.shapes.beyond(now.people.place[members.index], members.labels)
    taken_in = (beyond <= moves.T[:, members.labels]).astype(int) - (beyond <= 0)
    gained = np.array([sums(members.labels, edge, members.count) for edge in taken_in]).T
    count = sums(members.labels, beyond.max(axis=0) <= 0, members.count)[:, None]
    area, clutter = rectangles.sides.prod(axis=1, keepdims=True), now.background.density
    added = np.maximum(moves * rectangles.sides[:, ::-1].repeat(2, axis=1), -_MOST_LOST * area)
    moved = contrast(count + gained, clutter * (area + added))
    return moved - contrast(count, clutter * area) > _CONVINCING
