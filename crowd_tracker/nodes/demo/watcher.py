"""Follow a running graph from outside, and join each estimate with all else about its frame."""

from __future__ import annotations

import dataclasses
import math
import time
from collections import deque
from typing import Any, NamedTuple

import numpy as np
from rclpy.node import Node
from rclpy.qos import DurabilityPolicy, QoSProfile

from crowd_tracker.messages.crowds import CROWDS_TYPE, estimate_from_message
from crowd_tracker.messages.details import DETAILS_TYPE, origin_from_details, with_details
from crowd_tracker.messages.headers import NANOSECONDS, stamp_of
from crowd_tracker.messages.measurements import MEASUREMENTS_TYPE, observation_from_message
from crowd_tracker.messages.shapes import MARKERS_TYPE
from crowd_tracker.messages.snapshot import LATCHED_TOPICS, VIEWER_TOPICS, ResultReader
from crowd_tracker.messages.status import STATUS_TYPE, with_status
from crowd_tracker.nodes.graph import Graph
from crowd_tracker.nodes.plumbing import wire
from crowd_tracker.nodes.plumbing.topics import take
from crowd_tracker.result import Result
from crowd_tracker.sensing.pipeline import Observation
from crowd_tracker.tracking.frame import Frame
from crowd_tracker.tracking.results import Crowd

_TYPES = {
    "crowds": CROWDS_TYPE,
    "crowd_details": DETAILS_TYPE,
    "crowd_status": STATUS_TYPE,
    "measurements": MEASUREMENTS_TYPE,
    "detection_markers": MARKERS_TYPE,
    "truth": CROWDS_TYPE,
    "truth_markers": MARKERS_TYPE,
    "/rosout": "rcl_interfaces/msg/Log",
    **VIEWER_TOPICS,
}
_EVERY_FRAME = ("measurements", "truth", "crowd_details", "crowd_status")
_PICTURES = ("crowd_snapshot", "detection_markers")  # drawn less often, so the latest one stands
_DEPTH = 256
_WARNING = 30  # the level of a log message
_PATIENCE = 3.5  # s that an estimate waits for its frame and its truth; DDS resends within 3 s
_DRAWING = 0.2  # s that it waits for its pictures, which the tracker sends after it


class Instant(NamedTuple):
    """A result, and the true crowds if anybody published them."""

    result: Result
    truth: tuple[Crowd, ...] | None


class Watcher:
    """Listens in the namespace of ``node``.

    Attributes:
        walls: ``None`` until the simulator sends any.
        warnings: Those that the graph's nodes have logged.
    """

    def __init__(self, node: Node, graph: Graph) -> None:
        self.walls: np.ndarray | None = None
        self.warnings: list[str] = []
        self._node, self._reader = node, ResultReader()
        self._loggers = {
            f"{graph.namespace}{one.within}/{one.executable}"[1:].replace("/", ".")
            for one in graph.processes
        }
        # A ground station has no measurements of its own, but draws those that it has joined.
        joined = any(process.executable == "ground" for process in graph.processes)
        unused = "measurements" if joined else "detection_markers"
        # The simulator keeps its last truths, because it may find us only after it has begun.
        kept = QoSProfile(depth=_DEPTH, durability=DurabilityPolicy.TRANSIENT_LOCAL)
        profiles = {"truth": kept, "truth_markers": kept} if graph.simulated else {}
        profiles |= dict.fromkeys([*LATCHED_TOPICS, "/rosout"], kept)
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
        self._answered_ns = 0

    def connected(self) -> bool:
        """Tell whether the nodes that measure and track have been found."""
        return all(map(self._is_published, self._subscriptions.keys() & {"measurements", "crowds"}))

    def is_behind(self) -> bool:
        """Tell whether over a second of the simulator's frames still lack their answers."""
        return max(self._by_stamp["truth"], default=0) > self._answered_ns + NANOSECONDS

    def poll(self, last: bool = False) -> list[Instant]:
        """Return the instants that are complete, or with ``last`` all that are left."""
        now = time.monotonic()
        self._estimates.extend((now, message) for message in self._take("crowds"))
        self._read_snapshots(now)
        logged = (one for one in self._take("/rosout") if one.name in self._loggers)
        self.warnings += [one.msg for one in logged if one.level >= _WARNING]
        for topic, messages in self._by_stamp.items():
            for message in () if topic in VIEWER_TOPICS else self._take(topic):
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
        if isinstance(message, Result):
            return True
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

    def _read_snapshots(self, now: float) -> None:
        taken = [(topic, message) for topic in VIEWER_TOPICS for message in self._take(topic)]
        # In any other order, each snapshot of a backlog would get the newest zones and alerts.
        for topic, message in sorted(taken, key=lambda pair: stamp_of(pair[1])):
            result = self._reader.add(topic, message)
            if result and result.held:
                self._estimates.append((now, result))
            elif result:
                self._by_stamp[topic][stamp_of(message)] = result

    def _joined(self, message: Any) -> Instant:
        if isinstance(message, Result):
            return Instant(message, None)
        stamp, estimate = stamp_of(message), estimate_from_message(message)
        self._answered_ns = stamp
        found = {name: kept.pop(stamp) for name, kept in self._by_stamp.items() if stamp in kept}
        self._pictures |= {name: found[name] for name in _PICTURES if name in found}
        frame, origin = Frame(estimate.time, ()), None
        if details := found.get("crowd_details"):
            estimate, origin = with_details(estimate, details), origin_from_details(details)
        if status := found.get("crowd_status"):
            estimate = with_status(estimate, status)
        if measurements := found.get("measurements"):
            frame = observation_from_message(measurements).frame
        elif drawing := self._pictures.get("detection_markers"):
            frame = Frame(estimate.time, _drawn(drawing, "detections"))
        seen = Observation(frame, stamp, message.header.frame_id, "", message.ground_z, origin)
        result = Result(seen, estimate)
        if snapshot := self._pictures.get("crowd_snapshot"):
            estimate = dataclasses.replace(estimate, _draw_map=snapshot.estimate.density_map)
            is_new = "crowd_snapshot" in found
            result = dataclasses.replace(snapshot, seen=seen, estimate=estimate, site_is_new=is_new)
        truth = estimate_from_message(found["truth"]).crowds if "truth" in found else None
        return Instant(result, truth)


def _drawn(drawing: Any, namespace: str) -> np.ndarray:
    """Return the ``(M, 2)`` points of the markers in one namespace."""
    points = [
        (point.x + marker.pose.position.x, point.y + marker.pose.position.y)
        for marker in drawing.markers
        if marker.ns == namespace
        for point in marker.points
    ]
    return np.reshape(points, (-1, 2))
