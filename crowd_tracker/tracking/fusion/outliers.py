"""Decide by majority whose clock or position is far off, whoever was heard first."""

from __future__ import annotations

from collections import Counter
from collections.abc import Sequence

import numpy as np
from scipy.sparse.csgraph import connected_components

from crowd_tracker.tracking.fusion.overlap import Overlap
from crowd_tracker.tracking.fusion.sensor import Sensor, agree

FARTHEST = 5000.0  # m from every other sensor, beyond which a sensor is not at the same event
_OWN_VOTES = 1.5  # The receiver's clock votes too, and settles a tie.


def common_delay(delays: Sequence[float], present: float, absent: int) -> float:
    """Return the delay that most sensors agree with. Of equals, the ``present`` one stays.

    Args:
        delays: Those of the sensors that are heard, the latest first.
        absent: How many agreed with the present one before they fell silent.
    """

    def support(delay: float) -> tuple[float, bool]:
        votes = sum(agree(other, delay) for other in delays)
        same = agree(delay, present)
        return votes + same * absent + _OWN_VOTES * agree(delay, 0.0), same

    return max([*delays, present] if absent else delays, key=support)


def distant(places: dict[Sensor, complex]) -> dict[Sensor, str]:
    """Return those that are far from the largest group, or from the one nearer the origin."""
    spots = np.array(list(places.values()))
    gaps = np.abs(spots[:, None] - spots)
    if gaps.max(initial=0.0) <= FARTHEST:
        return {}
    _, groups = connected_components(gaps <= FARTHEST)
    main = groups == groups[np.lexsort((np.abs(spots), -np.bincount(groups)[groups]))[0]]
    return {
        sensor: f"its position is {gap / 1000:.1f} km from the others; check its origin and its GPS"
        for sensor, gap in zip(places, gaps[:, main].min(axis=1), strict=True)
        if gap > 0
    }


def misplaced(overlaps: Sequence[Overlap]) -> dict[Sensor, str]:
    """Return those that see the same people as others do, but somewhere else.

    Of two that disagree, the one with less support goes, or else the later to join.
    """
    disputes, faults = [overlap for overlap in overlaps if overlap.far], {}
    while disputes:
        blame = Counter(sensor for one in disputes for sensor in (one.second, one.first))
        for overlap in overlaps:
            if overlap.settled and not overlap.far:
                blame.subtract(blame.keys() & {overlap.first, overlap.second})
        worst = max(blame, key=lambda sensor: (blame[sensor], sensor.since))
        dispute = next(one for one in disputes if worst in (one.first, one.second))
        other = dispute.first if worst is dispute.second else dispute.second
        faults[worst] = (
            f"its position is far off: it sees the same people as {other.name}, "
            f"but {dispute.far:.0f} m away; check the origin and the GPS of both"
        )
        disputes = [one for one in disputes if worst not in (one.first, one.second)]
    return faults
