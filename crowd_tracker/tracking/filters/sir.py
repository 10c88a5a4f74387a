"""The sequential importance resampling (SIR) particle filter: the paper's baseline."""

from __future__ import annotations

import numpy as np

from crowd_tracker.tracking.arrays import Segments
from crowd_tracker.tracking.filters.base import moments, reflect_sides, root, scatter, systematic
from crowd_tracker.tracking.filters.evidence import Evidence
from crowd_tracker.tracking.filters.rectangle import TO_EDGES

# Most lines of the counting table along one axis. Counts are exact up to this many detections.
_MOST_LINES = 512
_EVEN = 2 / 3  # the share of the particles that must carry weight


class SirFilter:
    """The bootstrap filter with the generalised likelihood. Particles are ``(K, 2, 3, N)``."""

    def __init__(self, count: int, least_side: float, rng: np.random.Generator) -> None:
        self._count, self._least_side, self._rng = count, least_side, rng
        self._particles, self._weights = np.empty((0, 2, 3, count)), np.empty((0, count))

    def add(self, middle: np.ndarray, radius: np.ndarray) -> None:
        """Start more rectangles, each with particles drawn from a box of states."""
        particles = scatter(middle, radius, self._count, self._rng)
        even = np.full((len(middle), self._count), 1 / self._count)
        self._particles = np.concatenate([self._particles, particles])
        self._weights = np.concatenate([self._weights, even])

    def keep(self, rows: np.ndarray) -> None:
        """Drop all rectangles but these."""
        self._particles, self._weights = self._particles[rows], self._weights[rows]

    def predict(self, matrix: np.ndarray, noise: np.ndarray) -> None:
        """Draw from the motion model."""
        self._particles = matrix @ self._particles
        self._particles += root(noise) @ self._rng.standard_normal(self._particles.shape)
        reflect_sides(self._particles, self._least_side)

    def update(self, evidence: Evidence) -> None:
        """Weigh each particle by the detections that it holds."""
        edges = (TO_EDGES.T @ self._particles).reshape(-1, 4, self._count)
        moves = (edges - evidence.edges[..., None]) * evidence.measured[..., None]
        sides = moves[:, 0::2] + moves[:, 1::2] + evidence.sides[..., None]
        area = np.maximum(sides, self._least_side).prod(axis=1, keepdims=True)
        # Shaking an edge stands in for the noise of the detections beside it.
        moves += evidence.noise[..., None] * self._rng.standard_normal(moves.shape)
        moves += evidence.noise_bias[..., None]
        detections, count = Segments(evidence.crowds, len(edges)), np.zeros(area.shape)
        for row, own in enumerate(np.split(detections.index, detections.starts[1:])):
            if evidence.measured[row].any():
                count[row] = count_inside(evidence.beyond[:, own], moves[row], evidence.edges[row])
        seen = area if evidence.in_view is None else evidence.in_view[0][:, None, None] * area
        log = evidence.rates.kernel(count, area, seen)[:, 0]
        weights = self._weights * np.exp(log - log.max(axis=1, keepdims=True)) + 1e-300
        self._weights = weights / weights.sum(axis=1, keepdims=True)

    def estimate(self) -> tuple[np.ndarray, np.ndarray]:
        """Return the weighted means and covariances."""
        return moments(self._particles, self._weights[:, None, None])

    def resample(self) -> None:
        """Copy the heavy particles in place of the light ones, once the weights are uneven."""
        uneven = (np.square(self._weights).sum(axis=1) * (_EVEN * self._count) >= 1).nonzero()[0]
        for row, copies in zip(uneven, systematic(self._weights[uneven], self._rng), strict=True):
            self._particles[row] = self._particles[row].repeat(copies, axis=2)
        self._weights[uneven] = 1 / self._count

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
