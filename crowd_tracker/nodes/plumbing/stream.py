"""A node that turns one stream of frames into another, and reports on it as REP 107 asks."""

from __future__ import annotations

import statistics
import time
import traceback
from collections import Counter, deque
from collections.abc import Callable, Collection
from typing import Any

from diagnostic_msgs.msg import DiagnosticArray, DiagnosticStatus, KeyValue
from std_srvs.srv import Trigger

from crowd_tracker.errors import InputError
from crowd_tracker.messages.headers import NANOSECONDS
from crowd_tracker.nodes.plumbing import wire
from crowd_tracker.nodes.plumbing.base import ConfiguredNode
from crowd_tracker.nodes.plumbing.topics import Inbox
from crowd_tracker.sensing.drops import Drops

_REPORT_PERIOD = 1.0  # s
_WINDOW = 3.0  # s. Rates, times and the level describe this much of the past.
_QUIET_START = 5.0  # s. A detector may start this much later before the log says so.
_MOST_SAMPLES = 1000


class StreamNode(ConfiguredNode):
    """The input, the tally of drops, ``/diagnostics`` and the reset service.

    A subclass calls ``listen`` and gives ``handle_frame``, ``reset`` and ``state``.
    """

    def __init__(self, name: str, uses: Callable[[str], bool]) -> None:
        super().__init__(name, uses)
        self.drops = Drops(self.warn)
        self._received = self._published = self._skipped = 0
        self._started = self._reported = self._began = time.monotonic()
        self._last_input = self._last_output = self._last_drop = -float("inf")
        self._arrivals: deque[float] = deque(maxlen=_MOST_SAMPLES)
        self._timings: deque[tuple[float, float, float]] = deque(maxlen=_MOST_SAMPLES)
        self._counts: Counter[str] = Counter()
        self._recent_reasons: list[str] = []
        self._diagnostics = self.create_publisher(DiagnosticArray, "/diagnostics", 10)
        self.create_service(Trigger, "~/reset", self._on_reset)

    def listen(self, topic: str, types: Collection[str], depth: int) -> None:
        """Choose the stream of frames."""
        self.inbox = Inbox(self, topic, types, depth)
        # The first line is slow to log, so it must not be a warning in the middle of a stream.
        self.get_logger().info(f"listening on {self.inbox.topic}")

    def handle_frame(self, message: Any | None) -> None:
        """Use a message, or let time pass when there is none."""
        raise NotImplementedError

    def reset(self) -> None:
        """Forget the past."""
        raise NotImplementedError

    def state(self) -> dict[str, object]:
        """Return the node's own entries for ``/diagnostics``."""
        raise NotImplementedError

    def complaint(self, now: float) -> str:
        """Return what is wrong although frames are answered. It is asked once for each report."""
        return ""

    def work(self, timeout: float) -> None:
        data = self.inbox.next(timeout, self.options.max_delay)
        self._began = time.monotonic()
        if data is not None:
            self._received, self._last_input = self._received + 1, self._began
            self._arrivals.append(self._began)
        try:
            self.handle_frame(None if data is None else wire.decode(self.inbox.type_name, data))
        except InputError as error:
            self.drops.add("malformed", f"a message on {self.inbox.topic} is malformed: {error}")
        except Exception:
            # In flight, starting afresh is worth more than a core dump.
            self.drops.add("internal_error", f"starting afresh after {traceback.format_exc()}")
            self.reset()

    def note_output(self, stamp_ns: int) -> None:
        """Record that the answer to a frame has just been published."""
        now = time.monotonic()
        self._published, self._last_output = self._published + 1, now
        self._timings.append((now, (self.now_ns() - stamp_ns) / NANOSECONDS, now - self._began))

    def tick(self) -> None:
        self.inbox.follow()
        now = time.monotonic()
        if now - self._reported >= _REPORT_PERIOD:
            self._reported = now
            self._count_drops(now)
            self._report(now)

    def _on_reset(self, _: Any, response: Any) -> Any:
        self.reset()
        response.success, response.message = True, f"{self.get_name()} starts afresh"
        return response

    def _count_drops(self, now: float) -> None:
        explanation = f"frames on {self.inbox.topic} come faster than they are used, or get lost"
        self.drops.add("skipped", explanation, self.inbox.skipped - self._skipped)
        self._skipped = self.inbox.skipped
        before, self._counts = self._counts, self.drops.counts.copy()
        # Single points are dropped all the time: sky, cars, no-returns.
        new = [name for name, _ in (self._counts - before).most_common() if "_points" not in name]
        if new:
            self._last_drop, self._recent_reasons = now, new

    def _report(self, now: float) -> None:
        level, summary = self._verdict(now)
        values = {
            "input topic": self.inbox.topic,
            "input type": self.inbox.type_name,
            **self._figures(now),
            "frames received": self._received,
            "frames published": self._published,
            **{f"dropped: {reason}": count for reason, count in sorted(self._counts.items())},
            **self.state(),
        }
        name = f"{self.get_namespace()}/{self.get_name()}".lstrip("/")
        status = DiagnosticStatus(
            level=level,
            name=f"{name}: crowd tracking",
            message=summary,
            hardware_id="none",
            values=[KeyValue(key=key, value=str(value)) for key, value in values.items()],
        )
        report = DiagnosticArray(status=[status])
        report.header.stamp = self.get_clock().now().to_msg()
        self._diagnostics.publish(report)

    def _figures(self, now: float) -> dict[str, str]:
        arrivals = [at for at in self._arrivals if now - at < _WINDOW]
        span = arrivals[-1] - arrivals[0] if arrivals else 0.0
        rate = (len(arrivals) - 1) / span if span else len(arrivals) / _WINDOW
        timings = [timing[1:] for timing in self._timings if now - timing[0] < _WINDOW]
        medians = [f"{1e3 * statistics.median(row):.2f}" for row in zip(*timings, strict=True)]
        delay, step = medians or ("", "")
        return {"input rate (Hz)": f"{rate:.1f}", "delay (ms)": delay, "step time (ms)": step}

    def _verdict(self, now: float) -> tuple[bytes, str]:
        """Return the level and the one line that says how the node is doing."""
        complaint = self.complaint(now)
        if self.inbox.fault:
            self.drops.tell(self.inbox.fault, self.inbox.fault)
            return DiagnosticStatus.ERROR, self.inbox.fault
        if now - self._last_input > _WINDOW:
            return DiagnosticStatus.WARN, self._why_silent(now)
        starved = now - self._last_output > _WINDOW
        if now - self._last_drop < _WINDOW:
            reason = self._recent_reasons[0]
            text = f"dropping frames as {reason}: {self.drops.explanations[reason]}"
            return DiagnosticStatus.ERROR if starved else DiagnosticStatus.WARN, text
        if self.now_ns() == 0:
            return DiagnosticStatus.WARN, "use_sim_time is set, but nothing comes on /clock"
        if starved:
            return DiagnosticStatus.WARN, "frames are waiting for a transform or a camera info"
        if complaint:
            return DiagnosticStatus.WARN, complaint
        return DiagnosticStatus.OK, "running"

    def _why_silent(self, now: float) -> str:
        topic = self.inbox.topic
        if self.inbox.publishers:
            seconds = now - max(self._last_input, self._started)
            return f"no input: {topic} has a publisher, but nothing has come for {seconds:.0f} s"
        text = f"no input: nobody publishes {topic}"
        if others := self.inbox.alternatives():
            text += f"; topics that would fit: {', '.join(others)}"
        if now - self._started > _QUIET_START and not self._received:
            self.drops.tell("no_publisher", text)
        return text
