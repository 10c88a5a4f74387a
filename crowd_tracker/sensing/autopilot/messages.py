"""Read the messages of MAVROS, PX4 and DJI's psdk_ros2, into ROS's axes.

ROS has the world as east, north, up and a body as forward, left, up. PX4, and the gimbal in
MAVROS, have north, east, down and forward, right, down. Fields are read by name, as their order
changes between releases of PX4.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import Any, NamedTuple

from crowd_tracker.sensing.drops import Refusal
from crowd_tracker.sensing.earth import Origin, geodesy, is_place
from crowd_tracker.sensing.frame_names import is_body, is_ned, is_optical
from crowd_tracker.sensing.stamps import stamp_of
from crowd_tracker.sensing.transforms import Sample, fault_of, frame_name, normalised

PX4_ODOMETRY = "px4_msgs/msg/VehicleOdometry"
ATTITUDE = "geometry_msgs/msg/QuaternionStamped"
ODOMETRY = "nav_msgs/msg/Odometry"
POSE_TYPES = (
    "geometry_msgs/msg/PoseStamped",
    "geometry_msgs/msg/PoseWithCovarianceStamped",
    ODOMETRY,
    PX4_ODOMETRY,
)
DJI_GIMBAL = "geometry_msgs/msg/Vector3Stamped"
PX4_GIMBAL = "px4_msgs/msg/GimbalDeviceAttitudeStatus"
MAVLINK_GIMBALS = ("mavros_msgs/msg/GimbalDeviceAttitudeStatus", PX4_GIMBAL)
FIX = "sensor_msgs/msg/NavSatFix"
PX4_REFERENCE = "px4_msgs/msg/VehicleLocalPosition"
MAVROS_REFERENCE = "geographic_msgs/msg/GeoPointStamped"
HEIGHT = "std_msgs/msg/Float32"
TYPES = frozenset(
    (
        *POSE_TYPES,
        ATTITUDE,
        *MAVLINK_GIMBALS,
        DJI_GIMBAL,
        FIX,
        PX4_REFERENCE,
        MAVROS_REFERENCE,
        HEIGHT,
    )
)

_YAW_LOCK, _YAW_IN_VEHICLE_FRAME, _YAW_IN_EARTH_FRAME = 16, 32, 64  # GIMBAL_DEVICE_FLAGS
_PX4_SERVOS = 2 | 4 | 8 | 16  # Neutral, and yet locked on all three axes.
_POSE_FRAME_FRD = 2
_NO_FIX = -1  # Not -2, "unknown", which is what a driver that sets no status sends since Jazzy.
_NOWHERE = (0.0, 0.0, 0.0)
_EARTH_RADII = (6.3e6, 6.4e6)  # m


class VehiclePose(NamedTuple):
    """The pose of ``body`` in ``world``, which are empty where the message names none."""

    stamp: int
    sample: Sample
    world: str = ""
    body: str = ""
    tied_to_north: bool = True
    reset_counter: int = 0


class GimbalAttitude(NamedTuple):
    """A gimbal's rotation from north or from the nose, and the ``frame`` that its message states.

    ``from_servos`` is set if the flags are those that PX4 gives to the joint angles of servos.
    """

    stamp: int
    sample: Sample
    frame: str
    from_servos: bool = False


def read_pose(message: Any, type_name: str, certain: bool = False) -> VehiclePose:
    """Read one of the ``POSE_TYPES``, or an ``ATTITUDE``, which has no position.

    ArduPilot's own DDS names the vehicle's frame where the world's belongs. That is accepted if
    the topic is ``certain`` to be the vehicle's pose.
    """
    if type_name == PX4_ODOMETRY:
        north, east, down = map(float, message.position)
        sample = _checked("pose", (east, north, -down, *_from_ned(*map(float, message.q))))
        stamp = 1000 * int(message.timestamp_sample or message.timestamp)
        tied = message.pose_frame != _POSE_FRAME_FRD
        return VehiclePose(stamp, sample, "", "", tied, int(message.reset_counter))
    stamp, frame = stamp_of(message.header), frame_name(message.header.frame_id)
    if type_name == ATTITUDE:
        sample = _checked("pose", (*_NOWHERE, *_xyzw(message.quaternion)))
        return VehiclePose(stamp, sample, body=frame if is_body(frame) else "")
    body = frame_name(getattr(message, "child_frame_id", ""))
    if certain and is_body(frame) and not body:
        frame, body = "", frame
    if is_ned(frame) or is_body(frame) or is_optical(frame):
        raise Refusal(
            "bad_pose",
            f"a pose is in '{frame}', which is no fixed frame with z up. Give a topic that has the "
            "vehicle's pose in east, north, up as pose_topic:= (--pose-topic)",
        )
    pose = getattr(message.pose, "pose", message.pose)
    place = (pose.position.x, pose.position.y, pose.position.z)
    sample = _checked("pose", (*place, *_xyzw(pose.orientation)))
    return VehiclePose(stamp, sample, frame, body)


def read_gimbal(message: Any, type_name: str) -> GimbalAttitude:
    """Read one of the ``MAVLINK_GIMBALS``, or a ``DJI_GIMBAL``."""
    if type_name == DJI_GIMBAL:
        angles = (message.vector.x, message.vector.y, message.vector.z)
        if not all(abs(angle) <= math.tau + 0.1 for angle in angles):
            raise Refusal("bad_gimbal", f"a gimbal's angles are not radians: {angles}")
        from_north = yawed(from_angles(*angles), -math.pi / 2)  # psdk_ros2 counts from east.
        return GimbalAttitude(stamp_of(message.header), from_north, "north")
    if type_name == PX4_GIMBAL:
        stamp, flags = 1000 * int(message.timestamp), message.device_flags
        w, x, y, z = map(float, message.q)
    else:
        stamp, flags = stamp_of(message.header), message.flags
        x, y, z, w = _xyzw(message.q)
    sample = _checked("gimbal", (*_NOWHERE, x, -y, -z, w))
    return GimbalAttitude(stamp, sample, flagged_frame(flags), flags == _PX4_SERVOS)


def flagged_frame(flags: int) -> str:
    """Return the ``sensor.gimbal_frame`` that MAVLink's GIMBAL_DEVICE_FLAGS state."""
    # The lock tells the frame only for gimbals that are too old to state it.
    from_north = flags & (_YAW_IN_EARTH_FRAME | _YAW_LOCK) and not flags & _YAW_IN_VEHICLE_FRAME
    return "north" if from_north else "nose"


def read_place(message: Any, type_name: str) -> Origin | None:
    """Read a ``FIX`` or a reference. Return ``None`` where the receiver had no lock."""
    if type_name == PX4_REFERENCE:
        known, place = message.xy_global, (message.ref_lat, message.ref_lon, message.ref_alt)
    else:
        point = message if type_name == FIX else message.position
        place = (point.latitude, point.longitude, point.altitude)
        known = type_name != FIX or message.status.status != _NO_FIX
    # Until 2024, MAVROS wrote metres from the Earth's centre into these fields.
    if type_name == MAVROS_REFERENCE and _EARTH_RADII[0] < math.hypot(*place) < _EARTH_RADII[1]:
        place = geodesy().ecef2geodetic(*place)
    latitude, longitude, altitude = map(float, place)
    if not (known and is_place(round(latitude, 7), round(longitude, 7))):
        return None
    return Origin(latitude, longitude, altitude if math.isfinite(altitude) else 0.0)


def from_angles(roll: float, pitch: float, yaw: float) -> Sample:
    """Return the pose of a body that has rolled, then pitched, then yawed about fixed axes."""
    cos, sin = math.cos(pitch / 2), math.sin(pitch / 2)
    x, w = math.sin(roll / 2), math.cos(roll / 2)
    return yawed((*_NOWHERE, cos * x, sin * w, -sin * x, cos * w), yaw)


def yawed(sample: Sample, yaw: float) -> Sample:
    """Return an attitude that is turned about the vertical."""
    (x, y, z, w), cos, sin = sample[3:7], math.cos(yaw / 2), math.sin(yaw / 2)
    return (*_NOWHERE, cos * x - sin * y, cos * y + sin * x, cos * z + sin * w, cos * w - sin * z)


def _from_ned(w: float, x: float, y: float, z: float) -> tuple[float, ...]:
    """Return ROS's x, y, z, w for the attitude of a forward-right-down body in north-east-down."""
    return tuple(part * math.sqrt(0.5) for part in (x + y, x - y, w - z, w + z))


def _xyzw(turn: Any) -> tuple[float, float, float, float]:
    return turn.x, turn.y, turn.z, turn.w


def _checked(what: str, values: Sequence[float]) -> Sample:
    if fault := fault_of(values):
        raise Refusal(f"bad_{what}", f"the autopilot's {what} {fault}")
    return normalised(values)
