"""The message packages that the set-up builds: ours, and stand-ins for those that have no wheel.

A ROS type is identified by its name and its fields. The stand-ins therefore have the type hashes
of the real packages, and talk to nodes that were built with those. Each holds only the types that
the nodes use, as every type takes seconds to compile.
"""

from __future__ import annotations

import re
from pathlib import Path

HEADER = "std_msgs/Header header"
RESULTS = "ObjectHypothesisWithPose[] results"


def _fields(text: str) -> list[str]:
    """Return the lines of a definition, given as ``TYPE NAME NAME; TYPE NAME``."""
    groups = [group.split() for group in text.split(";")]
    return [f"{kind} {name}" for kind, *names in groups for name in names]


STAND_INS = {
    "tf2_msgs": {"TFMessage": ["geometry_msgs/TransformStamped[] transforms"]},
    "vision_msgs": {
        "BoundingBox2D": ["Pose2D center", "float64 size_x", "float64 size_y"],
        "BoundingBox3D": ["geometry_msgs/Pose center", "geometry_msgs/Vector3 size"],
        "Detection2D": [HEADER, RESULTS, "BoundingBox2D bbox", "string id"],
        "Detection2DArray": [HEADER, "Detection2D[] detections"],
        "Detection3D": [HEADER, RESULTS, "BoundingBox3D bbox", "string id"],
        "Detection3DArray": [HEADER, "Detection3D[] detections"],
        "ObjectHypothesis": ["string class_id", "float64 score"],
        "ObjectHypothesisWithPose": [
            "ObjectHypothesis hypothesis",
            "geometry_msgs/PoseWithCovariance pose",
        ],
        "Point2D": ["float64 x", "float64 y"],
        "Pose2D": ["Point2D position", "float64 theta"],
    },
    "foxglove_msgs": {"GeoJSON": ["string geojson"]},
    "geographic_msgs": {
        "GeoPoint": _fields("float64 latitude longitude altitude"),
        "GeoPointStamped": [HEADER, "GeoPoint position"],
    },
    "mavros_msgs": {
        "GimbalDeviceAttitudeStatus": _fields(
            f"{HEADER}; uint8 target_system target_component; uint16 flags;"
            "geometry_msgs/Quaternion q;"
            "float32 angular_velocity_x angular_velocity_y angular_velocity_z; uint32 failure_flags"
        ),
    },
    # As in PX4 1.16. With another release, source its own px4_msgs.
    "px4_msgs": {
        "GimbalDeviceAttitudeStatus": _fields(
            "uint64 timestamp; uint8 target_system target_component; uint16 device_flags;"
            "float32[4] q; float32 angular_velocity_x angular_velocity_y angular_velocity_z;"
            "uint32 failure_flags; float32 delta_yaw delta_yaw_velocity; uint8 gimbal_device_id;"
            "bool received_from_mavlink"
        ),
        "VehicleLocalPosition": _fields(
            "uint64 timestamp timestamp_sample; bool xy_valid z_valid v_xy_valid v_z_valid;"
            "float32 x y z; float32[2] delta_xy; uint8 xy_reset_counter; float32 delta_z;"
            "uint8 z_reset_counter; float32 vx vy vz z_deriv; float32[2] delta_vxy;"
            "uint8 vxy_reset_counter; float32 delta_vz; uint8 vz_reset_counter;"
            "float32 ax ay az heading heading_var unaided_heading delta_heading;"
            "uint8 heading_reset_counter; bool heading_good_for_control; float32 tilt_var;"
            "bool xy_global z_global; uint64 ref_timestamp; float64 ref_lat ref_lon;"
            "float32 ref_alt; bool dist_bottom_valid;"
            "float32 dist_bottom dist_bottom_var delta_dist_bottom;"
            "uint8 dist_bottom_reset_counter dist_bottom_sensor_bitfield; float32 eph epv evh evv;"
            "bool dead_reckoning; float32 vxy_max vz_max hagl_min hagl_max_z hagl_max_xy"
        ),
        "VehicleOdometry": _fields(
            "uint64 timestamp timestamp_sample; uint8 pose_frame; float32[3] position;"
            "float32[4] q; uint8 velocity_frame; float32[3] velocity angular_velocity "
            "position_variance orientation_variance velocity_variance;"
            "uint8 reset_counter; int8 quality"
        ),
    },
}


def definitions(root: Path) -> dict[str, dict[str, str]]:
    """Return the text of each message and service, by package and by name."""
    packages = {
        package: {name: "\n".join(fields) + "\n" for name, fields in messages.items()}
        for package, messages in STAND_INS.items()
    }
    files = sorted([*root.glob("msg/*.msg"), *root.glob("srv/*.srv")])
    own = {path.stem: path.read_text("utf-8") for path in files}
    return {"crowd_tracker": own, **packages}


def write_package(root: Path, folder: Path, messages: dict[str, str]) -> list[str]:
    """Lay out the sources of the package that ``folder`` is named after. Return those it uses."""
    for name, text in messages.items():
        kind = "srv" if "\n---\n" in text else "msg"
        (folder / kind).mkdir(parents=True, exist_ok=True)
        (folder / kind / f"{name}.{kind}").write_text(text, "utf-8")
    (folder / "CMakeLists.txt").write_text(Path(__file__).with_name("CMakeLists.txt").read_text())
    manifest = (root / "package.xml").read_text()
    if folder.name in STAND_INS:
        manifest = re.sub(r" *<(exec|test)_depend>.*\n", "", manifest)
        manifest = manifest.replace("<name>crowd_tracker<", f"<name>{folder.name}<")
    (folder / "package.xml").write_text(manifest)
    return sorted(set(re.findall(r"^(\w+)/", "\n".join(messages.values()), re.MULTILINE)))
