"""Judge a detector by its frames."""

from __future__ import annotations

from crowd_tracker.tracking.frame import Frame
from crowd_tracker.tracking.people.sightings import Sightings
from crowd_tracker.tracking.settings import TrackerSettings
from crowd_tracker.tracking.trust import Trust


class DetectorHealth:
    """Watches one sensor's frames. A ``Mosaic`` passes, as its sensors have been screened."""

    def screen(self, frame: Frame, settings: TrackerSettings) -> Frame:
        """Return the frame as it is to be used, with its ``trust`` and whether it is ``blind``."""
        return frame

    def judge(self, frame: Frame, people: Sightings, settings: TrackerSettings) -> Trust:
        """Return the trust in a screened frame, now that its people have been followed."""
        return frame.trust
