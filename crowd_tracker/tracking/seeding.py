"""Fit a first rectangle to one frame, from a rough idea of where the crowd is."""

from __future__ import annotations

import numpy as np

from crowd_tracker.tracking.rectangle import beside, sides_of


def fit_edges(along: np.ndarray, edges: np.ndarray, reach: float, clutter: float) -> np.ndarray:
    """Move each edge in turn to the detection where the rectangle stands out most from clutter.

    Args:
        along: ``(4, M)`` outward coordinates of the detections.
        edges: ``(4,)`` the edges to start from.
        reach: How far an edge may move outwards in one turn, in metres.
        clutter: False alarms per square metre.
    """
    edges = edges.copy()
    for edge in [0, 1, 2, 3] * 3:
        places = np.sort(along[edge, beside(along - edges[:, None])[edge]])
        places = places[places <= edges[edge] + reach]
        if len(places) < 3:
            break
        count = np.arange(1, len(places) + 1)
        # The padding keeps a few detections that fall close together from looking very dense.
        area = (places + edges[edge ^ 1] + 1) * (sides_of(edges)[1 - edge // 2] + 1)
        expected = clutter * area
        score = count * np.log(np.maximum(count / expected, 1)) - np.maximum(count - expected, 0)
        edges[edge] = places[score.argmax()]
    return edges
