"""The dense spots of the map, followed from frame to frame.

A spot thins out only when it is seen to, and not because its people walk out of view. Nor does its
level fall while the detector is in doubt.
"""

from __future__ import annotations

import numpy as np

from crowd_tracker.tracking.arrays import Table, as_pairs, column, pairs_within, sums
from crowd_tracker.tracking.ground.density import LocalDensity, Regions
from crowd_tracker.tracking.ground.ground import Ground
from crowd_tracker.tracking.ground.raster import RADIUS
from crowd_tracker.tracking.settings import LevelSettings

HYSTERESIS = 0.07  # the share below a threshold down to which a level holds, lest it flicker
_SAME_SPOT = 2.0  # m past a spot's rim, within which its peak may be found again
# A spot that walks out seems to thin over its last metres in view, so it is looked for the first of
# these seconds ahead. A slow danger gets up to the second: it must not fade, even if it then stands
# too long where it has really thinned out near the rim.
_LAST_METRES, _LOOK_AHEAD = 2.0, (3.0, 15.0)
_UNCHANGED = 0.999  # of its density, which a spot on remembered ground keeps
_MOST_WARNINGS = 200  # A vast crowd near the threshold has countless. Dangers are never left out.


class DenseSpots(Table):
    """The spots, the densest first. ``level`` is 1 for warning and 2 for danger."""

    id, level = column(0), column(0)
    place, velocity = column(0j), column(0j)
    density, area = column(0.0), column(0.0)
    seen_at = column(0.0)
    crowd = column(0)  # the key of the crowd that it lies in, or last did
    last_id, _time = 0, 0.0

    def update(
        self, density: LocalDensity, ground: Ground, levels: LevelSettings, crowds: np.ndarray
    ) -> None:
        """Take in the map. A danger outlasts the map's memory while one of these crowds has it."""
        if len(self.id):
            lasting = (self.level == 2) & np.isin(self.crowd, crowds)
            self.keep((lasting | (ground.time - self.seen_at <= ground.memory)).nonzero()[0])
            self.velocity[self._time - self.seen_at > self._ahead()] = 0  # It may have turned.
            self.place = self.place + (ground.time - self._time) * self.velocity
        self._time = ground.time
        thresholds = np.array([levels.warning_density, levels.danger_density])
        warning, danger = (density.regions((1 - HYSTERESIS) * limit) for limit in thresholds)
        if not len(self.id) + len(warning.place) + len(danger.place):
            return
        earlier = self._nearest(danger)
        held = np.isin(earlier, (self.level == 2).nonzero()[0])
        danger = _take(danger, (danger.density >= thresholds[1]) | held)
        warning = _take(warning, ~np.isin(warning.place, danger.place))
        warning = _take(warning, (warning.density >= thresholds[0]) | (self._nearest(warning) >= 0))
        warning = _take(warning, np.argsort(-warning.density)[:_MOST_WARNINGS])
        found = Regions(*map(np.concatenate, zip(danger, warning, strict=True)))
        self._replace(found, np.repeat([2, 1], [len(danger.place), len(warning.place)]), ground)

    def _ahead(self) -> np.ndarray:
        """Return the seconds for which each spot is expected to keep its velocity."""
        return np.clip(
            _LAST_METRES * (self.level == 2) / (np.abs(self.velocity) + 1e-9), *_LOOK_AHEAD
        )

    def _nearest(self, regions: Regions) -> np.ndarray:
        """Return the row of the spot that each region continues, or -1. None is continued twice."""
        rows, count = np.full(len(regions.place), -1), len(self.id)
        if count and len(rows):
            distance = np.abs(regions.place[:, None] - self.place)
            rims = np.sqrt(np.maximum(regions.area[:, None], self.area))
            region, row = (distance <= rims + _SAME_SPOT).nonzero()
            order = np.lexsort((distance[region, row], -self.level[row], -regions.area[region]))
            free = [True] * count
            for one, other in zip(region[order].tolist(), row[order].tolist(), strict=True):
                if free[other] and rows[one] < 0:
                    rows[one], free[other] = other, False
        return rows

    def _replace(self, found: Regions, level: np.ndarray, ground: Ground) -> None:
        earlier = self._nearest(found)
        continued = earlier >= 0
        ids, crowds = np.zeros((2, len(level)), int)
        rows, (level_now, density_now) = earlier[continued], np.zeros((2, len(self.id)))
        ids[continued], crowds[continued] = self.id[rows], self.crowd[rows]
        level_now[rows], density_now[rows] = level[continued], found.density[continued]
        standing = density_now < _UNCHANGED * self.density
        if standing.any():
            ahead = self._ahead()
            places = np.concatenate([self.place, self.place + ahead * self.velocity])
            _, trusted, look = ground.survey(as_pairs(places))
            unseen, unseen_ahead = (look >= ground.present).reshape(2, -1)
            leaving = unseen | (unseen_ahead & (ground.time - self.seen_at <= ahead))
            standing &= leaving | ((level_now < self.level) & ~trusted[: len(self.id)])
        # What the map says there now is listed only if it is another spot.
        new = ~np.isin(ids, self.id[standing])
        born = new & ~continued
        ids[born] = self.last_id + 1 + np.arange(born.sum())
        self.last_id += int(born.sum())
        found = _take(found, new)
        age, _, look = ground.survey(as_pairs(found.place))
        self.keep(standing.nonzero()[0])
        self.append(
            len(age),
            id=ids[new],
            crowd=crowds[new],
            level=level[new],
            velocity=_flow_at(found.place, ground) * (look < ground.present),
            seen_at=ground.time - np.where(np.isfinite(age), age, 0.0),
            **found._asdict(),
        )
        self.keep(np.argsort(-self.density, kind="stable"))


def _take(regions: Regions, rows: np.ndarray) -> Regions:
    return Regions(*(values[rows] for values in regions))


def _flow_at(places: np.ndarray, ground: Ground) -> np.ndarray:
    cells, count = ground.cells, len(places)
    spot, cell = pairs_within(cells.place, places, np.full(count, 2 * RADIUS))
    weight = cells.people[cell] * cells.measured[cell]
    return sums(spot, weight * cells.velocity[cell], count) / (sums(spot, weight, count) + 1e-9)
