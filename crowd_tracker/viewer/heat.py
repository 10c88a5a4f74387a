"""A density map as a short text, which ``page/heat.js`` reads."""

from __future__ import annotations

import math
from typing import Any

import numpy as np

from crowd_tracker.tracking.results import DensityMap

MOST_CELLS = 60_000
HEAT_STEP = 0.2  # people/m^2 from one letter to the next

_LETTERS = ".abcdefghijklmnopqrstuvwxyzABCDEFGHIJKLMNOPQRSTUVWXYZ"


def heat_record(density: DensityMap | None) -> dict[str, Any] | None:
    """Return a map with a letter for each cell, row by row from the least y.

    A full stop is unknown ground, and a number after a letter says how often it stands.
    """
    if density is None or not density.values.size:
        return None
    x, y, cell, values = density
    # Rounded down, so that no cell is coloured as over a threshold which it is under.
    steps = np.floor(values / HEAT_STEP + 1e-6).clip(0, len(_LETTERS) - 2)
    codes = np.nan_to_num(steps + 1).astype(np.uint8)
    # A coarser cell takes the highest of its parts, as a mean would hide a dense spot.
    merged = math.ceil(math.sqrt(codes.size / MOST_CELLS))
    for axis in (0, 1):
        codes = np.maximum.reduceat(codes, np.arange(0, codes.shape[axis], merged), axis)
    flat = np.pad(codes, 1).ravel()  # The page blends neighbouring cells, and the rim fades too.
    starts = np.flatnonzero(np.concatenate([[True], flat[1:] != flat[:-1]]))
    runs = zip(flat[starts].tolist(), np.diff(starts, append=flat.size).tolist(), strict=True)
    return {
        "x": round(float(x - merged * cell), 2),
        "y": round(float(y - merged * cell), 2),
        "cell": float(merged * cell),
        "size": [codes.shape[1] + 2, codes.shape[0] + 2],
        "cells": "".join(
            f"{_LETTERS[code]}{count}" if count > 2 else _LETTERS[code] * count
            for code, count in runs
        ),
    }
