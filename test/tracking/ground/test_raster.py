import math

import numpy as np
import pytest

from crowd_tracker.tracking.geometry import corners
from crowd_tracker.tracking.ground.raster import MOST_CELLS, density_map

PEOPLE = np.random.default_rng(0).normal((3, -2), 1.5, (80, 2))
ONES = np.ones(len(PEOPLE))


def at(found, x, y):
    return found.values[int((y - found.y) // found.cell), int((x - found.x) // found.cell)]


def test_one_weighted_person():
    found = density_map(np.array([[0.25, -0.75]]), np.array([2.0]), ())
    assert at(found, 0.25, -0.75) == pytest.approx(2 / math.pi)
    assert at(found, 1.25, -0.75) == pytest.approx(2 / math.pi / math.e)
    assert np.nansum(found.values) * found.cell**2 == pytest.approx(2, rel=1e-3)


def test_it_agrees_with_pedpy():
    pedpy, pandas = pytest.importorskip("pedpy"), pytest.importorskip("pandas")
    found = density_map(PEOPLE, ONES, [corners(3, -2, 19.9, 15.9)])
    theirs = pedpy.compute_density_profile(
        data=pandas.DataFrame({"id": range(80), "frame": 0, "x": PEOPLE[:, 0], "y": PEOPLE[:, 1]}),
        walkable_area=pedpy.WalkableArea(corners(3, -2, 20, 16)),
        grid_size=found.cell,
        density_method=pedpy.DensityMethod.GAUSSIAN,
        gaussian_width=1.665,
    )
    assert found.values.max() > 4
    assert found.values == pytest.approx(theirs[0][::-1], abs=0.005)  # its first row is the top


@pytest.mark.parametrize("order", [1, -1])
def test_ground_outside_every_footprint_is_unknown(order):
    views = [corners(0, 0, 10, 10, math.pi / 4)[::order], corners(30, 0, 10, 10)]
    found = density_map(PEOPLE, ONES, views)
    assert at(found, 3, -2) > 4 and at(found, 30, 0) == 0
    assert math.isnan(at(found, 4.5, -4.5)) and math.isnan(at(found, 15, 0))
    assert np.isfinite(found.values).sum() * found.cell**2 == pytest.approx(200, rel=0.05)


def test_cells_stay_put_while_the_view_moves():
    first, second = (density_map(PEOPLE, ONES, [corners(x, x, 40, 30, x)]) for x in (0, 1.37))
    assert at(first, 4.1, -1.3) == at(second, 4.1, -1.3) > 1


@pytest.mark.parametrize(
    ("stray", "views"),
    [(9e8, ()), (-300, ()), (9e8, [corners(0, 0, 50, 50)]), (0, [corners(-2495, 0, 5e3, 5e3)])],
)
def test_a_vast_map_is_bounded_and_keeps_the_knot(stray, views):
    found = density_map(np.vstack([PEOPLE, [stray, stray + 20]]), np.ones(81), views)
    assert found.values.size <= MOST_CELLS
    assert np.nanmax(found.values) == pytest.approx(np.nanmax(density_map(PEOPLE, ONES, ()).values))


def test_nobody():
    assert density_map(np.empty((0, 2)), np.empty(0), ()) is None
    assert np.nanmax(density_map(np.empty((0, 2)), np.empty(0), [corners(0, 0, 9, 9)]).values) == 0
