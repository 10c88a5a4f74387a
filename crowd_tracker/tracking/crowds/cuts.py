"""A crowd's rectangle must fit it.

It takes in ground only where people stand well denser than the passers-by. A group that leaves it
empty is cut into parts. Two groups that touch become one only if the rectangle around both fits
with room to spare, so a cut stays where it is. A group inside another's rectangle is part of it.
"""

from __future__ import annotations

import numpy as np

from crowd_tracker.tracking.arrays import Segments, as_pairs, components, search_tree
from crowd_tracker.tracking.crowds.shapes import (
    Shapes,
    enclosing,
    grid,
    padded_area,
    rotations,
    trim,
)
from crowd_tracker.tracking.filters.rectangle import outward, sides_of
from crowd_tracker.tracking.instant import Instant

# Ground is worth taking in where people are this many times denser than the passers-by, and as
# many again for each person per m^2 that the group has, but never more than this many per m^2.
_DENSER, _DENSER_IF_DENSE, _ALWAYS_WORTH = 5.0, 12.0, 0.33
_FEW_PASSERS_BY = 1e-3  # per m^2; fewer make no difference
_HAS_CORE = 12  # people, from which a group's yaw is clear without its outermost

_EMPTY_BEYOND = 0.6  # gaps from anybody, where ground counts as empty
# Shares of a rectangle that are empty: from which it is cut into two crowds, from which a few
# stragglers are cut off too, and up to which a merge is allowed.
_CUT_ABOVE, _STRAGGLERS_ABOVE, _MERGE_BELOW = 0.13, 0.2, 0.04
_INSIDE = 0.4  # the share of a group in another's rectangle that makes them one
_SPOTS, _FIRST_SPOTS = grid(10), grid(3) * 1.4
_SMALL = 5.0  # empty radii; in a rectangle no longer than this, the first spots find any emptiness
_YAWS = rotations(15)
_CUT_DIRECTIONS = np.exp(1j * np.pi * np.arange(4) / 4)[:, None]  # from a rectangle's own axes
_CUT_POINTS = 300  # of a group, that are enough to show where to cut it
# A cut costs this many m^2 for each person within this many metres on either side of it.
_PARTING_COST, _PARTING_REACH = 5.0, 1.5
_MOST_CUTS = 6  # one after the other, so up to 64 parts


class Fitter:
    """Merges, trims and cuts the groups among some places. Labels run from 0, with -1 for none."""

    def __init__(self, places: np.ndarray, now: Instant) -> None:
        self._places, self._now, self._tree = places, now, search_tree(places)
        self._yaws = rotations(1) if now.settings.axis_aligned else _YAWS
        self._may_cut = now.settings.max_crowds > 1

    def fit(self, groups: np.ndarray, touching: np.ndarray) -> tuple[np.ndarray, Shapes]:
        """Return the groups that fit their rectangles, and those rectangles."""
        edges = self._enclosing(groups)
        if edges.shape[2] > 1 and (joined := self._merges(groups, edges, touching)).size:
            groups = np.append(components(edges.shape[2], *joined), -1)[groups]
            edges = self._enclosing(groups)
        shapes = Shapes.least(edges, self._yaws)
        if self._now.background.passers_by > _FEW_PASSERS_BY and self._drop_passers_by(
            groups, shapes
        ):
            shapes = Shapes.least(self._enclosing(groups), self._yaws)
        changed = np.arange(len(shapes.rotation))
        for _ in range(_MOST_CUTS if self._may_cut else 0):
            if not len(changed := self._cut_unfit(groups, shapes, changed)):
                break
            shapes = Shapes.least(self._enclosing(groups), self._yaws)
        return groups, shapes

    def _enclosing(self, groups: np.ndarray) -> np.ndarray:
        segments = Segments(groups, int(groups.max()) + 1)
        return enclosing(self._places[segments.index], segments, self._yaws)

    def _merges(self, groups: np.ndarray, edges: np.ndarray, touching: np.ndarray) -> np.ndarray:
        """Return the ``(2, n)`` pairs of groups that become one."""
        count = edges.shape[2]
        if touching.size and self._may_cut:
            touching = np.array(np.divmod(np.unique(touching[0] * count + touching[1]), count))
            both = Shapes.least(edges[..., touching].max(axis=2), self._yaws)
            touching = touching[:, self._empty_share(both) < _MERGE_BELOW]
        shapes = Shapes.least(edges, self._yaws)
        hosts = shapes.crowded()
        host, index, _ = shapes.take(hosts).near(self._places)
        host, guest = hosts[host], groups[index]
        foreign = (guest >= 0) & (guest != host)
        pairs, inside = np.unique(host[foreign] * count + guest[foreign], return_counts=True)
        nested, sizes = np.array(np.divmod(pairs, count)), np.bincount(groups + 1)[1:]
        return np.hstack([touching, nested[:, inside > _INSIDE * sizes[nested[1]]]])

    def _drop_passers_by(self, groups: np.ndarray, shapes: Shapes) -> bool:
        """Take out of the groups whoever is more likely passing by. Say whether anybody was."""
        own = Segments(groups, len(shapes.rotation))
        places = self._places[own.index]
        # One passer-by at a corner would turn the least rectangle to suit, and so hide in it.
        outermost = shapes.beyond(places, own.labels).max(axis=0) > -1e-3
        outermost &= (own.sizes - np.bincount(own.labels, outermost) > _HAS_CORE)[own.labels]
        core = Segments(np.where(outermost, -1, own.labels), own.count)
        rotation = Shapes.least(
            enclosing(places[core.index], core, self._yaws), self._yaws
        ).rotation
        times = _DENSER + _DENSER_IF_DENSE * own.sizes / padded_area(shapes.edges.T)
        worth = np.minimum(times * self._now.background.passers_by, _ALWAYS_WORTH)[own.labels]
        along = outward(places * rotation.conj()[own.labels])
        inside = trim(along, own, lambda count, area: count - worth * area)
        groups[own.index[~inside]] = -1
        return not inside.all()

    def _empty_share(self, shapes: Shapes) -> np.ndarray:
        """Return the share of each rectangle that is seen to be far from anybody."""
        radius, share = _EMPTY_BEYOND * self._now.settings.crowd.gap, np.zeros(len(shapes.rotation))
        length = sides_of(shapes.edges).max(axis=1) / radius
        suspect = length > _SMALL
        for spots, rows in ((_FIRST_SPOTS, (length > 2) & ~suspect), (_SPOTS, suspect)):
            if rows.any():
                places = shapes.take(rows).spots(spots)
                distance = self._tree.query(as_pairs(places), distance_upper_bound=radius)[0]
                empty = np.isinf(distance).reshape(places.shape)
                empty[empty] = self._now.view.sees(places[empty])
                share[rows] = empty.mean(axis=1)
                suspect |= share > 0
        return share

    def _cut_unfit(self, groups: np.ndarray, shapes: Shapes, some: np.ndarray) -> np.ndarray:
        """Cut in two those of some groups that need it, and return the labels of the parts."""
        empty, parts = self._empty_share(shapes.take(some)), list[int]()
        for group, share in zip(some[empty > _CUT_ABOVE], empty[empty > _CUT_ABOVE], strict=True):
            own = (groups == group).nonzero()[0]
            side = self._cut(self._places[own] - self._places[own[0]], shapes.rotation[group])
            least = 1 if share > _STRAGGLERS_ABOVE else self._now.settings.crowd.least_count
            if least <= side.sum() <= len(side) - least:
                groups[own[side]] = label = len(shapes.rotation) + len(parts) // 2
                parts += [group, label]
        return np.array(parts, int)

    def _cut(self, places: np.ndarray, rotation: complex) -> np.ndarray:
        """Return one side of the straight cut that leaves the least area in two rectangles."""
        some, normals = (
            places[:: len(places) // _CUT_POINTS + 1],
            (rotation * _CUT_DIRECTIONS).conj(),
        )
        order = (some * normals).real.argsort(axis=1)
        across = (some[order] * normals).real
        along = outward((some * self._yaws.conj()[:, None]).ravel()).reshape(4, -1, len(some))
        along = along.astype(np.float32)[..., order]
        before = padded_area(np.maximum.accumulate(along, axis=3)).min(axis=0)
        after = padded_area(np.maximum.accumulate(along[..., ::-1], axis=3)).min(axis=0)
        costs, lines = before[:, :-1] + after[:, -2::-1], (across[:, 1:] + across[:, :-1]) / 2
        behind = np.arange(1, len(some))
        for row, line, cost in zip(across, lines, costs, strict=True):
            first, last = (row.searchsorted(line + way * _PARTING_REACH) for way in (-1, 1))
            cost += _PARTING_COST * np.sqrt((behind - first).clip(0) * (last - behind).clip(0))
        best = np.unravel_index(costs.argmin(), costs.shape)
        return (places * normals[best[0]]).real > lines[best]
