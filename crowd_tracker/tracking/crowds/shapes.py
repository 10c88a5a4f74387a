"""Rectangles around groups of points, at many yaws at once."""

from __future__ import annotations

import math
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from crowd_tracker.tracking.arrays import Segments, as_pairs, pairs_within
from crowd_tracker.tracking.filters.rates import contrast
from crowd_tracker.tracking.filters.rectangle import beside, centre_of, outward, sides_of

# Added to each side, in metres, so that a few points that fall close together do not look dense.
PADDING = 1.0
_MOST_TRIMS = 3  # times that each edge is moved

# How good rectangles are, from the points that they hold and their areas.
Merit = Callable[[np.ndarray, np.ndarray], np.ndarray]


def rotations(count: int) -> np.ndarray:
    """Return ``count`` even rotations over a quarter turn, and so all rectangles, from -45° on."""
    return np.exp(1j * (np.arange(count) - count // 2) * (math.pi / 2 / count))


def enclosing(places: np.ndarray, groups: Segments, yaws: np.ndarray) -> np.ndarray:
    """Return the ``(4, Y, G)`` edges around each group's sorted places, at each of Y yaws."""
    filled = groups.sizes > 0
    origins = np.zeros(groups.count, complex)
    origins[filled] = places[groups.starts[filled]]
    near = as_pairs(places - origins[groups.labels]).astype(np.float32).T
    edges = []
    for normals in (yaws, 1j * yaws):
        along = as_pairs(normals).astype(np.float32) @ near
        offset = (normals.conj()[:, None] * origins).real
        edges += [groups.max(along) + offset, groups.max(np.negative(along, out=along)) - offset]
    return np.array(edges)


def padded_area(edges: np.ndarray, padding: float = PADDING) -> np.ndarray:
    """Return the areas of ``(4, ...)`` edges."""
    return (edges[0] + edges[1] + padding) * (edges[2] + edges[3] + padding)


class Shapes(NamedTuple):
    """Rectangles: ``(G,)`` rotations, as complex numbers of length 1, and ``(G, 4)`` edges."""

    rotation: np.ndarray
    edges: np.ndarray

    @classmethod
    def least(cls, edges: np.ndarray, yaws: np.ndarray) -> Shapes:
        """Return the smallest rectangle of each group, from those of ``enclosing``."""
        best = padded_area(edges).argmin(axis=0)
        return cls(yaws[best], edges[:, best, np.arange(len(best))].T)

    @property
    def centre(self) -> np.ndarray:
        """The centres on the ground."""
        return centre_of(self.edges) * self.rotation

    def take(self, rows: np.ndarray) -> Shapes:
        """Return some of the rectangles."""
        return Shapes(self.rotation[rows], self.edges[rows])

    def beyond(self, places: np.ndarray, rows: np.ndarray) -> np.ndarray:
        """Return how far places lie outside the edges of one rectangle each, as ``(4, M)``."""
        if len(self.rotation) == 1:
            distances = outward(places if self.rotation[0] == 1 else places * self.rotation.conj())
            distances -= self.edges.T  # In place: large frames are slowed most by new arrays.
            return distances
        return outward(places * self.rotation.conj()[rows]) - self.edges.T.take(rows, axis=1)

    def near(
        self, places: np.ndarray, margin: np.ndarray | float = 0.0
    ) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """Return a row, a place's index and its distance, for each place near a rectangle."""
        margins = np.broadcast_to(margin, len(self.rotation))
        radii = np.hypot(*(sides_of(self.edges).T / 2 + margins))
        rows, index = pairs_within(places, self.centre, radii)
        distance = self.beyond(places[index], rows).max(axis=0)
        close = distance <= margins[rows]
        return rows[close], index[close], distance[close]

    def crowded(self) -> np.ndarray:
        """Return the rows of the rectangles that may overlap another."""
        centre, radius = self.centre, np.hypot(*sides_of(self.edges).T) / 2
        one, other = pairs_within(centre, centre, 2 * radius)
        close = (one != other) & (np.abs(centre[one] - centre[other]) < radius[one] + radius[other])
        return np.union1d(one[close], other[close])

    def spots(self, shares: np.ndarray, margin: np.ndarray | float = 0.0) -> np.ndarray:
        """Return ``(G, n)`` places at complex shares of the sides, from -0.5 to 0.5 each way."""
        a, b = (sides_of(self.edges).T + 2 * margin)[..., None]
        local = centre_of(self.edges)[:, None] + a * shares.real + 1j * b * shares.imag
        return local * self.rotation[:, None]


def grid(count: int) -> np.ndarray:
    """Return the shares of ``count`` by ``count`` even spots in a rectangle."""
    steps = (np.arange(count) + 0.5) / count - 0.5
    return (steps + 1j * steps[:, None]).ravel()


def against_clutter(density: float) -> Merit:
    """Return the log-likelihood ratio of a crowd to false alarms of this density."""
    return lambda count, area: contrast(count, density * np.maximum(area, 0.0))


def trim(along: np.ndarray, groups: Segments, merit: Merit) -> np.ndarray:
    """Say which points lie in each group's best rectangle, by moving in each edge in turn.

    Args:
        along: ``(4, M)`` outward coordinates of the groups' sorted points.
    """
    own, edges = groups.labels, groups.max(along)
    orders = [np.lexsort((coordinate, own)) for coordinate in along]
    filled = groups.sizes > 0
    kept: Any = np.ones(len(own), bool)
    for _ in range(_MOST_TRIMS):
        for edge, order in enumerate(orders):
            limits = edges.take(own, axis=1)
            inside = beside(along - limits)[edge, order]
            running = inside.cumsum()
            count = running - (running - inside)[groups.starts[own]]
            limits[edge] = along[edge, order]
            score = np.where(inside, merit(count, padded_area(limits)), -1e300)
            edges[edge, filled] = limits[edge, groups.argmax(score)[filled]]
        before, kept = kept, (along <= edges.take(own, axis=1)).all(axis=0)
        if (before == kept).all():
            break
    return kept
