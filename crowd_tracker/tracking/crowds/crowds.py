"""All the crowds, a row each."""

from __future__ import annotations

import numpy as np

from crowd_tracker.tracking.arrays import Segments, Table
from crowd_tracker.tracking.crowds.edges.jumps import Jumps
from crowd_tracker.tracking.crowds.existence import Existence
from crowd_tracker.tracking.crowds.heading import Heading
from crowd_tracker.tracking.crowds.persistence import Persistence
from crowd_tracker.tracking.crowds.rates import CrowdRates
from crowd_tracker.tracking.crowds.rectangles import Rectangles
from crowd_tracker.tracking.crowds.visibility import Visibility
from crowd_tracker.tracking.instant import Instant
from crowd_tracker.tracking.settings import TrackerSettings


class Crowds:
    """The tables that describe the crowds, all with the same rows.

    Args:
        others: Further tables whose rows are to come and go with the crowds.

    Attributes:
        people_left_out: Those in crowds for which there was no room, when last looked for.
        baseline: Whether the filter is the paper's SIR PF, which must find the edges unaided.
        margin: How far outside each rectangle the last frame's detections still counted as in it.
    """

    def __init__(self, settings: TrackerSettings, *others: Table) -> None:
        self.rectangles, self.existence = Rectangles(settings), Existence()
        self.persistence, self.heading, self.jumps = Persistence(), Heading(), Jumps()
        self.visibility, self.rates = Visibility(), CrowdRates()
        self._plain = self.persistence, self.heading, self.jumps, self.visibility, *others
        self._last_key, self.people_left_out = 0, 0.0
        self.baseline, self.margin = settings.filter == "sir", np.empty(0)

    def __len__(self) -> int:
        return len(self.existence.key)

    def add(
        self,
        rotation: np.ndarray,
        boxes: tuple[np.ndarray, np.ndarray],
        rate: np.ndarray,
        **existence: np.ndarray | bool,
    ) -> np.ndarray:
        """Start crowds in boxes of states, given by middle and radius. Return their keys."""
        keys = self._last_key + 1 + np.arange(count := len(rotation))
        self._last_key += count
        self.rectangles.start(rotation, *boxes)
        self.existence.append(count, key=keys, **existence)
        self.rates.append(count, rate=np.maximum(rate, 1.0))
        for table in self._plain:
            table.append(count)
        return keys

    def keep(self, kept: np.ndarray) -> None:
        """Drop the crowds that are not marked as ``kept``."""
        if np.count_nonzero(kept) < len(kept):
            for table in (self.rectangles, self.existence, self.rates, *self._plain):
                table.keep(kept.nonzero()[0])
            self.margin = np.empty(0)

    def predict(self, now: Instant, emptied: np.ndarray) -> None:
        """Drop the crowds that are gone, and move the others on. The ``emptied`` do not coast."""
        left = emptied & (self.visibility.fraction < 1) & ~self.existence.supported
        self.keep(self.existence.lasting(now.settings.crowd.coast_time, now.elapsed, left))
        if len(self):
            self.rectangles.predict(now.settings.motion, now.elapsed)

    def remember(self, places: np.ndarray, rows: np.ndarray) -> None:
        """Note how far each crowd's people on remembered ground reach."""
        self.visibility.remembered = self._reach(places, rows)

    def _reach(self, places: np.ndarray, rows: np.ndarray) -> np.ndarray:
        """Return how far each crowd's places reach past its edges; minus infinity with none."""
        own = Segments(rows, len(self))
        return own.max(self.rectangles.shapes.beyond(places[own.index], own.labels)).T

    def bound_unseen_edges(self, places: np.ndarray, rows: np.ndarray) -> None:
        """Out of view, a crowd grows only as far as the map has its people, who are at ``places``.

        An edge there would otherwise drift off for ever with the people who walk out of view.
        """
        rectangles, visibility = self.rectangles, self.visibility
        sides = rectangles.sides.repeat(2, axis=1)
        np.copyto(visibility.last_side, sides, where=visibility.seen)
        if not visibility.whole:
            reach = self._reach(places, rows)
            limit = np.maximum(reach, visibility.last_side - sides)
            rectangles.move_edges(np.minimum(limit, 0.0) * np.isfinite(reach))

    @property
    def spacing(self) -> np.ndarray:
        """``(K, 4)`` the mean step from one detection to the next, towards each edge."""
        return (self.rectangles.sides / self.rates.rate[:, None]).repeat(2, axis=1)

    def area_seen(self, margin: np.ndarray | float) -> np.ndarray:
        """Return the area in view of each rectangle, with a margin all round."""
        sides = self.rectangles.sides
        return (sides[:, 0] + 2 * margin) * (sides[:, 1] + 2 * margin) * self.visibility.fraction

    def false_alarms(self, margin: np.ndarray, now: Instant) -> np.ndarray:
        """Return the false alarms that a frame is expected to have on that area."""
        clear = 0.0 if now.settings.rates.clutter_inside else self.area_seen(0.0)
        return now.background.clutter * (self.area_seen(margin) - clear)

    def rows_of(self, keys: np.ndarray) -> np.ndarray:
        """Return the rows of the crowds with these keys, or -1."""
        rows = np.searchsorted(self.existence.key, keys)
        return np.where(np.append(self.existence.key, -1)[rows] == keys, rows, -1)

    def nearest(self, places: np.ndarray, rows: np.ndarray, margin: np.ndarray) -> np.ndarray:
        """Return ``rows``, with each -1 replaced by the nearest rectangle within its margin."""
        if len(self) == 1:
            close = self.rectangles.shapes.beyond(places, rows).max(axis=0) <= margin
            return np.where(close, 0, rows)
        free, rows = (rows < 0).nonzero()[0], rows.copy()
        crowd, index, distance = self.rectangles.shapes.near(places[free], margin)
        furthest_first = np.argsort(-distance)
        rows[free[index[furthest_first]]] = crowd[furthest_first]
        return rows
