"""What a simulated UAV publishes for one image."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from scipy.spatial.transform import Rotation

from crowd_tracker.sensing.lens import Lens
from crowd_tracker.sensing.transforms import Pose

OPTICAL_FRAME = "camera_optical_frame"
OPTICAL = Rotation.from_quat([-0.5, 0.5, -0.5, 0.5])  # in a frame whose x axis is the line of sight


@dataclass(frozen=True)
class Link:
    """The pose of ``child`` in ``parent``. An empty parent stands for the tracking frame."""

    parent: str
    child: str
    translation: tuple[float, ...]
    rotation: tuple[float, ...]  # x, y, z, w
    static: bool = False


@dataclass(frozen=True, eq=False)
class CameraShot:
    """One image's detections, with all that places them on the ground.

    Attributes:
        boxes: ``(M, 4)`` pixel boxes: the centre's column and row, the width and the height.
        scores: ``(M,)`` confidence of the detector, whose only class is ``class_id``.
        lens: The calibration, with the names that ``CameraInfo`` uses.
        links: The transforms from the tracking frame to ``frame_id``, as the UAV believes them.
    """

    boxes: np.ndarray
    scores: np.ndarray
    lens: Lens
    links: tuple[Link, ...]
    frame_id: str = OPTICAL_FRAME
    class_id: str = "person"


def camera_pose(eye: np.ndarray, gimbal: Rotation) -> Pose:
    """Return the pose of the optical frame of a camera that looks along a gimbal's x axis."""
    return Pose((gimbal * OPTICAL).as_matrix(), eye)


def are_in_image(points: np.ndarray, lens: Lens, pose: Pose) -> np.ndarray:
    """Say which of ``(M, 3)`` points a camera sees."""
    directions = ((points - pose.translation) @ pose.rotation).T
    with np.errstate(all="ignore"):
        column, row = lens.project(directions)
    inside = (column >= 0) & (column <= lens.width) & (row >= 0) & (row <= lens.height)
    return inside & (directions[2] > 0)
