"""Which crowd each sighting belongs to: asked anew every few frames, and remembered between."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from crowd_tracker.tracking.crowds.crowds import Crowds
from crowd_tracker.tracking.crowds.groups import Groups, find_groups
from crowd_tracker.tracking.crowds.matching import match_groups_to_crowds
from crowd_tracker.tracking.crowds.prior import start_from_prior
from crowd_tracker.tracking.instant import Instant
from crowd_tracker.tracking.people.density_gate import DensityGate

# Groups are looked for this often, in seconds, in frames of up to this many sightings. The period
# grows with the root of their number, so that a full frame leaves time for the rest.
_PERIOD, _SMALL_FRAME, _LONGEST_PERIOD = 0.075, 250, 1.0
_WITHOUT_PEOPLE = 0.3  # s at least, where the likelihood alone follows the crowds in between


class Members(NamedTuple):
    """The ``(S,)`` row of each sighting's crowd or -1, and whether this frame decided that."""

    rows: np.ndarray
    regrouped: bool

    def of(self, crowds: np.ndarray) -> Members:
        """Return the members of the marked crowds alone."""
        if crowds.all():
            return self
        return self._replace(rows=np.where(crowds[self.rows], self.rows, -1))


class Membership:
    """Decides when to look for groups, and does."""

    def __init__(self) -> None:
        self._gate, self._regrouped = DensityGate(), -math.inf

    def update(self, crowds: Crowds, now: Instant) -> Members | None:
        """Return the members, or ``None`` when only the likelihood can say where crowds are."""
        people, settings = now.people, now.settings
        if not now.elapsed and settings.prior.enabled:
            start_from_prior(crowds, now)
        if settings.prior.enabled and settings.max_crowds == 1:
            # The paper's one crowd is searched for only when lost, and by the baseline never.
            found = crowds.existence.evident[0] and crowds.visibility.whole
            if crowds.baseline or (found and not people.tracks):
                return None
        self._gate.add(now.time, people.place[people.unexplained], settings.motion.velocity_std)
        if now.time - self._regrouped < self._period(crowds, now):
            return Members(_last_rows(crowds, now), False) if people.tracks else None
        self._regrouped = now.time
        rows = match_groups_to_crowds(crowds, self._groups(crowds, now), now)
        outside = np.count_nonzero(people.detected & (rows < 0))
        clutter = min(now.background.clutter, outside / now.background.outside.area)
        if clutter >= settings.crowd.crowded and not settings.prior.enabled:
            # No clutter is so dense. These are people, who fill all the ground that is seen.
            now.background.take_for_people()
            rows = match_groups_to_crowds(crowds, self._groups(crowds, now), now)
        return Members(rows, True)

    def _period(self, crowds: Crowds, now: Instant) -> float:
        load = max(len(now.people.place) / _SMALL_FRAME, 1.0)
        least = _WITHOUT_PEOPLE if len(crowds) and not now.people.tracks else 0.0
        return min(max(_PERIOD * math.sqrt(load), least), _LONGEST_PERIOD)

    def _groups(self, crowds: Crowds, now: Instant) -> Groups | None:
        people, background, crowd = now.people, now.background, now.settings.crowd
        clustered = people.unexplained.copy()
        clustered[people.unexplained] = self._gate.find(
            background.clutter, background.outside.area, crowd.crowded
        )
        previous = _last_rows(crowds, now)
        if len(crowds):
            # Whoever stands in a crowd's rectangle is one of it. With no people to go by, that is
            # anywhere that the rectangle may be.
            margin = np.minimum(2 * crowds.rectangles.spread.max(axis=1), crowd.gap)
            previous = crowds.nearest(people.place, previous, margin * ~crowds.persistence.followed)
        return find_groups(now, clustered, previous)


def _last_rows(crowds: Crowds, now: Instant) -> np.ndarray:
    tracks = now.people.tracks
    return (
        crowds.rows_of(tracks.crowd * tracks.known)
        if tracks
        else np.full(len(now.people.place), -1)
    )
