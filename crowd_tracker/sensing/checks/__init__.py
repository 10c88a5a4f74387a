"""The set-up checks itself against what is always so, and names the likely cause and its cure.

A check speaks only when the data contradict it steadily, and never changes a result.
"""

from __future__ import annotations

import math
from collections.abc import Mapping
from typing import Any

import numpy as np

from crowd_tracker.sensing.checks.readings import Readings
from crowd_tracker.sensing.checks.stature import Stature
from crowd_tracker.sensing.checks.swing import Swing
from crowd_tracker.sensing.checks.units import Units
from crowd_tracker.sensing.drops import Drops
from crowd_tracker.sensing.lens import Lens, camera_matrix
from crowd_tracker.sensing.settings import SensingSettings
from crowd_tracker.sensing.stamps import SECOND
from crowd_tracker.sensing.transforms import Pose

_PERIOD = SECOND // 5  # Frames that are closer together add cost and no evidence.
_OFF_CENTRE = 0.12  # Of the image's size. Real lenses stay within a twentieth, old ones a twelfth.


class SetupChecks:
    """Looks at a few frames a second. ``faults`` has what is wrong at present, by subject."""

    def __init__(self, drops: Drops) -> None:
        self.faults: dict[str, str] = {}
        self._drops = drops
        self.restart()

    def restart(self) -> None:
        """Forget the frames so far, as the settings or the frame have changed."""
        self._stature, self._swing, self._units = Stature(), Swing(), Units()
        self._readings, self._by_gimbal = Readings(), False
        self._looked = -math.inf
        self.faults = {name: text for name, text in self.faults.items() if name == "camera"}

    def is_due(self, stamp: int) -> bool:
        """Tell whether to show this frame to the checks."""
        due = not 0 <= stamp - self._looked < _PERIOD
        self._looked = stamp if due else self._looked
        return due

    def camera(self, info: Any, rectified: bool) -> None:
        """A camera's principal point is near the middle."""
        column, row = camera_matrix(info, rectified)[:2, 2].tolist()
        width, height = info.width, info.height
        off = width and height and max(abs(column / width - 0.5), abs(row / height - 0.5))
        fault = (
            f"the CameraInfo's principal point ({column:.0f}, {row:.0f}) is far from the middle of "
            f"its {width} x {height} image. The calibration is probably for another size, or a "
            "simulator's default, and then every box is misplaced. Publish the one for this size"
        )
        self._note("camera", fault if off > _OFF_CENTRE else "")

    def boxes(self, boxes: np.ndarray, lens: Lens, pose: Pose, settings: SensingSettings) -> None:
        """People are about 1.7 m tall."""
        if "camera" not in self.faults:  # That explains any size.
            self._note("stature", self._stature.judge(boxes, lens, pose, settings))

    def points(self, stamp: int, points: np.ndarray) -> None:
        """People stand and walk at distances of metres, in ``(3, N)`` points as they were sent."""
        self._note("units", self._units.judge(stamp / SECOND, points))

    def gimbal(
        self, stamp: int, points: np.ndarray, poses: Mapping[str, Pose], settings: SensingSettings
    ) -> None:
        """The ground stands still under the right reading, of those that ``poses`` has if any."""
        self._by_gimbal = bool(poses)
        fault = self._readings.judge(stamp / SECOND, points, poses, settings) if poses else ""
        self._note("gimbal", fault, again=True)

    def ground(self, stamp: int, points: np.ndarray, carrier: Pose) -> None:
        """A crowd does not swing round when the aircraft turns."""
        fault = self._swing.judge(stamp / SECOND, points, carrier, self._by_gimbal)
        # Trying each reading names the cure more exactly, so that speaks first.
        waits = self._by_gimbal and ("gimbal" in self.faults or not self._readings.has_judged)
        self._note("swing", "" if waits else fault)

    def _note(self, subject: str, fault: str, again: bool = False) -> None:
        """Keep a fault or its end. It is told once, or ``again`` whenever its words change."""
        if fault:
            self.faults[subject] = f"check the set-up: {fault}"
            self._drops.tell(f"set-up {fault if again else subject}", self.faults[subject])
        else:
            self.faults.pop(subject, None)
