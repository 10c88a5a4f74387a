"""Write outputs so that no input is overwritten, and no output is left half done."""

from __future__ import annotations

import contextlib
import os
import shutil
import stat
import sys
import tempfile
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import TextIO

from crowd_tracker.errors import InputError
from crowd_tracker.recordings.bags.storage import BAG_SUFFIXES

Place = str | os.PathLike[str]


def check_outputs(outputs: Iterable[Place | None], inputs: Iterable[Place | None]) -> None:
    """Refuse outputs that are, hold or lie in an input or each other, also through links."""
    sources = [Path(path) for path in inputs if path and os.path.exists(path)]
    taken: list[Path] = []
    for output in (Path(path) for path in outputs if path and not _is_stream(Path(path))):
        for source in sources:
            if any(_within(output, part) or _within(part, output) for part in _parts(source)):
                raise InputError(f"{output} would overwrite or change the input {source}")
        for other in taken:
            if _within(output, other) or _within(other, output):
                raise InputError(f"the outputs {other} and {output} would overwrite each other")
        taken.append(output)


@contextlib.contextmanager
def atomic_output(path: Place, folder: bool = False) -> Iterator[Path]:
    """Yield a path to write to, which takes the place of ``path`` only if the block succeeds.

    The yielded path has the same name and does not exist yet. With ``folder``, the caller makes a
    folder there, and answers for it that an earlier one at ``path`` may be deleted.
    """
    path = Path(path)
    if _is_stream(path) and not folder:
        yield path
        return
    target = Path(os.path.realpath(path))  # write through a link, and keep the link
    if target.exists() and target.is_dir() != folder:
        raise InputError(f"cannot write {path}: it is a {'file' if folder else 'folder'}")
    if target.exists() and not os.access(target, os.W_OK):
        raise InputError(f"cannot write {path}: it is read-only")
    try:
        target.parent.mkdir(parents=True, exist_ok=True)
        scratch = Path(tempfile.mkdtemp(prefix=".partial-", dir=target.parent))
    except OSError as error:
        raise InputError(f"cannot write {path}: {error.filename}: {error.strerror}") from None
    try:
        yield scratch / target.name
        _replace(target, scratch / target.name)
    finally:
        shutil.rmtree(scratch, ignore_errors=True)


@contextlib.contextmanager
def text_output(path: Place) -> Iterator[TextIO]:
    """Open a text file through ``atomic_output``. The name ``-`` is standard output."""
    if str(path) == "-":
        yield sys.stdout
        sys.stdout.flush()
        return
    with atomic_output(path) as file, file.open("w", encoding="utf-8", newline="") as stream:
        yield stream


def _parts(source: Path) -> list[Path]:
    """Return an input, and the other files of the bag folder that it is or belongs to."""
    if source.is_dir():
        # Only links can lead out of it, and a folder of labels may have 100,000 other entries.
        with os.scandir(source) as entries:
            links = [Path(one) for one in entries if one.is_symlink() or one.stat().st_nlink > 1]
        return [source, *links]
    metadata = source.resolve().with_name("metadata.yaml")
    if source.suffix in BAG_SUFFIXES and metadata.exists():
        return [source, metadata, *metadata.parent.glob(f"*{source.suffix}")]
    return [source]


def _replace(target: Path, new: Path) -> None:
    # Without this, a power loss just after the rename can leave an empty file under the name.
    for file in new.iterdir() if new.is_dir() else [new]:
        with file.open("rb+") as stream:
            os.fsync(stream.fileno())
    if target.exists():
        shutil.copymode(target, new)
    if not target.is_dir():
        new.replace(target)
        return
    earlier = new.with_name(f"{new.name}.earlier")
    try:
        target.rename(earlier)
        new.rename(target)
    finally:
        if not target.exists():
            earlier.rename(target)


def _is_stream(path: Path) -> bool:
    """Tell whether ``path`` is a device or a pipe, which must be written and never replaced."""
    if str(path) in ("/dev/stdout", "/dev/stderr") or str(path.parent) == "/dev/fd":
        return True
    return path.exists() and stat.S_IFMT(path.stat().st_mode) not in (stat.S_IFREG, stat.S_IFDIR)


def _within(inner: Path, outer: Path) -> bool:
    inner, outer = Path(os.path.realpath(inner)), Path(os.path.realpath(outer))
    return any(
        place == outer or (place.exists() and outer.exists() and place.samefile(outer))
        for place in (inner, *inner.parents)
    )
