"""The edges of a crowd are where its outermost members are.

A uniform rectangle would give up a dense crowd's thin fringe as clutter. Known people cannot be
clutter, so the edges must lie outside them, however few they are. Somebody who joins or leaves
moves an edge at once. The filter's motion model knows nothing of such jumps and would take them
for speed, so they are made outside it.
"""

from __future__ import annotations

import math

import numpy as np

from crowd_tracker.tracking.arrays import Segments, Table, column
from crowd_tracker.tracking.crowds.rectangles import Rectangles
from crowd_tracker.tracking.filters.evidence import Outermost
from crowd_tracker.tracking.people.walkers import WALKING_STD

_BODY = 0.04  # m; keeps the outermost people inside, whom an exact edge would cut half the time
_LEAST_STD = 0.02  # m
# Standard deviations past which an edge has jumped, when people or mere detections show it.
_SURPRISE, _SURPRISE_OF_DETECTIONS = 2.0, 3.0
_SPARSE_END = 6.0  # spacings of detections by which the outermost may fall short of an edge,
_LEAST_SHORTFALL = 1.0  # and metres besides
_VAGUE = 2.0, 0.25  # m, and a share of the short side, of doubt that leaves the profiles no hold
_JUMP_MEMORY = 4.0  # s
_LARGEST_JUMP = 1.0  # m; a larger one is a merge or a split, and says nothing of the next


def outermost(beyond: np.ndarray, members: Segments, noise: np.ndarray) -> np.ndarray:
    """Return how far the members reach past each edge, as ``(K, 4)``, from ``(4, P)`` distances."""
    furthest = members.max(beyond)
    # Noise makes the outermost of several who stand abreast seem further out.
    level = (beyond >= (furthest - 2 * noise)[:, members.labels]).nonzero()
    abreast = np.bincount(4 * members.labels[level[1]] + level[0], minlength=furthest.size)
    return furthest.T + _BODY - 0.5 * noise[:, None] * np.log(abreast.clip(1)).reshape(-1, 4)


class Edges(Table):
    """The jumps of the crowds' edges."""

    jumps = column(np.zeros(4))  # their mean square, m^2 per second

    def follow(
        self,
        rectangles: Rectangles,
        reached: np.ndarray,
        noise: np.ndarray,
        rate: np.ndarray,
        followed: np.ndarray,
        outlined: np.ndarray,
        seen: np.ndarray,
        elapsed: float,
    ) -> tuple[Outermost, np.ndarray]:
        """Make the jumps. Return what is left for the filter, and the ``(K, 4)`` jumps.

        Args:
            reached: How far the members reach past each edge; minus infinity with none.
            followed: Which crowds' members are all known people.
            outlined: Which crowds' members show their whole shape, and not only their stragglers.
            seen: Which edges are in view. People can push the others out, but not draw them in.
        """
        sides, noise, people = rectangles.sides, noise[:, None], followed[:, None]
        spacing, doubt = (
            (sides / rate[:, None]).repeat(2, axis=1),
            np.hypot(rectangles.spread, noise),
        )
        # A false alarm this far outside a crowd can pass for one of its people.
        slack = 2 * noise + WALKING_STD * elapsed
        limit = np.where(people, _SURPRISE, _SURPRISE_OF_DETECTIONS) * doubt
        outwards = np.where(seen, limit + slack * ~people, 2 * noise)
        inwards = limit + (_LEAST_SHORTFALL + _SPARSE_END * spacing) * ~people
        jumped = (reached > outwards) | ((-reached > inwards) & seen & outlined[:, None])
        jumps = np.where(jumped, reached, 0.0)
        if jumped.any():
            rectangles.move_edges(jumps)
        squares = np.minimum(np.square(jumps * seen), _LARGEST_JUMP**2)
        self.jumps = self.jumps * math.exp(-elapsed / _JUMP_MEMORY) + squares / _JUMP_MEMORY

        bound = np.maximum(_VAGUE[0], _VAGUE[1] * sides.min(axis=1))
        decisive = outlined & (followed | ((rectangles.spread * seen).max(axis=1) > bound))
        std = np.where(decisive[:, None], noise + _LEAST_STD + spacing * ~people, slack)
        return Outermost(reached - jumps, std, decisive), jumps
