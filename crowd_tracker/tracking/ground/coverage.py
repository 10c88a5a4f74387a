"""Which ground was seen when, how well, and by which sensor."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from crowd_tracker.tracking.frame import Coverage
from crowd_tracker.tracking.geometry import ConvexPolygon

_MOST_VIEWS = 120  # of one sensor, spread evenly over the time that is remembered


class Look(NamedTuple):
    """A coverage with its footprint as a polygon, or ``None`` if it saw all ground."""

    coverage: Coverage
    polygon: ConvexPolygon | None

    @classmethod
    def of(cls, coverage: Coverage) -> Look:
        """Prepare a coverage for queries."""
        footprint = coverage.footprint
        return cls(coverage, None if footprint is None else ConvexPolygon.of(footprint))


def first_to_see(looks: Sequence[Look], places: np.ndarray) -> np.ndarray:
    """Return the index of the first look that saw each place, or ``len(looks)`` if none did."""
    first, unseen = np.full(len(places), len(looks)), np.arange(len(places))
    for index, (_, polygon) in enumerate(looks):
        if polygon is None:
            first[unseen] = index
            break
        inside = polygon.depth(places[unseen]) >= 0
        first[unseen[inside]], unseen = index, unseen[~inside]
        if not len(unseen):
            break
    return first


def depth_in(looks: Sequence[Look], places: np.ndarray) -> np.ndarray:
    """Return how far places lie inside any of some looks, in metres. It is negative outside all."""
    depth = np.full(len(places), -np.inf)
    for _, polygon in looks if len(places) else ():
        np.maximum(depth, np.inf if polygon is None else polygon.depth(places), out=depth)
    return depth


class CoverageHistory:
    """The present views, and a bounded number of earlier ones.

    Attributes:
        present: The last frame's looks. Those that are trusted come first.
    """

    def __init__(self) -> None:
        self.present: tuple[Look, ...] = ()
        self._earlier: dict[str, list[Look]] = {}

    def add(self, coverage: Sequence[Coverage], time: float, memory: float) -> None:
        """Take in a frame's coverage, and forget what is over ``memory`` seconds old."""
        for look in self.present:
            own = self._earlier.setdefault(look.coverage.sensor, [])
            # A sensor's last look is always kept, as no other may follow it.
            crowded = len(own) > 1 and (
                own[-1].coverage.time - own[-2].coverage.time < memory / _MOST_VIEWS
            )
            if own and (crowded or _same_ground(own[-1].coverage, look.coverage)):
                own.pop()
            own.append(look)
        self._earlier = {
            sensor: recent
            for sensor, own in self._earlier.items()
            if (recent := [look for look in own if time - look.coverage.time <= memory])
        }
        self.present = tuple(map(Look.of, sorted(coverage, key=lambda one: not one.trust.good)))

    @property
    def looks(self) -> tuple[Look, ...]:
        """The present looks, and then the earlier ones from the newest back."""
        earlier = (look for own in self._earlier.values() for look in own)
        return (*self.present, *sorted(earlier, key=lambda look: -look.coverage.time))


def _same_ground(one: Coverage, other: Coverage) -> bool:
    if one.footprint is None or other.footprint is None:
        return other.footprint is None
    return np.array_equal(one.footprint, other.footprint)
