import numpy as np
import pytest

from crowd_tracker.tracking.geometry import rotation, signed_area
from crowd_tracker.tracking.measures.outline import MARGIN, outlines

shapely = pytest.importorskip("shapely")

ARC = np.linspace(0, 5.3, 30)
PATHS = {
    "U": [(0, 30), (0, 0), (14, 0), (14, 30)],
    "L": [(0, 30), (0, 0), (30, 0)],
    "Y": [(0, 0), (20, 0), (35, 15), (20, 0), (35, -15)],
    "C": 15 * np.column_stack([np.cos(ARC), np.sin(ARC)]),
}


def filled(ground, density=1.0):
    low, high = np.reshape(ground.bounds, (2, 2))
    points = np.random.default_rng(0).uniform(low, high, (int(density * np.prod(high - low)), 2))
    return points[shapely.contains_xy(ground, *points.T)] @ rotation(0.5)


def outline(points):
    return outlines(points, np.zeros(len(points), int), 1, 3.0)[0]


def assert_holds(corners, points):
    polygon = shapely.Polygon(corners)
    assert polygon.is_valid and signed_area(corners) > 0
    assert shapely.contains_xy(polygon, *points.T).all()
    assert shapely.distance(polygon.exterior, shapely.points(points)).min() > 0.999 * MARGIN


def test_one_person_gets_the_cell_that_they_stand_in():
    expected = [[0, 0], [0.75, 0], [0.75, 0.75], [0, 0.75]]
    assert outline(np.array([[0.3, 0.4]])).tolist() == expected
    assert outline(np.array([[0.45, 0.3]])).tolist() == expected


@pytest.mark.parametrize("shape", PATHS)
def test_a_bent_crowd_is_followed_with_few_corners(shape):
    path = shapely.LineString(PATHS[shape])
    points = filled(path.buffer(2))
    corners = outline(points)
    assert_holds(corners, points)
    assert signed_area(corners) < path.buffer(3).area
    assert len(corners) < 50


def test_a_vast_crowd_is_followed_too():
    ground = shapely.LineString(15 * np.array(PATHS["U"])).buffer(15)
    points = filled(ground, 0.5)
    corners = outline(points)
    assert_holds(corners, points)
    assert signed_area(corners) < 1.4 * ground.area and len(corners) < 100


def test_any_points_get_a_simple_polygon_of_their_own_crowd():
    random = np.random.default_rng(0)
    for trial in range(120):
        steps = random.normal(0, random.choice([0.3, 2, 5, 50, 1e5]), (random.integers(1, 60), 2))
        points = steps.cumsum(axis=0) * random.choice([0, 1, 1, 1], 2) + random.choice([0, 5e6])
        points = 3 * np.round(points / 3) if trial % 3 == 0 else points
        labels = random.choice([0, 2], len(points))
        for crowd, corners in enumerate(outlines(points, labels, 4, 3.0)):
            own = points[labels == crowd]
            if len(own):
                assert_holds(corners, own)
                assert np.array_equal(corners, outline(own))
            else:
                assert corners.shape == (0, 2)


def test_nobody_gives_empty_outlines():
    empty = outlines(np.empty((0, 2)), np.empty(0, int), 2, 3.0)
    assert [corners.shape for corners in empty] == [(0, 2)] * 2
