"""The tracker node: one estimate for each frame of measurements, and all that is drawn from it."""

from __future__ import annotations

import dataclasses
import sys
from typing import Any

from crowd_tracker.messages.measurements import MEASUREMENTS_TYPE, observation_from_message
from crowd_tracker.messages.origin import ORIGIN_TOPIC, ORIGIN_TYPE, origin_from_message
from crowd_tracker.nodes.plumbing.base import run
from crowd_tracker.nodes.plumbing.publishers import Publishers
from crowd_tracker.nodes.plumbing.stream import StreamNode
from crowd_tracker.nodes.plumbing.topics import Inbox
from crowd_tracker.sensing.earth import Origin
from crowd_tracker.sensing.pipeline import Observation
from crowd_tracker.tracking.tracker import StaleFrameError, Tracker


def _is_own(parameter: str) -> bool:
    return not (parameter.startswith(("sensor.", "simulator.")) or parameter.endswith("_topic"))


class TrackerNode(StreamNode):
    """Steps a ``Tracker`` and publishes what it returns."""

    def __init__(self) -> None:
        super().__init__("tracker", _is_own)
        self._tracker = Tracker(self.config.tracker)
        self._outputs = Publishers(self)
        self.listen("measurements", [MEASUREMENTS_TYPE], depth=32)
        self._fixes = Inbox(self, ORIGIN_TOPIC, [ORIGIN_TYPE], depth=4, latched=True)
        self._origins: dict[str, Origin | None] = {}
        self._resets = 0
        self._frame_id: str | None = None
        self._stray_frame_id: str | None = None

    def handle_frame(self, message: Any | None) -> None:
        if message is None:
            return
        if len(message.x) > (limit := self.config.sensor.max_points):
            explanation = f"a frame holds {len(message.x)} boxes, and sensor.max_points is {limit}"
            self.drops.add("too_large", explanation)
            return
        seen = self._on_earth(observation_from_message(message))
        if seen.resets != self._resets:  # Everybody has seemed to jump.
            self._resets = seen.resets
            self.reset()
        if self._is_in_tracking_frame(seen.frame_id):
            try:
                self._outputs.send(seen, self._tracker.step(seen.frame))
            except StaleFrameError as error:
                self.drops.add("stale_stamp", str(error))

    def tick(self) -> None:
        super().tick()
        self._fixes.follow()

    def reset(self) -> None:
        self._tracker.reset()
        self._outputs.reset()
        self._frame_id = None

    def retune(self) -> None:
        self._tracker.retune(self.config.tracker)
        self._outputs.retune()

    def state(self) -> dict[str, object]:
        return self._outputs.state()

    def complaint(self, now: float) -> str:
        return self._outputs.complaint()

    def _on_earth(self, seen: Observation) -> Observation:
        """Add the latest origin, if that is the origin of the measurements' own frame."""
        for fix in self._fixes.take_all(self.drops):
            self._origins = {fix.header.frame_id: origin_from_message(fix)}
        return dataclasses.replace(seen, origin=self._origins.get(seen.frame_id))

    def _is_in_tracking_frame(self, frame_id: str) -> bool:
        """Drop a stray frame in other coordinates. Start afresh when the next one agrees."""
        if self._frame_id not in (None, frame_id):
            if frame_id != self._stray_frame_id:
                self._stray_frame_id = frame_id
                explanation = f"measurements in '{frame_id}' follow those in '{self._frame_id}'"
                self.drops.add("other_frame", explanation)
                return False
            self.reset()
        self._frame_id, self._stray_frame_id = frame_id, None
        return True


def main() -> int:
    """Run the node."""
    return run(TrackerNode)


if __name__ == "__main__":
    sys.exit(main())
