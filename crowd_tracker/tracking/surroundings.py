"""What lies outside all crowds: clutter, and people who belong to none."""

from __future__ import annotations

import math

import numpy as np

from crowd_tracker.tracking.evidence import Background
from crowd_tracker.tracking.persistence import Closeness
from crowd_tracker.tracking.rates import GammaRate
from crowd_tracker.tracking.settings import TrackerSettings

_LEAST_CLUTTER = 1e-5  # per m^2
_PERIMETER = 60.0  # m; of a typical crowd
_CHANCE_NEIGHBOURS = 0.4  # loners that may lie within reach of a crowd by chance
_FILLED = 0.05  # the share taken for clutter where the ground is full of people


class Surroundings:
    """Estimates of the background, from the frames so far.

    Attributes:
        background: The last frame's count and area outside the crowds.
    """

    def __init__(self, count: float, area: float) -> None:
        self._clutter, self._loners = GammaRate((count + 0.5) / area), 1e-9
        self._closeness = Closeness()
        self.background = Background(count, area)

    @property
    def clutter(self) -> float:
        """False alarms per square metre and frame."""
        return max(self._clutter.mean, _LEAST_CLUTTER)

    @property
    def loners(self) -> float:
        """Sightings per square metre that pass for people outside all crowds."""
        return max(2 * self._loners, 0.1 * self.clutter)

    def reach(self, gap: float) -> float:
        """Return how far outside its rectangle a person still belongs to a crowd.

        Where lone people or lasting false alarms abound, being near a crowd means nothing.
        """
        reach = _CHANCE_NEIGHBOURS / (2 * self._loners * _PERIMETER)
        return min(reach, gap) if reach > min(1.5, gap) else 0.0

    def link(self, longest: float) -> float:
        """Return the longest step, up to ``longest``, that seldom joins two loners by chance."""
        return min(longest, math.sqrt(_CHANCE_NEIGHBOURS / (math.pi * self._loners)))

    def thick(self, settings: TrackerSettings) -> bool:
        """Say whether the background is itself as dense as a crowd."""
        return self.clutter >= settings.crowd.least_density * settings.crowd.detection_probability

    def take_for_people(self) -> None:
        """Start again from the belief that nearly all of the background is people."""
        self.background = Background(_FILLED * self.background.detections, self.background.area)
        self._clutter = GammaRate(_FILLED * self.clutter)

    def update(
        self, moved: np.ndarray, area: float, elapsed: float, settings: TrackerSettings
    ) -> None:
        """Take in the detections of the ``area`` outside all crowds, by how far each has moved."""
        count, crowd = float(len(moved)), settings.crowd
        if count >= crowd.least_density * crowd.detection_probability * area:
            self._closeness.update(moved, count / area, elapsed)
            count *= _FILLED if self._closeness.persistent else 1.0
        self._clutter.update(count, area, elapsed, settings.rates)
        self.background = Background(count, area)

    def count_loners(self, count: int) -> None:
        """Take in how many people, or knots of a few, a survey found away from all crowds."""
        # The first few may be a crowd's own stragglers.
        density = max(count - 3, 0.1) / self.background.area
        # Loners take some frames to show, so a rise is believed at once and a fall slowly.
        self._loners = max(density, (self._loners + density) / 2)
