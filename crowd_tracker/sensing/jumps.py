"""Notice when an estimate of a vehicle's pose jumps, as no vehicle can."""

from __future__ import annotations

import math
from collections import deque
from collections.abc import Sequence

from crowd_tracker.sensing.stamps import JITTER, SECOND

# Each pair is for the position and the heading: metres and radians.
_HARMLESS = (0.2, 0.01)  # A reset this small moves people less than their detections scatter.
_LEAST = (0.5, 0.1)  # An unannounced one must be larger than this,
_AGILITY = (8.0, 2.0)  # than what a sudden change of speed by this much a second gives,
_OVER_NOISE = 3.0  # and than this many times the largest recent miss.
_NOISE_MEMORY = 2.0  # s. Long enough for a position that is renewed only once a second.
_BASELINE = 4  # Samples over which the velocity is taken.


class Jumps:
    """Compares each pose with where the last ones were leading."""

    def __init__(self) -> None:
        self._recent: deque[tuple[int, Sequence[float], float]] = deque(maxlen=_BASELINE)
        self._noise = [0.0, 0.0]

    def leaps(self, stamp: int, position: Sequence[float], heading: float, announced: bool) -> bool:
        """Take the next pose, and tell whether it jumped. PX4 has ``announced`` its resets."""
        if self._recent and stamp <= self._recent[-1][0]:
            if stamp < self._recent[-1][0] - JITTER:
                self._recent.clear()
            return False
        jumped = announced and bool(self._recent)
        if len(self._recent) >= 2:
            step = (stamp - self._recent[-1][0]) / SECOND
            misses = self._misses(stamp, position, heading)
            noise = [past * math.exp(-step / _NOISE_MEMORY) for past in self._noise]
            limits = [
                max(least + agility * step, _OVER_NOISE * past)
                for least, agility, past in zip(_LEAST, _AGILITY, noise, strict=True)
            ]
            trusted = announced or len(self._recent) == _BASELINE
            pairs = zip(misses, _HARMLESS if announced else limits, strict=True)
            jumped = trusted and any(miss > limit for miss, limit in pairs)
            self._noise = list(map(max, misses, noise))
        if jumped:
            self._recent.clear()
        self._recent.append((stamp, position, heading))
        return jumped

    def _misses(self, stamp: int, position: Sequence[float], heading: float) -> tuple[float, float]:
        """Return how far a pose is from going on as before, or from standing still if nearer.

        Stamps that are taken on arrival can give any velocity at all.
        """
        (began, start, first), (ended, end, last) = self._recent[0], self._recent[-1]
        onward = (stamp - ended) / (ended - began)
        expected = [new + onward * (new - old) for old, new in zip(start, end, strict=True)]
        turn, turning = (math.remainder(one, math.tau) for one in (heading - last, last - first))
        return (
            min(math.dist(position, expected), math.dist(position, end)),
            min(abs(turn - onward * turning), abs(turn)),
        )
