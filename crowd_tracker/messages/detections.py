"""What the tracker was given, as RViz markers: the detections, and each sensor's view.

These are markers and not a cloud, so that a recording of all topics still has just one that could
be taken for the detector's.
"""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np

from crowd_tracker.messages.headers import Make
from crowd_tracker.messages.rectangles import edges
from crowd_tracker.messages.shapes import Sketch
from crowd_tracker.messages.views import SensorView
from crowd_tracker.sensing.pipeline import Observation

_DOT = (0.8, 0.82, 0.86, 1.0)
_VIEW = (0.55, 0.7, 0.9, 0.8)
_DOT_SIZE, _LINE_WIDTH, _LETTERING = 0.25, 0.12, 1.5  # m
_MOST_DOTS = 15_000  # More would not fit the half megabyte that Fast DDS passes without delay.


def sample(points: np.ndarray, most: int) -> np.ndarray:
    """Return at most so many points. Every n-th would draw stripes from a scanner's rows."""
    if len(points) <= most:
        return points
    return points[np.random.default_rng(0).choice(len(points), most, replace=False)]


def detection_markers(
    make: Make, seen: Observation, views: Sequence[SensorView], lifetime: float
) -> Any:
    """Return a ``MarkerArray`` that replaces the previous one."""
    points = sample(seen.frame.points, _MOST_DOTS)
    outlined = [(view.name, view.footprint) for view in views if view.footprint is not None]
    middle = np.concatenate([points[:1], *(corners for _, corners in outlined), [(0, 0)]])[0]
    sketch = Sketch(make, seen.stamp_ns, seen.frame_id, seen.ground_z, middle, lifetime)
    sketch.clear()
    sketch.dots("detections", _DOT, _DOT_SIZE, points)
    for number, (name, corners) in enumerate(outlined):
        sketch.lines("views", number, _VIEW, _LINE_WIDTH, edges(corners))
        if name and len(views) > 1:
            x, y = corners[:, 0].mean(), corners[:, 1].min() - _LETTERING
            sketch.text("view_names", number, _VIEW, _LETTERING, x, y, name)
    return sketch.message()
