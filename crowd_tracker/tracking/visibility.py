"""Which of a crowd's edges the sensor sees, and what becomes of those that it does not."""

from __future__ import annotations

import math
from collections import deque
from typing import NamedTuple

import numpy as np

from crowd_tracker.tracking.outline import Outline
from crowd_tracker.tracking.rectangle import CENTRE, FROM_EDGES, SIDE, VELOCITY, beside
from crowd_tracker.tracking.view import WHOLLY_SEEN, View

_RIM = 0.7  # m of ground past an edge that must be in view for the edge to count as seen
_EMPTY_PLACES = 1.5  # and as much again as this many of the crowd's people would stand on,
_MOST_EMPTY = 1.5  # m, up to this
_SURELY_PEOPLE = 7.0  # log-likelihood ratio at which detections past an unseen edge move it


class Views(NamedTuple):
    """This frame's view, and the one of ``age`` seconds before."""

    now: View
    earlier: View
    age: float


class Visibility:
    """What is seen of one rectangle. Arrays of four are by edge.

    Attributes:
        sight: What the last frame saw of it.
        seen: Which edges that frame could place.
        unknown: Which edges have not been seen since the crowd was found, or since detections
            last pushed them out. The crowd may reach any distance past those.
        whole: Whether all of it was in view, in the last frame and in the earlier one.
    """

    def __init__(self) -> None:
        self.sight, self.seen, self.unknown = WHOLLY_SEEN, np.ones(4, bool), np.ones(4, bool)
        self.whole = True
        self._recent_sides: deque[np.ndarray] = deque(maxlen=9)

    def look(
        self, views: Views, state: np.ndarray, axes: np.ndarray, rate: float, outline: Outline
    ) -> None:
        """Work out what a frame can see of the rectangle of a crowd with ``rate`` detections."""
        centre, sides = state[:, CENTRE], state[:, SIDE]
        rim = _RIM + min(_EMPTY_PLACES * max(sides.tolist()) / rate, _MOST_EMPTY)
        self.sight = views.now.sight(centre, sides, axes, rim)
        # People take a few frames to be believed, so ground that has just come into view is no
        # evidence yet that the crowd ends there.
        earlier = views.earlier.sight(centre - views.age * state[:, VELOCITY], sides, axes, rim)
        self.whole = self.sight is WHOLLY_SEEN and earlier is WHOLLY_SEEN
        if self.whole:
            self.seen = self.sight.outline[:, 0]
        else:
            self.seen = outline.seen(self.sight) & outline.seen(earlier)
        self.unknown &= ~self.seen

    def note_sides(self, sides: np.ndarray, afresh: bool = False) -> None:
        """Remember the rectangle's sides, and with ``afresh`` forget the earlier ones."""
        if afresh:
            self._recent_sides.clear()
        self._recent_sides.append(sides)

    def reorder(self, order: list[int]) -> None:
        """Give the edges new numbers."""
        self.seen, self.unknown = self.seen[order], self.unknown[order]

    def spare(self, noise: np.ndarray) -> np.ndarray:
        """Return the motion noise for a rectangle of which only some edges are seen.

        What a seen edge does says nothing about the side while its opposite is unseen. It then
        moves the whole rectangle, and only the unseen edge grows uncertain.
        """
        noise = noise.copy()
        for axis, (positive, negative) in enumerate(self.seen.reshape(2, 2).tolist()):
            if positive != negative:
                variance, hidden = float(noise[axis, SIDE, SIDE]), FROM_EDGES[int(positive)]
                noise[axis, SIDE, SIDE] = 0.0
                noise[axis, CENTRE, CENTRE] += variance / 4
                noise[axis] += variance * np.outer(hidden, hidden)
        return noise

    def settling(self, sides: np.ndarray) -> np.ndarray:
        """Return the change that holds unseen edges at the recent sides, undoing passing errors."""
        hidden = ~self.seen.reshape(2, 2)
        error = np.median(self._recent_sides, axis=0) - sides
        return hidden * (error / np.maximum(hidden.sum(axis=1), 1))[:, None] @ FROM_EDGES

    def revealed(
        self, beyond: np.ndarray, sides: np.ndarray, rate: float, clutter: float
    ) -> np.ndarray:
        """Return how far detections show the crowd to go on past each unseen edge.

        Args:
            beyond: ``(4, M)`` how far each detection lies outside each edge.
            sides, rate: The rectangle's sides, and the crowd's detections in a frame.
            clutter: False alarms per square metre.
        """
        moves, density = np.zeros(4), rate / float(sides.prod())
        worth, past = math.log1p(density / clutter), beside(beyond) & (beyond > 0)
        for edge in np.flatnonzero(~self.seen & past.any(axis=1)):
            places = np.sort(beyond[edge, past[edge]])
            gain = worth * np.arange(1, len(places) + 1) - density * sides[1 - edge // 2] * places
            moves[edge] = places[gain.argmax()] if gain.max() > _SURELY_PEOPLE else 0.0
        return moves
