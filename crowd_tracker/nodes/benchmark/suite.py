"""Measure the two nodes as real processes, with every output subscribed to.

Their processor time is set against what rclpy takes merely to unpack one of the same frames, which
makes it comparable between machines. A delay runs from just before a frame is published until its
``crowds`` are in this process. Linux only: processor time and memory are read from ``/proc``.
"""

from __future__ import annotations

import contextlib
import itertools
import math
import os
import time
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any

import numpy as np
import rclpy
from rclpy.node import Node
from rclpy.serialization import deserialize_message
from rclpy.signals import SignalHandlerOptions

from crowd_tracker.errors import InputError
from crowd_tracker.evaluation.markdown import table_of
from crowd_tracker.messages.headers import NANOSECONDS, stamp_of
from crowd_tracker.messages.outputs import TOPICS
from crowd_tracker.nodes.benchmark.loads import CAMERA, LIDAR, Load
from crowd_tracker.nodes.demo.processes import private_domain, running
from crowd_tracker.nodes.graph import PACKAGE, Process
from crowd_tracker.nodes.plumbing import wire
from crowd_tracker.nodes.plumbing.topics import Inbox, Outbox, wait_for_any

QUIET = ("--ros-args", "--log-level", "error")
PARAMETERS = {"sensor.origin": "47.4,8.5"}  # Without one there is no GeoJSON to pay for.
_PATIENCE = 60.0  # s, for the nodes to start and answer.
_WARM_UP = 3.0  # s
_LAST_ANSWERS = 5.0  # s. A reliable publisher may take this long to resend.
_UNPACKINGS = 8  # Before the run, and again after it.
_LISTENING = 0.8  # Of each period. The next frame is made in the rest, when the nodes are idle.


def run(seconds: float) -> str:
    """Run each load for ``seconds``, and return a Markdown table with a column for each."""
    columns = {f"{one.name}, {one.rate:g} Hz": measure(one, seconds) for one in (CAMERA, LIDAR)}
    profile = Path(os.getenv("FASTRTPS_DEFAULT_PROFILES_FILE", "")).name
    note = (
        f"{seconds:g} s of each load, with every output subscribed to, and "
        f"{f'the DDS profile {profile}' if profile else 'no DDS profile'}. Processor time and "
        "memory are those of both nodes. The delay runs from a frame's publication to its crowds."
    )
    return table_of("The live graph", note, side_by_side(columns))


def side_by_side(columns: dict[str, dict[str, Any]]) -> list[dict[str, Any]]:
    """Return a row for each figure, with a column for each load."""
    figures = next(iter(columns.values()))
    return [{"": name} | {load: one[name] for load, one in columns.items()} for name in figures]


def measure(load: Load, seconds: float, warm_up: float = _WARM_UP) -> dict[str, Any]:
    """Run one load, and return its figures by name."""
    with private_domain(), contextlib.ExitStack() as stack:
        rclpy.init(args=[], signal_handler_options=SignalHandlerOptions.NO)
        stack.callback(rclpy.shutdown)
        nodes = [Process(PACKAGE, name, PARAMETERS, QUIET) for name in ("measurement", "tracker")]
        pids = [stack.enter_context(running(process, "")).pid for process in nodes]
        stream = Stream(rclpy.create_node("benchmark"), load)
        unpackings = _time_unpacking(load)
        usages = stream.play(seconds, warm_up, pids)
        unpacking = float(np.median(unpackings + _time_unpacking(load)))
    answered = stream.delays()
    median, worst = np.percentile([*answered.values()] or [math.nan], [50, 99]).tolist()
    cost = 1e3 * (usages[-1][0] - usages[0][0]) / max(len(answered), 1)
    return {
        "Frames": len(stream.sent),
        "Frames lost": len(stream.sent) - len(answered),
        "Crowds found, median": round(np.median([stream.answers[at][1] for at in answered] or [0])),
        "Outputs heard": len(stream.heard),
        "Processor ms a frame": cost,
        "rclpy's unpacking of a frame, ms": unpacking,
        "Processor time over the unpacking": cost / unpacking,
        "Median delay, ms": median,
        "99th percentile, ms": worst,
        "99th percentile over the median": worst / median,
        "MB at the start, halfway and the end": ", ".join(f"{mb:.0f}" for _, mb in usages),
    }


class Stream:
    """Sends a load at its rate, and listens to the tracker in between.

    Attributes:
        sent: By stamp, when a frame was published.
        answers: By stamp, when the answer came and how many crowds it held.
        heard: The topics on which anything came.
    """

    def __init__(self, node: Node, load: Load) -> None:
        self._load = load
        self._inputs = [Outbox(node, topic, kind, depth=10) for topic, kind in load.types.items()]
        self._outputs = {topic: Inbox(node, topic, [TOPICS[topic]], depth=32) for topic in TOPICS}
        self.sent: dict[int, float] = {}
        self.answers: dict[int, tuple[float, int]] = {}
        self.heard: set[str] = set()

    def play(self, seconds: float, warm_up: float, pids: list[int]) -> list[tuple[float, float]]:
        """Return the processes' usage at the start, halfway and at the end."""
        frames, rate = self._frames(), self._load.rate
        self.answers.clear()
        for count, _ in enumerate(frames):
            if len(self.answers) >= warm_up * rate:
                break
            if count > _PATIENCE * rate:
                raise InputError(f"the nodes gave no answers within {_PATIENCE:g} s")
        self.sent.clear()
        usages = [usage(pids)]
        for _half in range(2):
            for _ in range(max(1, round(seconds * rate / 2))):
                next(frames)
            usages.append(usage(pids))
        deadline = time.monotonic() + _LAST_ANSWERS
        while time.monotonic() < deadline and max(self.sent) not in self.answers:
            self._listen_until(time.monotonic() + 0.05)
        return usages

    def delays(self) -> dict[int, float]:
        """Return the milliseconds that each answered frame of the last play took, by its stamp."""
        answered = self.sent.keys() & self.answers.keys()
        return {stamp: 1e3 * (self.answers[stamp][0] - self.sent[stamp]) for stamp in answered}

    def _frames(self) -> Iterator[None]:
        """Send one frame at every step."""
        noise, start, start_ns = np.random.default_rng(0), time.monotonic(), time.time_ns()
        for index in itertools.count(1):
            elapsed = index / self._load.rate
            stamp_ns = start_ns + round(elapsed * NANOSECONDS)
            messages = self._load.frame(stamp_ns, elapsed, noise)
            self._listen_until(start + elapsed)
            self.sent[stamp_ns] = time.monotonic()
            for outbox, data in zip(self._inputs, messages, strict=True):
                outbox.send(data)
            self._listen_until(start + elapsed + _LISTENING / self._load.rate)
            yield

    def _listen_until(self, moment: float) -> None:
        while True:
            wait_for_any(list(self._outputs.values()), moment - time.monotonic())
            now = time.monotonic()
            for topic, inbox in self._outputs.items():
                while data := inbox.next(0, max_delay=math.inf):
                    self.heard.add(topic)
                    if topic == "crowds":
                        answer = wire.decode(inbox.type_name, data)
                        self.answers[stamp_of(answer)] = now, len(answer.crowds)
            if now >= moment:
                return


def _time_unpacking(load: Load) -> list[float]:
    """Return the processor milliseconds of several of rclpy's unpackings of a frame."""
    data = load.frame(0, 0.0, np.random.default_rng(0))[-1]
    kind, times = wire.message_class(load.types["detections"]), []
    for _ in range(_UNPACKINGS):
        start = time.thread_time()
        _kept = deserialize_message(data, kind)  # Freeing it is not part of the unpacking.
        times.append(1e3 * (time.thread_time() - start))
        del _kept
    return times


def usage(pids: Sequence[int]) -> tuple[float, float]:
    """Return the processor seconds and the resident megabytes of some processes together."""
    stats = [Path(f"/proc/{pid}/stat").read_text().rpartition(")")[2].split() for pid in pids]
    ticks = sum(int(fields[11]) + int(fields[12]) for fields in stats)
    pages = sum(int(fields[21]) for fields in stats)
    return ticks / os.sysconf("SC_CLK_TCK"), pages * os.sysconf("SC_PAGE_SIZE") / 1e6
