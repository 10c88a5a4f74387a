"""What a simulated UAV publishes for one image."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from crowd_tracker.sensing.lens import Lens

OPTICAL_FRAME = "camera_optical_frame"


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
