"""Hand a graph to ROS's launch, whether our file is the whole launch or part of somebody's.

``graph`` decides what runs. An included file sees all of its parent's arguments, and an exception
ends the parent's nodes too, so this module is careful with both.
"""

from __future__ import annotations

import functools
import itertools
import os
import re
import sys
from collections.abc import Callable, Mapping
from pathlib import Path

from launch import Action, LaunchContext, LaunchDescription
from launch.actions import (
    DeclareLaunchArgument,
    EmitEvent,
    GroupAction,
    LogInfo,
    OpaqueFunction,
    Shutdown,
)
from launch.events import matches_action
from launch.events.process import ProcessExited, ShutdownProcess
from launch_ros.actions import Node

from crowd_tracker.errors import InputError
from crowd_tracker.nodes import graph
from crowd_tracker.nodes.near_misses import near_miss
from crowd_tracker.nodes.plumbing.launcher import REFUSED, bound_to_this_process
from crowd_tracker.parameters import unknown_parameter

Plan = Callable[[Mapping[str, str]], graph.Graph]

_RESTART_DELAY = 1.0  # s
_ABOUT_INPUT = re.compile("topic|input|detect", re.IGNORECASE)
_INHERITED = (
    "An included file also gets its parent's arguments. If that one is the parent's own, give it "
    'as "" in a scoped include: see "In your own launch file" in docs/install.md'
)


def describe(file: str, arguments: Mapping[str, str], plan: Plan) -> LaunchDescription:
    """Return the description for the launch file ``file``, which starts what ``plan`` returns."""
    included = not _is_on_command_line(Path(file))
    declarations = [
        DeclareLaunchArgument(name, default_value="", description=description)
        for name, description in arguments.items()
    ]
    start = OpaqueFunction(function=_start, args=[graph.argument_names(arguments), plan, included])
    # In a scope, or our empty defaults would replace those that the parent declares later.
    return LaunchDescription([GroupAction([*declarations, start])])


def _is_on_command_line(file: Path) -> bool:
    """Tell whether ``ros2 launch`` was given this very file. The launch itself does not say."""
    by_package = (graph.PACKAGE, file.name) in itertools.pairwise(sys.argv)
    return by_package or os.path.realpath(file) in map(os.path.realpath, sys.argv)


def _start(context: LaunchContext, known: list[str], plan: Plan, included: bool) -> list[Action]:
    offered = context.launch_configurations
    given = {name: offered[name] for name in known if offered.get(name)}
    given.setdefault("namespace", offered.get("ros_namespace", ""))
    try:
        planned = plan(given)
    except InputError as error:
        raise InputError(f"{error}. {_INHERITED}" if included else str(error)) from None
    notes = [*_unused(context, known, planned.simulated, included), *planned.notes]
    nodes = [_node(process, planned.namespace, included) for process in planned.processes]
    return [*(LogInfo(msg=note) for note in notes), *nodes]


def _unused(context: LaunchContext, known: list[str], simulated: bool, included: bool) -> list[str]:
    """Return notes on the arguments that are not ours. Refuse one that was meant as the input."""
    typed = [] if included else [word.partition(":=")[0] for word in context.argv]
    notes = []
    for name, value in context.launch_configurations.items():
        if name in known or not value:
            continue
        meant = near_miss(name, known)
        about_input = name in typed and _ABOUT_INPUT.search(name)
        if simulated and (meant == "input_topic" or about_input):
            raise InputError(
                f"unknown argument '{name}'; the detector's topic is given as input_topic:=TOPIC. "
                "Without that, the simulator would start and publish a made-up crowd"
            )
        if meant or name in typed:
            notes.append(f"Not used here: {unknown_parameter(name, [meant] if meant else known)}")
    return notes


def _node(process: graph.Process, namespace: str, included: bool) -> Node:
    lasting = process.package == graph.PACKAGE and process.executable != "simulator"
    # Tracking goes on without the page, as it does when a browser fails.
    alone = included or process.executable == "web"
    on_exit = functools.partial(_after_refusal, alone) if lasting else None
    return Node(
        package=process.package,
        executable=process.executable,
        namespace=namespace + process.within or None,
        parameters=[dict(process.parameters)] if process.parameters else None,
        arguments=list(process.arguments),
        additional_env=bound_to_this_process(),
        output="screen",
        respawn=lasting,
        respawn_delay=_RESTART_DELAY,
        on_exit=_after_simulator if process.executable == "simulator" else on_exit,
    )


def _after_refusal(alone: bool, event: ProcessExited, context: LaunchContext) -> list[Action]:
    """End the launch, or with ``alone`` only this node."""
    if event.returncode != REFUSED or context.is_shutdown:
        return []
    text = f"{event.process_name} refused its configuration; its own message is above"
    if not alone:
        raise RuntimeError(text)
    # This comes within the restart's delay, and calls the restart off.
    stop = ShutdownProcess(process_matcher=matches_action(event.action))
    return [LogInfo(msg=f"{text}. It is not started again."), EmitEvent(event=stop)]


def _after_simulator(event: ProcessExited, context: LaunchContext) -> list[Action]:
    if context.is_shutdown:
        return []
    if event.returncode > 0:
        raise RuntimeError("the simulator failed; its own message is above")
    return [Shutdown(reason="the simulator has ended")]
