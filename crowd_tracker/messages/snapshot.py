"""A whole result as a ``Snapshot``, and a reader that makes results of a viewer's topics."""

from __future__ import annotations

import dataclasses
import math
from typing import Any

import numpy as np

from crowd_tracker.messages.crowds import crowds_message, estimate_from_message
from crowd_tracker.messages.details import (
    details_message,
    origin_from_details,
    views_from_message,
    with_details,
)
from crowd_tracker.messages.headers import NANOSECONDS, Make, header_message, stamp_of
from crowd_tracker.messages.site import (
    ALERTS_TYPE,
    PLAN_TYPE,
    SITE_TYPE,
    alerts_from_message,
    plan_from_message,
    with_site,
)
from crowd_tracker.messages.status import (
    coverage_from_messages,
    coverage_messages,
    status_message,
    with_status,
)
from crowd_tracker.result import Result
from crowd_tracker.sensing.pipeline import Observation
from crowd_tracker.site.results import SiteState
from crowd_tracker.tracking.frame import Frame
from crowd_tracker.tracking.ground.raster import DensityMap
from crowd_tracker.tracking.settings import LevelSettings

SNAPSHOT_TYPE = "crowd_tracker/msg/Snapshot"
VIEWER_TOPICS = {
    "site_plan": PLAN_TYPE,
    "alerts": ALERTS_TYPE,
    "site_status": SITE_TYPE,
    "crowd_snapshot": SNAPSHOT_TYPE,
}
LATCHED_TOPICS = ("site_plan", "alerts")

_STEP = 0.1  # people/m^2
_UNSEEN = 255


def snapshot_message(make: Make, result: Result, density: DensityMap | None) -> Any:
    """Return the message for a result and its map."""
    seen, estimate = result.seen, result.estimate
    x, y, cell, values = density or (0.0, 0.0, 0.0, np.empty((0, 0)))
    steps = np.rint(values / _STEP).clip(0, _UNSEEN - 1)
    return make(
        SNAPSHOT_TYPE,
        header=header_message(make, seen.stamp_ns, seen.frame_id),
        crowds=crowds_message(make, estimate, seen.stamp_ns, seen.frame_id, seen.ground_z),
        details=details_message(make, seen, estimate, result.views, result.simulated),
        status=status_message(make, result),
        coverage=coverage_messages(make, result.coverage, result.time),
        map_x=float(x),
        map_y=float(y),
        map_cell=float(cell),
        map_columns=values.shape[1],
        map_density=np.where(np.isnan(steps), _UNSEEN, steps).astype(np.uint8).ravel(),
    )


def result_from_snapshot(message: Any) -> Result:
    """Return the result in a message. It has no site, no detections and no ``estimate.ground``."""
    details, status = message.details, message.status
    estimate = with_status(with_details(estimate_from_message(message.crowds), details), status)
    time = estimate.time
    seen = Observation(
        Frame(time, (), blind=True),
        stamp_of(message),
        message.header.frame_id,
        "",
        float(details.ground_z),
        origin_from_details(details),
    )
    return Result(
        seen,
        dataclasses.replace(estimate, _draw_map=lambda: _density(message)),
        held=bool(status.held),
        age=float(status.age),
        views=tuple(views_from_message(details)),
        sensors=coverage_from_messages(status.sensors, time),
        coverage=coverage_from_messages(message.coverage, time),
        thresholds=LevelSettings(status.warning_density, status.danger_density),
        simulated=bool(details.simulated),
    )


class ResultReader:
    """Takes the messages of the ``VIEWER_TOPICS``, in any order.

    Attributes:
        site: The latest plan, zones, lines and alerts. Its ``changes`` stay empty.
    """

    def __init__(self) -> None:
        self.site = SiteState(0.0)
        self._site_is_new = False

    def add(self, topic: str, message: Any) -> Result | None:
        """Take a message. A snapshot gives a result, with the latest ``site`` in it."""
        if topic == "crowd_snapshot":
            new, self._site_is_new = self._site_is_new, False
            result = result_from_snapshot(message)
            return dataclasses.replace(result, site=self.site, site_is_new=new)
        if topic == "site_plan":
            self.site = self.site._replace(plan=plan_from_message(message))
        elif topic == "alerts":
            self.site = self.site._replace(alerts=alerts_from_message(message))
        else:
            self.site = with_site(self.site, message)._replace(time=stamp_of(message) / NANOSECONDS)
            self._site_is_new = True
        return None


def _density(message: Any) -> DensityMap | None:
    if not message.map_columns:
        return None
    steps = np.reshape(message.map_density, (-1, message.map_columns))
    values = np.where(steps == _UNSEEN, math.nan, steps * _STEP)
    return DensityMap(message.map_x, message.map_y, message.map_cell, values)
