"""The local density where a zone's people stand, and the dense places that are not yet cleared."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from crowd_tracker.site.shapes import Shapes
from crowd_tracker.site.sight import Views
from crowd_tracker.tracking.arrays import Segments, Table, cell_numbers, column
from crowd_tracker.tracking.ground.density import LocalDensity
from crowd_tracker.tracking.ground.ground import Cells
from crowd_tracker.tracking.ground.raster import CELL

# Each walled zone's people are moved by a multiple of this, so that they have a map to themselves.
_APART = 2.0**15  # m; more than a plan is wide, and a whole number of cells
# The floor's share is the greatest among these nodes. At a wall itself, people who are all placed
# 0.15 m off would read a fifth too dense.
_AROUND = CELL * np.array([complex(x, y) for x in (-1, 0, 1) for y in (-1, 0, 1)])
_AVERAGING_TIME = 2.5  # s; fewer people lie under a kernel that walls cut off, so it is noisier


class _Snapshot(NamedTuple):
    time: float
    in_view: np.ndarray
    zone: np.ndarray
    cells: Cells


class ZoneDensity:
    """Measures the local density beside each cell of each zone.

    An open zone's is that of the whole map. A walled zone's is that of its own people, divided by
    the share of the kernel that lies on its floor.
    """

    def __init__(self, shapes: Shapes, walled: np.ndarray) -> None:
        self._shapes, self._walled = shapes, walled
        self._floor_shares: dict[complex, float] = {}
        self._earlier: list[_Snapshot] = []

    def at(
        self,
        cells: Cells,
        zone: np.ndarray,
        row: np.ndarray,
        time: float,
        in_view: np.ndarray,
        weight: float,
    ) -> np.ndarray:
        """Return the density for pairs of a zone and a cell in it.

        Args:
            in_view: ``(Z,)`` which zones are wholly in a trusted view.
            weight: The people that a detection stands for.
        """
        density, walled = np.zeros(len(zone)), self._walled[zone]
        if not walled.all():
            # As for the crowds' peaks, the misses of people who are not followed raise the highest.
            unfollowed = 1 - cells.people.dot(cells.measured) / cells.people.sum()
            misses = max((weight - 1) * unfollowed, 0.0)
            density[~walled] = _beside(cells.place, cells.people, row[~walled], misses)[0]
        zone, cells = zone[walled], Cells(*(values[row[walled]] for values in cells))
        self._earlier = [one for one in self._earlier if time - one.time < _AVERAGING_TIME]
        if len(zone):
            places, people = self._averaged(zone, cells, time, in_view)
            misses = max(weight - 1, 0.0) / _AVERAGING_TIME  # A miss lasts about a second.
            plain, node = _beside(places, people, np.arange(len(zone)), misses)
            density[walled] = plain / self._floor_share(zone, node)
        self._earlier.append(_Snapshot(time, in_view, zone, cells))
        return density

    def _averaged(
        self, zone: np.ndarray, cells: Cells, time: float, in_view: np.ndarray
    ) -> tuple[np.ndarray, np.ndarray]:
        """Return the places and people of the walled zones, with the last seconds' moved on."""
        parts, looks = [(zone, cells.place, cells.people)], np.ones(len(in_view))
        for then, was_in_view, its_zone, old in self._earlier:
            usable = in_view & was_in_view
            moved = old.place + (time - then) * old.velocity * old.measured
            parts.append((its_zone, moved, old.people * usable[its_zone]))
            looks += usable
        zone, place, people = map(np.concatenate, zip(*parts, strict=True))
        return place + _APART * zone, people / looks[zone]

    def _floor_share(self, zone: np.ndarray, nodes: np.ndarray) -> np.ndarray:
        known = self._floor_shares
        new = np.array([node not in known for node in nodes.tolist()])
        for index in np.unique(zone[new]).tolist():
            own = np.unique(nodes[new & (zone == index)])
            around, which = np.unique((own[:, None] + _AROUND).ravel(), return_inverse=True)
            shares = self._shapes.floor_share(index, around - _APART * index)
            shares = shares[which].reshape(len(own), -1).max(axis=1)
            known.update(zip(own.tolist(), shares.tolist(), strict=True))
        return np.array([known[node] for node in nodes.tolist()])


def _beside(
    places: np.ndarray, people: np.ndarray, wanted: np.ndarray, miss_variance: float = 0.0
) -> tuple[np.ndarray, np.ndarray]:
    """Return the density at the densest node of the map beside each wanted place, and that node."""
    labels = np.full(len(places), -1)
    labels[wanted] = wanted
    density, node, _ = LocalDensity(places, people, wanted, np.inf, miss_variance).peaks(
        Segments(labels, len(places))
    )
    return density[wanted], node[wanted]


class DensePlaces(Table):
    """The places that were at warning or in danger, until a trusted view shows them again.

    The map forgets, and a detector in doubt thins it out. Neither lowers a zone's level.
    """

    zone, level = column(0), column(0)
    place, density, seen_at = column(0j), column(0.0), column(0.0)

    def update(self, views: Views, in_doubt: np.ndarray, **dense: np.ndarray) -> None:
        """Drop the places that are seen well, and add those that the map shows as dense now.

        Args:
            in_doubt: ``(Z,)`` the zones that keep their places all the same.
        """
        cleared = views.see_well(self.place, self.seen_at) & ~in_doubt[self.zone]
        self.keep((~cleared).nonzero()[0])
        held = len(self.zone)
        self.append(len(dense["zone"]), **dense)
        if held:
            order = np.lexsort((-self.seen_at, -self.level))
            cell = cell_numbers(self.place[order], CELL, self.zone[order])
            self.keep(order[np.unique(cell, return_index=True)[1]])
