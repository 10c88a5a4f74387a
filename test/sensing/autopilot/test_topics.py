import pytest

from crowd_tracker.sensing.autopilot.topics import find_topics

POSE, ODOMETRY = "geometry_msgs/msg/PoseStamped", "nav_msgs/msg/Odometry"
FIX = "sensor_msgs/msg/NavSatFix"


def mavros(prefix=""):
    topics = {
        "local_position/pose": POSE,
        "local_position/odom": ODOMETRY,
        "global_position/local": ODOMETRY,
        "global_position/gp_lp_offset": POSE,
        "global_position/global": FIX,
        "global_position/raw/fix": FIX,
        "global_position/gp_origin": "geographic_msgs/msg/GeoPointStamped",
        "gimbal_control/device/attitude_status": "mavros_msgs/msg/GimbalDeviceAttitudeStatus",
    }
    return {f"{prefix}/mavros/{name}": kind for name, kind in topics.items()}


def test_the_usual_topics_are_taken_before_their_rivals():
    found = find_topics(mavros() | {"/yolo/best_pose": POSE, "/origin": FIX}, "/yolo/boxes")
    leaves = [name.rpartition("/")[2] for name in found[:4]]
    assert leaves == ["pose", "attitude_status", "global", "gp_origin"]


@pytest.mark.parametrize(
    ("vehicles", "detections", "chosen"),
    [
        (["/uav1"], "/yolo/boxes", "/uav1"),
        (["/uav1", "/uav2"], "/uav2/yolo/boxes", "/uav2"),
        (["/red", "/blue"], "/blue/yolo/boxes", "/blue"),
        (["/uav1"], "/uav2/yolo/boxes", None),
        (["/uav1", "/uav2"], "/yolo/boxes", None),
    ],
)
def test_another_vehicles_topics_are_never_taken(vehicles, detections, chosen):
    found = find_topics({k: v for one in vehicles for k, v in mavros(one).items()}, detections)
    assert {name.partition("/mavros")[0] for name, _ in found.types} == {chosen} - {None}


def test_a_goal_is_no_pose_and_equal_rivals_are_listed():
    types = {"/goal_pose": POSE, "/fmu/in/vehicle_visual_odometry": "px4_msgs/msg/VehicleOdometry"}
    assert find_topics(types, "/boxes").pose == ""
    assert find_topics(types | {"/vio": ODOMETRY}, "/boxes").pose == "/vio"
    found = find_topics(types | {"/vio": ODOMETRY, "/slam": POSE}, "/boxes")
    assert found.pose == ""
    assert dict(found.doubts)["pose"].endswith("(--pose-topic) one of /slam, /vio")


@pytest.mark.parametrize("named", ["", "psdk/attitude", "/psdk/gps_position_fused"])
def test_djis_pose_is_two_topics_of_which_either_may_be_named(named):
    types = {"/psdk/attitude": "geometry_msgs/msg/QuaternionStamped"}
    types |= dict.fromkeys(["/psdk/gps_position", "/psdk/gps_position_fused"], FIX)
    found = find_topics(types, "/boxes", named)
    assert (found.pose, found.fix) == ("/psdk/attitude", "/psdk/gps_position_fused")


def test_a_named_topic_of_another_type_is_not_replaced():
    found = find_topics(mavros() | {"/imu": "sensor_msgs/msg/Imu"}, "/boxes", "/imu")
    assert found.pose == ""
    assert "/imu carries sensor_msgs/msg/Imu, not a pose" in dict(found.doubts)["pose"]


def px4(prefix=""):
    topics = {
        "vehicle_odometry": "VehicleOdometry",
        "vehicle_local_position_v1": "VehicleLocalPosition",
        "gimbal_device_attitude_status": "GimbalDeviceAttitudeStatus",
    }
    return {f"{prefix}/fmu/out/{name}": f"px4_msgs/msg/{kind}" for name, kind in topics.items()}


def dji(prefix="/wrapper"):
    topics = {
        "attitude": "geometry_msgs/msg/QuaternionStamped",
        "gps_position_fused": FIX,
        "gimbal_angles": "geometry_msgs/msg/Vector3Stamped",
    }
    return {f"{prefix}/psdk_ros2/{name}": kind for name, kind in topics.items()}


def ardupilot(prefix=""):
    return {f"{prefix}/ap/pose/filtered": POSE, f"{prefix}/ap/navsat": FIX}


@pytest.mark.parametrize(
    ("one", "other"),
    [
        (px4(), dji()),
        (mavros(), dji()),
        (ardupilot(), px4()),
        (ardupilot(), dji("")),
        (px4(), px4("/px4_1")),
        (mavros("/red"), px4("/blue")),
        (px4(), {"/uav2/odom": ODOMETRY}),
    ],
)
def test_of_two_vehicles_none_is_taken_unasked_and_each_can_be_named(one, other):
    found = find_topics(one | other, "/uav2/detections")
    assert found.types == ()
    assert "several vehicles" in dict(found.doubts)["pose"]
    offered = dict(found.doubts)["pose"].partition(" one of ")[2].split(", ")
    assert len(offered) == 2
    for pose in offered:
        own = one if pose in one else other
        named = find_topics(one | other, "/uav2/detections", pose)
        assert named.types == find_topics(own, "/uav2/detections").types


@pytest.mark.parametrize("stack", [mavros, px4, dji, ardupilot])
@pytest.mark.parametrize("other", [mavros(), px4(), dji(), px4("/uav1")])
def test_a_stack_in_the_detections_namespace_is_taken_and_borrows_nothing(stack, other):
    found = find_topics(stack("/uav2") | other, "/uav2/detections")
    assert found.pose
    assert found.types == find_topics(stack("/uav2"), "/uav2/detections").types


def test_a_second_stack_of_one_autopilot_is_compared_unless_a_namespace_joins_them():
    assert find_topics(mavros() | px4(), "/boxes").twin == "/fmu/out/vehicle_odometry"
    joined = find_topics(mavros("/a") | px4("/a"), "/a/boxes")
    assert (joined.pose, joined.twin) == ("/a/mavros/local_position/pose", "")
