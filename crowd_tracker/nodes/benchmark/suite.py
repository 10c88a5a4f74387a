"""Measure the live graph beside two nodes that only relay the same messages.

Both graphs run at once, in separate processes, and get each cloud in turn, so that they share
whatever else the machine is doing. A delay runs from just before a cloud is published until the
answer to it is in this process. Linux only: CPU time and memory are read from ``/proc``.
"""

from __future__ import annotations

import contextlib
import itertools
import os
import subprocess
import threading
import time
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np
import rclpy
from rclpy.node import Node
from rclpy.signals import SignalHandlerOptions

from crowd_tracker.errors import InputError
from crowd_tracker.messages.crowds import CROWDS_TYPE
from crowd_tracker.messages.headers import NANOSECONDS, stamp_of
from crowd_tracker.messages.scenes import CLOUD_TYPE
from crowd_tracker.nodes.benchmark.loads import LOADS, Load
from crowd_tracker.nodes.demo.processes import private_domain, running
from crowd_tracker.nodes.graph import PACKAGE, Process
from crowd_tracker.nodes.plumbing import wire
from crowd_tracker.nodes.plumbing.topics import Inbox, Outbox

_QUIET = ("--ros-args", "--log-level", "error")
_PATIENCE = 60.0  # s, for the graphs to start and answer.
_WARM_UP = 3.0  # s
_LAST_ANSWERS = 5.0  # s. A reliable publisher may take this long to resend.


def run_live_benchmark(seconds: float) -> list[dict[str, Any]]:
    """Run each load for ``seconds``, and return a row of figures for each load and graph."""
    with private_domain():
        rclpy.init(args=[], signal_handler_options=SignalHandlerOptions.NO)
        try:
            node = rclpy.create_node("benchmark")
            return [row for at, one in enumerate(LOADS) for row in _compare(node, at, one, seconds)]
        finally:
            rclpy.shutdown()


class _Pair:
    """Two processes in a row, and the times at which frames went in and answers came out."""

    def __init__(self, node: Node, namespace: str, answer_type: str) -> None:
        self.namespace, self._answer_type = namespace, answer_type
        self.input = Outbox(node, f"{namespace}/detections", CLOUD_TYPE, depth=10)
        self._answers = Inbox(node, f"{namespace}/crowds", [answer_type], depth=32)
        self.processes: list[subprocess.Popen[bytes]] = []
        self.sent: dict[int, float] = {}
        self.answered: dict[int, float] = {}
        self.with_crowd: set[int] = set()
        self.usages: list[np.ndarray] = []

    @contextlib.contextmanager
    def started(self, *commands: list[str]) -> Iterator[None]:
        """Run ``crowd_tracker.nodes`` modules, each given with its arguments."""
        stop = threading.Event()
        with contextlib.ExitStack() as stack:
            for module, *arguments in commands:
                process = Process(PACKAGE, module, {}, (*arguments, *_QUIET))
                self.processes.append(stack.enter_context(running(process, self.namespace)))
            listener = threading.Thread(target=self._listen, args=[stop])
            listener.start()
            stack.callback(listener.join)
            stack.callback(stop.set)
            yield

    def send(self, stamp_ns: int, cloud: bytes) -> None:
        self.sent[stamp_ns] = time.perf_counter()
        self.input.send(cloud)

    def note_usage(self) -> None:
        """Record the time, and the CPU seconds and megabytes of both processes together."""
        usage = np.array([time.perf_counter(), 0.0, 0.0])
        for process in self.processes:
            fields = Path(f"/proc/{process.pid}/stat").read_text().rpartition(")")[2].split()
            usage[1] += (int(fields[11]) + int(fields[12])) / os.sysconf("SC_CLK_TCK")
            usage[2] += int(fields[21]) * os.sysconf("SC_PAGE_SIZE") / 1e6
        self.usages.append(usage)

    def figures(self) -> dict[str, Any]:
        answered = self.sent.keys() & self.answered.keys()
        delays = [1e3 * (self.answered[stamp] - self.sent[stamp]) for stamp in answered] or [np.nan]
        seconds, cpu, _ = self.usages[-1] - self.usages[0]
        return {
            "frames": len(self.sent),
            "lost": len(self.sent) - len(answered),
            "with a crowd": len(answered & self.with_crowd),
            "median ms": float(np.median(delays)),
            "99 % ms": float(np.percentile(delays, 99)),
            "CPU % of a core": float(100 * cpu / seconds),
            "MB at start": float(self.usages[0][2]),
            "MB halfway": float(self.usages[1][2]),
            "MB at end": float(self.usages[2][2]),
        }

    def _listen(self, stop: threading.Event) -> None:
        while not stop.is_set():
            if data := self._answers.next(0.1, max_delay=np.inf):
                arrived = time.perf_counter()
                answer = wire.decode(self._answer_type, data)
                self.answered[stamp_of(answer)] = arrived
                if getattr(answer, "crowds", None):
                    self.with_crowd.add(stamp_of(answer))


def _compare(node: Node, index: int, load: Load, seconds: float) -> list[dict[str, Any]]:
    namespace = f"/load_{index}"
    ours = _Pair(node, f"{namespace}/ours", CROWDS_TYPE)
    relay = _Pair(node, f"{namespace}/relay", CLOUD_TYPE)
    hops = [("detections", "measurements"), ("measurements", "crowds")]
    with (
        ours.started(["measurement"], ["tracker"]),
        relay.started(*(["benchmark.relay", CLOUD_TYPE, *hop] for hop in hops)),
    ):
        _measure([ours, relay], load, seconds)
    rows = {"crowd_tracker": ours.figures(), "relay": relay.figures()}
    baseline = rows["relay"]["median ms"]
    return [
        {"load": f"{load.name} at {load.rate:g} Hz", "graph": name}
        | figures
        | {"median / relay's": figures["median ms"] / baseline}
        for name, figures in rows.items()
    ]


def _measure(graphs: list[_Pair], load: Load, seconds: float) -> None:
    frames = _frames(graphs, load)
    for count, _ in enumerate(frames):
        if all(len(graph.answered) >= _WARM_UP * load.rate for graph in graphs):
            break
        if count > _PATIENCE * load.rate:
            raise InputError(f"the nodes gave no answers within {_PATIENCE:g} s")
    for graph in graphs:
        graph.sent.clear()
        graph.note_usage()
    for _half in range(2):
        for _ in range(max(1, round(seconds * load.rate / 2))):
            next(frames)
        for graph in graphs:
            graph.note_usage()
    deadline = time.monotonic() + _LAST_ANSWERS
    while time.monotonic() < deadline and any(max(one.sent) not in one.answered for one in graphs):
        time.sleep(0.05)


def _frames(graphs: list[_Pair], load: Load) -> Iterator[None]:
    """Send one frame to each graph at every step. The next is made while both are idle."""
    noise, start, start_ns = np.random.default_rng(0), time.monotonic(), time.time_ns()
    for index in itertools.count(1):
        stamp_ns = start_ns + round(index / load.rate * NANOSECONDS)
        cloud = wire.encode(CLOUD_TYPE, load.cloud(stamp_ns, index / load.rate, noise))
        for turn, graph in enumerate(graphs):
            _sleep_until(start + (index + 0.4 * turn) / load.rate)
            graph.send(stamp_ns, cloud)
        _sleep_until(start + (index + 0.8) / load.rate)
        yield


def _sleep_until(moment: float) -> None:
    time.sleep(max(0.0, moment - time.monotonic()))
