"""Name a missing optional library, with a cure that works on this Python."""

from __future__ import annotations

import contextlib
import sys
import sysconfig
from collections.abc import Iterator
from pathlib import Path

from crowd_tracker.errors import InputError

_BAGS = ("reading or writing a bag", "rosbags mcap")
# By module: what needs it, and the packages that bring it.
_LIBRARIES = {
    **dict.fromkeys(("rosbags", "mcap", "lz4", "zstandard"), _BAGS),
    "matplotlib": ("drawing figures", "matplotlib"),
    "tqdm": ("the progress bar", "tqdm"),
    "pymap3d": ("placing crowds on the map", "pymap3d"),
    "shapely": ("a site plan", "shapely"),
    "aiohttp": ("the live page", "aiohttp"),
    "pyulog": ("reading a PX4 log", "pyulog"),
    "pymavlink": ("reading an ArduPilot or MAVLink log", "pymavlink"),
    "jupedsim": ("the gate scenario", "jupedsim"),
}
_VENV = "~/.venvs/crowd_tracker"


def cure(packages: str) -> str:
    """Return the shell commands that install ``packages`` for the Python that is running."""
    managed = Path(sysconfig.get_path("stdlib"), "EXTERNALLY-MANAGED").exists()
    if sys.prefix != sys.base_prefix or not managed:
        return f"python3 -m pip install {packages}"
    # Here pip refuses to install (PEP 668). This environment still sees ROS and its numpy.
    return (
        f"sudo apt install python3-venv && python3 -m venv --system-site-packages {_VENV} && "
        f". {_VENV}/bin/activate && pip install {packages}"
    )


@contextlib.contextmanager
def missing_libraries_explained() -> Iterator[None]:
    """Turn the failed import of an optional library into an ``InputError`` with its cure."""
    try:
        yield
    except ImportError as error:
        module = (error.name or "").partition(".")[0]
        if module not in _LIBRARIES:
            raise
        purpose, packages = _LIBRARIES[module]
        if isinstance(error, ModuleNotFoundError) and sys.modules.get(module) is None:
            fault = "is not installed"
        else:
            fault, packages = f"cannot be loaded ({error})", f"--upgrade {packages}"
        raise InputError(
            f"{purpose} needs {module}, which {fault}; run: {cure(packages)}"
        ) from None
