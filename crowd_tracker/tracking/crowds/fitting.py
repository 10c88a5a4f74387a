"""Bring each rectangle into line with its crowd's members: what is seen, its yaw, its edges."""

from __future__ import annotations

import numpy as np

from crowd_tracker.tracking.arrays import Segments
from crowd_tracker.tracking.crowds.crowds import Crowds
from crowd_tracker.tracking.crowds.edges import Shown, convincing, outermost, vague
from crowd_tracker.tracking.crowds.membership import Members
from crowd_tracker.tracking.crowds.shapes import Shapes, against_clutter, trim
from crowd_tracker.tracking.filters.evidence import Outermost
from crowd_tracker.tracking.filters.rectangle import outward
from crowd_tracker.tracking.instant import Instant

_PRESENT = 0.8  # the chance of being there from which somebody missed still places an edge
# The rim of a view would pass for a crowd's side, so a crowd turns only when this much is in view.
# Less will do for one that is this many times longer than wide, if both long sides are seen.
_WHOLE, _ENOUGH_IF_LONG, _LONG = 0.98, 0.4, 3.0


def fit_to_members(crowds: Crowds, members: Members, noise: np.ndarray, now: Instant) -> Outermost:
    """Turn the rectangles and make their edges' jumps. Return what is left for the filter.

    Args:
        noise: ``(K,)`` the standard deviation of each crowd's detections.
    """
    rectangles, visibility, head_count = crowds.rectangles, crowds.visibility, crowds.head_count
    followed = crowds.persistence.followed & (now.settings.filter != "sir")
    own, places = _shaping(crowds, members, followed, now)
    outlined = (followed | members.regrouped) & (own.sizes > 0)
    beyond = rectangles.shapes.beyond(places, own.labels)
    furthest = np.where(outlined[:, None], own.max(beyond).T, 0.0)

    # Where a whole gap of empty ground is seen past the outermost member, the crowd ends there.
    ends = rectangles.edges + np.minimum(furthest + now.settings.crowd.gap, furthest.clip(0))
    views = [now.view, now.earlier_view] if followed.any() else [now.view]
    visibility.look(views, rectangles.shapes, Shapes(rectangles.turn, ends), head_count.rate)
    if members.regrouped and not now.settings.axis_aligned:
        free = outlined & _in_plain_view(crowds)
        angles = crowds.heading.update(places, own, free, rectangles.yaw, now.time)
        if angles.any():
            turned = Shapes(np.exp(1j * (rectangles.yaw + angles)), rectangles.edges)
            moves = own.max(turned.beyond(places, own.labels)).T - furthest
            rectangles.rotate(angles, np.where(angles[:, None] != 0, moves, 0.0))
            beyond = rectangles.shapes.beyond(places, own.labels)

    reached, area = outermost(beyond, own, noise), rectangles.sides.prod(axis=1)
    if now.view.known:
        placed = (followed & outlined)[:, None] & (visibility.seen | (reached > 0))
        visibility.note_witnesses(beyond, own, placed)
    decisive = outlined & (followed | vague(rectangles, visibility.seen))
    final = outlined[:, None].repeat(4, axis=1)
    if (loose := outlined & ~decisive).any():
        # The outline of mere detections is half chance, and the likelihood does better as a rule.
        people = now.people
        everybody = Segments(np.where(people.detected, members.rows, -1), len(crowds))
        places, clutter = people.place[everybody.index], now.background.density
        telling = convincing(reached, rectangles, places, everybody, clutter) | ~visibility.seen
        final[loose] = telling[loose]
        known = people.tracks.known[own.index] if people.tracks else False
        reached = np.where(final, reached, outermost(np.where(known, beyond, -np.inf), own, noise))
    shown = Shown(reached, final, noise, followed, decisive)
    left, jumps = crowds.edges.follow(
        rectangles, shown, head_count.rate, visibility.seen, now.elapsed
    )
    if jumps.any():
        pushed = (jumps > 0) & ~visibility.seen
        visibility.unknown |= pushed
        growth = np.where(pushed.any(axis=1), rectangles.sides.prod(axis=1) / area, 1.0)
        head_count.reshape(growth, np.abs(jumps * visibility.seen).max(axis=1))
    return left


def _shaping(
    crowds: Crowds, members: Members, followed: np.ndarray, now: Instant
) -> tuple[Segments, np.ndarray]:
    """Return the members who place the edges, and where they are.

    Those are the known people. Where they are not the whole crowd, the detections that stand out
    most from clutter are added. The SIR PF is the paper's baseline, and knows no people.
    """
    people, rows, tracks = now.people, members.rows, now.people.tracks
    by_people = np.append(followed, False)[rows]
    shaping, places = np.full(len(rows), -1), people.place
    if tracks and now.settings.filter != "sir":
        sure = np.where(by_people, tracks.presence > _PRESENT, tracks.known & people.detected)
        shaping, places = np.where(sure, rows, -1), np.where(by_people, tracks.place, places)
    if members.regrouped and not followed.all():
        loose = Segments(np.where(people.detected & ~by_people, rows, -1), len(crowds))
        along = outward(places[loose.index] * crowds.rectangles.turn.conj()[loose.labels])
        inside = loose.index[trim(along, loose, against_clutter(now.background.density))]
        shaping[inside] = rows[inside]
    own = Segments(shaping, len(crowds))
    return own, places[own.index]


def _in_plain_view(crowds: Crowds) -> np.ndarray:
    sides, visibility = crowds.rectangles.sides, crowds.visibility
    narrow = sides * _LONG < sides[:, ::-1]
    long = (narrow & visibility.seen[:, 0::2] & visibility.seen[:, 1::2]).any(axis=1)
    return visibility.fraction >= np.where(long, _ENOUGH_IF_LONG, _WHOLE)
