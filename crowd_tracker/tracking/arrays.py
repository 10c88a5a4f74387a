"""Tools for working on all people, or all crowds, at once.

Places and velocities on the ground are complex numbers, x + iy, so that a turn is a product.
"""

from __future__ import annotations

import itertools
from typing import Any

import numpy as np
from scipy.sparse import csr_matrix
from scipy.sparse.csgraph import connected_components
from scipy.spatial import cKDTree

_FEW_PAIRS = 10_000  # up to which trying every pair is quicker than building a tree


def as_complex(pairs: np.ndarray) -> np.ndarray:
    """Return ``(M, 2)`` coordinates as ``(M,)`` complex numbers, which may share their memory."""
    return np.ascontiguousarray(pairs).view(complex)[:, 0]


def as_pairs(places: np.ndarray) -> np.ndarray:
    """Undo ``as_complex``."""
    return np.ascontiguousarray(places).view(float).reshape(-1, 2)


def search_tree(places: np.ndarray) -> cKDTree:
    """Return a k-d tree of the kind that is quickest to build, as each is used once or twice."""
    return cKDTree(as_pairs(places), balanced_tree=False, compact_nodes=False)


def pairs_within(
    places: np.ndarray, centres: np.ndarray, radii: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Return the indices of a circle and of a place, for each place in each circle."""
    if len(centres) <= 4 or len(places) * len(centres) <= _FEW_PAIRS:
        circle, place = (np.abs(places - centres[:, None]) <= radii[:, None]).nonzero()
        return circle, place
    found = search_tree(places).query_ball_point(as_pairs(centres), radii, return_sorted=False)
    circle = np.repeat(np.arange(len(centres)), [len(indices) for indices in found])
    return circle, np.fromiter(itertools.chain.from_iterable(found), int, len(circle))


def cell_numbers(places: np.ndarray, side: float, labels: np.ndarray | int = 0) -> np.ndarray:
    """Number the occupied cells of a square grid from 0, with a grid for each label."""
    column, row = np.floor(as_pairs(places) / side).astype(np.int64).T
    # Large odd factors mix the three into one key, which two cells all but never share.
    keys = column * 0x1E3779B97F4A7C15 + row * 0x42B2AE3D27D4EB4F + labels
    return np.unique(keys, return_inverse=True)[1]


def components(count: int, first: np.ndarray, second: np.ndarray) -> np.ndarray:
    """Label ``count`` things from 0, alike for those that a chain of pairs joins."""
    if not len(first):
        return np.arange(count)
    starts = np.concatenate([[0], np.bincount(first, minlength=count).cumsum()])
    graph = csr_matrix((np.ones(len(first)), second[first.argsort()], starts), (count, count))
    return connected_components(graph, directed=False)[1].astype(int)


def sums(labels: np.ndarray, values: np.ndarray, count: int) -> np.ndarray:
    """Return the sum of the real or complex values for each of ``count`` labels."""
    if values.dtype.kind == "c":
        return sums(labels, values.real, count) + 1j * sums(labels, values.imag, count)
    return np.bincount(labels, values, count).astype(float, copy=False)


def of_crowd(values: np.ndarray, rows: np.ndarray) -> np.ndarray:
    """Return the crowds' values at some rows, and zero where the row is -1, which means none."""
    return np.append(values, np.zeros(1, values.dtype))[rows]


class Segments:
    """Items sorted by a label, so that each label's extremes take one pass.

    Args:
        labels: Each item's label, below ``count``. Those with a negative one are left out.

    Attributes:
        index, labels: The items in sorted order, and their labels. Values come in this order.
        sizes, starts: ``(count,)`` how many items have each label, and where the first stands.
    """

    def __init__(self, labels: np.ndarray, count: int) -> None:
        index = (labels >= 0).nonzero()[0]
        self.index = index if count == 1 else index[labels[index].argsort(kind="stable")]
        self.labels, self.count = labels[self.index], count
        self.sizes = np.bincount(self.labels, minlength=count)
        self.starts = self.sizes.cumsum() - self.sizes
        self._filled = self.sizes.nonzero()[0]

    def max(self, values: np.ndarray) -> np.ndarray:
        """Return each label's largest value along the last axis; minus infinity if it has none."""
        if len(self._filled) == self.count > 0:
            return np.maximum.reduceat(values, self.starts, axis=-1)
        largest = np.full((*values.shape[:-1], self.count), -np.inf)
        if len(self._filled):
            starts = self.starts[self._filled]
            largest[..., self._filled] = np.maximum.reduceat(values, starts, axis=-1)
        return largest

    def argmax(self, values: np.ndarray) -> np.ndarray:
        """Return where each label's largest value stands; -1 if it has none."""
        best = (values == self.max(values)[self.labels]).nonzero()[0]
        where = np.full(self.count, -1)
        where[self.labels[best]] = best
        return where


def column(initial: Any) -> np.ndarray:
    """Declare a column of a ``Table`` by the value that a new row has in it."""
    return np.array([initial])


class Table:
    """Arrays with a row for each person, or for each crowd. Subclasses declare ``column``s."""

    def __init__(self) -> None:
        declared = vars(type(self)).items()
        self._columns = {name: new for name, new in declared if isinstance(new, np.ndarray)}
        for name, new in self._columns.items():
            setattr(self, name, new[:0])

    def keep(self, rows: np.ndarray) -> None:
        """Drop all rows but those with these indices."""
        for name in self._columns:
            setattr(self, name, getattr(self, name)[rows])

    def append(self, count: int, **values: Any) -> None:
        """Add ``count`` rows, with some columns given."""
        for name, new in self._columns.items():
            added = np.empty((count, *new.shape[1:]), new.dtype)
            added[:] = values.get(name, new)
            setattr(self, name, np.concatenate([getattr(self, name), added]))
