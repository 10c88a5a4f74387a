"""Judge a detector by its frames. Each module looks for one bad habit."""

from __future__ import annotations

import math
from collections.abc import Sequence

import numpy as np

from crowd_tracker.tracking.arrays import as_complex
from crowd_tracker.tracking.frame import Frame, Mosaic
from crowd_tracker.tracking.health.cap import Cap
from crowd_tracker.tracking.health.doubles import DOUBLES, PERSON_SIZE, Doubles
from crowd_tracker.tracking.health.flicker import Flicker
from crowd_tracker.tracking.health.lost_spots import LostSpots
from crowd_tracker.tracking.health.missing import MissingPeople
from crowd_tracker.tracking.health.repeats import Repeats
from crowd_tracker.tracking.results import Crowd
from crowd_tracker.tracking.settings import TrackerSettings
from crowd_tracker.tracking.trust import Trust, worst


class DetectorHealth:
    """Watches one sensor's frames. A ``Mosaic`` passes, as its sensors have been screened."""

    def __init__(self) -> None:
        self._time = -math.inf
        self._restart()

    def screen(
        self, frame: Frame, settings: TrackerSettings, crowds: Sequence[Crowd] = ()
    ) -> Frame:
        """Return the frame as it is to be used, with its ``trust`` and whether it is ``blind``.

        A blind frame whose trust is good is one that the detector skipped. ``crowds`` are
        those of the last frame, where they are known.
        """
        if frame.time < self._time:
            self._restart()
        self._time = frame.time
        # The paper's model is one crowd that always exists, and whose detections are drawn anew.
        by_the_paper = settings.prior.enabled and not settings.crowd.persistence
        if frame.blind or by_the_paper or isinstance(frame, Mosaic):
            return frame
        trust, blind = self._verdict(frame, settings, crowds)
        if trust.good and not blind:
            return frame
        return frame.replaced(trust=worst(frame.trust, trust), blind=blind)

    def _restart(self) -> None:
        self._repeats, self._missing, self._cap = Repeats(), MissingPeople(), Cap()
        self._spots, self._flicker, self._doubles = LostSpots(), Flicker(), Doubles()

    def _verdict(
        self, frame: Frame, settings: TrackerSettings, crowds: Sequence[Crowd]
    ) -> tuple[Trust, bool]:
        if (repeated := self._repeats.update(frame.time, frame.points, frame.points)) is not None:
            return repeated, True
        trust, blind = self._missing.update(frame, settings.crowd, crowds)
        if blind:
            return trust, True
        trust = worst(trust, self._spots.update(frame))
        if not frame.distinct:
            return trust, False
        trust = worst(trust, self._cap.update(frame, len(frame.points)))
        sizes = np.full(len(frame.points), PERSON_SIZE)
        if self._doubles.update(frame.time, as_complex(frame.points), sizes) is not None:
            trust = worst(trust, DOUBLES)
        if settings.crowd.persistence:
            trust = worst(trust, self._flicker.update(frame, settings.crowd.detection_probability))
        return trust, False
