"""Lay the pattern of people in one frame over that in another. Places are complex numbers."""

from __future__ import annotations

import numpy as np

FEWEST = 8  # People who make a pattern.
_CELL, _CELLS = 0.25, 96  # m, and their number across the shifts that are tried.


def middle(people: np.ndarray) -> complex:
    """Return the middle of some people, which false detections do not move."""
    return complex(np.median(people.real), np.median(people.imag))


def nearest(people: np.ndarray, place: complex, most: int) -> np.ndarray:
    """Return the indices of the people who are nearest to a place."""
    return np.argsort(np.abs(people - place))[:most]


def overlay(before: np.ndarray, after: np.ndarray) -> tuple[float, complex]:
    """Return the largest share of people who meet somebody within two cells, and its shift."""
    corner = _CELLS / 2 * (1 + 1j)
    shifts = (after - before[:, None]).ravel() / _CELL + corner
    shifts = shifts[(np.minimum(shifts.real, shifts.imag) >= 0)]
    shifts = shifts[np.maximum(shifts.real, shifts.imag) < _CELLS]
    cells = shifts.real.astype(int) * _CELLS + shifts.imag.astype(int)
    votes = np.bincount(cells, minlength=_CELLS**2).reshape(_CELLS, _CELLS)
    votes = votes[1:] + votes[:-1]
    votes = votes[:, 1:] + votes[:, :-1]
    row, column = divmod(int(votes.argmax()), _CELLS - 1)
    return float(votes[row, column] / len(before)), (complex(row + 1, column + 1) - corner) * _CELL
