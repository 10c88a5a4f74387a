"""Start the crowd tracker on a detector's topic, or on a simulated crowd.

``crowd_tracker.nodes.graph`` decides what runs. This file only hands that to ROS's launch.
"""

from launch import Action, LaunchContext, LaunchDescription
from launch.actions import DeclareLaunchArgument, LogInfo, OpaqueFunction, Shutdown
from launch.events.process import ProcessExited
from launch_ros.actions import Node

from crowd_tracker.nodes import graph
from crowd_tracker.nodes.plumbing.launcher import bound_to_this_process
from crowd_tracker.parameters import unknown_parameter


def generate_launch_description() -> LaunchDescription:
    declarations = [
        DeclareLaunchArgument(name, default_value="", description=description)
        for name, description in graph.ARGUMENTS.items()
    ]
    return LaunchDescription([*declarations, OpaqueFunction(function=_start)])


def _start(context: LaunchContext) -> list[Action]:
    known = graph.argument_names()
    given = context.launch_configurations
    planned = graph.plan({name: given[name] for name in known if name in given})
    # Only a warning, because the name may be meant for a launch file that includes this one.
    typed = [argument.partition(":=")[0] for argument in context.argv if ":=" in argument]
    unused = [f"Not used here: {unknown_parameter(n, known)}" for n in typed if n not in known]
    notes = [LogInfo(msg=note) for note in (*unused, *planned.notes)]
    return [*notes, *(_node(process, planned.namespace) for process in planned.processes)]


def _node(process: graph.Process, namespace: str) -> Node:
    return Node(
        package=process.package,
        executable=process.executable,
        namespace=namespace or None,
        parameters=[dict(process.parameters)],
        arguments=list(process.arguments),
        remappings=list(process.remappings),
        additional_env=bound_to_this_process(),
        output="screen",
        respawn=process.executable in ("measurement", "tracker"),
        respawn_delay=1.0,
        on_exit=_end_with_simulator if process.executable == "simulator" else None,
    )


def _end_with_simulator(event: ProcessExited, context: LaunchContext) -> list[Action]:
    if context.is_shutdown:
        return []
    if event.returncode > 0:
        raise RuntimeError("the simulator failed; its own message is above")
    return [Shutdown(reason="the simulator has ended")]
