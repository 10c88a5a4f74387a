"""Notice a dense spot whose people vanish, though too few of the whole view's do to show.

A detector fails first where people hide each other most, which is where it matters most.
"""

from __future__ import annotations

import math
from collections import deque
from typing import NamedTuple

import numpy as np

from crowd_tracker.tracking.arrays import as_complex, cell_numbers, sums
from crowd_tracker.tracking.frame import Frame
from crowd_tracker.tracking.geometry import ConvexPolygon
from crowd_tracker.tracking.health.missing import LONGEST_DOUBT, VANISHED
from crowd_tracker.tracking.trust import GOOD, STALE_AFTER, Trust

_PERIOD = 0.5  # s between looks
_SPOTS = 8  # the densest, which are watched
_CORE, _AROUND = 3.0, 5.5  # m. Nobody gets from within the first to beyond the second so soon.
_LEAST_PEOPLE = 75  # in a core: 2.7 per m^2


class _Look(NamedTuple):
    """The people in a frame, and in the ``core`` of each of its dense spots and ``around`` it."""

    time: float
    total: float
    spots: np.ndarray
    core: np.ndarray
    around: np.ndarray


class LostSpots:
    """Compares the densest spots of the last seconds with what is there now."""

    def __init__(self) -> None:
        self._looks: deque[_Look] = deque(maxlen=3)
        self._time = -math.inf
        self._before_loss: _Look | None = None

    def update(self, frame: Frame) -> Trust:
        """Return the trust in a frame that is not blind."""
        # Where the edge of the view is unknown, any spot may be walking over it.
        if frame.time - self._time >= _PERIOD and frame.coverage[0].footprint is not None:
            self._time = frame.time
            recent = (look for look in self._looks if frame.time - look.time <= STALE_AFTER)
            suspects = [self._before_loss] if self._before_loss else recent
            self._before_loss = next((look for look in suspects if _has_lost(frame, look)), None)
            if _weights(frame).sum() >= _LEAST_PEOPLE:
                self._looks.append(_look(frame))
        return VANISHED if self._before_loss else GOOD


def _weights(frame: Frame) -> np.ndarray:
    return np.ones(len(frame.points)) if frame.distinct or frame.weights is None else frame.weights


def _people_near(frame: Frame, spots: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    distances, weights = np.abs(spots[:, None] - as_complex(frame.points)), _weights(frame)
    return (distances < _CORE) @ weights, (distances < _AROUND) @ weights


def _look(frame: Frame) -> _Look:
    places, weights = as_complex(frame.points), _weights(frame)
    cells = cell_numbers(places, _CORE)
    people = np.bincount(cells, weights)
    fullest = people.argsort()[-_SPOTS:]
    spots = sums(cells, places, len(people))[fullest] / np.bincount(cells)[fullest]
    core, around = _people_near(frame, spots)
    dense = core >= _LEAST_PEOPLE
    return _Look(frame.time, weights.sum(), spots[dense], core[dense], around[dense])


def _has_lost(frame: Frame, look: _Look) -> bool:
    """Tell whether half of a spot's people are gone, and are neither around it nor elsewhere."""
    if not len(look.spots) or frame.time - look.time > LONGEST_DOUBT:
        return False
    core, around = _people_near(frame, look.spots)
    gone = np.minimum(look.core - core, look.around - around)
    lost = (gone > look.core / 2) & (look.total - _weights(frame).sum() > gone / 2)
    view = frame.coverage[0].footprint
    if lost.any() and view is not None:
        lost &= ConvexPolygon.of(view).depth(look.spots) > _AROUND
    return bool(lost.any())
