"""The simulator node: publishes a scenario or a bag in real time, as a UAV would."""

from __future__ import annotations

import sys
import time
from collections.abc import Iterator

from crowd_tracker.messages.headers import NANOSECONDS, time_message
from crowd_tracker.nodes.plumbing import wire
from crowd_tracker.nodes.plumbing.base import ConfiguredNode, run
from crowd_tracker.nodes.plumbing.playback import BagPlayback, Cue, ScenarioPlayback
from crowd_tracker.nodes.plumbing.topics import Outbox
from crowd_tracker.sensing.drops import Drops

_PATIENCE = 5.0  # s. Without the other two nodes, the simulator starts after this long.
_SETTLING = 0.5  # s. The two ends of a connection learn of it at different times.
_LATCHED = ("/tf_static", "camera_info", "footprint", "truth", "truth_markers")


class SimulatorNode(ConfiguredNode):
    """Waits for the graph to connect, and then publishes each cue when it is due."""

    def __init__(self) -> None:
        super().__init__("simulator", lambda name: name.startswith(("simulator.", "sensor.frame")))
        told = Drops(self.warn)  # A bag has the same things to say on every lap.
        is_bag = self.config.simulator.scenario == "bag"
        prefix = f"{self.get_namespace()}/".lstrip("/")
        self._playback = (
            BagPlayback(self.config, lambda text: told.tell(text, text))
            if is_bag
            else ScenarioPlayback(self.config, prefix, self.warn)
        )
        self._outputs = {
            topic: Outbox(self, topic, type_name, depth=100, latched=topic == "/tf_static")
            if topic.startswith("/tf")
            else Outbox(self, topic, type_name, depth=16, latched=topic in _LATCHED)
            for topic, type_name in self._playback.topics.items()
        }
        self._keeps_time = is_bag or self.get_parameter("use_sim_time").value
        if self._keeps_time:
            self._outputs["/clock"] = Outbox(self, "/clock", "rosgraph_msgs/msg/Clock", depth=1)
        self._start = time.monotonic() + _PATIENCE
        self._cues: Iterator[Cue] | None = None
        self._next: Cue | None = None
        self._sent: Cue | None = None

    def tick(self) -> None:
        now = time.monotonic()
        if self._cues is None:
            if self._is_connected():
                self._start = min(self._start, now + _SETTLING)
            if now >= self._start:
                self._start, self._cues = now, self._playback.cues(time.time_ns())
                self._next = next(self._cues, None)
        elif self._sent is not None:
            self._keep_clock_running(self._sent, round((now - self._start) * NANOSECONDS))

    def work(self, timeout: float) -> None:
        if self._cues is None:
            time.sleep(timeout)
            return
        cue = self._next
        due = self.config.simulator.duration if cue is None else cue.elapsed_ns / NANOSECONDS
        wait = self._start + due - time.monotonic()
        if wait > 0:
            time.sleep(min(wait, timeout))
        elif cue is None:
            self._finish()
        else:
            self._publish(cue)
            self._sent, self._next = cue, next(self._cues, None)

    def _is_connected(self) -> bool:
        measurements = self.resolve_topic_name("measurements")
        return bool(
            (self._outputs.get("detections") or self._outputs["measurements"]).wanted
            and self.count_publishers(measurements)
            and self.count_subscribers(measurements)
        )

    def _publish(self, cue: Cue) -> None:
        self._publish_clock(cue.clock_ns)
        for topic, message in cue.messages:
            if topic in _LATCHED or self._outputs[topic].wanted:
                self._outputs[topic].send(message)

    def _keep_clock_running(self, last: Cue, elapsed_ns: int) -> None:
        """Fill a gap between cues. Just after one, the clock stands: it is that cue's log time."""
        since = elapsed_ns - last.elapsed_ns
        if since > NANOSECONDS // 5 and (self._next is None or elapsed_ns < self._next.elapsed_ns):
            self._publish_clock(last.clock_ns + since)

    def _publish_clock(self, clock_ns: int) -> None:
        if self._keeps_time:
            reading = wire.make("rosgraph_msgs/msg/Clock", clock=time_message(wire.make, clock_ns))
            self._outputs["/clock"].send(reading)

    def _finish(self) -> None:
        # What is still on its way would be lost with the publishers.
        time.sleep(_SETTLING)
        self.finished = True


def main() -> int:
    """Run the node."""
    return run(SimulatorNode)


if __name__ == "__main__":
    sys.exit(main())
