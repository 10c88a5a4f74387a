"""Measure the ground node with eight UAVs against one, as real processes over DDS.

Each UAV is a measurement node that is sent a cloud of the people under it. The UAVs fly abreast
over one street, out of step with each other, each with its own GPS error.
"""

from __future__ import annotations

import contextlib
import itertools
import math
import time
from collections.abc import Iterator
from typing import Any

import numpy as np
import rclpy
from rclpy.node import Node
from rclpy.signals import SignalHandlerOptions

from crowd_tracker.errors import InputError
from crowd_tracker.evaluation.markdown import table_of
from crowd_tracker.messages.details import views_from_message
from crowd_tracker.messages.headers import NANOSECONDS, header_message, stamp_of
from crowd_tracker.messages.outputs import TOPICS
from crowd_tracker.messages.scenes import CLOUD_TYPE, cloud_message
from crowd_tracker.nodes.benchmark.suite import usage
from crowd_tracker.nodes.demo.processes import private_domain, running
from crowd_tracker.nodes.graph import PACKAGE, Process
from crowd_tracker.nodes.plumbing import wire
from crowd_tracker.nodes.plumbing.topics import Inbox, Outbox, wait_for_any
from crowd_tracker.simulation.walkers import Walkers

RATE = 10.0  # Hz
_DETECTED = 0.9
_VIEW, _SPACING, _STREET = 50.0, 40.0, 10.0  # m. At one person a square metre, each sees 500.
_QUIET = ("--ros-args", "--log-level", "error")
_PATIENCE, _WARM_UP, _LAST_ANSWERS = 90.0, 3.0, 2.0  # s


def run(seconds: float) -> str:
    """Run each fleet for ``seconds``, and return a Markdown table."""
    rows = [measure(size, seconds) for size in (1, 8)]
    cost = "Processor ms for each frame"
    rows = [row | {"Over one UAV's": row[cost] / rows[0][cost]} for row in rows]
    note = (
        f"{seconds:g} s with 500 people under each UAV at {RATE:g} Hz, and every output subscribed "
        "to. A frame is lost if no answer rests on it. The processor time is the ground node's."
    )
    return table_of("The ground station", note, rows)


def measure(size: int, seconds: float, warm_up: float = _WARM_UP) -> dict[str, Any]:
    """Run a fleet of ``size`` UAVs, and return its figures by name."""
    names = [f"uav{index + 1}" for index in range(size)]
    with private_domain(), contextlib.ExitStack() as stack:
        rclpy.init(args=[], signal_handler_options=SignalHandlerOptions.NO)
        stack.callback(rclpy.shutdown)
        aircraft = Process(PACKAGE, "measurement", {"sensor.origin": "47.4,8.5"}, _QUIET)
        for name in names:
            stack.enter_context(running(aircraft, f"/{name}"))
        station = Process(PACKAGE, "ground", {"uavs": ",".join(names)}, _QUIET)
        ground = [stack.enter_context(running(station, "")).pid]
        fleet = _Fleet(rclpy.create_node("benchmark"), names)
        rounds = fleet.rounds()
        for count, _ in enumerate(rounds):
            if all(len(used) >= warm_up * RATE for used in fleet.used.values()):
                break
            if count > _PATIENCE * RATE:
                raise InputError(f"the ground node gave no answers within {_PATIENCE:g} s")
        fleet.delays.clear()
        before = usage(ground)[0]
        sent = list(itertools.islice(rounds, max(round(seconds * RATE), 1)))
        cost = usage(ground)[0] - before
        for _ in range(round(_LAST_ANSWERS * RATE)):
            next(rounds)
    return {
        "UAVs": size,
        "Frames": size * len(sent),
        "Frames lost": sum(len(set(sent) - used) for used in fleet.used.values()),
        "People counted": round(fleet.counted),
        "People there": len(fleet.walkers.places),
        "Median delay, ms": 1e3 * float(np.median(fleet.delays)),
        "Processor ms for each frame": 1e3 * cost / (size * len(sent)),
    }


class _Fleet:
    """Sends each UAV its detections, and listens to the ground node in between.

    Attributes:
        used: For each UAV, the rounds whose frame an answer rested on.
    """

    def __init__(self, node: Node, names: list[str]) -> None:
        self._noise = np.random.default_rng(0)
        length = _SPACING * (len(names) - 1) + _VIEW
        self.walkers = Walkers(round(length * _STREET), length, _STREET, self._noise)
        self._middles = _SPACING * (np.arange(len(names)) - (len(names) - 1) / 2)
        self._errors = self._noise.uniform(-2, 2, (len(names), 2))
        self._inputs = [Outbox(node, f"/{name}/detections", CLOUD_TYPE, 10) for name in names]
        self._outputs = {topic: Inbox(node, topic, [TOPICS[topic]], depth=64) for topic in TOPICS}
        self._start_ns = time.time_ns()
        self.used: dict[str, set[int]] = {name: set() for name in names}
        self.delays: list[float] = []
        self.counted = 0.0

    def rounds(self) -> Iterator[int]:
        """Send a frame to each UAV in turn, and yield the round's number."""
        for number in itertools.count(1):
            people = self.walkers.at(number / RATE)[0]
            for index, outbox in enumerate(self._inputs):
                elapsed = (number + (index + 0.5) / len(self._inputs)) / RATE
                stamp_ns = self._start_ns + round(elapsed * NANOSECONDS)
                seen = people[np.abs(people[:, 0] - self._middles[index]) < _VIEW / 2]
                seen = seen[self._noise.random(len(seen)) < _DETECTED]
                points = self._noise.normal(seen + self._errors[index], 0.1)
                cloud = cloud_message(
                    wire.make, header_message(wire.make, stamp_ns, "odom"), points
                )
                self._listen_until(stamp_ns)
                outbox.send(cloud)
            yield number

    def _listen_until(self, moment_ns: int) -> None:
        while True:
            wait_for_any(list(self._outputs.values()), (moment_ns - time.time_ns()) / NANOSECONDS)
            for topic, inbox in self._outputs.items():
                while data := inbox.next(0, max_delay=math.inf):
                    if topic in ("crowds", "crowd_details"):
                        self._note(topic, wire.decode(inbox.type_name, data))
            if time.time_ns() >= moment_ns:
                return

    def _note(self, topic: str, answer: Any) -> None:
        if topic == "crowds":
            self.delays.append((time.time_ns() - stamp_of(answer)) / NANOSECONDS)
            self.counted = sum(crowd.count for crowd in answer.crowds)
            return
        elapsed = (stamp_of(answer) - self._start_ns) / NANOSECONDS
        for view in views_from_message(answer):
            self.used[view.name].add(math.floor((elapsed - view.age) * RATE))
