"""What lies outside all crowds: clutter, and people who belong to none."""

from __future__ import annotations

import math

import numpy as np

from crowd_tracker.tracking.arrays import cell_numbers
from crowd_tracker.tracking.filters.evidence import Outside
from crowd_tracker.tracking.filters.rates import gamma_mean, retention
from crowd_tracker.tracking.people.sightings import PersonTracks, Sightings
from crowd_tracker.tracking.settings import TrackerSettings
from crowd_tracker.tracking.view import View

_LEAST_CLUTTER = 1e-5  # per m^2
_FILLED = 0.05  # the share taken for clutter where the ground is full of people
_OWN_STRAGGLERS = 3  # so few lone people may be a crowd's own, and say nothing of the street
_PLOT = 10.0  # m; a square of this side with somebody in it is ground where people walk
_PATCH, _FEW = 5.0, 3  # a passer-by is one of at most this many in a square of these metres
_MEMORY = 0.5  # s, of the passers-by


class Background:
    """Estimates of the ground outside the crowds, from the frames so far.

    Attributes:
        clutter: False alarms per square metre and frame.
        passers_by: People in no crowd, per square metre of the ground where people walk.
        outside: The last frame's detections outside the crowds, and the area there.
    """

    def __init__(self) -> None:
        self.start(0.0, 1.0)
        self.passers_by = 0.0

    @property
    def density(self) -> float:
        """The detections per square metre that a crowd must stand out from."""
        return self.clutter + self.passers_by

    def start(self, count: float, area: float) -> None:
        """Take these detections on this area for the clutter, until the next update."""
        self._count = self._area = 0.0
        self.clutter = max(gamma_mean(count, area), _LEAST_CLUTTER)
        self.outside = Outside(count, area)

    def take_for_people(self) -> None:
        """Start again from the belief that nearly all of the background is people."""
        self.start(_FILLED * self.outside.detections, self.outside.area)

    def update(
        self,
        people: Sightings,
        held: np.ndarray,
        covered: float,
        view: View,
        settings: TrackerSettings,
        elapsed: float,
    ) -> None:
        """Take in a frame, in which crowds ``held`` some sightings and ``covered`` some area."""
        false, lone, density = len(people.place) - len(held), 0.0, 0.0
        if tracks := people.tracks:
            unknown = people.detected & ~tracks.known
            false = int(np.count_nonzero(unknown) - np.count_nonzero(unknown[held]))
            lone = float(tracks.presence.sum() - tracks.presence[held].sum())
        area = view.background(covered, false + lone)
        if tracks and not self._area:
            density = false / area  # The first detections may all turn out to be people.
            density *= density < settings.crowd.crowded
        elif tracks and lone > _OWN_STRAGGLERS:
            density = _passers_by(tracks, held, settings.crowd.crowded)
        # People take some frames to be known, so a rise is believed at once and a fall slowly.
        fall = max(self.passers_by - density, 0.0)
        self.passers_by = density + fall * math.exp(-elapsed / _MEMORY)
        kept = retention(settings.rates, elapsed)
        self._count, self._area = kept * self._count + false, kept * self._area + area
        self.clutter = max(gamma_mean(self._count, self._area), _LEAST_CLUTTER)
        self.outside = Outside(false + lone, area)


def _passers_by(tracks: PersonTracks, held: np.ndarray, crowded: float) -> float:
    """Return the density of people in no crowd, or 0 if they are so many that they are one."""
    lone = tracks.presence.copy()
    lone[held] = 0.0
    places, lone = tracks.place[tracks.known], lone[tracks.known]
    # People keep to streets, so most of a view may be roofs that nobody passes over.
    ground = (cell_numbers(places, _PLOT).max() + 1) * _PLOT**2
    if lone.sum() - _OWN_STRAGGLERS >= crowded * ground:
        return 0.0
    # Whoever a crowd sheds must not count, or each one shed would be a reason to shed more.
    patches = cell_numbers(places, _PATCH)
    apart = np.bincount(patches)[patches] <= _FEW
    return max(float(lone.dot(apart)) - _OWN_STRAGGLERS, 0.0) / ground
