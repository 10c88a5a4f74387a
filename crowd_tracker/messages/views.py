"""Which sensors an answer rests on, and the ground that each of them saw."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from crowd_tracker.tracking.frame import Frame


class SensorView(NamedTuple):
    """One sensor's part in a frame. ``msg/SensorView.msg`` explains the fields."""

    name: str
    footprint: np.ndarray | None
    age: float = 0.0
    offset: tuple[float, float] = (0.0, 0.0)


def views_of(frame: Frame, name: str = "") -> list[SensorView]:
    """Return the views of a frame that came from the one sensor ``name``."""
    footprints = frame.footprints if frame.footprint is None else (frame.footprint,)
    return [SensorView(name, seen) for seen in footprints] or [SensorView(name, None)]
