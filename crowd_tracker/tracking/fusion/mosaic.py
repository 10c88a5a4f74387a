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
from crowd_tracker.tracking.fusion.surplus import Surplus
from crowd_tracker.tracking.geometry import ConvexPolygon
from crowd_tracker.tracking.trust import Trust

_SAME_PERSON = 0.45  # m, three standard deviations of the difference of two good detections
_DOUBLED = 2.0  # A detector in doubt may report each person this many times.
_ASSUMED_RIM = 3.0  # m of ground around its detections that a sensor with no footprint vouches for


class Layer(NamedTuple):
    """A sensor's last scan with its offset added, and which of the detections are used."""

    sensor: Sensor
    scan: Scan
    kept: np.ndarray


class _Above(NamedTuple):
    """A layer above another, and the shift that lays the other's people on its own."""

    layer: Layer
    overlap: Overlap
    lapse: float
    tracked: bool
    shift: complex


class Compositor:
    """Shares out the ground, and remembers where each sensor has taken over from a higher one."""

    def __init__(self) -> None:
        self._taken: dict[Sensor, np.ndarray] = {}

    def layers(
        self, time: float, ranking: Sequence[Sensor], overlaps: Mapping[frozenset[Sensor], Overlap]
    ) -> list[Layer]:
        """Return a layer for each sensor, in the same order."""
        layers: list[Layer] = []
        taken = {}
        for sensor in ranking:
            scan = sensor.scans[-1].moved(sensor.offset)
            lower, above = Layer(sensor, scan, np.ones(len(scan.places), bool)), []
            for upper in layers:
                if overlap := overlaps.get(frozenset((sensor, upper.sensor))):
                    lapse = upper.scan.frame.time - scan.frame.time
                    # The tracker moves old detections on, but only those that it can track.
                    tracked = scan.is_trackable(time) and upper.scan.is_trackable(time)
                    shift = overlap.shift_of(sensor, lapse * tracked)
                    above.append(_Above(upper, overlap, lapse, tracked, shift))
            if above and len(scan.places):
                taken[sensor] = _share_out(lower, above, self._taken.get(sensor))
            layers.append(lower)
        self._taken = taken
        return layers


def _share_out(lower: Layer, above: list[_Above], earlier: np.ndarray | None) -> np.ndarray:
    """Clear ``kept`` for the detections that another answers for. Return the places taken over."""
    places, covered = lower.scan.places, np.zeros(len(lower.kept), bool)
    for upper, overlap, *_, shift in above:
        covered |= upper.scan.view.depth(places + shift) >= 0
        # The shift may be a wrong guess, so the ground that is shared without it counts too.
        covered |= upper.scan.view.depth(places + shift - overlap.error(lower.sensor)) >= 0
    lower.kept[covered] = False
    before = [one.layer.kept.copy() for one in above]
    for (_, scan, kept), *_ in above:
        # A few are detected beyond the ground that a sensor answers for.
        beyond = (scan.view.depth(scan.places) < 0).nonzero()[0]
        kept[beyond[lower.scan.view.depth(scan.places[beyond]) >= 0]] = False
    if covered.any():
        surplus = _surplus(lower, covered, above, earlier)
        lower.kept[covered] = surplus.contains(places[covered])
        for upper, *_, shift in above:
            for theirs in (upper.scan.places, upper.scan.places - shift):
                rows = surplus.contains(theirs).nonzero()[0]
                upper.kept[rows[lower.scan.view.depth(theirs[rows]) >= 0]] = False
    taken = places[covered & lower.kept]
    for one, was_kept in zip(above, before, strict=True):
        _settle_twins(lower, one, was_kept)
    return taken


def _surplus(
    lower: Layer, covered: np.ndarray, above: list[_Above], earlier: np.ndarray | None
) -> Surplus:
    rivals, people = [], []
    for (sensor, scan, kept), *_, shift in above:
        outranked = sensor.trust.good and not lower.sensor.trust.good
        rivals.append(scan.places[kept] - shift)
        people.append(scan.people[kept] * (_DOUBLED if outranked else 1.0))
    reach = max(one.overlap.uncertainty(one.lapse) for one in above)
    own = lower.scan.places[covered], lower.scan.people[covered]
    return Surplus(*own, np.concatenate(rivals), np.concatenate(people), reach, earlier)


def _settle_twins(lower: Layer, above: _Above, was_kept: np.ndarray) -> None:
    """Noise, or a step, can put a person on both sides of a border. The upper detection decides."""
    upper, overlap, lapse, tracked, shift = above
    gate, moved = _SAME_PERSON + WALKING * abs(lapse), lower.scan.places + shift
    near = (upper.scan.view.depth(moved) > -gate).nonzero()[0]
    if not (len(near) and len(upper.kept)):
        return
    distances, nearest = search_tree(upper.scan.places).query(as_pairs(moved[near]))
    order = np.argsort(distances)
    paired = order[np.unique(nearest[order], return_index=True)[1]]
    paired = paired[distances[paired] < gate]
    own, theirs = near[paired], nearest[paired]
    overlap.learn_flow(upper.scan.places[theirs] - moved[own], lapse * tracked)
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
