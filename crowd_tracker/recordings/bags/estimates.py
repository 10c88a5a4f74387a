"""Record a tracker's answers in a bag."""

from __future__ import annotations

import numpy as np

from crowd_tracker.messages.headers import header_message
from crowd_tracker.messages.origin import ORIGIN_TOPIC, origin_message
from crowd_tracker.messages.outputs import Outputs
from crowd_tracker.messages.scenes import cloud_message
from crowd_tracker.messages.settings import MarkerSettings
from crowd_tracker.recordings.bags.message_types import make
from crowd_tracker.recordings.bags.writer import BagWriter
from crowd_tracker.result import Result
from crowd_tracker.sensing.earth import Origin


class EstimateRecorder:
    """Writes what the tracker node would publish, with the detections and the origin it had."""

    def __init__(self, bag: BagWriter, settings: MarkerSettings) -> None:
        # A snapshot only repeats the other topics.
        self._bag, self._outputs = bag, Outputs(make, settings, "crowd_snapshot".__ne__)
        self._origin: Origin | None = None
        self._time_ns = self._shift = 0

    def write(self, result: Result) -> None:
        """Add one result."""
        seen = result.seen
        # A bag plays in order of recording, so that time must run on when the stamps loop.
        if self._time_ns and seen.stamp_ns + self._shift <= self._time_ns:
            self._shift = self._time_ns + 1 - seen.stamp_ns
        self._time_ns = seen.stamp_ns + self._shift
        if seen.origin != self._origin:
            self._origin = seen.origin
            fix = origin_message(make, seen.origin, seen.stamp_ns, seen.frame_id)
            self._bag.write(ORIGIN_TOPIC, fix, self._time_ns)
        if not seen.frame.blind:  # An empty cloud would say that nobody is there.
            header = header_message(make, seen.stamp_ns, seen.frame_id)
            points = np.insert(seen.frame.points, 2, seen.ground_z, axis=1)
            self._bag.write("detections", cloud_message(make, header, points), self._time_ns)
        for topic, message in self._outputs.messages(result):
            self._bag.write(topic, message, self._time_ns)
