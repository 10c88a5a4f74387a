"""A node that turns streams of frames into another stream, and reports on them."""

from __future__ import annotations

import contextlib
import math
import statistics
import time
import traceback
from collections import Counter, deque
from collections.abc import Callable, Collection, Iterator
from typing import Any

from diagnostic_msgs.msg import DiagnosticStatus
from std_srvs.srv import Trigger

from crowd_tracker.errors import InputError
from crowd_tracker.messages.crowds import CROWDS_TYPE
from crowd_tracker.messages.headers import NANOSECONDS, stamp_of
from crowd_tracker.nodes.plumbing import wire
from crowd_tracker.nodes.plumbing.base import ConfiguredNode
from crowd_tracker.nodes.plumbing.diagnostics import Diagnostics
from crowd_tracker.nodes.plumbing.inputs import Input
from crowd_tracker.nodes.plumbing.topics import Inbox, wait_for_any
from crowd_tracker.sensing.autopilot.topics import is_other_vehicles
from crowd_tracker.sensing.drops import Drops

_WINDOW = 3.0  # s. Rates, times and the level describe this much of the past.
_QUIET_START = 5.0  # s. A detector may start this much later before the log says so.
_MOST_SAMPLES = 1000


class StreamNode(ConfiguredNode):
    """The inputs, the tally of drops, ``/diagnostics`` and the reset service.

    A subclass calls ``listen`` for each input, and gives ``handle_frame``, ``reset`` and ``state``.

    Attributes:
        inbox: The input that the newest frame came from.
        simulated: Whether the crowd is made up, which is when somebody knows its truth.
    """

    def __init__(self, name: str, uses: Callable[[str], bool]) -> None:
        super().__init__(name, uses)
        self.drops = Drops(self.warn, self.inform)
        self.simulated = False
        self._inputs: list[Input] = []
        self._received = self._published = 0
        self._began = time.monotonic()
        self._last_output = self._last_drop = -math.inf
        self._arrivals: deque[float] = deque(maxlen=_MOST_SAMPLES)
        self._timings: deque[tuple[float, float, float]] = deque(maxlen=_MOST_SAMPLES)
        self._counts: Counter[str] = Counter()
        self._recent_reasons: list[str] = []
        self._diagnostics = Diagnostics(self, "crowd tracking")
        self.create_service(Trigger, "~/reset", self._on_reset)

    @property
    def inboxes(self) -> list[Inbox]:
        """Where each input's frames come from."""
        return [source.inbox for source in self._inputs]

    def listen(self, topic: str, types: Collection[str], depth: int) -> Inbox:
        """Add a stream of frames on one topic."""
        return self.add_input(Input(Inbox(self, topic, types, depth)))

    def add_input(self, source: Input) -> Inbox:
        """Add a stream of frames."""
        self.inbox = source.inbox
        self._inputs.append(source)
        # The first line is slow to log, so it must not be a warning in the middle of a stream.
        self.get_logger().info(f"listening on {self.inbox.topic}")
        return self.inbox

    def handle_frame(self, message: Any | None) -> None:
        """Use a message of ``inbox``, or let time pass when there is none."""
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
        wait_for_any([inbox for source in self._inputs for inbox in source.inboxes], timeout)
        received = self._received
        for source in self._inputs:
            if (data := source.next(self.options.max_delay)) is not None:
                self._handle(source, data)
        if self._received == received:
            self._began = time.monotonic()
            with self.surviving():
                self.handle_frame(None)

    @contextlib.contextmanager
    def surviving(self) -> Iterator[None]:
        """Count and report what the block raises, so that the node goes on."""
        try:
            yield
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
        for source in self._inputs:
            source.follow()
        self.simulated = any(map(self._has_truth, self.inboxes))
        if self._diagnostics.is_due():
            now = time.monotonic()
            self._count_drops(now)
            self._report(now)

    def _handle(self, source: Input, data: bytes) -> None:
        self.inbox, self._received = source.inbox, self._received + 1
        source.heard = self._began = time.monotonic()
        self._arrivals.append(self._began)
        with self.surviving():
            message = wire.decode(self.inbox.type_name, data)
            source.note_stamp(stamp_of(message))
            self.handle_frame(message)

    def _has_truth(self, inbox: Inbox) -> bool:
        """Tell whether a truth is published beside an input, or by the node that sends it."""
        return bool(self._truth_tellers(inbox.topic.rpartition("/")[0])) or any(
            sender.node_name in self._truth_tellers(sender.node_namespace)
            for sender in self.get_publishers_info_by_topic(inbox.topic)
            if sender.node_namespace.startswith("/")  # Early on, it is only a placeholder.
        )

    def _truth_tellers(self, folder: str) -> list[str]:
        offers = self.get_publishers_info_by_topic(f"{folder.rstrip('/')}/truth")
        return [offer.node_name for offer in offers if offer.topic_type == CROWDS_TYPE]

    def _on_reset(self, _: Any, response: Any) -> Any:
        self.reset()
        response.success, response.message = True, f"{self.get_name()} starts afresh"
        return response

    def _count_drops(self, now: float) -> None:
        for source in self._inputs:
            why = f"frames on {source.inbox.topic} come faster than they are used, or get lost"
            self.drops.add("skipped", why, source.newly_missed())
        before, self._counts = self._counts, self.drops.counts.copy()
        # Single points are dropped all the time: sky, cars, no-returns.
        new = [name for name, _ in (self._counts - before).most_common() if "_points" not in name]
        if new:
            self._last_drop, self._recent_reasons = now, new

    def _report(self, now: float) -> None:
        level, summary = self._verdict(now)
        values = {
            "input topic": ", ".join(inbox.topic for inbox in self.inboxes),
            "input type": ", ".join({inbox.type_name for inbox in self.inboxes}),
            "simulated": self.simulated,
            **self._figures(now),
            "frames received": self._received,
            "frames published": self._published,
            **{f"dropped: {reason}": count for reason, count in sorted(self._counts.items())},
            **self.state(),
        }
        remark = "; the crowd is simulated" if self.simulated else ""
        self._diagnostics.report(level, summary + remark, values)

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
        if faults := "; ".join(inbox.fault for inbox in self.inboxes if inbox.fault):
            self.drops.tell(faults, faults)
            return DiagnosticStatus.ERROR, faults
        silent = [self._why_silent(one, now) for one in self._inputs if now - one.heard > _WINDOW]
        if len(silent) == len(self._inputs):
            return DiagnosticStatus.WARN, "; ".join(silent) or "no input: no topic has been found"
        level, hitch = self._hitch(now)
        # All of them: a radio link drops frames all the time, which must not hide the rest.
        summary = "; ".join(filter(None, [hitch, complaint, *silent]))
        return (level, summary) if summary else (DiagnosticStatus.OK, "running")

    def _hitch(self, now: float) -> tuple[bytes, str]:
        """Return what keeps frames that arrive from being answered, if anything, and its level."""
        starved = now - self._last_output > _WINDOW
        if now - self._last_drop < _WINDOW:
            reason = self._recent_reasons[0]
            text = f"dropping frames as {reason}: {self.drops.explanations[reason]}"
            return DiagnosticStatus.ERROR if starved else DiagnosticStatus.WARN, text
        if self.now_ns() == 0:
            return DiagnosticStatus.WARN, "use_sim_time is set, but nothing comes on /clock"
        waiting = "frames are waiting for a transform or a camera info"
        return DiagnosticStatus.WARN, waiting if starved else ""

    def _why_silent(self, source: Input, now: float) -> str:
        topic = source.inbox.topic
        if source.inbox.publishers:
            seconds = now - max(source.heard, source.opened)
            return f"no input: {topic} has a publisher, but nothing has come for {seconds:.0f} s"
        text = f"no input: nobody publishes {topic}"
        taken = {inbox.topic for inbox in self.inboxes}
        free = (other for other in source.inbox.alternatives() if other not in taken)
        if others := [other for other in free if not is_other_vehicles(other, topic)]:
            text += f"; topics that would fit: {', '.join(others)}"
        if now - source.opened > _QUIET_START and source.heard < source.opened:
            self.drops.tell(f"nobody publishes {topic}", text)
        return text
