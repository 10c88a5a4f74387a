"""Edges from followed people: a crowd ends at its outermost members.

A uniform rectangle would give up a dense crowd's thin fringe as clutter. Known people cannot be
clutter, so the edges must lie outside them, however few they are.
"""

from __future__ import annotations

import numpy as np

from crowd_tracker.tracking.crowds.crowds import Crowds
from crowd_tracker.tracking.crowds.edges.source import LEAST_STD, EdgeMeasurement, Outline
from crowd_tracker.tracking.crowds.membership import Members
from crowd_tracker.tracking.instant import Instant

_PRESENT = 0.8  # the chance of being there from which somebody missed still places an edge


class FromPeople:
    """The ``EdgeSource`` of crowds whose people are followed."""

    def outliners(self, crowds: Crowds, members: Members, now: Instant) -> np.ndarray:
        assert now.people.tracks
        return np.where(now.people.tracks.presence > _PRESENT, members.rows, -1)

    def measure(
        self, crowds: Crowds, members: Members, outline: Outline, now: Instant
    ) -> EdgeMeasurement:
        present = outline.members.sizes[:, None] > 0
        std = outline.noise + LEAST_STD
        return EdgeMeasurement(outline.reach(), std, present, np.zeros(1), present)
