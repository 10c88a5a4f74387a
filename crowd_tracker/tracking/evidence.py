"""What one frame says about one crowd's rectangle.

The likelihood of a rectangle depends only on its area and on how many detections it holds. With
three edges held still it is a function of the fourth alone: that edge's *profile*. This is the
paper's q-relaxed intersection, taken for every q and weighed. One histogram gives all four
profiles for any number of particles, so a frame costs N + M and not N x M.
"""

from __future__ import annotations

import functools
from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from crowd_tracker.tracking.rectangle import beside, sides_of

# Places at which a profile is evaluated, in steps from the predicted edge.
GRID = np.arange(-32.0, 33.0)
_REACH = 4.5  # standard deviations of the prediction that the grid covers on each side
_ROWS = np.arange(4)[:, None] * (len(GRID) + 1)

# The log-likelihood of rectangles from their counts, their areas, and the part of those in view.
Kernel = Callable[[np.ndarray, np.ndarray, np.ndarray], np.ndarray]


class Profiles(NamedTuple):
    """Likelihoods ``(4, G)`` of the four edges at ``edges + steps * GRID``, each ``(4,)``."""

    edges: np.ndarray
    steps: np.ndarray
    likelihood: np.ndarray


@dataclass(frozen=True)
class Rates:
    """A crowd's detections per frame, and the density of clutter outside and inside it."""

    crowd: float
    clutter: float
    clutter_inside: float

    def kernel(self, count: np.ndarray, area: np.ndarray, seen: np.ndarray) -> np.ndarray:
        """The generalised likelihood: a Poisson process that is denser inside the rectangle."""
        inside = self.crowd / area + self.clutter_inside
        return count * np.log(inside / self.clutter) - (inside - self.clutter) * seen


@dataclass(frozen=True)
class Background:
    """The detections and the area outside all crowds. This is all that the CPF is told."""

    count: float
    area: float

    def kernel(self, count: np.ndarray, area: np.ndarray, seen: np.ndarray) -> np.ndarray:
        """The scan kernel: each rectangle is scored at the two densities that suit it best."""
        middle = slice(len(GRID) // 2, len(GRID) // 2 + 1)
        total, ground = self.count + count[:, middle] + 1, self.area + seen[:, middle]
        rest, even = np.maximum(total - count, 0.5), total / ground
        inside = np.maximum(count / seen, even)
        outside = np.minimum(rest / np.maximum(ground - seen, self.area / 10), even)
        return count * np.log(inside) + rest * np.log(outside)


@dataclass
class Evidence:
    """One frame, as seen from a crowd's predicted rectangle. Arrays of four are by edge.

    Attributes:
        edges, spread: The predicted edges, and their standard deviations.
        beyond: ``(4, M)`` how far each detection lies outside each edge.
        noise: The standard deviation of a detection.
        fraction, shares: How much of the area, and of each edge, is in view.
        measured: Which edges this frame can place.
        outermost: How far the crowd's outermost known person lies outside each edge, or ``None``.
        persistent: Whether the crowd's people are known well enough to place the edges alone.
    """

    edges: np.ndarray
    spread: np.ndarray
    beyond: np.ndarray
    noise: float
    fraction: float
    shares: np.ndarray
    measured: np.ndarray
    outermost: np.ndarray | None
    persistent: bool
    rates: Rates
    background: Background

    def profiles(self, kernel: Kernel) -> Profiles:
        """Return the likelihood of each edge under a kernel."""
        steps = np.hypot(self.spread, self.noise) * (_REACH / GRID[-1])
        offsets = steps[:, None] * GRID
        if self.persistent and self.outermost is not None:
            # The rectangle is the one around the people, so each edge is at the outermost of them.
            blur = np.maximum(steps, self.noise + 0.02)[:, None]
            log = -0.5 * ((offsets - self.outermost[:, None]) / blur) ** 2
            likelihood = np.exp(log - log.max(axis=1, keepdims=True))
        else:
            log = kernel(*self._candidates(steps, offsets))
            if self.outermost is not None:
                log[offsets < np.minimum(self.outermost, offsets[:, -1])[:, None]] = -np.inf
            likelihood = np.exp(log - log.max(axis=1, keepdims=True))
            for row, width in zip(likelihood, (self.noise / steps).tolist(), strict=True):
                row[:] = row @ _blur(round(4 * width))
        likelihood[~self.measured] = 1.0
        return Profiles(self.edges, steps, likelihood + 1e-30)

    def _candidates(
        self, steps: np.ndarray, offsets: np.ndarray
    ) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """Return the count, the area and the area in view as each edge moves over the grid."""
        places = np.ceil(self.beyond / steps[:, None] - GRID[0])
        places = np.minimum(np.maximum(places, 0), len(GRID)).astype(int) + _ROWS
        counts = np.bincount(places[beside(self.beyond)], minlength=4 * (len(GRID) + 1))
        counts = counts.reshape(4, -1)[:, :-1].cumsum(axis=1)
        a, b = sides_of(self.edges).tolist()
        added = offsets * np.array([[b], [b], [a], [a]])
        area = np.maximum(a * b + added, 0.05 * a * b)
        seen = np.maximum(self.fraction * a * b + self.shares[:, None] * added, 0.05 * a * b)
        return counts, area, seen


@functools.lru_cache(maxsize=64)
def _blur(quarter_steps: int) -> np.ndarray:
    """Return the matrix that spreads a profile by the detections' noise."""
    return np.exp(-0.5 * ((GRID[:, None] - GRID) / max(quarter_steps / 4, 0.5)) ** 2)
