"""Find people in raw lidar: take the ground away, keep a height band, and thin what is left.

A cloud may also be a detector's list of people, which must not be touched. People cannot stand
inside one another, so points that share a quarter-metre cell far more often than the densest
crowd's would are raw returns.
"""

from __future__ import annotations

import math

import numpy as np
from scipy import ndimage
from scipy.spatial import cKDTree

from crowd_tracker.sensing.drops import Drops
from crowd_tracker.sensing.settings import SensingSettings
from crowd_tracker.sensing.transforms import Pose

_PILE_CELL = 0.25  # m
_PAIRS_PER_POINT = 0.3  # In such cells, 5 people per m^2 placed at random make 0.16.
_FLAT = 0.005  # m. No lidar's ground is this even, but a detector's constant z is.
_CONVINCING = 3  # Clouds in a row, after which a sensor is known to be a lidar.
_GROUND_CELL = 2.0  # m
_GROUND_REACH = 128  # Cells each way from the cloud's middle.
_GROUND_SAMPLES = 16_000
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
        level = _rotated(points, pose.rotation)
        if not known and np.ptp(level[2]) < _FLAT:
            self._streak = 0
            return None
        if cloud.ground == "flat":
            ground = settings.ground_z - float(pose.translation[2])
            heights = level[2] - ground
        else:
            heights, ground = _heights_above_ground(level)
        band = np.flatnonzero(
            (heights >= cloud.min_height) & (heights <= cloud.max_height + _OVERHEAD)
        )
        standing = level[:2].take(band, axis=1).astype(float)
        if not known and not self._is_lidar(standing, level[:2]):
            return None
        people = thin(standing, heights[band] > cloud.max_height, cloud.person_width)
        return people + pose.translation[:2], ground + float(pose.translation[2])

    def _is_lidar(self, standing: np.ndarray, everything: np.ndarray) -> bool:
        if not (_piled(standing) or _piled(everything)):
            self._streak = 0
            return False
        self._streak, self._lidar_size = self._streak + 1, everything.shape[1]
        self._drops.tell(
            "lidar",
            "the cloud's points lie too close together to be people, so it is taken as raw lidar "
            "and thinned. Set sensor.cloud.content to lidar or people to choose",
        )
        return True


def thin(places: np.ndarray, overhead: np.ndarray, width: float) -> np.ndarray:
    """Return ``(M, 2)`` people for the ``(2, N)`` places of their returns.

    A grid alone would count a person once for each cell touched. So small cells first move towards
    the middle of the returns around them, and then only the heaviest of each huddle stays. Those
    next to a return that is ``overhead`` belong to a wall, a pole or a tree.
    """
    if places.shape[1] == 0:
        return np.empty((0, 2))
    _, cell = np.unique(_cell_keys(places, width / 2), return_inverse=True)
    weights = np.bincount(cell).astype(float)
    sums = np.array([np.bincount(cell, row) for row in places])
    tree = cKDTree((sums / weights).T, balanced_tree=False, compact_nodes=False)
    first, second = tree.query_pairs(0.75 * width, output_type="ndarray").T.copy()

    def gather(values: np.ndarray) -> np.ndarray:
        size = len(values)
        from_second = np.bincount(first, values[second], size)
        return values + from_second + np.bincount(second, values[first], size)

    mass = gather(weights)
    centres = np.array([gather(row) for row in sums]) / mass
    kept = _strongest(centres.T, mass, 0.7 * width)
    if overhead.any():
        kept &= gather(np.bincount(cell, overhead)) == 0
    return centres.T[kept]


def _strongest(places: np.ndarray, mass: np.ndarray, radius: float) -> np.ndarray:
    """Return which places stay when each, heaviest first, removes the others within the radius."""
    tree = cKDTree(places, balanced_tree=False, compact_nodes=False)
    first, second = tree.query_pairs(radius, output_type="ndarray").T
    # Ties are broken in a scattered order, or an even surface would take one round for each row.
    rank = mass + np.arange(len(mass)) * 0.6180339887 % 1 / 2
    swap = rank[first] < rank[second]
    strong, weak = np.where(swap, second, first), np.where(swap, first, second)
    kept = np.ones(len(mass), bool)
    while len(strong):
        threatened = np.zeros(len(mass), bool)
        threatened[weak] = True
        kept[weak[~threatened[strong]]] = False
        undecided = kept[strong] & kept[weak]
        strong, weak = strong[undecided], weak[undecided]
    return kept


def _heights_above_ground(points: np.ndarray) -> tuple[np.ndarray, float]:
    """Return each point's height above the ground under it, and the ground's typical level.

    The ground is the lowest return of each cell, without the bumps (people, cars) and the pits
    (reflections) that are only a few cells wide. That keeps slopes and steps as they are.
    """
    count = points.shape[1]
    few = np.sort(points[:2, :: count // 255 + 1], axis=1)
    middle = few[:, few.shape[1] // 2].tolist()
    index, shape = np.zeros(count, np.int32), []
    for row, centre in zip(points[:2], middle, strict=True):
        reach = _GROUND_REACH * _GROUND_CELL
        low, high = max(float(row.min()), centre - reach), min(float(row.max()), centre + reach)
        shape.append(int((high - low) / _GROUND_CELL) + 1)
        index *= shape[-1]
        index += np.clip((row - low) * (1 / _GROUND_CELL), 0, shape[-1] - 1).astype(np.int32)
    lowest = np.full(shape, np.inf, points.dtype)
    stride = count // _GROUND_SAMPLES | 1  # Odd, so as to meet every beam of a spinning lidar.
    np.minimum.at(lowest.reshape(-1), index[::stride], points[2, ::stride])
    ground = ndimage.grey_opening(lowest, 5, mode="nearest")
    seen = np.isfinite(ground)
    ground = ndimage.grey_closing(np.where(seen, ground, -np.inf), 3, mode="nearest")
    return points[2] - ground.take(index), float(np.median(ground[seen]))


def _piled(places: np.ndarray) -> bool:
    """Return whether ``(2, N)`` places share cells more often than people could, even by luck."""
    count = places.shape[1]
    if count < 2:
        return False
    _, sizes = np.unique(_cell_keys(places, _PILE_CELL), return_counts=True)
    return bool(sizes @ (sizes - 1) / 2 > _PAIRS_PER_POINT * count + 3 * math.sqrt(count))


def _cell_keys(places: np.ndarray, size: float) -> np.ndarray:
    column, row = np.floor(places / size).astype(np.int64)
    return (column << 32) + row


def _rotated(points: np.ndarray, rotation: np.ndarray) -> np.ndarray:
    if np.array_equal(rotation, np.eye(3)):
        return points
    # Not a matrix product, which would wake BLAS's threads and leave them spinning.
    return np.einsum("ij,jn->in", rotation.astype(points.dtype), points)
