"""Record a tracker's answers in a bag."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from crowd_tracker.messages.headers import header_message
from crowd_tracker.messages.origin import ORIGIN_TOPIC, origin_message
from crowd_tracker.messages.outputs import Outputs
from crowd_tracker.messages.scenes import cloud_message
from crowd_tracker.messages.settings import MarkerSettings
from crowd_tracker.messages.views import SensorView
from crowd_tracker.recordings.bags.message_types import make
from crowd_tracker.recordings.bags.writer import BagWriter
from crowd_tracker.sensing.earth import Origin
from crowd_tracker.sensing.pipeline import Observation
from crowd_tracker.tracking.results import Estimate


class EstimateRecorder:
    """Writes what the tracker node would publish, with the detections and the origin it had."""

    def __init__(self, bag: BagWriter, settings: MarkerSettings, simulated: bool = False) -> None:
        self._bag, self._outputs, self._simulated = bag, Outputs(make, settings), simulated
        self._origin: Origin | None = None
        self._time_ns = self._shift = 0

    def write(
        self, seen: Observation, estimate: Estimate, views: Sequence[SensorView] | None = None
    ) -> None:
        """Add one frame."""
        # A bag plays in order of recording, so that time must run on when the stamps loop.
        if self._time_ns and seen.stamp_ns + self._shift <= self._time_ns:
            self._shift = self._time_ns + 1 - seen.stamp_ns
        self._time_ns = seen.stamp_ns + self._shift
        if seen.origin != self._origin:
            self._origin = seen.origin
            fix = origin_message(make, seen.origin, seen.stamp_ns, seen.frame_id)
            self._bag.write(ORIGIN_TOPIC, fix, self._time_ns)
        header = header_message(make, seen.stamp_ns, seen.frame_id)
        points = np.insert(seen.frame.points, 2, seen.ground_z, axis=1)
        self._bag.write("detections", cloud_message(make, header, points), self._time_ns)
        for topic, message in self._outputs.messages(seen, estimate, views, self._simulated):
            self._bag.write(topic, message, self._time_ns)
