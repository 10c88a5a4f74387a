"""Trust, ages and dense spots as ``CrowdStatusArray``, and back."""

from __future__ import annotations

import dataclasses
from collections.abc import Iterable
from typing import Any

import numpy as np

from crowd_tracker.messages.columns import footprint_of, ids, records, table, xy_fields
from crowd_tracker.messages.headers import Make, header_message
from crowd_tracker.messages.origin import degrees_of
from crowd_tracker.messages.trust import trust_columns, trust_from_message, trust_message
from crowd_tracker.result import Result
from crowd_tracker.tracking.frame import Coverage
from crowd_tracker.tracking.results import LEVELS, DenseSpot, Estimate

STATUS_TYPE = "crowd_tracker/msg/CrowdStatusArray"

_SPOT_NUMBERS = ("x", "y", "density", "area", "age")


def status_message(make: Make, result: Result) -> Any:
    """Return the message that says how far a result can be trusted, and lists its dense spots."""
    seen, crowds, spots = result.seen, result.estimate.crowds, result.estimate.dense_spots
    numbers = table(spots, *_SPOT_NUMBERS)
    latitude, longitude = degrees_of(numbers[:, :2], seen.origin).T
    return make(
        STATUS_TYPE,
        header=header_message(make, seen.stamp_ns, seen.frame_id),
        held=result.held,
        age=float(result.age),
        trust=trust_message(make, result.estimate.trust),
        crowds=records(
            id=ids(crowds),
            age=table(crowds, "age")[:, 0],
            **trust_columns([crowd.trust for crowd in crowds]),
        ),
        dense_spots=records(
            id=ids(spots),
            crowd_id=np.array([spot.crowd for spot in spots], np.uint32),
            level=np.array([LEVELS.index(spot.level) for spot in spots], np.uint8),
            latitude=latitude,
            longitude=longitude,
            **dict(zip(_SPOT_NUMBERS, numbers.T, strict=True)),
            **trust_columns([spot.trust for spot in spots]),
        ),
        sensors=coverage_messages(make, result.sensors, result.time),
        warning_density=float(result.thresholds.warning_density),
        danger_density=float(result.thresholds.danger_density),
    )


def with_status(estimate: Estimate, message: Any) -> Estimate:
    """Return an estimate with what the status of the same stamp adds to it."""
    statuses = {int(one.id): one for one in message.crowds}
    crowds = tuple(
        dataclasses.replace(crowd, age=float(one.age), trust=trust_from_message(one.trust))
        if (one := statuses.get(crowd.id))
        else crowd
        for crowd in estimate.crowds
    )
    spots = tuple(
        DenseSpot(
            id=int(one.id),
            crowd=int(one.crowd_id),
            level=LEVELS[one.level],
            trust=trust_from_message(one.trust),
            **{name: float(getattr(one, name)) for name in _SPOT_NUMBERS},
        )
        for one in message.dense_spots
    )
    trust = trust_from_message(message.trust)
    return dataclasses.replace(estimate, crowds=crowds, trust=trust, dense_spots=spots)


def coverage_messages(make: Make, coverage: Iterable[Coverage], time: float) -> list[Any]:
    """Return a ``SensorStatus`` for each view, with its age at ``time``."""
    return [
        make(
            "crowd_tracker/msg/SensorStatus",
            name=one.sensor,
            age=float(time - one.time),
            trust=trust_message(make, one.trust),
            **xy_fields("footprint_", one.footprint),
        )
        for one in coverage
    ]


def coverage_from_messages(messages: Iterable[Any], time: float) -> tuple[Coverage, ...]:
    """Return the views in some ``SensorStatus`` of the stamp ``time``."""
    return tuple(
        Coverage(one.name, footprint_of(one), time - one.age, trust_from_message(one.trust))
        for one in messages
    )
