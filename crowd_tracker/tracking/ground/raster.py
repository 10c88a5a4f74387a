"""The local density as a map.

The local density at a spot sums ``exp(-d² / R²) / (π R²)`` over the people, with R = 1 m
(Helbing, Johansson and Al-Abideen, Phys. Rev. E 75, 046109). That kernel is a product of one
factor in x and one in y, so the whole map is a product of two sparse matrices, and empty ground
costs nothing.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy.sparse import csr_matrix

from crowd_tracker.tracking.arrays import as_complex, as_pairs
from crowd_tracker.tracking.geometry import ConvexPolygon

RADIUS = 1.0  # m
CELL = RADIUS / 2  # m: the top of a crowd's density then lies within a few per cent of a cell's
MOST_CELLS = 2**17  # about 180 by 180 m at the finest
# Cells around a person's own. Further out, the kernel is under a thousandth of its top.
_STENCIL = np.arange(-5, 6)
_REACH = CELL * _STENCIL[-1]


class DensityMap(NamedTuple):
    """The local density on a grid of square cells.

    Attributes:
        x, y: The grid's corner with the least x and y, in metres.
        cell: The side of a cell, in metres.
        values: ``(rows, columns)`` people per square metre at the cells' middles, with rows along
            y and columns along x. NaN where the ground was not seen.
    """

    x: float
    y: float
    cell: float
    values: np.ndarray


def density_map(
    points: np.ndarray, weights: np.ndarray, footprints: Sequence[np.ndarray]
) -> DensityMap | None:
    """Return the local density on the ground seen, or ``None`` when there is no such ground.

    Cells start at whole multiples of their side, so they stay put while the view moves. When a
    view needs over ``MOST_CELLS``, the side is doubled until it fits, and each cell shows the
    highest density within it, so that a knot is never averaged away.

    Args:
        points: ``(P, 2)`` people.
        weights: ``(P,)`` how many people each stands for.
        footprints: The convex polygons that were seen. With none, the ground among the points is.
    """
    if len(footprints):
        polygons, extent = footprints, np.concatenate(footprints)
    elif len(points):
        extent = as_pairs(ConvexPolygon.around(as_complex(points), _REACH).corners)
        polygons = [extent]
    else:
        return None
    first, last = np.floor(np.stack([extent.min(axis=0), extent.max(axis=0)]) / CELL).astype(int)
    doublings = 0
    while np.prod((last >> doublings) - (first >> doublings) + 1.0) > MOST_CELLS:
        doublings += 1
    first, last, cell = first >> doublings, last >> doublings, CELL * 2**doublings
    columns, rows = last - first + 1

    values = np.zeros((rows, columns))
    if len(points):
        column, row, density = _fine_cells(points, weights)
        column, row = (column >> doublings) - first[0], (row >> doublings) - first[1]
        shown = (column >= 0) & (column < columns) & (row >= 0) & (row < rows)
        places = (row * columns + column)[shown]
        if doublings:
            np.maximum.at(values.ravel(), places, density[shown])
        else:
            values.ravel()[places] = density[shown]

    xs, ys = (cell * (np.arange(first[axis], last[axis] + 1) + 0.5) for axis in (0, 1))
    seen = np.zeros(values.shape, bool) if len(footprints) else values > 0
    for polygon in polygons:
        seen |= _covered(polygon, xs, ys, (cell - CELL) / 2)
    values[~seen] = math.nan
    return DensityMap(float(cell * first[0]), float(cell * first[1]), cell, values)


def _fine_cells(
    points: np.ndarray, weights: np.ndarray
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Return the column, the row and the density of each finest cell that is near somebody."""
    across, columns = _factor(points[:, 0], np.asarray(weights, float) / (math.pi * RADIUS**2))
    along, rows = _factor(points[:, 1], np.ones(len(points)))
    product = along.T.tocsr() @ across
    return columns[product.indices], np.repeat(rows, np.diff(product.indptr)), product.data


def _factor(places: np.ndarray, scales: np.ndarray) -> tuple[csr_matrix, np.ndarray]:
    """Return the kernel along one axis as people by cells, and which of the grid's cells those are.

    Cells near nobody are left out, so that a far stray point does not make the matrix vast.
    """
    own = np.floor(places / CELL).astype(int)
    cells = np.unique(np.unique(own)[:, None] + _STENCIL)
    offsets = (CELL * (own + 0.5) - places)[:, None] + CELL * _STENCIL
    kernel = scales[:, None] * np.exp(-((offsets / RADIUS) ** 2))
    indices = np.searchsorted(cells, own)[:, None] + _STENCIL
    starts = len(_STENCIL) * np.arange(len(places) + 1)
    return csr_matrix((kernel.ravel(), indices.ravel(), starts), (len(places), len(cells))), cells


def _covered(polygon: np.ndarray, xs: np.ndarray, ys: np.ndarray, slack: float) -> np.ndarray:
    """Return ``(rows, columns)``: whether a convex polygon comes within ``slack`` of a spot."""
    (x0, y0), (x1, y1) = polygon.T[:, :, None], np.roll(polygon, -1, axis=0).T[:, :, None]
    low, high = np.minimum(y0, y1), np.maximum(y0, y1)
    crossing = (low <= ys + slack) & (high >= ys - slack)
    slope = (x1 - x0) / np.where(y1 == y0, math.inf, y1 - y0)
    ends = np.stack([x0 + slope * (np.clip(ys + step, low, high) - y0) for step in (-slack, slack)])
    left = np.where(crossing, ends, math.inf).min(axis=(0, 1)) - slack
    right = np.where(crossing, ends, -math.inf).max(axis=(0, 1)) + slack
    return (xs >= left[:, None]) & (xs <= right[:, None])
