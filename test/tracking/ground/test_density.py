"""The tiles against the plain sum over people."""

import numpy as np
import pytest

from crowd_tracker.simulation.knots import packed
from crowd_tracker.tracking.arrays import Segments
from crowd_tracker.tracking.ground.density import LocalDensity


def local_density(places, least=1.0):
    return LocalDensity(places, np.ones(len(places)), np.ones(len(places), bool), least)


@pytest.mark.parametrize("origin", [0, -3.9 - 4.1j, 465_000 - 5_249_000j])
def test_a_peak_is_the_sum_over_people_wherever_the_tiles_end(origin):
    places = np.random.default_rng(0).normal(0, 1.5, (80, 2)) @ [1, 1j] + origin
    (peak,), (place,), _ = local_density(places).peaks(Segments(np.zeros(80, int), 1))
    assert peak == pytest.approx(np.exp(-(np.abs(places - place) ** 2)).sum() / np.pi, rel=0.01)
    assert peak > 4 and abs(place - origin) < 1.5


def test_a_long_crush_is_one_region_and_another_nearby_is_its_own():
    random = np.random.default_rng(0)
    long, near = packed(30, 3, 6, random) @ [1, 1j], packed(4, 4, 5, random) @ [1, 1j] + 6j
    regions = local_density(np.r_[long, near]).regions(4.0)
    larger = regions.area.argmax()
    assert len(regions.area) == 2 and regions.area[larger] == pytest.approx(29.4 * 2.4, rel=0.05)
    assert abs(regions.place[1 - larger] - 6j) < 1.5
