"""One sensor as the ground station knows it: its frames, its pace, its clock and its offset."""

from __future__ import annotations

import math
import statistics
from collections import deque
from typing import NamedTuple

import numpy as np

from crowd_tracker.tracking.frame import Frame
from crowd_tracker.tracking.fusion.polygons import depth, hull, outermost
from crowd_tracker.tracking.geometry import signed_area

CLOCK_TOLERANCE = 1.5  # s. Frames that are later or earlier than others by more are not used.
_USUAL_PERIOD = 0.1  # s, until two frames have come
_STEADY = 1.0  # s that a new delay must last to be believed. A link's backlog passes sooner.
_JITTER = 0.15  # s that a frame may be later than all recent ones, and still be waited for
_HOLD, _HOLD_PERIODS = 0.5, 2.5  # A frame stands in for lost ones for the longer of these.
_DENT = 0.01  # m, up to which a footprint counts as convex
_HULL_TIME = 0.5  # s of detections that outline the view of a sensor with no footprint


class Look(NamedTuple):
    """A frame, and the convex view that it covers. That is ``None`` when nothing shows it."""

    frame: Frame
    view: np.ndarray | None


class Sensor:
    """A sensor's recent past.

    Attributes:
        waiting: The frames that no mosaic has taken yet, oldest first.
        looks: The last ones taken, oldest first.
        delay: The time of receipt less the stamp, which includes any error of the clock.
        heard: When a frame last came.
        offset: The metres that are added to its positions.
        aligned: Whether the offset has been measured against another sensor.
        since: The stamp from which it has been in the picture without a break.
        fault: Why it is left out, if it is.
    """

    def __init__(self, name: str) -> None:
        self.name, self.fault = name, ""
        self.waiting: deque[Frame] = deque()
        self.looks: deque[Look] = deque(maxlen=8)
        self.offset, self.aligned = np.zeros(2), False
        self.delay, self.since = math.nan, math.inf
        self.heard = self.newest = -math.inf
        self.period = _USUAL_PERIOD
        self._steps: deque[float] = deque(maxlen=9)
        self._delays: deque[float] = deque(maxlen=50)
        self._arrivals: deque[float] = deque(maxlen=30)
        self._other_delay = (math.nan, math.nan)

    @property
    def hold(self) -> float:
        """The seconds for which a frame is shown if no other follows."""
        return max(_HOLD, _HOLD_PERIODS * self.period)

    def rate(self, now: float) -> float:
        """Return the frames that have lately come in a second."""
        if len(self._arrivals) < 2 or not self.is_heard(now):
            return 0.0
        return (len(self._arrivals) - 1) / max(self._arrivals[-1] - self._arrivals[0], 1e-3)

    def is_heard(self, now: float) -> bool:
        """Tell whether its link is up."""
        return now - self.heard <= self.hold + CLOCK_TOLERANCE

    def hear(self, stamp: float, now: float, common: float) -> None:
        """Note a frame's arrival. One wild stamp, or a burst of old ones, leaves ``delay`` be.

        Args:
            common: The delay that the sensors agree on, which is believed at once.
        """
        if not self.is_heard(now):
            self._arrivals.clear()
        self._arrivals.append(now)
        self.heard, delay = now, now - stamp
        other, first_seen = self._other_delay
        if not abs(delay - self.delay) > CLOCK_TOLERANCE or abs(delay - common) <= CLOCK_TOLERANCE:
            self.delay, self._other_delay = delay, (math.nan, math.nan)
        elif not abs(delay - other) <= CLOCK_TOLERANCE:
            self._other_delay = (delay, now)
        elif now - first_seen >= _STEADY:
            self.delay = delay
            self._delays.clear()

    def queue(self, frame: Frame, now: float) -> None:
        """Put a frame in line. It must be newer than ``newest``."""
        if math.isfinite(self.newest):
            self._steps.append(frame.time - self.newest)
            self.period = statistics.median_low(self._steps)
        self._delays.append(now - frame.time)
        self.newest = frame.time
        self.waiting.append(frame)

    def is_awaited(self, end: float, now: float) -> bool:
        """Tell whether a frame with a stamp before ``end`` is probably still on its way."""
        if not (self._delays and self.is_heard(now)) or self.newest + self.period >= end:
            return False
        stamp = end - (end - self.newest) % self.period
        return now < stamp + max(self._delays) + _JITTER

    def take(self, frame: Frame) -> None:
        """Make a frame the one that is shown."""
        view = frame.footprint
        if view is None:
            recent = [old for old, _ in self.looks if frame.time - old.time <= _HULL_TIME]
            rim = np.vstack([outermost(one.points) for one in (*recent, frame)])
            view = hull(rim) if len(rim) else self.looks[-1].view if self.looks else None
        elif signed_area(view) <= 0 or depth(view, view).min() < -_DENT:
            view = hull(view)
        self.looks.append(Look(frame, view))

    def forget_frames(self) -> None:
        """Drop all that has a stamp, since the clock is no longer the same."""
        self.waiting.clear()
        self.looks.clear()
        self._arrivals.clear()
        self._delays.clear()
        self.newest, self.since = -math.inf, math.inf
