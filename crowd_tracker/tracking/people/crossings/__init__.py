"""Count the people who cross lines. Only the totals leave the tracker.

A step over a line is a *pending* crossing. It counts when its person is well clear of the line, or
walking away from it, and stepping back takes it back. So somebody who sways on a line counts once.
"""

from __future__ import annotations

import math
from collections.abc import Sequence

import numpy as np

from crowd_tracker.tracking.people.crossings.passers import WALKING, Passers
from crowd_tracker.tracking.people.crossings.pieces import Pieces
from crowd_tracker.tracking.people.sightings import PersonTracks

LONGEST_STEP = 1.1  # s between frames; after more, people are not recognised again
_CLEAR = 0.8  # m from the line; more than sway, noise and a mix-up with a neighbour add up to
_LOOK_AHEAD = 0.6  # s; a walker is clear that much sooner, and so counts on the line itself


class LineCounter:
    """Counts crossings of polylines, each given as ``(K, 2)`` points."""

    def __init__(self, lines: Sequence[np.ndarray]) -> None:
        self._pieces = Pieces(lines) if len(lines) else None
        self._passers = Passers()
        # By a passer's number and a line: the piece crossed, and 1 to the left or -1 to the right.
        self._pending: dict[tuple[int, int], tuple[int, int]] = {}

    def update(self, tracks: PersonTracks | None, elapsed: float) -> np.ndarray:
        """Return the ``(L, 2)`` crossings since the last frame, to the left and to the right.

        They are NaN when people are not followed.
        """
        pieces, passers = self._pieces, self._passers
        if pieces is None:
            return np.empty((0, 2))
        if tracks is None or elapsed > LONGEST_STEP:
            passers.keep(np.empty(0, int))
        if tracks is None:
            return np.full((pieces.line_count, 2), math.nan)
        before = passers.update(tracks, elapsed, pieces.are_near)
        row, piece, side = pieces.crossed(before, passers.place)
        keys = zip(passers.number[row].tolist(), pieces.line[piece].tolist(), strict=True)
        for key, crossing in zip(keys, np.column_stack([piece, side]).tolist(), strict=True):
            if self._pending.pop(key, crossing)[1] == crossing[1]:
                self._pending[key] = tuple(crossing)
        totals = np.zeros((pieces.line_count, 2))
        if self._pending:
            self._settle(pieces, totals)
        return totals

    def _settle(self, pieces: Pieces, totals: np.ndarray) -> None:
        """Add the pending crossings that are now certain, or whose person is lost for good."""
        passers, keys = self._passers, list(self._pending)
        numbers, (piece, side) = np.array(keys)[:, 0], np.array(list(self._pending.values())).T
        row = np.searchsorted(passers.number, numbers)
        there = np.append(passers.number, -1)[row] == numbers
        across, row = side[there] * pieces.across[piece[there]], row[there]
        beyond, speed = np.full((2, len(keys)), np.inf)
        beyond[there] = ((passers.place[row] - pieces.start[piece[there]]) * across).imag
        speed[there] = (passers.mean_velocity[row] * across).imag
        certain = beyond + _LOOK_AHEAD * speed > _CLEAR
        np.add.at(totals, (pieces.line[piece[certain]], (side[certain] < 0).astype(int)), 1)
        for index in certain.nonzero()[0].tolist():
            del self._pending[keys[index]]

        # Neighbours who stand on a line are mixed up now and then, and seem to change sides.
        waiting: dict[tuple[int, int], list[tuple[int, int]]] = {}
        for index in (~certain & (speed < WALKING)).nonzero()[0].tolist():
            own_piece, own_side = self._pending[keys[index]]
            if opposite := waiting.get((own_piece, -own_side)):
                del self._pending[keys[index]], self._pending[opposite.pop()]
            else:
                waiting.setdefault((own_piece, own_side), []).append(keys[index])
