"""Births, splits and merges: bring the tracks into line with a survey of the ground."""

from __future__ import annotations

import math
from collections import Counter

import numpy as np
from scipy.spatial import ConvexHull

from crowd_tracker.tracking.existence import Existence
from crowd_tracker.tracking.geometry import rotation
from crowd_tracker.tracking.heading import Heading
from crowd_tracker.tracking.persistence import Sightings
from crowd_tracker.tracking.rates import contrast
from crowd_tracker.tracking.rectangle import SIDE, outward, sides_of
from crowd_tracker.tracking.seeding import fit_edges
from crowd_tracker.tracking.settings import TrackerSettings
from crowd_tracker.tracking.surroundings import Surroundings
from crowd_tracker.tracking.survey import Survey
from crowd_tracker.tracking.track import Track

# Links between cells, in gaps. Crowds part at the longer and join at the shorter, so that two
# which keep their distance do neither. A cell's people lie about its middle, which adds to both.
_PART, _JOIN = 1.25, 1.0
_PATIENCE = 2  # surveys in a row that must call for a split or a merge
# Log-likelihood ratios. Clutter reaches the first now and then, and the second almost never.
_WORTH_A_LOOK, _CONVINCING = 13.0, 30.0


class Grouping:
    """Decides which groups of a survey are which crowds."""

    def __init__(self, rng: np.random.Generator) -> None:
        self._rng = rng
        self._calls: Counter[tuple[str, Track]] = Counter()

    def regroup(
        self,
        tracks: list[Track],
        survey: Survey,
        now: Sightings,
        around: Surroundings,
        settings: TrackerSettings,
    ) -> list[Track]:
        """Return the tracks after this survey, the largest first."""
        self._survey, self._now, self._around, self._settings = survey, now, around, settings
        self._earlier, self._calls = self._calls, Counter()
        labels = survey.groups(around.link(_PART * settings.crowd.gap))
        mass = np.bincount(labels, survey.mass)
        least = 0.8 * settings.crowd.least_count * settings.crowd.detection_probability
        large = [label for label in np.argsort(-mass, kind="stable") if mass[label] >= least]
        loners = (np.bincount(labels, survey.peopled) > 0) & (mass < least)
        around.count_loners(np.count_nonzero(loners), 1.0, settings)
        held = {track: self._held(track) for track in tracks}
        shares = {
            track: np.bincount(labels, survey.mass * cells, len(mass))
            for track, cells in held.items()
        }
        owners: dict[int, list[Track]] = {label: [] for label in large}
        for track in sorted(tracks, key=lambda track: (track.id == 0, -track.rate.mean)):
            if (label := int(shares[track].argmax())) in owners and shares[track][label] > 0:
                owners[label].append(track)

        tracks = list(tracks)
        for label in large:
            cells = labels == label
            holder = max(tracks, key=lambda t: shares[t][label] if t in shares else 0, default=None)
            if len(owners[label]) > 1:
                tracks = [t for t in tracks if t not in self._merge(owners[label], held)]
            elif owners[label]:
                strays = held[owners[label][0]] & ~cells
                self._correct(owners[label][0], cells, strays)
            elif holder in shares and shares[holder][label] > mass[label] / 2:
                tracks += self._split(holder, cells, labels == shares[holder].argmax(), len(tracks))
            else:
                tracks = self._admit(tracks, self._found(cells))
        return tracks

    def _held(self, track: Track) -> np.ndarray:
        """Say which cells lie in a track's rectangle, as far as that is known."""
        slack = 1.0 + 2 * track.spread[:, None]
        return (track.beyond(self._survey.places) <= slack).all(axis=0)

    def _called_again(self, what: str, track: Track) -> bool:
        self._calls[what, track] = self._earlier[what, track] + 1
        return self._calls[what, track] >= _PATIENCE

    def _points(self, cells: np.ndarray) -> np.ndarray:
        """Return the present sightings in some cells, or only the people if most are known."""
        inside = np.append(cells, False)[self._survey.cell_of]
        people = inside & self._now.person
        return self._now.points[people if people.sum() > 0.7 * inside.sum() else inside]

    def _merge(self, tracks: list[Track], held: dict[Track, np.ndarray]) -> list[Track]:
        """Join the tracks of one group that have come close. Return those that end."""
        labels = self._survey.groups(self._around.link(_JOIN * self._settings.crowd.gap))
        keepers: dict[int, Track] = {}
        ended = []
        for track in tracks:
            label = int(np.bincount(labels, self._survey.mass * held[track]).argmax())
            keeper = keepers.setdefault(label, track)
            if keeper is not track and (track.id == 0 or self._called_again("merge", track)):
                ended.append(track)
                self._replace(keeper, (labels == label) | held[track] | held[keeper])
        return ended

    def _split(self, track: Track, part: np.ndarray, rest: np.ndarray, count: int) -> list[Track]:
        """Give a ``part`` that has left a crowd a track of its own, if there is room for one."""
        if count >= self._settings.max_crowds or not self._called_again("split", track):
            return []
        if (found := self._found(part)) is None:
            return []
        self._replace(track, rest)
        return [found]

    def _correct(self, track: Track, cells: np.ndarray, strays: np.ndarray) -> None:
        """Start a track afresh if it has lost much of its group, or holds on to far strays."""
        survey = self._survey
        beyond = track.beyond(survey.places[cells])
        missed = survey.mass[cells] @ (beyond.max(axis=0) > 1.0 + survey.cell / 2)
        empty = -beyond.max(axis=1) > 2 * max(
            self._around.reach(self._settings.crowd.gap), survey.cell
        )
        lost = missed > 0.3 * survey.mass[cells].sum() or not track.existence.supported
        vague = track.spread[track.seen].max(initial=0) > max(2.0, track.mean[:, SIDE].min() / 4)
        if vague or ((lost or (empty & track.seen).any()) and self._called_again("move", track)):
            self._replace(track, cells)

    def _replace(self, track: Track, cells: np.ndarray) -> None:
        """Put a track's rectangle around some cells, leaving its unseen edges no nearer."""
        points = self._points(cells)
        if len(points) < 3:
            return
        edges = outward(points, track.axes).max(axis=1)
        rate = float(len(points))
        if track.sight.fraction < 1:
            edges = np.where(track.seen, edges, np.maximum(edges, track.edges))
            rate = max(rate, track.rate.mean)
        track.place(track.yaw, edges, rate)

    def _found(self, cells: np.ndarray) -> Track | None:
        """Return a track for some cells, if the present frame shows a crowd there."""
        settings, points = self._settings, self._points(cells)
        if len(points) < 3:
            return None
        yaw = 0.0 if settings.axis_aligned else first_yaw(points)
        axes = rotation(yaw)
        along = outward(self._now.points[self._now.detected], axes)
        rough = outward(points, axes).max(axis=1)
        others = ~np.append(cells, False)[self._survey.cell_of] & (self._survey.cell_of >= 0)
        along = along[:, ~others[self._now.detected]]
        edges = fit_edges(along, rough, self._survey.cell, self._around.clutter)
        distance = (along - edges[:, None]).max(axis=0)
        count = np.count_nonzero(distance <= 0)
        a, b = np.maximum(sides_of(edges), 1.0)
        # Clutter may be thicker here than on average.
        ring = np.count_nonzero((distance > 5) & (distance <= 15)) / (20 * (a + b) + 800)
        expected = max(self._around.clutter, ring) * a * b
        people = (
            count - expected * settings.rates.clutter_inside
        ) / settings.crowd.detection_probability
        known = np.count_nonzero(
            (
                outward(self._now.points[self._now.person & self._now.detected & ~others], axes)
                <= edges[:, None]
            ).all(axis=0)
        )
        evidence = max(contrast(count, expected), contrast(known, self._around.loners * a * b))
        if (
            evidence < _WORTH_A_LOOK
            or people < settings.crowd.least_count
            or count / settings.crowd.detection_probability < settings.crowd.least_density * a * b
        ):
            return None
        track = Track(settings, self._rng, Existence(evidence - _CONVINCING))
        track.place(yaw, edges, people * settings.crowd.detection_probability)
        return track

    def _admit(self, tracks: list[Track], new: Track | None) -> list[Track]:
        """Add a new track, in place of a much smaller or a lost one when there is no room."""
        if new is None:
            return tracks
        if len(tracks) < self._settings.max_crowds:
            return [*tracks, new]
        weakest = min(tracks, key=lambda track: track.rate.mean * track.existence.supported)
        if weakest.existence.certain:
            if not weakest.existence.supported:
                weakest.place(new.yaw, new.edges, new.rate.mean)
        elif new.rate.mean > 2 * weakest.rate.mean or weakest.existence.unseen_for > 0.5:
            return [new if track is weakest else track for track in tracks]
        return tracks


def first_yaw(points: np.ndarray) -> float:
    """Return the yaw for a new crowd: along its long side, or 0 if it has no heading."""
    heading = Heading()
    heading.update(
        points[ConvexHull(points, qhull_options="QJ").vertices] if len(points) > 200 else points,
        np.zeros(len(points)),
        0.0,
    )
    yaw = heading.turn(0.0, math.inf)
    a, b = sides_of(outward(points, rotation(yaw)).max(axis=1))
    return yaw if b < 1.2 * a else yaw - math.copysign(math.pi / 2, yaw or -1)
