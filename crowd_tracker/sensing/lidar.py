"""Find people in raw lidar: take the ground away, keep a height band, and thin what is left.

A cloud may also be a detector's list of people, which must not be touched. People cannot stand
inside one another, so points that share a quarter-metre cell far more often than the densest
crowd's would are raw returns.
"""

from __future__ import annotations

import math

import numpy as np
from scipy.spatial import cKDTree

from crowd_tracker.sensing.drops import Drops
from crowd_tracker.sensing.ground import Ground
from crowd_tracker.sensing.settings import SensingSettings
from crowd_tracker.sensing.transforms import Pose

_PILE_CELL = 0.25  # m
_PAIRS_PER_POINT = 0.3  # In such cells, 5 people per m^2 placed at random make 0.16.
_FLAT = 0.005  # m. No lidar's ground is this even, but a detector's constant z is.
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
        if not known and np.ptp(levels) < _FLAT:
            self._streak = 0
            return None
        ground = None
        if cloud.ground == "auto":
            stride = count // _GROUND_SAMPLES | 1  # Odd, so as to meet every beam of a lidar.
            ground = Ground(_rotated(points[:, ::stride].copy(), rotation))
        lowest = ground.lowest if ground else settings.ground_z - lift
        raised = points.take(np.flatnonzero(levels >= lowest + cloud.min_height), axis=1)
        raised = _rotated(raised, rotation)
        heights = raised[2] - (ground.under(raised) if ground else lowest)
        band = (heights >= cloud.min_height) & (heights <= cloud.max_height + _OVERHEAD)
        standing = raised[:2].compress(band, axis=1).astype(float)
        if not known and not self._is_lidar(standing, _rotated(points, rotation[:2])):
            return None
        people = thin(standing, heights[band] > cloud.max_height, cloud.person_width)
        return people + pose.translation[:2], (ground.typical if ground else lowest) + lift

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


def thin(places: np.ndarray, overhead: np.ndarray, width: float) -> np.ndarray:
    """Return ``(M, 2)`` people for the ``(2, N)`` places of their returns.

    A grid alone would count a person once for each cell touched. So small cells first move towards
    the middle of the returns around them, and then only the heaviest of each huddle stays. Those
    next to a return that is ``overhead`` belong to a wall, a pole or a tree.
    """
    if places.shape[1] == 0:
        return np.empty((0, 2))
    _, cell = np.unique(_cell_keys(places, 0.6 * width), return_inverse=True)
    weights = np.bincount(cell).astype(float)
    sums = np.array([np.bincount(cell, row) for row in places])
    tree = cKDTree((sums / weights).T, balanced_tree=False, compact_nodes=False)
    first, second = tree.query_pairs(1.2 * width, output_type="ndarray").T.copy()

    def gather(values: np.ndarray) -> np.ndarray:
        size = len(values)
        from_second = np.bincount(first, values[second], size)
        return values + from_second + np.bincount(second, values[first], size)

    mass = gather(weights)
    centres = np.array([gather(row) for row in sums]) / mass
    moved = centres[0] + 1j * centres[1]
    close = np.abs(moved[first] - moved[second]) < 0.8 * width
    kept = _strongest(mass, first[close], second[close])
    if overhead.any():
        kept &= gather(np.bincount(cell, overhead)) == 0
    return centres.T[kept]


def _strongest(mass: np.ndarray, first: np.ndarray, second: np.ndarray) -> np.ndarray:
    """Return which cells stay when each, heaviest first, removes those it is paired with."""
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


def _piled(places: np.ndarray, share: float = 1.0) -> bool:
    """Return whether ``(2, N)`` places share cells more often than people could, even by luck."""
    count = places.shape[1]
    if count < 2:
        return False
    _, sizes = np.unique(_cell_keys(places, _PILE_CELL), return_counts=True)
    return bool(sizes @ (sizes - 1) / 2 > share * _PAIRS_PER_POINT * count + 3 * math.sqrt(count))


def _cell_keys(places: np.ndarray, size: float) -> np.ndarray:
    column, row = np.floor(places / size).astype(np.int64)
    return (column << 32) + row


def _rotated(points: np.ndarray, rotation: np.ndarray) -> np.ndarray:
    # Not a matrix product, which would wake BLAS's threads and leave them spinning.
    return np.einsum("ij,jn->in", rotation, points)
