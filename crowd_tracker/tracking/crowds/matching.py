"""Make the crowds those of a frame's groups: births, splits, merges and deaths.

A group is the crowd with which it shares most people, and the larger crowd has the first choice.
So the larger keeps its id through a merge, and the larger part through a split. A crowd that no
group continues has dispersed, or is out of view.
"""

from __future__ import annotations

import math

import numpy as np

from crowd_tracker.tracking.arrays import of_crowd
from crowd_tracker.tracking.crowds.births import newcomers
from crowd_tracker.tracking.crowds.crowds import Crowds
from crowd_tracker.tracking.crowds.groups import Groups
from crowd_tracker.tracking.filters.rectangle import outward
from crowd_tracker.tracking.instant import Instant

_CORNERS = np.array([0.5 + 0.5j, -0.5 + 0.5j, -0.5 - 0.5j, 0.5 - 0.5j])
_UNREPORTED = 1e-3  # weakens the claim of a crowd that has no id to lose
_LOST_AFTER = 0.5  # s unseen, after which a crowd gives up its room to a new one
_CLEARLY_MORE = 4.0  # standard deviations of a count, so that equal crowds never swap


def match_groups_to_crowds(crowds: Crowds, groups: Groups | None, now: Instant) -> np.ndarray:
    """Bring the crowds into line with the groups. Return each sighting's row, or -1."""
    existence = crowds.existence
    existence.dispersed, crowds.people_left_out = ~existence.certain, 0.0
    if groups is None:
        return np.full(len(now.people.place), -1)
    rows, absorbed = _pair(crowds, groups)
    existence.dispersed[rows[rows >= 0]] = False
    kept = np.ones(len(crowds), bool)
    for gone, group in absorbed.items():
        _absorb(crowds, rows[group], gone)
        kept[gone] = False
    new, shapes, log_odds = newcomers(groups, rows < 0, now)
    born = _make_room(crowds, groups.size, rows, kept, new, log_odds, now)
    # A thin crowd's detections are not all clustered. The rest of those in it remain its own.
    remaining = of_crowd(existence.key * ~existence.dispersed, groups.previous)
    if now.people.tracks:
        remaining *= ~now.people.tracks.known
    keys = of_crowd(existence.key, rows)
    crowds.keep(kept)
    if len(born):
        rate = groups.size[new[born]] / now.weight
        speed = math.sqrt(3) * now.settings.motion.velocity_std
        boxes = crowds.rectangles.boxes_around(shapes.edges[born], rate, speed)
        keys[new[born]] = crowds.add(shapes.rotation[born], boxes, rate, log_odds=log_odds[born])
    keys = of_crowd(keys, groups.labels)
    return crowds.rows_of(np.where(keys > 0, keys, remaining))


def _pair(crowds: Crowds, groups: Groups) -> tuple[np.ndarray, dict[int, int]]:
    """Return each group's crowd or -1, and the group that each crowd left over is now part of."""
    existence, count = crowds.existence, len(groups.size)
    both = (groups.labels >= 0) & (groups.previous >= 0)
    pairs = groups.previous[both] * count + groups.labels[both]
    pairs, shared = np.unique(pairs, return_counts=True)
    crowd, group = np.divmod(pairs, count)
    # A few who join others do not take along a crowd that is mostly out of view.
    few = 2 * shared < np.minimum(crowds.rates.rate[crowd], groups.size[group])
    hidden = crowds.persistence.followed & (2 * crowds.visibility.fraction < 1)
    crowd, group, shared = (values[~(few & hidden[crowd])] for values in (crowd, group, shared))
    seniority = crowds.rates.rate * np.where(existence.id > 0, 1.0, _UNREPORTED)
    seniority[existence.certain] /= _UNREPORTED**2
    claim = seniority[crowd] * shared / np.bincount(crowd, shared)[crowd]
    order = np.argsort(-claim, kind="stable")
    rows, continued, absorbed = [-1] * count, set(), dict[int, int]()
    for one, other in zip(crowd[order].tolist(), group[order].tolist(), strict=True):
        if one not in continued and rows[other] < 0:
            rows[other] = one
            continued.add(one)
        absorbed.setdefault(one, other)
    return np.array(rows), {one: other for one, other in absorbed.items() if one not in continued}


def _absorb(crowds: Crowds, keeper: int, gone: int) -> None:
    """Let a crowd take in another, with any part of it that is out of view."""
    rectangles = crowds.rectangles
    if crowds.visibility.fraction[gone] < 1:
        corners = rectangles.shapes.take(np.array([gone])).spots(_CORNERS)[0]
        along = outward(corners * rectangles.rotation[keeper].conjugate()).max(axis=1)
        moves = np.zeros((len(crowds), 4))
        moves[keeper] = np.maximum(along - rectangles.edges[keeper], 0.0)
        rectangles.move_edges(moves)
    crowds.rates.rate[keeper] += crowds.rates.rate[gone]


def _make_room(
    crowds: Crowds,
    size: np.ndarray,
    rows: np.ndarray,
    kept: np.ndarray,
    new: np.ndarray,
    log_odds: np.ndarray,
    now: Instant,
) -> np.ndarray:
    """Return which of the ``new`` groups are born, in place of smaller or lost crowds if need be.

    Crowds that give way are struck from the groups' ``rows``, and from those ``kept``.
    """
    existence, room = crowds.existence, now.settings.max_crowds - int(kept.sum())
    largest_first = np.argsort(-size[new], kind="stable")
    born, waiting = largest_first[:room].tolist(), largest_first[room:]
    if not len(waiting := waiting[log_odds[waiting] > 0]):
        return np.array(born, int)
    people = crowds.rates.rate * now.weight
    strength = people * (existence.unseen_for <= _LOST_AFTER)
    strength[existence.certain] = np.where(existence.evident, math.inf, 0.0)[existence.certain]
    needed = strength + np.minimum(strength, _CLEARLY_MORE * np.sqrt(strength))
    crowds.people_left_out = float(size[new[waiting]].sum())
    weakest_first = kept.nonzero()[0][np.argsort(strength[kept], kind="stable")]
    for index, row in zip(waiting, weakest_first, strict=False):
        if size[new[index]] <= needed[row]:
            break
        crowds.people_left_out += float(size[rows == row].sum() - size[new[index]])
        rows[rows == row] = -1
        if existence.certain[row]:
            rows[new[index]] = row  # The paper's crowd never dies, so it is moved.
        else:
            kept[row] = False
            born.append(index)
    return np.array(born, int)
