from types import SimpleNamespace as Message

import numpy as np
import pytest
from scipy.spatial.transform import Rotation

pyproj = pytest.importorskip("pyproj")

HOME = (-43.5, 172.6)
MAP = pyproj.Proj(proj="aeqd", lat_0=HOME[0], lon_0=HOME[1], ellps="WGS84")
PX4 = {
    "/fmu/out/vehicle_odometry": "px4_msgs/msg/VehicleOdometry",
    "/fmu/out/vehicle_local_position": "px4_msgs/msg/VehicleLocalPosition",
}
POSE, GP_ORIGIN = "/mavros/local_position/pose", "/mavros/global_position/gp_origin"
MAVROS = {POSE: "geometry_msgs/msg/PoseStamped", GP_ORIGIN: "geographic_msgs/msg/GeoPointStamped"}
OTHER = {"/uav/pose": "geometry_msgs/msg/PoseStamped", "/uav/fix": "sensor_msgs/msg/NavSatFix"}


def under(rig, time):
    """Return the frame of one person right under the vehicle."""
    return rig.poses(time, [(0, 0, -20)], frame="base_link")[0]


def mapped(seen):
    """Return that person's true metres from home, by way of latitude and longitude."""
    return MAP(*seen.origin.to_geodetic(seen.frame.points)[0, ::-1])


def refer(rig, known=True, place=HOME):
    fields = {"xy_global": known, "ref_lat": place[0], "ref_lon": place[1], "ref_alt": 30.0}
    rig.state("/fmu/out/vehicle_local_position", 0, **fields)


def test_px4s_sphere_is_allowed_for_as_the_vehicle_travels(rig):
    sphere = pyproj.Proj(proj="aeqd", lat_0=HOME[0], lon_0=HOME[1], R=6371000)
    rig.follow(PX4)
    refer(rig)
    for time, true in enumerate([(0, 0), (30, 40), (3000, -4000)]):
        east, north = sphere(*MAP(*true, inverse=True))
        rig.odometry(20 * time, (north, east, -20))
        assert mapped(seen := under(rig, 20 * time)) == pytest.approx(true, abs=0.2)
        assert (seen.origin[:2] == HOME) == (time < 2)


@pytest.mark.parametrize(
    ("known", "place", "pose_frame"),
    [(False, HOME, 1), (True, (0, 0), 1), (True, (np.nan, np.nan), 1), (True, HOME, 2)],
)
def test_no_lock_or_no_north_is_no_origin(rig, known, place, pose_frame):
    rig.follow(PX4)
    refer(rig, known, place)
    rig.odometry(0, (0, 0, -20), pose_frame=pose_frame)
    assert under(rig, 0).origin is None
    assert any("not tied to north" in text for text in rig.warnings) == (pose_frame == 2)


def test_the_users_origin_comes_first_but_not_for_a_frame_that_turns(make_rig):
    for frame, origin in [("odom", (10, 20, 0)), ("base_link", None)]:
        rig = make_rig(origin="10,20", frame=frame)
        rig.follow(PX4)
        refer(rig)
        rig.odometry(0, (0, 0, -20))
        assert under(rig, 0).origin == origin


@pytest.mark.parametrize("earth_centred", [False, True])
def test_gp_origin_as_old_and_new_mavros_write_it(make_rig, earth_centred):
    rig, place = make_rig(frame="map"), (*HOME, 30.0)
    if earth_centred:
        place = pyproj.Transformer.from_crs("EPSG:4979", "EPSG:4978").transform(*place)
    rig.follow(MAVROS)
    point = Message(**dict(zip(("latitude", "longitude", "altitude"), place, strict=True)))
    rig.state(GP_ORIGIN, 0, position=point)
    rig.pose(POSE, 0, (30, 10, 20))
    assert mapped(under(rig, 0)) == pytest.approx((30, 10), abs=0.2)


@pytest.mark.parametrize("yaw", [0, 40])
def test_an_odom_of_another_estimator_is_mapped_only_if_it_is_not_turned(rig, yaw):
    rig.follow(MAVROS)
    rig.state(GP_ORIGIN, 0, position=Message(latitude=HOME[0], longitude=HOME[1], altitude=0))
    rig.pose(POSE, 0, (30, 10, 20))
    turn = Rotation.from_euler("z", yaw, degrees=True).as_quat()
    rig.transform(0, (-7, 5, 20), turn, child="base_link")
    seen = under(rig, 0)
    if yaw:
        assert seen.origin is None
        assert "by 40 degrees" in rig.warnings[0]
    else:
        assert mapped(seen) == pytest.approx((30, 10), abs=0.2)


def with_fixes(rig, frame, yaw=0.0, status=0):
    """Hover for 3 s, then fly east at 5 m/s, in a frame that may be turned."""
    rig.follow(OTHER)
    noise, seen = np.random.default_rng(0), []
    for time in np.arange(0, 20, 0.25):
        true = complex(100 + 5 * max(time - 3, 0), 50)
        local = true * np.exp(1j * np.radians(yaw))
        rig.pose("/uav/pose", time, (local.real, local.imag, 20), frame=frame)
        place = MAP(*noise.normal((true.real, true.imag), 0.5), inverse=True)[::-1]
        rig.fix("/uav/fix", time, *place, status=status)
        seen.append(under(rig, time))
    return seen, (true.real, true.imag)


@pytest.mark.parametrize("frame", ["map", "odom"])
def test_fixes_beside_the_pose_give_the_origin_once_north_is_known(make_rig, frame):
    seen, true = with_fixes(make_rig(frame=frame), frame)
    assert (seen[8].origin is not None) == (frame == "map")
    assert mapped(seen[-1]) == pytest.approx(true, abs=0.4)


@pytest.mark.parametrize(("frame", "yaw"), [("odom", 30), ("odom", 10), ("map", 90)])
def test_a_frame_that_the_fixes_contradict_is_not_put_on_the_map(make_rig, frame, yaw):
    rig = make_rig(frame=frame)
    seen, _ = with_fixes(rig, frame, yaw)
    assert not any(one.origin for one in seen[0 if frame == "odom" else 40 :])
    assert "does not match the fixes" in rig.warnings[-1]


def test_fixes_without_a_lock_give_none(make_rig):
    seen, _ = with_fixes(make_rig(frame="map"), "map", status=-1)
    assert not any(one.origin for one in seen)
