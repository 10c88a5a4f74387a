"""Births, splits and merges: bring the tracks into line with a survey of the ground."""

from __future__ import annotations

import math
from collections import Counter
from dataclasses import dataclass, field

import numpy as np

from crowd_tracker.tracking.geometry import rotation
from crowd_tracker.tracking.heading import first_yaw
from crowd_tracker.tracking.rectangle import outward
from crowd_tracker.tracking.seeding import track_from_cells
from crowd_tracker.tracking.settings import TrackerSettings
from crowd_tracker.tracking.surroundings import Surroundings
from crowd_tracker.tracking.survey import Survey
from crowd_tracker.tracking.track import Track

# Crowds join at one gap and part at this many, so that two which keep their distance do neither.
_PART = 1.25
_SHAPELY = 40  # points; the outline of fewer is too much a matter of chance to turn a crowd at once
_PATIENCE = 2  # surveys in a row that must call for a change

# For how many surveys in a row each change to each track has been called for.
Calls = Counter[tuple[str, Track]]


@dataclass
class Grouping:
    """Decides which groups of one survey are which crowds. Groups are masks over its cells.

    Attributes:
        tracks: The tracks, which ``regroup`` changes.
        earlier, calls: What the last survey called for, and what this one does.
    """

    tracks: list[Track]
    survey: Survey
    around: Surroundings
    settings: TrackerSettings
    rng: np.random.Generator
    earlier: Calls
    calls: Calls = field(default_factory=Counter)

    def regroup(self) -> None:
        """Match each large group with its tracks, the largest first, and act on what differs."""
        survey, crowd = self.survey, self.settings.crowd
        labels = survey.groups(self.around.link(_PART * crowd.gap))
        mass = np.bincount(labels, survey.mass)
        large = mass >= 0.8 * crowd.least_count * crowd.detection_probability
        self.around.count_loners(int((~large).sum()))

        # Larger crowds come first, so that they keep their ids in a merge.
        known = sorted(self.tracks, key=lambda track: (track.id == 0, -track.rate.mean))
        shares = np.zeros((len(known), len(mass)))
        for row, track in zip(shares, known, strict=True):
            row[:] = np.bincount(labels, survey.mass * self._held(track))
        homes = np.where(shares.any(axis=1), shares.argmax(axis=1), -1)
        for label in np.argsort(-mass, kind="stable")[: large.sum()]:
            group = labels == label
            owners = [track for track, home in zip(known, homes, strict=True) if home == label]
            if len(owners) > 1:
                self._merge(owners)
            elif owners:
                self._correct(owners[0], group)
            elif shares[:, label].max(initial=0) > mass[label] / 2:
                holder = shares[:, label].argmax()
                self._split(known[holder], group, labels == homes[holder])
            else:
                self._admit(group)

    def _merge(self, tracks: list[Track]) -> None:
        """Join those tracks of one group that have come close."""
        labels = self.survey.groups(self.around.link(self.settings.crowd.gap))
        keepers: dict[int, Track] = {}
        for track in tracks:
            held = self._held(track)
            label = int(np.bincount(labels, self.survey.mass * held).argmax())
            keeper = keepers.setdefault(label, track)
            if keeper is not track and (track.id == 0 or self._called_again("merge", track)):
                self.tracks = [other for other in self.tracks if other is not track]
                self._replace(keeper, (labels == label) | held | self._held(keeper))

    def _split(self, track: Track, part: np.ndarray, rest: np.ndarray) -> None:
        """Give a ``part`` that has left a crowd a track of its own, if there is room for one."""
        room = len(self.tracks) < self.settings.max_crowds
        due = room and self._surveyed(track) and self._called_again("split", track)
        if due and (new := self._find(part)):
            self._replace(track, rest)
            self.tracks.append(new)

    def _correct(self, track: Track, group: np.ndarray) -> None:
        """Start a track afresh if it has lost much of its group, or holds on to far strays."""
        if track.existence.certain:
            return
        survey = self.survey
        beyond, mass = track.beyond(survey.places[group]), survey.mass[group]
        missed = mass @ (beyond.max(axis=0) > 1.0 + survey.cell / 2)
        lost = missed > 0.3 * mass.sum() or not track.existence.supported
        leash = 2 * max(self.around.reach(self.settings.crowd.gap), survey.cell)
        stretched = (-beyond.max(axis=1) > leash)[track.seen].any()
        vague = track.spread[track.seen].max(initial=0) > max(2.0, min(track.a, track.b) / 4)
        # Clutter in a turned rectangle's empty corners can hold it there, unless people are known.
        askew = not track.outline.complete and self._yaw(track, survey.places[group]) != track.yaw
        wrong = lost or ((stretched or askew) and self._surveyed(track))
        if vague or (wrong and self._called_again("move", track)):
            self._replace(track, group)

    def _admit(self, group: np.ndarray) -> None:
        """Add a new crowd, in place of a smaller or a lost one when there is no room."""
        if (new := self._find(group)) is None:
            return
        if len(self.tracks) < self.settings.max_crowds:
            self.tracks.append(new)
            return
        weakest = min(self.tracks, key=lambda track: track.rate.mean * track.existence.supported)
        if weakest.existence.certain:
            if new.existence.probability > 0.5 and not weakest.existence.evident:
                weakest.place(new.yaw, new.edges, new.rate.mean)
        elif new.rate.mean > _clearly_more(weakest.rate.mean) or weakest.existence.unseen_for > 0.5:
            self.tracks[self.tracks.index(weakest)] = new

    def _find(self, group: np.ndarray) -> Track | None:
        return track_from_cells(self.survey, group, self.around, self.settings, self.rng)

    def _held(self, track: Track) -> np.ndarray:
        """Say which cells lie in a track's rectangle, as far as that is known."""
        return (track.beyond(self.survey.places) <= 1.0 + 2 * track.spread[:, None]).all(axis=0)

    def _surveyed(self, track: Track) -> bool:
        """Say whether the cells show a whole crowd. Gaps in a thin one's cells mean nothing."""
        shown = self.survey.mass @ self._held(track)
        return track.outline.complete or shown > 0.85 * track.rate.mean * track.sight.fraction

    def _called_again(self, change: str, track: Track) -> bool:
        self.calls[change, track] = self.earlier[change, track] + 1
        return self.calls[change, track] >= _PATIENCE

    def _replace(self, track: Track, group: np.ndarray) -> None:
        """Put a track's rectangle around a group, leaving its unseen edges no nearer."""
        points = self.survey.points(group)
        if len(points) < 3:
            return
        yaw = self._yaw(track, points)
        edges, rate = outward(points, rotation(yaw)).max(axis=1), float(len(points))
        if track.sight.fraction < 1:
            edges = np.where(track.seen, edges, np.maximum(edges, track.edges))
            rate = max(rate, track.rate.mean)
        track.place(yaw, edges, rate)

    def _yaw(self, track: Track, points: np.ndarray) -> float:
        """Return the track's yaw, unless another fits the points far better."""
        if self.settings.axis_aligned or track.sight.fraction < 1 or len(points) < _SHAPELY:
            return track.yaw
        yaw = track.yaw + math.remainder(first_yaw(points) - track.yaw, math.pi / 2)
        old, new = (np.ptp(points @ rotation(turn), axis=0).prod() for turn in (track.yaw, yaw))
        return yaw if new < 0.7 * old else track.yaw


def _clearly_more(rate: float) -> float:
    """Return a count that a crowd of this rate hardly gives, so that equal ones never swap."""
    return rate + min(rate, 4 * math.sqrt(rate))
