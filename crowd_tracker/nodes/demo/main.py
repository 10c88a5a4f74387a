"""Run the nodes over DDS, serve the live page, print what they find, and write a report."""

from __future__ import annotations

import argparse
import contextlib
import math
import signal
import sys
import time
from collections.abc import Iterator, Sequence
from pathlib import Path

import rclpy
from rclpy.signals import SignalHandlerOptions

from crowd_tracker.configuration import live_values
from crowd_tracker.errors import InputError
from crowd_tracker.nodes.demo.commentary import Commentary, say
from crowd_tracker.nodes.demo.processes import free_port, private_domain, running
from crowd_tracker.nodes.demo.watcher import Watcher
from crowd_tracker.nodes.graph import ARGUMENTS, Graph, plan
from crowd_tracker.nodes.plumbing.base import catch_signals
from crowd_tracker.recordings.output import check_outputs
from crowd_tracker.viewer.picture import read_picture
from crowd_tracker.viewer.report import Report

_POLL = 0.05  # s
_CATCHING_UP = 30.0  # s, at most, for a slow machine to answer the simulator's last frames
_USUAL_PORT = 8080
_SECONDS, _FESTIVAL_SECONDS = 30.0, 60.0  # The festival's danger comes after about 45 s.
# With none of these, the demo shows a festival.
_SOURCES = {"input_topic", "scenario", "simulator.scenario", "file", "config"}


def main(argv: Sequence[str] | None = None) -> int:
    """Return 0 after a run or a Ctrl-C, 1 if the nodes failed, and 2 for bad input."""
    options = _parser().parse_intermixed_args(argv)
    stop = catch_signals(signal.SIGINT, signal.SIGTERM, signal.SIGHUP)
    try:
        arguments = _with_defaults(_launch_arguments(options.arguments), options.duration)
        graph = plan(arguments)
        files, simulator = graph.options, graph.config.simulator
        inputs = [simulator.file, arguments.get("config"), files.site, files.site_picture]
        check_outputs([options.report, files.journal], inputs)
        picture = read_picture(files.site_picture) if files.site_picture else None
        report = Report(" ".join(["crowd_tracker demo", *options.arguments]), picture=picture)
        commentary = Commentary(report, graph.simulated and simulator.scenario == "festival")
        fault, warnings = _run(graph, commentary, stop)
        if commentary.started:
            commentary.finish(options.report, [*warnings, fault])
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
    listed = listed.replace("(social_force)", "(festival)").replace(
        ", such as 8080. Without it, none is served", " (8080, or a free one); 0 serves none"
    )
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
        metavar="SECONDS",
        help="how long to run (30; 60 for the festival); 0 runs until Ctrl-C",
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


def _with_defaults(arguments: dict[str, str], duration: float | None) -> dict[str, str]:
    given = {name: text for name, text in arguments.items() if text}
    if not given.keys() & _SOURCES:
        given["scenario"] = "festival"
    if duration is None:
        duration = _FESTIVAL_SECONDS if given.get("scenario") == "festival" else _SECONDS
    if "web_port" not in given.keys() | live_values(given.get("config")).keys():
        given["web_port"] = str(free_port(_USUAL_PORT))
    return {"simulator.duration": str(duration)} | arguments | given


def _run(graph: Graph, commentary: Commentary, stop: list[int]) -> tuple[str, list[str]]:
    """Run the graph to its end. Return what went wrong, if anything, and the nodes' warnings."""
    with contextlib.ExitStack() as stack:
        for note in graph.notes:
            say(note)
        # A real detector is in the user's own domain, and simulated data must stay out of that.
        if graph.simulated:
            domain = stack.enter_context(private_domain())
            say(f"The nodes keep to this machine, in ROS domain {domain}.")
        watcher = stack.enter_context(_watching(graph))
        waiting = {
            f"{process.within}/{process.executable}".lstrip("/"): process
            for process in graph.processes
        }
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
            catching_up = ended == {"simulator": 0} and watcher.is_behind()
            if catching_up:
                deadline = min(deadline, time.monotonic() + _CATCHING_UP)
            last = bool(stop or (ended and not catching_up)) or time.monotonic() > deadline
            for instant in watcher.poll(last):
                commentary.add(instant, watcher.walls)
            if last:
                return "" if stop else _fault(ended), watcher.warnings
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
        yield Watcher(node, graph)
    finally:
        node.destroy_node()
        rclpy.shutdown()
