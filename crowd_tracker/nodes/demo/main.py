"""Run the nodes over DDS, print their estimates beside the truth, and write a replay."""

from __future__ import annotations

import argparse
import contextlib
import dataclasses
import math
import os
import signal
import sys
import time
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any

import rclpy
from rclpy.signals import SignalHandlerOptions

from crowd_tracker.errors import InputError
from crowd_tracker.evaluation.metrics import Score, iou, pair_up, true_state
from crowd_tracker.evaluation.report import Report
from crowd_tracker.nodes.demo.processes import private_domain, running
from crowd_tracker.nodes.demo.watcher import Instant, Watcher
from crowd_tracker.nodes.graph import ARGUMENTS, Graph, plan
from crowd_tracker.nodes.plumbing.base import catch_signals
from crowd_tracker.recordings.output import check_outputs

_POLL = 0.05  # s
_COLUMNS = f"{'x':>6} {'y':>6} {'a':>5} {'b':>5} {'count':>5}"
_ERRORS = {
    "iou": "mean IoU       {:.3f}",
    "centre_rmse": "centre RMSE    {:.2f} m",
    "velocity_rmse": "velocity RMSE  {:.2f} m/s",
    "side_rmse": "side RMSE      {:.2f} m",
    "count_error": "count error    {:.1%}",
    "right_number": "right number of crowds in {:.1%} of frames",
}


class Commentary:
    """Prints a row a second for each crowd, and keeps the score and the replay."""

    def __init__(self, title: str) -> None:
        self.report: Report | None = None
        self._title = title
        self._score = Score()
        self._start = 0.0
        self._second = -1

    def add(self, instant: Instant, walls: Any) -> None:
        frame, estimate, truth = instant
        if self.report is None:
            self.report, self._start = Report(self._title), estimate.time
            _say(f"\n{'':8}{'estimate (m)':^{len(_COLUMNS)}} | {'truth (m)':^{len(_COLUMNS)}} |")
            _say(f"{'t(s)':>4} id {_COLUMNS} | {_COLUMNS} |  IoU")
        self.report.walls = walls  # They may come after the first estimates.
        self.report.add(frame, estimate, truth)
        if truth is not None:
            self._score.add(estimate.crowds, truth)
        elapsed = estimate.time - self._start
        if (second := math.floor(elapsed + 1e-3)) != self._second:
            self._second = second
            for row in _rows(estimate.crowds, truth or ()):
                _say(f"{second:4d} {row}")

    def finish(self, path: Path) -> None:
        assert self.report is not None
        summary = self._score.summary()
        if summary["frames"]:
            _say(f"\nErrors over {summary['frames']} frames, lock-on included:")
            for name, layout in _ERRORS.items():
                if math.isfinite(summary[name]):
                    _say("  " + layout.format(summary[name]))
        self.report.write(path)
        _say(f"\nOpen the replay in a browser: {path.absolute()}")


def main(argv: Sequence[str] | None = None) -> int:
    """Return 0 after a run or a Ctrl-C, 1 if the nodes failed, and 2 for bad input."""
    options = _parser().parse_intermixed_args(argv)
    stop = catch_signals(signal.SIGINT, signal.SIGTERM, signal.SIGHUP)
    try:
        arguments = _launch_arguments(options.arguments)
        graph = plan({"simulator.duration": str(options.duration)} | arguments)
        check_outputs([options.report], [graph.config.simulator.file, arguments.get("config")])
        commentary = Commentary(" ".join(["crowd_tracker demo", *options.arguments]))
        fault = _run(graph, commentary, stop)
        if commentary.report is not None:
            commentary.finish(options.report)
        elif not (fault or stop):
            fault = "no estimate arrived; any warning above says why"
    except InputError as error:
        print(f"error: {error}", file=sys.stderr)
        return 2
    if fault:
        print(f"error: {fault}", file=sys.stderr)
    return 1 if fault else 0


def _parser() -> argparse.ArgumentParser:
    listed = "".join(f"\n  {name + ':=':21}{text}" for name, text in ARGUMENTS.items())
    parser = argparse.ArgumentParser(
        prog="scripts/demo",
        description=__doc__,
        epilog=f"launch arguments (any parameter is one too, such as max_crowds:=1):{listed}",
        formatter_class=argparse.RawDescriptionHelpFormatter,
    )
    parser.add_argument("arguments", nargs="*", metavar="NAME:=VALUE", help="see below")
    parser.add_argument(
        "--duration",
        type=_seconds,
        default=30.0,
        metavar="SECONDS",
        help="how long to run (30); 0 runs until Ctrl-C",
    )
    parser.add_argument(
        "--report",
        type=Path,
        default="crowd_demo.html",
        metavar="HTML",
        help="where to write the replay (%(default)s)",
    )
    return parser


def _seconds(text: str) -> float:
    with contextlib.suppress(ValueError):
        if 0 <= float(text) <= 1e9:
            return float(text)
    raise argparse.ArgumentTypeError(f"expected 0 or more seconds, not {text!r}")


def _launch_arguments(words: Sequence[str]) -> dict[str, str]:
    for word in words:
        if ":=" not in word:
            raise InputError(f"a launch argument reads NAME:=VALUE, not {word!r}")
    return dict(word.split(":=", 1) for word in words)


def _run(graph: Graph, commentary: Commentary, stop: list[int]) -> str:
    """Run the graph to its end, and return what went wrong, if anything."""
    with contextlib.ExitStack() as stack:
        for note in graph.notes:
            _say(note)
        # A real detector is in the user's own domain, and simulated data must stay out of that.
        if graph.simulated:
            domain = stack.enter_context(private_domain())
            _say(f"The nodes keep to this machine, in ROS domain {domain}.")
        watcher = stack.enter_context(_watching(graph))
        waiting = {process.executable: process for process in graph.processes}
        nodes = {}
        # The simulator keeps its own time, and exits when that is up.
        limit = 0.0 if graph.simulated else graph.config.simulator.duration
        deadline = time.monotonic() + (limit or math.inf)
        while True:
            # The simulator starts last, or its first frames would go out before anybody listens.
            for name in [name for name in waiting if name != "simulator" or watcher.connected()]:
                nodes[name] = stack.enter_context(running(waiting.pop(name), graph.namespace))
            nodes.pop("rviz2", None)  # closing it ends nothing
            ended = {
                name: node.returncode for name, node in nodes.items() if node.poll() is not None
            }
            last = bool(ended or stop) or time.monotonic() > deadline
            for instant in watcher.poll(last):
                commentary.add(instant, watcher.walls)
            if last:
                return "" if stop else _fault(ended)
            time.sleep(_POLL)


def _fault(ended: dict[str, int]) -> str:
    for name, status in ended.items():
        if status < 0:
            return f"the {name} node was ended by {signal.Signals(-status).name}"
        if status or name != "simulator":
            return f"the {name} node exited with status {status}"
    return ""


@contextlib.contextmanager
def _watching(graph: Graph) -> Iterator[Watcher]:
    rclpy.init(args=[], signal_handler_options=SignalHandlerOptions.NO)
    node = rclpy.create_node("demo", namespace=graph.namespace, start_parameter_services=False)
    try:
        yield Watcher(node, graph.simulated)
    finally:
        node.destroy_node()
        rclpy.shutdown()


def _rows(crowds: Sequence[Any], truth: Sequence[Any]) -> list[str]:
    pairs = pair_up(crowds, truth)
    pairs += [(crowd, None) for crowd in crowds if all(crowd is not one for one, _ in pairs)]
    pairs += [(None, true) for true in truth if all(true is not one for _, one in pairs)]
    rows = [
        f"{crowd.id if crowd else '':>2} {_cells(crowd)} | {_cells(_aligned(true, crowd))} | "
        + (f"{iou(crowd, true):.2f}" if crowd and true else "")
        for crowd, true in pairs
    ]
    return rows or ["   no crowd"]


def _aligned(true: Any, crowd: Any) -> Any:
    """Return the truth with its sides named as the estimate names them."""
    if true is None or crowd is None:
        return true
    *_, a, b = true_state(crowd, true)
    return dataclasses.replace(true, a=a, b=b)


def _cells(crowd: Any) -> str:
    if crowd is None:
        return f"{'-':^{len(_COLUMNS)}}"
    return f"{crowd.x:6.1f} {crowd.y:6.1f} {crowd.a:5.1f} {crowd.b:5.1f} {crowd.count:5.0f}"


def _say(text: str) -> None:
    try:
        print(text, flush=True)
    except OSError:
        # The terminal or the pipe has gone. End as for Ctrl-C, and still write the replay.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        signal.raise_signal(signal.SIGINT)
