"""Film points on the ground: each becomes a person's box in the image of a 4K camera."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterable, Iterator
from typing import NamedTuple

import numpy as np
from scipy.spatial.transform import Rotation

from crowd_tracker.sensing.lens import Lens
from crowd_tracker.sensing.transforms import Pose
from crowd_tracker.simulation.shot import OPTICAL_FRAME, CameraShot, Link, are_in_image, camera_pose
from crowd_tracker.tracking.frame import Frame

WIDTH, HEIGHT, FIELD_OF_VIEW = 3840, 2160, math.radians(72)
_FOCAL = WIDTH / 2 / math.tan(FIELD_OF_VIEW / 2)
LENS = Lens(WIDTH, HEIGHT, (_FOCAL, 0.0, WIDTH / 2, 0.0, _FOCAL, HEIGHT / 2, 0.0, 0.0, 1.0))
STATURE, BREADTH = 1.7, 0.44  # m
SCORE = 0.9

_RING = BREADTH / 2 * np.exp(1j * np.linspace(0, math.tau, 8, endpoint=False))
_OUTLINE = np.array([(rim.real, rim.imag, z) for z in (0.0, STATURE) for rim in _RING])


class Aim(NamedTuple):
    """A camera ``height`` metres up that looks at (x, y) on the ground.

    ``down`` is in degrees below the horizon, and ``yaw`` in degrees anticlockwise from x.
    """

    x: float = 0.0
    y: float = 0.0
    height: float = 60.0
    down: float = 50.0
    yaw: float = 90.0

    @property
    def pose(self) -> Pose:
        """The pose of its optical frame."""
        down, yaw = math.radians(self.down), math.radians(self.yaw)
        back = self.height / math.tan(down)
        eye = np.array([self.x - back * math.cos(yaw), self.y - back * math.sin(yaw), self.height])
        return camera_pose(eye, Rotation.from_euler("xyz", [0.0, down, yaw]))


def in_image(points: np.ndarray, pose: Pose) -> np.ndarray:
    """Say which of the people at ``(M, 2)`` points have their middle in the image."""
    return are_in_image(np.column_stack([points, np.full(len(points), STATURE / 2)]), LENS, pose)


def person_boxes(points: np.ndarray, pose: Pose) -> np.ndarray:
    """Return the exact ``(M, 4)`` boxes, as in ``CameraShot``, of the people who are in view."""
    points = points[in_image(points, pose)]
    feet = np.column_stack([points, np.zeros(len(points))]) - pose.translation
    directions = (feet @ pose.rotation).T[:, None] + (_OUTLINE @ pose.rotation).T[..., None]
    pixels = LENS.project(directions.reshape(3, -1)).reshape(2, len(_OUTLINE), -1)
    low, high = pixels.min(axis=1), pixels.max(axis=1)
    return np.vstack([(low + high) / 2, high - low]).T


def film(
    frames: Iterable[Frame],
    flight: Callable[[float], Aim],
    seed: int = 0,
    jitter: float = 1.0,
    pose_error: Callable[[float], np.ndarray] | None = None,
) -> Iterator[tuple[float, CameraShot]]:
    """Yield the time and the shot of each frame's points.

    Args:
        jitter: The standard deviation of a box's place, in pixels.
        pose_error: For a time, what the reported pose is off by: x, y and z in metres, then a
            rotation vector in radians. With ``None`` the pose is exact.
    """
    noise = np.random.default_rng([seed, *b"film"])
    for frame in frames:
        pose = flight(frame.time).pose
        boxes = person_boxes(frame.points, pose)
        boxes[:, :2] += noise.normal(0, jitter, (len(boxes), 2))
        error = pose_error(frame.time) if pose_error else np.zeros(6)
        attitude = Rotation.from_rotvec(error[3:]) * Rotation.from_matrix(pose.rotation)
        position = tuple((pose.translation + error[:3]).tolist())
        link = Link("", OPTICAL_FRAME, position, tuple(attitude.as_quat().tolist()))
        yield frame.time, CameraShot(boxes, np.full(len(boxes), SCORE), LENS, (link,))
