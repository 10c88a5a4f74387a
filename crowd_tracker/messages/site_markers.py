"""A site's zones, counting lines and alerts as RViz markers."""

from __future__ import annotations

import math
from collections.abc import Iterable
from typing import Any

import numpy as np

from crowd_tracker.messages.headers import Make
from crowd_tracker.messages.labels import line_label, zone_label
from crowd_tracker.messages.rectangles import arrows, edges
from crowd_tracker.messages.shapes import AMBER, COLOURS, GREY, RED, WHITE, Sketch
from crowd_tracker.sensing.pipeline import Observation
from crowd_tracker.site.results import SiteState

_LINE = (0.3, 0.8, 1.0, 1.0)
_WIDTH, _LETTERING, _ARROW = 0.2, 1.2, 2.0  # m
_DIAMOND = edges(2.5 * np.array([(1.0, 0), (0, 1), (-1, 0), (0, -1)]))  # m


def site_markers(make: Make, site: SiteState, seen: Observation, lifetime: float) -> Any:
    """Return a ``MarkerArray`` that replaces the previous one."""
    zones, lines = (site.plan.zones, site.plan.lines) if site.plan else ((), ())
    placed = [alert for alert in site.alerts if math.isfinite(alert.x)]
    starts = [zone.polygons[0][0][0] for zone in zones] + [line.parts[0][0] for line in lines]
    middle = np.array([*starts, *((alert.x, alert.y) for alert in placed), (0.0, 0.0)][0])
    sketch = Sketch(make, seen.stamp_ns, seen.frame_id, seen.ground_z, middle, lifetime)
    sketch.clear()
    for number, (zone, state) in enumerate(zip(zones, site.zones, strict=False)):
        colour, rings = COLOURS[state.level], (ring for part in zone.polygons for ring in part)
        sketch.lines("zones", number, colour, _WIDTH, _segments(rings), layer=0)
        x, y = zone.polygons[0][0][:-1].mean(axis=0).tolist()
        sketch.text("zone_labels", number, colour, _LETTERING, x, y, zone_label(state))
    for number, (line, counted) in enumerate(zip(lines, site.lines, strict=False)):
        colour, segments = _LINE if counted.in_view else GREY, _segments(line.parts)
        # An arrow to the left shows which total is which.
        start, end = segments[np.hypot(*(segments[:, 1] - segments[:, 0]).T).argmax()]
        (x, y), (along_x, along_y) = (start + end) / 2, (end - start) / math.dist(start, end)
        left = arrows(np.array([(x, y)]), _ARROW * np.array([(-along_y, along_x)]))[0]
        sketch.lines("lines", number, colour, _WIDTH, np.concatenate([segments, left]), layer=0)
        sketch.text("line_labels", number, WHITE, _LETTERING, x, y, line_label(counted))
    for alert in placed:
        colour = GREY if alert.end is not None else RED if alert.kind == "danger" else AMBER
        sketch.lines("alerts", alert.id, colour, _WIDTH, _DIAMOND + (alert.x, alert.y), layer=4)
        below = alert.y - 3 * _LETTERING
        sketch.text("alert_labels", alert.id, colour, _LETTERING, alert.x, below, alert.text)
    return sketch.message()


def _segments(paths: Iterable[np.ndarray]) -> np.ndarray:
    return np.concatenate([edges(path)[:-1] for path in paths])
