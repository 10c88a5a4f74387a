"""People whom a fleet sees but cannot track: those of a slow sensor, and those of a density map.

Tracking them would give wrong velocities, and they would never persist for long enough to become
known. So they are known by being clustered, as all people are in the frames of one such sensor.
"""

from __future__ import annotations

import numpy as np

from crowd_tracker.tracking.arrays import as_complex, as_pairs, search_tree
from crowd_tracker.tracking.frame import Frame, Mosaic
from crowd_tracker.tracking.ground.raster import RADIUS
from crowd_tracker.tracking.people.density_gate import DensityGate
from crowd_tracker.tracking.people.sightings import PersonTracks, Sightings
from crowd_tracker.tracking.people.tracks import PersonTracker
from crowd_tracker.tracking.people.walkers import WALKING_STD
from crowd_tracker.tracking.settings import CrowdSettings
from crowd_tracker.tracking.view import View


class FleetPersonTracker:
    """A ``PersonTracker``, and after its rows one for each untrackable detection."""

    def __init__(self) -> None:
        self._people = PersonTracker()
        self._untracked = 0
        self._places, self._crowds = np.empty(0, complex), np.empty(0, int)  # of the last frame

    def update(
        self, frame: Frame, elapsed: float, view: View, clutter: float, settings: CrowdSettings
    ) -> Sightings:
        """Take in a frame, given the false alarms per square metre."""
        if settings.persistence and isinstance(frame, Mosaic) and not frame.trackable.all():
            seen = self._with_untracked(frame, elapsed, view, clutter, settings)
        else:
            seen, self._untracked = self._people.update(frame, elapsed, view, clutter, settings), 0
        self._places, self._crowds = seen.place, np.zeros(len(seen.place), int)
        return seen

    def _with_untracked(
        self, frame: Mosaic, elapsed: float, view: View, clutter: float, settings: CrowdSettings
    ) -> Sightings:
        rows, rest = frame.trackable.nonzero()[0], (~frame.trackable).nonzero()[0]
        seen = self._people.update(frame.take(rows), elapsed, view, clutter, settings)
        assert seen.tracks
        places = as_complex(frame.points[rest])
        count, clustered = len(rest), DensityGate()
        self._untracked = count
        clustered.add(frame.time, places, WALKING_STD)
        known = clustered.find(clutter, view.background(0.0, count), settings.crowded)
        # Until people are grouped again, each is in the crowd of whoever stood nearest.
        before = search_tree(self._places)
        nearest = before.query(as_pairs(places), distance_upper_bound=settings.gap)[1]
        # Somebody who is missed among them is not missing: the other sensor has that ground now.
        missed = (~seen.detected).nonzero()[0]
        distance = search_tree(places).query(as_pairs(seen.place[missed]))[0]
        seen.tracks.presence[missed[distance < RADIUS]] = 0.0
        others = PersonTracks(
            known=known,
            presence=known.astype(float),
            place=places,
            velocity=np.zeros(count, complex),
            velocity_variance=np.full(count, WALKING_STD**2),
            ambiguity=np.full(count, np.nan),
            crowd=np.append(self._crowds, 0)[nearest],
            previous=np.full(count, -1),
        )
        return seen._replace(
            place=np.append(seen.place, places),
            noise=np.append(seen.noise, frame.own_std[rest]),
            detected=np.append(seen.detected, np.ones(count, bool)),
            detection=np.append(np.append(rows, -1)[seen.detection], rest),
            tracks=PersonTracks(*map(np.append, seen.tracks, others)),
        )

    def join(self, crowds: np.ndarray, drift: np.ndarray, unrelated: np.ndarray) -> None:
        """Take in what the crowds say of each of the latest sightings, by their rows."""
        own, self._crowds = slice(len(crowds) - self._untracked), crowds
        self._people.join(crowds[own], drift[own], unrelated[own])
