"""The sequential importance resampling (SIR) particle filter: the paper's baseline."""

from __future__ import annotations

import numpy as np

from crowd_tracker.tracking.evidence import Evidence
from crowd_tracker.tracking.filter import moments, root, systematic
from crowd_tracker.tracking.rectangle import SIDE, TO_EDGES

# Most lines of the counting table along one axis. Counts are exact up to this many detections.
_MOST_LINES = 512


class SirFilter:
    """The bootstrap filter with the generalised likelihood. Particles are ``(2, 3, N)``."""

    def __init__(
        self,
        middle: np.ndarray,
        radius: np.ndarray,
        count: int,
        least_side: float,
        rng: np.random.Generator,
    ) -> None:
        self._least_side, self._rng = least_side, rng
        self._particles = middle[..., None] + radius[..., None] * rng.uniform(-1, 1, (2, 3, count))
        self._weights = np.full(count, 1 / count)

    def predict(self, matrix: np.ndarray, noise: np.ndarray) -> None:
        """Draw from the motion model."""
        self._particles = matrix @ self._particles
        self._particles += root(noise) @ self._rng.standard_normal(self._particles.shape)
        sides = self._particles[:, SIDE]
        sides[:] = self._least_side + np.abs(sides - self._least_side)

    def update(self, evidence: Evidence) -> None:
        """Weigh each particle by the detections that it holds."""
        edges = (TO_EDGES.T @ self._particles).reshape(4, -1) - evidence.edges[:, None]
        edges[~evidence.measured] = 0.0
        a, b = edges[0::2] + edges[1::2] + (evidence.edges[0::2] + evidence.edges[1::2])[:, None]
        area = np.maximum(a, self._least_side) * np.maximum(b, self._least_side)
        # Shaking an edge stands in for the noise of the detections beside it.
        edges += evidence.noise * self._rng.standard_normal(edges.shape)
        edges += evidence.swelling
        count = count_inside(evidence.beyond[:, evidence.detected], edges, evidence.edges)
        log = evidence.rates.kernel(count, area, evidence.sight.fraction * area)
        weights = self._weights * np.exp(log - log.max()) + 1e-300
        self._weights = weights / weights.sum()

    def estimate(self) -> tuple[np.ndarray, np.ndarray]:
        """Return the weighted mean and covariances."""
        return moments(self._particles, np.broadcast_to(self._weights, (2, 1, len(self._weights))))

    def resample(self) -> None:
        """Copy the heavy particles in place of the light ones, once the weights are uneven."""
        count = len(self._weights)
        if 1 / (self._weights @ self._weights) <= 2 * count / 3:
            copies = systematic(self._weights, self._rng)
            self._particles = np.repeat(self._particles, copies, axis=2)
            self._weights = np.full(count, 1 / count)

    def shift(self, change: np.ndarray) -> None:
        """Move every particle."""
        self._particles += change[..., None]


def count_inside(beyond: np.ndarray, moves: np.ndarray, edges: np.ndarray) -> np.ndarray:
    """Count the points in each of N rectangles, with four look-ups in a prefix-sum table.

    Args:
        beyond: ``(4, M)`` how far the points lie outside the edges of a reference rectangle.
        moves: ``(4, N)`` how far each rectangle's edges lie outside the same.
        edges: ``(4,)`` the reference's edges.
    """
    near = beyond[:, (beyond <= moves.max(axis=1, keepdims=True)).all(axis=0)]
    cells, highs, lows, shape = [], [], [], []
    for edge in (0, 2):
        places, high = near[edge], moves[edge]
        low = np.minimum(-(edges[edge] + edges[edge + 1]) - moves[edge + 1], high)
        lines = np.sort(places)
        if len(lines) > _MOST_LINES:
            ranges = ((low.min(), low.max()), (high.min(), high.max()))
            lines = np.sort(np.ravel([np.linspace(*ends, _MOST_LINES // 2) for ends in ranges]))
        cells.append(np.searchsorted(lines, places) + 1)
        highs.append(np.searchsorted(lines, high, side="right"))
        lows.append(np.searchsorted(lines, low))
        shape.append(len(lines) + 2)
    table = np.bincount(cells[0] * shape[1] + cells[1], minlength=shape[0] * shape[1])
    table = table.reshape(shape).cumsum(axis=0).cumsum(axis=1)
    return (
        table[highs[0], highs[1]]
        - table[lows[0], highs[1]]
        - table[highs[0], lows[1]]
        + table[lows[0], lows[1]]
    )
