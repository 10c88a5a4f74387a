"""Whether a camera watches a place from a pole or a wall, or may look away from its crowd.

A place's crowd is the people in view. Any other camera's frames carry the ground in view, so that
a crowd keeps its size outside it.
"""

from __future__ import annotations

import numpy as np

from crowd_tracker.sensing.settings import SensingSettings
from crowd_tracker.sensing.transforms import Pose

_HIGHEST_POLE = 15.0  # m. Above this, static transforms more likely stand for a hovering UAV.
_SHIFT, _TURN = 1e-3, 1e-4  # m and rad. Less is the rounding of a transform that was sent again.


class Mount:
    """Remembers whether a camera has ever moved, as static transforms can be sent anew."""

    def __init__(self) -> None:
        self._first: tuple[tuple[str, str], Pose] | None = None
        self._moved = False

    def note(self, frames: tuple[str, str], pose: Pose, static: bool) -> None:
        """Take the camera's pose between two frames, and whether all its transforms are static."""
        if self._first is None or self._first[0] != frames:
            self._first, self._moved = (frames, pose), False
        first = self._first[1]
        self._moved = bool(
            self._moved
            or not static
            or np.abs(pose.translation - first.translation).max() > _SHIFT
            or np.abs(pose.rotation - first.rotation).max() > _TURN
        )

    def needs_footprint(self, pose: Pose, settings: SensingSettings) -> bool:
        when = settings.camera.footprint
        if when == "auto" and pose.translation[2] - settings.ground_z >= _HIGHEST_POLE:
            return True
        return when == "always" or (when != "never" and self._moved)
