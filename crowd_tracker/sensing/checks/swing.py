"""Notice that the people on the ground turn when the aircraft does.

Their pattern in one frame is laid over that in a later one, as it is and turned by once or twice
the aircraft's own turn. A yaw that is left out or counted twice gives once, and one of the wrong
sign twice. The outline would not do, as that of a crowd which fills the view turns with the view.
"""

from __future__ import annotations

import math
from collections import deque

import numpy as np

from crowd_tracker.sensing.transforms import Pose

_TURN = 0.2  # rad between the two frames. That moves a person by 0.5 m at 2.5 m from the middle.
_LONGEST = 2.5  # s between them, over which people keep their pattern.
_FEWEST, _MOST = 8, 128  # People who make a pattern, and who are compared.
_CELL, _CELLS = 0.25, 96  # m, and their number across the shifts that are tried.
_FACTORS = (0, -1, 1, -2, 2)
_MATCHED, _LEAD = 0.3, 1.6  # A share of the people, and its ratio to that without a turn.
_PAIRS, _CONVINCING = 5, 4


class Swing:
    """Judges by the last few turns."""

    def __init__(self) -> None:
        self._frames: deque[tuple[float, np.ndarray, np.ndarray]] = deque(maxlen=16)
        self._factors: deque[int] = deque(maxlen=_PAIRS)

    def judge(self, time: float, points: np.ndarray, carrier: Pose) -> str:
        """Take ``(M, 2)`` people and the aircraft's pose, and return what is wrong, if anything."""
        if len(points) >= _FEWEST:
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
        cause = {
            1: "its yaw is counted twice: a gimbal's yaw from north is taken as one from the nose, "
            "or the detections are in a fixed frame already",
            -1: "its yaw is left out: a gimbal's yaw from the nose is taken as one from north, or "
            "the detections are in the vehicle's frame and name a fixed one",
        }.get(factor, "its yaw has the wrong sign, as when NED is taken for ENU")
        return (
            f"the crowd swings round when the aircraft turns. Probably {cause}. Check the "
            "detections' frame_id and the transforms, or give pose_topic and gimbal_topic"
        )


def _factor(before: np.ndarray, after: np.ndarray, turn: float) -> int:
    """Return by how many times the turn a pattern of complex numbers has clearly turned, or 0."""
    before, after = _middle(before), _middle(after)
    least = max(_MATCHED, _LEAD * _matched(before, after))
    if least > 1:
        return 0
    shares = {one: _matched(before * np.exp(1j * one * turn), after) for one in _FACTORS[1:]}
    best = max(shares, key=shares.__getitem__)
    return best if shares[best] >= least else 0


def _middle(people: np.ndarray) -> np.ndarray:
    """Return the people who are nearest to the middle, as seen from it."""
    people = people - complex(np.median(people.real), np.median(people.imag))
    return people[np.argsort(np.abs(people))[:_MOST]]


def _matched(before: np.ndarray, after: np.ndarray) -> float:
    """Return the share of people who meet somebody within two cells, under the best shift."""
    shifts = (after - before[:, None]).ravel() / _CELL + _CELLS / 2 * (1 + 1j)
    shifts = shifts[(np.minimum(shifts.real, shifts.imag) >= 0)]
    shifts = shifts[np.maximum(shifts.real, shifts.imag) < _CELLS]
    cells = shifts.real.astype(int) * _CELLS + shifts.imag.astype(int)
    votes = np.bincount(cells, minlength=_CELLS**2).reshape(_CELLS, _CELLS)
    votes = votes[1:] + votes[:-1]
    return float((votes[:, 1:] + votes[:, :-1]).max() / len(before))
