"""The simulator node: publishes a scenario or a bag in real time, as a UAV would."""

from __future__ import annotations

import os
import sys
import time
from collections.abc import Iterator
from typing import Any

from diagnostic_msgs.msg import DiagnosticStatus

from crowd_tracker.messages.headers import NANOSECONDS, time_message
from crowd_tracker.nodes.plumbing import wire
from crowd_tracker.nodes.plumbing.base import ConfiguredNode, run
from crowd_tracker.nodes.plumbing.diagnostics import Diagnostics
from crowd_tracker.nodes.plumbing.playback import BagPlayback, Cue, FleetPlayback, ScenarioPlayback
from crowd_tracker.nodes.plumbing.shared_frames import TOPICS, SharedFrames
from crowd_tracker.nodes.plumbing.topics import Outbox
from crowd_tracker.optional import missing_libraries_explained
from crowd_tracker.sensing.drops import Drops

_PATIENCE = 5.0  # s. Without the nodes that it feeds, the simulator starts after this long.
_SETTLING = 0.5  # s. The two ends of a connection learn of it at different times.


class SimulatorNode(ConfiguredNode):
    """Waits for the graph to connect, and then publishes each cue when it is due."""

    def __init__(self) -> None:
        super().__init__("simulator", lambda name: name.startswith(("simulator.", "sensor.frame")))
        self._told = Drops(self.warn)  # A bag has the same things to say on every lap.
        is_bag = self.config.simulator.scenario == "bag"
        play = FleetPlayback if self.config.simulator.scenario == "fleet" else ScenarioPlayback
        prefix = f"{self.get_namespace()}/".lstrip("/")
        with missing_libraries_explained():
            self._playback = (
                BagPlayback(self.config, self.options, self._tell)
                if is_bag
                else play(self.config, prefix, self.warn)
            )
        latched = self._playback.latched
        self._outputs = {
            topic: Outbox(self, topic, kind, 100 if topic in TOPICS else 16, topic in latched)
            for topic, kind in self._playback.topics.items()
        }
        self._frames = SharedFrames(self, self._outputs, self._told)
        self._diagnostics = Diagnostics(self, "simulation")
        self._start = time.monotonic() + _PATIENCE
        self._cues: Iterator[Cue] | None = None
        self._next: Cue | None = None
        self._sent: Cue | None = None
        self._keeps_time = False
        self._on_sim_time = is_bag or self.get_parameter("use_sim_time").value
        if self._on_sim_time:
            self._outputs["/clock"] = Outbox(self, "/clock", "rosgraph_msgs/msg/Clock", depth=1)

    def tick(self) -> None:
        self._frames.listen()
        self._leave_the_clock_to_others()
        now = time.monotonic()
        if self._cues is None:
            if self._is_connected():
                self._start = min(self._start, now + _SETTLING)
            if now >= self._start and self._frames.has_heard_all():
                self._begin(now)
        elif self._sent is not None:
            self._keep_clock_running(self._sent, round((now - self._start) * NANOSECONDS))
        if self._diagnostics.is_due():
            self._report()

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

    def _tell(self, text: str) -> None:
        self._told.tell(text, text)

    def _is_connected(self) -> bool:
        fed = [name for name in self._outputs if name.endswith(("detections", "measurements"))]
        used = (self.resolve_topic_name(name.replace("detections", "measurements")) for name in fed)
        return all(self._outputs[name].wanted for name in fed) and all(
            self.count_publishers(topic) and self.count_subscribers(topic) for topic in used
        )

    def _begin(self, now: float) -> None:
        start_ns = time.time_ns() if self._keeps_time else self.now_ns() or time.time_ns()
        if isinstance(self._playback, ScenarioPlayback):
            # A dry run of the first cue shows whether its frames are free.
            self._sendable(next(self._playback.cues(start_ns)))
        self._start, self._cues = now, self._playback.cues(start_ns)
        self._next = next(self._cues, None)

    def _publish(self, cue: Cue) -> None:
        self._publish_clock(cue.clock_ns)
        for topic, message in self._sendable(cue):
            if topic in self._playback.latched or self._outputs[topic].wanted:
                self._outputs[topic].send(message)

    def _sendable(self, cue: Cue) -> list[tuple[str, Any]]:
        """Return a cue's messages less the transforms that are others', and give way to those."""
        before = set(self._frames.contested)
        messages = [
            (topic, self._frames.without_taken(topic, body) if topic in TOPICS else body)
            for topic, body in cue.messages
        ]
        if contested := ", ".join(sorted(self._frames.contested - before)):
            outcome = "the bag's transforms for it are left out"
            if isinstance(self._playback, ScenarioPlayback):
                self._playback.frame_prefix = f"simulated_{os.getpid()}/"
                outcome = f"the simulated UAV's frames now begin with {self._playback.frame_prefix}"
            self.warn(f"another node publishes the transform of {contested}, so {outcome}")
        return messages

    def _leave_the_clock_to_others(self) -> None:
        self._keeps_time = self._on_sim_time and self.count_publishers("/clock") <= 1
        if self._on_sim_time and not self._keeps_time:
            self._tell("another node publishes /clock, so the simulator does not")

    def _report(self) -> None:
        settings, simulated = self.config.simulator, "truth" in self._outputs
        summary = "the crowd is simulated" if simulated else "a recording is played"
        values = {"simulated": simulated, "scenario": settings.scenario, "file": settings.file}
        self._diagnostics.report(DiagnosticStatus.OK, summary, values)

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
