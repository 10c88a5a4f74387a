"""The local density wherever it can matter, on small tiles of the ground.

The local density at a spot sums ``exp(-d² / R²) / (π R²)`` over the people, with R = 1 m
(Helbing, Johansson and Al-Abideen, Phys. Rev. E 75, 046109). People are shared out among the four
nearest nodes of a grid, and the kernel is applied to each tile and its eight neighbours at once.
"""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np
from scipy.ndimage import label

from crowd_tracker.tracking.arrays import Segments, as_pairs, components
from crowd_tracker.tracking.ground.raster import CELL, RADIUS

_SIDE = 8  # cells along a tile. Its neighbours then hold everybody within the kernel's reach.
_NODES = _SIDE + 1  # Two tiles that touch both have the nodes on their border.
_COLUMN = 2**32  # A tile's key is its column times this, plus its row.
_NEIGHBOURS = (np.arange(-1, 2)[:, None] * _COLUMN + np.arange(-1, 2)).ravel()
_EAST, _NORTH = 7, 5  # among those
_BY_ROWS = np.arange(9).reshape(3, 3).T.ravel()
_BIAS = 0.8  # standard deviations by which the top of even a small knot is too high
_CORNERS = np.array([0, 1, _NODES, _NODES + 1])[:, None]
_IN_ONE_TILE = np.pad(np.ones((1, 3, 3), bool), ((1, 1), (0, 0), (0, 0)))


def _kernel() -> np.ndarray:
    """Return the weights, along one axis, of three tiles' nodes at the middle one's."""
    # Sharing a person between two nodes has already spread them by this much of the kernel.
    variance = RADIUS**2 / 2 - CELL**2 / 6
    sources = (np.arange(-1, 2)[:, None] * _SIDE + np.arange(_NODES)).ravel()
    distance = CELL * (np.arange(_NODES)[:, None] - sources)
    return np.exp(-(distance**2) / (2 * variance)) / math.sqrt(math.tau * variance)


_KERNEL = _kernel()


class Regions(NamedTuple):
    """Connected pieces of dense ground: each one's peak, where that is, and its area."""

    place: np.ndarray
    density: np.ndarray
    area: np.ndarray


class LocalDensity:
    """The local density of some weighted places.

    Args:
        wanted: Which places ``peaks`` may be asked about.
        least: The lowest threshold that ``regions`` may be asked for.
        miss_variance: What chance misses add to the variance of a count, for each person. The
            highest spot is one where few were missed, so the density is corrected for that bias.
    """

    def __init__(
        self,
        places: np.ndarray,
        people: np.ndarray,
        wanted: np.ndarray,
        least: float,
        miss_variance: float = 0.0,
    ) -> None:
        scaled = as_pairs(places).T / CELL
        cell = np.floor(scaled)
        (column, row), (x, y) = np.divmod(cell.astype(np.int64), _SIDE)
        keys, tile = np.unique(column * _COLUMN + row, return_inverse=True)
        around = _find(keys, keys[:, None] + _NEIGHBOURS)
        within_reach = np.bincount(tile, people, len(keys) + 1)[around].sum(axis=1)
        chosen = within_reach >= least * math.pi * RADIUS**2
        chosen[tile[wanted]] = True

        east, north = scaled - cell
        shares = np.array([1 - east, east])[:, None] * (np.array([1 - north, north]) * people)
        self._nodes = x * _NODES + y + _CORNERS
        size = (len(keys) + 1) * _NODES**2
        tiles = np.bincount((self._nodes + tile * _NODES**2).ravel(), shares.ravel(), size)
        # Each row of three tiles is smoothed along x, and then the three rows along y.
        rows = tiles.reshape(-1, _NODES, _NODES).take(around[chosen][:, _BY_ROWS], axis=0)
        rows = _KERNEL @ rows.reshape(-1, 3, 3 * _NODES, _NODES)
        values = rows.swapaxes(1, 2).reshape(-1, 3 * _NODES).dot(_KERNEL.T)
        self._values = values.reshape(-1, _NODES, _NODES)
        if miss_variance:  # The kernel averages over 2π R², in effect.
            self._values -= _BIAS * np.sqrt(self._values * (miss_variance / (math.tau * RADIUS**2)))
        self._keys, self._tile = keys[chosen], (chosen.cumsum() - 1)[tile]

    def peaks(self, groups: Segments) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """Return each group's highest density, where that is, and the index of a place beside it.

        The index is -1 for a group that is empty.
        """
        nodes = (self._nodes[:, groups.index] + self._tile[groups.index] * _NODES**2).T
        values, filled = self._values.take(nodes), groups.sizes > 0
        best = groups.argmax(values.max(axis=1, initial=0.0))[filled]
        node = nodes[best, values[best].argmax(axis=1)]
        density, place = np.zeros(groups.count), np.zeros(groups.count, complex)
        index = np.full(groups.count, -1)
        density[filled], place[filled] = self._values.take(node), self._place_of(node)
        index[filled] = groups.index[best]
        return density, place, index

    def regions(self, threshold: float) -> Regions:
        """Return the connected pieces of ground where the density reaches a threshold."""
        if self._values.max(initial=-1.0) < threshold:
            return Regions(np.empty(0, complex), np.empty(0), np.empty(0))
        dense = self._values >= threshold
        rows = dense.any(axis=(1, 2)).nonzero()[0]
        keys = self._keys[rows]
        labels, count = label(dense[rows], _IN_ONE_TILE)
        padded = np.concatenate([labels, np.zeros_like(labels[:1])])
        east, north = (_find(keys, keys + _NEIGHBOURS[side]) for side in (_EAST, _NORTH))
        one = np.concatenate([labels[:, -1], labels[:, :, -1]]).ravel()
        other = np.concatenate([padded[east, 0], padded[north, :, 0]]).ravel()
        touching = (one > 0) & (other > 0)
        region = components(count, one[touching] - 1, other[touching] - 1)
        tile, x, y = labels.nonzero()
        pieces = Segments(region[labels[tile, x, y] - 1], int(region.max()) + 1)
        nodes = ((rows[tile] * _NODES + x) * _NODES + y)[pieces.index]
        top = nodes[pieces.argmax(self._values.take(nodes))]
        own = ((x < _SIDE) & (y < _SIDE))[pieces.index]
        area = np.maximum(np.bincount(pieces.labels, own), 1) * CELL**2
        return Regions(self._place_of(top), self._values.take(top), area)

    def _place_of(self, nodes: np.ndarray) -> np.ndarray:
        tile, x, y = np.unravel_index(nodes, self._values.shape)
        column, row = np.divmod(self._keys[tile] + _COLUMN // 2, _COLUMN)
        return CELL * (column * _SIDE + x + 1j * ((row - _COLUMN // 2) * _SIDE + y))


def _find(keys: np.ndarray, sought: np.ndarray) -> np.ndarray:
    """Return where values stand among sorted keys, or one past the last key if they do not."""
    index = np.searchsorted(keys, sought)
    return np.where(np.append(keys, 0)[index] == sought, index, len(keys))
