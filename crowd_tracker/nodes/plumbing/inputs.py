"""A node's streams of frames: when each was last heard, and how many of its frames went missing."""

from __future__ import annotations

import math
import struct
import time

from rclpy.node import Node

from crowd_tracker.messages.measurements import DETAILED_TYPE, MEASUREMENTS_TYPE, detailed_topic
from crowd_tracker.nodes.plumbing.gaps import StampGaps
from crowd_tracker.nodes.plumbing.topics import Inbox

_DEPTH = 32
_COPY_LAG = 5.0  # s of stamps by which a frame's copy on the other topic may come late


class Input:
    """A stream on one topic.

    Attributes:
        inbox: Where its frames come from.
        inboxes: All that may bring one.
    """

    def __init__(self, inbox: Inbox) -> None:
        self.inbox, self.inboxes = inbox, [inbox]
        self.opened, self.heard = time.monotonic(), -math.inf
        self._gaps = StampGaps()
        self._skipped = self._newly_skipped = self._counted = 0

    def follow(self) -> None:
        """Look at the publishers."""
        self.inbox.follow()

    def next(self, max_delay: float) -> bytes | None:
        """Return the next frame, if one is waiting."""
        return self._take(self.inbox, max_delay)

    def note_stamp(self, stamp_ns: int) -> None:
        """Take the stamp of the frame that ``next`` has returned."""
        self._skipped += self._newly_skipped
        if not self.inbox.numbered and self.inbox.publishers == 1:
            self._gaps.add(stamp_ns, self._newly_skipped)

    def newly_missed(self) -> int:
        """Return the frames that were skipped or lost since the last call."""
        before, self._counted = self._counted, self._skipped + self._gaps.lost
        return self._counted - before

    def _take(self, inbox: Inbox, max_delay: float) -> bytes | None:
        if (data := inbox.next(0, max_delay)) is not None:
            self._newly_skipped, inbox.skipped = inbox.skipped, 0
        return data


class MeasurementsInput(Input):
    """A topic of ``Measurements`` and its detailed twin, of which each frame is taken once.

    Once a detailed frame has come, the plain topic is left, so that no frame crosses a radio twice.
    It is read again when somebody publishes only that, also beside an idle or a killed node.
    """

    def __init__(self, node: Node, topic: str) -> None:
        self._node, self._plain = node, Inbox(node, topic, [MEASUREMENTS_TYPE], _DEPTH)
        self._detailed = Inbox(node, detailed_topic(self._plain.topic), [DETAILED_TYPE], _DEPTH)
        super().__init__(self._plain)
        self.inboxes = [self._detailed, self._plain]
        self._last: tuple[Inbox, float] = (self._plain, -math.inf)

    def follow(self) -> None:
        self._detailed.follow()
        twins = self._detailed.publishers
        if not twins:
            self.inbox = self._plain
        if self.inbox is self._detailed and self._node.count_publishers(self._plain.topic) <= twins:
            self._plain.unsubscribe()
        else:
            self._plain.follow()

    def next(self, max_delay: float) -> bytes | None:
        for inbox in self.inboxes:
            while (data := self._take(inbox, max_delay)) is not None:
                stamp, (source, last) = _stamp_in(data), self._last
                if source is inbox or not 0 <= last - stamp < _COPY_LAG:
                    self.inbox, self._last = inbox, (inbox, stamp)
                    return data
                if inbox is self._detailed:  # Its copy came first, as it might every time.
                    self.inbox = inbox
                    self.follow()
        return None


def _stamp_in(data: bytes) -> float:
    """Return the seconds in the header that a message begins with, or NaN if it is too short."""
    if len(data) < 12:
        return math.nan
    sec, nanosec = struct.unpack_from("<iI" if data[1] else ">iI", data, 4)
    return sec + nanosec * 1e-9
