"""Warnings, notes and progress bars, on stderr."""

from __future__ import annotations

import contextlib
import logging
import shutil
import sys
from collections.abc import Callable, Iterator
from typing import Any

_collections: list[list[str]] = []


def tell(message: str) -> None:
    """Print a message, on a line of its own even while a bar is shown."""
    clear = "\r\x1b[K" if sys.stderr.isatty() else ""
    print(clear + message, file=sys.stderr)


def warn(message: str) -> None:
    """Print a warning."""
    for collection in _collections:
        collection.append(message)
    tell(f"warning: {message}")


@contextlib.contextmanager
def collected_warnings() -> Iterator[list[str]]:
    """Yield a list that grows with every warning. Successes that are logged are shown meanwhile."""
    logger, handler = logging.getLogger("crowd_tracker"), _Notes()
    level = logger.level
    logger.setLevel(logging.INFO)
    logger.addHandler(handler)
    _collections.append([])
    try:
        yield _collections[-1]
    finally:
        _collections.pop()
        logger.removeHandler(handler)
        logger.setLevel(level)


class _Notes(logging.Handler):
    def emit(self, record: logging.LogRecord) -> None:
        tell(f"note: {record.getMessage()}")


@contextlib.contextmanager
def progress_bar(label: str) -> Iterator[Callable[[float], None]]:
    """Yield a function that takes the share done, from 0 to 1. Only a terminal shows the bar."""
    if not sys.stderr.isatty():
        yield lambda share: None
        return
    from tqdm import tqdm

    layout = "{desc} {percentage:3.0f}%|{bar}| {elapsed}<{remaining}"
    # A serial console reports a size of zero, at which tqdm would hide the bar.
    size = shutil.get_terminal_size()
    shape: dict[str, Any] = {"ncols": (size.columns or 80) - 1, "nrows": size.lines or 24}
    with tqdm(total=1.0, desc=label, bar_format=layout, leave=False, miniters=0, **shape) as bar:

        def advance(share: float) -> None:
            bar.update(max(min(share, 0.9999) - bar.n, 0.0))

        yield advance
