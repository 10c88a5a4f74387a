"""Tell lost frames from their stamps, where the middleware does not number messages.

A gap means a loss only in a stream that keeps a steady beat around it. A detector that takes as
long as it needs has no beat, and nothing is counted for it.
"""

from __future__ import annotations

import statistics
from collections import deque

from crowd_tracker.messages.headers import NANOSECONDS

# An interval is judged among this many before and after it. Those after tell a gap from a new rate.
_BEFORE, _AFTER = 20, 4
_FEWEST = 10  # intervals that can show a beat
_JITTER = 0.2  # periods by which a stamp may miss the beat
_ON_THE_BEAT = 0.9  # share of the intervals that must be whole periods
# Frames missing for each that came, in the other intervals. More is the sender's own pattern.
_MOST_MISSING = 0.35
_SURE_PERIODS = 4  # The period is known too roughly to tell whether a longer gap is whole.
_PAUSE = 5 * NANOSECONDS  # A longer gap is a pause, which the diagnostics report as silence.


class StampGaps:
    """Counts in ``lost`` the frames that are missing from a steady stream."""

    def __init__(self) -> None:
        self.lost = 0
        self._last = 0
        self._intervals: deque[tuple[int, int]] = deque(maxlen=_BEFORE + 1 + _AFTER)
        self._unjudged = 0

    def add(self, stamp_ns: int, skipped: int = 0) -> None:
        """Note a frame. Since the last one, ``skipped`` others have come and were passed over."""
        interval, self._last = stamp_ns - self._last, stamp_ns
        if not 0 < interval <= _PAUSE:
            self._intervals.clear()
            self._unjudged = 0
            return
        self._intervals.append((interval, 1 + skipped))
        self._unjudged += 1
        while self._unjudged > _AFTER and len(self._intervals) >= _FEWEST:
            self.lost += self._missing(len(self._intervals) - self._unjudged)
            self._unjudged -= 1

    def _missing(self, index: int) -> int:
        steps = [interval / frames for interval, frames in self._intervals]
        usual = statistics.median_low(steps)
        period = statistics.fmean(step for step in steps if abs(step / usual - 1) <= _JITTER)
        surplus = [interval / period - frames for interval, frames in self._intervals]
        unbroken = [abs(periods) <= _JITTER for periods in surplus]
        whole = [
            periods > _SURE_PERIODS or abs(periods - round(periods)) <= _JITTER
            for periods in surplus
        ]
        steady = (
            whole[index]
            and sum(whole) >= _ON_THE_BEAT * len(whole)
            and sum(surplus) - surplus[index] <= _MOST_MISSING * (len(surplus) - 1)
            and sum(unbroken[index + 1 : index + 1 + _AFTER]) >= _AFTER / 2
        )
        return max(round(surplus[index]), 0) if steady else 0
