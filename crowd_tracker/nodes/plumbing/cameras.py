"""Find the ``CameraInfo`` that goes with a topic of pixel detections."""

from __future__ import annotations

from collections import deque
from typing import Any

from rclpy.node import Node

from crowd_tracker.nodes.plumbing.topics import Inbox, published_topics, resolve
from crowd_tracker.sensing.autopilot.topics import is_other_vehicles, nearness
from crowd_tracker.sensing.drops import Drops
from crowd_tracker.sensing.transforms import frame_name

INFO_TYPE = "sensor_msgs/msg/CameraInfo"

_DEPTH = 32


class Cameras:
    """Listens to every camera, and passes on the calibrations of the right one.

    That is the one in the detections' frame and, among those, the one whose topic is nearest in
    name. A camera in another frame is taken only from the node's namespace, and without a rival.
    Another vehicle's is never taken, although its frame may well have the same name.
    A calibration that was latched before the node started is received too.
    """

    def __init__(self, node: Node, input_topic: str, given_topic: str, drops: Drops) -> None:
        self.topic = ""
        self._node, self._input_topic, self._drops = node, input_topic, drops
        self._given = given_topic and resolve(node, given_topic)
        self._inboxes: dict[str, Inbox] = {}
        self._unread: dict[str, deque[Any]] = {}
        self._frames: dict[str, str] = {}

    def follow(self) -> None:
        """Subscribe to cameras that have appeared."""
        for topic in [self._given] if self._given else published_topics(self._node, [INFO_TYPE]):
            foreign = not self._given and is_other_vehicles(topic, self._input_topic)
            if topic not in self._inboxes and not foreign:
                self._inboxes[topic] = Inbox(self._node, topic, [INFO_TYPE], _DEPTH, latched=True)
                self._unread[topic] = deque(maxlen=_DEPTH)
        for inbox in self._inboxes.values():
            inbox.follow()

    def release(self) -> None:
        """Stop listening, until the next ``follow``."""
        for inbox in self._inboxes.values():
            inbox.unsubscribe()

    def take_all(self, frame_id: str | None) -> list[Any]:
        """Return the new calibrations for detections in a frame, which is ``None`` until known."""
        for topic, inbox in self._inboxes.items():
            for info in inbox.take_all(self._drops):
                self._unread[topic].append(info)
                self._frames[topic] = frame_name(info.header.frame_id)
        if frame_id is None or not self._frames:
            return []
        self.topic = self._given or self._choose(frame_name(frame_id))
        unread = self._unread.get(self.topic, deque())
        return [unread.popleft() for _ in range(len(unread))]

    def _choose(self, frame: str) -> str:
        if same_frame := sorted(topic for topic in self._frames if self._frames[topic] == frame):
            return max(same_frame, key=self._nearness)
        namespace = self._node.get_namespace().rstrip("/") + "/"
        ours = [topic for topic in self._frames if topic.startswith(namespace)]
        best = max(map(self._nearness, ours), default=0)
        nearest = [topic for topic in ours if self._nearness(topic) == best]
        if len(nearest) == 1:
            return nearest[0]
        self._drops.tell(
            "which_camera",
            f"none of {', '.join(sorted(self._frames))} is in the detections' frame '{frame}': "
            "set camera_info_topic",
        )
        return ""

    def _nearness(self, topic: str) -> int:
        return nearness(topic, self._input_topic)
