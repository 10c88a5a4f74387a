"""Track crowds in recordings, simulate them, and judge the results."""

from __future__ import annotations

import argparse
import contextlib
import importlib
import os
import signal
import sys
import threading
from collections.abc import Iterator, Sequence
from typing import NoReturn

from crowd_tracker import __version__
from crowd_tracker.errors import InputError
from crowd_tracker.optional import missing_libraries_explained

PROGRAM = "crowd-tracker"
# Each is a module of ``commands`` with a docstring, ``add_arguments(parser)`` and ``run(args)``.
COMMANDS = ("track", "calibrate", "simulate", "evaluate", "reproduce", "benchmark")
_STOP_SIGNALS = (signal.SIGINT, signal.SIGTERM, signal.SIGHUP)


class _Parser(argparse.ArgumentParser):
    def error(self, message: str) -> NoReturn:
        self.exit(2, f"{PROGRAM}: {message} (see '{self.prog} --help')\n")


def main(arguments: Sequence[str] | None = None) -> int:
    """Run one command. Bad input ends it with one line on stderr and the status 2."""
    try:
        with _interrupt_on_signals(), missing_libraries_explained():
            args = _parser(sys.argv[1:] if arguments is None else arguments).parse_args(arguments)
            return args.run(args)
    except InputError as error:
        return _fail(str(error), 2)
    except BrokenPipeError:
        # The reader, such as ``head``, has had enough. Python would complain again at its exit.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return 141
    except OSError as error:
        return _fail(f"{error.filename}: {error.strerror}" if error.filename else str(error), 2)
    except MemoryError:
        return _fail("out of memory", 2)
    except KeyboardInterrupt:
        return _fail("interrupted", 130)


def _parser(arguments: Sequence[str]) -> argparse.ArgumentParser:
    parser = _Parser(prog=PROGRAM, description=__doc__)
    parser.add_argument("--version", action="version", version=f"{PROGRAM} {__version__}")
    commands = parser.add_subparsers(title="commands", metavar="COMMAND", required=True)
    # A command should not wait for the imports of the others.
    for name in [name for name in COMMANDS if name in arguments[:1]] or COMMANDS:
        module = importlib.import_module(f"crowd_tracker.commands.{name}")
        description = module.__doc__ or ""
        command = commands.add_parser(
            name,
            help=description.partition("\n")[0].replace("%", "%%"),
            description=description,
            formatter_class=argparse.RawDescriptionHelpFormatter,
            allow_abbrev=False,  # or a new flag would break the scripts that shorten an old one
        )
        module.add_arguments(command)
        command.set_defaults(run=module.run)
    return parser


@contextlib.contextmanager
def _interrupt_on_signals() -> Iterator[None]:
    """Treat SIGTERM and SIGHUP as Ctrl-C, so that half-written outputs are removed."""
    if threading.current_thread() is not threading.main_thread():
        yield
        return
    before = {one: signal.getsignal(one) for one in _STOP_SIGNALS}

    def interrupt(*_: object) -> NoReturn:
        for one in before:  # A second signal must not cut the clean-up short.
            signal.signal(one, signal.SIG_IGN)
        raise KeyboardInterrupt

    try:
        for one, handler in before.items():
            if handler is not signal.SIG_IGN:  # as SIGHUP is under nohup
                signal.signal(one, interrupt)
        yield
    finally:
        for one, handler in before.items():
            signal.signal(one, handler)


def _fail(message: str, status: int) -> int:
    with contextlib.suppress(OSError):  # After SIGHUP, the terminal is gone.
        print(f"{PROGRAM}: {' '.join(message.splitlines())}", file=sys.stderr)
    return status
