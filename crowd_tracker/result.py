"""What a run says at one instant. Every output is made from this alone."""

from __future__ import annotations

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from crowd_tracker.sensing.pipeline import Observation
from crowd_tracker.site.results import SiteState
from crowd_tracker.tracking.frame import Coverage, Frame
from crowd_tracker.tracking.results import Estimate
from crowd_tracker.tracking.settings import LevelSettings
from crowd_tracker.tracking.trust import Trust


class SensorView(NamedTuple):
    """One sensor's part in a frame. ``msg/SensorView.msg`` explains the fields."""

    name: str
    footprint: np.ndarray | None
    age: float = 0.0
    offset: tuple[float, float] = (0.0, 0.0)


def views_of(frame: Frame, name: str = "") -> list[SensorView]:
    """Return the views of a frame that came from the one sensor ``name``."""
    footprints = frame.footprints if frame.footprint is None else (frame.footprint,)
    return [SensorView(name, seen) for seen in footprints] or [SensorView(name, None)]


@dataclass(frozen=True, eq=False)
class Result:
    """The answer to a frame, or the last answer as it stands while no frames come.

    Attributes:
        seen: The frame with its stamp, its tracking frame and its origin. If the answer is held,
            or was read from messages, the frame is blind and has no detections.
        site: The latest state of the zones, the lines and the alerts.
        site_is_new: Whether that state was made for this result, which happens once a second.
        held: Whether no frame came.
        afresh: Whether the tracker has forgotten all before this frame.
        age: The seconds since any ground was last seen. Infinity before the first frame.
        views: The sensors whose detections are in the frame.
        sensors: Each sensor's last view with its present trust, that of a lost sensor too.
        coverage: The views that the map of the ground is made of, the present ones first.
        thresholds: The densities at which the level changes.
        simulated: Whether the crowd is known to be made up.
        step_time: The seconds that the tracker took.
    """

    seen: Observation
    estimate: Estimate
    site: SiteState = SiteState(0.0)
    site_is_new: bool = False
    held: bool = False
    afresh: bool = False
    age: float = 0.0
    views: tuple[SensorView, ...] = ()
    sensors: tuple[Coverage, ...] = ()
    coverage: tuple[Coverage, ...] = ()
    thresholds: LevelSettings = LevelSettings()
    simulated: bool = False
    step_time: float = 0.0

    @property
    def time(self) -> float:
        """The stamp, in seconds."""
        return self.estimate.time

    @property
    def warnings(self) -> list[str]:
        """A sentence for each sensor that cannot be trusted now, and for a fault of the site."""
        doubts = [(one.sensor, one.trust) for one in self.sensors if not one.trust.good]
        sentences = [f"{name} is {explained(trust)}" for name, trust in doubts]
        return [*sentences, self.site.problem] if self.site.problem else sentences


def explained(trust: Trust) -> str:
    """Return a verdict in words, such as ``stale: no frames are arriving; check the link``."""
    return f"{trust.state}: {'; '.join(filter(None, trust[1:]))}"
