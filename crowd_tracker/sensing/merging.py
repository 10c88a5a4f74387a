"""Merge the boxes of one person, which come from overlapping tiles or a detector without NMS.

Seen at a slant, neighbours in a crush overlap as much as doubles do, so no threshold on the overlap
is safe. Boxes are merged only while the frames show doubles, and only as far apart as those lie.
"""

from __future__ import annotations

import math

import numpy as np

from crowd_tracker.tracking.arrays import pairs_within
from crowd_tracker.tracking.health.doubles import DOUBLES, PERIOD, Doubles, find_doubles
from crowd_tracker.tracking.trust import GOOD, Trust

# Real neighbours that chance would put within a person's reach. With more, they get merged too.
_MOST_NEIGHBOURS = 0.2


class BoxMerger:
    """Looks for doubles once a second, and merges them in every frame."""

    def __init__(self) -> None:
        self._looked, self._doubles = -math.inf, Doubles()

    def merge(self, time: float, boxes: np.ndarray) -> tuple[np.ndarray, Trust]:
        """Return ``(4, N)`` boxes less their doubles, and whether those could be told apart."""
        due = not 0 <= time - self._looked < PERIOD
        if not (boxes.size and (due or self._doubles.reach)):
            return boxes, GOOD
        centres, diagonals = boxes[0] + 1j * boxes[1], boxes[2] + 1j * boxes[3]
        sizes = np.maximum(np.sqrt(boxes[2] * boxes[3]), 1.0)
        if due:
            self._looked, self._doubles = time, find_doubles(centres, sizes)
        reach, excess, chance = self._doubles
        if not reach:
            return boxes, GOOD
        rank = sizes.argsort(kind="stable").argsort()
        kept = np.ones(len(sizes), bool)
        # A box that a tile's edge cuts short still shares a corner with the whole one.
        for corners in (centres - diagonals / 2, centres + diagonals / 2):
            larger, smaller = pairs_within(corners, corners, math.sqrt(2) * reach * sizes)
            offsets = corners[larger] - corners[smaller]
            near = np.maximum(np.abs(offsets.real), np.abs(offsets.imag)) < reach * sizes[larger]
            kept[smaller[near & (rank[smaller] < rank[larger])]] = False
        return boxes[:, kept], DOUBLES if chance / (1 + excess) > _MOST_NEIGHBOURS else GOOD
