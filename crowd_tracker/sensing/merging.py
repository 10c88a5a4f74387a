"""Merge the boxes of one person, which come from overlapping tiles or a detector without NMS.

Seen at a slant, neighbours in a crush overlap as much as doubles do, so no threshold on the overlap
is safe. Boxes are merged only while the frames show doubles, and only up to the distance at which a
double is more likely than a neighbour. That distance is shorter where the crowd is denser.
"""

from __future__ import annotations

import math

import numpy as np

from crowd_tracker.tracking.arrays import as_pairs, pairs_within, search_tree
from crowd_tracker.tracking.health.doubles import DOUBLES, REACHES, Doubles
from crowd_tracker.tracking.trust import GOOD, Trust

_AREAS = (2 * REACHES) ** 2
_REAL = 0.4  # Bodies keep real neighbours to this share of the pairs that random points would give.
_NEARLY_ALL = 0.9  # of the doubles
# Merging is doubted if so many people have this many neighbours as near as their doubles.
_CROWDED_PEOPLE, _CONFUSING = 10, 0.1


class BoxMerger:
    """Looks for doubles once a second, and merges them in every frame."""

    def __init__(self) -> None:
        self._doubles = Doubles()

    def merge(self, time: float, boxes: np.ndarray) -> tuple[np.ndarray, Trust]:
        """Return ``(4, N)`` boxes less their doubles, and whether those could be told apart."""
        centres, diagonals = boxes[0] + 1j * boxes[1], boxes[2] + 1j * boxes[3]
        sizes = np.maximum(np.sqrt(boxes[2] * boxes[3]), 1.0)
        doubles = self._doubles.update(time, centres, sizes) if boxes.size else None
        if doubles is None:
            return boxes, GOOD
        around = search_tree(centres).query_ball_point(as_pairs(centres), sizes, return_length=True)
        neighbours = np.maximum(around - 1 - doubles.max(), 0) / math.pi
        # The doubles that each reach would remove, less the neighbours that it would.
        best = (doubles - _REAL * neighbours[:, None] * _AREAS).argmax(axis=1)
        reach = REACHES[best] * sizes
        rank, kept = sizes.argsort(kind="stable").argsort(), np.ones(len(sizes), bool)
        # A box that a tile's edge cuts short still shares a corner with the whole one.
        for corners in (centres - diagonals / 2, centres + diagonals / 2):
            larger, smaller = pairs_within(corners, corners, math.sqrt(2) * reach)
            offsets = corners[larger] - corners[smaller]
            near = np.maximum(np.abs(offsets.real), np.abs(offsets.imag)) < reach[larger]
            kept[smaller[near & (rank[smaller] < rank[larger])]] = False
        spread = _AREAS[np.argmax(doubles >= _NEARLY_ALL * doubles.max())]
        confused = neighbours[kept] / (1 + doubles.max()) * spread > _CONFUSING
        return boxes[:, kept], DOUBLES if confused.sum() >= _CROWDED_PEOPLE else GOOD
