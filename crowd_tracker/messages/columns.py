"""The fields of many crowds as whole arrays, so that a message costs little for each crowd."""

from __future__ import annotations

from collections.abc import Sequence
from operator import attrgetter
from typing import Any

import numpy as np

from crowd_tracker.tracking.results import LEVELS, Crowd, DenseSpot


def records(**columns: np.ndarray) -> np.ndarray:
    """Return an array of messages for ``make``, from a column for each of their fields."""
    fields = [(name, column.dtype, column.shape[1:]) for name, column in columns.items()]
    rows = np.empty(len(next(iter(columns.values()))), fields)
    for name, column in columns.items():
        rows[name] = column
    return rows.view(np.recarray)


def ragged(arrays: Sequence[np.ndarray]) -> np.ndarray:
    """Return the column for a field that is itself an array, of any length."""
    column = np.empty(len(arrays), object)
    for row, array in enumerate(arrays):
        column[row] = np.ascontiguousarray(array)
    return column


def table(crowds: Sequence[Crowd | DenseSpot], *names: str) -> np.ndarray:
    """Return ``(N, len(names))``: these numbers of each crowd."""
    return np.array(list(map(attrgetter(*names), crowds)), float).reshape(-1, len(names))


def stacked(crowds: Sequence[Crowd], name: str, *shape: int) -> np.ndarray:
    """Return ``(N, *shape)``: this array of each crowd."""
    return np.array(list(map(attrgetter(name), crowds)), float).reshape(-1, *shape)


def ids(crowds: Sequence[Crowd | DenseSpot]) -> np.ndarray:
    """Return each crowd's id."""
    return np.array([crowd.id for crowd in crowds], np.uint32)


def levels(crowds: Sequence[Crowd]) -> np.ndarray:
    """Return each crowd's level, as its place in ``LEVELS``."""
    return np.array([LEVELS.index(crowd.level) for crowd in crowds], np.uint8)


def xy_fields(prefix: str, points: np.ndarray | None) -> dict[str, np.ndarray]:
    """Return the two fields, such as ``footprint_x`` and ``footprint_y``, of ``(K, 2)`` points."""
    x, y = np.empty((2, 0)) if points is None else points.T.copy()
    return {f"{prefix}x": x, f"{prefix}y": y}


def footprint_of(message: Any) -> np.ndarray | None:
    """Return the ``(K, 2)`` corners in a message's footprint, or ``None`` if it has none."""
    corners = np.column_stack([message.footprint_x, message.footprint_y])
    return corners if len(corners) else None
