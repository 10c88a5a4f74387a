"""Flow, peak density, outline and place on Earth as ``CrowdDetailsArray``, and back."""

from __future__ import annotations

import dataclasses
import math
from collections import defaultdict, deque
from collections.abc import Iterable, Iterator, Sequence
from typing import Any

import numpy as np

from crowd_tracker.messages.columns import (
    footprint_of,
    ids,
    levels,
    ragged,
    records,
    table,
    xy_fields,
)
from crowd_tracker.messages.crowds import estimate_from_message
from crowd_tracker.messages.headers import Make, header_message, stamp_of
from crowd_tracker.messages.origin import degrees_of
from crowd_tracker.messages.status import with_status
from crowd_tracker.result import SensorView
from crowd_tracker.sensing.earth import Origin, is_place
from crowd_tracker.sensing.pipeline import Observation
from crowd_tracker.tracking.results import LEVELS, Crowd, Estimate

DETAILS_TYPE = "crowd_tracker/msg/CrowdDetailsArray"

MEASURES = ("flow_x", "flow_y", "speed", "peak_density", "peak_x", "peak_y")
COORDINATES = ("latitude", "longitude", "peak_latitude", "peak_longitude")

_NUMBERS = ("x", "y", "count", *MEASURES)


def coordinates(crowds: Sequence[Crowd], origin: Origin | None) -> np.ndarray:
    """Return the ``(N, 4)`` ``COORDINATES`` of crowds in degrees, with NaN where not known."""
    return degrees_of(table(crowds, "x", "y", "peak_x", "peak_y"), origin).reshape(-1, 4)


def details_message(
    make: Make, seen: Observation, estimate: Estimate, views: Sequence[SensorView], simulated: bool
) -> Any:
    """Return the message that goes with one frame's ``CrowdStateArray``."""
    crowds = estimate.crowds
    numbers = dict(zip(_NUMBERS, table(crowds, *_NUMBERS).T, strict=True))
    outlines = [crowd.outline for crowd in crowds]
    latitude, longitude, _ = seen.origin or (math.nan,) * 3
    return make(
        DETAILS_TYPE,
        header=header_message(make, seen.stamp_ns, seen.frame_id),
        crowds=records(
            id=ids(crowds),
            level=levels(crowds),
            flow_measured=np.isfinite(numbers["flow_x"]),
            **numbers,
            **dict(zip(COORDINATES, coordinates(crowds, seen.origin).T, strict=True)),
            outline_x=ragged([outline[:, 0] for outline in outlines]),
            outline_y=ragged([outline[:, 1] for outline in outlines]),
        ),
        views=[_view_message(make, view) for view in views],
        people_left_out=float(estimate.people_left_out),
        ground_z=float(seen.ground_z),
        origin_latitude=float(latitude),
        origin_longitude=float(longitude),
        simulated=simulated,
    )


def with_details(estimate: Estimate, message: Any) -> Estimate:
    """Return an estimate from ``crowds`` with what the details of the same stamp add to it."""
    details = {int(crowd.id): crowd for crowd in message.crowds}
    crowds = tuple(
        _detailed(crowd, details[crowd.id]) if crowd.id in details else crowd
        for crowd in estimate.crowds
    )
    left_out = float(message.people_left_out)
    return dataclasses.replace(estimate, crowds=crowds, people_left_out=left_out)


def detailed_estimates(
    answers: Iterable[Any], details: Iterable[Any], statuses: Iterable[Any] = ()
) -> Iterator[Estimate]:
    """Join recorded ``crowds`` with their details and status. Stamps repeat in a bag that loops."""
    waiting: defaultdict[tuple[Any, int], deque[Any]] = defaultdict(deque)
    answered = (message for message in statuses if not message.held)
    for add, messages in ((with_details, details), (with_status, answered)):
        for message in messages:
            waiting[add, stamp_of(message)].append(message)
    for answer in answers:
        estimate = estimate_from_message(answer)
        for add in (with_details, with_status):
            if same_stamp := waiting.get((add, stamp_of(answer))):
                estimate = add(estimate, same_stamp.popleft())
        yield estimate


def views_from_message(message: Any) -> list[SensorView]:
    """Return the sensors' views in a ``CrowdDetailsArray``."""
    return [
        SensorView(
            view.name,
            footprint_of(view),
            float(view.age),
            (float(view.offset_x), float(view.offset_y)),
        )
        for view in message.views
    ]


def origin_from_details(message: Any) -> Origin | None:
    """Return the origin in a ``CrowdDetailsArray``, if it has one."""
    place = float(message.origin_latitude), float(message.origin_longitude)
    return Origin(*place) if is_place(*place) else None


def _view_message(make: Make, view: SensorView) -> Any:
    return make(
        "crowd_tracker/msg/SensorView",
        name=view.name,
        age=float(view.age),
        offset_x=float(view.offset[0]),
        offset_y=float(view.offset[1]),
        **xy_fields("footprint_", view.footprint),
    )


def _detailed(crowd: Crowd, details: Any) -> Crowd:
    outline = np.column_stack([details.outline_x, details.outline_y])
    measures: dict[str, Any] = {name: float(getattr(details, name)) for name in MEASURES}
    return dataclasses.replace(
        crowd, level=LEVELS[details.level], _trace_outline=lambda: outline, **measures
    )
