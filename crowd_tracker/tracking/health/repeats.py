"""Notice a detector that sends its last output again, with a new stamp.

Labels of people who stand still repeat too. So a repeat counts only from a source whose people
moved in every frame until then, as a detector's always do by their noise.
"""

from __future__ import annotations

from collections import deque

import numpy as np

from crowd_tracker.tracking.arrays import as_complex
from crowd_tracker.tracking.health.sampling import spread_sample
from crowd_tracker.tracking.trust import GOOD, STALE_AFTER, Trust

FROZEN = Trust("stale", "the detector repeats its last output", "restart the camera and detector")

_LEAST_PEOPLE = 3  # Fewer boxes in whole pixels can repeat by chance.
_LEAST_STEP = 0.005  # m. Less is the rounding of a label.
_SAMPLE = 16  # detections


class Repeats:
    """Remembers the last three outputs that differed."""

    def __init__(self) -> None:
        self._output = np.empty(0)
        self._recent: deque[tuple[float, np.ndarray]] = deque(maxlen=3)
        self._must_change: bool | None = None

    def is_repeat(self, output: np.ndarray) -> bool:
        """Tell whether an output is the same as the last."""
        return np.array_equal(output, self._output)

    def update(
        self, time: float, output: np.ndarray, points: np.ndarray, camera_moved: bool = False
    ) -> Trust | None:
        """Return the trust in the last answer if this frame is blind, and otherwise ``None``.

        Args:
            output: What the detector sent.
            points: ``(M, 2)`` its people on the ground.
            camera_moved: Whether the image must have changed since this output first came.
        """
        if len(points) < _LEAST_PEOPLE:
            return None
        if not self.is_repeat(output):
            # Copies, as a caller may fill one array again for each frame.
            self._output, self._must_change = output.copy(), None
            self._recent.append((time, points.copy()))
            return None
        if self._must_change is None:
            self._must_change = self._kept_moving()
        self._must_change |= camera_moved
        if not self._must_change:
            return None
        return GOOD if time - self._recent[-1][0] < STALE_AFTER else FROZEN

    def _kept_moving(self) -> bool:
        if len(self._recent) < 3:
            return False
        (start, first), (_, second), (end, third) = self._recent
        steps = _usual_step(first, second), _usual_step(second, third)
        return end - start < 3 * STALE_AFTER and min(steps) > _LEAST_STEP


def _usual_step(before: np.ndarray, after: np.ndarray) -> float:
    """Return the median distance from a detection to the nearest one of the frame before."""
    some = as_complex(after)[spread_sample(len(after), _SAMPLE)]
    return float(np.median(np.abs(some[:, None] - as_complex(before)).min(axis=1)))
