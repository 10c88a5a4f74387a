"""Tell raw lidar from a detector's list of people, which must not be touched.

From close by, returns pile up on each body. From the air a person gives only a few, and the ground
looks like an even crowd, so it takes other signs. Each is one that no list of people shows.
"""

from __future__ import annotations

import math
from typing import Any

import numpy as np
from scipy.spatial import cKDTree

from crowd_tracker.sensing.ground import Ground
from crowd_tracker.sensing.thinning import occupied_cells

# As the drivers of Velodyne, Ouster, Livox, Hesai and RoboSense lidars name them.
_BEAM_FIELDS = {"ring", "line", "channel", "laser_id", "reflectivity", "return_type", "azimuth"}
_TIME_FIELDS = {"t", "time", "timestamp", "time_stamp", "offset_time"}
# Up to these sizes, a list may just have kept the point type or the shape of its detector's input.
_FEW_WITH_BEAMS, _FEW = 300, 1000
_PILE_CELL = 0.25  # m
_PAIRS_PER_POINT = 0.3  # In such cells, 5 people per m^2 placed at random make 0.16.
_SAMPLES = 200
_ON_GROUND, _RAISED, _TALLEST = 0.3, 0.5, 2.3  # m above the lowest returns nearby


def layout_sign(cloud: Any) -> str:
    """Return what in the layout of a ``PointCloud2`` only a lidar's has, if anything."""
    size = int(cloud.height) * int(cloud.width)
    if size <= _FEW_WITH_BEAMS:
        return ""
    telling = _BEAM_FIELDS | _TIME_FIELDS if size > _FEW else _BEAM_FIELDS
    if names := telling.intersection(field.name.lower() for field in cloud.fields):
        return f"has a lidar's field '{min(names)}'"
    if size > _FEW and min(cloud.height, cloud.width) > 1:
        return "is organised in rows"
    return ""


def swept(points: np.ndarray) -> bool:
    """Return whether ``(3, N)`` points follow one another at one angle, whatever their range.

    People in rows are a fixed distance apart instead, which is a smaller angle farther away.
    """
    count = points.shape[1]
    if count <= _FEW:
        return False
    # Every second point, as some lidars fire their upper and lower beams in turn.
    picks = np.arange(0, count - 2, count // _SAMPLES | 1)
    pairs = points[:, [picks, picks + 2]].astype(float)
    ranges = np.sqrt((pairs**2).sum(axis=0))
    rays = pairs / ranges
    steps = np.sqrt(((rays[:, 0] - rays[:, 1]) ** 2).sum(axis=0))
    usual = np.sort(steps)[len(steps) // 2]
    regular = np.sort(ranges[0, np.abs(steps - usual) < 0.1 * usual])
    tenth = len(regular) // 10
    return len(regular) > 0.7 * len(steps) and bool(regular[-tenth] > 1.4 * regular[tenth])


def piled(places: np.ndarray, share: float = 1.0) -> bool:
    """Return whether ``(2, N)`` places share cells more often than people could, even by luck."""
    count = places.shape[1]
    if count < 2:
        return False
    _, sizes = occupied_cells(places, _PILE_CELL)
    return bool(sizes @ (sizes - 1) / 2 > share * _PAIRS_PER_POINT * count + 3 * math.sqrt(count))


def bodies_on_a_surface(points: np.ndarray) -> bool:
    """Return whether levelled ``(3, N)`` points are a thin sheet with bodies standing on it."""
    heights = points[2] - Ground(points).under(points)
    on_ground, is_raised = heights < _ON_GROUND, (heights > _RAISED) & (heights < _TALLEST)
    raised = np.flatnonzero(is_raised)
    if len(raised) < 20 or on_ground.mean() < 0.8:
        return False
    raised = raised[:: len(raised) // _SAMPLES + 1]
    tree = cKDTree(points[:2].T, balanced_tree=False, compact_nodes=False)
    gaps, around = (found[:, 1:] for found in tree.query(points[:2, raised].T, 9))
    jumps = np.abs(points[2, around[:, :3]] - points[2, raised, None])
    return bool(
        # A list's wrong heights are scattered over it, and its false alarms stand alone.
        is_raised[around].mean() > 3 * is_raised.mean() + 0.05
        and np.median(gaps[:, 0]) < 0.6
        # People on a stage or on steps are level with their neighbours, with nobody under them.
        and on_ground[around].mean() > 0.25
        and np.median(jumps) > _RAISED
    )
