"""The lines of label files, which have cells between spaces and no header."""

from __future__ import annotations

import contextlib
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

from crowd_tracker.errors import InputError
from crowd_tracker.recordings.tables.cells import Numbers
from crowd_tracker.recordings.tables.layout import is_blank
from crowd_tracker.text import open_text, plain

LARGEST_FILE = 32  # MB


class Line(NamedTuple):
    """A line of a ``frame``'s file, and its ``number`` there."""

    frame: int
    path: Path
    number: int
    cells: list[str]


def lines_of(path: Path, frame: int = 0) -> Iterator[Line]:
    """Yield a file's lines, but for blank ones and comments."""
    if (size := path.stat().st_size) > LARGEST_FILE * 1e6:
        raise InputError(f"{path.name} is larger than {LARGEST_FILE} MB, the limit")
    if size:
        with open_text(path) as stream:
            texts = plain(stream.read()).split("\n")
        for number, text in enumerate(texts, 1):
            if not is_blank(text) and (cells := text.replace(", ", " ").split()):
                # Between spaces, a comma is a decimal mark.
                yield Line(frame, path, number, cells if len(cells) > 1 else cells[0].split(","))


@contextlib.contextmanager
def located(line: Line) -> Iterator[None]:
    """Put the place of a line before the errors in the block, and its text after them."""
    try:
        yield
    except InputError as error:
        shown = " ".join(line.cells[:20])[:60]
        raise InputError(f"{line.path.name}: line {line.number}: {error}: {shown!r}") from None


def numbers(cells: list[str]) -> list[float]:
    """Return the values of cells that must all be numbers."""
    with contextlib.suppress(ValueError):
        return [float(cell) for cell in cells]
    with contextlib.suppress(ValueError):
        return [Numbers().read(cell) for cell in cells]
    raise InputError("expected only numbers after the class, between spaces")
