"""What one frame says about the crowds' rectangles.

The likelihood of a rectangle depends only on its area and on how many detections it holds. With
three edges held still it is a function of the fourth alone: that edge's *profile*. This is the
paper's q-relaxed intersection, taken for every q and weighed. One histogram gives all the
profiles for any number of particles, so a frame costs N + M and not N x M.
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from crowd_tracker.tracking.filters.rectangle import beside, by_point

# Places at which a profile is evaluated, in steps from the predicted edge.
GRID = np.arange(-32.0, 33.0)
REACH = 4.5  # standard deviations of the prediction that the grid covers on each side
_BINS = len(GRID) + 1
_ROWS = np.arange(4)[:, None] * _BINS
_MIDDLE = slice(len(GRID) // 2, len(GRID) // 2 + 1)
_LEAST_AREA = 0.05  # of the predicted one, for an edge that has passed its opposite
_LEAST_LOG = -70.0  # so that no box or particle ever has a weight of zero
_LENGTHS = np.array([[0.0, 0.0, 1.0, 1.0], [1.0, 1.0, 0.0, 0.0]])  # sides @ this: of each edge

# The log-likelihood of ``(K, 4, G)`` rectangles from their counts, their areas, and the part of
# those in view.
Kernel = Callable[[np.ndarray, np.ndarray, np.ndarray], np.ndarray]


class Profiles(NamedTuple):
    """Likelihoods ``(K, 4, G)`` of the edges at ``edges + steps * GRID``, each ``(K, 4)``.

    They are for the edges as the detections show them, with ``(K, 1)`` metres of ``noise``.
    """

    edges: np.ndarray
    steps: np.ndarray
    likelihood: np.ndarray
    noise: np.ndarray


class Rates(NamedTuple):
    """Each crowd's detections per frame, and the density of clutter outside and inside crowds."""

    crowd: np.ndarray
    clutter: float
    clutter_inside: float

    def kernel(self, count: np.ndarray, area: np.ndarray, seen: np.ndarray) -> np.ndarray:
        """The generalised likelihood: a Poisson process that is denser inside the rectangle."""
        inside = self.crowd[:, None, None] / area + self.clutter_inside
        return count * np.log(inside / self.clutter) - (inside - self.clutter) * seen


class Outside(NamedTuple):
    """The detections and the area outside all crowds. This is all that the CPF is told."""

    detections: float
    area: float

    def kernel(self, count: np.ndarray, area: np.ndarray, seen: np.ndarray) -> np.ndarray:
        """The scan kernel: each rectangle is scored at the two densities that suit it best."""
        total, ground = self.detections + count[..., _MIDDLE] + 1, self.area + seen[..., _MIDDLE]
        rest, even = np.maximum(total - count, 0.5), total / ground
        inside = np.maximum(count / seen, even)
        outside = np.minimum(rest / np.maximum(ground - seen, self.area / 10), even)
        return count * np.log(inside) + rest * np.log(outside)


class Outermost(NamedTuple):
    """What the crowds' outermost people say of the edges.

    Attributes:
        beyond: ``(K, 4)`` how far they lie outside each predicted edge; minus infinity if unknown.
        std: ``(K, 4)`` the error of that.
        decisive: ``(K,)`` whether they place a crowd's edges alone. Otherwise an edge must only
            lie outside a straggler who is more than ``std`` past where the likelihood puts it.
    """

    beyond: np.ndarray
    std: np.ndarray
    decisive: np.ndarray


def noise_bias(noise: np.ndarray, rate: np.ndarray, sides: np.ndarray) -> np.ndarray:
    """Return ``(K, 4)`` how far ``(K, 1)`` noise carries a crowd's detections past its edges.

    It grows with the people who stand within the noise of an edge. The curve is a fit to the
    expected maximum of their errors, up to where the likelihood takes the rest for clutter.
    """
    near_edge = noise * rate[:, None] / sides
    return (noise * np.minimum(0.27 * np.log1p(2 * near_edge * near_edge), 0.8)).repeat(2, axis=1)


@dataclass
class Evidence:
    """One frame, as seen from the K predicted rectangles. Arrays of ``(K, 4)`` are by edge.

    Attributes:
        edges, spread: The predicted edges, and their standard deviations.
        sides: ``(K, 2)`` the predicted sides.
        crowds: ``(M,)`` the crowd that each detection is nearest to.
        beyond: ``(4, M)`` how far it lies outside each of that crowd's edges.
        noise: ``(K, 1)`` the standard deviation of a detection.
        noise_bias: How far that noise carries the detections past each edge.
        in_view: The share in view of each rectangle and of each edge, or ``None`` if all is.
        measured: Which edges this frame can place.
    """

    edges: np.ndarray
    spread: np.ndarray
    sides: np.ndarray
    crowds: np.ndarray
    beyond: np.ndarray
    noise: np.ndarray
    noise_bias: np.ndarray
    in_view: tuple[np.ndarray, np.ndarray] | None
    measured: np.ndarray
    outermost: Outermost | None
    rates: Rates
    outside: Outside

    def profiles(self, kernel: Kernel) -> Profiles:
        """Return the likelihood of each edge under a kernel."""
        steps = np.hypot(self.spread, self.noise) * (REACH / GRID[-1])
        offsets, people, noise = steps[..., None] * GRID, self.outermost, self.noise
        if people is not None and people.decisive.all():
            log = np.empty(offsets.shape)
        else:
            log = kernel(*self._candidates(steps, offsets))
            if people is not None:
                straggler = people.beyond > steps * GRID[log.argmax(axis=2)] + people.std
                least = np.where(straggler, np.minimum(people.beyond, offsets[..., -1]), -np.inf)
                log[offsets < least[..., None]] = -np.inf
        if people is not None:
            rows = people.decisive
            misses = offsets[rows] - people.beyond[rows, :, None]
            log[rows] = -0.5 * np.square(misses / np.maximum(steps, people.std)[rows, :, None])
            noise = noise * ~rows[:, None]
        log[~self.measured] = 0.0
        likelihood = np.exp(np.maximum(log - log.max(axis=2, keepdims=True), _LEAST_LOG))
        return Profiles(self.edges, steps, likelihood, noise)

    def _candidates(
        self, steps: np.ndarray, offsets: np.ndarray
    ) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """Return the count, the area and the area in view as each edge moves over the grid."""
        beyond = self.beyond - by_point(self.noise_bias, self.crowds)
        places = beyond / by_point(steps, self.crowds) + (1 - GRID[0])
        bins = np.minimum(np.maximum(places, 0), len(GRID)).astype(int)
        bins += _ROWS + 4 * _BINS * self.crowds
        counts = np.bincount(bins[beside(beyond)], minlength=steps.size * _BINS)
        counts = counts.reshape(-1, 4, _BINS)[..., :-1].cumsum(axis=2, dtype=float)
        predicted = (self.sides[:, 0] * self.sides[:, 1])[:, None, None]
        added = offsets * self.sides.dot(_LENGTHS)[..., None]
        area = np.maximum(predicted + added, _LEAST_AREA * predicted)
        if self.in_view is None:
            return counts, area, area
        fraction, of_edges = self.in_view
        seen = fraction[:, None, None] * predicted + of_edges[..., None] * added
        return counts, area, np.maximum(seen, _LEAST_AREA * predicted)
