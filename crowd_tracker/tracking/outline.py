"""A crowd's own people, and the outermost of them.

A uniform rectangle would give up a dense crowd's thin fringe as clutter. People who have persisted
cannot be clutter, so the edges must lie outside them, however few they are.
"""

from __future__ import annotations

import math

import numpy as np
from scipy.special import expit

from crowd_tracker.tracking.persistence import Closeness, Sightings
from crowd_tracker.tracking.view import Sight

_BODY = 0.04  # m; keeps the outermost people inside, whom an exact edge would cut half the time
_KNOWN = 0.6  # the share of a crowd's detections that must be people for them to place its edges
_RETREAT_MEMORY = 2.0  # s
_EDGES = np.arange(4)
_ACROSS = np.array([2, 2, 0, 0])


class Outline:
    """What is known of one crowd's people.

    Attributes:
        members: Indices of the last frame's sightings that are this crowd's people.
        complete: Whether those are nearly all of its people, and so can place its edges alone.
    """

    def __init__(self) -> None:
        self.members, self.complete = np.empty(0, int), False
        self._closeness, self._retreat = Closeness(), 0.0
        self._witness = np.full(4, 0.5)  # where along each edge its outermost person stands

    def update(
        self, own: Sightings, distance: np.ndarray, reach: float, area: float, elapsed: float
    ) -> None:
        """Pick the members from sightings that lie ``distance`` outside the rectangle."""
        self._retreat *= math.exp(-elapsed / _RETREAT_MEMORY)
        reach += self._retreat
        # The further a sighting would move an edge, the surer it must be.
        needed = expit(1 + 2 * np.minimum(np.maximum(distance, 0), 1.5))
        self.members = ((own.belief > needed) & (distance <= reach)).nonzero()[0]
        moved = own.moved[distance <= 0]
        self._closeness.update(moved, len(moved) / area, elapsed)
        enough = len(self.members) >= max(3, _KNOWN * len(moved))
        self.complete = enough and self._closeness.persistent
        if not self.complete:
            self.members = self.members[own.detected[self.members]]

    def note_jump(self, jump: np.ndarray) -> None:
        """Reach further for a while after edges jump inwards, in case somebody was only missed."""
        self._retreat = max(self._retreat, -float(jump.min()))

    def shape(self, own: Sightings, near: np.ndarray, clutter: float) -> np.ndarray:
        """Return the indices of sightings that show the crowd's shape, with little clutter."""
        if self.complete:
            return self.members
        # In a crowd, the last frame had a detection close by. Around clutter it seldom did.
        lonely = own.moved > max(math.sqrt(0.03 / (math.pi * clutter)), 0.7)
        return (own.detected & near & ~lonely).nonzero()[0]

    def forget(self) -> None:
        """Have no members until the next update."""
        self.members, self.complete = self.members[:0], False

    def outermost(self, beyond: np.ndarray, noise: float, seen: np.ndarray) -> np.ndarray:
        """Return how far the members reach past each edge, from ``(4, S)`` distances."""
        beyond = beyond.take(self.members, axis=1)
        extreme = beyond.argmax(axis=1)
        furthest = beyond[_EDGES, extreme]
        to_one_end, to_other_end = beyond[_ACROSS, extreme], beyond[_ACROSS + 1, extreme]
        known = seen | (furthest > 0)
        self._witness[known] = (to_other_end / (to_one_end + to_other_end))[known]
        # Noise makes the outermost of several who stand abreast seem further out.
        abreast = (beyond >= (furthest - 2 * noise)[:, None]).sum(axis=1)
        return furthest + (_BODY - 0.5 * noise * np.log(abreast))

    def seen(self, sight: Sight) -> np.ndarray:
        """Say which edges of a partly seen rectangle can be placed."""
        seen = sight.outline.mean(axis=1) > 0.3
        if self.complete:
            # An edge is where its outermost person is, so that spot must be in view.
            spots = sight.outline.shape[1]
            seen &= sight.outline[_EDGES, np.clip(self._witness * spots, 0, spots - 1).astype(int)]
        return seen
