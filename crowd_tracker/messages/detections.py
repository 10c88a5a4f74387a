"""What the tracker was given, as RViz markers: the detections, and each sensor's view.

These are markers and not a cloud, so that a recording of all topics still has just one that could
be taken for the detector's.
"""

from __future__ import annotations

from typing import Any

import numpy as np

from crowd_tracker.messages.columns import table
from crowd_tracker.messages.headers import Make
from crowd_tracker.messages.rectangles import edges
from crowd_tracker.messages.shapes import AMBER, Sketch
from crowd_tracker.result import Result

_DOT = (0.8, 0.82, 0.86, 1.0)
_VIEW = (0.55, 0.7, 0.9, 0.8)
_DOT_SIZE, _LINE_WIDTH, _LETTERING = 0.25, 0.12, 1.5  # m
_MOST_DOTS = 15_000  # More would not fit the half megabyte that Fast DDS passes without delay.


def sample(points: np.ndarray, most: int) -> np.ndarray:
    """Return at most so many points. Every n-th would draw stripes from a scanner's rows."""
    if len(points) <= most:
        return points
    return points[np.random.default_rng(0).choice(len(points), most, replace=False)]


def detection_markers(make: Make, result: Result, lifetime: float) -> Any:
    """Return a ``MarkerArray`` that replaces the previous one."""
    seen, views = result.seen, result.views
    points = sample(seen.frame.points, _MOST_DOTS)
    outlined = [(view.name, view.footprint) for view in views if view.footprint is not None]
    doubted = [one for one in result.sensors if not one.trust.good]
    last_views = [one.footprint for one in doubted if one.footprint is not None]
    crowds = table(result.estimate.crowds[:1], "x", "y")
    footprints = [corners for _, corners in outlined] + last_views
    middle = np.concatenate([points[:1], *footprints, crowds, np.zeros((1, 2))])[0]
    sketch = Sketch(make, seen.stamp_ns, seen.frame_id, seen.ground_z, middle, lifetime)
    sketch.clear()
    sketch.dots("detections", _DOT, _DOT_SIZE, points)
    for number, (name, corners) in enumerate(outlined):
        sketch.lines("views", number, _VIEW, _LINE_WIDTH, edges(corners))
        if name and len(views) > 1:
            x, y = corners[:, 0].mean(), corners[:, 1].min() - _LETTERING
            sketch.text("view_names", number, _VIEW, _LETTERING, x, y, name)
    # There may be no crowd to carry the doubt, so it stands in the middle of the view.
    for number, (name, footprint, _, trust) in enumerate(doubted):
        x, y = middle if footprint is None else footprint.mean(axis=0)
        text = f"{name} is {trust.state}:\n{trust.reason}"
        sketch.text("trust", number, AMBER, _LETTERING, x, y - 3 * _LETTERING * number, text)
    return sketch.message()
