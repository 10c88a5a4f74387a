"""The box particle filter: the posterior is a weighted set of boxes of states.

Each frame moves the boxes, contracts them to what the detections allow, weighs them, and cuts the
heavy ones up. A box is ``middle +- radius`` and stands for a uniform density, whose standard
deviation is ``radius / sqrt(3)``. Plain interval arithmetic would inflate the boxes at every step
(the wrapping effect), so widths add as variances do, under one correlation that a crowd's boxes
share.
"""

from __future__ import annotations

import math

import numpy as np

from crowd_tracker.tracking.filters.base import systematic
from crowd_tracker.tracking.filters.evidence import GRID, Evidence, Profiles
from crowd_tracker.tracking.filters.rectangle import SIDE, TO_EDGES

_POWERS = np.stack([GRID**0, GRID, GRID**2], axis=1)
# Covariances are kept as rows of nine, one for each box and axis, since numpy multiplies one
# matrix much faster than a stack of small ones. These turn such rows into what is needed of them.
_WITH_EDGES = np.kron(np.eye(3), TO_EDGES)
_BETWEEN_EDGES = np.kron(TO_EDGES, TO_EDGES)
_ROW, _COLUMN = np.divmod(np.arange(9), 3)
_SYMMETRIC = (np.eye(9) + np.eye(9)[3 * _COLUMN + _ROW]) / 2
_EYE = np.eye(2).ravel()
_ADJUGATE = np.array([[0, 0, 0, 1], [0, -1, 0, 0], [0, 0, -1, 0], [1, 0, 0, 0]], float)
# Variances of an edge, in squared steps of the grid: what the grid can resolve before a frame and
# after it, and how many times the first a frame with two peaks may leave.
_RESOLVED_BEFORE, _RESOLVED_AFTER, _MOST_WIDENING = 0.25, 0.1, 1.4
_EVEN = 2 / 3  # the share of the boxes that must carry weight
_ALIKE = 0.02  # of a radius; boxes this close together are one


class BoxFilter:
    """The paper's Table 1, with each edge contracted from both sides.

    Attributes:
        middle, radius: ``(K, N, 2, 3)`` boxes.
        weights: ``(K, N)`` their weights.
    """

    def __init__(self, count: int, least_side: float, rng: np.random.Generator) -> None:
        self._count, self._least_side, self._rng = count, least_side, rng
        self.middle, self.radius = np.empty((2, 0, count, 2, 3))
        self.weights, self._correlation = np.empty((0, count)), np.empty((0, 1, 2, 9))
        self._covariance = np.empty((0, count, 2, 9))
        # A box is covered by a grid of slices, as nearly square as their number allows.
        across = max(n for n in range(1, math.isqrt(count) + 1) if count % n == 0)
        column, row = np.divmod(np.arange(count), across)
        self._grid = (count // across, column), (across, row)

    def add(self, middle: np.ndarray, radius: np.ndarray) -> None:
        """Start more rectangles, each with boxes that tile one box of states."""
        middle, radius = self._cover(middle, radius)
        self.middle = np.concatenate([self.middle, middle])
        self.radius = np.concatenate([self.radius, radius])
        self.weights = np.concatenate([self.weights, np.full(middle.shape[:2], 1 / self._count)])
        unrelated = np.broadcast_to(np.eye(3).ravel(), (len(middle), 1, 2, 9))
        self._correlation = np.concatenate([self._correlation, unrelated])
        self._recall_covariance()

    def keep(self, rows: np.ndarray) -> None:
        """Drop all rectangles but these."""
        self.middle, self.radius = self.middle[rows], self.radius[rows]
        self.weights, self._correlation = self.weights[rows], self._correlation[rows]
        self._covariance = self._covariance[rows]

    def predict(self, matrix: np.ndarray, noise: np.ndarray) -> None:
        """Move each box through the motion model, and widen it by the noise."""
        self.middle = _times(self.middle, matrix.T)
        both_sides = (matrix[:, None, :, None] * matrix[:, None]).reshape(9, 9)
        self._covariance = _times(self._covariance, both_sides.T) + noise.reshape(-1, 1, 2, 9)
        self.radius = np.sqrt(3 * self._covariance[..., ::4])

    def update(self, evidence: Evidence) -> None:
        """Contract the boxes by one frame, and weigh them."""
        self.weigh(self.contract(evidence.profiles(evidence.rates.kernel)))

    def contract(self, profiles: Profiles) -> np.ndarray:
        """Narrow each box's four edges to their profiles. Return each box's likelihood."""
        by_edge, steps = (*self.weights.shape, 4), profiles.steps[:, None]
        rows = self._covariance.reshape(-1, 9)
        between = rows.dot(_BETWEEN_EDGES).reshape(len(steps), -1, 4)
        between = (between + np.square(profiles.noise)[..., None] * _EYE).reshape(-1, 4)
        # Each edge's predicted range, then its range given the frame, in steps of the grid.
        edges = self.middle.reshape(-1, 3).dot(TO_EDGES).reshape(by_edge)
        start, squared_steps = (edges - profiles.edges[:, None]) / steps, steps * steps
        width = between[:, ::3].reshape(by_edge) / squared_steps + _RESOLVED_BEFORE
        predicted = np.exp(np.square(GRID - start[..., None]) * (-0.5 / width)[..., None])
        predicted *= profiles.likelihood[:, None]
        total, first, second = (predicted.reshape(-1, len(GRID)).dot(_POWERS) + 1e-70).T.reshape(
            3, *by_edge
        )
        mean = first / total
        variance = np.maximum(second / total - mean * mean, _RESOLVED_AFTER)
        variance = np.minimum(variance, _MOST_WIDENING * width)

        # Carry the change of the edges over to the centre, the velocity and the side.
        sharpening = ((1 / variance - 1 / width) / squared_steps).reshape(-1, 2)
        pull = ((mean - start) / (variance * steps)).reshape(-1, 2, 1)
        with_edges = rows.dot(_WITH_EDGES).reshape(-1, 3, 2)
        gain = with_edges @ _inverse(_EYE + sharpening.repeat(2, axis=1) * between)
        self.middle = self.middle + (gain @ pull).reshape(self.middle.shape)
        np.maximum(self.middle[..., SIDE], self._least_side, out=self.middle[..., SIDE])
        narrowing = (gain * sharpening[:, None]) @ with_edges.swapaxes(1, 2)
        rows = self._covariance - narrowing.reshape(self._covariance.shape)
        self.radius = np.sqrt(3 * np.maximum(rows[..., ::4], 1e-12))
        scale = _outer(self.radius) / 3
        # Rounding would make the correlation ever less symmetric.
        self._correlation = _times(self._average(rows / scale), _SYMMETRIC)
        self._covariance = scale * self._correlation
        return (total / np.sqrt(width)).prod(axis=2)

    def weigh(self, likelihood: np.ndarray) -> None:
        """Multiply the weights by the likelihood, in which each box's prior is counted once."""
        weights = self.weights * likelihood + 1e-300
        self.weights = weights / weights.sum(axis=1, keepdims=True)

    def estimate(self) -> tuple[np.ndarray, np.ndarray]:
        """Return the means and the covariances of the mixtures of boxes."""
        mean = self._average(self.middle)
        covariance = self._average(self._covariance + _outer(self.middle - mean))
        return mean[:, 0], covariance.reshape(-1, 2, 3, 3)

    def resample(self) -> None:
        """Cut up the heavy boxes in place of the light ones, once the weights are uneven."""
        uneven = np.square(self.weights).sum(axis=1) * (_EVEN * self._count) >= 1
        apart = np.abs(self.middle - self.middle[:, :1]) >= _ALIKE * self.radius
        # Boxes that have contracted into one would all say the same from here on.
        merged = ~(uneven | apart.reshape(len(uneven), -1).any(axis=1))
        if len(rows := uneven.nonzero()[0]):
            copies = systematic(self.weights[rows], self._rng).ravel()
            middle, radius = (
                part[rows].reshape(-1, 2, 3).repeat(copies, axis=0)
                for part in (self.middle, self.radius)
            )
            part = np.arange(len(middle)) - (copies.cumsum() - copies).repeat(copies)
            _slice(middle, radius, copies.repeat(copies), part)
            self._replace(rows, middle, radius)
        if len(rows := merged.nonzero()[0]):
            self._replace(rows, *self._cover(self.middle[rows, 0], self.radius[rows, 0]))

    def shift(self, change: np.ndarray) -> None:
        """Move every box."""
        self.middle = self.middle + change[:, None]

    def _cover(self, middle: np.ndarray, radius: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Return all the particles for each of some boxes, in a grid over the two sides."""
        middle, radius = (part[:, None].repeat(self._count, axis=1) for part in (middle, radius))
        for parts, part in self._grid:
            _slice(middle, radius, parts, part)
        return middle, radius

    def _replace(self, rows: np.ndarray, middle: np.ndarray, radius: np.ndarray) -> None:
        shape = len(rows), self._count, 2, 3
        self.middle[rows], self.radius[rows] = middle.reshape(shape), radius.reshape(shape)
        self.weights[rows] = 1 / self._count
        self._recall_covariance()

    def _recall_covariance(self) -> None:
        """Work out the spread that the boxes stand for."""
        self._covariance = _outer(self.radius) * (self._correlation / 3)

    def _average(self, values: np.ndarray) -> np.ndarray:
        """Return the ``(K, 1, 2, n)`` weighted means of ``(K, N, 2, n)`` values."""
        width = values.shape[3]
        flat = values.reshape(len(values), self._count, 2 * width)
        return (self.weights[:, None] @ flat).reshape(-1, 1, 2, width)


def _slice(
    middle: np.ndarray, radius: np.ndarray, parts: np.ndarray | int, part: np.ndarray
) -> None:
    """Narrow each box to one of its equal slices, across the side that is less well known."""
    middles, radii = middle[..., SIDE], radius[..., SIDE]
    second = radii[..., 1] > radii[..., 0]
    cut = second[..., None] == (False, True)
    width = radii.max(axis=-1) / parts
    middles += cut * ((2 * part + 1 - parts) * width)[..., None]
    np.copyto(radii, width[..., None], where=cut)


def _times(rows: np.ndarray, matrix: np.ndarray) -> np.ndarray:
    """Multiply the last axis by a square matrix, in one product."""
    return rows.reshape(-1, len(matrix)).dot(matrix).reshape(rows.shape)


def _outer(vectors: np.ndarray) -> np.ndarray:
    """Return the outer product of each three-vector with itself, as a row of nine."""
    return vectors.take(_ROW, axis=-1) * vectors.take(_COLUMN, axis=-1)


def _inverse(rows: np.ndarray) -> np.ndarray:
    """Return the ``(K, 2, 2)`` inverses of matrices that are given as rows of four."""
    determinant = rows[:, 0] * rows[:, 3] - rows[:, 1] * rows[:, 2]
    return (rows.dot(_ADJUGATE) / determinant[:, None]).reshape(-1, 2, 2)
