"""Read each zone's figures and level from the map of the ground."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from crowd_tracker.site.peaks import DensePlaces, ZoneDensity
from crowd_tracker.site.plan import Zone
from crowd_tracker.site.results import ZONE_LEVELS, Forecast, ZoneState
from crowd_tracker.site.settings import SiteSettings
from crowd_tracker.site.shapes import Shapes
from crowd_tracker.site.sight import Sight, Views
from crowd_tracker.tracking.arrays import Segments, sums
from crowd_tracker.tracking.ground.ground import Cells
from crowd_tracker.tracking.ground.spots import HYSTERESIS
from crowd_tracker.tracking.results import Estimate
from crowd_tracker.tracking.trust import GOOD, STALE_AFTER, Trust

NORMAL, WARNING, DANGER, UNKNOWN = range(4)
_UNSEEN = Trust("stale", "it is out of view", "point a camera at it")
_PARTLY_SEEN = Trust("stale", "a part of it is out of view", "point a camera at all of it")
_BLANK = Trust(
    "doubtful", "nobody at all is detected, though people may be there", "check the detector"
)
_FEW = 3.0  # people; so many do not leave a zone unnoticed while a detector is looking at it
_NO_CELLS = Cells(*(np.empty(0, kind) for kind in (complex, float, complex, float, float, float)))


class Readings(NamedTuple):
    """All zones at one instant, as ``(Z,)`` arrays. Most are as in ``ZoneState``.

    Attributes:
        speeds: ``(2, Z)`` that of its people where they are densest, and their mean. Those whose
            velocity is not known count as standing in the mean.
        watched: Whether it is seen well enough to say that an alert's cause has gone.
        lost: Whether ground that was known, or a danger, has been out of view for too long.
        last_seen: The seconds since its longest unseen part was seen, if that ever was.
    """

    level: np.ndarray
    count: np.ndarray  # type: ignore[assignment]  # It hides tuple.count.
    peak: np.ndarray
    place: np.ndarray
    flow: np.ndarray
    speeds: np.ndarray
    fraction_seen: np.ndarray
    fraction_in_view: np.ndarray
    age: np.ndarray
    trust: list[Trust]
    watched: np.ndarray
    lost: np.ndarray
    last_seen: np.ndarray


class Zones:
    """The zones of a plan in metres, whose thresholds are filled in.

    Attributes:
        capacity: ``(Z,)``, NaN for those that have none.
        thresholds: ``(2, Z)`` the densities of warning and of danger.
        middles: ``(Z,)`` a place in each.
    """

    def __init__(self, zones: Sequence[Zone]) -> None:
        self.names, self.shapes = [zone.name for zone in zones], Shapes(zones)
        self.capacity = np.array([zone.capacity or math.nan for zone in zones])
        self.thresholds = np.array([(z.warning_density, z.danger_density) for z in zones], float).T
        samples = [self.shapes.samples(index) for index in range(len(zones))]
        self.middles = np.array([own[np.abs(own - own.mean()).argmin()] for own in samples])
        self._sight, self._dense = Sight(samples), DensePlaces()
        self._density = ZoneDensity(self.shapes, np.array([zone.walled for zone in zones]))
        self._level = np.zeros(len(zones), int)
        self._count, self._most_seen = np.zeros((2, len(zones)))
        self._expected = np.full(len(zones), math.inf)  # the people that a new view should find
        self._was_blank = np.zeros(len(zones), bool)

    def resume(self, name: str, danger: complex | None) -> None:
        """Go on with a zone that has an alert from before, and perhaps a place in danger."""
        zone = self.names.index(name)
        self._most_seen[zone] = 1.0
        if danger is not None and self.shapes.distance(zone, danger) < 1:
            self._dense.append(1, zone=zone, level=DANGER, place=danger, seen_at=-math.inf)

    def read(
        self, estimate: Estimate, views: Views, settings: SiteSettings, weight: float
    ) -> Readings:
        """Take in an estimate whose detections have a ``weight``, and return the zones."""
        time, sight, ground = estimate.time, self._sight, estimate.ground
        cells = ground.cells if ground else _NO_CELLS
        cells = Cells(*(values[time - cells.seen_at <= settings.unseen_time] for values in cells))
        zone, row = self.shapes.pairs(cells.place)

        sight.update(views)
        ages = time - sight.seen_at
        known = ages <= settings.unseen_time
        seen, in_view = sight.share(known), sight.share(known & (ages <= STALE_AFTER))
        blind = (in_view == 0) & (not estimate.trust.good)
        oldest = np.maximum.reduceat(np.where(known, ages, 0.0), sight.starts)
        age = np.where(seen > 0, oldest, np.minimum.reduceat(ages, sight.starts))

        # The map may forget sooner than a zone does, as when the tracker is reset.
        mapped_since = min((one.time for one in ground.coverage), default=time) if ground else time
        forgotten = (seen > 0) & (time - oldest < mapped_since - STALE_AFTER)
        count = self._count_people(
            cells, zone, row, views, ground.time if ground else time, forgotten
        )
        blank = self._unexpectedly_blank(views, count, seen >= settings.least_seen, in_view == 1)
        doubted = (sight.share(known & sight.doubted) > 0) | blank
        density = self._density.at(cells, zone, row, time, (in_view == 1) & ~doubted, weight)
        self._hold_unseen(estimate)
        peak, place, lost_danger = self._find_peaks(
            cells, zone, row, density, views, blank, time, settings
        )
        flow, speeds = _motion(cells, zone, row, density, len(count))

        self._most_seen = np.maximum(self._most_seen, seen)
        lost = (seen < settings.least_seen * self._most_seen) | lost_danger
        level, unsure = self._level.copy(), doubted | blind | (seen < settings.least_seen)
        level[(unsure & (level == NORMAL)) | (lost_danger & (level < DANGER))] = UNKNOWN
        unseen = blank | ((seen == 0) & (level == UNKNOWN))
        verdicts = (GOOD, _PARTLY_SEEN, _UNSEEN, sight.doubt, _BLANK, estimate.trust)
        verdict = np.select(
            [blind, blank, doubted, in_view == 0, (in_view < 1) | lost_danger], [5, 4, 3, 2, 1]
        )
        return Readings(
            level,
            np.where(unseen, math.nan, count),
            np.where(unseen & (level == UNKNOWN), math.nan, peak),
            place,
            flow,
            speeds,
            seen,
            in_view,
            age,
            [verdicts[index] for index in verdict.tolist()],
            (in_view > 0) & ~(doubted | lost),
            lost & ((self._most_seen >= 0.5) | lost_danger),
            np.maximum.reduceat(np.where(np.isfinite(ages), ages, 0.0), sight.starts),
        )

    def states(
        self, now: Readings, trend: np.ndarray, forecasts: np.ndarray
    ) -> tuple[ZoneState, ...]:
        """Return the readings as they are reported. ``forecasts`` is ``(2, Z)``."""
        known_area = self.shapes.areas * np.where(now.fraction_seen > 0, now.fraction_seen, 1.0)
        figures = np.array(
            [
                *(now.count, now.count / self.capacity, now.count / known_area),
                *(now.peak, now.place.real, now.place.imag, now.flow.real, now.flow.imag),
                *(now.fraction_seen, now.fraction_in_view, now.age),
            ]
        ).tolist()
        levels = [ZONE_LEVELS[level] for level in now.level.tolist()]
        ahead = map(Forecast, *forecasts.tolist())
        return tuple(map(ZoneState, self.names, levels, *figures, now.trust, trend.tolist(), ahead))

    def _unexpectedly_blank(
        self, views: Views, count: np.ndarray, known: np.ndarray, in_view: np.ndarray
    ) -> np.ndarray:
        """Say which zones are in a view with nobody at all in it, but were not seen to empty."""
        dense, sight = self._dense, self._sight
        blank = sight.share(views.see_blank(sight.places)) > 0
        unexpected = blank & (self._expected > count + _FEW)
        danger = (dense.level == DANGER).nonzero()[0]
        unexpected[dense.zone[danger[views.see_blank(dense.place[danger])]]] = True
        # While all of a zone stays in view, the tracker itself notices a detector that dies.
        expected = np.where(known, np.maximum(count, np.where(blank, self._expected, 0)), math.inf)
        self._expected = np.where(in_view & ~unexpected, 0.0, expected)
        # When the detector comes back, the map's running mean still holds its empty frames.
        before, self._was_blank = self._was_blank, unexpected
        return unexpected | before

    def _count_people(
        self,
        cells: Cells,
        zone: np.ndarray,
        row: np.ndarray,
        views: Views,
        time: float,
        forgotten: np.ndarray,
    ) -> np.ndarray:
        """Sum the map. Who has walked from remembered ground into view is on it twice.

        Others may have taken their place, so such people keep a count up, but never raise it.
        """
        people, age = cells.people[row], time - cells.seen_at[row]
        total = sums(zone, people, len(self._count))
        count, old = total, (age > 0).nonzero()[0]
        if len(old):
            before = cells.place[row[old]]
            reached = views.see_well(before + age[old] * cells.velocity[row[old]])
            twice = np.maximum(cells.twice[row[old]], reached & ~views.see_well(before))
            once = total - sums(zone[old], people[old] * twice, len(total))
            count = np.clip(self._count, once, total)
        self._count = np.where(forgotten, np.maximum(count, self._count), count)
        return self._count

    def _hold_unseen(self, estimate: Estimate) -> None:
        """Keep a danger that has walked out of view. The map has lost its people."""
        spots = [one for one in estimate.dense_spots if one.level == "danger" and one.age > 0]
        if spots:
            x, y, density, age = np.array([(s.x, s.y, s.density, s.age) for s in spots]).T
            zone, row = self.shapes.pairs(x + 1j * y)
            over = density[row] >= (1 - HYSTERESIS) * self.thresholds[1, zone]
            zone, row = zone[over], row[over]
            self._dense.append(
                len(zone),
                zone=zone,
                level=DANGER,
                place=(x + 1j * y)[row],
                density=density[row],
                seen_at=estimate.time - age[row],
            )

    def _find_peaks(
        self,
        cells: Cells,
        zone: np.ndarray,
        row: np.ndarray,
        density: np.ndarray,
        views: Views,
        blank: np.ndarray,
        time: float,
        settings: SiteSettings,
    ) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """Set the levels. Return the peaks, their places, and which zones have an unseen danger."""
        dense, count = self._dense, len(self._level)
        limits = self.thresholds * (1 - HYSTERESIS * (self._level >= [[WARNING], [DANGER]]))
        level = (density >= limits[:, zone]).sum(axis=0)
        over = level.nonzero()[0]
        dense.update(
            views,
            blank,
            zone=zone[over],
            level=level[over],
            place=cells.place[row[over]],
            density=density[over],
            seen_at=cells.seen_at[row[over]],
        )
        recent = time - dense.seen_at <= settings.unseen_time
        lost_danger = np.bincount(dense.zone[~recent & (dense.level == DANGER)], None, count) > 0
        held = Segments(np.where(recent, dense.zone, -1), count)
        self._level = np.maximum(held.max(dense.level[held.index]), NORMAL).astype(int)

        groups = Segments(np.concatenate([zone, dense.zone[recent]]), count)
        density = np.concatenate([density, dense.density[recent]])[groups.index]
        place = np.concatenate([cells.place[row], dense.place[recent]])[groups.index]
        top, filled = groups.argmax(density), groups.sizes > 0
        peak, where = np.zeros(count), np.full(count, complex(math.nan, math.nan))
        peak[filled], where[filled] = density[top[filled]], place[top[filled]]
        dense.keep((recent | (dense.level == DANGER)).nonzero()[0])
        return peak, where, lost_danger


def _motion(
    cells: Cells, zone: np.ndarray, row: np.ndarray, density: np.ndarray, count: int
) -> tuple[np.ndarray, np.ndarray]:
    """Return each zone's flow and its ``Readings.speeds``."""
    people, velocity = cells.people[row], cells.velocity[row]
    followed, speed = people * cells.measured[row], np.abs(velocity)
    packed, everybody = followed * density**2, sums(zone, people, count)
    # In a crush only the few who walk up to it may be followed, and theirs is not its flow.
    total = sums(zone, followed, count)
    total[total < np.maximum(everybody, 1.0) / 2] = math.nan
    densest = sums(zone, packed * speed, count) / (sums(zone, packed, count) + 1e-9)
    mean = sums(zone, followed * speed, count) / (everybody + 1e-9)
    return sums(zone, followed * velocity, count) * (1 / total), np.array([densest, mean])


def unknown_zone(name: str, trust: Trust) -> ZoneState:
    """Return the state of a zone that has no place in the tracking frame."""
    nan = math.nan
    figures = (nan, nan, nan, nan, nan, nan, nan, nan, 0.0, 0.0, math.inf)
    return ZoneState(name, ZONE_LEVELS[UNKNOWN], *figures, trust, nan, Forecast(nan, nan))
