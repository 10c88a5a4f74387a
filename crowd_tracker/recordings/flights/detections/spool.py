"""Hold a video's boxes on disk, and give them back frame by frame.

An hour of a large crowd has tens of millions of boxes, and MOT files may list them person by
person. Rows are filed by short stretches of time, so only one stretch is ever sorted in memory.
"""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterator
from typing import BinaryIO

import numpy as np

# ``key`` is a frame's number or its time, and ``box`` the centre, the width and the height.
ROW = np.dtype([("key", "f8"), ("box", "f4", 4), ("class", "f4"), ("score", "f4")])


class Spool:
    """Rows in a temporary ``file``, filed by stretches of ``span`` frames or seconds.

    Attributes:
        span: It may be changed until the first rows come.
        keys: Every frame's number or time.
        rows: How many there are.
        largest: ``(4,)`` the largest of each of the boxes' values.
        scored_classes: The classes that have a row with a positive score.
    """

    def __init__(self, file: BinaryIO, span: float) -> None:
        self._file, self.span = file, span
        self._parts: defaultdict[float, list[tuple[int, int]]] = defaultdict(list)
        self.keys: set[float] = set()
        self.rows = 0
        self.largest = np.zeros(4)
        self.scored_classes: set[float] = set()

    def add(self, rows: np.ndarray) -> None:
        """Store rows of the type ``ROW``. One whose box is NaN only says that its frame exists."""
        self.keys.update(np.unique(rows["key"]).tolist())
        self.rows += len(rows)
        self.largest = np.fmax(self.largest, np.fmax.reduce(rows["box"], axis=0, initial=0.0))
        self.scored_classes.update(np.unique(rows["class"][rows["score"] > 0]).tolist())
        for stretch, part in _groups(rows, rows["key"] // self.span):
            self._parts[stretch].append((self._file.tell(), part.nbytes))
            self._file.write(part.tobytes())

    def frames(self) -> Iterator[tuple[float, np.ndarray]]:
        """Yield each frame's key and its rows, in order."""
        for stretch in sorted(self._parts):
            data = bytearray()
            for start, size in self._parts[stretch]:
                self._file.seek(start)
                data += self._file.read(size)
            rows = np.frombuffer(data, ROW)
            yield from _groups(rows, rows["key"])


def _groups(rows: np.ndarray, keys: np.ndarray) -> Iterator[tuple[float, np.ndarray]]:
    order = np.argsort(keys, kind="stable")
    values, starts = np.unique(keys[order], return_index=True)
    return zip(values.tolist(), np.split(rows[order], starts[1:]), strict=False)
