"""Start the ground station, which tracks the crowds that several UAVs see as one picture."""

from launch import LaunchDescription

from crowd_tracker.nodes import graph, launching


def generate_launch_description() -> LaunchDescription:
    return launching.describe(__file__, graph.GROUND_ARGUMENTS, graph.plan_ground)
