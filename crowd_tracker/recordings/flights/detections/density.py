"""Density maps as ``.npy`` files. Each covers the whole image, and sums to the number of people."""

from __future__ import annotations

import math
import tokenize
from pathlib import Path

import numpy as np
from numpy.lib import format as npy

from crowd_tracker.errors import InputError

MOST_CELLS = 2**25  # A map of 7680 x 4320 fits.
_MOST_PEOPLE = 1e6  # A greater sum is of grey levels, or of a map that was scaled for training.
_WIDEST_LIST = 7  # columns: a box, a score, a class and an id
_LONGEST_HEADER = 1024  # bytes


def check_map(path: Path) -> tuple[int, ...]:
    """Return a map's rows and columns from the file's header, and refuse what is no map."""
    with open(path, "rb") as stream:
        try:
            major, _ = npy.read_magic(stream)
            if int.from_bytes(stream.peek(4)[: 2 if major == 1 else 4], "little") > _LONGEST_HEADER:
                raise ValueError
            read = npy.read_array_header_1_0 if major == 1 else npy.read_array_header_2_0
            shape, _, dtype = read(stream)
        except (
            ValueError,
            TypeError,
            SyntaxError,
            MemoryError,
            RecursionError,
            tokenize.TokenError,
        ):
            raise InputError(f"{path.name} is not an array that numpy.save wrote") from None
        stored = path.stat().st_size - stream.tell()
    if dtype.hasobject:
        raise InputError(f"{path.name} holds a pickle, which is never loaded; save plain numbers")
    # A network's output keeps axes of length 1 for the batch and the channel.
    sides = shape if len(shape) == 2 else tuple(side for side in shape if side != 1)
    if dtype.kind not in "fiub" or len(sides) != 2 or min(sides) < 1:
        raise InputError(
            f"{path.name} holds {dtype.name} of the shape {shape}; a density map is numbers of the "
            "shape (rows, columns)"
        )
    if sides[1] <= _WIDEST_LIST and sides[0] > 2 * sides[1]:
        raise InputError(
            f"{path.name} has the shape {shape}, so it is a list of points or boxes and no density "
            "map; give those as a table, such as frame,x,y"
        )
    if math.prod(sides) > MOST_CELLS:
        raise InputError(f"{path.name} has over {MOST_CELLS:,} cells, the limit")
    if stored < math.prod(sides) * dtype.itemsize:
        raise InputError(f"{path.name} is cut short")
    return sides


def read_map(path: Path) -> np.ndarray:
    """Return a map's ``(rows, columns)`` people."""
    shape = check_map(path)
    with np.errstate(all="ignore"):
        values = np.load(path, allow_pickle=False).reshape(shape).astype(np.float32)
        total = float(values.sum(dtype=float))
    if math.isfinite(total) and total > _MOST_PEOPLE:
        raise InputError(f"{path} sums to {total:.3g}; a map's sum must be the number of people")
    return values
