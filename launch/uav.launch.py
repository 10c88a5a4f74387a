"""Start the crowd tracker on a detector's topic, or on a simulated crowd."""

from launch import LaunchDescription

from crowd_tracker.nodes import graph, launching


def generate_launch_description() -> LaunchDescription:
    return launching.describe(__file__, graph.ARGUMENTS, graph.plan)
