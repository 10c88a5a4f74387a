"""Find people in raw lidar: take the ground away, keep a height band, and thin what is left."""

from __future__ import annotations

import numpy as np

from crowd_tracker.sensing.detections import Cloud
from crowd_tracker.sensing.drops import Drops
from crowd_tracker.sensing.ground import Ground
from crowd_tracker.sensing.lidar_signs import bodies_on_a_surface, piled, swept
from crowd_tracker.sensing.settings import SensingSettings
from crowd_tracker.sensing.thinning import thin
from crowd_tracker.sensing.transforms import Pose

_FLAT = 0.005  # m. No lidar's ground is this even, but a detector's constant z is.
_SMALL = 2000  # Points. So few cannot hide piles of returns among those of the ground.
_MOST_PEOPLE = 12_000  # In a list whose heights were measured: 10,000 and their false alarms.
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
        self, content: Cloud, pose: Pose, settings: SensingSettings
    ) -> tuple[np.ndarray, float] | None:
        """Return the ``(M, 2)`` people in raw returns, and the ground's height.

        Return ``None`` when the points are people already.
        """
        cloud, points, count = settings.cloud, content.points, content.points.shape[1]
        if cloud.content == "people" or count == 0:
            return None
        # Bare ground can look like a crowd, so a lidar stays one while its clouds keep their size.
        known = cloud.content == "lidar" or (
            self._streak >= _CONVINCING and count > self._lidar_size / 4
        )
        # The translation comes last, because float32 cannot hold UTM coordinates.
        rotation, lift = pose.rotation.astype(points.dtype), float(pose.translation[2])
        (levels,) = _rotated(points, rotation[2:])
        sign = "" if known else content.lidar_sign or _quick_sign(points, levels)
        if not (known or sign) and _plainly_people(points, levels, rotation):
            self._streak = 0
            return None
        standing, overhead, ground = _band(points, levels, rotation, lift, settings)
        if not known:
            sign = sign or _sign_in_band(standing, _rotated(points, rotation))
            if not sign:
                self._streak = 0
                return None
            self._streak, self._lidar_size = self._streak + 1, count
            self._drops.note(
                "lidar",
                f"the cloud {sign}, so it is taken as raw lidar and thinned. "
                "Set sensor.cloud.content to lidar or people to choose",
            )
        return thin(standing, overhead, cloud.person_width) + pose.translation[:2], ground + lift


def _quick_sign(points: np.ndarray, levels: np.ndarray) -> str:
    """Return what shows raw lidar without a search for the ground, if anything."""
    if len(levels) > _MOST_PEOPLE and min(np.ptp(levels), np.ptp(points[2])) >= _FLAT:
        return f"has over {_MOST_PEOPLE:,} points at differing heights"
    return "is swept in even steps of angle" if swept(points) else ""


def _plainly_people(points: np.ndarray, levels: np.ndarray, rotation: np.ndarray) -> bool:
    """Settle the usual lists of people without a search for the ground."""
    if np.ptp(levels) < _FLAT:
        return True
    return len(levels) <= _SMALL and not piled(_rotated(points, rotation[:2]))


def _sign_in_band(standing: np.ndarray, everything: np.ndarray) -> str:
    """Return what shows raw lidar once the points that stand above the ground are known."""
    share = standing.shape[1] / everything.shape[1]
    # A few of a list of people, picked by height, would be thinner than the whole.
    if piled(standing, max(share, 1 / 3)) or piled(everything[:2]):
        return "has points too close together to be people"
    if 0 < share < 0.2 and bodies_on_a_surface(everything):
        return "is a surface with a few returns above it"
    return ""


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


def _rotated(points: np.ndarray, rotation: np.ndarray) -> np.ndarray:
    # Not a matrix product, which would wake BLAS's threads and leave them spinning.
    return np.einsum("ij,jn->in", rotation, points)
