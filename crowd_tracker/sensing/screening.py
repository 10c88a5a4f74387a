"""The habits of a detector that show only in the image. ``tracking/health`` finds the others."""

from __future__ import annotations

import functools
import math

import numpy as np

from crowd_tracker.sensing.detections import PixelBoxes
from crowd_tracker.sensing.lens import Lens
from crowd_tracker.sensing.settings import SensingSettings, parse_size
from crowd_tracker.sensing.transforms import Pose
from crowd_tracker.tracking.arrays import as_complex, cell_numbers
from crowd_tracker.tracking.frame import Frame
from crowd_tracker.tracking.health.cap import Cap
from crowd_tracker.tracking.health.repeats import Repeats
from crowd_tracker.tracking.trust import GOOD, STALE_AFTER, Trust, worst

TOO_SMALL = Trust(
    "doubtful",
    "people are too few pixels tall to be detected well",
    "fly lower, zoom in, or give the detector a larger image",
)
_TRANSPOSED = Trust(
    "doubtful",
    "the density map's long side is the image's short one",
    "give the map as rows by columns, the same way up as the image",
)
_BELOW_ZERO = Trust(
    "doubtful",
    "parts of the density map are below zero, which takes people from its sum",
    "subtract the value that it gives for empty ground",
)
_OVERFULL = Trust(
    "doubtful",
    "the density map has more people than can stand on the ground",
    "divide out the factor that the network was trained with, so that the sum is the people",
)
IMPOSSIBLE_DENSITY = 15.0  # people per m^2

_STATURE = 1.7  # m
_MOVED, _TURNED = 1.0, 0.035  # m and rad, which are more than the noise of a pose
# People beyond the useful range are a crowd there, and no false alarms, from this many on.
_FAR_PEOPLE, _FAR_SHARE = 10, 0.1
# A density map's deficit is more than noise from this many people, and this share of them, on.
_DEFICIT_PEOPLE, _DEFICIT_SHARE = 5.0, 0.1
_PATCH = 2.0  # m, the side of a square that is too large to be overfull by chance


class ImageScreen:
    """Judges a camera's frames by its boxes as they were sent."""

    def __init__(self) -> None:
        self._repeats, self._cap = Repeats(), Cap()
        self._first_pose: Pose | None = None
        self._too_small_at = -math.inf

    def useful_range(
        self, time: float, points: np.ndarray, lens: Lens, pose: Pose, settings: SensingSettings
    ) -> float:
        """Return how far from under the camera the ground counts as seen.

        Ground on which people are too small counts as unseen. But where people are detected all the
        same, or no ground would be left, the ground is kept and the frame is doubted, so that no
        level is lowered.
        """
        camera = settings.camera
        if not camera.min_person_pixels:
            return math.inf
        shrink = np.divide(parse_size(camera.network_size) or math.inf, (lens.width, lens.height))
        focal = lens.k[4] * min(shrink.min() if camera.network_fit != "stretch" else shrink[1], 1)
        distance = focal * _STATURE / camera.min_person_pixels
        height = pose.translation[2] - settings.ground_z
        reach = math.sqrt(max(distance**2 - height**2, 0.0))
        if reach >= camera.max_range:
            return math.inf
        far = np.count_nonzero(np.hypot(*(points - pose.translation[:2]).T) > reach)
        steepest = np.nanmax(-pose.rotation[2] @ _spread_rays(lens))
        if far >= max(_FAR_PEOPLE, _FAR_SHARE * len(points)) or 0 < steepest < height / distance:
            self._too_small_at = time
        return math.inf if self._too_small(time) else reach

    def screen(self, frame: Frame, content: PixelBoxes, pose: Pose) -> Frame:
        """Return the frame with its ``trust``, and whether it is ``blind``."""
        if self._first_pose is None or not self._repeats.is_repeat(content.boxes):
            self._first_pose = pose
        moved = pose is not self._first_pose and _differ(pose, self._first_pose)
        repeated = self._repeats.update(frame.time, content.boxes, frame.points, moved)
        if repeated is not None:
            return frame.replaced(trust=worst(repeated, frame.trust), blind=True)
        trust = TOO_SMALL if self._too_small(frame.time) else GOOD
        if frame.distinct and content.boxes.size:
            count = content.boxes.shape[1] + content.others
            trust = worst(self._cap.update(frame, count), trust)
        return frame if trust.good else frame.replaced(trust=worst(frame.trust, trust))

    def _too_small(self, time: float) -> bool:
        return time - self._too_small_at < STALE_AFTER


def map_trust(content: PixelBoxes, lens: Lens, points: np.ndarray) -> Trust:
    """Judge a density map, whose ``(N, 2)`` points are on the ground."""
    weight = content.weight or 1.0
    # A network may stretch the image to a square, but not from lying to upright.
    if (content.aspect - 1) * (lens.width - lens.height) < 0:
        return _TRANSPOSED
    if content.deficit > max(_DEFICIT_PEOPLE, _DEFICIT_SHARE * weight * len(points)):
        return _BELOW_ZERO
    fullest = np.bincount(cell_numbers(as_complex(points), _PATCH), minlength=1).max()
    return _OVERFULL if weight * fullest > IMPOSSIBLE_DENSITY * _PATCH**2 else GOOD


@functools.lru_cache(maxsize=4)
def _spread_rays(lens: Lens) -> np.ndarray:
    """Return the rays through an image's corners, the middles of its sides, and its centre."""
    return lens.rays(np.mgrid[0:3, 0:3].reshape(2, -1) * [[lens.width / 2], [lens.height / 2]])


def _differ(one: Pose, other: Pose) -> bool:
    return bool(
        np.abs(one.translation - other.translation).max() > _MOVED
        or np.abs(one.rotation - other.rotation).max() > _TURNED
    )
