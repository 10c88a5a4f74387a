"""A node's status on ``/diagnostics``, as REP 107 asks."""

from __future__ import annotations

import time
from collections.abc import Mapping

from diagnostic_msgs.msg import DiagnosticArray, DiagnosticStatus, KeyValue
from rclpy.node import Node

_PERIOD = 1.0  # s


class Diagnostics:
    """Publishes one status, named after the node and its ``task``."""

    def __init__(self, node: Node, task: str) -> None:
        self._node = node
        self._name = f"{node.get_fully_qualified_name().lstrip('/')}: {task}"
        self._publisher = node.create_publisher(DiagnosticArray, "/diagnostics", 10)
        self._reported = time.monotonic()

    def is_due(self) -> bool:
        return time.monotonic() - self._reported >= _PERIOD

    def report(self, level: bytes, summary: str, values: Mapping[str, object]) -> None:
        self._reported = time.monotonic()
        status = DiagnosticStatus(
            level=level,
            name=self._name,
            message=summary,
            hardware_id="none",
            values=[KeyValue(key=key, value=str(value)) for key, value in values.items()],
        )
        report = DiagnosticArray(status=[status])
        report.header.stamp = self._node.get_clock().now().to_msg()
        self._publisher.publish(report)
