"""The ground under a lidar cloud.

It is the lowest return of each cell, without the bumps (people, cars) and the pits (reflections)
that are only a few cells wide. Slopes and steps stay as they are.
"""

from __future__ import annotations

import numpy as np

CELL = 2.0  # m
REACH = 256.0  # m each way from the cloud's middle. Farther points share the outermost cells.
_BUMP_CELLS = 2  # Each way, so anything under 10 m wide is a bump.


class Ground:
    """A height map made from ``(3, N)`` returns in a frame whose z is up.

    Attributes:
        lowest, typical: The least and the median height of the ground.
    """

    def __init__(self, points: np.ndarray) -> None:
        few = np.sort(points[:2, :: points.shape[1] // 255 + 1], axis=1)
        middle = few[:, few.shape[1] // 2]
        # Without an empty margin, the top of a slope would look like a bump.
        margin = (_BUMP_CELLS + 0.5) * CELL
        self._corner = np.maximum(points[:2].min(axis=1), middle - REACH) - margin
        span = np.minimum(points[:2].max(axis=1), middle + REACH) + margin - self._corner
        self._shape = (span / CELL).astype(int) + 1
        lowest = np.full(self._shape, np.inf, points.dtype)
        np.minimum.at(lowest.reshape(-1), self._cells(points), points[2])
        opened = _spread(_spread(lowest, np.minimum, _BUMP_CELLS), np.maximum, _BUMP_CELLS)
        seen = np.isfinite(opened)
        opened[~seen] = -np.inf
        self._heights = _spread(_spread(opened, np.maximum, 1), np.minimum, 1)
        levels = np.sort(self._heights[seen])
        self.lowest, self.typical = float(levels[0]), float(levels[len(levels) // 2])

    def under(self, points: np.ndarray) -> np.ndarray:
        """Return the ground's height under each point, or minus infinity where none was seen."""
        return self._heights.take(self._cells(points))

    def _cells(self, points: np.ndarray) -> np.ndarray:
        column, row = (
            ((values - start) * (1 / CELL)).clip(0, int(size) - 1).astype(np.int32)
            for values, start, size in zip(points, self._corner, self._shape, strict=False)
        )
        return column * int(self._shape[1]) + row


def _spread(grid: np.ndarray, extreme: np.ufunc, cells: int) -> np.ndarray:
    """Return the least or greatest value within some cells of each, faster than scipy.ndimage."""
    for _ in range(2):
        before, grid = grid, grid.copy()
        for shift in range(1, cells + 1):
            extreme(grid[shift:], before[:-shift], out=grid[shift:])
            extreme(grid[:-shift], before[shift:], out=grid[:-shift])
        grid = grid.T.copy()
    return grid
