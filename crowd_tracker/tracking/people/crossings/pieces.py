"""Counting lines as short straight pieces, filed by the squares of a grid that they are near."""

from __future__ import annotations

import itertools
import math
from collections.abc import Sequence

import numpy as np

from crowd_tracker.tracking.arrays import as_complex

_LONGEST = 4.0  # m
_SQUARE = 5.0  # m; a piece is filed in nine squares, and so is found from at least 3 m away
_AROUND = np.array([complex(x, y) for x in (-1, 0, 1) for y in (-1, 0, 1)])


class Pieces:
    """The pieces of some polylines. Places are complex numbers, and arrays are ``(S,)``.

    Attributes:
        line, start: Each piece's polyline, and where it starts.
        across: A way times this has its part towards the piece's left as the imaginary part.
    """

    def __init__(self, lines: Sequence[np.ndarray]) -> None:
        corners = [_subdivided(as_complex(np.asarray(line, float))) for line in lines]
        self.line_count = len(lines)
        self.line = np.repeat(np.arange(len(lines)), [len(own) - 1 for own in corners])
        self.start = np.concatenate([own[:-1] for own in corners])
        way = np.concatenate([np.diff(own) for own in corners])
        self._length = np.abs(way)
        self.across = self._length / way
        squares = _square((self.start + way / 2)[:, None] + _SQUARE * _AROUND).ravel()
        order = squares.argsort()
        self._piece = order // len(_AROUND)
        squares, first, sizes = np.unique(squares[order], return_index=True, return_counts=True)
        self._squares = np.append(squares, np.iinfo(np.int64).max)
        self._first, self._sizes = np.append(first, 0), np.append(sizes, 0)

    def are_near(self, places: np.ndarray) -> np.ndarray:
        """Say which places are within some metres of a line."""
        return self._find(places)[1] > 0

    def crossed(self, before: np.ndarray, after: np.ndarray) -> tuple[np.ndarray, ...]:
        """Return each crossing's step, its piece, and 1 if it leads to the left or else -1."""
        first, sizes = self._find((before + after) / 2)
        step = np.repeat(np.arange(len(sizes)), sizes)
        piece = self._piece[np.arange(len(step)) + (first + sizes - sizes.cumsum())[step]]
        start, across = self.start[piece], self.across[piece]
        one, other = (before[step] - start) * across, (after[step] - start) * across
        over = ((one.imag > 0) != (other.imag > 0)).nonzero()[0]
        one, other = one[over], other[over]
        along = one.real + (other.real - one.real) * one.imag / (one.imag - other.imag)
        hit = (along >= 0) & (along < self._length[piece[over]])
        return step[over[hit]], piece[over[hit]], np.where(other.imag[hit] > 0, 1, -1)

    def _find(self, places: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        squares = _square(places)
        index = np.searchsorted(self._squares, squares)
        return self._first[index], self._sizes[index] * (self._squares[index] == squares)


def _subdivided(corners: np.ndarray) -> np.ndarray:
    parts = (
        np.linspace(start, end, math.ceil(abs(end - start) / _LONGEST), endpoint=False)
        for start, end in itertools.pairwise(corners)
    )
    return np.concatenate([*parts, corners[-1:]])


def _square(places: np.ndarray) -> np.ndarray:
    column, row = (np.floor(part / _SQUARE).astype(np.int64) for part in (places.real, places.imag))
    return column * 2**32 + row
