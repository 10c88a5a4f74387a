"""The paper's contractor and q-relaxed intersection, for many boxes at once.

A box of states is a pair of arrays ``low`` and ``high`` whose last two dimensions are
(centre, velocity, side) by (x, y). Flattened, that is the order x, y, vx, vy, a, b.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

CENTRE, VELOCITY, SIDE = range(3)


class Boxes(NamedTuple):
    """The lower and upper ends of any number of boxes."""

    low: np.ndarray
    high: np.ndarray

    def take(self, index: np.ndarray | slice) -> Boxes:
        """Return some of the boxes."""
        return Boxes(self.low[index], self.high[index])

    def log_volume(self) -> np.ndarray:
        """Return the log volume of each of ``(N, 3, 2)`` boxes, with flat ones kept finite."""
        return np.log(np.maximum(self.high - self.low, 1e-9)).sum(axis=(1, 2))


def contract(
    predicted: Boxes, previous: Boxes, measured: Boxes, gain: float
) -> tuple[Boxes, np.ndarray]:
    """Solve the constraints of the paper's Table 2 for each box with each measurement.

    Args:
        predicted, previous: ``(N, 3, 2)`` boxes, and the same boxes one frame earlier.
        measured: ``(M, 2)`` measurement boxes.
        gain: Metres travelled per m/s since the last frame. 0 leaves the velocity alone.

    Returns:
        The ``(N, 3, 2, M)`` contracted boxes, and ``(N, M)`` whether each exists. The table's last
        two lines contract the measurement, which nothing reads again, so they are left out.
    """
    shape = (*predicted.low.shape, len(measured.low))
    low, high = (np.broadcast_to(end[..., None], shape).copy() for end in predicted)
    z_low, z_high = measured.low.T, measured.high.T
    reach = predicted.high[:, SIDE, :, None] / 2
    low[:, CENTRE] = np.maximum(low[:, CENTRE], z_low - reach)
    high[:, CENTRE] = np.minimum(high[:, CENTRE], z_high + reach)
    if gain > 0:
        slowest = (low[:, CENTRE] - previous.high[:, CENTRE, :, None]) / gain
        fastest = (high[:, CENTRE] - previous.low[:, CENTRE, :, None]) / gain
        low[:, VELOCITY] = np.maximum(low[:, VELOCITY], slowest)
        high[:, VELOCITY] = np.minimum(high[:, VELOCITY], fastest)
    # Dividing by [0, 1] gives a half line, so a side is only ever bounded from below.
    gap = np.maximum(z_low - high[:, CENTRE], low[:, CENTRE] - z_high)
    low[:, SIDE] = np.maximum(low[:, SIDE], 2 * gap)
    return Boxes(low, high), np.asarray((low <= high).all(axis=(1, 2)))


def relaxed_intersection(boxes: Boxes, exists: np.ndarray, outliers: np.ndarray) -> Boxes:
    """Return, per dimension, the hull of the values that lie in all but ``outliers`` intervals.

    This is exact in one dimension and encloses the q-relaxed intersection in several.

    Args:
        boxes: ``(N, 3, 2, M)`` sets of boxes.
        exists: ``(N, M)`` which of them take part.
        outliers: ``(N,)`` the paper's q, less than the number that take part.

    Returns:
        ``(N, 3, 2)`` boxes. An empty one has ``low > high`` somewhere.
    """
    present = exists[:, None, None, :]
    starts, ends = (np.sort(np.where(present, end, np.inf), axis=-1) for end in boxes)
    # A value is in k intervals when, for some j, k + j have started and at most j have ended.
    ended = np.arange(outliers.max() + 1)
    started = (exists.sum(axis=1) - outliers - 1)[:, None] + ended
    index = np.clip(started, 0, exists.shape[1] - 1)[:, None, None, :]
    starts, ends = np.take_along_axis(starts, index, axis=-1), ends[..., : len(ended)]
    allowed = (ended <= outliers[:, None]) & exists.any(axis=1, keepdims=True)
    valid = (starts <= ends) & allowed[:, None, None, :]
    return Boxes(
        np.where(valid, starts, np.inf).min(axis=-1), np.where(valid, ends, -np.inf).max(axis=-1)
    )


def subdivide(boxes: Boxes, copies: np.ndarray) -> Boxes:
    """Cut each of ``(N, 3, 2)`` boxes into ``copies`` equal parts across its longest dimension."""
    parent = np.repeat(np.arange(len(copies)), copies)
    rows = np.arange(len(parent))
    part = rows - (np.cumsum(copies) - copies)[parent]
    low, high = (end[parent].reshape(-1, 6) for end in boxes)
    longest = (high - low).argmax(axis=1)
    width = (high - low)[rows, longest] / copies[parent]
    low[rows, longest] += part * width
    high[rows, longest] = low[rows, longest] + width
    return Boxes(low.reshape(-1, 3, 2), high.reshape(-1, 3, 2))


def pave(box: Boxes, count: int) -> Boxes:
    """Cover one ``(1, 3, 2)`` box with ``count`` boxes, by halving the largest again and again."""
    while (missing := count - len(box.low)) > 0:
        box = subdivide(box, np.where(np.arange(len(box.low)) < missing, 2, 1))
    return box
