"""One estimate for each frame. ``Tracker.step`` is the whole algorithm in outline."""

from __future__ import annotations

import functools
import math
from collections import deque

import numpy as np

from crowd_tracker.errors import InputError
from crowd_tracker.tracking.filters.motion import transition
from crowd_tracker.tracking.filters.printed import PrintedTracker
from crowd_tracker.tracking.frame import Frame
from crowd_tracker.tracking.grouping import Calls, Grouping
from crowd_tracker.tracking.persistence import Persistence, Sightings, plain_sightings
from crowd_tracker.tracking.report import describe
from crowd_tracker.tracking.results import Estimate
from crowd_tracker.tracking.seeding import track_from_prior
from crowd_tracker.tracking.settings import MotionSettings, TrackerSettings
from crowd_tracker.tracking.surroundings import Surroundings
from crowd_tracker.tracking.survey import RecentFrames
from crowd_tracker.tracking.track import Track
from crowd_tracker.tracking.view import View
from crowd_tracker.tracking.visibility import Views

_RESTART = 1.0  # s; a stamp further back than this starts a new recording
_SURVEY_PERIOD = 0.35  # s
_BELIEVED_AFTER = 3  # frames, until a newly seen person is known for one
_FIRST_SURVEYS = 3  # frames at the start that are all surveyed


class StaleFrameError(InputError):
    """A frame is no newer than the last one. The tracker is unchanged."""


class Tracker:
    """Finds and follows the crowds in a sequence of frames.

    The same settings and frames always give the same estimates.
    """

    def __init__(self, settings: TrackerSettings | None = None) -> None:
        self._settings = settings or TrackerSettings()
        self._last_id = 0
        self.reset()

    @property
    def settings(self) -> TrackerSettings:
        """The settings in force."""
        return self._settings

    def reset(self) -> None:
        """Forget all crowds. Their ids are not used again."""
        self._rng = np.random.default_rng(self._settings.seed)
        self._time, self._surveyed = -math.inf, -math.inf
        self._tracks: list[Track] = []
        self._around: Surroundings | None = None
        self._persistence, self._recent = Persistence(), RecentFrames(self._rng)
        self._calls = Calls()
        self._views: deque[tuple[float, View]] = deque(maxlen=_BELIEVED_AFTER + 1)
        printed = self._settings.filter.endswith("_printed")
        self._printed = PrintedTracker(self._settings) if printed else None

    def retune(self, settings: TrackerSettings) -> None:
        """Go on with new settings. Changing one that is not tunable resets the tracker."""
        pairs = zip(self._settings.entries(), settings.entries(), strict=True)
        restart = any(old != new and not kind.tunable for (_, kind, old), (_, _, new) in pairs)
        self._settings = settings
        for track in self._tracks:
            track.settings = settings
        if restart or self._printed:
            self.reset()

    def step(self, frame: Frame) -> Estimate:
        """Take in one frame and return the crowds at its time.

        A stamp more than a second before the last one resets the tracker, as when a bag loops.

        Raises:
            StaleFrameError: The stamp is repeated, or slightly older than the last one.
        """
        elapsed = self._advance(frame.time)
        if self._printed:
            return self._printed.step(frame, elapsed)
        views = self._look(frame)
        view = views.now
        if self._around is None:
            count = len(frame.points)
            self._around = Surroundings(count, view.background(0.0, count))
        around = self._around
        sightings = self._sight(frame, elapsed, around)
        known = self._predict(elapsed, views)
        self._regroup(frame, sightings, around)
        for track in self._tracks:
            if track not in known:
                track.look(views, track.mean)
        self._update(sightings, around, view, elapsed)
        lasting = self._persistence.lasting_variance
        crowds = tuple(describe(track, lasting) for track in self._reported())
        return Estimate(frame.time, crowds, around.clutter)

    def _advance(self, time: float) -> float:
        """Move the clock on, and return the seconds since the last frame."""
        if time < self._time - _RESTART:
            self.reset()
        elif time <= self._time:
            raise StaleFrameError(f"the frame at {time} s is not after the last, at {self._time} s")
        elapsed = time - self._time if math.isfinite(self._time) else 0.0
        self._time = time
        return elapsed

    def _look(self, frame: Frame) -> Views:
        crowd = self._settings.crowd
        view = View(frame, crowd.least_density * crowd.detection_probability)
        self._views.append((frame.time, view))
        then, earlier = self._views[0]
        return Views(view, earlier, frame.time - then)

    def _sight(self, frame: Frame, elapsed: float, around: Surroundings) -> Sightings:
        crowd = self._settings.crowd
        if not crowd.persistence:
            return plain_sightings(frame)
        return self._persistence.update(frame, elapsed, around.clutter, crowd.detection_probability)

    def _predict(self, elapsed: float, views: Views) -> set[Track]:
        """Move the crowds on, and return those that are left."""
        limit = max(self._settings.crowd.coast_time, 2.0)
        self._tracks = [
            track
            for track in self._tracks
            if track.existence.certain or track.existence.unseen_for + elapsed <= limit
        ]
        matrix, noise = _both_axes(self._settings.motion, round(elapsed, 6))
        for track in self._tracks:
            track.predict(matrix, noise, views)
        return set(self._tracks)

    def _regroup(self, frame: Frame, sightings: Sightings, around: Surroundings) -> None:
        """Look for crowds that have appeared, split or merged."""
        settings = self._settings
        if settings.prior.enabled and not self._tracks:
            self._tracks = [track_from_prior(frame.points, around.clutter, settings, self._rng)]
        if settings.prior.enabled and settings.max_crowds == 1:
            # The paper's one crowd is searched for only when lost, and by the baseline never.
            searching = settings.filter != "sir" and not self._tracks[0].existence.evident
            if not searching:
                return
        self._recent.add(frame, settings.motion.velocity_std)
        due = frame.time - self._surveyed >= _SURVEY_PERIOD or len(self._recent) <= _FIRST_SURVEYS
        if due and len(frame.points) >= 3:
            self._surveyed = frame.time
            self._survey(sightings, around)
            if not self._tracks and around.thick(settings):
                # Nothing stands out, because people fill all the ground that is seen.
                around.take_for_people()
                self._survey(sightings, around)

    def _survey(self, sightings: Sightings, around: Surroundings) -> None:
        survey = self._recent.survey(sightings, around, self._settings.crowd)
        if len(survey.places):
            grouping = Grouping(
                self._tracks, survey, around, self._settings, self._rng, self._calls
            )
            grouping.regroup()
            self._tracks, self._calls = grouping.tracks, grouping.calls

    def _update(
        self, sightings: Sightings, around: Surroundings, view: View, elapsed: float
    ) -> None:
        """Give each sighting to the nearest crowd, so that none is counted twice."""
        free = np.ones(len(sightings.points), bool)
        if len(self._tracks) == 1:
            free = ~self._tracks[0].update(sightings, around, elapsed)
        elif self._tracks:
            nearest, owner = np.full(len(free), np.inf), np.zeros(len(free), int)
            # Where rectangles overlap, the smaller one takes what both hold.
            tracks = sorted(self._tracks, key=lambda track: track.area)
            for index, track in enumerate(tracks):
                distance = track.beyond(sightings.points).max(axis=0, initial=0.0)
                owner[distance < nearest] = index
                np.minimum(nearest, distance, out=nearest)
            for index, track in enumerate(tracks):
                own = np.flatnonzero(owner == index)
                free[own] = ~track.update(sightings.take(own), around, elapsed)
        covered = sum(track.area * track.sight.fraction for track in self._tracks)
        moved = sightings.moved[free & sightings.detected]
        around.update(moved, view.background(covered, len(moved)), elapsed, self._settings)
        self._tracks = [track for track in self._tracks if not track.existence.refuted]

    def _reported(self) -> list[Track]:
        likely = [track for track in self._tracks if track.existence.probability > 0.5]
        for track in likely:
            if track.id == 0:
                self._last_id += 1
                track.id = self._last_id
        return sorted(likely, key=lambda track: track.id)


@functools.lru_cache(maxsize=16)
def _both_axes(motion: MotionSettings, elapsed: float) -> tuple[np.ndarray, np.ndarray]:
    """Return the transition, and its noise for each axis. Most sensors keep to a few steps."""
    matrix, noise = transition(motion, elapsed)
    return matrix, np.array([noise, noise])
