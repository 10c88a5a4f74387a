"""The fields of other projects' messages, which ``rosbags`` lacks.

They serve to write bags, and to read those that store no definitions, as ``.db3`` files before
Iron do not. The releases of one type differ in size, so the bytes show which one wrote them.
"""

_HEADER = "std_msgs/Header header"
_DETECTION = f"{_HEADER}, ObjectHypothesisWithPose[] results"
_TRACKING = "bool is_tracking, string tracking_id"
_BOX_3D = "geometry_msgs/Pose center, geometry_msgs/Vector3 size"
_XY = "float64 x, float64 y"
_TARGET = "uint8 target_system, uint8 target_component"
_GIMBAL_STATE = (
    "float32 angular_velocity_x, float32 angular_velocity_y, float32 angular_velocity_z, "
    "uint32 failure_flags"
)
_PX4_GIMBAL = f"uint64 timestamp, {_TARGET}, uint16 device_flags, float32[4] q, {_GIMBAL_STATE}"


def _local_position(heading: str, tilt: str, bottom: str, ceiling: str) -> str:
    """Return PX4's ``VehicleLocalPosition``, given the parts that changed between releases."""
    return (
        "uint64 timestamp, uint64 timestamp_sample, bool xy_valid, bool z_valid, bool v_xy_valid, "
        "bool v_z_valid, float32 x, float32 y, float32 z, float32[2] delta_xy, "
        "uint8 xy_reset_counter, float32 delta_z, uint8 z_reset_counter, float32 vx, float32 vy, "
        "float32 vz, float32 z_deriv, float32[2] delta_vxy, uint8 vxy_reset_counter, "
        "float32 delta_vz, uint8 vz_reset_counter, float32 ax, float32 ay, float32 az, "
        f"float32 heading, {heading}float32 delta_heading, uint8 heading_reset_counter, "
        f"bool heading_good_for_control, {tilt}bool xy_global, bool z_global, "
        f"uint64 ref_timestamp, float64 ref_lat, float64 ref_lon, float32 ref_alt, {bottom}, "
        "uint8 dist_bottom_sensor_bitfield, float32 eph, float32 epv, float32 evh, float32 evv, "
        f"bool dead_reckoning, float32 vxy_max, float32 vz_max, float32 hagl_min, {ceiling}"
    )


_SINCE_1_15 = ("float32 heading_var, float32 unaided_heading, ", "float32 tilt_var, ")
_UNTIL_1_15 = ("float32 dist_bottom, bool dist_bottom_valid", "float32 hagl_max")
_SINCE_1_16 = (
    "bool dist_bottom_valid, float32 dist_bottom, float32 dist_bottom_var, "
    "float32 delta_dist_bottom, uint8 dist_bottom_reset_counter",
    "float32 hagl_max_z, float32 hagl_max_xy",
)

CURRENT = {
    "vision_msgs/Point2D": _XY,
    "vision_msgs/Pose2D": "Point2D position, float64 theta",
    "vision_msgs/BoundingBox2D": "Pose2D center, float64 size_x, float64 size_y",
    "vision_msgs/BoundingBox3D": _BOX_3D,
    "vision_msgs/ObjectHypothesis": "string class_id, float64 score",
    "vision_msgs/ObjectHypothesisWithPose": "ObjectHypothesis hypothesis, "
    "geometry_msgs/PoseWithCovariance pose",
    "vision_msgs/Detection2D": f"{_DETECTION}, BoundingBox2D bbox, string id",
    "vision_msgs/Detection3D": f"{_DETECTION}, BoundingBox3D bbox, string id",
    "vision_msgs/Detection2DArray": f"{_HEADER}, Detection2D[] detections",
    "vision_msgs/Detection3DArray": f"{_HEADER}, Detection3D[] detections",
    "yolo_msgs/Point2D": _XY,
    "yolo_msgs/Vector2": _XY,
    "yolo_msgs/Pose2D": "Point2D position, float64 theta",
    "yolo_msgs/BoundingBox2D": "Pose2D center, Vector2 size",
    "yolo_msgs/BoundingBox3D": f"{_BOX_3D}, string frame_id",
    "yolo_msgs/Mask": "int32 height, int32 width, Point2D[] data",
    "yolo_msgs/KeyPoint2D": "int32 id, Point2D point, float64 score",
    "yolo_msgs/KeyPoint3D": "int32 id, geometry_msgs/Point point, float64 score",
    "yolo_msgs/KeyPoint2DArray": "KeyPoint2D[] data",
    "yolo_msgs/KeyPoint3DArray": "KeyPoint3D[] data, string frame_id",
    "yolo_msgs/Detection": "int32 class_id, string class_name, float64 score, string id, "
    "BoundingBox2D bbox, BoundingBox3D bbox3d, Mask mask, KeyPoint2DArray keypoints, "
    "KeyPoint3DArray keypoints3d",
    "yolo_msgs/DetectionArray": f"{_HEADER}, Detection[] detections",
    "ultralytics_ros/YoloResult": f"{_HEADER}, vision_msgs/Detection2DArray detections, "
    "sensor_msgs/Image[] masks",
    "depthai_ros_msgs/SpatialDetection": "vision_msgs/ObjectHypothesis[] results, "
    f"vision_msgs/BoundingBox2D bbox, geometry_msgs/Point position, {_TRACKING}",
    "depthai_ros_msgs/SpatialDetectionArray": f"{_HEADER}, SpatialDetection[] detections",
    "px4_msgs/VehicleOdometry": "uint64 timestamp, uint64 timestamp_sample, uint8 pose_frame, "
    "float32[3] position, float32[4] q, uint8 velocity_frame, float32[3] velocity, "
    "float32[3] angular_velocity, float32[3] position_variance, float32[3] orientation_variance, "
    "float32[3] velocity_variance, uint8 reset_counter, int8 quality",
    "px4_msgs/VehicleLocalPosition": _local_position(*_SINCE_1_15, *_SINCE_1_16),
    "px4_msgs/GimbalDeviceAttitudeStatus": f"{_PX4_GIMBAL}, float32 delta_yaw, "
    "float32 delta_yaw_velocity, uint8 gimbal_device_id, bool received_from_mavlink",
    "mavros_msgs/GimbalDeviceAttitudeStatus": f"{_HEADER}, {_TARGET}, uint16 flags, "
    f"geometry_msgs/Quaternion q, {_GIMBAL_STATE}",
    "geographic_msgs/GeoPoint": "float64 latitude, float64 longitude, float64 altitude",
    "geographic_msgs/GeoPointStamped": f"{_HEADER}, GeoPoint position",
    "foxglove_msgs/GeoJSON": "string geojson",
}

# What each earlier release has otherwise. Galactic's vision_msgs have the bytes of today's.
_FOXY = {
    "vision_msgs/BoundingBox2D": "geometry_msgs/Pose2D center, float64 size_x, float64 size_y",
    "vision_msgs/ObjectHypothesis": "string id, float64 score",
    "vision_msgs/ObjectHypothesisWithPose": "string id, float64 score, "
    "geometry_msgs/PoseWithCovariance pose",
    "vision_msgs/Detection2D": f"{_DETECTION}, BoundingBox2D bbox, "
    f"sensor_msgs/Image source_img, {_TRACKING}",
    "vision_msgs/Detection3D": f"{_DETECTION}, BoundingBox3D bbox, "
    f"sensor_msgs/PointCloud2 source_cloud, {_TRACKING}",
}
_PX4_1_15 = {
    "px4_msgs/VehicleLocalPosition": _local_position(*_SINCE_1_15, *_UNTIL_1_15),
    "px4_msgs/GimbalDeviceAttitudeStatus": f"{_PX4_GIMBAL}, bool received_from_mavlink",
}
_PX4_1_14 = {"px4_msgs/VehicleLocalPosition": _local_position("", "", *_UNTIL_1_15)}
EARLIER = (_FOXY, _PX4_1_15, _PX4_1_14)
