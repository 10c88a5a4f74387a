"""What one frame says about one crowd's rectangle.

The likelihood of a rectangle depends only on its area and on how many detections it holds. With
three edges held still it is a function of the fourth alone: that edge's *profile*. This is the
paper's q-relaxed intersection, taken for every q and weighed. One histogram gives all four
profiles for any number of particles, so a frame costs N + M and not N x M.
"""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from crowd_tracker.tracking.rectangle import beside
from crowd_tracker.tracking.view import WHOLLY_SEEN, Sight

# Places at which a profile is evaluated, in steps from the predicted edge.
GRID = np.arange(-32.0, 33.0)
_REACH = 4.5  # standard deviations of the prediction that the grid covers on each side
_ROWS = np.arange(4)[:, None] * (len(GRID) + 1)
_CELLS = 4 * (len(GRID) + 1)

# The log-likelihood of rectangles from their counts, their areas, and the part of those in view.
Kernel = Callable[[np.ndarray, np.ndarray, np.ndarray], np.ndarray]


class Profiles(NamedTuple):
    """Likelihoods ``(4, G)`` of the four edges at ``edges + steps * GRID``, each ``(4,)``.

    They are for the edges as the detections show them, with ``noise`` metres of error.
    """

    edges: np.ndarray
    steps: np.ndarray
    likelihood: np.ndarray
    noise: float


class Rates(NamedTuple):
    """A crowd's detections per frame, and the density of clutter outside and inside it."""

    crowd: float
    clutter: float
    clutter_inside: float

    def kernel(self, count: np.ndarray, area: np.ndarray, seen: np.ndarray) -> np.ndarray:
        """The generalised likelihood: a Poisson process that is denser inside the rectangle."""
        inside = self.crowd / area + self.clutter_inside
        return count * np.log(inside / self.clutter) - (inside - self.clutter) * seen


class Background(NamedTuple):
    """The detections and the area outside all crowds. This is all that the CPF is told."""

    detections: float
    area: float

    def kernel(self, count: np.ndarray, area: np.ndarray, seen: np.ndarray) -> np.ndarray:
        """The scan kernel: each rectangle is scored at the two densities that suit it best."""
        middle = slice(len(GRID) // 2, len(GRID) // 2 + 1)
        total, ground = self.detections + count[:, middle] + 1, self.area + seen[:, middle]
        rest, even = np.maximum(total - count, 0.5), total / ground
        inside = np.maximum(count / seen, even)
        outside = np.minimum(rest / np.maximum(ground - seen, self.area / 10), even)
        return count * np.log(inside) + rest * np.log(outside)


def swelling(noise: float, rate: float, a: float, b: float) -> np.ndarray:
    """Return ``(4, 1)`` how far noise carries a crowd's detections past each of its edges.

    It grows with the people who stand within the noise of an edge. The curve is a fit to the
    expected maximum of their errors, up to where the likelihood takes the rest for clutter.
    """
    along, across = (min(0.27 * math.log1p(2 * (noise * rate / side) ** 2), 0.8) for side in (a, b))
    return noise * np.array([[along], [along], [across], [across]])


@dataclass
class Evidence:
    """One frame, as seen from a crowd's predicted rectangle. Arrays of four are by edge.

    Attributes:
        edges, spread: The predicted edges, and their standard deviations.
        beyond: ``(4, S)`` how far each sighting lies outside each edge.
        detected: ``(S,)`` which of them are detections of this frame.
        noise: The standard deviation of a detection.
        swelling: ``(4, 1)`` how far that noise carries the detections past each edge.
        sight: How much of the rectangle is in view.
        measured: Which edges this frame can place.
        outermost: How far the crowd's outermost known person lies outside each edge, or ``None``.
        slack: How far outside a crowd a stray detection can pass for one of its people.
        complete: Whether the crowd's people are known well enough to place the edges alone.
    """

    edges: np.ndarray
    spread: np.ndarray
    beyond: np.ndarray
    detected: np.ndarray
    noise: float
    swelling: np.ndarray
    sight: Sight
    measured: np.ndarray
    outermost: np.ndarray | None
    slack: float
    complete: bool
    rates: Rates
    background: Background

    def profiles(self, kernel: Kernel) -> Profiles:
        """Return the likelihood of each edge under a kernel."""
        steps = np.hypot(self.spread, self.noise) * (_REACH / GRID[-1])
        offsets = steps[:, None] * GRID
        noise = self.noise
        if self.complete and self.outermost is not None:
            # The rectangle is the one around the people, so each edge is at the outermost of them.
            blur = np.maximum(steps, noise + 0.02)[:, None]
            log, noise = -0.5 * np.square((offsets - self.outermost[:, None]) / blur), 0.0
        else:
            log = kernel(*self._candidates(steps, offsets))
            if self.outermost is not None:
                straggler = self.outermost > steps * GRID[log.argmax(axis=1)] + self.slack
                least = np.where(straggler, np.minimum(self.outermost, offsets[:, -1]), -np.inf)
                log[offsets < least[:, None]] = -np.inf
        log[~self.measured] = 0.0
        likelihood = np.exp(np.maximum(log - log.max(axis=1, keepdims=True), -70.0))
        return Profiles(self.edges, steps, likelihood, noise)

    def _candidates(
        self, steps: np.ndarray, offsets: np.ndarray
    ) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """Return the count, the area and the area in view as each edge moves over the grid."""
        reach = GRID[-1] * max(steps.tolist()) + self.swelling
        near = self.detected & (self.beyond <= reach).all(axis=0)
        beyond = self.beyond.compress(near, axis=1)
        beyond -= self.swelling
        places = np.minimum(np.maximum(beyond / steps[:, None] + (1 - GRID[0]), 0), len(GRID))
        counts = np.bincount((places.astype(int) + _ROWS)[beside(beyond)], minlength=_CELLS)
        counts = counts.reshape(4, -1)[:, :-1].cumsum(axis=1, dtype=float)
        right, left, top, bottom = self.edges.tolist()
        a, b = right + left, top + bottom
        added = offsets * np.array([b, b, a, a])[:, None]
        area = np.maximum(a * b + added, 0.05 * a * b)
        if self.sight is WHOLLY_SEEN:
            return counts, area, area
        seen = self.sight.fraction * a * b + self.sight.outline.mean(axis=1)[:, None] * added
        return counts, area, np.maximum(seen, 0.05 * a * b)
