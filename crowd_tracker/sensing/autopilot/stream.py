"""The recent samples of one of the autopilot's topics, whatever clock stamps them."""

from __future__ import annotations

import itertools
import statistics
from collections import deque

from crowd_tracker.sensing.drops import Drops
from crowd_tracker.sensing.stamps import JITTER, OTHER_CLOCK, SECOND
from crowd_tracker.sensing.transforms import Link, MissingTransform, Sample, cure_for_gap

_LAGS, _MEMORY = 200, 10 * SECOND  # A clock that has been set right is believed after either.
_SHORTEST_SPAN = SECOND // 2
_STEADY = 0.25  # The most by which two clocks that run alike drift apart, as a share of the time.
# A message may be late, but never early. So a clock that is ahead shows sooner than one behind.
_AHEAD = SECOND // 2  # A detector's own delay can hide a receiver's clock that is behind by less.
# The same for a topic that comes over the link of another, against that one's delay.
_EARLIER, _LATER = SECOND // 10, SECOND // 4
_PERIODS = 3  # Their median is not moved by one lost message.


class Stream:
    """Looks up samples at the moment of a detection.

    PX4 counts from its boot until it is synchronised, and so do many gimbals. Such a topic is
    matched by the time of receipt, less the shortest recent delay. A topic that comes over the
    same link as a ``fellow`` should be as late as that, which shows smaller errors of its clock.
    """

    def __init__(self, topic: str, drops: Drops, estimated: bool = False) -> None:
        self._topic, self._drops = topic, drops
        self.fellow: Stream | None = None
        self._link = Link("", estimated=estimated)
        self._lags: deque[int] = deque(maxlen=_LAGS)
        self._stamps: deque[int] = deque(maxlen=_LAGS)

    def __bool__(self) -> bool:
        return bool(self._stamps)

    @property
    def latest(self) -> Sample:
        """The sample that came last."""
        return self._link.arrivals[-1][1]

    @property
    def is_shared(self) -> bool:
        """Whether two vehicles publish their poses on the topic."""
        return self._link.is_shared

    @property
    def period(self) -> float:
        """The usual time between the latest samples in seconds, or 0 while there are too few."""
        stamps = self._link.stamps[-_PERIODS - 1 :]
        steps = [after - before for before, after in itertools.pairwise(stamps)]
        return statistics.median(steps) / SECOND if len(steps) == _PERIODS else 0.0

    def add(self, stamp: int, received: int, sample: Sample, reset: bool = False) -> None:
        self._stamps.append(stamp or received)
        self._lags.append(received - self._stamps[-1])
        while self._stamps[-1] - self._stamps[0] > _MEMORY and len(self._stamps) > _PERIODS:
            self._stamps.popleft()
            self._lags.popleft()
        self._link.add(self._stamps[-1], sample, reset)

    def around(self, stamp: int, received: int) -> tuple[Sample, Sample, float]:
        """Return the samples around a message's moment, as ``Link.around`` does."""
        if not self:
            raise MissingTransform("no_transform", f"nothing usable has come on {self._topic}")
        moment = self._moment(stamp, received)
        if (found := self._link.around(moment)) is None:
            gap = self._link.gap(moment)
            raise MissingTransform(
                "no_transform_at_stamp",
                f"the nearest message on {self._topic} is {abs(gap) / SECOND:.3f} s "
                f"{'later' if gap > 0 else 'earlier'} than a frame's stamp. {cure_for_gap(gap)}",
            )
        if moment != stamp:
            self._drops.tell(
                f"clock {self._topic}",
                f"the stamps on {self._topic} are {(moment - stamp) / SECOND:+.1f} s off the "
                "detections', so the two are matched by their time of receipt, which is less "
                "exact in turns. Synchronise the clocks",
            )
        return found

    def last_jump(self, stamp: int, received: int) -> int:
        return self._link.last_jump(self._moment(stamp, received)) if self else 0

    def _moment(self, stamp: int, received: int) -> int:
        """Return the time on this topic's clock of a message with that stamp and receipt."""
        lag, offset = received - stamp, min(self._lags)
        span = self._stamps[-1] - self._stamps[0]
        steady = span >= _SHORTEST_SPAN and max(self._lags) - offset < _STEADY * span
        nearer = abs(lag) < abs(lag - offset)  # The detections keep to the receiver's clock.
        off = offset > JITTER or offset < -(_AHEAD if lag >= 0 else JITTER)
        far = abs(lag - offset) > OTHER_CLOCK and abs(self._link.gap(stamp)) > JITTER
        if (steady and off and nearer) or far:
            moment = stamp if abs(lag) <= OTHER_CLOCK else received
            return moment - offset if off else moment
        if self.fellow is None or not steady or not (self.fellow or nearer):
            return stamp
        error = offset - self.fellow._likely_delay(offset)
        return stamp if -_EARLIER <= error <= _LATER else stamp - error

    def _likely_delay(self, offset: int) -> int:
        """Return the delay nearest to ``offset`` that a topic on this one's link could have."""
        own = min(self._lags, default=0)
        if abs(own) > JITTER:  # That is no delay, but a clock which the other topic may share.
            return min((0, own), key=lambda delay: abs(offset - delay))
        return sorted((0, offset, own))[1]
