"""Measure what the live page's viewers cost the tracker, and what one viewer needs.

The nodes run without viewers before and after they run with them, so that a drift of the machine
shows in neither figure alone. The viewers are in a process of their own, on the same machine.
"""

from __future__ import annotations

import contextlib
import math
import subprocess
import sys
from collections.abc import Iterator
from typing import Any

import numpy as np
import rclpy
from rclpy.signals import SignalHandlerOptions

from crowd_tracker.evaluation.markdown import table_of
from crowd_tracker.nodes.benchmark import audience
from crowd_tracker.nodes.benchmark.loads import CAMERA, EVENT, Load
from crowd_tracker.nodes.benchmark.suite import PARAMETERS, QUIET, Stream, side_by_side, usage
from crowd_tracker.nodes.demo.processes import free_port, private_domain, running
from crowd_tracker.nodes.graph import PACKAGE, Process

VIEWERS = 20  # of whom one has stopped reading
_ALONE = 0.1  # of the time with viewers, before it and again after it
_LONGEST_EVENT = 60.0  # s; the traffic is steady
_WARM_UP = 3.0  # s


def run(seconds: float) -> str:
    """Run the camera's load with viewers for ``seconds``, and return a Markdown table."""
    lengths = {CAMERA.name: seconds, EVENT.name: min(seconds, _LONGEST_EVENT)}
    columns = {
        f"{load.name}, {load.rate:g} Hz": measure(load, lengths[load.name])
        for load in (CAMERA, EVENT)
    }
    note = (
        f"{VIEWERS} viewers, of whom one has stopped reading, against the same nodes with none. "
        "The delay runs from a frame's publication to its crowds."
    )
    return table_of("The live page", note, side_by_side(columns))


def measure(load: Load, seconds: float, warm_up: float = _WARM_UP) -> dict[str, Any]:
    """Run one load, and return its figures by name."""
    with private_domain(), contextlib.ExitStack() as stack:
        rclpy.init(args=[], signal_handler_options=SignalHandlerOptions.NO)
        stack.callback(rclpy.shutdown)
        port, pids = free_port(), []
        for name in ("web", "measurement", "tracker"):
            process = Process(PACKAGE, name, PARAMETERS | {"web_port": port}, QUIET)
            pids.append(stack.enter_context(running(process, "")).pid)
        stream = Stream(rclpy.create_node("benchmark"), load)
        stream.play(_ALONE * seconds, warm_up, pids)
        alone = list(stream.delays().values())
        with _viewers(port) as traffic:
            others = [usage(pids[1:])]
            web = stream.play(seconds, warm_up, pids[:1])
            others.append(usage(pids[1:]))
        frames, watched = len(stream.sent), list(stream.delays().values())
        stream.play(_ALONE * seconds, warm_up, pids)
        alone += stream.delays().values()
    without, among = (float(np.median(delays or [math.nan])) for delays in (alone, watched))
    states, bits = np.transpose(traffic)
    return {
        "Seconds with viewers": round(seconds),
        "Frames": frames,
        "Frames lost": frames - len(watched),
        "Median delay with no viewer, ms": without,
        "Median delay with viewers, ms": among,
        "With viewers over without": among / without,
        "Web node's MB at the start, halfway and the end": ", ".join(f"{mb:.0f}" for _, mb in web),
        "Other nodes' MB at the start and the end": ", ".join(f"{mb:.0f}" for _, mb in others),
        "Web node's share of a core": (web[-1][0] - web[0][0]) / seconds,
        "Fewest states that a viewer got": int(states.min()),
        "Most Mbit/s to a viewer": float(bits.max()) / 1e6,
    }


@contextlib.contextmanager
def _viewers(port: int) -> Iterator[list[list[float]]]:
    """Yield a list that afterwards holds each reader's states and bits a second."""
    command = [sys.executable, audience.__file__, str(port), str(VIEWERS - 1), "1"]
    traffic: list[list[float]] = []
    with subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE) as process:
        assert process.stdout
        process.stdout.readline()
        yield traffic
        lines = process.communicate()[0].splitlines()
    traffic += [[float(word) for word in line.split()] for line in lines]
