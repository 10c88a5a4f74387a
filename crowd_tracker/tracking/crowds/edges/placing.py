"""Bring each rectangle into line with its crowd's members, and say what is left for the filter."""

from __future__ import annotations

import numpy as np

from crowd_tracker.tracking.arrays import Segments
from crowd_tracker.tracking.crowds.crowds import Crowds
from crowd_tracker.tracking.crowds.edges.followed import FromPeople
from crowd_tracker.tracking.crowds.edges.likelihood import FromLikelihood
from crowd_tracker.tracking.crowds.edges.source import EdgeMeasurement, EdgeSource, Outline
from crowd_tracker.tracking.crowds.membership import Members
from crowd_tracker.tracking.crowds.shapes import Shapes
from crowd_tracker.tracking.filters.evidence import Outermost
from crowd_tracker.tracking.instant import Instant

# The rim of a view would pass for a crowd's side, so a crowd turns only when this much is in view.
# Less will do for one that is this many times longer than wide, if both long sides are seen.
_WHOLE, _ENOUGH_IF_LONG, _LONG = 0.98, 0.4, 3.0


def place_edges(crowds: Crowds, members: Members, noise: np.ndarray, now: Instant) -> Outermost:
    """Find what is in view, turn the rectangles, measure their edges, and make the edges' jumps.

    Args:
        noise: ``(K, 1)`` the standard deviation of each crowd's detections.
    """
    rectangles, visibility, people = crowds.rectangles, crowds.visibility, now.people
    followed = crowds.persistence.followed & (not crowds.baseline)
    choices: list[tuple[EdgeSource, np.ndarray]] = [
        (FromPeople(), followed),
        (FromLikelihood(), ~followed),
    ]
    sources = [(source, members.of(some), some) for source, some in choices if some.any()]
    rows = np.max([source.outliners(crowds, own, now) for source, own, _ in sources], axis=0)
    outliners = Segments(rows, len(crowds))
    places = people.place[outliners.index]
    if people.tracks:
        places = np.where(followed[outliners.labels], people.tracks.place[outliners.index], places)
    outlined = (followed | members.regrouped) & (outliners.sizes > 0)

    beyond = rectangles.shapes.beyond(places, outliners.labels)
    furthest = np.where(outlined[:, None], outliners.max(beyond).T, 0.0)
    views = [now.view, now.earlier_view] if followed.any() else [now.view]
    visibility.look(views, rectangles.shapes, furthest, crowds.rates.rate, now.settings.crowd.gap)
    if members.regrouped and not now.settings.axis_aligned:
        _rotate(crowds, places, outliners, outlined, furthest, now.time)
        beyond = rectangles.shapes.beyond(places, outliners.labels)

    outline = Outline(outliners, beyond, noise)
    kinds = float, float, bool, float, bool
    measured = EdgeMeasurement(*(np.zeros((len(crowds), 4), kind) for kind in kinds))
    for source, own, some in sources:
        for whole, part in zip(measured, source.measure(crowds, own, outline, now), strict=True):
            np.copyto(whole, part, where=some[:, None])
    jumps = crowds.jumps.find(
        measured, rectangles.spread, noise, crowds.spacing, visibility.seen, now.elapsed
    )
    if jumps.any():
        rectangles.move_edges(jumps)
        visibility.unknown |= (jumps > 0) & ~visibility.seen
    return Outermost(measured.offset - jumps, measured.std, measured.replaces_likelihood[:, 0])


def _rotate(
    crowds: Crowds,
    places: np.ndarray,
    outliners: Segments,
    outlined: np.ndarray,
    furthest: np.ndarray,
    time: float,
) -> None:
    """Turn the rectangles that are in plain view. Their people stay as far from the edges."""
    rectangles, visibility = crowds.rectangles, crowds.visibility
    narrow = rectangles.sides * _LONG < rectangles.sides[:, ::-1]
    long = (narrow & visibility.seen[:, 0::2] & visibility.seen[:, 1::2]).any(axis=1)
    free = outlined & (visibility.fraction >= np.where(long, _ENOUGH_IF_LONG, _WHOLE))
    angles = crowds.heading.update(places, outliners, free, rectangles.yaw, time)
    if angles.any():
        turned = Shapes(np.exp(1j * (rectangles.yaw + angles)), rectangles.edges)
        moves = outliners.max(turned.beyond(places, outliners.labels)).T - furthest
        rectangles.rotate(angles, np.where(angles[:, None] != 0, moves, 0.0))
