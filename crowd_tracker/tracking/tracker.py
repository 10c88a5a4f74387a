"""One estimate for each frame."""

from __future__ import annotations

import numpy as np

from crowd_tracker.errors import InputError
from crowd_tracker.tracking.frame import Frame
from crowd_tracker.tracking.results import Crowd, Estimate
from crowd_tracker.tracking.settings import TrackerSettings


class StaleFrameError(InputError):
    """A frame is no newer than the last one. The tracker is unchanged."""


class Tracker:
    """PLACEHOLDER with the final interface: the box around all points."""

    def __init__(self, settings: TrackerSettings | None = None) -> None:
        self.settings = settings or TrackerSettings()
        self.reset()

    def reset(self) -> None:
        self._time = -np.inf

    def retune(self, settings: TrackerSettings) -> None:
        self.settings = settings

    def step(self, frame: Frame) -> Estimate:
        if frame.time <= self._time:
            raise StaleFrameError(f"the frame at {frame.time} s is not after {self._time} s")
        self._time = frame.time
        if len(frame.points) < 3:
            return Estimate(frame.time, (), 0.0)
        low, high = np.percentile(frame.points, [25, 75], axis=0)
        s = np.array([*(low + high) / 2, 0, 0, *(high - low + 1), 0])
        crowd = Crowd(1, *s.tolist(), s - 0.5, s + 0.5, np.eye(7), len(frame.points), 1.0, 1.0, 1.0)
        return Estimate(frame.time, (crowd,), 0.0)
