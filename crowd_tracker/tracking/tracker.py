"""One estimate for each frame. ``Tracker.step`` is the whole algorithm in outline."""

from __future__ import annotations

import math
from collections import deque
from collections.abc import Sequence

import numpy as np

from crowd_tracker.errors import InputError
from crowd_tracker.tracking.arrays import of_crowd
from crowd_tracker.tracking.crowds.crowds import Crowds
from crowd_tracker.tracking.crowds.groups import PRESENT
from crowd_tracker.tracking.crowds.membership import Members, Membership
from crowd_tracker.tracking.crowds.update import Held, update_crowds
from crowd_tracker.tracking.filters.printed import PrintedTracker
from crowd_tracker.tracking.frame import Frame
from crowd_tracker.tracking.ground.ground import Ground
from crowd_tracker.tracking.ground.mapper import Mapper
from crowd_tracker.tracking.ground.spots import DenseSpots
from crowd_tracker.tracking.health import DetectorHealth
from crowd_tracker.tracking.held import held_estimate
from crowd_tracker.tracking.instant import Instant
from crowd_tracker.tracking.measures.correlation import PatternFlow
from crowd_tracker.tracking.measures.flow import Flow, flow_of
from crowd_tracker.tracking.measures.readings import Readings
from crowd_tracker.tracking.measures.report import describe_crowds, describe_spots
from crowd_tracker.tracking.people.background import Background
from crowd_tracker.tracking.people.crossings import LineCounter
from crowd_tracker.tracking.people.untracked import FleetPersonTracker
from crowd_tracker.tracking.results import Estimate
from crowd_tracker.tracking.settings import TrackerSettings
from crowd_tracker.tracking.trust import NO_FRAMES, Trust
from crowd_tracker.tracking.view import View
from crowd_tracker.tracking.weights import Weigher, as_detections, weights_of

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
        self._last_id, self._spots = 0, DenseSpots()
        self._lines: Sequence[np.ndarray] = ()
        self.reset()

    @property
    def settings(self) -> TrackerSettings:
        """The settings in force."""
        return self._settings

    def reset(self) -> None:
        """Forget all crowds and the map. Ids are not used again."""
        settings, self._time = self._settings, -math.inf
        self._last = Estimate(-math.inf, (), 0.0)
        self._views: deque[View] = deque(maxlen=_KNOWN_AFTER + 1)
        self._health, self._people = DetectorHealth(), FleetPersonTracker()
        self._background = Background()
        self._weigher, self._mapper, self._counter = Weigher(), Mapper(), LineCounter(self._lines)
        self._membership, self._readings, self._pattern = Membership(), Readings(), PatternFlow()
        self._spots.keep(np.empty(0, int))
        self._printed = PrintedTracker(settings) if settings.filter.endswith("_printed") else None
        if not self._printed:
            self._crowds = Crowds(settings, self._readings)

    def retune(self, settings: TrackerSettings) -> None:
        """Go on with new settings. Changing one that is not tunable resets the tracker."""
        pairs = zip(self._settings.entries(), settings.entries(), strict=True)
        restart = any(old != new and not kind.tunable for (_, kind, old), (_, _, new) in pairs)
        if settings.crowd.detection_probability != self._settings.crowd.detection_probability:
            self._weigher = Weigher()
            self._mapper.start_averaging()
        self._settings = settings
        if restart or self._printed:
            self.reset()

    def count_crossings(self, lines: Sequence[np.ndarray]) -> None:
        """From now on, count who crosses these polylines of ``(K, 2)`` points each."""
        self._lines, self._counter = lines, LineCounter(lines)

    def hold(self, time: float, trust: Trust = NO_FRAMES) -> Estimate:
        """Return the last estimate as it stands at a later time, when nothing new has been seen."""
        return held_estimate(self._last, time, trust, self._settings.crowd.coast_time)

    def step(self, frame: Frame) -> Estimate:
        """Take in one frame and return the crowds at its time.

        A stamp more than a second before the last one resets the tracker, as when a bag loops.

        Raises:
            StaleFrameError: The stamp is repeated, or slightly older than the last one.
        """
        self._advance(frame.time)
        frame = self._health.screen(frame, self._settings, self._last.crowds)
        if frame.blind:
            return self.hold(frame.time, frame.trust)
        elapsed = frame.time - self._last.time if math.isfinite(self._last.time) else 0.0
        if self._printed:
            self._last = self._printed.step(as_detections(frame, self._settings), elapsed)
        else:
            self._last = self._estimate(frame, elapsed)
        return self._last

    def _estimate(self, frame: Frame, elapsed: float) -> Estimate:
        crowds, readings = self._crowds, self._readings
        now = self._follow_people(as_detections(frame, self._settings), elapsed)
        crowds.predict(now, readings.emptied(self._settings.crowd))
        members = self._membership.update(crowds, now)
        held = update_crowds(crowds, members, now)
        flow = flow_of(now.people.tracks, held, crowds.persistence.followed)
        self._pattern.complete(flow, held, now)
        self._remember(members, held, flow, now)
        ground = self._map(frame, held, now)
        self._last_id = crowds.existence.name_the_likely(self._last_id)
        return Estimate(
            frame.time,
            describe_crowds(crowds, readings, flow, held, ground, now),
            now.background.clutter,
            crowds.people_left_out,
            trust=frame.trust,
            dense_spots=describe_spots(self._spots, crowds, ground),
            ground=ground,
            crossings=self._counter.update(now.people.tracks, elapsed),
        )

    def _map(self, frame: Frame, held: Held, now: Instant) -> Ground:
        """Put the frame's people on the map if that is due, and read the crowds' figures off it."""
        crowds, readings, crowd = self._crowds, self._readings, self._settings.crowd
        readings.place += now.elapsed * crowds.rectangles.velocity
        ground, news = self._last.ground, frame.trust != self._last.trust or not readings.complete
        if ground and not news and not self._mapper.is_due(frame.time, crowd.persistence):
            return ground
        weighted = self._weigher.weigh(frame, crowds, held, now)
        ground = self._mapper.update(frame, weighted, now.people.noise, crowd.coast_time)
        readings.update(crowds, ground, self._spots, now)
        return ground

    def _advance(self, time: float) -> None:
        if time < self._time - _RESTART:
            self.reset()
        elif time <= self._time:
            raise StaleFrameError(f"the frame at {time} s is not after the last, at {self._time} s")
        self._time = time

    def _follow_people(self, frame: Frame, elapsed: float) -> Instant:
        settings, background = self._settings, self._background
        view = View(frame, settings.crowd.crowded)
        self._views.append(view)
        if not elapsed:
            background.start(len(frame.points), view.background(0.0, len(frame.points)))
        people = self._people.update(frame, elapsed, view, background.clutter, settings.crowd)
        weights = weights_of(frame, settings)
        weight = float(weights.sum()) / len(weights) if len(weights) else 1.0
        return Instant(
            frame.time, elapsed, people, weight, view, self._views[0], background, settings
        )

    def _remember(self, members: Members | None, held: Held, flow: Flow, now: Instant) -> None:
        """Tell the earlier stages what the crowds have shown, for the next frame."""
        crowds, tracks = self._crowds, now.people.tracks
        a, b = crowds.rectangles.sides.T
        covered = float((a * b).dot(crowds.visibility.fraction))
        self._background.update(
            now.people, held.sightings, covered, now.view, now.settings, now.elapsed
        )
        if tracks and members:
            # Somebody who is missed, or is doubted for a moment, may yet come back to a crowd.
            keys = of_crowd(crowds.existence.key, members.rows)
            keys = np.where(tracks.presence > PRESENT, keys, tracks.crowd)
            rows = np.full(len(keys), -1)
            rows[held.sightings] = held.crowds
            drift = np.where(np.isnan(flow.speed), crowds.rectangles.velocity, flow.velocity)
            unrelated = of_crowd(crowds.persistence.unrelated, rows)
            self._people.join(keys, of_crowd(drift, rows), unrelated)
