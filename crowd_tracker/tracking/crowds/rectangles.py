"""The crowds' rectangles: one of the paper's filters, in axes that turn with each crowd."""

from __future__ import annotations

import functools
from collections.abc import Callable

import numpy as np

from crowd_tracker.tracking.arrays import Table, as_complex, as_pairs, column
from crowd_tracker.tracking.crowds.shapes import Shapes
from crowd_tracker.tracking.filters.base import CrowdFilter
from crowd_tracker.tracking.filters.box import BoxFilter
from crowd_tracker.tracking.filters.convolution import ConvolutionFilter
from crowd_tracker.tracking.filters.evidence import Evidence
from crowd_tracker.tracking.filters.motion import transition
from crowd_tracker.tracking.filters.rectangle import (
    CENTRE,
    SIDE,
    TO_EDGES,
    VELOCITY,
    state_of,
)
from crowd_tracker.tracking.filters.sir import SirFilter
from crowd_tracker.tracking.settings import MotionSettings, TrackerSettings

_FILTERS: dict[str, Callable[..., CrowdFilter]] = {
    "box": BoxFilter,
    "cpf": ConvolutionFilter,
    "sir": SirFilter,
}
_EDGE_VARIANCE = np.einsum("ie,je->ije", TO_EDGES, TO_EDGES).reshape(9, 2)
_FIRST_RADIUS = 0.3  # m of uncertainty in a new crowd's centre,
_FIRST_PLACES = 4.0  # and as much again as this many of its people stand on,
_FEWEST = 20.0  # as if it had this many at least


class Rectangles(Table):
    """The filter's latest estimates, as ``filters.rectangle`` describes them."""

    yaw, rotation = column(0.0), column(1 + 0j)
    mean, covariance = column(np.zeros((2, 3))), column(np.zeros((2, 3, 3)))
    edges, spread = column(np.zeros(4)), column(np.zeros(4))

    def __init__(self, settings: TrackerSettings) -> None:
        super().__init__()
        self._least_side, rng = settings.motion.least_side, np.random.default_rng(settings.seed)
        count = settings.boxes if settings.filter == "box" else settings.particles
        self.filter = _FILTERS[settings.filter](count, self._least_side, rng)

    @property
    def shapes(self) -> Shapes:
        """The rectangles on the ground."""
        return Shapes(self.rotation, self.edges)

    @property
    def sides(self) -> np.ndarray:
        """``(K, 2)`` their sides."""
        return self.mean[..., SIDE]

    @property
    def velocity(self) -> np.ndarray:
        """``(K,)`` the velocities of their centres, on the ground."""
        return as_complex(self.mean[..., VELOCITY]) * self.rotation

    def boxes_around(
        self, edges: np.ndarray, detections: np.ndarray, velocity_range: float
    ) -> tuple[np.ndarray, np.ndarray]:
        """Return the boxes of states that hold new crowds, given rectangles around them."""
        middle, radius = state_of(edges), np.full((len(edges), 2, 3), velocity_range)
        sides = middle[..., SIDE] = np.maximum(middle[..., SIDE], self._least_side)
        spacing = sides / np.maximum(detections, _FEWEST)[:, None]
        radius[..., CENTRE] = _FIRST_RADIUS + _FIRST_PLACES * spacing
        radius[..., SIDE] = np.minimum(2 * radius[..., CENTRE], sides)
        return middle, radius

    def start(self, rotation: np.ndarray, middle: np.ndarray, radius: np.ndarray) -> None:
        """Add rectangles, each anywhere in a box of states."""
        self.append(len(rotation), yaw=np.angle(rotation), rotation=rotation)
        self.filter.add(middle, radius)
        self._believe(*self.filter.estimate())

    def keep(self, rows: np.ndarray) -> None:
        super().keep(rows)
        self.filter.keep(rows)

    def predict(self, motion: MotionSettings, elapsed: float) -> None:
        """Move on in time."""
        matrix, noise = _both_axes(motion, round(elapsed, 6))
        self.filter.resample()
        self.filter.predict(matrix, noise)
        self._believe(self.mean @ matrix.T, matrix @ self.covariance @ matrix.T + noise)

    def update(self, evidence: Evidence) -> None:
        """Take in one frame."""
        self.filter.update(evidence)
        self._believe(*self.filter.estimate())

    def move_edges(self, moves: np.ndarray) -> None:
        """Move the ``(K, 4)`` edges outwards, which is no sign of speed."""
        self._shift(state_of(moves))

    def rotate(self, angles: np.ndarray, moves: np.ndarray) -> None:
        """Turn the axes, in which the edges then have other coordinates by some ``moves``."""
        change, velocity = state_of(moves), self.velocity
        self.yaw = self.yaw + angles
        self.rotation = np.exp(1j * self.yaw)
        change[..., VELOCITY] = as_pairs(velocity * self.rotation.conj()) - self.mean[..., VELOCITY]
        self._shift(change)

    def _shift(self, change: np.ndarray) -> None:
        change[..., SIDE] = np.maximum(change[..., SIDE], self._least_side - self.sides)
        self.filter.shift(change)
        self._believe(self.mean + change, self.covariance)

    def _believe(self, mean: np.ndarray, covariance: np.ndarray) -> None:
        self.mean, self.covariance = mean, covariance
        self.edges = mean.reshape(-1, 3).dot(TO_EDGES).reshape(-1, 4)
        self.spread = np.sqrt(covariance.reshape(-1, 9).dot(_EDGE_VARIANCE) + 1e-6).reshape(-1, 4)


@functools.lru_cache(maxsize=16)
def _both_axes(motion: MotionSettings, elapsed: float) -> tuple[np.ndarray, np.ndarray]:
    """Return the transition, and its noise for each axis. Most sensors keep to a few steps."""
    matrix, noise = transition(motion, elapsed)
    return matrix, np.array([[noise, noise]])
