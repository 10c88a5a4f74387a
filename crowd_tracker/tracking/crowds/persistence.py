"""Whether a crowd's detections are the same people from frame to frame.

If they are, its people place its edges and give its flow. If not, because the frames are too far
apart or too noisy for so dense a crowd, any neighbour passes for the same person, and only the
likelihood can be trusted.
"""

from __future__ import annotations

import math

import numpy as np

from crowd_tracker.tracking.arrays import Table, column, sums
from crowd_tracker.tracking.people.sightings import PersonTracks

_MEMORY = 1.0  # s
_AMBIGUOUS = 0.36  # mean ambiguity; unrelated frames give 0.5, and 0.42 if people stand in rows
_BORROWED = 15.0  # detections' worth of all crowds' ambiguity, which steadies a small one's
_KNOWN_SHARE = 0.6  # of a crowd's detections that must be known people


class Persistence(Table):
    """Each crowd's recent ambiguity, as ``PersonTracks`` defines it."""

    ambiguity, detections = column(0.0), column(0.0)  # sums that forget
    unrelated = column(False)  # the detections are shown not to be the same people
    followed = column(False)  # they are the same people, and most are known by now

    def update(
        self, tracks: PersonTracks | None, index: np.ndarray, rows: np.ndarray, elapsed: float
    ) -> None:
        """Take in the detections with this ``index``, which lie in the crowds of these ``rows``."""
        if tracks is None:
            self.followed[:] = False
            return
        count, kept = len(self.followed), math.exp(-elapsed / _MEMORY)
        ambiguity = tracks.ambiguity[index]
        compared = ~np.isnan(ambiguity)
        self.ambiguity = kept * self.ambiguity + sums(rows[compared], ambiguity[compared], count)
        self.detections = kept * self.detections + np.bincount(rows[compared], minlength=count)
        usual = (self.ambiguity.sum() + 1) / (self.detections.sum() + 2)
        recurs = self.ambiguity + _BORROWED * usual < _AMBIGUOUS * (self.detections + _BORROWED)
        self.unrelated = ~recurs & (self.detections > 2 * _BORROWED)
        self.followed = recurs & (sums(rows, tracks.known[index] - _KNOWN_SHARE, count) > 0)
