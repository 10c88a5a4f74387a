"""Follow a running graph from outside, and join each estimate with its frame and its truth."""

from __future__ import annotations

import math
import time
from collections import deque
from typing import Any, NamedTuple

import numpy as np
from rclpy.node import Node
from rclpy.qos import DurabilityPolicy, QoSProfile

from crowd_tracker.messages.crowds import CROWDS_TYPE, estimate_from_message
from crowd_tracker.messages.headers import stamp_of
from crowd_tracker.messages.measurements import MEASUREMENTS_TYPE, observation_from_message
from crowd_tracker.messages.shapes import MARKERS_TYPE
from crowd_tracker.nodes.plumbing import wire
from crowd_tracker.nodes.plumbing.topics import take
from crowd_tracker.tracking.frame import Frame
from crowd_tracker.tracking.results import Crowd, Estimate

_TYPES = {
    "measurements": MEASUREMENTS_TYPE,
    "truth": CROWDS_TYPE,
    "truth_markers": MARKERS_TYPE,
    "crowds": CROWDS_TYPE,
}
_DEPTH = 256
_PATIENCE = 3.5  # s that an estimate waits for its frame and its truth; DDS resends within 3 s


class Instant(NamedTuple):
    """An estimate, with ``None`` for a frame or a truth that nobody published."""

    frame: Frame | None
    estimate: Estimate
    truth: tuple[Crowd, ...] | None


class Watcher:
    """Listens in the namespace of ``node``. ``walls`` is ``None`` until the simulator sends any."""

    def __init__(self, node: Node, simulated: bool) -> None:
        self.walls: np.ndarray | None = None
        self._node = node
        # The simulator keeps its last truths, because it may find us only after it has begun.
        kept = QoSProfile(depth=_DEPTH, durability=DurabilityPolicy.TRANSIENT_LOCAL)
        profiles = {"truth": kept, "truth_markers": kept} if simulated else {}
        self._subscriptions = {
            topic: node.create_subscription(
                wire.message_class(kind),
                topic,
                lambda _: None,
                profiles.get(topic, _DEPTH),
                raw=True,
            )
            for topic, kind in _TYPES.items()
        }
        self._by_stamp: dict[str, dict[int, Any]] = {"measurements": {}, "truth": {}}
        self._estimates: deque[tuple[float, Any]] = deque()
        self._first_arrival = math.inf

    def connected(self) -> bool:
        """Tell whether the measurement and tracker nodes have both been found."""
        return self._is_published("measurements") and self._is_published("crowds")

    def poll(self, last: bool = False) -> list[Instant]:
        """Return the instants that are complete, or with ``last`` all that are left."""
        now = time.monotonic()
        self._estimates.extend((now, message) for message in self._take("crowds"))
        for topic, messages in self._by_stamp.items():
            messages.update((stamp_of(message), message) for message in self._take(topic))
            for stamp in list(messages)[:-_DEPTH]:
                del messages[stamp]
        self._look_for_walls()
        instants = []
        while self._estimates and (last or self._ready(*self._estimates[0])):
            instants.append(self._joined(self._estimates.popleft()[1]))
        return instants

    def _ready(self, arrival: float, message: Any) -> bool:
        now = time.monotonic()
        self._first_arrival = min(self._first_arrival, arrival)
        # At first, a topic's publisher may only be undiscovered.
        early = now - self._first_arrival < _PATIENCE
        return now - arrival > _PATIENCE or all(
            stamp_of(message) in messages or not (early or self._is_published(topic))
            for topic, messages in self._by_stamp.items()
        )

    def _is_published(self, topic: str) -> bool:
        return bool(self._node.count_publishers(self._subscriptions[topic].topic_name))

    def _take(self, topic: str) -> list[Any]:
        messages = []
        while topic in self._subscriptions and (taken := take(self._subscriptions[topic])):
            messages.append(wire.decode(_TYPES[topic], taken[0]))
        return messages

    def _look_for_walls(self) -> None:
        for message in self._take("truth_markers")[:1]:
            for marker in message.markers:
                if marker.ns == "walls":
                    ends = np.array([(point.x, point.y) for point in marker.points])
                    self.walls = ends + (marker.pose.position.x, marker.pose.position.y)
            self._node.destroy_subscription(self._subscriptions.pop("truth_markers"))

    def _joined(self, message: Any) -> Instant:
        stamp = stamp_of(message)
        measurements, truth = (messages.pop(stamp, None) for messages in self._by_stamp.values())
        return Instant(
            observation_from_message(measurements).frame if measurements else None,
            estimate_from_message(message),
            estimate_from_message(truth).crowds if truth else None,
        )
