"""Find the autopilot's topics in the graph, and listen to them."""

from __future__ import annotations

import contextlib
import time
from typing import Any

from rclpy.node import Node

from crowd_tracker.errors import InputError
from crowd_tracker.nodes.plumbing.topics import Inbox, resolve
from crowd_tracker.sensing.autopilot import messages
from crowd_tracker.sensing.autopilot.topics import AutopilotTopics, find_topics, is_vehicles_pose
from crowd_tracker.sensing.drops import Drops
from crowd_tracker.sensing.earth import geodesy

_DEPTH = 200  # Two seconds of PX4's odometry.
_SETTLED = 5.0  # s. By then all rivals that were there at the start have been discovered.
_PERIOD = 1.0  # s between looks at the graph from then on, as MAVROS alone has 150 topics.


class AutopilotInboxes:
    """Subscribes to the ``topics`` that ``find_topics`` chooses, as they appear.

    A vehicle that has left the graph still counts. Otherwise another's pose would be taken while
    this one's driver restarts.
    """

    def __init__(self, node: Node, input_topic: str, pose: str, gimbal: str, drops: Drops) -> None:
        self.topics = AutopilotTopics()
        self._node, self._input_topic, self._drops = node, input_topic, drops
        # These topics may not be needed, so their faults are told and not counted against frames.
        self._faults = Drops(lambda text: drops.tell(text, text))
        self._given = [name and resolve(node, name) for name in (pose, gimbal)]
        self._inboxes: dict[str, Inbox] = {}
        self._vehicles: dict[str, str] = {}
        self._detectors = 0
        self._changed = self._looked = time.monotonic()
        self.follow()

    def follow(self) -> AutopilotTopics:
        """Look at the graph, and return the topics to use."""
        now = time.monotonic()
        # A detector that starts may be that of a vehicle whose other topics are new too.
        if (detectors := self._node.count_publishers(self._input_topic)) != self._detectors:
            self._detectors, self._changed = detectors, now
        settled = now - self._changed > _SETTLED
        if settled and now - self._looked < _PERIOD:
            return self.topics
        self._looked, offered = now, self._offered()
        for name, kind in offered.items():
            if is_vehicles_pose(name, kind) or kind == messages.FIX:  # DJI's pose is on both.
                self._vehicles[name] = kind
        known = dict(self.topics.types) | self._vehicles
        if settled and self.topics.pose:  # The pose of a marker, say, does not end the choice.
            offered = {
                name: kind for name, kind in offered.items() if kind not in messages.POSE_TYPES
            }
        found = find_topics(known | offered, self._input_topic, *self._given)
        if found != self.topics:
            self._changed = now
            self._use(found)
        for inbox in self._inboxes.values():
            inbox.follow()
            if inbox.fault:
                self._drops.tell(inbox.fault, inbox.fault)
        return self.topics

    def take_all(self) -> list[tuple[str, Any]]:
        """Return the new messages with their topics. Poses, which free frames, come last."""
        inboxes = reversed(self._inboxes.items())
        return [(topic, one) for topic, inbox in inboxes for one in inbox.take_all(self._faults)]

    def _offered(self) -> dict[str, str]:
        return {
            topic: types[0]
            for topic, types in self._node.get_topic_names_and_types()
            if (types[0] in messages.TYPES or topic in self._given)
            and self._node.count_publishers(topic)
        }

    def _use(self, topics: AutopilotTopics) -> None:
        before, self._inboxes = self._inboxes, {}
        for topic, type_name in topics.types:
            # Only the latest reference counts, and PX4 repeats it a hundred times a second.
            latched = topic == topics.reference
            kept = before.pop(topic) if (topic, type_name) in self.topics.types else None
            depth = 1 if latched else _DEPTH
            self._inboxes[topic] = kept or Inbox(self._node, topic, messages.TYPES, depth, latched)
        for inbox in before.values():
            inbox.unsubscribe()
        self.topics = topics
        if topics.fix or topics.reference:
            with contextlib.suppress(InputError):  # It is named when an origin is needed.
                geodesy()  # Loading it in the middle of a frame would hold that up.
