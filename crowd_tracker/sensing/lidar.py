"""Find people in raw lidar: take the ground away, keep a height band, and thin what is left.

A cloud may also be a detector's list of people, which must not be touched. People cannot stand
inside one another, so points that share a quarter-metre cell far more often than the densest
crowd's would are raw returns.
"""

from __future__ import annotations

import math

import numpy as np

from crowd_tracker.sensing.drops import Drops
from crowd_tracker.sensing.ground import Ground
from crowd_tracker.sensing.settings import SensingSettings
from crowd_tracker.sensing.thinning import occupied_cells, thin
from crowd_tracker.sensing.transforms import Pose

_PILE_CELL = 0.25  # m
_PAIRS_PER_POINT = 0.3  # In such cells, 5 people per m^2 placed at random make 0.16.
_FLAT = 0.005  # m. No lidar's ground is this even, but a detector's constant z is.
_SMALL = 2000  # Points. So few cannot hide piles of returns among those of the ground.
_CONVINCING = 3  # Clouds in a row, after which a sensor is known to be a lidar.
_GROUND_SAMPLES = 12_000
_OVERHEAD = 0.7  # m. Returns this far above the band show that a thing is too tall for a person.


class CloudSifter:
    """Turns the clouds of one sensor into one point a person."""

    def __init__(self, drops: Drops) -> None:
        self._drops = drops
        self._streak = 0
        self._lidar_size = 0

    def people(
        self, points: np.ndarray, pose: Pose, settings: SensingSettings
    ) -> tuple[np.ndarray, float] | None:
        """Return the ``(M, 2)`` people in raw ``(3, N)`` returns, and the ground's height.

        Return ``None`` when the points are people already.
        """
        cloud, count = settings.cloud, points.shape[1]
        if cloud.content == "people" or count == 0:
            return None
        # Bare ground can look like a crowd, so a lidar stays one while its clouds keep their size.
        known = cloud.content == "lidar" or (
            self._streak >= _CONVINCING and count > self._lidar_size / 4
        )
        # The translation comes last, because float32 cannot hold UTM coordinates.
        rotation, lift = pose.rotation.astype(points.dtype), float(pose.translation[2])
        (levels,) = _rotated(points, rotation[2:])
        if not known and _plainly_people(points, levels, rotation):
            self._streak = 0
            return None
        standing, overhead, ground = _band(points, levels, rotation, lift, settings)
        if not known and not self._is_lidar(standing, _rotated(points, rotation[:2])):
            return None
        return thin(standing, overhead, cloud.person_width) + pose.translation[:2], ground + lift

    def _is_lidar(self, standing: np.ndarray, everything: np.ndarray) -> bool:
        # A few of a list of people, picked by height, would be thinner than the whole.
        share = max(standing.shape[1] / everything.shape[1], 1 / 3)
        if not (_piled(standing, share) or _piled(everything)):
            self._streak = 0
            return False
        self._streak, self._lidar_size = self._streak + 1, everything.shape[1]
        self._drops.tell(
            "lidar",
            "the cloud's points lie too close together to be people, so it is taken as raw lidar "
            "and thinned. Set sensor.cloud.content to lidar or people to choose",
        )
        return True


def _plainly_people(points: np.ndarray, levels: np.ndarray, rotation: np.ndarray) -> bool:
    """Settle the usual lists of people without a search for the ground."""
    if np.ptp(levels) < _FLAT:
        return True
    return len(levels) <= _SMALL and not _piled(_rotated(points, rotation[:2]))


def _band(
    points: np.ndarray,
    levels: np.ndarray,
    rotation: np.ndarray,
    lift: float,
    settings: SensingSettings,
) -> tuple[np.ndarray, np.ndarray, float]:
    """Return the places of the returns in the band, which are above it, and the ground's level.

    Most returns are ground, so only their ``levels`` are worked out before they are set aside.
    """
    cloud, ground = settings.cloud, None
    if cloud.ground == "auto":
        stride = len(levels) // _GROUND_SAMPLES | 1  # Odd, so as to meet every beam of a lidar.
        ground = Ground(_rotated(points[:, ::stride].copy(), rotation))
    lowest = ground.lowest if ground else settings.ground_z - lift
    raised = _rotated(points.compress(levels >= lowest + cloud.min_height, axis=1), rotation)
    heights = raised[2] - (ground.under(raised) if ground else lowest)
    band = np.flatnonzero((heights >= cloud.min_height) & (heights <= cloud.max_height + _OVERHEAD))
    overhead = heights.take(band) > cloud.max_height
    return raised[:2].take(band, axis=1), overhead, ground.typical if ground else lowest


def _piled(places: np.ndarray, share: float = 1.0) -> bool:
    """Return whether ``(2, N)`` places share cells more often than people could, even by luck."""
    count = places.shape[1]
    if count < 2:
        return False
    _, sizes = occupied_cells(places, _PILE_CELL)
    return bool(sizes @ (sizes - 1) / 2 > share * _PAIRS_PER_POINT * count + 3 * math.sqrt(count))


def _rotated(points: np.ndarray, rotation: np.ndarray) -> np.ndarray:
    # Not a matrix product, which would wake BLAS's threads and leave them spinning.
    return np.einsum("ij,jn->in", rotation, points)
