"""What the live benchmark sends: a camera's boxes, a lidar's clouds, and a vast event's people."""

from __future__ import annotations

import functools
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
from scipy.spatial.transform import Rotation

from crowd_tracker.messages.headers import header_message
from crowd_tracker.messages.scenes import CLOUD_TYPE, cloud_message
from crowd_tracker.nodes.plumbing import wire
from crowd_tracker.sensing.lens import Lens

_BOXES_TYPE = "vision_msgs/msg/Detection2DArray"
_INFO_TYPE = "sensor_msgs/msg/CameraInfo"
_TRANSFORMS_TYPE = "tf2_msgs/msg/TFMessage"

_LENS = Lens(3840, 2160, (2200.0, 0, 1920, 0, 2200, 1080, 0, 0, 1), (-0.12, 0.03, 0.0, 0.0, 0.0))
_EYE = np.array([0.0, -45.0, 80.0])  # m
_LOOKING_DOWN = Rotation.from_euler("x", -150, degrees=True)  # North, and 60° below the horizon.
_CROWD_GRID, _CROWD_SPACING = (5, 5), (20.0, 16.0)  # m
_PEOPLE_GRID = (8, 5)
_BOXES = int(np.prod(_CROWD_GRID + _PEOPLE_GRID))
_HEIGHT, _RADIUS = 1.7, 0.2  # m, of a person.
_PIXEL_STD = 2.0
_UNSET = -12345.678  # Marks the numbers of a message that each frame fills in.

_RETURNS = 65_536  # Of 32 bytes each, as from a 64-beam lidar.
_RETURNS_A_PERSON = 30


class Load(NamedTuple):
    """A sensor's stream.

    Attributes:
        types: By topic, in the order of sending. The last is ``detections``.
        frame: Takes the stamp, the seconds so far and noise, and returns each topic's bytes.
    """

    name: str
    rate: float
    types: dict[str, str]
    frame: Callable[[int, float, np.random.Generator], list[bytes]]


def _grid(columns: int, rows: int) -> np.ndarray:
    places = np.indices((columns, rows)).reshape(2, -1).T
    return places - places.mean(axis=0)


def _walking(middles: np.ndarray, shape: tuple[int, int], elapsed: float) -> np.ndarray:
    """Return crowds of one person a square metre, each on a circle round its middle at 1 m/s."""
    fixed = np.random.default_rng(0)
    people = middles[:, None] + _grid(*shape)
    people += fixed.uniform(-0.25, 0.25, people.shape)
    angles = elapsed / 2 + fixed.uniform(0, 2 * np.pi, (len(middles), 1))
    return (people + 2 * np.stack([np.cos(angles), np.sin(angles)], axis=-1)).reshape(-1, 2)


def _camera(stamp_ns: int, elapsed: float, noise: np.random.Generator) -> list[bytes]:
    eye = _EYE + (5 * np.sin(elapsed / 5), 0.0, 0.0)
    people = _walking(_grid(*_CROWD_GRID) * _CROWD_SPACING, _PEOPLE_GRID, elapsed)
    body = np.array([[x, 0.0, z] for x in (-_RADIUS, _RADIUS) for z in (0.0, _HEIGHT)])
    outline = body[:, None] + np.column_stack([people, np.zeros(_BOXES)]) - eye
    pixels = _LENS.project((outline.reshape(-1, 3) @ _LOOKING_DOWN.as_matrix()).T).reshape(2, 4, -1)
    low, high = pixels.min(axis=1), pixels.max(axis=1)
    boxes = np.vstack([noise.normal((low + high) / 2, _PIXEL_STD), high - low]).T
    return [_pose(stamp_ns, eye), _info(stamp_ns), _boxes(stamp_ns, noise.permutation(boxes))]


def _pose(stamp_ns: int, eye: np.ndarray) -> bytes:
    link: dict[str, Any] = {"header.frame_id": ["odom"], "child_frame_id": ["camera"]}
    link["header.stamp.sec"], link["header.stamp.nanosec"] = np.divmod([stamp_ns], 10**9)
    for part, values in (("translation", eye), ("rotation", _LOOKING_DOWN.as_quat())):
        link |= {f"transform.{part}.{axis}": [v] for axis, v in zip("xyzw", values, strict=False)}
    return wire.encode(_TRANSFORMS_TYPE, wire.make(_TRANSFORMS_TYPE, transforms=link))


def _info(stamp_ns: int) -> bytes:
    names = ("width", "height", "k", "d", "distortion_model")
    lens = {name: getattr(_LENS, name) for name in names}
    header = header_message(wire.make, stamp_ns, "camera")
    return wire.encode(_INFO_TYPE, wire.make(_INFO_TYPE, header=header, **lens))


def _boxes(stamp_ns: int, boxes: np.ndarray) -> bytes:
    """Fill in a message that was encoded once, so that the sender takes no time from the nodes."""
    blank, places = _blank_boxes()
    data = bytearray(blank)
    np.frombuffer(data, "<u4", 2, offset=4)[:] = divmod(stamp_ns, 10**9)
    np.frombuffer(data, "<f8", places[-1] + 1, offset=4)[places] = boxes.ravel()
    return bytes(data)


@functools.cache
def _blank_boxes() -> tuple[bytes, np.ndarray]:
    guess = {"hypothesis.class_id": ["person"], "hypothesis.score": [0.8]}
    detections: dict[str, Any] = {
        "header.frame_id": ["camera"] * _BOXES,
        "results": [guess] * _BOXES,
        "id": [str(number) for number in range(_BOXES)],
    }
    for name in ("center.position.x", "center.position.y", "size_x", "size_y"):
        detections[f"bbox.{name}"] = [_UNSET] * _BOXES
    header = header_message(wire.make, 0, "camera")
    data = wire.encode(_BOXES_TYPE, wire.make(_BOXES_TYPE, header=header, detections=detections))
    numbers = np.frombuffer(data, "<f8", (len(data) - 4) // 8, offset=4)
    return data, np.flatnonzero(numbers == _UNSET)


def _lidar(stamp_ns: int, elapsed: float, noise: np.random.Generator) -> list[bytes]:
    bodies = np.repeat(_walking(np.zeros((1, 2)), (20, 10), elapsed), _RETURNS_A_PERSON, axis=0)
    points = np.zeros((_RETURNS, 8), np.float32)
    points[:, :3] = (noise.random((_RETURNS, 3), np.float32) - 0.5) * (80, 80, 0.06)
    points[: len(bodies), :2] = bodies + noise.normal(0, 0.08, bodies.shape)
    points[: len(bodies), 2] = noise.uniform(0.2, 1.8, len(bodies))
    cloud = cloud_message(wire.make, header_message(wire.make, stamp_ns, "odom"), points[:1, :3])
    cloud.width, cloud.point_step, cloud.row_step = _RETURNS, points[0].nbytes, points.nbytes
    cloud.data = points.ravel().view(np.uint8)
    return [wire.encode(CLOUD_TYPE, cloud)]


def _event(stamp_ns: int, elapsed: float, noise: np.random.Generator) -> list[bytes]:
    people = _walking(_grid(10, 10) * (27.0, 17.0), (20, 10), elapsed)
    points = np.column_stack([noise.normal(people, 0.1), np.zeros(len(people))])
    cloud = cloud_message(wire.make, header_message(wire.make, stamp_ns, "odom"), points)
    return [wire.encode(CLOUD_TYPE, cloud)]


CAMERA = Load(
    "1,000 pixel boxes in 25 crowds",
    30.0,
    {"/tf": _TRANSFORMS_TYPE, "camera_info": _INFO_TYPE, "detections": _BOXES_TYPE},
    _camera,
)
LIDAR = Load("2 MB lidar clouds", 10.0, {"detections": CLOUD_TYPE}, _lidar)
EVENT = Load("20,000 people in 100 crowds", 2.0, {"detections": CLOUD_TYPE}, _event)
