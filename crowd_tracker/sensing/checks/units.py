"""Notice places that are given in degrees, in fractions of an image or in pixels, as if metres."""

from __future__ import annotations

from collections import deque

import numpy as np
from scipy.spatial import cKDTree

_FEWEST, _MOST, _FRAMES = 5, 500, 6
_DEGREES = 0.02  # A view of 2 km, and as metres less than one person.
_FEWEST_FRACTIONS = 10  # More people than a square metre holds.
_APART = 6.0  # As metres, people this far from their nearest neighbour are in no crowd.
_SAME_PERSON = 0.3  # Of that distance. False detections do not come back so near.
_RUNNING, _STEP = 4.0, 1.0  # m/s, and the metres of a step that is not noise.

_TO_PIXELS = "Send pixel boxes as a Detection2DArray, with a CameraInfo"
_FAULTS = {
    "unset": "all detections lie at one place, so the detector probably leaves their positions "
    f"unset. {_TO_PIXELS}, or else fill in each person's place in metres",
    "degrees": "all detections lie within millimetres of each other, so x and y look like degrees "
    "of latitude and longitude. Send metres east and north, and give their origin as origin:=",
    "fractions": "all detections lie between 0 and 1, so x and y look like fractions of an image "
    f"and not metres. {_TO_PIXELS}",
    "pixels": "the detections are too far apart and too restless for a crowd, so x and "
    f"y look like pixels or millimetres and not metres. {_TO_PIXELS}, or else send metres",
}


class Units:
    """Judges by the last few frames that had some people."""

    def __init__(self) -> None:
        self._signs: deque[str] = deque(maxlen=_FRAMES)
        self._last: tuple[float, np.ndarray] | None = None

    def judge(self, time: float, points: np.ndarray) -> str:
        """Take a frame's ``(3, N)`` points, and return what is wrong, if anything."""
        if points.shape[1] >= _FEWEST:
            self._signs.append(self._sign(time, points[:2].T.astype(float)))
        return _FAULTS.get(self._signs[0], "") if self._steady() else ""

    def _steady(self) -> bool:
        return len(self._signs) == _FRAMES and len(set(self._signs)) == 1

    def _sign(self, time: float, places: np.ndarray) -> str:
        last, self._last = self._last, None
        low, high = places.min(axis=0), places.max(axis=0)
        extent = (high - low).max()
        if extent == 0:
            return "unset"
        if extent < _DEGREES and np.abs(places).max() <= 360:
            return "degrees"
        if low.min() >= 0 and high.max() <= 1 and len(places) >= _FEWEST_FRACTIONS:
            return "fractions"
        if len(places) > _MOST or extent < _APART * np.sqrt(len(places)) / 2:
            return ""
        tree = cKDTree(places)
        spacing = np.median(tree.query(places, k=2)[0][:, 1])
        if spacing < _APART:
            return ""
        self._last = (time, places)
        if last is None:
            return ""
        step = np.median(tree.query(last[1])[0])
        fast = step > max(_STEP, _RUNNING * (time - last[0]))
        # Whole numbers show pixels even where the people stand still.
        whole = not (places % 1).any() and low.min() >= 0 and spacing > 2 * _APART
        return "pixels" if step < _SAME_PERSON * spacing and (fast or whole) else ""
