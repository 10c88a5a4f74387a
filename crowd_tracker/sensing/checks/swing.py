"""Notice that the people on the ground turn when the aircraft does.

Their pattern in one frame is laid over that in a later one, as it is and turned by once or twice
the aircraft's own turn. A yaw that is left out or counted twice gives once, and one of the wrong
sign twice. The outline would not do, as that of a crowd which fills the view turns with the view.
"""

from __future__ import annotations

import math
from collections import deque

import numpy as np

from crowd_tracker.sensing.checks import patterns
from crowd_tracker.sensing.transforms import Pose

_TURN = 0.2  # rad between the two frames. That moves a person by 0.5 m at 2.5 m from the middle.
_LONGEST = 2.5  # s between them, over which people keep their pattern.
_MOST = 128  # People who are compared.
_FACTORS = (0, -1, 1, -2, 2)
_MATCHED, _LEAD = 0.3, 1.6  # A share of the people, and its ratio to that without a turn.
_PAIRS, _CONVINCING = 5, 4
_CAUSES = {
    1: (
        "is counted twice",
        "A gimbal's transform must hold its yaw from the nose and not from north, and detections "
        "that are in a fixed frame already must name that as their frame_id",
    ),
    -1: (
        "is left out",
        "The sensor's transforms must turn with the aircraft, and detections in the vehicle's "
        "frame must not name a fixed one as their frame_id",
    ),
    2: ("has the wrong sign, as when NED is taken for ENU", "Publish the pose in east, north, up"),
}
_GIMBAL_CURES = {
    1: "Set sensor.gimbal_frame to north",
    -1: "Set sensor.gimbal_frame to nose, or to airframe for a servo mount",
}


class Swing:
    """Judges by the last few turns."""

    def __init__(self) -> None:
        self._frames: deque[tuple[float, np.ndarray, np.ndarray]] = deque(maxlen=16)
        self._factors: deque[int] = deque(maxlen=_PAIRS)

    def judge(self, time: float, points: np.ndarray, carrier: Pose, by_gimbal: bool) -> str:
        """Take ``(M, 2)`` people and the aircraft's pose, and return what is wrong, if anything.

        A sensor that is placed ``by_gimbal`` has other cures than one that transforms place.
        """
        if len(points) >= patterns.FEWEST:
            people = points @ [1, 1j]
            for then, before, rotation in reversed(self._frames):
                change = carrier.rotation @ rotation.T
                turn = math.atan2(change[1, 0] - change[0, 1], change[0, 0] + change[1, 1])
                if abs(turn) >= _TURN and 0 < time - then <= _LONGEST:
                    self._factors.append(_factor(before, people, turn))
                    self._frames.clear()
                    break
            self._frames.append((time, people, carrier.rotation))
        factor = next((one for one in _FACTORS if self._factors.count(one) >= _CONVINCING), 0)
        if not factor:
            return ""
        cause, cure = _CAUSES[factor if abs(factor) == 1 else 2]
        if by_gimbal:
            cure = _GIMBAL_CURES.get(factor, "Check the sign of the yaw in the gimbal's driver")
        return f"the crowd swings round when the aircraft turns. Probably its yaw {cause}. {cure}"


def _factor(before: np.ndarray, after: np.ndarray, turn: float) -> int:
    """Return by how many times the turn a pattern of complex numbers has clearly turned, or 0."""
    before, after = _middle(before), _middle(after)
    least = max(_MATCHED, _LEAD * patterns.overlay(before, after)[0])
    if least > 1:
        return 0
    shares = {
        one: patterns.overlay(before * np.exp(1j * one * turn), after)[0] for one in _FACTORS[1:]
    }
    best = max(shares, key=shares.__getitem__)
    return best if shares[best] >= least else 0


def _middle(people: np.ndarray) -> np.ndarray:
    """Return the people who are nearest to the middle, as seen from it."""
    middle = patterns.middle(people)
    return np.asarray(people[patterns.nearest(people, middle, _MOST)] - middle)
