"""The measurement node: any detector's messages in, interval boxes on the ground out."""

from __future__ import annotations

import sys
import time
from typing import Any

from crowd_tracker.messages.headers import stamp_of
from crowd_tracker.messages.measurements import (
    DETAILED_TYPE,
    MEASUREMENTS_TYPE,
    detailed_topic,
    frame_messages,
)
from crowd_tracker.messages.origin import ORIGIN_TOPIC, ORIGIN_TYPE, origin_message
from crowd_tracker.nodes.plumbing import wire
from crowd_tracker.nodes.plumbing.autopilot import AutopilotInboxes
from crowd_tracker.nodes.plumbing.base import run
from crowd_tracker.nodes.plumbing.cameras import Cameras
from crowd_tracker.nodes.plumbing.stream import StreamNode
from crowd_tracker.nodes.plumbing.topics import Inbox, Outbox
from crowd_tracker.sensing.detections import PIXEL_TYPES, READERS
from crowd_tracker.sensing.earth import Origin
from crowd_tracker.sensing.losses import Losses
from crowd_tracker.sensing.pipeline import Observation, Pipeline

_OWN_PARAMETERS = (
    "sensor.",
    "input_topic",
    "camera_info_topic",
    "pose_topic",
    "gimbal_topic",
    "max_delay",
)
_TRANSFORMS = ["tf2_msgs/msg/TFMessage"]
# While a frame waits for its transform, the node looks this often, for this long. In seconds.
_HOLD_PERIOD, _HOLD_TIME = 0.005, 0.5
_LEAST_STEP_NS = 100_000


class MeasurementNode(StreamNode):
    """Feeds a ``Pipeline`` and publishes what it returns."""

    def __init__(self) -> None:
        super().__init__("measurement", lambda name: name.startswith(_OWN_PARAMETERS))
        may_choose_frame = "sensor.frame" not in self.given_names
        self._pipeline = Pipeline(self.config.sensor, self.warn, self.drops, may_choose_frame)
        self._losses = Losses(self.drops, time.monotonic())
        plain = Outbox(self, "measurements", MEASUREMENTS_TYPE)
        detailed = Outbox(self, detailed_topic(plain.publisher.topic_name), DETAILED_TYPE)
        self._outputs = {MEASUREMENTS_TYPE: plain, DETAILED_TYPE: detailed}
        self._origins = Outbox(self, ORIGIN_TOPIC, ORIGIN_TYPE, depth=1, latched=True)
        self._origin: tuple[str, Origin] | None = None
        self.listen(self.options.input_topic, tuple(READERS), depth=16)
        self._static = Inbox(self, "/tf_static", _TRANSFORMS, depth=100, latched=True)
        self._moving = Inbox(self, "/tf", _TRANSFORMS, depth=1000)
        self._footprints = Inbox(
            self, "footprint", ["geometry_msgs/msg/PolygonStamped"], depth=64, latched=True
        )
        self._cameras = Cameras(self, self.inbox.topic, self.options.camera_info_topic, self.drops)
        self._autopilot = AutopilotInboxes(
            self, self.inbox.topic, self.options.pose_topic, self.options.gimbal_topic, self.drops
        )
        self._source: str | None = None
        self._newest_stamp, self._last_reading, self._hold_until = 0, 0, 0.0

    def work(self, timeout: float) -> None:
        holding = time.monotonic() < self._hold_until
        super().work(min(timeout, _HOLD_PERIOD) if holding else timeout)

    def handle_frame(self, message: Any | None) -> None:
        now = self.now_ns()
        if message is None:
            self._publish(self._read_surroundings(now) + self._pipeline.poll(now))
            return
        self._source = message.header.frame_id or self._source or ""
        self._publish(self._read_surroundings(now))
        if stamp_of(message) == 0:
            now = self._distinct(now)
        self._newest_stamp = stamp_of(message) or now
        self._hold_until = time.monotonic() + _HOLD_TIME
        self._publish(self._pipeline.add_detections(message, self.inbox.type_name, now))

    def tick(self) -> None:
        super().tick()
        for inbox in (self._static, self._moving, self._footprints):
            inbox.follow()
        self._pipeline.follow(self._autopilot.follow())
        # A camera may send its calibration once, before the detector has started.
        if self._reads_pixels() or not self.inbox.publishers:
            self._cameras.follow()
        else:
            self._cameras.release()

    def reset(self) -> None:
        self._pipeline.reset()

    def retune(self) -> None:
        self._pipeline.retune(self.config.sensor)

    def state(self) -> dict[str, object]:
        return {
            "frame": self._pipeline.frame,
            "camera info topic": self._cameras.topic,
            "pose topic": self._autopilot.topics.pose,
            "gimbal topic": self._autopilot.topics.gimbal,
            "origin": "{:.7f},{:.7f}".format(*self._origin[1]) if self._origin else "",
        }

    def complaint(self, now: float) -> str:
        return "; ".join(filter(None, [*self._pipeline.faults, self._losses.look(now)]))

    def _reads_pixels(self) -> bool:
        return self.inbox.type_name in PIXEL_TYPES

    def _distinct(self, now: int) -> int:
        """Keep unstamped frames apart when they come faster than ``/clock`` ticks."""
        same, self._last_reading = now == self._last_reading != 0, now
        return self._newest_stamp + _LEAST_STEP_NS if same else now

    def _read_surroundings(self, now: int) -> list[Observation]:
        """Pass on poses, calibrations and footprints, and return the frames that they free."""
        pipeline, freed = self._pipeline, []
        for inbox in (self._static, self._moving):
            for transforms in inbox.take_all(self.drops):
                freed += pipeline.add_transforms(transforms, inbox is self._static, now)
        for topic, state in self._autopilot.take_all():
            freed += pipeline.add_autopilot(topic, state, now)
        for info in self._cameras.take_all(self._source if self._reads_pixels() else None):
            freed += pipeline.add_camera_info(info, now)
        for footprint in self._footprints.take_all(self.drops):
            freed += pipeline.add_footprint(footprint, now)
        return freed

    def _publish(self, observations: list[Observation]) -> None:
        for observation in observations:
            self._publish_origin(observation)
            for type_name, message in frame_messages(wire.make, observation, self._is_wanted):
                self._outputs[type_name].send(message)
            self.note_output(observation.stamp_ns)
            self._losses.note_frame(len(observation.frame.points))
            if observation.stamp_ns == self._newest_stamp:
                self._hold_until = 0.0

    def _is_wanted(self, type_name: str) -> bool:
        return self._outputs[type_name].wanted

    def _publish_origin(self, seen: Observation) -> None:
        """Publish an origin that is new, or take back one that no longer holds."""
        origin = seen.origin and (seen.frame_id, seen.origin)
        if origin != self._origin:
            self._origin = origin
            self._origins.send(origin_message(wire.make, seen.origin, seen.stamp_ns, seen.frame_id))


def main() -> int:
    """Run the node."""
    return run(MeasurementNode)


if __name__ == "__main__":
    sys.exit(main())
