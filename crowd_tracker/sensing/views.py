"""What a sensor says of its view on a topic of its own: calibrations and footprints."""

from __future__ import annotations

from collections import deque
from typing import Any, NamedTuple

import numpy as np

from crowd_tracker.sensing.detections import coordinates
from crowd_tracker.sensing.drops import Refusal
from crowd_tracker.tracking.frame import LARGEST_COORDINATE

_MOST_CORNERS = 10_000


class View(NamedTuple):
    stamp: int
    frame_id: str
    value: Any


class Views:
    """The latest messages of such a topic. Each holds from its stamp until the next one's."""

    def __init__(self) -> None:
        self._views: deque[View] = deque(maxlen=256)
        self._paired = 0

    def add(self, view: View) -> None:
        self._views.append(view)

    def at(self, stamp: int, frame_id: str = "") -> View | None:
        """Return the view for a frame of detections, of the same sensor if there are several."""
        if not self._views:
            return None
        latest = self._views[-1]
        if latest.stamp <= stamp and frame_id in ("", latest.frame_id):
            return latest
        views = [view for view in self._views if view.frame_id == frame_id] or list(self._views)
        return next((view for view in reversed(views) if view.stamp <= stamp), views[0])

    def note_use(self, view: View, stamp: int) -> None:
        self._paired = self._paired + 1 if view.stamp == stamp else 0

    def is_coming(self, stamp: int) -> bool:
        """Return whether each frame has had a view of its own, and this one's is yet to come.

        Two topics arrive in either order, and the result must not depend on which.
        """
        return self._paired >= 2 and self._views[-1].stamp < stamp


def read_footprint(message: Any) -> np.ndarray:
    """Return the ``(3, K)`` corners of a ``PolygonStamped``."""
    count = len(message.polygon.points)
    if count in (1, 2) or count > _MOST_CORNERS:
        raise Refusal("bad_footprint", f"a footprint has {count} corners, not 3 to {_MOST_CORNERS}")
    corners = coordinates(message.polygon.points)
    if not np.all(np.abs(corners) <= LARGEST_COORDINATE):
        raise Refusal("bad_footprint", "a footprint's corners are not finite")
    return corners


def convex_hull(points: np.ndarray) -> np.ndarray | None:
    """Return the anticlockwise hull of ``(K, 2)`` points, or ``None`` if they span no area.

    This is Andrew's monotone chain, which for a few corners takes a fraction of Qhull's start-up.
    """
    ordered = sorted(points.tolist())
    hull = []
    for side in (ordered, ordered[::-1]):
        chain: list[list[float]] = []
        for x, y in side:
            while len(chain) >= 2:
                (x0, y0), (x1, y1) = chain[-2:]
                if (x1 - x0) * (y - y0) > (y1 - y0) * (x - x0):
                    break
                chain.pop()
            chain.append([x, y])
        hull += chain[:-1]
    return np.array(hull) if len(hull) >= 3 else None
