"""One sensor as the ground station knows it: its frames, its rate, its clock and its offset."""

from __future__ import annotations

import math
import statistics
from collections import deque
from typing import NamedTuple

import numpy as np

from crowd_tracker.tracking.arrays import as_complex
from crowd_tracker.tracking.frame import Frame
from crowd_tracker.tracking.geometry import ConvexPolygon
from crowd_tracker.tracking.health import DetectorHealth
from crowd_tracker.tracking.settings import TrackerSettings
from crowd_tracker.tracking.trust import GOOD, STALE_AFTER
from crowd_tracker.tracking.weights import weights_of

CLOCK_TOLERANCE = 1.5  # s by which a frame may be later or earlier than the other sensors' frames
_JITTER = 0.15  # s that a frame may be later than all recent ones, and still be waited for
_HOLD = 0.5  # s for which a frame stands in for lost ones, as in a radio's short dropouts
_HOLD_PERIODS = 2.5  # The same for a slow sensor, so that one lost frame leaves no hole.
_SLOWEST_TRACKED = 0.6  # s between frames, beyond which neighbours in a crowd are mixed up
_STRIP = 0.5  # m, about the spacing in a crush: the width over which a density map is sampled
_HISTORY = 32  # frames: at 10 Hz they reach back to the stamp of the slowest sensor's last one
_HULL_MARGIN = 0.05  # m. It gives an area to the hull of one detection, or of a row of them.


class Scan(NamedTuple):
    """A screened frame, with its detections as complex places and the people that they stand for.

    Attributes:
        view: The ground that it covers. If the frame does not say, the hull of its detections.
        interval: The usual seconds between the sensor's scans, or 0 for its first.
    """

    frame: Frame
    places: np.ndarray
    people: np.ndarray
    view: ConvexPolygon
    interval: float

    def is_trackable(self, time: float) -> bool:
        """Tell whether its people can be recognised in the next scan, which has not yet come."""
        return self.frame.distinct and (self.interval or time - self.frame.time) <= _SLOWEST_TRACKED

    def moved(self, shift: complex) -> Scan:
        """Return it with a shift added to its places and its view."""
        return self._replace(places=self.places + shift, view=self.view.moved(shift))


class Sensor:
    """A sensor's recent past.

    Attributes:
        waiting: The frames that have not been taken yet, oldest first.
        latest: The last frame taken, as it came.
        scans: The last frames in which the detector looked, oldest first.
        trust, blind: The verdict on its detector, and whether that has stopped working.
        delay: The time of receipt less the stamp, which includes any error of the clock.
        heard, newest: When a frame last came, and the newest stamp.
        offset: The metres that are added to its positions.
        aligned: Whether the offset has been measured against another sensor.
        since: The stamp from which it has been in the mosaic without a break.
        taken_over: The places where it last saw more people than the sensors ranked above it.
        fault: Why it is left out, if it is.
    """

    def __init__(self, name: str) -> None:
        self.name, self.fault = name, ""
        self.offset, self.aligned = 0j, False
        self.delay, self.heard = math.nan, -math.inf
        self.period = STALE_AFTER  # Until a second frame comes, it may be the slowest of sensors.
        self._steps: deque[float] = deque(maxlen=_HISTORY)
        self._other_delay = (math.nan, math.nan)
        self.forget_frames()

    def forget_frames(self) -> None:
        """Drop all that has a stamp, since the clock or the position is no longer the same."""
        self.waiting: deque[Frame] = deque()
        self.latest: Frame | None = None
        self.scans: deque[Scan] = deque(maxlen=_HISTORY)
        self.trust, self.blind, self._health = GOOD, False, DetectorHealth()
        self.taken_over = np.empty(0, complex)
        self.newest, self.since = -math.inf, math.inf
        self._delays: deque[float] = deque(maxlen=_HISTORY)
        self._arrivals: deque[float] = deque(maxlen=_HISTORY)

    @property
    def hold(self) -> float:
        """The seconds for which a frame is shown if no other follows."""
        return max(_HOLD, _HOLD_PERIODS * self.period)

    def rate(self, now: float) -> float:
        """Return the frames that have lately come in a second."""
        span = self._arrivals[-1] - self._arrivals[0] if self._arrivals else 0.0
        return (len(self._arrivals) - 1) / span if span > 0 and self.is_heard(now) else 0.0

    def is_heard(self, now: float) -> bool:
        """Tell whether its link is up."""
        return now - self.heard <= self.hold + CLOCK_TOLERANCE

    def hear(self, stamp: float, now: float, common: float) -> None:
        """Note a frame's arrival.

        A jump of the delay is believed once it lasts, so that one wild stamp or a link's backlog
        changes nothing. A jump to the ``common`` delay of all sensors is believed at once.
        """
        if not self.is_heard(now):
            self._arrivals.clear()
        self._arrivals.append(now)
        self.heard, delay = now, now - stamp
        other, first_seen = self._other_delay
        if math.isnan(self.delay) or agree(delay, self.delay) or agree(delay, common):
            self.delay, self._other_delay = delay, (math.nan, math.nan)
        elif not agree(delay, other):
            self._other_delay = (delay, now)
        elif now - first_seen >= CLOCK_TOLERANCE:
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

    def take(self, frame: Frame, settings: TrackerSettings) -> None:
        """Screen a frame, and make it the one that is shown unless the detector did not look."""
        self.latest, frame = frame, self._health.screen(frame, settings)
        if frame.blind and frame.trust.good:  # The detector skips frames, and its last one stands.
            return
        self.trust, self.blind = frame.trust, frame.blind
        frame = frame if frame.distinct else _sampled(frame)
        if not frame.blind and (view := self._view_of(frame)):
            steps = np.diff([*(scan.frame.time for scan in self.scans), frame.time])
            interval = statistics.median_low(steps.tolist() or [0.0])
            people = weights_of(frame, settings)
            self.scans.append(Scan(frame, as_complex(frame.points), people, view, interval))

    def _view_of(self, frame: Frame) -> ConvexPolygon | None:
        if (footprint := frame.coverage[0].footprint) is not None:
            return ConvexPolygon.of(footprint)
        if len(frame.points):
            return ConvexPolygon.around(as_complex(frame.points), _HULL_MARGIN)
        return self.scans[-1].view if self.scans else None


def _sampled(frame: Frame) -> Frame:
    """Return a density map as a point for each person, by systematic resampling along strips."""
    order = np.lexsort((frame.points[:, 0], frame.points[:, 1] // _STRIP))
    total = (np.ones(len(order)) if frame.weights is None else frame.weights)[order].cumsum()
    rows = order[total.searchsorted(np.arange(0.5, total.max(initial=0.0)))]
    return frame.take(rows).replaced(weights=1.0)


def agree(delay: float, other: float) -> bool:
    """Tell whether two delays can be those of one clock."""
    return abs(delay - other) <= CLOCK_TOLERANCE
