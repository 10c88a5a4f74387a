"""The edges of a crowd are where its outermost members are.

A uniform rectangle would give up a dense crowd's thin fringe as clutter. Known people cannot be
clutter, so the edges must lie outside them, however few they are. Somebody who joins or leaves
moves an edge at once. The filter's motion model knows nothing of such jumps and would take them
for speed, so they are made outside it.
"""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from crowd_tracker.tracking.arrays import Segments, Table, column, sums
from crowd_tracker.tracking.crowds.rectangles import Rectangles
from crowd_tracker.tracking.filters.evidence import Outermost
from crowd_tracker.tracking.filters.rates import contrast
from crowd_tracker.tracking.people.walkers import WALKING_STD

_BODY = 0.04  # m; keeps the outermost people inside, whom an exact edge would cut half the time
_LEAST_STD = 0.02  # m
_SURPRISE = 2.0  # standard deviations past which an edge has jumped
_CONVINCING = 13.0  # log-likelihood ratio, which chance all but never reaches
_MOST_LOST = 0.99  # of a rectangle's area, that moving one edge in can take away
_VAGUE = 2.0, 0.25  # m, and a share of the short side, of doubt that leaves the profiles no hold
_JUMP_MEMORY = 4.0  # s
_LARGEST_JUMP = 1.0  # m; a larger one is a merge or a split, and says nothing of the next


class Shown(NamedTuple):
    """What the members show of the crowds' edges.

    Attributes:
        reached: ``(K, 4)`` how far they reach past each edge; minus infinity with none.
        final: ``(K, 4)`` whether the crowd ends there. If not, they are only its stragglers.
        noise: ``(K,)`` the standard deviation of their detections.
        followed: ``(K,)`` whether they are all known people.
        decisive: ``(K,)`` whether they place the edges alone, without the likelihood.
    """

    reached: np.ndarray
    final: np.ndarray
    noise: np.ndarray
    followed: np.ndarray
    decisive: np.ndarray


def outermost(beyond: np.ndarray, members: Segments, noise: np.ndarray) -> np.ndarray:
    """Return how far the members reach past each edge, as ``(K, 4)``, from ``(4, P)`` distances."""
    furthest = members.max(beyond)
    # Noise makes the outermost of several who stand abreast seem further out.
    level = (beyond >= (furthest - 2 * noise)[:, members.labels]).nonzero()
    abreast = np.bincount(4 * members.labels[level[1]] + level[0], minlength=furthest.size)
    return furthest.T + _BODY - 0.5 * noise[:, None] * np.log(abreast.clip(1)).reshape(-1, 4)


def vague(rectangles: Rectangles, seen: np.ndarray) -> np.ndarray:
    """Say which rectangles are so ill known that moving one edge at a time cannot fit them."""
    bound = np.maximum(_VAGUE[0], _VAGUE[1] * rectangles.sides.min(axis=1))
    return (rectangles.spread * seen).max(axis=1) > bound


def convincing(
    moves: np.ndarray, rectangles: Rectangles, places: np.ndarray, members: Segments, clutter: float
) -> np.ndarray:
    """Say which ``(K, 4)`` moves of the edges make the members' detections far more likely."""
    beyond = rectangles.shapes.beyond(places, members.labels)
    taken_in = (beyond <= moves.T[:, members.labels]).astype(int) - (beyond <= 0)
    gained = np.array([sums(members.labels, edge, members.count) for edge in taken_in]).T
    count = sums(members.labels, beyond.max(axis=0) <= 0, members.count)[:, None]
    area = rectangles.sides.prod(axis=1, keepdims=True)
    added = np.maximum(moves * rectangles.sides[:, ::-1].repeat(2, axis=1), -_MOST_LOST * area)
    moved = contrast(count + gained, clutter * (area + added))
    return moved - contrast(count, clutter * area) > _CONVINCING


class Edges(Table):
    """The jumps of the crowds' edges."""

    jumps = column(np.zeros(4))  # their mean square, m^2 per second

    def follow(
        self,
        rectangles: Rectangles,
        shown: Shown,
        rate: np.ndarray,
        seen: np.ndarray,
        elapsed: float,
    ) -> tuple[Outermost, np.ndarray]:
        """Make the jumps. Return what is left for the filter, and the ``(K, 4)`` jumps.

        People can push out an edge that is not ``seen``, but cannot draw it in.
        """
        reached, noise, loose = shown.reached, shown.noise[:, None], ~shown.followed[:, None]
        spacing = (rectangles.sides / rate[:, None]).repeat(2, axis=1)
        # A false alarm this far outside a crowd can pass for one of its people.
        slack = 2 * noise + WALKING_STD * elapsed
        limit = _SURPRISE * np.hypot(rectangles.spread, noise)
        outwards = reached > np.where(seen, limit + slack * loose, 2 * noise)
        jumped = outwards | ((-reached > limit) & seen & shown.final)
        jumps = np.where(jumped, reached, 0.0)
        if jumped.any():
            rectangles.move_edges(jumps)
        squares = np.minimum(np.square(jumps * seen), _LARGEST_JUMP**2)
        self.jumps = self.jumps * math.exp(-elapsed / _JUMP_MEMORY) + squares / _JUMP_MEMORY
        std = np.where(shown.decisive[:, None], noise + _LEAST_STD + spacing * loose, slack)
        return Outermost(reached - jumps, std, shown.decisive), jumps
