"""Each cure that a message names is followed, and must put one person in their true place.

The vehicle is 20 m above (1, 2), with its nose to the north. The person stands at (1, 22).
"""

import numpy as np
import pytest
from scipy.spatial.transform import Rotation

POSE, GIMBAL = "/mavros/local_position/pose", "/mavros/gimbal"
GIMBAL_TYPE = "mavros_msgs/msg/GimbalDeviceAttitudeStatus"
NORTH = tuple(Rotation.from_euler("z", 90, degrees=True).as_quat())
DOWN = Rotation.from_euler("y", 45, degrees=True)
OPTICAL = Rotation.from_quat([-0.5, 0.5, -0.5, 0.5])
BOX = [(500, 400, 0.01, 0.01)]


def camera(rig, gimbals=(), static=False, named="", stabilised=False):
    types = {POSE: "geometry_msgs/msg/PoseStamped"} | dict.fromkeys(gimbals, GIMBAL_TYPE)
    rig.follow(types, gimbal=named)
    rig.info()
    rig.pose(POSE, 0, (1, 2, 20), NORTH)
    if static:
        rig.transform(None, (0, 0, 0), (DOWN * OPTICAL).as_quat(), parent="base_link")
    if stabilised:
        rig.transform(0, (0, 0, 0), DOWN.as_quat(), "gimbal_154", "base_link")
        rig.transform(None, (0, 0, 0), OPTICAL.as_quat(), parent="gimbal_154")
    if named or len(gimbals) == 1:
        rig.state(GIMBAL, 0, flags=32, q=tuple(DOWN.inv().as_quat()))
    return rig.boxes(BOX)


def points(rig, frame="base_link", world="map", late=0.0):
    seen = rig.poses(1, [(20, 0, -20)], frame=frame) + rig.poll(1 + late)
    return seen + rig.transform(1, (1, 2, 20), NORTH, "base_link", world, now=1 + late)


def late_pose(rig):
    rig.follow({POSE: "geometry_msgs/msg/PoseStamped"})
    rig.pose(POSE, 0, (1, 2, 20), NORTH)
    seen = rig.poses(1, [(20, 0, -20)], frame="base_link") + rig.poll(2.5)
    return seen + rig.pose(POSE, 1, (1, 2, 20), NORTH, now=2.5)


def under_ground(rig):
    rig.info()
    rig.transform(
        0, (1, 2, -10), (Rotation.from_quat(NORTH) * DOWN * OPTICAL).as_quat(), parent="map"
    )
    return rig.boxes(BOX)


TWO = {"gimbals": [GIMBAL, "/mavros/other"]}
ONE = {"gimbals": [GIMBAL]}
MOUNT = {"mount": "0,45,0"}


@pytest.mark.parametrize(
    ("send", "settings", "wiring", "said", "new_settings", "new_wiring"),
    [
        (camera, {}, {}, "sensor.mount", MOUNT, {}),
        (camera, {}, {}, "a static transform", {}, {"static": True}),
        (camera, {}, TWO, f"one of {GIMBAL}", {}, {"named": GIMBAL}),
        (camera, MOUNT | {"frame": "odom"}, {}, "frame:=map", MOUNT, {}),
        (camera, {"mount": "0,-45,0"}, {}, "downwards is positive", MOUNT, {}),
        (camera, {"mount": "0,30,0"}, ONE, "in place of sensor.mount", {}, {"named": GIMBAL}),
        (camera, {}, {"stabilised": True}, "as gimbal_topic", {}, ONE | {"named": GIMBAL}),
        (camera, MOUNT | {"gimbal_frame": "nose"}, {}, "gimbal_frame is not used", MOUNT, {}),
        (camera, MOUNT | {"camera__max_range": 9}, {}, "max_range", MOUNT, {}),
        (points, {}, {"frame": ""}, "sensor.source_frame", {"source_frame": "base_link"}, {}),
        (points, {}, {"world": "site"}, "as frame:=", {"frame": "site"}, {}),
        (late_pose, {}, {}, "sensor.transform_wait", {"transform_wait": 2}, {}),
        (under_ground, {}, {}, "sensor.ground_z", {"ground_z": -30}, {}),
    ],
)
def test_following_the_cure_gives_the_true_place(
    make_rig, send, settings, wiring, said, new_settings, new_wiring
):
    rig = make_rig(**{"frame": "map"} | settings)
    send(rig, **wiring)
    rig.poll(9)
    assert any(said in text for text in rig.warnings)

    rig = make_rig(**{"frame": "map"} | new_settings)
    (seen,) = send(rig, **wiring | new_wiring) + rig.poll(9)
    assert (seen.frame.points[0], rig.warnings) == (pytest.approx([1, 22], abs=0.01), [])


def test_a_dji_that_is_first_heard_in_the_air_is_cured_by_ground_z(make_rig):
    rig = make_rig(mount="0,45,0", ground_z=-20)
    rig.follow(
        {
            "/psdk/attitude": "geometry_msgs/msg/QuaternionStamped",
            "/psdk/gps_position_fused": "sensor_msgs/msg/NavSatFix",
        }
    )
    rig.info()
    rig.fix("/psdk/gps_position_fused", 0, 47, 8, 420)
    rig.state("/psdk/attitude", 0, quaternion=NORTH)
    assert np.allclose(rig.boxes(BOX)[0].frame.points, [0, 20], atol=0.01)
    assert "sensor.ground_z to minus the height" in rig.warnings[0]
