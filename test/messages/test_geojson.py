"""The map, checked against PROJ's geodesics and opened with GDAL."""

import json
import math
import shutil
import subprocess

import numpy as np
import pytest

from crowd_tracker import Estimate, Frame, Result
from crowd_tracker.messages.features import crowd_features
from crowd_tracker.messages.geojson import geojson_message
from crowd_tracker.recordings.geojson import open_geojson
from crowd_tracker.sensing.earth import Origin
from crowd_tracker.sensing.pipeline import Observation
from crowd_tracker.tracking.geometry import corners, signed_area

pytest.importorskip("pymap3d")

ZURICH = Origin(47.3977, 8.5456)
# The crowd of the tests, 100 m east of this, lies across the date line.
TAVEUNI = Origin(-16.8, 179.9991)


def placed(estimate, origin, **others):
    seen = Observation(Frame(estimate.time, ()), 0, "map", "camera", 0.0, origin)
    return Result(seen, estimate, **others)


def features(estimate, origin, **others):
    return crowd_features(placed(estimate, origin, **others))


@pytest.fixture
def geodesic():
    return pytest.importorskip("pyproj").Geod(ellps="WGS84")


def travelled(geodesic, origin, x, y):
    """Return the longitude and latitude of a place, and the bearing on arriving there."""
    way = math.degrees(math.atan2(x, y))
    longitude, latitude, back = geodesic.fwd(origin[1], origin[0], way, math.hypot(x, y))
    return [longitude, latitude], (back + 180) % 360


@pytest.mark.parametrize(
    "origin", [ZURICH, Origin(-54.8, -68.3), Origin(78.2, 15.6), Origin(65.0, 179.99999)]
)
def test_corners_and_peak_lie_where_proj_puts_them(geodesic, dense, origin):
    rectangle, peak = features(Estimate(0.0, (dense(yaw=0.5),), 0.0), origin)
    (ring,) = rectangle["geometry"]["coordinates"]
    assert ring[0] == ring[-1]
    assert signed_area(np.array(ring)) > 0
    found = [*ring[:-1], peak["geometry"]["coordinates"]]
    for place, (x, y) in zip(found, [*corners(100, 50, 20, 10, 0.5), (104, 52)], strict=True):
        assert geodesic.inv(*place, *travelled(geodesic, origin, x, y)[0])[2] < 0.01


@pytest.mark.parametrize(("flow", "bearing"), [((0, 1), 0), ((1, 0), 90), ((-1, -1), 225)])
def test_the_bearing_is_a_compasss(dense, flow, bearing):
    crowd = dense(x=0.0, y=0.0, flow_x=flow[0], flow_y=flow[1])
    about = features(Estimate(0.0, (crowd,), 0.0), ZURICH)[0]["properties"]
    assert about["flow_bearing"] == bearing
    assert about["flow_speed"] == pytest.approx(math.hypot(*flow), abs=0.005)


def test_near_a_pole_the_bearing_is_from_north_at_the_crowd(geodesic, dense):
    origin, crowd = Origin(-89.9, 40.0), dense(x=2000.0, y=0.0, flow_x=1.0, flow_y=0.0)
    bearing = features(Estimate(0.0, (crowd,), 0.0), origin)[0]["properties"]["flow_bearing"]
    assert bearing == pytest.approx(travelled(geodesic, origin, 2000, 0)[1], abs=0.1)
    assert abs(bearing - 90) > 5


def test_a_rectangle_is_cut_at_the_date_line(geodesic, dense):
    geometry = features(Estimate(0.0, (dense(yaw=0.5),), 0.0), TAVEUNI)[0]["geometry"]
    assert geometry["type"] == "MultiPolygon"
    (west,), (east,) = map(np.array, geometry["coordinates"])
    assert (west[:, 0].max(), east[:, 0].min()) == (180, -180)
    areas = [geodesic.polygon_area_perimeter(*ring.T)[0] for ring in (west, east)]
    assert min(areas) > 0
    assert sum(areas) == pytest.approx(200, abs=0.1)


def test_what_is_not_known_is_null_and_foxglove_gets_a_name_and_a_colour(make, dense, crowd):
    found = features(Estimate(1_700_000_000.5, (dense(), crowd(id=9)), 0.0), ZURICH)
    collection = json.loads(geojson_message(make, found).geojson, parse_constant=pytest.fail)
    rectangle, peak, bare = (feature["properties"] for feature in collection["features"])
    assert (rectangle["name"], peak["name"]) == ("#3: 120 people, danger", "#3: peak 4.6 per m²")
    assert (rectangle["style"], bare["style"]) == ({"color": "#ff261a"}, {"color": "#1acc4c"})
    assert rectangle["utc"] == "2023-11-14T22:13:20.500Z"
    assert [bare[name] for name in ("speed", "flow_bearing", "peak_density")] == [None] * 3
    assert features(Estimate(12.0, (dense(),), 0.0), ZURICH)[0]["properties"]["utc"] is None


@pytest.mark.parametrize("origin", [ZURICH, TAVEUNI])
def test_gdal_opens_the_file_and_finds_valid_polygons_once_a_second(tmp_path, dense, origin):
    if not shutil.which("ogrinfo"):
        pytest.skip("GDAL's ogrinfo is missing: sudo apt install gdal-bin")
    with open_geojson(tmp_path / "crowds.geojson") as writer:
        for step in range(24):
            writer.write(placed(Estimate(1.7e9 + step / 8, (dense(),), 0.0), origin))
    query = (
        "SELECT count(*) AS found, sum(ST_IsValid(geometry)) AS valid, max(count) AS people "
        "FROM crowds WHERE kind = 'crowd' AND level = 'danger' AND flow_bearing = 180"
    )
    for options, lines in [
        (["-al", "-so"], ["Feature Count: 6", "utc: DateTime", "WGS 84"]),
        (["-dialect", "sqlite", "-sql", query], ["found (Integer) = 3", "valid (Integer) = 3"]),
    ]:
        command = ["ogrinfo", "-ro", *options, tmp_path / "crowds.geojson"]
        result = subprocess.run(command, capture_output=True, text=True, check=True)
        assert result.stderr == ""
        assert [line for line in lines if line not in result.stdout] == []


def test_a_run_with_no_crowd_is_an_empty_collection(tmp_path):
    with open_geojson(tmp_path / "none.geojson") as writer:
        writer.write(placed(Estimate(0.0, (), 0.0), ZURICH))
    assert json.loads((tmp_path / "none.geojson").read_text())["features"] == []
