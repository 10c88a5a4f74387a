"""Notice people who vanish from ground that is still in view.

People leave over the edge of the view, or a few at a time through a door. Those who cannot have
left are still there, and a detector that no longer reports them has failed or has skipped a frame.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from crowd_tracker.tracking.arrays import as_complex, as_pairs
from crowd_tracker.tracking.frame import Frame
from crowd_tracker.tracking.geometry import ConvexPolygon
from crowd_tracker.tracking.health.sampling import spread_sample
from crowd_tracker.tracking.results import Crowd
from crowd_tracker.tracking.settings import CrowdSettings
from crowd_tracker.tracking.trust import GOOD, STALE_AFTER, Trust

DEAD = Trust("stale", "the detector's frames have become empty", "restart the camera and detector")
VANISHED = Trust(
    "doubtful",
    "many people have vanished from ground that is still in view",
    "check the light, the focus and the detector, or fly lower",
)

_PERIOD = 0.25  # s between looks, while the count holds
_SAMPLE = 256  # detections
_RUNNING_SPEED = 4.0  # m/s, at which people may cross the edge of the view
_DOOR_FLOW = 6.0  # people a second, who may go indoors: a door 4 m wide
# A crowd of so many, which still covers the same area within this factor, is not using a door.
_LARGE_CROWD, _SAME_AREA = 150, 1.35
_PASSED = 2.0  # m that people have walked through a crowd which stays: it drains, as a jam does
_TURNOVER = 0.3  # of the people a second, who may leave a view whose edge is unknown
# A loss counts from this many people, this share of them, and this many standard deviations.
_LEAST_PEOPLE, _LEAST_SHARE, _LEAST_SIGMAS = 20.0, 0.2, 4.0
# With less than the first share of the people, the last answer is held, until the second is back.
_HELD_BELOW, _RELEASED_ABOVE = 0.6, 0.7
LONGEST_DOUBT = 300.0  # s, after which a lower count is believed


class _Reference(NamedTuple):
    """The people that there should be at a time, some of their places, and the area they cover.

    ``found`` of them were detected. Since the losses began to add up, they have ``walked`` some
    way, and their middle was then at ``start``.
    """

    time: float
    people: float
    places: np.ndarray
    area: float = 0.0
    found: float = 0.0
    walked: complex = 0j
    start: complex = 0j


class MissingPeople:
    """Compares each frame with the last one in which nobody was missing."""

    def __init__(self) -> None:
        self._reference = _Reference(-math.inf, 0.0, np.empty(0, complex))
        self._missing_since: float | None = None
        self._last_detection = -math.inf
        self._verdict = GOOD, False

    def update(
        self, frame: Frame, settings: CrowdSettings, crowds: Sequence[Crowd]
    ) -> tuple[Trust, bool]:
        """Return the trust in a frame, and whether it is blind, given the last frame's crowds."""
        time, reference, count = frame.time, self._reference, _count(frame)
        steady = self._missing_since is None and count >= (1 - _LEAST_SHARE) * reference.people
        self._last_detection = time if count else self._last_detection
        if steady and time - reference.time < _PERIOD:
            return GOOD, False
        # People get no more time to leave once they are missing, or every doubt would soon end.
        since = time if self._missing_since is None else self._missing_since
        staying = self._staying(frame, since - reference.time)
        named, held = self._verdict
        least = max(_LEAST_PEOPLE, _LEAST_SHARE * staying, _LEAST_SIGMAS * (staying + count) ** 0.5)
        lost = staying - count > (least if named.good else least / 2)
        self._missing_since = since
        if not count and time - self._last_detection < STALE_AFTER:
            if staying >= settings.least_count or not named.good:
                return named if held else GOOD, True
        elif not count and (lost or not named.good):
            self._verdict = DEAD, True
            return self._verdict
        elif lost and time - since < LONGEST_DOUBT:
            few = count < (_RELEASED_ABOVE if held else _HELD_BELOW) * min(staying, reference.found)
            held = few and time - reference.time < settings.coast_time
            self._verdict = VANISHED._replace(state="stale") if held else VANISHED, held
            return self._verdict
        # Where the edge is known, losses that are each too small add up.
        adds_up = count and named.good and frame.coverage[0].footprint is not None
        self._remember(frame, count, staying if adds_up else 0.0, crowds)
        self._missing_since, self._verdict = None, (GOOD, False)
        return self._verdict

    def _remember(
        self, frame: Frame, count: float, staying: float, crowds: Sequence[Crowd]
    ) -> None:
        """Make this frame the reference, with the people who are ``staying`` if they are more."""
        before = self._reference
        places = as_complex(frame.points[spread_sample(len(frame.points), _SAMPLE)])
        people, area = max(count, staying), _area(places) if count > _LARGE_CROWD / 2 else 0.0
        walked, start = 0j, complex(*frame.points.mean(axis=0)) if count else 0j
        if staying > _LARGE_CROWD:
            without_door = staying + _DOOR_FLOW * (frame.time - before.time)
            way = before.walked + _flow(crowds) * (frame.time - before.time)
            # A crowd that moves as one, or a pose that drifts, carries the middle along.
            drains = min(abs(way), abs(way - (start - before.start))) > _PASSED
            if without_door > count and _is_same(area, before.area) and not drains:
                people, area, walked, start = without_door, before.area, way, before.start
            else:
                people = count
        self._reference = _Reference(frame.time, people, places, area, count, walked, start)

    def _staying(self, frame: Frame, elapsed: float) -> float:
        """Return how many of the reference's people must be in this frame's view."""
        people, places = self._reference.people, self._reference.places
        if not people:
            return 0.0
        view = frame.coverage[0].footprint
        if view is None:
            share = math.exp(-_TURNOVER * elapsed)
        else:
            inside = ConvexPolygon.of(view).depth(places) > _RUNNING_SPEED * elapsed
            share = np.count_nonzero(inside) / len(places)
        return max(people * share - _DOOR_FLOW * elapsed, 0.0)


def _count(frame: Frame) -> float:
    if frame.distinct or frame.weights is None:
        return len(frame.points)
    return float(frame.weights.sum())


def _area(places: np.ndarray) -> float:
    """Return the area between the places' quartiles, which a few false alarms do not change."""
    low, high = np.sort(as_pairs(places), axis=0)[[len(places) // 4, 3 * len(places) // 4]]
    return float(np.prod(high - low))


def _flow(crowds: Sequence[Crowd]) -> complex:
    """Return everybody's mean velocity. Those whose flow is not known count as standing."""
    known = (one for one in crowds if not math.isnan(one.flow_x))
    total = sum(one.count * complex(one.flow_x, one.flow_y) for one in known)
    return total / max(sum(one.count for one in crowds), 1.0)


def _is_same(area: float, other: float) -> bool:
    return other / _SAME_AREA < area < other * _SAME_AREA
