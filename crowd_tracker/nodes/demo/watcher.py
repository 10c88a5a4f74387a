"""Follow a running graph from outside, and join each estimate with all else about its frame."""

from __future__ import annotations

import math
import time
from collections import deque
from typing import Any, NamedTuple

import numpy as np
from rclpy.node import Node
from rclpy.qos import DurabilityPolicy, QoSProfile

from crowd_tracker.messages.crowds import CROWDS_TYPE, estimate_from_message
from crowd_tracker.messages.density import DENSITY_TYPE, with_density
from crowd_tracker.messages.details import (
    DETAILS_TYPE,
    origin_from_details,
    views_from_message,
    with_details,
)
from crowd_tracker.messages.headers import stamp_of
from crowd_tracker.messages.measurements import MEASUREMENTS_TYPE, observation_from_message
from crowd_tracker.messages.shapes import MARKERS_TYPE
from crowd_tracker.messages.views import SensorView
from crowd_tracker.nodes.graph import Graph
from crowd_tracker.nodes.plumbing import wire
from crowd_tracker.nodes.plumbing.topics import take
from crowd_tracker.sensing.earth import Origin
from crowd_tracker.tracking.frame import Frame
from crowd_tracker.tracking.results import Crowd, Estimate

_TYPES = {
    "crowds": CROWDS_TYPE,
    "crowd_details": DETAILS_TYPE,
    "crowd_density": DENSITY_TYPE,
    "measurements": MEASUREMENTS_TYPE,
    "detection_markers": MARKERS_TYPE,
    "truth": CROWDS_TYPE,
    "truth_markers": MARKERS_TYPE,
}
_EVERY_FRAME = ("measurements", "truth", "crowd_details")
_PICTURES = ("crowd_density", "detection_markers")  # drawn less often, so the latest one stands
_DEPTH = 256
_PATIENCE = 3.5  # s that an estimate waits for its frame and its truth; DDS resends within 3 s
_DRAWING = 0.2  # s that it waits for its pictures, which the tracker sends after it


class Instant(NamedTuple):
    """An estimate, with ``None`` for what nobody published."""

    frame: Frame | None
    estimate: Estimate
    truth: tuple[Crowd, ...] | None
    origin: Origin | None
    views: list[SensorView] | None


class Watcher:
    """Listens in the namespace of ``node``. ``walls`` is ``None`` until the simulator sends any."""

    def __init__(self, node: Node, graph: Graph) -> None:
        self.walls: np.ndarray | None = None
        self._node = node
        # A ground station has no measurements of its own, but draws those that it has joined.
        joined = any(process.executable == "ground" for process in graph.processes)
        unused = "measurements" if joined else "detection_markers"
        # The simulator keeps its last truths, because it may find us only after it has begun.
        kept = QoSProfile(depth=_DEPTH, durability=DurabilityPolicy.TRANSIENT_LOCAL)
        profiles = {"truth": kept, "truth_markers": kept} if graph.simulated else {}
        self._subscriptions = {
            topic: node.create_subscription(
                wire.message_class(kind),
                topic,
                lambda _: None,
                profiles.get(topic, _DEPTH),
                raw=True,
            )
            for topic, kind in _TYPES.items()
            if topic != unused
        }
        self._by_stamp: dict[str, dict[int, Any]] = {name: {} for name in _EVERY_FRAME + _PICTURES}
        self._pictures: dict[str, Any] = {}
        self._estimates: deque[tuple[float, Any]] = deque()
        self._first_arrival = math.inf

    def connected(self) -> bool:
        """Tell whether the nodes that measure and track have been found."""
        return all(map(self._is_published, self._subscriptions.keys() & {"measurements", "crowds"}))

    def poll(self, last: bool = False) -> list[Instant]:
        """Return the instants that are complete, or with ``last`` all that are left."""
        now = time.monotonic()
        self._estimates.extend((now, message) for message in self._take("crowds"))
        for topic, messages in self._by_stamp.items():
            for message in self._take(topic):
                messages[stamp_of(getattr(message, "markers", [message])[0])] = message
            for stamp in list(messages)[:-_DEPTH]:
                del messages[stamp]
        for message in self._take("truth_markers")[:1]:
            self.walls = _drawn(message, "walls")
            self._node.destroy_subscription(self._subscriptions.pop("truth_markers"))
        instants = []
        while self._estimates and (last or self._ready(*self._estimates[0])):
            instants.append(self._joined(self._estimates.popleft()[1]))
        return instants

    def _ready(self, arrival: float, message: Any) -> bool:
        now = time.monotonic()
        self._first_arrival = min(self._first_arrival, arrival)
        # At first, a topic's publisher may only be undiscovered.
        early = now - self._first_arrival < _PATIENCE
        complete = all(
            stamp_of(message) in self._by_stamp[topic] or not (early or self._is_published(topic))
            for topic in self._subscriptions.keys() & _EVERY_FRAME
        )
        return now - arrival > (_DRAWING if complete else _PATIENCE)

    def _is_published(self, topic: str) -> bool:
        return bool(self._node.count_publishers(self._subscriptions[topic].topic_name))

    def _take(self, topic: str) -> list[Any]:
        messages = []
        while topic in self._subscriptions and (taken := take(self._subscriptions[topic])):
            messages.append(wire.decode(_TYPES[topic], taken[0]))
        return messages

    def _joined(self, message: Any) -> Instant:
        stamp = stamp_of(message)
        found = {name: kept.pop(stamp) for name, kept in self._by_stamp.items() if stamp in kept}
        self._pictures |= {name: found[name] for name in _PICTURES if name in found}
        estimate, frame, origin, views = estimate_from_message(message), None, None, None
        if details := found.get("crowd_details"):
            estimate = with_details(estimate, details)
            origin, views = origin_from_details(details), views_from_message(details)
        if density := self._pictures.get("crowd_density"):
            estimate = with_density(estimate, density)
        if measurements := found.get("measurements"):
            frame = observation_from_message(measurements).frame
        elif drawing := self._pictures.get("detection_markers"):
            frame = Frame(estimate.time, _drawn(drawing, "detections"))
        truth = estimate_from_message(found["truth"]).crowds if "truth" in found else None
        return Instant(frame, estimate, truth, origin, views)


def _drawn(drawing: Any, namespace: str) -> np.ndarray:
    """Return the ``(M, 2)`` points of the markers in one namespace."""
    points = [
        (point.x + marker.pose.position.x, point.y + marker.pose.position.y)
        for marker in drawing.markers
        if marker.ns == namespace
        for point in marker.points
    ]
    return np.reshape(points, (-1, 2))
