"""Which parts of the zones and lines were seen when, and how well."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from crowd_tracker.tracking.arrays import as_complex
from crowd_tracker.tracking.frame import Coverage
from crowd_tracker.tracking.geometry import ConvexPolygon
from crowd_tracker.tracking.ground.ground import Ground
from crowd_tracker.tracking.trust import GOOD, STALE_AFTER

OTHER_CLOCK = (
    2 * 86_400.0
)  # s; stamps that step further are another clock's, and no time has passed


class Views:
    """The latest view of each sensor that is still sending. Those in doubt come first.

    Args:
        detections: ``(N, 2)`` those of the latest frame, if they are known.
    """

    def __init__(
        self, ground: Ground | None, time: float, detections: np.ndarray | None = None
    ) -> None:
        latest: dict[str, list[Coverage]] = {}
        for one in ground.coverage if ground else ():
            if time - one.time <= STALE_AFTER:
                own = latest.setdefault(one.sensor, [])
                if not own or own[0].time == one.time:
                    own.append(one)
        self.coverage = sorted(sum(latest.values(), []), key=lambda one: one.trust.good)
        self._polygons = [
            None if one.footprint is None else ConvexPolygon(one.footprint) for one in self.coverage
        ]
        found = [] if detections is None else self.each_sees(as_complex(detections))
        self._is_blank = [not inside.any() for inside in found]

    def each_sees(self, places: np.ndarray) -> list[np.ndarray]:
        """Say for each view which of some complex places it holds."""
        return [
            np.ones(len(places), bool) if polygon is None else polygon.depth(places) >= 0
            for polygon in self._polygons
        ]

    def see_well(self, places: np.ndarray, after: np.ndarray | float = -np.inf) -> np.ndarray:
        """Say which places a trusted view holds, of those that were taken after some times."""
        seen = np.zeros(len(places), bool)
        for one, inside in zip(self.coverage, self.each_sees(places), strict=True):
            seen |= inside & one.trust.good & (one.time > after)
        return seen

    def see_blank(self, places: np.ndarray) -> np.ndarray:
        """Say which places are in view, but only in views in which nobody at all is detected.

        A detector that died while it looked at empty ground gives such views, and is not in doubt.
        """
        blank = np.zeros(len(places), bool)
        if any(self._is_blank) and len(places):
            inside, is_blank = np.array(self.each_sees(places)), np.array(self._is_blank)
            blank = inside[is_blank].any(axis=0) & ~inside[~is_blank].any(axis=0)
        return blank


class Sight:
    """The last look at each of the places that stand for some zones or lines.

    Attributes:
        seen_at: When that was, or minus infinity.
        doubted: Whether the detector was in doubt then.
        doubt: The last verdict of that kind.
        starts: Where each zone's or line's places begin in those arrays.
    """

    def __init__(self, samples: Sequence[np.ndarray]) -> None:
        self._sizes = np.array([len(places) for places in samples], int)
        self.places = np.concatenate([np.empty(0, complex), *samples])
        self.starts = self._sizes.cumsum() - self._sizes
        self.seen_at = np.full(len(self.places), -np.inf)
        self.doubted, self.doubt = np.zeros(len(self.places), bool), GOOD

    def update(self, views: Views) -> None:
        """Take in the present views. One that is trusted makes up for another that is not."""
        for one, inside in zip(views.coverage, views.each_sees(self.places), strict=True):
            np.maximum(self.seen_at, one.time, out=self.seen_at, where=inside)
            self.doubted[inside] = not one.trust.good
            if not one.trust.good:
                self.doubt = one.trust

    def share(self, flags: np.ndarray) -> np.ndarray:
        """Return the share of each zone's or line's places that is flagged."""
        return np.add.reduceat(flags, self.starts, dtype=int) / self._sizes
