"""Estimates as ``crowd_tracker/CrowdStateArray``, and back."""

from __future__ import annotations

from typing import Any

import numpy as np

from crowd_tracker.messages.columns import ids, records, stacked, table
from crowd_tracker.messages.headers import NANOSECONDS, Make, header_message, stamp_of
from crowd_tracker.tracking.results import STATE_NAMES, Crowd, Estimate

CROWDS_TYPE = "crowd_tracker/msg/CrowdStateArray"

_NUMBERS = (*STATE_NAMES, "count", "count_std", "density", "existence", "fraction_in_view")


def crowds_message(
    make: Make, estimate: Estimate, stamp_ns: int, frame_id: str, ground_z: float
) -> Any:
    """Return the message for one frame's estimate."""
    crowds = estimate.crowds
    return make(
        CROWDS_TYPE,
        header=header_message(make, stamp_ns, frame_id),
        crowds=records(
            id=ids(crowds),
            **dict(zip(_NUMBERS, table(crowds, *_NUMBERS).T, strict=True)),
            lower=stacked(crowds, "lower", len(STATE_NAMES)),
            upper=stacked(crowds, "upper", len(STATE_NAMES)),
            covariance=stacked(crowds, "covariance", len(STATE_NAMES) ** 2),
            sides_in_view=stacked(crowds, "sides_in_view", 4).astype(bool),
        ),
        clutter_density=float(estimate.clutter_density),
        ground_z=float(ground_z),
    )


def estimate_from_message(message: Any) -> Estimate:
    """Return the estimate in a message. The box particles do not travel with it."""
    crowds = tuple(_crowd_from_message(crowd) for crowd in message.crowds)
    return Estimate(stamp_of(message) / NANOSECONDS, crowds, float(message.clutter_density))


def _crowd_from_message(message: Any) -> Crowd:
    return Crowd(
        id=int(message.id),
        lower=np.array(message.lower, float),
        upper=np.array(message.upper, float),
        covariance=np.array(message.covariance, float).reshape(len(STATE_NAMES), -1),
        sides_in_view=tuple(bool(seen) for seen in message.sides_in_view),
        **{name: getattr(message, name) for name in _NUMBERS},
    )
