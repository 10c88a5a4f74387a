"""One estimate for each frame. ``Tracker.step`` is the whole algorithm in outline."""

from __future__ import annotations

import math
from collections import deque

import numpy as np

from crowd_tracker.errors import InputError
from crowd_tracker.tracking.crowds.crowds import Crowds
from crowd_tracker.tracking.crowds.groups import PRESENT
from crowd_tracker.tracking.crowds.membership import Members, Membership
from crowd_tracker.tracking.crowds.update import Held, update_crowds
from crowd_tracker.tracking.filters.printed import PrintedTracker
from crowd_tracker.tracking.frame import Frame
from crowd_tracker.tracking.instant import Instant
from crowd_tracker.tracking.measures.flow import Flow, flow_of
from crowd_tracker.tracking.measures.measures import measure
from crowd_tracker.tracking.measures.peak import Peaks
from crowd_tracker.tracking.people.background import Background
from crowd_tracker.tracking.people.people import People
from crowd_tracker.tracking.results import Estimate
from crowd_tracker.tracking.settings import TrackerSettings
from crowd_tracker.tracking.view import View

_RESTART = 1.0  # s; a stamp further back than this starts a new recording
_KNOWN_AFTER = 3  # frames, until a newly seen person is known for one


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
        settings, self._time = self._settings, -math.inf
        self._views: deque[View] = deque(maxlen=_KNOWN_AFTER + 1)
        self._people, self._background = People(), Background()
        self._membership, self._peaks = Membership(), Peaks()
        self._printed = PrintedTracker(settings) if settings.filter.endswith("_printed") else None
        if not self._printed:
            self._crowds = Crowds(settings, self._peaks)

    def retune(self, settings: TrackerSettings) -> None:
        """Go on with new settings. Changing one that is not tunable resets the tracker."""
        pairs = zip(self._settings.entries(), settings.entries(), strict=True)
        restart = any(old != new and not kind.tunable for (_, kind, old), (_, _, new) in pairs)
        self._settings = settings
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
        now, crowds = self._make_out_people(frame, elapsed), self._crowds
        crowds.predict(now)
        members = self._membership.update(crowds, now)
        held = update_crowds(crowds, members, now)
        flow = flow_of(now.people.past, held, crowds.persistence.followed)
        self._remember(members, held, flow, now)
        self._last_id = crowds.existence.name_the_likely(self._last_id)
        return measure(crowds, self._peaks, held, flow, self._people.walkers.lasting_variance, now)

    def _advance(self, time: float) -> float:
        """Move the clock on, and return the seconds since the last frame: 0 for the first."""
        if time < self._time - _RESTART:
            self.reset()
        elif time <= self._time:
            raise StaleFrameError(f"the frame at {time} s is not after the last, at {self._time} s")
        elapsed = time - self._time if math.isfinite(self._time) else 0.0
        self._time = time
        return elapsed

    def _make_out_people(self, frame: Frame, elapsed: float) -> Instant:
        settings, background = self._settings, self._background
        view = View(frame, settings.crowd.crowded)
        self._views.append(view)
        if not elapsed:
            background.start(len(frame.points), view.background(0.0, len(frame.points)))
        people = self._people.update(frame, elapsed, view, background.clutter, settings.crowd)
        return Instant(frame.time, elapsed, people, view, self._views[0], background, settings)

    def _remember(self, members: Members | None, held: Held, flow: Flow, now: Instant) -> None:
        """Tell the earlier stages what the crowds have shown, for the next frame."""
        crowds, past = self._crowds, now.people.past
        a, b = crowds.rectangles.sides.T
        covered = float((a * b).dot(crowds.visibility.fraction))
        self._background.update(
            now.people, held.sightings, covered, now.view, now.settings, now.elapsed
        )
        if past and members:
            # Somebody who is missed, or is doubted for a moment, may yet come back to a crowd.
            keys = np.append(crowds.existence.key, 0)[members.rows]
            keys = np.where(past.presence > PRESENT, keys, past.crowd)
            rows, unknown = np.full(len(keys), -1), np.isnan(flow.speed)
            rows[held.sightings] = held.crowds
            drift = np.append(np.where(unknown, crowds.rectangles.velocity, flow.velocity), 0)
            variance = np.append(np.where(unknown, np.inf, flow.variance), np.inf)
            unrelated = np.append(crowds.persistence.unrelated, False)
            self._people.join(keys, drift[rows], variance[rows], unrelated[rows], now.elapsed)
