"""What the nodes share: their parameters, their clock and their life as a process."""

from __future__ import annotations

import contextlib
import ctypes
import gc
import itertools
import os
import re
import signal
import sys
import time
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any

import rclpy
from rcl_interfaces.msg import (
    FloatingPointRange,
    IntegerRange,
    ParameterDescriptor,
    SetParametersResult,
)
from rclpy.executors import SingleThreadedExecutor, TimeoutException
from rclpy.node import Node
from rclpy.parameter import Parameter
from rclpy.signals import SignalHandlerOptions
from rosgraph_msgs.msg import Clock

from crowd_tracker.configuration import Config
from crowd_tracker.errors import InputError
from crowd_tracker.node_settings import NodeSettings
from crowd_tracker.nodes.near_misses import near_miss
from crowd_tracker.nodes.plumbing.launcher import REFUSED, Launcher
from crowd_tracker.nodes.plumbing.topics import take
from crowd_tracker.parameters import Declaration, unknown_parameter

# Seconds between looks at services, the graph and signals. Frames never wait for it.
TICK = 0.1

_NAMES = [
    "use_sim_time",
    *(name for name, _, _ in (*Config().entries(), *NodeSettings().entries())),
]
_ROS_OWN = ("start_type_description_service", "qos_overrides.")
_STOP_SIGNALS = (signal.SIGINT, signal.SIGTERM)


class ConfiguredNode(Node):
    """A node whose parameters derive from the declarations.

    One file serves all nodes, so each checks every name it is given and declares those it ``uses``.
    A name that is nothing like ours is passed over, as a parent launch file sets its own for all.
    """

    def __init__(self, name: str, uses: Callable[[str], bool]) -> None:
        super().__init__(name)
        self.finished = False
        self.config, self.options = Config(), NodeSettings()
        given = {name: given.value for name, given in self._parameter_overrides.items()}
        if foreign := [name for name in given if _is_foreign(name)]:
            self.get_logger().info(f"ignoring parameters that are not ours: {', '.join(foreign)}")
        given = {name: value for name, value in given.items() if name not in foreign}
        self.config, self.options = self._updated(given)
        self.given_names = frozenset(given)
        for name, declaration, value in [*self.config.entries(), *self.options.entries()]:
            if uses(name):
                self.declare_parameter(name, value, _descriptor(declaration), ignore_override=True)

    def work(self, timeout: float) -> None:
        """Handle one frame, waiting no longer than ``timeout`` seconds for it."""
        raise NotImplementedError

    def tick(self) -> None:
        """Do what needs doing every ``TICK``."""

    def retune(self) -> None:
        """Act on a change of ``config``."""

    def close(self) -> None:
        """Do what needs doing before the process ends."""

    def warn(self, text: str) -> None:
        """Log a warning."""
        self.get_logger().warning(text)

    def inform(self, text: str) -> None:
        """Log a success."""
        self.get_logger().info(text)

    def now_ns(self) -> int:
        """Return the ROS time. ``/clock`` is read here, so its rate costs nothing."""
        clock: Any = self.get_clock()
        if clock.ros_time_is_active:
            for subscription in self.subscriptions:
                if subscription.msg_type is Clock and (taken := take(subscription)):
                    subscription.callback(taken[0])
        return int(clock.now().nanoseconds)

    def set_parameters_atomically(self, parameter_list: list[Parameter]) -> SetParametersResult:
        """Check new values as a parameter file's are checked, which lets 5 stand for 5.0."""
        try:
            config, options = self._updated({one.name: one.value for one in parameter_list})
            if foreign := [one.name for one in parameter_list if not self.has_parameter(one.name)]:
                raise InputError(f"{foreign[0]} belongs to another node")
        except InputError as error:
            return SetParametersResult(successful=False, reason=str(error))
        values = {name: value for name, _, value in [*config.entries(), *options.entries()]}
        checked = [
            Parameter(one.name, value=values.get(one.name, one.value)) for one in parameter_list
        ]
        result = super().set_parameters_atomically(checked)
        if result.successful:
            self.config, self.options = config, options
            self.retune()
        return result

    def _updated(self, given: Mapping[str, Any]) -> tuple[Config, NodeSettings]:
        shared = [name for name, _, _ in self.config.entries()]
        own = [name for name, _, _ in self.options.entries()]
        for name in given:
            if name not in _NAMES and not name.startswith(_ROS_OWN):
                raise unknown_parameter(name, _NAMES)
        return (
            self.config.updated({name: given[name] for name in given if name in shared}),
            self.options.updated({name: given[name] for name in given if name in own}),
        )


def run(create: Callable[[], ConfiguredNode]) -> int:
    """Run a node until it finishes or is told to stop, and return the exit status."""
    stop, launcher = catch_signals(*_STOP_SIGNALS), Launcher()
    _keep_blas_to_one_thread()
    try:
        _start_ros()
        _spin(create(), lambda: bool(stop) or launcher.is_gone())
    except InputError as error:
        print(f"error: {' '.join(str(error).split())}", file=sys.stderr)
        return REFUSED
    finally:
        # A terminal and a launcher each send their own signal.
        for number in _STOP_SIGNALS:
            signal.signal(number, signal.SIG_IGN)
        rclpy.try_shutdown()
    return 0


def catch_signals(*numbers: int) -> list[int]:
    """Return a list that these signals are added to as they come.

    Not a ``threading.Event``: a second signal inside the first one's handler deadlocks on its lock.
    """
    caught: list[int] = []
    for number in numbers:
        signal.signal(number, lambda received, _: caught.append(received))
    return caught


def _is_foreign(name: str) -> bool:
    return not (name in _NAMES or name.startswith(_ROS_OWN) or near_miss(name, _NAMES))


def _start_ros() -> None:
    try:
        rclpy.init(signal_handler_options=SignalHandlerOptions.NO)
    except RuntimeError as error:
        raise InputError(re.sub(r", at \S+:\d+", "", str(error))) from None


def _spin(node: ConfiguredNode, must_stop: Callable[[], bool]) -> None:
    executor = SingleThreadedExecutor()
    executor.add_node(node)
    # Otherwise a full collection walks every imported module in the middle of a frame.
    gc.freeze()
    try:
        while not (must_stop() or node.finished):
            _serve_requests(executor)
            node.tick()
            deadline = time.monotonic() + TICK
            while (left := deadline - time.monotonic()) > 0 and not node.finished:
                node.work(left)
    finally:
        node.close()
        executor.shutdown()
        node.destroy_node()


def _serve_requests(executor: SingleThreadedExecutor) -> None:
    with contextlib.suppress(TimeoutException):
        while True:
            handler, _, _ = executor.wait_for_ready_callbacks(timeout_sec=0)
            handler()
            handler.result()


def _descriptor(declaration: Declaration) -> ParameterDescriptor:
    unit = f" [{declaration.unit}]" if declaration.unit else ""
    descriptor = ParameterDescriptor(
        description=declaration.description + unit, read_only=not declaration.tunable
    )
    if declaration.choices:
        descriptor.additional_constraints = "One of: " + ", ".join(declaration.choices)
    if declaration.limits:
        kind = type(declaration.default)
        span = dict(zip(("from_value", "to_value"), map(kind, declaration.limits), strict=True))
        if kind is int:
            descriptor.integer_range = [IntegerRange(step=1, **span)]
        else:
            descriptor.floating_point_range = [FloatingPointRange(**span)]
    return descriptor


def _keep_blas_to_one_thread() -> None:
    """Stop OpenBLAS from spinning on every core after each small product, unless asked to.

    The variable comes too late for a library that numpy has already loaded, so that one is told.
    """
    maps = Path("/proc/self/maps")
    if os.environ.setdefault("OPENBLAS_NUM_THREADS", "1") != "1" or not maps.exists():
        return
    for path in set(re.findall(r"/.*openblas.*\.so.*", maps.read_text())):
        for prefix, suffix in itertools.product(("", "scipy_"), ("", "64_")):
            with contextlib.suppress(AttributeError, OSError):
                ctypes.CDLL(path)[f"{prefix}openblas_set_num_threads{suffix}"](1)
