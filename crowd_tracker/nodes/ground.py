"""The ground node: one tracker on the measurements of several UAVs."""

from __future__ import annotations

import dataclasses
import math
import sys
from collections import deque
from typing import Any

from crowd_tracker.errors import InputError
from crowd_tracker.messages.headers import NANOSECONDS
from crowd_tracker.messages.measurements import (
    MEASUREMENT_TYPES,
    detailed_topic,
    observation_from_message,
)
from crowd_tracker.messages.origin import (
    ORIGIN_TOPIC,
    ORIGIN_TYPE,
    origin_from_message,
    origin_message,
)
from crowd_tracker.nodes.plumbing import wire
from crowd_tracker.nodes.plumbing.base import run
from crowd_tracker.nodes.plumbing.inputs import MeasurementsInput
from crowd_tracker.nodes.plumbing.topics import Inbox, Outbox, published_topics
from crowd_tracker.nodes.plumbing.tracking import TrackingNode, is_tracking_parameter
from crowd_tracker.sensing.earth import Origin, parse_origin
from crowd_tracker.sensing.pipeline import Observation
from crowd_tracker.sensing.station import Combined, Station

_TOPICS = ("measurements", detailed_topic("measurements"))
_BURST = 2.5  # s of frames that may fall due at once: those held at the start, and a slow link's
_TRANSFORMS = ["tf2_msgs/msg/TFMessage"]


def _is_own(parameter: str) -> bool:
    return parameter in ("sensor.frame", "sensor.origin") or is_tracking_parameter(parameter)


class GroundNode(TrackingNode):
    """Feeds a ``Station``, and gives what that returns to a ``Run``."""

    def __init__(self) -> None:
        super().__init__("ground", _is_own)
        namespaces, sensor = self.options.uav_namespaces, self.config.sensor
        if self.get_namespace() in namespaces:
            raise InputError(
                f"the ground node's topics would clash with those of {self.get_namespace()}: "
                "give it a namespace that no UAV has"
            )
        frame = sensor.frame if "sensor.frame" in self.given_names else ""
        names = [namespace[1:] for namespace in namespaces]
        self._station = Station(
            names, frame, parse_origin(sensor.origin), self.drops, self.config.tracker
        )
        self.start_run(names)
        self._origin_output = Outbox(self, ORIGIN_TOPIC, ORIGIN_TYPE, depth=1, latched=True)
        self._place: tuple[str, Origin | None] = ("", None)
        self._fixes: dict[str, Inbox] = {}
        self._origins: dict[str, dict[str, Origin | None]] = {}
        self._static = Inbox(self, "/tf_static", _TRANSFORMS, depth=100, latched=True)
        self._moving: Inbox | None = None
        self._due: deque[Combined] = deque()
        self._heard = False
        for name in names:
            self._add_uav(name)

    def handle_frame(self, message: Any | None) -> None:
        if message is None or self.is_too_large(message):
            return
        name, self._heard = _uav_of(self.inbox.topic), True
        for fix in self._fixes[name].take_all(self.drops):
            self._origins[name] = {fix.header.frame_id: origin_from_message(fix)}
        seen = observation_from_message(message)
        seen = dataclasses.replace(seen, origin=self._origins[name].get(seen.frame_id))
        self._station.add(name, seen, self._now())

    def work(self, timeout: float) -> None:
        """Read the inputs between any two steps, so that a burst of steps makes no frame stale."""
        self._heard = True
        while self._heard:
            self._heard = False
            super().work(0.0 if self._due else timeout)
            timeout = 0.0
        # Only now that every input has been read can a frame be called overdue.
        with self.surviving():
            self._read_transforms()
            self._due += self._station.combined(self._now())
            if self._due:
                due = self._next_due()
                self._announce(due.observation)
                self.answer(due)

    def tick(self) -> None:
        super().tick()
        if not self.options.uav_namespaces:
            for topic in published_topics(self, MEASUREMENT_TYPES):
                namespace, _, leaf = topic.rpartition("/")
                if leaf in _TOPICS and namespace not in ("", self.get_namespace()):
                    self._add_uav(_uav_of(topic))
        # Every aircraft's /tf would cross the radio, so it is asked for only when it is needed.
        if self._moving is None and self._station.needs_transforms():
            self._moving = Inbox(self, "/tf", _TRANSFORMS, depth=1000)
        for inbox in filter(None, (self._static, self._moving, *self._fixes.values())):
            inbox.follow()

    def reset(self) -> None:
        self._station.reset()
        self._due.clear()
        super().reset()

    def retune(self) -> None:
        self._station.retune(self.config.tracker)
        super().retune()

    def state(self) -> dict[str, object]:
        values = {"frame": self._station.common.name, **super().state()}
        statuses = self._station.statuses(self._now())
        for name in self._fixes:
            if (status := statuses.get(name)) is None:
                values[f"{name}: state"] = "not heard yet"
                continue
            used = "in use" if status.rate else "silent"
            offset = "{:+.2f}, {:+.2f}".format(*status.offset) if status.offset else "unknown"
            values |= {
                f"{name}: state": f"left out: {status.fault}" if status.fault else used,
                f"{name}: rate (Hz)": _figure(status.rate, 1),
                f"{name}: delay (ms)": _figure(1e3 * status.delay, 0),
                f"{name}: offset (m)": offset,
                f"{name}: frames too late": status.unused,
            }
        return values

    def complaint(self, now: float) -> str:
        return "; ".join(filter(None, [*self._station.faults(self._now()), super().complaint(now)]))

    def _add_uav(self, name: str) -> None:
        if name not in self._fixes:
            self.add_input(MeasurementsInput(self, f"/{name}/measurements"))
            topic = f"/{name}/{ORIGIN_TOPIC}"
            self._fixes[name] = Inbox(self, topic, [ORIGIN_TYPE], depth=4, latched=True)
            self._origins[name] = {}

    def _read_transforms(self) -> None:
        for inbox in filter(None, (self._static, self._moving)):
            for message in inbox.take_all(self.drops):
                self._station.common.add_transforms(message, inbox is self._static, self.now_ns())

    def _next_due(self) -> Combined:
        """Return the oldest, or the newest if the tracker has fallen behind."""
        due = self._due
        behind = due[-1].observation.frame.time - due[0].observation.frame.time
        if behind <= _BURST + self.options.max_delay:
            return due.popleft()
        self.drops.add("skipped", "frames come faster than they are tracked", len(due) - 1)
        newest = due[-1]._replace(afresh=any(one.afresh for one in due))
        due.clear()
        return newest

    def _announce(self, seen: Observation) -> None:
        if self._place != (seen.frame_id, seen.origin):
            self._place = (seen.frame_id, seen.origin)
            self._origin_output.send(
                origin_message(wire.make, seen.origin, seen.stamp_ns, seen.frame_id)
            )
            self.get_logger().info(self._station.common.describe())

    def _now(self) -> float:
        return self.now_ns() / NANOSECONDS


def _uav_of(topic: str) -> str:
    return topic.rpartition("/")[0].lstrip("/")


def _figure(value: float, decimals: int) -> str:
    return "" if math.isnan(value) else f"{value:.{decimals}f}"


def main() -> int:
    """Run the node."""
    return run(GroundNode)


if __name__ == "__main__":
    sys.exit(main())
