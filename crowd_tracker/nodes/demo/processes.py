"""Start a graph's nodes without ROS's launch, which has no wheel, and leave none behind."""

from __future__ import annotations

import contextlib
import ctypes
import json
import os
import random
import signal
import socket
import subprocess
import sys
from collections.abc import Iterator

from crowd_tracker.errors import InputError
from crowd_tracker.nodes.graph import PACKAGE, Process, find_rviz

# The upper of the two ranges whose ports Linux leaves free. Few people use it.
_DOMAINS = range(215, 232)
_SECONDS_TO_STOP = 10.0
_PR_SET_PDEATHSIG = 1


@contextlib.contextmanager
def private_domain() -> Iterator[int]:
    """Keep this process and its children on loopback, in a domain that no other demo is using."""
    with socket.socket(socket.AF_UNIX) as claim:
        for domain in random.sample(_DOMAINS, len(_DOMAINS)):
            with contextlib.suppress(OSError):
                # An abstract name needs no file, and is freed however the process ends.
                claim.bind(f"\0{PACKAGE}.domain.{domain}")
                break
        else:
            raise InputError(f"{len(_DOMAINS)} demos are running already; end one")
        os.environ.update(ROS_DOMAIN_ID=str(domain), ROS_AUTOMATIC_DISCOVERY_RANGE="LOCALHOST")
        if os.getenv("ROS_DISTRO") == "humble":
            os.environ["ROS_LOCALHOST_ONLY"] = "1"
        yield domain


def free_port(preferred: int = 0) -> int:
    """Return a port on loopback that nobody listens on."""
    with socket.socket() as probe:
        probe.setsockopt(socket.SOL_SOCKET, socket.SO_REUSEADDR, 1)
        try:
            probe.bind(("127.0.0.1", preferred))
        except OSError:
            probe.bind(("127.0.0.1", 0))
        return int(probe.getsockname()[1])


@contextlib.contextmanager
def running(process: Process, namespace: str) -> Iterator[subprocess.Popen[bytes]]:
    """Start a node, and end it on the way out."""
    prctl = ctypes.CDLL(None).prctl
    child = subprocess.Popen(
        command(process, namespace),
        stdin=subprocess.DEVNULL,
        # Ctrl-C then reaches only the parent, which ends the nodes when it is ready.
        start_new_session=True,
        # And if the parent is killed outright, the kernel ends them.
        preexec_fn=lambda: prctl(_PR_SET_PDEATHSIG, signal.SIGTERM),
    )
    try:
        yield child
    finally:
        child.terminate()
        try:
            child.wait(_SECONDS_TO_STOP)
        except subprocess.TimeoutExpired:
            child.kill()
            child.wait()


def command(process: Process, namespace: str) -> list[str]:
    """Return the command line that starts one node."""
    own = [sys.executable, "-m", f"{PACKAGE}.nodes.{process.executable}"]
    words = own if process.package == PACKAGE else [str(find_rviz())]
    words += [*process.arguments, "--ros-args", "-r", f"__ns:={namespace + process.within or '/'}"]
    for name, value in process.parameters.items():
        words += ["-p", f"{name}:={json.dumps(value, ensure_ascii=False)}"]
    return words
