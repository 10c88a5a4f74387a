"""The tracker node: one estimate for each frame of measurements, and its markers."""

from __future__ import annotations

import sys
from typing import Any

from crowd_tracker.messages.crowds import CROWDS_TYPE, crowds_message
from crowd_tracker.messages.markers import CrowdMarkers
from crowd_tracker.messages.measurements import MEASUREMENTS_TYPE, observation_from_message
from crowd_tracker.messages.shapes import MARKERS_TYPE
from crowd_tracker.nodes.plumbing import wire
from crowd_tracker.nodes.plumbing.base import run
from crowd_tracker.nodes.plumbing.stream import StreamNode
from crowd_tracker.nodes.plumbing.topics import Outbox
from crowd_tracker.sensing.pipeline import Observation
from crowd_tracker.tracking.results import Crowd, Estimate
from crowd_tracker.tracking.tracker import StaleFrameError, Tracker

_OTHERS_PARAMETERS = ("sensor.", "simulator.", "input_topic", "camera_info_topic")


class TrackerNode(StreamNode):
    """Steps a ``Tracker`` and publishes what it returns."""

    def __init__(self) -> None:
        super().__init__("tracker", lambda name: not name.startswith(_OTHERS_PARAMETERS))
        self._tracker = Tracker(self.config.tracker)
        self._markers = CrowdMarkers(wire.make, self.config.markers)
        self._crowds_output = Outbox(self, "crowds", CROWDS_TYPE)
        self._markers_output = Outbox(self, "crowd_markers", MARKERS_TYPE, depth=4)
        self.listen("measurements", [MEASUREMENTS_TYPE], depth=32)
        self._crowds: tuple[Crowd, ...] = ()
        self._last: Observation | None = None
        self._stray_frame_id: str | None = None

    def handle_frame(self, message: Any | None) -> None:
        if message is None:
            return
        if len(message.x) > (limit := self.config.sensor.max_points):
            explanation = f"a frame holds {len(message.x)} boxes, and sensor.max_points is {limit}"
            self.drops.add("too_large", explanation)
            return
        observation = observation_from_message(message)
        if self._is_in_tracking_frame(observation):
            try:
                self._publish(self._tracker.step(observation.frame), observation)
            except StaleFrameError as error:
                self.drops.add("stale_stamp", str(error))

    def reset(self) -> None:
        self._tracker.reset()
        self._markers.reset()
        if self._last is not None:
            self._draw(Estimate(self._last.frame.time, (), 0.0), self._last)
        self._crowds, self._last = (), None

    def retune(self) -> None:
        self._tracker.retune(self.config.tracker)
        self._markers.settings = self.config.markers

    def state(self) -> dict[str, object]:
        coasting = sum(crowd.fraction_in_view == 0 for crowd in self._crowds)
        followed = "coasting" if coasting == len(self._crowds) else "tracking"
        return {
            "filter": self.config.tracker.filter,
            "track state": followed if self._crowds else "searching",
            "crowds": len(self._crowds),
            "crowds out of view": coasting,
            "people": round(sum(crowd.count for crowd in self._crowds)),
        }

    def _is_in_tracking_frame(self, observation: Observation) -> bool:
        """Drop a stray frame in other coordinates. Start afresh when the next one agrees."""
        frame_id, before = observation.frame_id, self._last
        if before is not None and frame_id != before.frame_id:
            if frame_id != self._stray_frame_id:
                self._stray_frame_id = frame_id
                explanation = f"measurements in '{frame_id}' follow those in '{before.frame_id}'"
                self.drops.add("other_frame", explanation)
                return False
            self.reset()
        self._stray_frame_id = None
        return True

    def _publish(self, estimate: Estimate, seen: Observation) -> None:
        message = crowds_message(wire.make, estimate, seen.stamp_ns, seen.frame_id, seen.ground_z)
        self._crowds_output.send(message)
        self.note_output(seen.stamp_ns)
        self._crowds, self._last = estimate.crowds, seen
        self._draw(estimate, seen)

    def _draw(self, estimate: Estimate, seen: Observation) -> None:
        if self._markers_output.wanted:
            markers = self._markers.draw(estimate, seen.stamp_ns, seen.frame_id, seen.ground_z)
            self._markers_output.send(markers)


def main() -> int:
    """Run the node."""
    return run(TrackerNode)


if __name__ == "__main__":
    sys.exit(main())
