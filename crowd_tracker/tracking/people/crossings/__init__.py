"""Count the people who cross lines. Only the totals leave the tracker.

A step over a line is a *pending* crossing. It counts when its person is well clear of the line, or
walking away from it, and stepping back takes it back. So somebody who sways on a line counts once.

In a crowd that stands, tracks pass from neighbour to neighbour, and so seem to cross both ways.
Only the net flow is real there, so opposite crossings cancel.
"""

from __future__ import annotations

import math
from collections.abc import Sequence

import numpy as np

from crowd_tracker.tracking.people.crossings.passers import WALKING, Passers
from crowd_tracker.tracking.people.crossings.pieces import Pieces
from crowd_tracker.tracking.people.sightings import PersonTracks

LONGEST_STEP = 1.1  # s between frames; after more, people are not recognised again
_PERIOD = 0.18  # s between looks, at least; more of them only add more noise
_CLEAR = 0.8  # m from the line; more than sway, noise and a mix-up with a neighbour add up to
_LOOK_AHEAD = 0.8  # s; a walker is clear that much sooner, and so counts on the line itself
_PLAY = 4  # people by which a standing crowd must seem to flow back, before that counts


class LineCounter:
    """Counts crossings of polylines, each given as ``(K, 2)`` points."""

    def __init__(self, lines: Sequence[np.ndarray]) -> None:
        self._pieces = Pieces(lines) if len(lines) else None
        self._passers, self._elapsed = Passers(), math.inf
        # By a passer's number and a line: the piece crossed, and 1 to the left or -1 to the right.
        self._pending: dict[tuple[int, int], tuple[int, int]] = {}
        # By piece, how far a standing crowd is into its play: from 0 at the right to ``_PLAY``.
        self._leeway: dict[int, int] = {}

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
        passers.renumber(tracks.previous)
        totals = np.zeros((pieces.line_count, 2))
        self._elapsed += elapsed
        if self._elapsed >= _PERIOD:
            before = passers.update(tracks, min(self._elapsed, LONGEST_STEP), pieces.are_near)
            self._elapsed = 0.0
            self._note(pieces, before)
            if self._pending:
                self._settle(pieces, totals)
        return totals

    def _note(self, pieces: Pieces, before: np.ndarray) -> None:
        """Let each step over a line begin a pending crossing, or take one back."""
        row, piece, side = pieces.crossed(before, self._passers.place)
        keys = zip(self._passers.number[row].tolist(), pieces.line[piece].tolist(), strict=True)
        for key, own_piece, own_side in zip(keys, piece.tolist(), side.tolist(), strict=True):
            if self._pending.pop(key, (own_piece, own_side))[1] == own_side:
                self._pending[key] = own_piece, own_side

    def _settle(self, pieces: Pieces, totals: np.ndarray) -> None:
        """Add the pending crossings that are now certain. Drop those whose person is lost."""
        passers, pending = self._passers, self._pending
        number, line, piece, side = np.array([(*key, *own) for key, own in pending.items()]).T
        row = passers.number.searchsorted(number)
        there = np.append(passers.number, -1)[row] == number
        number, line, piece, side, row = np.array([number, line, piece, side, row])[:, there]
        across = side * pieces.across[piece]
        beyond = ((passers.place[row] - pieces.start[piece]) * across).imag
        speed = (passers.mean_velocity[row] * across).imag
        # Somebody who comes back over the same line may be swaying, and must really get clear.
        certain = beyond + _LOOK_AHEAD * speed * (passers.last_line[row] != line) > _CLEAR
        passers.last_line[row[certain]] = line[certain]
        done = certain.nonzero()[0]
        stand = passers.stand_around(row[done]) if len(done) else ()
        for index, standing in zip(done.tolist(), stand, strict=True):
            if not (standing and self._is_play(piece[index], side[index])):
                totals[line[index], int(side[index] < 0)] += 1

        self._pending = pending = {}
        waiting: dict[tuple[int, int], list[tuple[int, int]]] = {}
        rest = np.array([number, line, piece, side, speed < WALKING])[:, ~certain]
        for own_number, own_line, own_piece, own_side, slow in rest.T.tolist():
            if slow and (opposite := waiting.get((own_piece, -own_side))):
                del pending[opposite.pop()]
                continue
            pending[own_number, own_line] = own_piece, own_side
            if slow:
                waiting.setdefault((own_piece, own_side), []).append((own_number, own_line))

    def _is_play(self, piece: int, side: int) -> bool:
        """Take in a crossing in a standing crowd, and say if it only undoes one of the last."""
        leeway = self._leeway.get(piece, _PLAY * (side > 0)) + side
        self._leeway[piece] = min(max(leeway, 0), _PLAY)
        return 0 <= leeway <= _PLAY
