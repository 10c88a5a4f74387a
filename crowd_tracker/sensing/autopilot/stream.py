"""The recent samples of one of the autopilot's topics, whatever clock stamps them."""

from __future__ import annotations

from collections import deque

from crowd_tracker.sensing.drops import Drops
from crowd_tracker.sensing.stamps import JITTER, OTHER_CLOCK, SECOND
from crowd_tracker.sensing.transforms import Link, MissingTransform, Sample

_LAGS = 200
_SHORTEST_SPAN = SECOND // 2
_STEADY = 0.25  # The most by which two clocks that run alike drift apart, as a share of the time.


class Stream:
    """Looks up samples at the moment of a detection.

    PX4 counts from its boot until it is synchronised, and so do many gimbals. Such a topic is
    matched by the time of receipt, less the shortest recent delay.
    """

    def __init__(self, topic: str, drops: Drops, estimated: bool = False) -> None:
        self._topic, self._drops = topic, drops
        self._link = Link("", estimated=estimated)
        self._lags: deque[int] = deque(maxlen=_LAGS)
        self._stamps: deque[int] = deque(maxlen=_LAGS)

    def __bool__(self) -> bool:
        return bool(self._stamps)

    def add(self, stamp: int, received: int, sample: Sample, reset: bool = False) -> None:
        self._stamps.append(stamp or received)
        self._lags.append(received - self._stamps[-1])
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
                f"{'later' if gap > 0 else 'earlier'} than a frame's stamp. If this goes on, "
                "check that it still comes, and that both use one clock",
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
        apart = steady and abs(offset) > JITTER and abs(lag) < abs(lag - offset)
        far = abs(lag - offset) > OTHER_CLOCK and abs(self._link.gap(stamp)) > JITTER
        if not (apart or far):
            return stamp
        moment = stamp if abs(lag) <= OTHER_CLOCK else received
        return moment - offset if abs(offset) > JITTER else moment
