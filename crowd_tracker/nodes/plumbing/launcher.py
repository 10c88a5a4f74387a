"""Let a node end with the launch process that started it.

ROS's launch stops its nodes on Ctrl-C, but leaves them running when it is terminated or killed. So
the launch file names its process in a variable, which a node started by hand does not have.
"""

from __future__ import annotations

import os

# The exit status of a node that refuses its configuration. Starting it again would not help.
REFUSED = 2

_VARIABLE = "CROWD_TRACKER_LAUNCHER_PID"


def bound_to_this_process() -> dict[str, str]:
    """Return the environment that makes a node end when this process has."""
    return {_VARIABLE: str(os.getpid())}


class Launcher:
    """The process that this node is bound to, if any."""

    def __init__(self) -> None:
        text = os.getenv(_VARIABLE, "")
        self._pid = int(text) if text.isdecimal() else 0
        self._is_parent = self._pid == os.getppid()

    def is_gone(self) -> bool:
        if not self._pid:
            return False
        if self._is_parent:
            return os.getppid() != self._pid
        # A launch prefix, such as a debugger, stands between the two, or it went during start-up.
        try:
            os.kill(self._pid, 0)
        except OSError as error:
            return isinstance(error, ProcessLookupError)
        return False
