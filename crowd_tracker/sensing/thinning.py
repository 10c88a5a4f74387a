"""Reduce many lidar returns a person to one.

A grid alone would count a person once for each cell touched. So small cells first move to the
middle of the returns around them, and then only the heaviest of each huddle stays.
"""

from __future__ import annotations

import numpy as np
from scipy.spatial import cKDTree

# In widths of a person: the side of a cell, how far it looks around, and how near people stand.
_CELL, _REACH, _SPACING = 0.6, 1.2, 0.8


def thin(places: np.ndarray, overhead: np.ndarray, width: float) -> np.ndarray:
    """Return ``(M, 2)`` people for the ``(2, N)`` places of their returns.

    Whatever stands next to a return that is ``overhead`` is a wall, a pole or a tree.
    """
    if places.shape[1] == 0:
        return np.empty((0, 2))
    cell, counts = occupied_cells(places, _CELL * width)
    sums = np.array([np.bincount(cell, row) for row in places])
    tree = cKDTree((sums / counts).T, balanced_tree=False, compact_nodes=False)
    first, second = tree.query_pairs(_REACH * width, output_type="ndarray").T.copy()

    def around(values: np.ndarray) -> np.ndarray:
        size = len(values)
        from_second = np.bincount(first, values[second], size)
        return values + from_second + np.bincount(second, values[first], size)

    mass = around(counts)
    x, y = around(sums[0]) / mass, around(sums[1]) / mass
    gaps = (x[first] - x[second]) ** 2 + (y[first] - y[second]) ** 2
    close = np.flatnonzero(gaps < (_SPACING * width) ** 2)
    kept = _strongest(mass, first[close], second[close])
    if overhead.any():
        kept &= around(np.bincount(cell, overhead)) == 0
    return np.column_stack([x[kept], y[kept]])


def occupied_cells(places: np.ndarray, size: float) -> tuple[np.ndarray, np.ndarray]:
    """Number the grid cells that hold ``(2, N)`` places. Return each place's, and their counts."""
    column, row = np.floor(places * (1 / size)).astype(np.int64)
    row -= row.min()
    keys = (column - column.min()) * (row.max() + 1) + row
    if keys.min() < 0 or keys.max() > 16 * len(keys):
        return np.unique(keys, return_inverse=True, return_counts=True)[1:]
    # A grid this small is quicker to fill than the keys are to sort.
    table = np.bincount(keys)
    occupied = np.flatnonzero(table > 0)
    counts = table[occupied]
    table[occupied] = np.arange(len(occupied))
    return table.take(keys), counts


def _strongest(mass: np.ndarray, first: np.ndarray, second: np.ndarray) -> np.ndarray:
    """Return which cells stay when each, heaviest first, removes those it is paired with."""
    # Ties are broken in a scattered order, or an even surface would take one round for each row.
    rank = mass + np.arange(len(mass)) * 0.6180339887 % 1 / 2
    swap = rank[first] < rank[second]
    strong, weak = np.where(swap, second, first), np.where(swap, first, second)
    kept = np.ones(len(mass), bool)
    while len(strong):
        threatened = np.zeros(len(mass), bool)
        threatened[weak] = True
        kept[weak[~threatened[strong]]] = False
        undecided = np.flatnonzero(kept[strong] & kept[weak])
        strong, weak = strong[undecided], weak[undecided]
    return kept
