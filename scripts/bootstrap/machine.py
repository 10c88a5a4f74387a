"""Check that the machine has what the set-up needs, before anything is downloaded."""

from __future__ import annotations

import os
import platform
import re
import shutil
import subprocess
import sys

from steps import SetupError, succeeds

WHEEL_PYTHONS = ("3.13", "3.12", "3.11", "3.10")
WITHOUT_WHEELS = (
    "Install ROS 2 (https://docs.ros.org), source it, and run this again. "
    "To track recordings without ROS, run: pip install ."
)
HAS_HEADERS = (
    "import os, sysconfig; os.stat(os.path.join(sysconfig.get_path('include'), 'Python.h'))"
)


def python_for_wheels() -> str:
    """Return an interpreter that the ROS wheels were built for."""
    if (platform.system(), platform.machine()) != ("Linux", "x86_64"):
        found = f"{platform.system()} on {platform.machine()}"
        raise SetupError(f"the ROS wheels need Linux on x86-64, not {found}. {WITHOUT_WHEELS}")
    library, version = platform.libc_ver()
    if library != "glibc" or _numbers(version) < (2, 28):
        raise SetupError(f"the ROS wheels need glibc 2.28 or later. {WITHOUT_WHEELS}")
    if ".".join(platform.python_version_tuple()[:2]) in WHEEL_PYTHONS:
        return sys.executable
    for name in WHEEL_PYTHONS:
        if succeeds(f"python{name}", "-c", ""):
            return f"python{name}"
    raise SetupError(
        f"the ROS wheels need Python {WHEEL_PYTHONS[-1]} to {WHEEL_PYTHONS[0]}, not "
        f"{platform.python_version()}. Put one of those on the PATH, as python3 or python3.N."
    )


def python_for_sourced(prefix: str) -> str:
    """Return the interpreter of a sourced ROS, which conda or pyenv may have hidden."""
    for python in (sys.executable, f"{prefix}/bin/python3", "/usr/bin/python3"):
        if succeeds(python, "-c", "import rclpy.node"):
            return python
    raise SetupError(
        f"ROS is sourced from {prefix}, but Python cannot import its rclpy. Source its setup.bash "
        "again, or unset AMENT_PREFIX_PATH to have ROS set up from wheels."
    )


def check_tools(python: str) -> None:
    """Name all that is missing at once, with the one command that installs it."""
    version = output(python, "-c", "import sys; print('%d.%d' % sys.version_info[:2])")
    needs = [
        ("a C and C++ compiler", "g++", _has_compiler("CC", "cc") and _has_compiler("CXX", "c++")),
        ("make", "make", shutil.which("make")),
        ("cmake 3.20 or later", "cmake", _cmake_version() >= (3, 20)),
        ("the Python headers", f"python{version}-dev", succeeds(python, "-c", HAS_HEADERS)),
        ("Python's venv", f"python{version}-venv", succeeds(python, "-c", "import ensurepip")),
    ]
    missing = {what: package for what, package, present in needs if not present}
    if missing:
        raise SetupError(
            f"this machine lacks {', '.join(missing)}. "
            f"On Debian or Ubuntu, run: sudo apt install {' '.join(missing.values())}"
        )


def output(*command: str) -> str:
    return subprocess.run(command, capture_output=True, text=True).stdout.strip()


def _has_compiler(variable: str, default: str) -> bool:
    return succeeds(*(os.environ.get(variable) or default).split(), "--version")


def _cmake_version() -> tuple[int, ...]:
    return _numbers(output("cmake", "--version")) if shutil.which("cmake") else ()


def _numbers(text: str) -> tuple[int, ...]:
    return tuple(int(number) for number in re.findall(r"\d+", text))
