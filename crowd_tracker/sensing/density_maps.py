"""Turn a density map into points of equal weight, which then go the way of head points.

The pixels are summed along a Hilbert curve, and a point is set wherever the sum has grown by one
more weight (systematic sampling). The curve keeps neighbours together, so every part of the image
gets its share of points. The later cost then grows with the people, and not with the pixels.
"""

from __future__ import annotations

import functools
import math
from typing import Any

import numpy as np

from crowd_tracker.sensing.drops import Refusal

_MOST_PIXELS = 640 * 480  # A larger map is summed in blocks first.
_MOST_PEOPLE = 200_000
# A map gets this many points, as far as each then stands for people within the next two limits.
_POINTS, _LIGHTEST, _HEAVIEST = 900, 1 / 3, 1.5
# Steps of the R2 sequence, which spreads the points of one pixel evenly over it.
_SPREAD = np.array([[0.7548776662], [0.5698402910]])
_PARTS = 16  # of an image, each large enough for noise about zero to cancel


def decode_image(message: Any) -> np.ndarray:
    """Return the values of a ``32FC1`` or ``64FC1`` image."""
    kind = {"32FC1": "f4", "64FC1": "f8"}.get(message.encoding.upper())
    if kind is None:
        raise _unusable(f"its encoding is {message.encoding!r}, and not 32FC1")
    dtype = np.dtype((">" if message.is_bigendian else "<") + kind)
    height, width, data = message.height, message.width, np.frombuffer(message.data, np.uint8)
    step = message.step or width * dtype.itemsize
    if step < width * dtype.itemsize or len(data) != height * step:
        raise _unusable(f"{len(data)} bytes are not {height} rows of {width} values, {step} apart")
    return np.ndarray((height, width), dtype, data, strides=(step, dtype.itemsize))


def sample_map(values: np.ndarray) -> tuple[np.ndarray, float, float]:
    """Return ``(2, N)`` points in fractions of the image, and the people that each stands for.

    Last come the people whom the map's sum loses to parts of the image that are below zero.
    """
    if values.ndim != 2 or not values.size:
        raise _unusable(f"its shape is {values.shape}, and not (rows, columns)")
    shape = np.array(values.shape)[::-1, None]
    block = math.ceil(math.sqrt(values.size / _MOST_PIXELS))
    for axis in (0, 1) if block > 1 else ():
        values = np.add.reduceat(values, np.arange(0, values.shape[axis], block), axis, float)
    order = _hilbert_order(*values.shape)
    running = values.ravel().take(order).cumsum(dtype=float)
    total = float(running[-1])
    if not math.isfinite(total):
        raise _unusable("it holds NaN or infinite values")
    if total > _MOST_PEOPLE:
        raise _unusable(f"it sums to {total:.3g}, where the sum must be the number of people")
    parts = np.diff(running[:: -math.ceil(len(running) / _PARTS)][::-1], prepend=0.0)
    deficit = -float(parts[parts < 0].sum())
    if total < 0.5:
        return np.empty((2, 0)), 1.0, deficit
    if values.min() < 0:  # A network's noise, which cancels the positive noise that follows it.
        running = np.maximum.accumulate(running)
    count = round(min(max(_POINTS, total / _HEAVIEST), total / _LIGHTEST))
    steps = np.arange(count)
    pixels = order[np.searchsorted(running, (steps + 0.5) * (total / count))]
    corners = np.array(np.divmod(pixels, values.shape[1]))[::-1] * block
    inside = (0.5 + steps * _SPREAD) % 1 * np.minimum(block, shape - corners)
    return (corners + inside) / shape, total / count, deficit


@functools.lru_cache(maxsize=4)
def _hilbert_order(height: int, width: int) -> np.ndarray:
    """Return the flat indices of an image's pixels, in the order of a Hilbert curve."""
    y, x = np.divmod(np.arange(height * width), width)
    along = np.zeros(height * width, np.int64)
    for level in reversed(range(max(height, width).bit_length())):
        right, lower, last = x >> level, y >> level, (1 << level) - 1
        along = 4 * along + (3 * right ^ lower)
        # Turn and mirror each quarter, so that its curve joins those of its neighbours.
        mirror = last * (right > lower)
        x, y = x & last ^ mirror, y & last ^ mirror
        x, y = np.where(lower, x, y), np.where(lower, y, x)
    return along.argsort()


def _unusable(cause: str) -> Refusal:
    return Refusal("bad_density_map", f"a density map cannot be used: {cause}")
