"""One instant as the report's page reads it: small, and with no digits that the eye cannot see."""

from __future__ import annotations

import math
import re
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from crowd_tracker.messages.columns import stacked, table
from crowd_tracker.messages.details import MEASURES, coordinates
from crowd_tracker.messages.detections import sample
from crowd_tracker.messages.geojson import bearings, rounded
from crowd_tracker.messages.markers import foremost
from crowd_tracker.messages.rectangles import side_bounds
from crowd_tracker.messages.views import SensorView, views_of
from crowd_tracker.sensing.earth import Origin
from crowd_tracker.tracking.frame import Frame
from crowd_tracker.tracking.results import STATE_NAMES, Crowd, DensityMap, Estimate

MOST_POINTS = 1500
MOST_CROWDS = 200
MOST_CELLS = 60_000
HEAT_STEP = 0.2  # people/m^2 from one letter of a heat map to the next

_MOST_CORNERS = 64
_LETTERS = np.frombuffer(b"abcdefghijklmnopqrstuvwxyzABCDEFGHIJKLMNOPQRSTUVWXYZ", np.uint8)


class Instant(NamedTuple):
    """What ``Report.add`` is given, and the seconds since the start."""

    elapsed: float
    frame: Frame | None
    estimate: Estimate
    truth: Sequence[Any] | None
    origin: Origin | None
    views: Sequence[SensorView] | None

    def record(self) -> dict[str, Any]:
        """Return it as values for JSON."""
        frame, estimate, truth = self.frame, self.estimate, self.truth
        return {
            "time": round(self.elapsed, 6),
            "stamp": estimate.time,
            "found": len(estimate.crowds),
            "crowds": _crowds(foremost(estimate.crowds)[:MOST_CROWDS], self.origin),
            "truth": None if truth is None else [_rectangle(one) for one in truth[:MOST_CROWDS]],
            "heat": _heat(estimate.density_map()),
            **({} if frame is None else _detections(frame, self.views or views_of(frame))),
        }


def _rectangle(crowd: Any) -> dict[str, Any]:
    names = (*STATE_NAMES, "count", "density")
    return {"id": int(crowd.id)} | {name: rounded(getattr(crowd, name), 3) for name in names}


def _crowds(crowds: Sequence[Crowd], origin: Origin | None) -> list[dict[str, Any]]:
    """Return crowds with their bounds and outlines in centimetres from their centres."""
    rectangles = table(crowds, "x", "y", "a", "b", "yaw")
    inner, outer = side_bounds(rectangles, _covariances(crowds))
    records = [
        {
            **_rectangle(crowd),
            **{name: rounded(getattr(crowd, name), 2) for name in (*MEASURES, "existence")},
            "level": crowd.level if math.isfinite(crowd.peak_density) else None,
            "seen": [int(side) for side in crowd.sides_in_view],
            "inner": _centimetres(inner[at] - rectangles[at, :2]),
            "outer": _centimetres(outer[at] - rectangles[at, :2]),
            "outline": _centimetres(_thinned(crowd.outline) - rectangles[at, :2]),
        }
        for at, crowd in enumerate(crowds)
    ]
    if origin and crowds:
        places = coordinates(crowds, origin)
        ways = bearings(table(crowds, "flow_x", "flow_y"), origin, places[:, :2])
        for record, place, way in zip(records, places.tolist(), ways.tolist(), strict=True):
            record |= {"degrees": [rounded(one, 6) for one in place], "bearing": rounded(way, 0)}
    return records


def _covariances(crowds: Sequence[Crowd]) -> np.ndarray:
    """Return the crowds' covariances. A table has only the 95 % bounds, which then stand in."""
    size = len(STATE_NAMES)
    given = stacked(crowds, "covariance", size, size)
    spans = stacked(crowds, "upper", size) - stacked(crowds, "lower", size)
    variances = (np.nan_to_num(spans, posinf=0.0) / (2 * 1.96)) ** 2
    known = np.isfinite(given).all(axis=(1, 2), keepdims=True)
    return np.where(known, given, variances[:, None] * np.eye(size))


def _heat(density: DensityMap | None) -> dict[str, Any] | None:
    """Return the occupied part of a map, with a letter for each cell and a number for a gap."""
    if density is None:
        return None
    x, y, cell, values = density
    steps = np.rint(np.nan_to_num(values) / HEAT_STEP).clip(0, len(_LETTERS) - 1).astype(np.uint8)
    rows, columns = (np.flatnonzero(steps.any(axis=axis)) for axis in (1, 0))
    if not len(rows):
        return None
    steps = steps[rows[0] : rows[-1] + 1, columns[0] : columns[-1] + 1]
    # A coarser cell takes the highest of its parts, as a mean would hide a dense spot.
    merged = math.ceil(math.sqrt(steps.size / MOST_CELLS))
    for axis in (0, 1):
        steps = np.maximum.reduceat(steps, np.arange(0, steps.shape[axis], merged), axis)
    steps = np.pad(steps, 1)  # The page blends neighbouring cells, and the rim must fade too.
    letters = _LETTERS[steps].tobytes().decode()
    return {
        "x": round(float(x + (columns[0] - merged) * cell), 2),
        "y": round(float(y + (rows[0] - merged) * cell), 2),
        "cell": float(merged * cell),
        "size": steps.shape[::-1],
        "cells": re.sub("a+", lambda gap: str(len(gap[0])), letters),
    }


def _detections(frame: Frame, views: Sequence[SensorView]) -> dict[str, Any]:
    """Return points in centimetres from an origin among them, which keeps UTM's digits out."""
    points = sample(frame.points, MOST_POINTS)
    origin = np.median(points, axis=0).round() if len(points) else np.zeros(2)
    return {
        "detections": len(frame.points),
        "origin": origin.tolist(),
        "points": _centimetres(points - origin),
        "views": [
            {
                "name": view.name if len(views) > 1 else "",
                "corners": _centimetres(_thinned(view.footprint) - origin),
            }
            for view in views
            if view.footprint is not None
        ],
    }


def _thinned(polygon: np.ndarray) -> np.ndarray:
    return polygon[:: len(polygon) // (_MOST_CORNERS + 1) + 1]


def _centimetres(points: np.ndarray) -> list[int]:
    if np.isnan(points).any():
        return []
    return np.rint(points.clip(-1e12, 1e12) * 100).astype(np.int64).ravel().tolist()
