"""One estimate for each frame. ``Tracker.step`` is the whole algorithm in outline."""

from __future__ import annotations

import dataclasses
import math
from collections import deque
from collections.abc import Sequence

import numpy as np

from crowd_tracker.errors import InputError
from crowd_tracker.tracking.crowds.crowds import Crowds
from crowd_tracker.tracking.crowds.groups import PRESENT
from crowd_tracker.tracking.crowds.membership import Members, Membership
from crowd_tracker.tracking.crowds.update import Held, update_crowds
from crowd_tracker.tracking.filters.printed import PrintedTracker
from crowd_tracker.tracking.frame import Frame
from crowd_tracker.tracking.ground.density import LocalDensity
from crowd_tracker.tracking.ground.mapper import Mapper
from crowd_tracker.tracking.ground.spots import HYSTERESIS, DenseSpots
from crowd_tracker.tracking.health import DetectorHealth
from crowd_tracker.tracking.held import held_estimate
from crowd_tracker.tracking.instant import Instant
from crowd_tracker.tracking.measures.flow import Flow, flow_of
from crowd_tracker.tracking.measures.measures import measure
from crowd_tracker.tracking.measures.peak import Peaks
from crowd_tracker.tracking.people.background import Background
from crowd_tracker.tracking.people.crossings import LineCounter
from crowd_tracker.tracking.people.people import People
from crowd_tracker.tracking.results import LEVELS, DenseSpot, Estimate
from crowd_tracker.tracking.settings import TrackerSettings
from crowd_tracker.tracking.trust import NO_FRAMES, OUT_OF_VIEW, STALE_AFTER, Trust, worst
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
        self._lines: Sequence[np.ndarray] = ()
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
        self._mapper, self._spots, self._health = Mapper(), DenseSpots(), DetectorHealth()
        self._counter, self._last = LineCounter(self._lines), Estimate(-math.inf, (), 0.0)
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
        frame = self._health.screen(frame, self._settings)
        if frame.blind:
            return self.hold(frame.time, frame.trust)
        elapsed = frame.time - self._last.time if math.isfinite(self._last.time) else 0.0
        if self._printed:
            self._last = self._printed.step(frame, elapsed)
            return self._last
        now, crowds = self._make_out_people(frame, elapsed), self._crowds
        crowds.predict(now)
        members = self._membership.update(crowds, now)
        held = update_crowds(crowds, members, now)
        flow = flow_of(now.people.tracks, held, crowds.persistence.followed)
        self._remember(members, held, flow, now)
        self._last_id = crowds.existence.name_the_likely(self._last_id)
        lasting = self._people.walkers.lasting_variance
        self._last = self._with_ground(
            measure(crowds, self._peaks, held, flow, lasting, now), frame, now
        )
        return self._last

    def _with_ground(self, estimate: Estimate, frame: Frame, now: Instant) -> Estimate:
        people, settings, spots = now.people, self._settings, self._spots
        trust, own = self._health.judge(frame, people, settings), people.detected
        weights = np.full(len(frame.points), 1 / settings.crowd.detection_probability)
        weights = (weights if frame.weights is None else frame.weights)[people.detection[own]]
        velocity = np.full(len(weights), np.nan + 0j)
        if tracks := people.tracks:
            velocity = np.where(tracks.velocity_variance < 0.15, tracks.velocity, np.nan)[own]
        coverage = frame.coverage
        if len(coverage) == 1:
            coverage = (coverage[0]._replace(trust=trust),)
        memory = settings.crowd.coast_time
        ground = self._mapper.update(
            frame.time, people.place[own], weights, velocity, coverage, memory
        )
        if len(ground.cells.place):
            least = (1 - HYSTERESIS) * settings.markers.warning_density
            density = LocalDensity(*ground.cells[:2], np.empty(0, int), least)
        else:
            density = LocalDensity(np.zeros(1, complex), np.zeros(1), np.empty(0, int), 1.0)
        spots.update(density, ground, settings.markers, now.elapsed)
        columns = (
            spots.id,
            spots.place,
            spots.density,
            spots.level,
            spots.area,
            frame.time - spots.seen_at,
        )
        listed = tuple(
            DenseSpot(
                id,
                place.real,
                place.imag,
                peak,
                LEVELS[level],
                area,
                age,
                worst(trust, OUT_OF_VIEW) if age > STALE_AFTER else trust,
            )
            for id, place, peak, level, area, age in zip(
                *(one.tolist() for one in columns), strict=True
            )
        )
        return dataclasses.replace(
            estimate,
            crowds=tuple(dataclasses.replace(crowd, trust=trust) for crowd in estimate.crowds),
            _draw_map=None,
            trust=trust,
            dense_spots=listed,
            ground=ground,
            crossings=self._counter.update(tracks, now.elapsed),
        )

    def _advance(self, time: float) -> None:
        if time < self._time - _RESTART:
            self.reset()
        elif time <= self._time:
            raise StaleFrameError(f"the frame at {time} s is not after the last, at {self._time} s")
        self._time = time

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
        crowds, tracks = self._crowds, now.people.tracks
        a, b = crowds.rectangles.sides.T
        covered = float((a * b).dot(crowds.visibility.fraction))
        self._background.update(
            now.people, held.sightings, covered, now.view, now.settings, now.elapsed
        )
        if tracks and members:
            # Somebody who is missed, or is doubted for a moment, may yet come back to a crowd.
            keys = np.append(crowds.existence.key, 0)[members.rows]
            keys = np.where(tracks.presence > PRESENT, keys, tracks.crowd)
            rows, unknown = np.full(len(keys), -1), np.isnan(flow.speed)
            rows[held.sightings] = held.crowds
            drift = np.append(np.where(unknown, crowds.rectangles.velocity, flow.velocity), 0)
            variance = np.append(np.where(unknown, np.inf, flow.variance), np.inf)
            unrelated = np.append(crowds.persistence.unrelated, False)
            self._people.join(keys, drift[rows], variance[rows], unrelated[rows], now.elapsed)
