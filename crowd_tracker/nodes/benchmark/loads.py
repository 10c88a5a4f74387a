"""What the live benchmark sends: a crowd that walks round a square, seen by two sensors."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from crowd_tracker.messages.headers import header_message
from crowd_tracker.messages.scenes import cloud_message
from crowd_tracker.nodes.plumbing import wire

_RETURNS = 65_536  # Of 32 bytes each, as from a 64-beam lidar.
_RETURNS_A_PERSON = 30


class Load(NamedTuple):
    """A stream of ``PointCloud2``. ``cloud`` takes the stamp, the seconds so far and noise."""

    name: str
    rate: float
    cloud: Callable[[int, float, np.random.Generator], Any]


def _people(count: int, elapsed: float) -> np.ndarray:
    """Return a crowd of about one person a square metre, twice as long as it is wide."""
    places = (np.random.default_rng(0).random((count, 2)) - 0.5) * np.sqrt([2 * count, count / 2])
    return places + 10 * np.array([np.cos(elapsed / 10), np.sin(elapsed / 10)])


def _detections(stamp_ns: int, elapsed: float, noise: np.random.Generator) -> Any:
    people = _people(900, elapsed) + noise.normal(0, 0.1, (900, 2))
    points = np.vstack([people, noise.uniform(-50, 50, (100, 2))])
    return cloud_message(wire.make, header_message(wire.make, stamp_ns, "odom"), points)


def _lidar(stamp_ns: int, elapsed: float, noise: np.random.Generator) -> Any:
    bodies = np.repeat(_people(200, elapsed), _RETURNS_A_PERSON, axis=0)
    points = np.zeros((_RETURNS, 8), np.float32)
    points[:, :3] = (noise.random((_RETURNS, 3), np.float32) - 0.5) * (80, 80, 0.06)
    points[: len(bodies), :2] = bodies + noise.normal(0, 0.08, bodies.shape)
    points[: len(bodies), 2] = noise.uniform(0.2, 1.8, len(bodies))
    cloud = cloud_message(wire.make, header_message(wire.make, stamp_ns, "odom"), points[:1, :3])
    cloud.width, cloud.point_step, cloud.row_step = _RETURNS, points[0].nbytes, points.nbytes
    cloud.data = points.ravel().view(np.uint8)
    return cloud


LOADS = (Load("1,000 detections", 30.0, _detections), Load("2 MB lidar clouds", 10.0, _lidar))
