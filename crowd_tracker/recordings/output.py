"""Write outputs so that no input is overwritten, and no output is left half done."""

from __future__ import annotations

import contextlib
import os
import secrets
import shutil
import stat
import sys
from collections.abc import Iterable, Iterator
from contextvars import ContextVar
from pathlib import Path
from typing import NamedTuple, TextIO

from crowd_tracker.errors import InputError
from crowd_tracker.recordings.bags.storage import BAG_SUFFIXES

Place = str | os.PathLike[str]

_SCRATCH = ".partial-"  # How the name of a folder begins that an output is written in.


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


class _Staged(NamedTuple):
    """An output: its name as given, its real place, and where it is written until it is whole."""

    path: Path
    target: Path
    new: Path

    @property
    def earlier(self) -> Path:
        """Where what was there before is kept, until all outputs are in place."""
        return self.new.with_name(f"{self.new.name}.earlier")


class _Batch(NamedTuple):
    """The outputs that are whole, and what removes their scratch folders."""

    whole: list[_Staged]
    cleanup: contextlib.ExitStack


_batch: ContextVar[_Batch | None] = ContextVar("batch", default=None)


@contextlib.contextmanager
def together() -> Iterator[_Batch]:
    """Let every ``atomic_output`` in the block appear at its end: all of them, or none."""
    if outer := _batch.get():
        yield outer
        return
    with contextlib.ExitStack() as cleanup:
        batch = _Batch([], cleanup)
        cleanup.callback(_batch.reset, _batch.set(batch))
        yield batch
        _put_in_place(batch.whole)


@contextlib.contextmanager
def named_errors(path: Place) -> Iterator[None]:
    """Say which output could not be written. A full disk's error names no file."""
    try:
        yield
    except BrokenPipeError:
        raise
    except OSError as error:
        raise InputError(f"cannot write {path}: {error.strerror or error}") from None


@contextlib.contextmanager
def atomic_output(path: Place, folder: bool = False) -> Iterator[Path]:
    """Yield a path to write to, which takes the place of ``path`` only if the block succeeds.

    The yielded path has the same name and does not exist yet. With ``folder``, the caller makes a
    folder there, and answers for it that an earlier one at ``path`` may be deleted.
    """
    path = Path(path)
    if (_is_stream(path) and not folder) or path.parent.name.startswith(_SCRATCH):
        yield path
        return
    target = Path(os.path.realpath(path))  # write through a link, and keep the link
    if target.exists() and target.is_dir() != folder:
        raise InputError(f"cannot write {path}: it is a {'file' if folder else 'folder'}")
    if target.exists() and not os.access(target, os.W_OK):
        raise InputError(f"cannot write {path}: it is read-only")
    with together() as batch:
        scratch = target.with_name(_SCRATCH + secrets.token_hex(6))
        # Noted before they are made, so that no signal can come in between.
        for missing in reversed([parent for parent in target.parents if not parent.exists()]):
            batch.cleanup.callback(_remove_if_empty, missing)
        batch.cleanup.callback(shutil.rmtree, scratch, ignore_errors=True)
        try:
            scratch.mkdir(0o700, parents=True)
        except OSError as error:
            raise InputError(f"cannot write {path}: {target.parent}: {error.strerror}") from None
        yield scratch / target.name
        batch.whole.append(_Staged(path, target, scratch / target.name))


@contextlib.contextmanager
def text_output(path: Place) -> Iterator[TextIO]:
    """Open a text file through ``atomic_output``. The name ``-`` is standard output."""
    if str(path) == "-":
        yield sys.stdout
        sys.stdout.flush()
        return
    with atomic_output(path) as file:
        stream = file.open("w", encoding="utf-8", newline="")
        try:
            yield stream
            stream.close()
        finally:
            with contextlib.suppress(OSError):  # It would hide the error that came first.
                stream.close()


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


def _put_in_place(outputs: list[_Staged]) -> None:
    for path, target, new in outputs:
        with named_errors(path):
            # Without this, a power loss just after the rename can leave an empty file.
            for file in new.iterdir() if new.is_dir() else [new]:
                with file.open("rb+") as stream:
                    os.fsync(stream.fileno())
            if target.exists():
                shutil.copymode(target, new)
    try:
        for output in outputs:
            with named_errors(output.path):
                _keep_earlier(output)
                output.new.replace(output.target)
    except BaseException:
        for output in outputs:
            if not output.new.exists():
                output.target.rename(output.new)
            if output.earlier.exists():
                output.earlier.replace(output.target)
        raise


def _keep_earlier(output: _Staged) -> None:
    if output.target.is_dir() != output.new.is_dir() or not output.target.exists():
        return
    try:
        os.link(output.target, output.earlier)  # so that the name never stands for nothing
    except OSError:  # It is a folder, or the file system has no links.
        output.target.rename(output.earlier)


def _remove_if_empty(folder: Path) -> None:
    with contextlib.suppress(OSError):
        folder.rmdir()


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
