import re
import subprocess
import sys

import numpy as np
import pytest

from crowd_tracker.errors import InputError
from crowd_tracker.sensing.earth import Origin, parse_origin
from crowd_tracker.sensing.settings import SensingSettings

PLACES = [(47.4, 8.5), (-16.8, 179.9999), (65.0, -179.9999), (78.2, 15.6), (-89.99, 40), (0, 32)]
POINTS = np.random.default_rng(0).uniform(-3000, 3000, (50, 2))


@pytest.mark.parametrize("place", PLACES)
def test_places_agree_with_the_geodesics_of_pyproj(place):
    geod = pytest.importorskip("pyproj").Geod(ellps="WGS84")
    start = np.tile(place, (len(POINTS), 1)).T
    bearings = np.degrees(np.arctan2(*POINTS.T))
    longitude, latitude, _ = geod.fwd(start[1], start[0], bearings, np.hypot(*POINTS.T))
    found = Origin(*place).to_geodetic(POINTS)
    assert geod.inv(longitude, latitude, found[:, 1], found[:, 0])[2].max() < 0.005
    assert np.abs(found[:, 1]).max() <= 180
    local = Origin(*place).to_local(np.column_stack([latitude, longitude]))
    assert local == pytest.approx(POINTS, abs=0.005)


@pytest.mark.parametrize("count", [0, 1, 2, 50])
def test_the_conversions_undo_each_other_on_a_mountain(count):
    origin = Origin(-16.5, -68.2, 4000.0)
    places = origin.to_geodetic(POINTS[:count])
    assert places.shape == (count, 2)
    assert origin.to_local(places) == pytest.approx(POINTS[:count], abs=0.005)


def test_an_origin_is_read_as_a_map_shows_it():
    assert parse_origin(" -33.86, 151.21 ") == Origin(-33.86, 151.21)
    assert parse_origin("") is None


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("47.4", "LAT,LON"),
        ("47,4,8,5", "decimal degrees"),
        ("47.4N,8.5E", "decimal degrees"),
        ("151.2,-33.9", "latitude within"),
        ("nan,8", "latitude within"),
        ("0,0", "lock"),
    ],
)
def test_a_bad_origin_is_refused_with_its_cause(text, cause):
    with pytest.raises(InputError, match=cause):
        SensingSettings(origin=text)


def test_pymap3d_loads_only_when_used_and_is_named_when_absent():
    program = (
        "import sys; sys.modules['pymap3d'] = None\n"
        "from crowd_tracker.sensing.earth import parse_origin\n"
        "parse_origin('47,8').to_geodetic([(1, 2)])"
    )
    result = subprocess.run([sys.executable, "-c", program], capture_output=True, text=True)
    assert re.search("InputError: .* needs pymap3d, .* pip install pymap3d", result.stderr)
