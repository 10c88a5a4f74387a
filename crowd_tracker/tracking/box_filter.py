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

_ROOT_3 = math.sqrt(3)
_POWERS = np.stack([GRID**0, GRID, GRID**2], axis=1)
_EYE_2, _EYE_3 = np.eye(2), np.eye(3)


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
        self._correlation = np.stack([_EYE_3, _EYE_3])
        self._scale = np.ones(3)
        self._cover(middle, radius)

    def predict(self, matrix: np.ndarray, noise: np.ndarray) -> None:
        """Move each box through the motion model, and widen it by the noise."""
        self.middle = self.middle @ matrix.T
        self._set_widths(matrix @ self._covariances() @ matrix.T + noise)

    def update(self, evidence: Evidence) -> None:
        """Contract the boxes by one frame, and weigh them."""
        self.weigh(self.contract(evidence.profiles(evidence.rates.kernel)))

    def contract(self, profiles: Profiles) -> np.ndarray:
        """Narrow each box's four edges to their profiles. Return each box's likelihood."""
        covariance = self._covariances()
        with_edges = covariance @ TO_EDGES
        between_edges = TO_EDGES.T @ with_edges
        steps = profiles.steps.reshape(2, 2)
        # An edge's predicted range, in steps of the grid.
        start = (self.middle @ TO_EDGES - profiles.edges.reshape(2, 2)) / steps
        width = between_edges.diagonal(axis1=2, axis2=3) / steps**2 + 0.25
        predicted = np.exp((GRID - start[..., None]) ** 2 * (-0.5 / width[..., None]))
        sums = (predicted * profiles.likelihood.reshape(2, 2, -1) + 1e-70) @ _POWERS
        mean = sums[..., 1] / sums[..., 0]
        variance = np.maximum(sums[..., 2] / sums[..., 0] - mean**2, 0.1)
        variance = np.minimum(variance, 1.4 * width)

        # Carry the change of the edges over to the centre, the velocity and the side.
        sharpening = (1 / variance - 1 / width) / steps**2
        pull = (mean - start) / (variance * steps)
        gain = with_edges @ np.linalg.inv(_EYE_2 + sharpening[..., None] * between_edges)
        self.middle = self.middle + (gain @ pull[..., None])[..., 0]
        np.maximum(self.middle[..., SIDE], self._least_side, out=self.middle[..., SIDE])
        self._set_widths(covariance - (gain * sharpening[:, :, None]) @ with_edges.swapaxes(2, 3))
        return (sums[..., 0] / np.sqrt(width)).prod(axis=(1, 2))

    def weigh(self, likelihood: np.ndarray) -> None:
        """Multiply the weights by the likelihood, in which each box's prior is counted once."""
        weights = self.weights * (likelihood / likelihood.max()) + 1e-100
        self.weights = weights / weights.sum()

    def estimate(self) -> tuple[np.ndarray, np.ndarray]:
        """Return the mean and the covariances of the mixture of boxes."""
        mean = self._average(self.middle)
        apart = self.middle - mean
        return mean, self._average(self._covariances() + apart[..., None] * apart[:, :, None])

    def resample(self) -> None:
        """Cut up the heavy boxes in place of the light ones, once the weights are uneven."""
        if 1 / (self.weights @ self.weights) <= 2 * self._count / 3:
            self._subdivide(systematic(self.weights, self._rng))
        elif (np.abs(self.middle - self.middle[0]) < 0.1 * self.radius).all():
            # The boxes have contracted into one, and would all say the same from here on.
            self._cover(self._average(self.middle), self._average(self.radius))

    def shift(self, change: np.ndarray) -> None:
        """Move every box."""
        self.middle = self.middle + change

    def _cover(self, middle: np.ndarray, radius: np.ndarray) -> None:
        """Cover one box with all the particles."""
        self.middle, self.radius = middle[None], radius[None]
        while (missing := self._count - len(self.middle)) > 0:
            self._subdivide(np.where(np.arange(len(self.middle)) < missing, 2, 1))
        volume = self.radius.prod(axis=(1, 2))
        self.weights = volume / volume.sum()

    def _subdivide(self, copies: np.ndarray) -> None:
        """Cut each box into ``copies`` equal slices across its longer side's interval."""
        parent = np.repeat(np.arange(len(copies)), copies)
        rows, parts = np.arange(len(parent)), copies[parent]
        self.middle, self.radius = self.middle[parent], self.radius[parent]
        cut = rows, self.radius[..., SIDE].argmax(axis=1), SIDE
        self.radius[cut] /= parts
        place = rows - (copies.cumsum() - copies)[parent]
        self.middle[cut] += (2 * place + 1 - parts) * self.radius[cut]
        self.weights = np.full(len(parent), 1 / len(parent))

    def _covariances(self) -> np.ndarray:
        return self.radius[..., None] * self.radius[:, :, None] * (self._correlation / 3)

    def _set_widths(self, covariance: np.ndarray) -> None:
        std = np.sqrt(np.maximum(covariance.diagonal(axis1=2, axis2=3), 1e-12))
        self.radius = _ROOT_3 * std
        correlation = self._average(covariance / (std[..., None] * std[:, :, None]))
        self._correlation = (correlation + correlation.swapaxes(1, 2)) / 2  # rounding would grow

    def _average(self, values: np.ndarray) -> np.ndarray:
        return (self.weights @ values.reshape(len(values), -1)).reshape(values.shape[1:])
