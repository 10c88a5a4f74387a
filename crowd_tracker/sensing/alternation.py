"""Notice that two sources take turns on one topic, as two gimbals do behind MAVROS.

Their messages name no sender. But the values leap away and come straight back, again and again,
which nothing that has a mass does.
"""

from __future__ import annotations

import math
from collections import deque
from collections.abc import Sequence

from crowd_tracker.sensing.stamps import SECOND

_LEAST_SHIFT = 5.0  # m. The noise of a position stays below this.
_SLOWEST = 3 * SECOND // 2  # Each source reports at least once in this time.
_BACK = 0.25  # A return ends within this share of its length from where the values were before.
_RETURNS = 3  # In a row. One wild sample makes a single return.


class Alternation:
    """Takes poses in their order of arrival. ``found`` holds for as long as they alternate.

    Attitudes that differ by less than ``least_angle`` radians count as the same.
    """

    def __init__(self, least_angle: float) -> None:
        self.found = False
        self._least_angle = least_angle
        self._last: tuple[int, Sequence[float]] | None = None
        self._left: deque[tuple[int, Sequence[float]]] = deque(maxlen=2)  # Before the last leaps.
        self._returns = self._leapt = 0

    def add(self, stamp: int, sample: Sequence[float]) -> None:
        """Take a translation and a quaternion. Each source may have a clock of its own."""
        last, self._last = self._last, (stamp, sample)
        if last and (leap := self._distance(last[1], sample)) > 1:
            back = any(
                abs(stamp - then) <= _SLOWEST and self._distance(place, sample) < _BACK * leap
                for then, place in self._left
            )
            self._left.append(last)
            self._returns, self._leapt = self._returns + 1 if back else 0, stamp
            self.found = self.found or self._returns >= _RETURNS
        elif abs(stamp - self._leapt) > 2 * _SLOWEST:
            self.found, self._returns = False, 0

    def _distance(self, one: Sequence[float], other: Sequence[float]) -> float:
        """Return how far two poses are apart, where 1 is the least leap."""
        shift = math.dist(one[:3], other[:3])
        return max(shift / _LEAST_SHIFT, angle_between(one, other) / self._least_angle)


def angle_between(one: Sequence[float], other: Sequence[float]) -> float:
    """Return the angle between the attitudes of two poses, each a translation and a quaternion."""
    cosine = one[3] * other[3] + one[4] * other[4] + one[5] * other[5] + one[6] * other[6]
    return 2 * math.acos(min(abs(cosine), 1.0))
