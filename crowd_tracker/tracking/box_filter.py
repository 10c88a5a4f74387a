"""The box particle filter: the posterior is a weighted set of boxes of states.

Each frame moves the boxes, contracts them to what the detections allow, weighs them, and cuts the
heavy ones up. A box is ``middle +- radius`` and stands for a uniform density, whose standard
deviation is ``radius / sqrt(3)``. Plain interval arithmetic would inflate the boxes at every step
(the wrapping effect), so widths add as variances do, under one correlation that all boxes share.
"""

from __future__ import annotations

import math

import numpy as np

from crowd_tracker.tracking.evidence import GRID, Evidence, Profiles
from crowd_tracker.tracking.filter import systematic
from crowd_tracker.tracking.rectangle import SIDE, TO_EDGES

_POWERS = np.stack([GRID**0, GRID, GRID**2], axis=1)
# Covariances are kept as rows of nine, one for each box and axis, since numpy multiplies one
# matrix much faster than a stack of small ones. These turn such rows into what is needed of them.
_WITH_EDGES = np.kron(np.eye(3), TO_EDGES)
_BETWEEN_EDGES = np.kron(TO_EDGES, TO_EDGES)
_ROW, _COLUMN = np.divmod(np.arange(9), 3)
_SYMMETRIC = (np.eye(9) + np.eye(9)[3 * _COLUMN + _ROW]) / 2
_EYE = np.eye(2).ravel()
_ADJUGATE = np.array([[0, 0, 0, 1], [0, -1, 0, 0], [0, 0, -1, 0], [1, 0, 0, 0]], float)


class BoxFilter:
    """The paper's Table 1, with each edge contracted from both sides.

    Attributes:
        middle, radius: ``(N, 2, 3)`` boxes.
        weights: ``(N,)`` their weights.
    """

    def __init__(
        self,
        middle: np.ndarray,
        radius: np.ndarray,
        count: int,
        least_side: float,
        rng: np.random.Generator,
    ) -> None:
        self._count, self._least_side, self._rng = count, least_side, rng
        self._correlation = np.tile(np.eye(3).ravel(), (2, 1))
        self.middle: np.ndarray
        self.radius: np.ndarray
        self.weights: np.ndarray
        self._covariance: np.ndarray
        self._cover(middle, radius)

    def predict(self, matrix: np.ndarray, noise: np.ndarray) -> None:
        """Move each box through the motion model, and widen it by the noise."""
        self.middle = self.middle @ matrix.T
        self._covariance = matrix @ self._covariance @ matrix.T + noise
        self.radius = np.sqrt(3 * self._covariance.diagonal(0, 2, 3))

    def update(self, evidence: Evidence) -> None:
        """Contract the boxes by one frame, and weigh them."""
        self.weigh(self.contract(evidence.profiles(evidence.rates.kernel)))

    def contract(self, profiles: Profiles) -> np.ndarray:
        """Narrow each box's four edges to their profiles. Return each box's likelihood."""
        count, steps = len(self.middle), profiles.steps
        rows = self._covariance.reshape(-1, 9)
        between = rows.dot(_BETWEEN_EDGES) + profiles.noise**2 * _EYE
        # Each edge's predicted range, then its range given the frame: (N, 4), in steps of the grid.
        start = (self.middle.reshape(-1, 3).dot(TO_EDGES).reshape(-1, 4) - profiles.edges) / steps
        squared_steps = steps * steps
        width = between[:, ::3].reshape(-1, 4) / squared_steps + 0.25
        predicted = np.exp(np.square(GRID - start[..., None]) * (-0.5 / width)[..., None])
        sums = (predicted * profiles.likelihood).reshape(4 * count, -1).dot(_POWERS) + 1e-70
        total, first, second = sums.T.reshape(3, count, 4)
        mean = first / total
        variance = np.minimum(np.maximum(second / total - mean * mean, 0.1), 1.4 * width)

        # Carry the change of the edges over to the centre, the velocity and the side.
        sharpening = ((1 / variance - 1 / width) / squared_steps).reshape(-1, 2)
        pull = ((mean - start) / (variance * steps)).reshape(-1, 2, 1)
        with_edges = rows.dot(_WITH_EDGES).reshape(-1, 3, 2)
        gain = with_edges @ _inverse(_EYE + sharpening.repeat(2, axis=1) * between)
        self.middle = self.middle + (gain @ pull).reshape(-1, 2, 3)
        np.maximum(self.middle[..., SIDE], self._least_side, out=self.middle[..., SIDE])
        narrowing = (gain * sharpening[:, None]) @ with_edges.swapaxes(1, 2)
        rows = (rows - narrowing.reshape(-1, 9)).reshape(count, 2, 9)
        self.radius = np.sqrt(3 * np.maximum(rows[..., ::4], 1e-12))
        # Rounding would make the correlation ever less symmetric.
        self._correlation = 3 * self._average(rows / _outer(self.radius)).dot(_SYMMETRIC)
        self._recall_covariance()
        return (total / np.sqrt(width)).prod(axis=1)

    def weigh(self, likelihood: np.ndarray) -> None:
        """Multiply the weights by the likelihood, in which each box's prior is counted once."""
        weights = self.weights * likelihood + 1e-300
        self.weights = weights / weights.sum()

    def estimate(self) -> tuple[np.ndarray, np.ndarray]:
        """Return the mean and the covariances of the mixture of boxes."""
        mean = self._average(self.middle)
        return mean, self._average(
            self._covariance + _outer(self.middle - mean).reshape(-1, 2, 3, 3)
        )

    def resample(self) -> None:
        """Cut up the heavy boxes in place of the light ones, once the weights are uneven."""
        if 1 / self.weights.dot(self.weights) <= 2 * self._count / 3:
            self._subdivide(systematic(self.weights, self._rng).tolist())
        elif (np.abs(self.middle - self.middle[0]) < 0.02 * self.radius).all():
            # The boxes have contracted into one, and would all say the same from here on.
            self._cover(self.middle[0], self.radius[0])

    def shift(self, change: np.ndarray) -> None:
        """Move every box."""
        self.middle = self.middle + change

    def _cover(self, middle: np.ndarray, radius: np.ndarray) -> None:
        """Cover one box with all the particles, in a grid over the two sides."""
        self.middle, self.radius = middle[None], radius[None]
        rows = max(n for n in range(1, math.isqrt(self._count) + 1) if self._count % n == 0)
        self._subdivide([self._count // rows])
        self._subdivide([rows] * len(self.middle))

    def _subdivide(self, copies: list[int]) -> None:
        """Cut each box into ``copies`` equal slices, across the side that is less well known."""
        self.middle, self.radius = self.middle.repeat(copies, 0), self.radius.repeat(copies, 0)
        slices = [(parts, part) for parts in copies for part in range(parts)]
        for box, (parts, part) in enumerate(slices):
            cut = box, int(self.radius[box, 1, SIDE] > self.radius[box, 0, SIDE]), SIDE
            self.radius[cut] /= parts
            self.middle[cut] += (2 * part + 1 - parts) * self.radius[cut]
        self.weights = np.full(len(slices), 1 / len(slices))
        self._recall_covariance()

    def _recall_covariance(self) -> None:
        """Work out the spread that the boxes stand for."""
        self._covariance = (_outer(self.radius) * (self._correlation / 3)).reshape(-1, 2, 3, 3)

    def _average(self, values: np.ndarray) -> np.ndarray:
        return self.weights.dot(values.reshape(len(values), -1)).reshape(values.shape[1:])


def _outer(vectors: np.ndarray) -> np.ndarray:
    """Return the outer product of each three-vector with itself, as a row of nine."""
    return vectors.take(_ROW, axis=-1) * vectors.take(_COLUMN, axis=-1)


def _inverse(rows: np.ndarray) -> np.ndarray:
    """Return the ``(K, 2, 2)`` inverses of matrices that are given as rows of four."""
    determinant = rows[:, 0] * rows[:, 3] - rows[:, 1] * rows[:, 2]
    return (rows.dot(_ADJUGATE) / determinant[:, None]).reshape(-1, 2, 2)
