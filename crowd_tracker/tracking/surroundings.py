"""What lies outside all crowds: clutter, and people who belong to none."""

from __future__ import annotations

from crowd_tracker.tracking.evidence import Background
from crowd_tracker.tracking.rates import GammaRate
from crowd_tracker.tracking.settings import TrackerSettings

_LEAST_CLUTTER = 1e-5  # per m^2
_PERIMETER = 60.0  # m; of a typical crowd


class Surroundings:
    """Estimates of the background, from the frames so far.

    Attributes:
        clutter: False alarms per square metre and frame.
        reach: How far outside its rectangle a person still belongs to a crowd, in metres.
        background: The last frame's count and area outside the crowds.
    """

    def __init__(self, count: int, area: float, settings: TrackerSettings) -> None:
        self._clutter, self._bystanders = GammaRate((count + 0.5) / area), GammaRate(0.0)
        self.background = Background(count, area)
        self.reach = settings.crowd.gap

    @property
    def clutter(self) -> float:
        """False alarms per square metre and frame."""
        return max(self._clutter.mean, _LEAST_CLUTTER)

    def update(
        self, count: int, people: int, area: float, elapsed: float, settings: TrackerSettings
    ) -> None:
        """Take in the detections and the known ``people`` in the ``area`` outside all crowds."""
        self._clutter.update(count, area, elapsed, settings.rates)
        self._bystanders.update(people, area, elapsed, settings.rates)
        self.background = Background(count, area)
        # Where lone people or lasting false alarms abound, being near a crowd means little.
        self.reach = min(settings.crowd.gap, max(0.3 / (self._bystanders.mean * _PERIMETER), 0.7))
