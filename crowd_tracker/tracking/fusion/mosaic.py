"""Take each piece of ground from one sensor.

Pooling two sensors' detections would raise the probability of detection where they overlap, and
every pair that failed to match would be a person too many. So the sensors are ranked, and each
gives only the ground outside the views of those above it, and the ground where it clearly sees more
people than they do. However wrong the offsets, no ground then has two layers of people.
"""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np

from crowd_tracker.tracking.arrays import as_pairs, search_tree
from crowd_tracker.tracking.frame import Coverage, Mosaic
from crowd_tracker.tracking.fusion.overlap import WALKING, Overlap
from crowd_tracker.tracking.fusion.sensor import Scan, Sensor
from crowd_tracker.tracking.fusion.surplus import DOUBLED, Surplus
from crowd_tracker.tracking.geometry import ConvexPolygon
from crowd_tracker.tracking.trust import Trust

_SAME_PERSON = 0.45  # m, three standard deviations of the difference of two good detections
_ASSUMED_RIM = 3.0  # m of ground around its detections that a sensor with no footprint vouches for


class Layer(NamedTuple):
    """A sensor's last scan with its offset added, and which of the detections are used."""

    sensor: Sensor
    scan: Scan
    kept: np.ndarray


class _Above(NamedTuple):
    """A layer above another, and the shift that lays the other's people on its own.

    Attributes:
        lapse, walk: The seconds by which it is the newer, and those that the shift makes up for.
    """

    layer: Layer
    overlap: Overlap
    lapse: float
    walk: float
    shift: complex


def share_out(
    time: float, ranking: Sequence[Sensor], overlaps: Mapping[frozenset[Sensor], Overlap]
) -> list[Layer]:
    """Return a layer for each sensor, in the same order."""
    layers: list[Layer] = []
    for sensor in ranking:
        scan, above = sensor.scans[-1].moved(sensor.offset), []
        for upper in layers:
            if overlap := overlaps.get(frozenset((sensor, upper.sensor))):
                lapse = upper.scan.frame.time - scan.frame.time
                # The tracker moves old detections on, but only those that it can track.
                walk = lapse * (scan.is_trackable(time) and upper.scan.is_trackable(time))
                above.append(_Above(upper, overlap, lapse, walk, overlap.shift_of(sensor, walk)))
        layers.append(Layer(sensor, scan, np.ones(len(scan.places), bool)))
        before = [one.layer.kept.copy() for one in above]
        _divide(layers[-1], above)
        for one, was_kept in zip(above, before, strict=True):
            _settle_twins(layers[-1], one, was_kept)
    return layers


def _divide(lower: Layer, above: list[_Above]) -> None:
    """Clear ``kept`` for the detections on ground that another sensor answers for.

    A shift may be a wrong guess, so whoever gives up ground does so with it and without it.
    """
    (sensor, own, kept), rivals, people = lower, [], []
    for (other, scan, used), overlap, *_, shift in above:
        for places in (own.places + shift, own.places + shift - overlap.error(sensor)):
            kept &= scan.view.depth(places) < 0
        # A few people are detected beyond the ground that a sensor answers for.
        used &= (scan.view.depth(scan.places) >= 0) | (own.view.depth(scan.places) < 0)
        outranked = other.trust.good and not sensor.trust.good
        rivals.append(scan.places[used] - shift)
        people.append(scan.people[used] * (DOUBLED if outranked else 1.0))
    earlier, sensor.taken_over = sensor.taken_over, own.places[:0]
    if len(rows := (~kept).nonzero()[0]):
        reach = max(one.overlap.uncertainty(one.lapse) for one in above)
        theirs = np.concatenate(rivals), np.concatenate(people)
        surplus = Surplus(own.places[rows], own.people[rows], *theirs, reach, earlier)
        kept[rows] = surplus.contains(own.places[rows])
        sensor.taken_over = own.places[rows[kept[rows]]]
        for (_, scan, used), *_, shift in above:
            for places in (scan.places - shift, scan.places):
                used &= ~surplus.contains(places) | (own.view.depth(places) < 0)


def _settle_twins(lower: Layer, above: _Above, was_kept: np.ndarray) -> None:
    """Noise, or a step, can put a person on both sides of a border. The upper detection decides."""
    upper, overlap, lapse, walk, shift = above
    gate, moved = _SAME_PERSON + WALKING * abs(lapse), lower.scan.places + shift
    near = (upper.scan.view.depth(moved) > -gate).nonzero()[0]
    if not (len(near) and len(upper.kept)):
        return
    distances, nearest = search_tree(upper.scan.places).query(as_pairs(moved[near]))
    order = np.argsort(distances)
    paired = order[np.unique(nearest[order], return_index=True)[1]]
    paired = paired[distances[paired] < gate]
    own, theirs = near[paired], nearest[paired]
    overlap.learn_flow(upper.scan.places[theirs] - moved[own], walk)
    lower.kept[own[was_kept[theirs]]] = ~upper.kept[theirs[was_kept[theirs]]]


def mosaic(
    time: float, layers: Sequence[Layer], trusts: Mapping[Sensor, Trust], trust: Trust, whole: bool
) -> Mosaic:
    """Return the kept detections of some layers as one frame.

    Args:
        trusts, trust: That of each sensor's ground, and that of the whole frame.
        whole: Whether no sensor is missing. If none has a footprint, all ground then counts as
            seen, as it does for one sensor.
    """
    frames = [scan.frame for _, scan, _ in layers]
    kept = np.concatenate([layer.kept for layer in layers])
    unbounded = whole and all(frame.coverage[0].footprint is None for frame in frames)
    coverage = [
        Coverage(
            sensor.name, None if unbounded else _outline(scan), scan.frame.time, trusts[sensor]
        )
        for sensor, scan, _ in layers
    ]

    def joined(columns: list[np.ndarray]) -> np.ndarray:
        return np.concatenate(columns)[kept]

    weighted = any(frame.weights is not None for frame in frames)
    return Mosaic(
        time,
        as_pairs(joined([layer.scan.places for layer in layers])),
        joined([frame.half_widths for frame in frames]),
        joined([np.full(len(frame.points), time - frame.time) for frame in frames]),
        coverage,
        joined([np.full(len(scan.places), scan.is_trackable(time)) for _, scan, _ in layers]),
        shared_half_widths=joined([frame.shared_half_widths for frame in frames]),
        weights=joined([layer.scan.people for layer in layers]) if weighted else None,
        trust=trust,
    )


def _outline(scan: Scan) -> np.ndarray:
    if scan.frame.coverage[0].footprint is None:
        return as_pairs(ConvexPolygon.around(scan.view.corners, _ASSUMED_RIM).corners)
    return as_pairs(scan.view.corners)
