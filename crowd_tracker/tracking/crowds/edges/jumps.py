"""Somebody who joins or leaves a crowd moves an edge at once.

The filter's motion model knows nothing of such jumps and would take them for speed, so they are
made outside it. How large they have lately been says how far the next may put the rectangle off.
"""

from __future__ import annotations

import math

import numpy as np

from crowd_tracker.tracking.arrays import Table, column
from crowd_tracker.tracking.crowds.edges.source import EdgeMeasurement

_GATE = 2.0  # standard deviations past which an edge has jumped
_MEMORY = 4.0  # s
# A jump of over this many metres, and this many times the gap from one person to the next, is a
# merge or a split, and says nothing of the next.
_LARGEST = 1.0, 2.5


class Jumps(Table):
    """The jumps of the crowds' edges."""

    variance = column(np.zeros(4))  # that they add to each edge, in m^2 per second

    def find(
        self,
        measured: EdgeMeasurement,
        spread: np.ndarray,
        noise: np.ndarray,
        spacing: np.ndarray,
        seen: np.ndarray,
        elapsed: float,
    ) -> np.ndarray:
        """Return the ``(K, 4)`` jumps of edges whose predictions have some ``spread``.

        People can push out an edge that is not ``seen``, but cannot draw it in.
        """
        offset, limit = measured.offset, _GATE * np.hypot(spread, noise)
        outwards = offset > np.where(seen, limit + measured.tolerance, _GATE * noise)
        jumps = np.where(outwards | ((-offset > limit) & seen & measured.two_sided), offset, 0.0)
        squares = np.square(
            np.minimum(np.abs(jumps * seen), np.maximum(_LARGEST[0], _LARGEST[1] * spacing))
        )
        self.variance = self.variance * math.exp(-elapsed / _MEMORY) + squares / _MEMORY
        return jumps
