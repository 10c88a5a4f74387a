"""The local density as a ``nav_msgs/OccupancyGrid``, and back.

A cell holds tenths of a person per square metre, so 100 stands for 10 or more. Ground that was not
seen is -1, the grid's value for unknown.
"""

from __future__ import annotations

import dataclasses
import math
from typing import Any

import numpy as np

from crowd_tracker.messages.headers import Make, header_message, pose_message, time_message
from crowd_tracker.tracking.results import DensityMap, Estimate

DENSITY_TYPE = "nav_msgs/msg/OccupancyGrid"

_STEP = 0.1  # people/m^2
_UNKNOWN, _FULL = -1, 100
# A viewer shows a map until it gets another, and takes one without cells for an error.
_NOTHING_SEEN = DensityMap(0.0, 0.0, 0.01, np.full((1, 1), math.nan))


def occupancy(density: np.ndarray) -> np.ndarray:
    """Return densities in people per square metre on the grid's scale."""
    steps = np.rint(density / _STEP).clip(0, _FULL)
    return np.where(np.isnan(steps), _UNKNOWN, steps).astype(np.int8)


def density_message(
    make: Make, density: DensityMap | None, stamp_ns: int, frame_id: str, ground_z: float
) -> Any:
    """Return the message for a map, or one unknown cell if there is none."""
    x, y, cell, values = density or _NOTHING_SEEN
    info = make(
        "nav_msgs/msg/MapMetaData",
        map_load_time=time_message(make, stamp_ns),
        resolution=float(cell),
        width=values.shape[1],
        height=values.shape[0],
        origin=pose_message(make, x, y, ground_z),
    )
    header = header_message(make, stamp_ns, frame_id)
    return make(DENSITY_TYPE, header=header, info=info, data=occupancy(values).ravel())


def with_density(estimate: Estimate, message: Any) -> Estimate:
    """Return an estimate whose ``density_map`` is the one in a message."""

    def read() -> DensityMap | None:
        info, corner = message.info, message.info.origin.position
        steps = np.reshape(message.data, (info.height, info.width))
        values = np.where(steps == _UNKNOWN, math.nan, steps * _STEP)
        seen = (steps != _UNKNOWN).any()
        return DensityMap(corner.x, corner.y, float(info.resolution), values) if seen else None

    return dataclasses.replace(estimate, _draw_map=read)
