"""Notice a detector that may report no more than so many people.

Labels of a closed group have a constant count too. Under a cap, though, the count is constant while
the people change: whenever one is dropped, another appears in the same frame.
"""

from __future__ import annotations

import math

import numpy as np

from crowd_tracker.tracking.arrays import as_complex, search_tree
from crowd_tracker.tracking.frame import Frame
from crowd_tracker.tracking.health.sampling import spread_sample
from crowd_tracker.tracking.trust import GOOD, Trust

CAPPED = Trust(
    "doubtful",
    "the number of detections is stuck at a limit",
    "raise the detector's limit, such as max_det, or run it on tiles",
)

_LEAST_CAP = 50  # detections. A smaller count often stays the same by chance.
_LEAST_TIME, _LEAST_FRAMES = 1.5, 4  # s and frames with the same count
_LEEWAY = 0.2  # by which the count may differ, in units of its square root
_PERIOD = 0.2  # s between looks
_SAMPLE = 300  # detections
_LEAST_NEW = 5  # detections in new places
_LEAST_NEW_SHARE = 0.003  # of those looked at
_SPEED = 2.5  # m/s
_LONGEST_STEP = 0.6  # m. With more allowed, any detection in a crowd has a forerunner.


class Cap:
    """Follows a run of frames that have the same count, or nearly.

    A few things of other classes may share the limit, and have been filtered out on the way.
    """

    def __init__(self) -> None:
        self._limit, self._limit_seen = range(0), -math.inf
        self._low = self._high = self._frames = 0
        self._begin(0, 0.0)

    def update(self, frame: Frame, count: int) -> Trust:
        """Return the trust in a frame, for which the detector reported ``count`` things."""
        before = self._high
        self._low, self._high = min(self._low, count), max(self._high, count)
        # A count that rises past all before it has only now reached its limit, if there is one.
        rises = count > before and self._frames > 3 * _LEAST_FRAMES
        if rises or self._high - self._low > _LEEWAY * math.sqrt(count):
            self._begin(count, frame.time)
        self._frames += 1
        if count >= self._limit.stop:
            self._limit = range(0)
        if count >= _LEAST_CAP and count not in self._limit and len(frame.points):
            if self._frames > 1:
                self._look(frame)
            if self._is_stuck(frame.time):
                self._limit = range(self._low, self._high + 1)
        if count in self._limit:
            self._limit_seen = frame.time
        return CAPPED if frame.time - self._limit_seen < _LEAST_TIME else GOOD

    def _begin(self, count: int, time: float) -> None:
        self._low, self._high, self._start = count, count, time
        self._frames = self._new = self._looked_at = 0
        self._before = -math.inf, np.empty(0, complex)

    def _is_stuck(self, time: float) -> bool:
        # Without a limit, people who come and go would move the count by the root of their number.
        wander = self._high - self._low
        least_new = max(_LEAST_NEW * (1 + wander**2), _LEAST_NEW_SHARE * self._looked_at)
        frames = _LEAST_FRAMES * (3 if wander else 1)
        return (
            self._new >= least_new and self._frames >= frames and time - self._start >= _LEAST_TIME
        )

    def _look(self, frame: Frame) -> None:
        """Count the detections that stand where there was none at the last look."""
        then, before = self._before
        if frame.time - then < _PERIOD:
            return
        places = as_complex(frame.points).copy()
        self._before = frame.time, places
        if not len(before):
            return
        rows = spread_sample(len(places), _SAMPLE)
        walked, half_widths = _SPEED * (frame.time - then), frame.half_widths[rows]
        self._looked_at += len(rows)
        # The difference of two detections stays within twice the half width of one.
        if len(before) == len(places):
            steps = np.abs(places[rows] - before[rows])
            if (steps <= walked + 2 * half_widths.max(axis=1)).all():
                return
        own = np.sqrt(np.maximum(half_widths**2 - frame.shared_half_widths[rows] ** 2, 0.0))
        shifted = before + (places.mean() - before.mean())
        distance = search_tree(shifted).query(frame.points[rows])[0]
        reach = min(2 * float(np.median(distance)), _LONGEST_STEP) + 1.5 * own.max(axis=1)
        self._new += int(np.count_nonzero(distance > reach))
