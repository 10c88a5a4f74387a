"""Measure how the table reader's time and memory grow with the file."""

from __future__ import annotations

import tempfile
import time
import tracemalloc
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np

from crowd_tracker.recordings.tables.trajectories import read_trajectories

_PEOPLE = 100
_BLOCK = 100_000  # rows
# The header and a row of each form. PeTrack lists person after person, so it must be sorted.
FORMS = {
    "csv": ("t,x,y", "{time:.3f},{x:.3f},{y:.3f}"),
    "semicolons": ("t;x;y", "{time:.3f};{x:.3f};{y:.3f}"),
    "petrack": ("# framerate: 8\n# id frame x/cm y/cm", "{person} {frame} {x:.1f} {y:.1f}"),
}


def benchmark_tables(
    rows: Sequence[int] = (1_000_000, 10_000_000), forms: Sequence[str] = tuple(FORMS)
) -> list[dict[str, Any]]:
    """Return a result for each form and size. A ratio is per row, against the first size."""
    results = []
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "table.txt")
        for form in forms:
            first: tuple[float, float] | None = None
            for count in rows:
                _write(path, form, count)
                seconds, peak = _measure(path, count)
                first = first or (seconds / count, peak / count)
                results.append(
                    {
                        "form": form,
                        "rows": count,
                        "file_mb": path.stat().st_size / 1e6,
                        "seconds": seconds,
                        "peak_mb": peak / 1e6,
                        "time_ratio": seconds / count / first[0],
                        "memory_ratio": peak / count / first[1],
                    }
                )
    return results


def _write(path: Path, form: str, count: int) -> None:
    header, row = FORMS[form]
    generator, frames = np.random.default_rng(0), -(-count // _PEOPLE)
    with path.open("w") as stream:
        stream.write(header + "\n")
        for start in range(0, count, _BLOCK):
            lines = []
            places = generator.uniform(-40, 40, (min(_BLOCK, count - start), 2)).tolist()
            for index, (x, y) in enumerate(places, start):
                by_person = divmod(index, frames)[::-1]
                frame, person = by_person if form == "petrack" else divmod(index, _PEOPLE)
                lines.append(row.format(time=frame / 8, frame=frame, person=person, x=x, y=y))
            text = "\n".join(lines) + "\n"
            stream.write(text.replace(".", ",") if form == "semicolons" else text)


def _measure(path: Path, count: int) -> tuple[float, int]:
    """Return the processor's seconds and the peak of bytes for reading every frame."""
    started = time.process_time()
    read = sum(len(points) for points in read_trajectories(path).points)
    seconds = time.process_time() - started
    if read != count:
        raise RuntimeError(f"{count} rows were written and {read} read")
    tracemalloc.start()  # in a second pass, since tracing slows the reader
    try:
        read_trajectories(path)
        return seconds, tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()
