"""The flow of a dense crowd whose frames are too far apart to follow single people.

Any neighbour then passes for the same person, but the pattern of many still shows how far they have
moved, as in particle image velocimetry. That needs most of them to move alike.
"""

from __future__ import annotations

import numpy as np

from crowd_tracker.tracking.crowds.update import Held
from crowd_tracker.tracking.geometry import ConvexPolygon
from crowd_tracker.tracking.instant import Instant
from crowd_tracker.tracking.measures.flow import Flow
from crowd_tracker.tracking.registration import Pattern, Votes, best_match

_STEPS = 0.4, 1.1  # s between frames: with less people are followed, and with more they have mixed
_FASTEST = 2.0  # m/s
_FEWEST = 100  # detections of a crowd; fewer are followed one by one, or show no pattern
_MARGIN = 0.3  # m around the outermost people


class PatternFlow:
    """Remembers the last frame's detections."""

    def __init__(self) -> None:
        self._before = np.empty(0, complex)

    def complete(self, flow: Flow, held: Held, now: Instant) -> None:
        """Fill in the flow of those crowds that have none, where their pattern gives one."""
        people = now.people
        if not (people.tracks and _STEPS[0] <= (now.elapsed or _STEPS[0]) <= _STEPS[1]):
            self._before = self._before[:0]
            return
        # A fleet's untracked people, known with no past, are repeated and would seem to stand.
        used = people.detected & ~(people.tracks.known & (people.tracks.previous < 0))
        before, self._before = self._before, people.place[used]
        held = held.only(used[held.sightings])
        large = np.bincount(held.crowds, minlength=len(flow.speed)) >= _FEWEST
        for row in (large & np.isnan(flow.speed) & (len(before) >= _FEWEST)).nonzero()[0]:
            own = people.place[held.sightings[held.crowds == row]]
            new, old = (Pattern(one, ConvexPolygon.around(one, _MARGIN)) for one in (own, before))
            match = best_match([Votes(new, old, _FASTEST * now.elapsed)])
            if match and match.certain:
                flow.velocity[row] = match.shift / now.elapsed
                flow.speed[row] = abs(flow.velocity[row])
