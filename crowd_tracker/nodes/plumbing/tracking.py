"""What the tracker node and the ground node share: a run that goes on while no frames come."""

from __future__ import annotations

import math
import time
from collections.abc import Sequence
from typing import Any

from crowd_tracker.errors import InputError
from crowd_tracker.messages.headers import NANOSECONDS
from crowd_tracker.messages.site import ACKNOWLEDGE_SERVICE
from crowd_tracker.nodes.plumbing import wire
from crowd_tracker.nodes.plumbing.publishers import Publishers
from crowd_tracker.nodes.plumbing.stream import StreamNode
from crowd_tracker.run import HOLD_PERIOD, LOST_AFTER, Run
from crowd_tracker.sensing.drops import Refusal
from crowd_tracker.sensing.pipeline import Observation
from crowd_tracker.sensing.station import Combined

_START_TIME = 10.0  # s that a detector may take to load before it counts as lost


def is_tracking_parameter(name: str) -> bool:
    """Tell whether a parameter is one of a run's."""
    others = name.startswith(("sensor.", "simulator.", "web_")) or name.endswith("_topic")
    return not (others or name == "site_picture")


class TrackingNode(StreamNode):
    """A subclass calls ``start_run`` once, and then ``answer`` for each frame.

    The stamps may be on any clock. A held answer has the last stamp plus the time that has passed
    here, which is ``/clock``'s under ``use_sim_time``, so a paused bag grows no older.
    """

    def start_run(self, sensors: Sequence[str] = ()) -> None:
        """Read the plan and the journal, and offer the topics and the service."""
        self._run = Run(self.config, self.options.site, self.options.journal, sensors)
        self._outputs = Publishers(self, self._run.site)
        self._stamp: float | None = None
        self._reading = self._read_clock()
        self._waited, self._hold_after = 0.0, _START_TIME
        service = wire.message_class("crowd_tracker/srv/AcknowledgeAlert")
        self.create_service(service, ACKNOWLEDGE_SERVICE, self._on_acknowledge)

    def answer(self, given: Observation | Combined) -> None:
        """Step the run, and publish its result."""
        self._run.simulated = self.simulated
        try:
            result = self._run.step(given)
        except Refusal as refusal:
            self.drops.add(refusal.reason, str(refusal))
            return
        self._outputs.send(result)
        self._stamp, self._reading = result.time, self._read_clock()
        self._waited, self._hold_after = 0.0, LOST_AFTER

    def is_too_large(self, message: Any) -> bool:
        """Count a frame as dropped if it has more boxes than are allowed."""
        if too_large := len(message.x) > (limit := self.config.sensor.max_points):
            held = f"a frame on {self.inbox.topic} holds {len(message.x)} boxes"
            self.drops.add("too_large", f"{held}, and sensor.max_points is {limit}")
        return too_large

    def tick(self) -> None:
        with self.surviving():
            self._hold_if_due()
        super().tick()

    def reset(self) -> None:
        self._run.reset()
        self._outputs.reset()

    def retune(self) -> None:
        self._run.retune(self.config)
        self._outputs.retune()

    def state(self) -> dict[str, object]:
        return self._outputs.state()

    def complaint(self, now: float) -> str:
        return self._outputs.complaint()

    def close(self) -> None:
        self._run.finish()

    def _hold_if_due(self) -> None:
        (was_simulated, before), self._reading = self._reading, self._read_clock()
        is_simulated, now = self._reading
        self._waited += max(now - before, 0.0) if is_simulated == was_simulated else 0.0
        if self._waited < self._hold_after:
            return
        missed = math.floor((self._waited - self._hold_after) / HOLD_PERIOD)
        waited = self._hold_after + missed * HOLD_PERIOD
        self._hold_after = waited + HOLD_PERIOD
        if self._stamp is None:
            self._stamp = max(self.now_ns() / NANOSECONDS - waited, 0.0)
        self._outputs.send(self._run.hold(self._stamp + waited))

    def _read_clock(self) -> tuple[bool, float]:
        """Return whether ``/clock`` is in use, and its time or else one that no GPS fix moves."""
        clock: Any = self.get_clock()
        # A clock whose publisher is gone would stand for ever, and the answer never grow old.
        simulated_ns = self.now_ns() if clock.ros_time_is_active else 0
        if simulated_ns and self.count_publishers(self.resolve_topic_name("/clock")):
            return True, simulated_ns / NANOSECONDS
        return False, time.monotonic()

    def _on_acknowledge(self, request: Any, response: Any) -> Any:
        try:
            self._outputs.send_site(self._run.acknowledge(request.id))
            response.success = True
        except InputError as error:
            response.message = str(error)
        return response
