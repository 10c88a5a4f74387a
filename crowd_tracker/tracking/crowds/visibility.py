"""Which of the crowds' edges the sensors see."""

from __future__ import annotations

import numpy as np

from crowd_tracker.tracking.arrays import Table, column
from crowd_tracker.tracking.crowds.shapes import Shapes, grid
from crowd_tracker.tracking.filters.rectangle import sides_of
from crowd_tracker.tracking.view import View

_RIM = 0.7  # m of ground past an edge that must be in view for the edge to count as seen
_EMPTY_PLACES = 1.5  # and as much again as this many of the crowd's people would stand on,
_MOST_EMPTY = 1.5  # m, up to this
_ENOUGH = 0.3  # the share of an edge that must be in view
_SPOTS = 12  # along a side
_INTERIOR = grid(_SPOTS)
_ALONG = _INTERIOR[:_SPOTS].real
_OUTLINE = np.concatenate([0.5 + 1j * _ALONG, -0.5 + 1j * _ALONG, _ALONG + 0.5j, _ALONG - 0.5j])


class Visibility(Table):
    """What the last frame saw of each rectangle. Arrays of four are by edge.

    Attributes:
        whole: Whether it saw all of all of them.
    """

    fraction = column(1.0)  # of the area
    share = column(np.ones(4))  # of each edge
    seen = column(np.ones(4, bool))  # whether the edge could be placed
    # Edges not seen since the crowd was found, or since people last pushed them out. The crowd may
    # reach any distance past those.
    unknown = column(np.ones(4, bool))
    last_side = column(np.zeros(4))  # m to the opposite edge, when each was last seen
    remembered = column(np.full(4, -np.inf))  # m past each edge that its people out of view reach
    whole = True

    def look(
        self, views: list[View], shapes: Shapes, furthest: np.ndarray, rate: np.ndarray, gap: float
    ) -> None:
        """Work out what is seen of the crowds, which give ``rate`` detections each.

        An edge is not seen if the map remembers people beyond those in view.

        Args:
            views: This frame's, and any earlier one that must have seen an edge too.
            furthest: ``(K, 4)`` how far the members in view reach past each edge.
            gap: The empty ground past the outermost member that shows a crowd to end there.
        """
        a, b = sides_of(shapes.edges).T
        rim = _RIM + np.minimum(_EMPTY_PLACES * np.maximum(a, b) / rate, _MOST_EMPTY)
        partial, centre, radius = np.zeros(len(rate), bool), shapes.centre, np.hypot(a, b) / 2 + rim
        for view in views:
            if view.known:
                partial |= view.depth(centre) < radius
        if not self.whole:
            self.fraction[:], self.share[:], self.seen[:] = 1.0, 1.0, True
        if len(rows := partial.nonzero()[0]):
            self.fraction[rows] = views[0].sees(shapes.take(rows).spots(_INTERIOR)).mean(axis=1)
            ends = shapes.edges + np.minimum(furthest + gap, furthest.clip(0))
            spots = (
                Shapes(shapes.rotation, ends)
                .take(rows)
                .spots(_OUTLINE, rim[rows])
                .reshape(-1, 4, _SPOTS)
            )
            seen = np.logical_and.reduce([view.sees(spots) for view in views])
            self.share[rows] = seen.mean(axis=2)
            self.seen[rows] = self.share[rows] > _ENOUGH
            self.seen[rows] &= self.remembered[rows] <= furthest[rows] + _RIM
        self.whole = not len(rows) or bool(self.share.min() == self.fraction.min() == 1)
        self.unknown &= ~self.seen
