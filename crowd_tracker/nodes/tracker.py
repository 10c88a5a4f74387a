"""The tracker node: one answer for each frame of measurements, and all that is drawn from it."""

from __future__ import annotations

import dataclasses
import sys
from typing import Any

from crowd_tracker.messages.measurements import observation_from_message
from crowd_tracker.messages.origin import ORIGIN_TOPIC, ORIGIN_TYPE, origin_from_message
from crowd_tracker.nodes.plumbing.base import run
from crowd_tracker.nodes.plumbing.inputs import MeasurementsInput
from crowd_tracker.nodes.plumbing.topics import Inbox
from crowd_tracker.nodes.plumbing.tracking import TrackingNode, is_tracking_parameter
from crowd_tracker.sensing.earth import Origin


class TrackerNode(TrackingNode):
    """Gives one sensor's frames to a ``Run``, with the origin of their coordinates."""

    def __init__(self) -> None:
        super().__init__("tracker", is_tracking_parameter)
        self.start_run()
        self.add_input(MeasurementsInput(self, "measurements"))
        self._fixes = Inbox(self, ORIGIN_TOPIC, [ORIGIN_TYPE], depth=4, latched=True)
        self._origins: dict[str, Origin | None] = {}

    def handle_frame(self, message: Any | None) -> None:
        if message is None or self.is_too_large(message):
            return
        seen = observation_from_message(message)
        for fix in self._fixes.take_all(self.drops):
            self._origins = {fix.header.frame_id: origin_from_message(fix)}
        self.answer(dataclasses.replace(seen, origin=self._origins.get(seen.frame_id)))

    def tick(self) -> None:
        super().tick()
        self._fixes.follow()


def main() -> int:
    """Run the node."""
    return run(TrackerNode)


if __name__ == "__main__":
    sys.exit(main())
