"""The slow half of scripts/env: install the wheels, build the messages, then run the command.

Each part is stamped when it is whole, so an interrupted set-up goes on from the last whole part.
The work is done through a link in a temporary folder. That keeps spaces away from the message
generators, which cannot handle them, and keeps the checkout's own path out of the results, so
that the checkout can be moved.
"""

from __future__ import annotations

import fcntl
import os
import re
import shutil
import signal
import sys
import tempfile
from pathlib import Path

import interfaces
import machine
from steps import SetupError, Steps, say, succeeds

ROOT = Path(__file__).resolve().parents[2]
NODES = ("measurement", "tracker", "ground", "simulator", "web")
# Folders and libraries of the machine that built a package. Nothing needs them.
BUILDER_PATHS = {
    r'(INTERFACE_INCLUDE_DIRECTORIES )"/[^"]*/numpy/_?core/include"': r'\1""',
    r';/usr/lib64/libtinyxml2\.so;[^"]*"': ';rt"',
    r"find_package\(OpenSSL REQUIRED\)": "",
}
SITE_FOLDERS = "import sys; print(*(p for p in sys.path if p.endswith('-packages')), sep='\\n')"


class Setup:
    """Brings the folder ``state`` up to date. ``sourced`` is the prefix of a sourced ROS, or ''."""

    def __init__(self, state: Path, sourced: str, scratch: Path, steps: Steps) -> None:
        self.sourced = sourced
        self.scratch = scratch
        self.steps = steps
        self.state = state
        (scratch / "state").symlink_to(state)
        self.venv = scratch / "state" / "venv"
        self.python = self.venv / "bin" / "python3"

    def run(self) -> None:
        base = (
            machine.python_for_sourced(self.sourced)
            if self.sourced
            else machine.python_for_wheels()
        )
        whole = self._stamped("venv", self.sourced) and succeeds(self.python, "-c", "")
        machine.check_tools(str(self.python) if whole else base)
        if not whole:
            self._create_venv(base)
        self._install_requirements()
        for package, messages in interfaces.definitions(ROOT).items():
            if package in interfaces.STAND_INS and self._provided(package):
                shutil.rmtree(self.state / "install" / package, ignore_errors=True)
                self._stamp(package).unlink(missing_ok=True)
            else:
                self._build_messages(package, messages)
        link_checkout(self.state / "install" / "crowd_tracker")

    def _stamp(self, part: str) -> Path:
        return self.state / f"{part}.stamp"

    def _stamped(self, part: str, inputs: str) -> bool:
        return self._stamp(part).exists() and self._stamp(part).read_text("utf-8") == inputs

    def _provided(self, package: str) -> bool:
        prefixes = os.environ["AMENT_PREFIX_PATH"].split(":") if self.sourced else []
        others = [Path(prefix) for prefix in prefixes if self.state not in Path(prefix).parents]
        return any((prefix / "share" / package / "msg").is_dir() for prefix in others)

    def _create_venv(self, base: str) -> None:
        for stamp in self.state.glob("*.stamp"):
            stamp.unlink()
        with self.steps.step("Creating a Python environment"):
            self.steps.run(base, "-m", "venv", "--clear", self.venv)
        # These would name the temporary folder, and would not bring ROS with them.
        for script in self.venv.glob("bin/[aA]ctivate*"):
            script.unlink()
        if self.sourced:
            # Unlike --system-site-packages, this also finds a ROS that lives in a venv itself.
            (site,) = self.venv.glob("lib/python3*/site-packages")
            (site / "sourced_ros.pth").write_text(machine.output(base, "-c", SITE_FOLDERS) + "\n")

    def _install_requirements(self) -> None:
        names = ["runtime", "dev"] if self.sourced else ["runtime", "dev", "ros"]
        files = [ROOT / "requirements" / f"{name}.txt" for name in names]
        wanted = "".join(file.read_text() for file in files)
        if self._stamped("requirements", wanted):
            return
        arguments = [f"--requirement={file}" for file in files]
        if self.sourced:
            # ROS's compiled modules were built for the numpy that came with it.
            numpy = machine.output(str(self.python), "-c", "import numpy; print(numpy.__version__)")
            arguments.append(f"numpy=={numpy}")
        # An interrupted pip can leave half a package that it later takes for a whole one.
        self._stamp("venv").unlink(missing_ok=True)
        title = "Installing Python packages" if self.sourced else "Installing ROS 2 Jazzy's wheels"
        with self.steps.step(title, cure="Check the network and the free disk space."):
            self.steps.run(self.python, "-m", "pip", "install", *arguments)
        make_relocatable(self.venv)
        self._stamp("requirements").write_text(wanted)
        self._stamp("venv").write_text(self.sourced)

    def _build_messages(self, package: str, messages: dict[str, str]) -> None:
        pins = "" if self.sourced else (ROOT / "requirements" / "ros.txt").read_text()
        wanted = repr(messages) + pins
        installed = self.state / "install" / package
        if self._stamped(package, wanted) and installed.is_dir():
            return
        source, build = self.scratch / package, self.scratch / f"{package}-build"
        # Staged beside its place, so that a rename puts it there whole.
        staged = self.scratch / "state" / "staged" / package
        shutil.rmtree(staged.parent, ignore_errors=True)
        options = {
            "PACKAGE": package,
            "USES": ";".join(interfaces.write_package(ROOT, source, messages)),
            "WHEELS": not self.sourced,
            "BUILD_TESTING": "OFF",
            "CMAKE_C_FLAGS": "-O1",
            "CMAKE_CXX_FLAGS": "-O1",
            "CMAKE_INSTALL_PREFIX": staged,
            "PYTHON_INSTALL_DIR": "python",
            "Python3_EXECUTABLE": self.python,
        }
        if not self.sourced:
            self._use_wheels()
        with self.steps.step(f"Building the messages of {package}"):
            flags = [f"-D{name}={value}" for name, value in options.items()]
            self.steps.run("cmake", "-S", source, "-B", build, *flags)
            self.steps.run("cmake", "--build", build, "--parallel", str(os.cpu_count() or 1))
            self.steps.run("cmake", "--install", build)
        make_relocatable(staged)
        self._stamp(package).unlink(missing_ok=True)
        shutil.rmtree(installed, ignore_errors=True)
        installed.parent.mkdir(exist_ok=True)
        staged.rename(installed)
        self._stamp(package).write_text(wanted, "utf-8")

    def _use_wheels(self) -> None:
        libraries = [self.venv / "lib", *self.venv.glob("lib/python3*/site-packages/ros_*.libs")]
        self.steps.environment.update(
            AMENT_PREFIX_PATH=str(self.venv),
            CMAKE_PREFIX_PATH=str(self.venv),
            LD_LIBRARY_PATH=":".join(map(str, libraries)),
            PATH=f"{self.venv}/bin:{os.environ['PATH']}",
        )


def make_relocatable(prefix: Path) -> None:
    """Take absolute paths out of the CMake files and the scripts under ``prefix``."""
    for path in prefix.glob("share/*/cmake/*.cmake"):
        text = original = path.read_text("utf-8")
        for pattern, replacement in BUILDER_PATHS.items():
            text = re.sub(pattern, replacement, text)
        if text != original:
            path.write_text(text, "utf-8")
    shebang = os.fsencode(f"#!{prefix}/bin/python")
    for path in prefix.glob("bin/*"):
        if path.is_file() and not path.is_symlink():
            first, _, rest = path.read_bytes().partition(b"\n")
            if first.startswith(shebang):
                path.write_bytes(b"#!/usr/bin/env python3\n" + rest)


def link_checkout(prefix: Path) -> None:
    """Make the launch files, the parameter files and the nodes those of the checkout."""
    # Each launch file itself, because ros2 launch does not look into linked folders.
    shared = ["config", *(f"launch/{file.name}" for file in ROOT.glob("launch/*.launch.py"))]
    links = {f"share/crowd_tracker/{name}": name for name in shared}
    links.update({f"lib/crowd_tracker/{name}": "scripts/node" for name in NODES})
    for name, target in links.items():
        link = prefix / name
        link.parent.mkdir(exist_ok=True)
        link.unlink(missing_ok=True)
        link.symlink_to(os.path.relpath(ROOT / target, link.parent.resolve()))


def set_up(state: Path, key: str, sourced: str) -> None:
    if ":" in str(ROOT):
        raise SetupError(f"search paths cannot hold the ':' in {ROOT}. Move the checkout.")
    state.mkdir(parents=True, exist_ok=True)
    (state.parent / "COLCON_IGNORE").touch()
    ready = state / "ready"
    with (state / "lock").open("w") as lock:
        try:
            fcntl.flock(lock, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except BlockingIOError:
            say("Waiting for another set-up of this checkout to finish.")
            fcntl.flock(lock, fcntl.LOCK_EX)
        if ready.exists() and ready.read_text() == key and (state / "venv/bin/python3").exists():
            return
        ready.unlink(missing_ok=True)
        purpose = f" for the ROS in {sourced}" if sourced else ""
        say(f"{'Updating' if (state / 'install').exists() else 'Setting up'} {state}{purpose}")
        plain = re.fullmatch(r"[\w/.-]{1,60}", tempfile.gettempdir(), re.ASCII)
        with tempfile.TemporaryDirectory(dir=None if plain else "/tmp") as scratch:
            Setup(state, sourced, Path(scratch), Steps(state / "setup.log", lock)).run()
        ready.write_text(key)


def main() -> None:
    state, key, sourced, *command = sys.argv[1:]
    for number in (signal.SIGTERM, signal.SIGHUP):
        signal.signal(number, signal.default_int_handler)
    try:
        set_up(Path(state), key, sourced)
    except (SetupError, OSError) as error:
        sys.exit(f"Set-up stopped: {error}")
    except KeyboardInterrupt:
        say("Set-up was interrupted. Run the command again to go on.")
        sys.exit(130)
    # Python ignores this signal, and the command would inherit that.
    signal.signal(signal.SIGPIPE, signal.SIG_DFL)
    os.execv(command[0], command)


if __name__ == "__main__":
    main()
