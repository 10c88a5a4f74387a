"""Run the slow commands of the set-up: progress on the terminal, their output in a log."""

from __future__ import annotations

import contextlib
import os
import signal
import subprocess
import sys
import time
from collections.abc import Iterator
from pathlib import Path
from typing import IO

LOG_LINES_SHOWN = 15


class SetupError(Exception):
    """The set-up cannot go on. The text names the cause and the cure."""


def say(text: str, end: str = "\n") -> None:
    """Write to stderr, because stdout belongs to the command that the user asked for."""
    print(text, end=end, file=sys.stderr, flush=True)


def succeeds(*command: str | Path) -> bool:
    try:
        return subprocess.run(command, capture_output=True).returncode == 0
    except OSError:
        return False


class Steps:
    """Commands inherit ``lock``, so one that outlives a killed set-up keeps the next one out."""

    def __init__(self, log: Path, lock: IO[str]) -> None:
        self.log = log
        self.lock = lock
        self.environment = dict(os.environ, _ROS_WHEELS_BOOTSTRAP_COMPLETE="1")
        self.cure = ""
        log.write_text("")

    @contextlib.contextmanager
    def step(self, title: str, cure: str = "") -> Iterator[None]:
        """Announce the commands that run inside. ``cure`` is shown if one of them fails."""
        self.cure = cure
        started = time.monotonic()
        say(f"  {title} ", end="")
        try:
            yield
            say(f" {time.monotonic() - started:.0f} s", end="")
        finally:
            say("")

    def run(self, *command: str | Path) -> None:
        with self.log.open("a") as log:
            process = subprocess.Popen(
                command,
                stdin=subprocess.DEVNULL,
                stdout=log,
                stderr=log,
                env=self.environment,
                pass_fds=[self.lock.fileno()],
                start_new_session=True,
            )
        try:
            while process.poll() is None:
                try:
                    process.wait(timeout=2)
                except subprocess.TimeoutExpired:
                    say(".", end="")
        except BaseException:
            os.killpg(process.pid, signal.SIGKILL)
            process.wait()
            raise
        if process.returncode:
            lines = self.log.read_text(errors="replace").splitlines()
            say("\n".join([" failed:", *lines[-LOG_LINES_SHOWN:]]), end="")
            raise SetupError(f"that step failed; all its output is in {self.log}. {self.cure}")
