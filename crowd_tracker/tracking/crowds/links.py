"""People belong together when a chain of short steps leads from one to the other.

A step is short when it is within ``crowd.gap``, and also too short to be chance: where passers-by
abound, being a few metres from somebody means nothing. Those who are together stay together over
longer steps than it takes to join, so that a crowd does not flicker.
"""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from crowd_tracker.tracking.arrays import (
    Segments,
    cell_numbers,
    components,
    pairs_within,
    search_tree,
)
from crowd_tracker.tracking.filters.rectangle import centre_of, outward
from crowd_tracker.tracking.settings import TrackerSettings
from crowd_tracker.tracking.view import View

_BUSY = 0.0007  # passers-by per m^2, at which a street is halfway from quiet to busy
# Each kind of step: its length in gaps where it is quiet, and in metres at most where it is busy.
_LINK, _MERGE, _STRAGGLER = (1.0, 3.1), (1.0, 1.6), (2.0, 2.0)
_PART = 1.25  # gaps, also where it is busy: a stream of people has holes, which close again
_PERCOLATION = 5.5  # neighbours within a step that hold random points together
_CHAIN = 4  # stragglers in a row who can be attached to a crowd
_BETWEEN = np.linspace(0.0, 1.0, 9)[1:-1]


class Steps(NamedTuple):
    """The longest steps, in metres.

    Attributes:
        link: Between two people.
        merge: Between two crowds that become one.
        part: Between two large parts of one crowd.
        straggler: Between a crowd and its own stragglers, who are too few for a crowd.
    """

    link: float
    merge: float
    part: float
    straggler: float

    @classmethod
    def among(cls, passers_by: float, settings: TrackerSettings) -> Steps:
        """Return the steps for this density of people who belong to no crowd."""
        crowd, quiet = settings.crowd, 1 / (1 + passers_by / _BUSY)
        gap = crowd.gap
        if not crowd.persistence:
            # One frame's detections must then hold the thinnest crowd together.
            gap = max(gap, math.sqrt(_PERCOLATION / (math.pi * crowd.crowded)))
        link, merge, straggler = (
            min(gaps * gap, metres + (gaps * gap - metres) * quiet)
            for gaps, metres in (_LINK, _MERGE, _STRAGGLER)
        )
        # With room for one crowd, a large part that leaves is a straggler too.
        part = max(_PART * gap, straggler * (settings.max_crowds == 1))
        return cls(link, merge, part, straggler)


class _Cells:
    """Small squares of ground, whose people are all within a step of each other.

    A cell's people have one previous crowd, and are stood for by the box around them. The work
    then grows with the ground and not with the pairs of people.
    """

    def __init__(self, places: np.ndarray, previous: np.ndarray, side: float) -> None:
        self.of_place = cell_numbers(places, side, previous)
        cells = Segments(self.of_place, int(self.of_place.max()) + 1)
        self._edges = cells.max(outward(places[cells.index]))
        self.centre, self.previous = centre_of(self._edges.T), previous[cells.index[cells.starts]]
        self._diagonal = side * math.sqrt(2)

    def within(self, step: float, some: np.ndarray | None = None) -> tuple[np.ndarray, ...]:
        """Return two cells and their distance, for all pairs or for those that ``some`` are in."""
        radius = step + self._diagonal
        if some is None:
            first, second = search_tree(self.centre).query_pairs(radius, output_type="ndarray").T
        else:
            first, second = pairs_within(self.centre, self.centre[some], np.full(len(some), radius))
            first = some[first]
        one, other = self._edges.take(first, axis=1), self._edges.take(second, axis=1)
        overlap = np.minimum(np.minimum(one[0::2] + other[1::2], one[1::2] + other[0::2]), 0)
        distance = np.sqrt(np.square(overlap).sum(axis=0))
        close = distance <= step
        return first[close], second[close], distance[close]


def gather(
    places: np.ndarray,
    mass: np.ndarray,
    previous: np.ndarray,
    steps: Steps,
    least: float,
    view: View,
) -> tuple[np.ndarray, np.ndarray]:
    """Return a group for each place, and the ``(2, n)`` pairs of groups that may merge.

    Args:
        mass: The people that each place stands for.
        previous: The crowd that each belonged to, or -1.
        least: The people that make a crowd.
    """
    cells = _Cells(places, previous, steps.link / 2)
    first, second, distance = cells.within(steps.link)
    alike = cells.previous[first] == cells.previous[second]
    piece = components(len(cells.centre), first[alike], second[alike])
    first, second, distance = piece[first[~alike]], piece[second[~alike]], distance[~alike]
    size = np.bincount(piece[cells.of_place], mass)
    crowd = np.empty(len(size), int)
    crowd[piece] = cells.previous
    crowds = Segments(crowd, int(crowd.max()) + 1)
    main = crowds.index[crowds.argmax(size[crowds.index])]
    # A crowd's main piece, and any other that could be a crowd, is one for others to attach to.
    anchored = (crowd >= 0) & (size >= least)
    anchored[main[crowds.sizes > 0]] = True

    group = np.arange(len(size))
    ties = [np.r_[first, second], np.r_[second, first], np.r_[distance, distance]]
    minor = (crowd >= 0) & (np.append(main, -1)[crowd] != group)
    if minor.any():
        one, other, apart = cells.within(
            max(steps.part, steps.straggler), minor[piece].nonzero()[0]
        )
        one, other = piece[one], piece[other]
        own = crowd[one] == crowd[other]
        together = own & anchored[one] & anchored[other] & (apart <= steps.part)
        hidden = _hidden_from_main(cells.centre, piece, minor, main[crowd], view)
        anchored[hidden] = True
        group = components(
            len(size), np.r_[one[together], hidden], np.r_[other[together], main[crowd[hidden]]]
        )
        own &= apart <= steps.straggler
        ties = [np.r_[old, new[own]] for old, new in zip(ties, (one, other, apart), strict=True)]
    _attach(group, anchored, *ties)
    loose = ~(anchored[first] | anchored[second])
    group = components(len(size), group[first[loose]], group[second[loose]])[group]
    # A newcomer between two crowds may be a false alarm, and does not make them touch yet.
    settled = np.minimum(crowd[first], crowd[second]) >= 0
    close = (distance <= steps.merge) & (group[first] != group[second]) & settled
    return group[piece[cells.of_place]], group[np.array([first[close], second[close]])]


def _attach(
    group: np.ndarray, anchored: np.ndarray, one: np.ndarray, other: np.ndarray, apart: np.ndarray
) -> None:
    """Give each loose piece the group of the nearest anchored one that it is tied to."""
    furthest_first = np.argsort(-apart)
    one, other = one[furthest_first], other[furthest_first]
    for _ in range(_CHAIN):
        usable = anchored[other] & ~anchored[one]
        if not usable.any():
            break
        group[one[usable]], anchored[one[usable]] = group[other[usable]], True


def _hidden_from_main(
    centres: np.ndarray, piece: np.ndarray, minor: np.ndarray, main: np.ndarray, view: View
) -> np.ndarray:
    """Return the minor pieces that unseen ground, and perhaps no gap, parts from their crowd."""
    spot, some = np.empty(len(minor), complex), minor.nonzero()[0]
    spot[piece] = centres
    way = spot[some, None] + _BETWEEN * (spot[main[some]] - spot[some])[:, None]
    return some[~view.sees(way).all(axis=1)]
