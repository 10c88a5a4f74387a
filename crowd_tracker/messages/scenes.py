"""Simulated scenes as the messages that a UAV would publish, and their truth."""

from __future__ import annotations

import dataclasses
from typing import Any

import numpy as np

from crowd_tracker.messages.crowds import CROWDS_TYPE, crowds_message
from crowd_tracker.messages.headers import Make, header_message
from crowd_tracker.messages.measurements import DETAILED_TYPE, detailed_topic
from crowd_tracker.messages.rectangles import edges
from crowd_tracker.messages.shapes import MARKERS_TYPE, Sketch
from crowd_tracker.simulation.camera import ALTITUDE
from crowd_tracker.simulation.scene import Scene, TrueCrowd
from crowd_tracker.simulation.shot import CameraShot, Link
from crowd_tracker.tracking.geometry import corners
from crowd_tracker.tracking.results import STATE_NAMES, Crowd, Estimate

CLOUD_TYPE = "sensor_msgs/msg/PointCloud2"

_TRANSFORMS_TYPE = "tf2_msgs/msg/TFMessage"
_FLOAT32, _FLOAT64 = 7, 8
_FLOAT32_REACH = 1e4  # m. Up to here it resolves a millimetre.
_TRUTH = (0.95, 0.95, 0.95, 0.9)
_WALL = (0.55, 0.55, 0.6, 1.0)
_NOTICE_HEIGHT = 1.5  # m


def scene_messages(
    make: Make, scene: Scene, walls: np.ndarray, stamp_ns: int, frame_id: str, prefix: str = ""
) -> list[tuple[str, str, Any]]:
    """Return the topic, type and message of everything to publish, in the order to publish it.

    ``prefix`` goes before the names of the UAV's frames, so that several can share ``/tf``.
    """
    header = header_message(make, stamp_ns, frame_id)
    if scene.shot is None:
        hovering = _transform(make, _hovering(scene), stamp_ns, frame_id, prefix)
        sensed = [
            ("/tf", _TRANSFORMS_TYPE, make(_TRANSFORMS_TYPE, transforms=[hovering])),
            ("footprint", "geometry_msgs/msg/PolygonStamped", _footprint(make, header, scene)),
            ("detections", CLOUD_TYPE, cloud_message(make, header, scene.frame.points)),
        ]
    else:
        sensed = _shot_messages(make, scene.shot, stamp_ns, frame_id, prefix)
    truth = Estimate(scene.frame.time, tuple(map(_certain, scene.truth)), 0.0)
    return [
        *sensed,
        ("truth", CROWDS_TYPE, crowds_message(make, truth, stamp_ns, frame_id, 0.0)),
        ("truth_markers", MARKERS_TYPE, _truth_markers(make, scene, walls, stamp_ns, frame_id)),
    ]


def uav_topic(uav: str, type_name: str) -> str:
    """Return the topic on which a UAV of the fleet sends frames of a type."""
    topic = f"{uav}/measurements"
    return detailed_topic(topic) if type_name == DETAILED_TYPE else topic


def cloud_message(make: Make, header: Any, points: np.ndarray) -> Any:
    """Return a packed cloud of ``(M, 3)`` points, or of ``(M, 2)`` points on the ground.

    RViz draws only single precision, so double is kept for coordinates that need it.
    """
    single = np.abs(points).max(initial=0.0) < _FLOAT32_REACH
    packed = np.zeros((len(points), 3), "<f4" if single else "<f8")
    packed[:, : points.shape[1]] = points
    size, datatype = packed.itemsize, _FLOAT32 if single else _FLOAT64
    fields = [
        make("sensor_msgs/msg/PointField", name=name, offset=at * size, datatype=datatype, count=1)
        for at, name in enumerate("xyz")
    ]
    return make(
        CLOUD_TYPE,
        header=header,
        height=1,
        width=len(points),
        fields=fields,
        point_step=3 * size,
        row_step=packed.nbytes,
        data=packed.ravel().view(np.uint8),
        is_dense=True,
    )


def _hovering(scene: Scene) -> Link:
    """Place the UAV above the middle of its view, so that a viewer has it to follow."""
    view = scene.frame.footprint
    x, y = (0.0, 0.0) if view is None else view.mean(axis=0).tolist()
    return Link("", "base_link", (x, y, ALTITUDE), (0.0, 0.0, 0.0, 1.0))


def _footprint(make: Make, header: Any, scene: Scene) -> Any:
    outline = [] if scene.frame.footprint is None else scene.frame.footprint.tolist()
    points = [make("geometry_msgs/msg/Point32", x=x, y=y, z=0.0) for x, y in outline]
    polygon = make("geometry_msgs/msg/Polygon", points=points)
    return make("geometry_msgs/msg/PolygonStamped", header=header, polygon=polygon)


def _shot_messages(
    make: Make, shot: CameraShot, stamp_ns: int, frame_id: str, prefix: str
) -> list[tuple[str, str, Any]]:
    def described(topic: str, type_name: str, **fields: Any) -> tuple[str, str, Any]:
        return topic, type_name, make(type_name, **fields)

    fixed = [_transform(make, link, 0, frame_id, prefix) for link in shot.links if link.static]
    moving = [
        _transform(make, link, stamp_ns, frame_id, prefix) for link in shot.links if not link.static
    ]
    header = header_message(make, stamp_ns, prefix + shot.frame_id)
    detections = [
        _detection(make, header, box, shot.class_id, score)
        for box, score in zip(shot.boxes.tolist(), shot.scores.tolist(), strict=True)
    ]
    return [
        described("/tf_static", _TRANSFORMS_TYPE, transforms=fixed),
        described("/tf", _TRANSFORMS_TYPE, transforms=moving),
        described("camera_info", "sensor_msgs/msg/CameraInfo", header=header, **_calibration(shot)),
        described(
            "detections", "vision_msgs/msg/Detection2DArray", header=header, detections=detections
        ),
    ]


def _transform(make: Make, link: Link, stamp_ns: int, frame_id: str, prefix: str) -> Any:
    shift = dict(zip("xyz", link.translation, strict=True))
    turn = dict(zip("xyzw", link.rotation, strict=True))
    return make(
        "geometry_msgs/msg/TransformStamped",
        header=header_message(make, stamp_ns, prefix + link.parent if link.parent else frame_id),
        child_frame_id=prefix + link.child,
        transform=make(
            "geometry_msgs/msg/Transform",
            translation=make("geometry_msgs/msg/Vector3", **shift),
            rotation=make("geometry_msgs/msg/Quaternion", **turn),
        ),
    )


def _calibration(shot: CameraShot) -> dict[str, Any]:
    lens = shot.lens
    matrix = np.array(lens.k, float)
    return {
        "width": lens.width,
        "height": lens.height,
        "distortion_model": lens.distortion_model,
        "d": np.array(lens.d, float),
        "k": matrix,
        "r": np.eye(3).ravel(),
        "p": np.column_stack([matrix.reshape(3, 3), np.zeros(3)]).ravel(),
    }


def _detection(make: Make, header: Any, box: list[float], class_id: str, score: float) -> Any:
    column, row, width, height = box
    position = make("vision_msgs/msg/Point2D", x=column, y=row)
    centre = make("vision_msgs/msg/Pose2D", position=position)
    guess = make("vision_msgs/msg/ObjectHypothesis", class_id=class_id, score=score)
    return make(
        "vision_msgs/msg/Detection2D",
        header=header,
        results=[make("vision_msgs/msg/ObjectHypothesisWithPose", hypothesis=guess)],
        bbox=make("vision_msgs/msg/BoundingBox2D", center=centre, size_x=width, size_y=height),
    )


def _certain(truth: TrueCrowd) -> Crowd:
    state = np.array([getattr(truth, name) for name in STATE_NAMES])
    return Crowd(
        **dataclasses.asdict(truth),
        lower=state,
        upper=state,
        covariance=np.zeros((len(state), len(state))),
        count_std=0.0,
        density=truth.density,
        existence=1.0,
    )


def _truth_markers(
    make: Make, scene: Scene, walls: np.ndarray, stamp_ns: int, frame_id: str
) -> Any:
    outlines = [corners(one.x, one.y, one.a, one.b, one.yaw) for one in scene.truth]
    # The notice stands under the crowds, or under what else there is to see.
    shown = np.concatenate(outlines or [*scene.frame.footprints, np.zeros((1, 2))][:1])
    middle, below = shown.mean(axis=0), shown[:, 1].min() - 2 * _NOTICE_HEIGHT
    sketch = Sketch(make, stamp_ns, frame_id, 0.0, middle)
    sketch.clear()
    sketch.text("simulated", 0, _TRUTH, _NOTICE_HEIGHT, middle[0], below, "SIMULATED CROWD")
    sketch.lines("walls", 0, _WALL, 0.4, walls, layer=0)
    for crowd, outline in zip(scene.truth, outlines, strict=True):
        width = max(0.03, 0.006 * float(np.hypot(crowd.a, crowd.b)))
        sketch.lines("truth", crowd.id, _TRUTH, width, edges(outline), layer=0)
    return sketch.message()
