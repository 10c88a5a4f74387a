"""Each crowd's head count, peak density and level, as the map of the ground gives them."""

from __future__ import annotations

import math

import numpy as np

from crowd_tracker.tracking.arrays import Segments, Table, as_pairs, column, of_crowd, sums
from crowd_tracker.tracking.crowds.crowds import Crowds
from crowd_tracker.tracking.crowds.groups import REMNANT
from crowd_tracker.tracking.crowds.shapes import grid
from crowd_tracker.tracking.ground.density import LocalDensity
from crowd_tracker.tracking.ground.ground import Ground
from crowd_tracker.tracking.ground.spots import HYSTERESIS, DenseSpots
from crowd_tracker.tracking.instant import Instant
from crowd_tracker.tracking.settings import CrowdSettings, LevelSettings
from crowd_tracker.tracking.trust import STALE_AFTER

_BODY = 0.2  # m outside a rectangle, and its uncertainty, within which people are the crowd's
_INTERIOR = grid(8)


class Readings(Table):
    """What the map holds within each crowd's rectangle. One wholly out of view keeps its own."""

    count = column(0.0)
    known = column(1.0)  # the share of the rectangle that is on the map
    peak, place = column(math.nan), column(0j)
    seen_at = column(0.0)  # when that place was last in view
    level = column(0)  # an index into ``LEVELS``

    @property
    def complete(self) -> bool:
        """Whether every crowd has been read."""
        return not np.isnan(self.peak.sum())

    def emptied(self, crowd: CrowdSettings) -> np.ndarray:
        """Say which crowds have next to nobody left on the map, and no dense spot."""
        return (self.count < REMNANT * crowd.least_count) & (self.level == 0)

    def update(self, crowds: Crowds, ground: Ground, spots: DenseSpots, now: Instant) -> None:
        """Read the map, and bring the dense spots up to date."""
        rectangles, cells = crowds.rectangles, ground.cells
        margin = _BODY + crowds.margin
        rows = crowds.nearest(cells.place, np.full(len(cells.place), -1), margin)
        # Remembered people stay out of any other crowd whose rectangle coasts over them.
        if len(old := (cells.seen_at < ground.time).nonzero()[0]):
            own = crowds.rows_of(cells.crowd[old])
            rows[old[(own >= 0) & (own != rows[old])]] = -1
        visible = (crowds.visibility.fraction > 0) | np.isnan(self.peak)
        visible[rows[(rows >= 0) & (cells.seen_at == ground.time)]] = True
        np.copyto(self.count, _count(crowds, ground, rows, margin, now), where=visible)
        levels = now.settings.markers
        least = (1 - HYSTERESIS) * min(levels.warning_density, levels.danger_density)
        density = LocalDensity(
            cells.place, cells.people, rows >= 0, least, self._miss_variance(crowds, now)
        )
        spots.update(density, ground, levels, crowds.existence.key)
        if not len(crowds):
            return
        peak, place, cell = density.peaks(Segments(rows, len(crowds)))
        found = visible & (cell >= 0)
        self.peak = np.where(found, peak, np.fmax(self.peak, 0.0))
        self.place[found], self.seen_at[found] = place[found], cells.seen_at[cell[found]]
        self._take_spots(crowds, spots, now)
        self._prefer_fresh(density, ground, rows, visible, levels)
        warning, danger = (
            self.peak >= threshold * (1 - HYSTERESIS * (self.level >= level))
            for level, threshold in enumerate((levels.warning_density, levels.danger_density), 1)
        )
        self.level = np.maximum(warning, 2 * danger)
        # A crowd whose dense spot has left the view goes on with it.
        free = crowds.persistence.followed & ((self.level == 0) | (self.seen_at == ground.time))
        crowds.bound_unseen_edges(cells.place, np.where(of_crowd(free, rows), rows, -1))
        crowds.remember(cells.place[old], rows[old])
        self.known[crowds.visibility.fraction == 1] = 1.0
        if len(partial := (visible & (crowds.visibility.fraction < 1)).nonzero()[0]):
            inside = rectangles.shapes.take(partial).spots(_INTERIOR)
            ages = ground.survey(as_pairs(inside.ravel())).age.reshape(inside.shape)
            self.known[partial] = np.isfinite(ages).mean(axis=1)

    def _prefer_fresh(
        self,
        density: LocalDensity,
        ground: Ground,
        rows: np.ndarray,
        visible: np.ndarray,
        levels: LevelSettings,
    ) -> None:
        """Short of danger, a peak in view says more than an old one at the same level."""
        old = visible & (self.seen_at < ground.time - STALE_AFTER)
        old &= self.peak < (1 - HYSTERESIS) * levels.danger_density
        if old.any():
            fresh = Segments(np.where(ground.cells.seen_at == ground.time, rows, -1), len(old))
            peak, place, cell = density.peaks(fresh)
            alike = (peak >= levels.warning_density) | (self.peak < levels.warning_density)
            taken = old & alike & (cell >= 0)
            self.peak[taken], self.place[taken] = peak[taken], place[taken]
            self.seen_at[taken] = ground.time

    def _miss_variance(self, crowds: Crowds, now: Instant) -> float:
        """Return the variance of the misses for each person in view. Followed people have none."""
        seen = self.count * crowds.visibility.fraction
        if now.people.tracks is None or not seen.any():
            return 0.0
        return max(now.weight - 1, 0.0) * float(
            seen[~crowds.persistence.followed].sum() / seen.sum()
        )

    def _take_spots(self, crowds: Crowds, spots: DenseSpots, now: Instant) -> None:
        """Give each spot to a crowd, whose peak is then no lower. A spot may be an old one."""
        if not len(spots.id):
            return
        reach = np.full(len(crowds), now.settings.crowd.gap)
        rows = crowds.nearest(spots.place, np.full(len(spots.id), -1), reach)
        own = crowds.rows_of(spots.crowd)
        rows = np.where((rows < 0) | ((own >= 0) & (spots.seen_at < now.time)), own, rows)
        spots.crowd = np.where(rows >= 0, crowds.existence.key[rows], 0)
        rows, first = np.unique(rows, return_index=True)
        higher = (rows >= 0) & (spots.density[first] >= self.peak[rows])
        rows, first = rows[higher], first[higher]
        self.peak[rows], self.place[rows] = spots.density[first], spots.place[first]
        # The people of a spot that has walked off the map are still at least this many.
        levels = now.settings.markers
        least = (
            np.where(spots.level == 2, levels.danger_density, levels.warning_density) * spots.area
        )
        self.count[rows] = np.maximum(self.count[rows], (1 - HYSTERESIS) * least[first])
        self.seen_at[rows] = spots.seen_at[first]
        self.level[rows] = np.maximum(self.level[rows], spots.level[first])


def _count(
    crowds: Crowds, ground: Ground, rows: np.ndarray, margin: np.ndarray, now: Instant
) -> np.ndarray:
    """Return the people on each crowd's cells, less the false alarms that must be among them."""
    cells, fraction, crowd = ground.cells, crowds.visibility.fraction, now.settings.crowd
    people = cells.people * (1 - cells.twice)
    if not crowd.persistence:
        # Detections that are drawn anew are a Poisson count, and the paper averages that longer.
        remembered = sums(rows + 1, people * (cells.seen_at < now.time), len(crowds) + 1)[1:]
        return crowds.rates.rate * fraction * now.weight + remembered
    false = crowds.false_alarms(margin, now) * now.weight * ~crowds.persistence.followed
    return np.maximum(sums(rows + 1, people, len(crowds) + 1)[1:] - false, 0.0)
