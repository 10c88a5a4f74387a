"""The live benchmark's baseline: an ordinary rclpy node that publishes what it receives.

Its arguments are the message type, the topic to read and the topic to write.
"""

from __future__ import annotations

import contextlib
import sys

import rclpy
from rclpy.executors import ExternalShutdownException

from crowd_tracker.nodes.plumbing.wire import message_class


def main() -> None:
    """Relay until stopped."""
    type_name, source, target = sys.argv[1:4]
    rclpy.init()
    node = rclpy.create_node(f"relay_to_{target}")
    publisher = node.create_publisher(message_class(type_name), target, 10)
    node.create_subscription(message_class(type_name), source, publisher.publish, 10)
    with contextlib.suppress(KeyboardInterrupt, ExternalShutdownException):
        rclpy.spin(node)


if __name__ == "__main__":
    main()
