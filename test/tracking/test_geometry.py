"""Footprints as polygons."""

import numpy as np
import pytest

from crowd_tracker.tracking.geometry import ConvexPolygon

SQUARE = np.array([(0.0, 0), (10, 0), (10, 10), (0, 10)])
SHAPES = {
    "anticlockwise": SQUARE,
    "clockwise": SQUARE[::-1],
    "concave": np.insert(SQUARE, 2, (7, 5), axis=0),
    "a corner that steps back": np.insert(SQUARE, 2, (10, -1e-9), axis=0),
}


@pytest.mark.parametrize("name", SHAPES)
@pytest.mark.parametrize("origin", [0j, 5e5 + 5e6j])
def test_depth_is_the_distance_inside_the_hull(name, origin):
    polygon = ConvexPolygon.of(SHAPES[name] + (origin.real, origin.imag))
    places = origin + np.array([8 + 5j, 5 + 4j, 11 + 5j])
    assert polygon.depth(places) == pytest.approx([2, 4, -1], abs=1e-4)
    assert polygon.moved(3j).depth(places) == pytest.approx([2, 1, -1], abs=1e-4)
