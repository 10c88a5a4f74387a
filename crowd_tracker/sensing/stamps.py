"""Keep frames in order, and tell a real jump in time from one wild stamp.

The tracker starts afresh when time goes back, and coasts when it leaps forward, so one wrong stamp
would cost it every crowd. A frame that jumps is therefore believed only if the receiver's clock
jumped with it, or once the next frame carries on from it.
"""

from __future__ import annotations

from collections import deque
from dataclasses import dataclass
from typing import Any

from crowd_tracker.sensing.drops import Drops

SECOND = 1_000_000_000
JITTER = SECOND  # A stamp that is off by no more than this is late, not a jump.
LONGEST_PAUSE = 1800 * SECOND  # A leap up to this long is believed if nothing contradicts it.
OTHER_CLOCK = 5 * SECOND  # No detector is this slow, so a stamp this far off has its own clock.


def stamp_of(header: Any) -> int:
    """Return a header's stamp in nanoseconds, in ROS 2's spelling or ROS 1's."""
    stamp = header.stamp
    if hasattr(stamp, "sec"):
        return int(stamp.sec) * SECOND + int(stamp.nanosec)
    return int(stamp.secs) * SECOND + int(stamp.nsecs)


@dataclass
class Arrival:
    """A message's content, with its stamp, its receive time, and whether time went back at it."""

    stamp: int
    received: int
    frame_id: str
    content: Any
    restarts: bool = False


class StampGate:
    """Passes arrivals whose stamps rise, or that really start again."""

    def __init__(self, drops: Drops) -> None:
        self._drops = drops
        self._last: tuple[int, int] | None = None
        self._steps: deque[int] = deque([0, 0], maxlen=2)
        self._suspect: Arrival | None = None

    def admit(self, arrival: Arrival) -> list[Arrival]:
        """Return the arrivals that can now be believed: none, this one, or the last one too."""
        if self._last is None:
            return [self._accept(arrival)]
        passed = self._settle_suspect(arrival, self._last[0])
        step, waited = arrival.stamp - self._last[0], arrival.received - self._last[1]
        if step == 0:
            self._drops.add("repeated_stamp", "a frame has the same stamp as the one before")
        elif -JITTER <= step < 0:
            self._drops.add(
                "out_of_order", f"a frame is {-step / SECOND:.3f} s older than the one before"
            )
        elif 0 < step <= max(waited, min(self._steps)) + JITTER or abs(step - waited) <= JITTER:
            passed.append(self._accept(arrival))
        else:
            self._suspect = arrival
        return passed

    def poll(self, now: int | None) -> list[Arrival]:
        """Pass a leap forward that nothing has contradicted. ``None`` means the end of input."""
        suspect = self._suspect
        if suspect is None or self._last is None:
            return []
        patience = JITTER + 2 * min(self._steps)
        if now is not None and abs(now - suspect.received) < patience:
            return []
        if 0 < suspect.stamp - self._last[0] <= LONGEST_PAUSE:
            self._suspect = None
            return [self._accept(suspect)]
        if now is None:
            self._reject(suspect, self._last[0])
        return []

    def _settle_suspect(self, arrival: Arrival, last: int) -> list[Arrival]:
        suspect = self._suspect
        if suspect is None:
            return []
        onward = arrival.stamp - suspect.stamp
        nearer = abs(onward) < abs(arrival.stamp - last)
        if nearer and 0 < onward <= LONGEST_PAUSE + abs(arrival.received - suspect.received):
            self._suspect = None
            return [self._accept(suspect)]
        self._reject(suspect, last)
        return []

    def _reject(self, suspect: Arrival, last: int) -> None:
        self._suspect = None
        jump = (suspect.stamp - last) / SECOND
        self._drops.add("wild_stamp", f"one frame's stamp is {jump:+.1f} s off those around it")

    def _accept(self, arrival: Arrival) -> Arrival:
        if self._last is not None:
            arrival.restarts = arrival.stamp < self._last[0]
            self._steps.append(max(arrival.stamp - self._last[0], 0))
        self._last = (arrival.stamp, arrival.received)
        return arrival
