from types import SimpleNamespace as Message

import numpy as np
import pytest
from scipy.spatial.transform import Rotation

POSE, PX4, GIMBAL = "/mavros/local_position/pose", "/fmu/out/vehicle_odometry", "/mavros/gimbal"
MAVROS_TYPES = {
    POSE: "geometry_msgs/msg/PoseStamped",
    GIMBAL: "mavros_msgs/msg/GimbalDeviceAttitudeStatus",
}
PX4_TYPES = {PX4: "px4_msgs/msg/VehicleOdometry"}
DJI_TYPES = {
    "/psdk/attitude": "geometry_msgs/msg/QuaternionStamped",
    "/psdk/gps_position_fused": "sensor_msgs/msg/NavSatFix",
    "/psdk/gimbal_angles": "geometry_msgs/msg/Vector3Stamped",
    "/psdk/height_above_ground": "std_msgs/msg/Float32",
}
CENTRE = [(500, 400, 0, 0)]


def turn(yaw=0.0, pitch=0.0, roll=0.0):
    return tuple(Rotation.from_euler("ZYX", [yaw, pitch, roll], degrees=True).as_quat())


def place(observations):
    return observations[-1].frame.points[0].round(3).tolist()


def flying(rig, **named):
    """The vehicle is 20 m up with its nose to the north, and banks hard."""
    rig.follow(MAVROS_TYPES, **named)
    rig.info()
    rig.pose(POSE, 0, (1, 2, 20), turn(90, 10, 25))
    return rig


def test_mavros_unused_odom_does_not_hide_its_map(make_rig):
    for posed in (True, False):
        rig = make_rig(may_choose_frame=True)
        rig.transform(None, (0, 0, 0), (1, 0, 0, 0), child="odom_ned")
        rig.follow(MAVROS_TYPES)
        if posed:
            rig.pose(POSE, 0, (1, 2, 20), turn(90))
        else:
            rig.transform(0, (1, 2, 20), turn(90), child="base_link", parent="map")
        seen = rig.poses(0, [(5, 0, -20)], frame="base_link") + rig.poll(2)
        assert (seen[0].frame_id, place(seen)) == ("map", [1, 7])
        assert (any(POSE in note for note in rig.notes), rig.warnings) == (posed, [])


def test_transforms_come_before_the_pose_topic(rig):
    flying(rig).transform(0, (100, 0, 20), child="base_link")
    assert place(rig.poses(0, [(5, 0, 0)], frame="base_link")) == [105, 0]


def test_odometry_names_its_own_frames(make_rig):
    rig = make_rig(may_choose_frame=True)
    rig.follow({"/lio": "nav_msgs/msg/Odometry"})
    rig.transform(None, (1, 0, 0), parent="x500")
    pose = Message(position=Message(x=0, y=3, z=9), orientation=Message(x=0, y=0, z=0, w=1))
    rig.state("/lio", 0, "camera_init", pose=Message(pose=pose), child_frame_id="x500")
    seen = rig.poses(0, [(5, 0, 0)], frame="sensor") + rig.poll(2)
    assert (seen[0].frame_id, place(seen)) == ("camera_init", [6, 3])


def test_px4s_axes_by_hand(rig):
    rig.follow(PX4_TYPES)
    rig.odometry(0, (30, 40, -20))  # Level, with its nose to the north.
    assert place(rig.poses(0, [(5, 1, -20)], frame="base_link")) == [39, 35]


@pytest.mark.parametrize("flags", [0, 32, 16 | 32, 16, 64])
def test_a_gimbal_is_against_the_horizon_with_its_yaw_as_flagged(make_rig, flags):
    rig = make_rig(frame="map")
    rig.follow(MAVROS_TYPES)
    rig.info()
    rig.pose(POSE, 0, (1, 2, 20), turn(180, 10, 25))  # The nose points west.
    from_north = flags in (16, 64)
    rig.state(GIMBAL, 0, flags=flags, q=turn(90 if from_north else 180, -45))
    assert place(rig.boxes(CENTRE)) == [21, 2]


def test_a_change_of_the_gimbals_mode_does_not_swing_the_view(make_rig):
    rig = make_rig(frame="map")
    rig.follow(MAVROS_TYPES)
    rig.info()
    for time, flags, yaw in [(0, 16, 90), (0.2, 0, 180)]:
        rig.pose(POSE, time, (1, 2, 20), turn(180))
        rig.state(GIMBAL, time, flags=flags, q=turn(yaw, -45))
    assert place(rig.boxes(CENTRE, 0.1)) == [21, 2]


@pytest.mark.parametrize(
    ("mount", "ground"), [("0,90,0", [3, 2]), ("0,45,0", [3.828, 22]), ("0,45,90", [-19, 4.828])]
)
def test_a_fixed_mount_turns_with_the_airframe(make_rig, mount, ground):
    rig = make_rig(frame="map", mount=mount)
    rig.follow(MAVROS_TYPES)
    rig.info()
    rig.pose(POSE, 0, (1, 2, 20), turn(90))
    assert place(rig.boxes([(600, 400, 0, 0)])) == ground


def test_a_static_camera_is_not_put_on_a_gimbal_unless_that_is_named(make_rig):
    for named, ground in [({}, [1, 2]), ({"gimbal": GIMBAL}, [21, 2])]:
        rig = make_rig(frame="map")
        rig.follow(MAVROS_TYPES, **named)
        rig.info()
        rig.pose(POSE, 0, (1, 2, 20))
        rig.transform(None, (0, 0, 0), (1, 0, 0, 0), parent="base_link")
        rig.state(GIMBAL, 0, flags=16, q=turn(90, -45))
        assert place(rig.boxes(CENTRE)) == ground
        assert any(f"gimbal_topic:={GIMBAL}" in text for text in rig.warnings) == (not named)


@pytest.mark.parametrize("in_the_air", [False, True])
def test_dji_with_its_own_transforms_which_count_the_tilt_twice(rig, in_the_air):
    rig.follow(DJI_TYPES)
    rig.info()
    rig.transform(None, (0, 0, 0), (-0.5, 0.5, -0.5, 0.5), parent="psdk_gimbal_link")
    if in_the_air:
        rig.state("/psdk/height_above_ground", 0, data=20.0)
    else:
        rig.fix("/psdk/gps_position_fused", 0, 47, 8, 400, status=-2)
    rig.fix("/psdk/gps_position_fused", 9, 47, 8, 420, status=-2)
    rig.state("/psdk/attitude", 9, "psdk_base_link", quaternion=turn(0, 20))
    rig.state("/psdk/gimbal_angles", 9, vector=(0, np.pi / 4, np.pi / 2))
    rig.transform(9, (0, 0, 0), turn(90, 45), child="psdk_gimbal_link", parent="psdk_base_link")
    seen = rig.boxes(CENTRE, 9)
    assert (place(seen), seen[0].origin[:2]) == ([0, 20], (47, 8))


@pytest.mark.parametrize(
    ("settings", "named", "cure"),
    [
        ({"frame": "map"}, {}, "sensor.mount"),
        ({"mount": "0,90,0"}, {}, "frame:=map"),
        ({"frame": "map"}, {"gimbal": GIMBAL}, f"nothing usable has come on {GIMBAL}"),
        ({"frame": "map"}, {"gimbal": "/typo"}, f"one of {GIMBAL}"),
    ],
)
def test_what_is_missing_is_named_and_never_made_up(make_rig, settings, named, cure):
    rig = flying(make_rig(**settings), **named)
    assert rig.boxes(CENTRE) + rig.poll(2) == []
    assert cure in rig.warnings[0]


def test_bad_poses_are_counted_and_the_good_ones_serve(make_rig):
    rig = flying(make_rig(frame="map"))
    rig.pose(POSE, 0.1, (np.nan, 0, 0))
    rig.pose(POSE, 0.2, (0, 0, -20), frame="map_ned")
    rig.pose(POSE, 0.4, (3, 2, 20), turn(90, 10, 25))
    assert place(rig.poses(0.2, [(0, 0, 0)], frame="base_link")) == [2, 2]
    assert rig.drops == {"bad_pose": 2}


@pytest.mark.parametrize("behind", [1.6e9, 3.0, -3.0, -20.0])
def test_an_autopilot_on_its_own_clock_is_matched_by_receipt(rig, behind):
    rig.follow(PX4_TYPES)
    for step in range(500):
        rig.odometry(step / 20, (0, step / 4, -20), behind=behind)
    assert place(rig.poses(24.5, [(0, 0, 0)], frame="base_link", now=24.95)) == [122.5, 0]
    assert any("Synchronise the clocks" in warning for warning in rig.warnings)


def fly(rig, send, path):
    """Send poses at 20 Hz and a frame between each two, and return the frames."""
    seen = []
    for step, pose in enumerate(path):
        seen += send(step / 20, *pose) + rig.poses(step / 20 + 0.02, [(9, 0, 0)], frame="base_link")
    return seen


@pytest.mark.parametrize("source", ["px4", "mavros", "tf"])
@pytest.mark.parametrize(("shift", "yaw"), [(4, 0), (0, 30)])
def test_a_jump_of_the_pose_is_counted_once_and_never_smeared(make_rig, source, shift, yaw):
    rig = make_rig(frame="map")
    rig.follow(PX4_TYPES if source == "px4" else MAVROS_TYPES)
    send = {
        "px4": lambda t, x, yaw, n: rig.odometry(t, (0, x, -9), np.roll(turn(90 - yaw), 1), n),
        "mavros": lambda t, x, yaw, _: rig.pose(POSE, t, (x, 0, 9), turn(yaw)),
        "tf": lambda t, x, yaw, _: rig.transform(t, (x, 0, 9), turn(yaw), "base_link", "map"),
    }[source]
    seen = fly(rig, send, [(0, 0, 0)] * 20 + [(shift, yaw, 1)] * 20)
    assert [one.resets for one in seen] == [0] * 19 + [1] * 20
    assert len({(one.resets, *place([one])) for one in seen}) == 2


@pytest.mark.parametrize(("shift", "resets"), [(0.4, 1), (0.02, 0)])
def test_px4s_counter_shows_small_jumps_but_is_not_enough(rig, shift, resets):
    rig.follow(PX4_TYPES)
    path = [(step / 2, 255) for step in range(9)] + [(step / 2 + shift, 0) for step in range(9, 20)]
    seen = fly(rig, lambda time, x, count: rig.odometry(time, (0, x, -9), resets=count), path)
    assert seen[-1].resets == resets


@pytest.mark.parametrize(
    ("xs", "most"),
    [
        (np.cumsum([0] * 50 + [0.5] * 50 + [1] * 50 + [0.5] * 50), 0),
        (np.random.default_rng(0).normal(0, 0.7, 600), 0),
        (np.arange(600) // 20 * 5.0, 1),
    ],
    ids=["hard flying", "noise", "renewed once a second"],
)
def test_a_rough_pose_is_not_jumping_all_the_time(make_rig, xs, most):
    rig = make_rig(frame="map")
    rig.follow(MAVROS_TYPES)
    seen = fly(rig, lambda time, x: rig.pose(POSE, time, (x, 0, 9)), xs[:, None])
    assert seen[-1].resets <= most


def test_a_jump_is_counted_for_detections_that_come_in_the_autopilots_frame(make_rig):
    rig, seen = make_rig(frame="map"), []
    rig.follow(MAVROS_TYPES)
    for step in range(20):
        rig.pose(POSE, step / 20, (5.0 * (step >= 10), 0, 9))
        seen += rig.poses(step / 20, frame="map")
    assert [one.resets for one in seen] == [0] * 10 + [1] * 10


def test_another_vehicle_on_the_same_tf_is_not_taken_for_this_one(make_rig):
    rig = make_rig(frame="map", mount="0,90,0")
    rig.follow(MAVROS_TYPES)
    rig.info()
    rig.pose(POSE, 0, (1, 2, 20))
    rig.transform(0, (70, 80, 20), child="uav2/base_link", parent="map")
    assert place(rig.boxes(CENTRE)) == [1, 2]


@pytest.mark.parametrize(("named", "places"), [({}, []), ({"pose": PX4}, [[1, 2]])])
def test_among_vehicles_a_base_link_on_tf_may_be_anybodys(make_rig, named, places):
    rig = make_rig(mount="0,90,0")
    rig.follow(PX4_TYPES | DJI_TYPES, **named)
    rig.info()
    if named:
        rig.odometry(0, (2, 1, -20))
    rig.transform(0, (70, 80, 20), child="base_link")
    assert [place([one]) for one in rig.boxes(CENTRE) + rig.poll(2)] == places
    assert rig.drops == ({} if named else {"several_vehicles": 1})


def test_a_stray_pose_topic_does_not_trouble_a_sound_set_up(rig):
    rig.follow({"/marker": "geometry_msgs/msg/PoseStamped"})
    rig.pose("/marker", 0, (1, 2, 3), frame="camera_optical_frame")
    assert (len(rig.poses()), rig.warnings, rig.drops) == (1, [], {})
    assert rig.poses(1, frame="base_link") + rig.poll(3) == []
    assert "/marker: a pose is in 'camera_optical_frame'" in rig.warnings[0]


def test_a_stacks_gimbal_transform_without_its_topic_is_warned_of(rig):
    rig.transform(0, (0, 0, 20), child="base_link")
    rig.transform(0, (0, 0, 0), child="gimbal_154", parent="base_link")
    assert rig.poses(frame="gimbal_154")
    assert "tilt twice" in rig.warnings[0]


def test_ardupilots_own_pose_names_the_vehicle_where_the_world_belongs(make_rig):
    for topic, accepted in [("/ap/pose/filtered", True), ("/aruco/best", False)]:
        rig = make_rig(mount="0,45,0")
        rig.follow({topic: "geometry_msgs/msg/PoseStamped"})
        rig.info()
        rig.pose(topic, 0, (1, 2, 20), turn(90), frame="base_link")
        seen = rig.boxes(CENTRE) + rig.poll(2)
        assert [place([one]) for one in seen] == [[1, 22]] * accepted
        assert ["pose_topic" in text for text in rig.warnings] == [True] * (not accepted)


@pytest.mark.parametrize(("east", "frames"), [(1, 1), (60, 0), (None, 0)])
def test_mavros_beside_px4_is_one_vehicle_only_if_their_poses_agree(make_rig, east, frames):
    rig = make_rig(frame="map")
    rig.follow(MAVROS_TYPES | PX4_TYPES)
    rig.pose(POSE, 0, (1, 2, 20), turn(90))
    if east:
        rig.odometry(0, (2, east, -20))
    assert len(rig.poses(frame="base_link") + rig.poll(2)) == frames
    assert [f"{POSE}, {PX4}" in text for text in rig.warnings] == [True] * (1 - frames)


def test_a_vehicle_that_appears_later_ends_the_choice_and_a_nearer_one_starts_afresh(rig):
    def frames(time):
        rig.odometry(time, (0, 0, -20))
        return rig.poses(time, frame="base_link") + rig.poll(time + 2)

    rig.follow(PX4_TYPES)
    assert [one.resets for one in frames(0)] == [0]
    rig.follow(PX4_TYPES | DJI_TYPES)
    assert rig.poses(3, frame="base_link") + rig.poll(5) == []
    assert rig.drops == {"several_vehicles": 1}
    rig.follow(PX4_TYPES | DJI_TYPES, pose=PX4)
    assert [one.resets for one in frames(6)] == [1]


@pytest.mark.parametrize("source", ["px4", "tf"])
def test_two_vehicles_on_one_topic_are_refused(rig, source):
    rig.follow(PX4_TYPES if source == "px4" else {})
    send = {
        "px4": lambda time, x: rig.odometry(time, (0, x, -9)),
        "tf": lambda time, x: rig.transform(time, (x, 0, 9), child="base_link"),
    }[source]
    seen = fly(rig, send, [(step / 4 + 40 * (step % 2),) for step in range(60)])
    assert len(seen) <= 4
    assert rig.drops["shared_topic"] >= 30


def test_the_frame_for_rviz_is_no_part_of_the_robot(rig):
    rig.transform(None, (50, 0, 0), child="uav1/crowd_view")
    assert rig.poses(frame="") + rig.poll(2)
