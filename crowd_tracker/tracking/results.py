"""What the tracker reports."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from crowd_tracker.tracking.geometry import corners
from crowd_tracker.tracking.ground.ground import Ground
from crowd_tracker.tracking.ground.raster import DensityMap
from crowd_tracker.tracking.trust import GOOD, Trust

# The order of ``Crowd.lower``, ``Crowd.upper`` and ``Crowd.covariance``.
STATE_NAMES = ("x", "y", "vx", "vy", "a", "b", "yaw")
# The values of ``Crowd.level``, from the least dense up.
LEVELS = ("normal", "warning", "danger")


@dataclass(frozen=True, eq=False)
class Crowd:
    """One crowd at one instant, in metres, seconds and radians.

    Attributes:
        id: Stays the same for as long as the crowd is followed.
        x, y, vx, vy: The rectangle's centre and its velocity.
        a, b: The sides along ``yaw`` and across it.
        yaw: Anticlockwise from the x axis. It orients the rectangle and is not the way of travel.
        lower, upper: ``(7,)`` 95 % bounds on x, y, vx, vy, a, b and yaw.
        covariance: ``(7, 7)``, in the same order.
        count, count_std: The number of people, and its standard deviation.
        density: People per square metre.
        existence: The probability that the crowd is there.
        fraction_in_view: The share of the rectangle that the sensor saw in this frame.
        sides_in_view: Whether the sides at +a/2, +b/2, -a/2 and -b/2 were seen.
        boxes: ``(N, 2, 6)`` lower and upper ends of the box particles, over x, y, vx, vy, a and b.
            Empty for the filters that use points.
        weights: ``(N,)`` weights of those boxes.
        flow_x, flow_y: The mean velocity of its people. NaN when that cannot be measured.
        speed: Their mean speed, which two opposing streams do not cancel. NaN likewise.
        peak_density: The highest local density among its people, per square metre.
        peak_x, peak_y: Where that is.
        level: ``"normal"``, ``"warning"`` or ``"danger"``, by the peak density.
        age: The seconds since its densest spot was last seen.
        trust: How far these figures can be trusted.
    """

    id: int
    x: float
    y: float
    vx: float
    vy: float
    a: float
    b: float
    yaw: float
    lower: np.ndarray = field(repr=False)
    upper: np.ndarray = field(repr=False)
    covariance: np.ndarray = field(repr=False)
    count: float
    count_std: float
    density: float
    existence: float
    fraction_in_view: float = 1.0
    sides_in_view: tuple[bool, ...] = (True, True, True, True)
    boxes: np.ndarray = field(default_factory=lambda: np.empty((0, 2, 6)), repr=False)
    weights: np.ndarray = field(default_factory=lambda: np.empty(0), repr=False)
    flow_x: float = math.nan
    flow_y: float = math.nan
    speed: float = math.nan
    peak_density: float = math.nan
    peak_x: float = math.nan
    peak_y: float = math.nan
    level: str = LEVELS[0]
    _trace_outline: Callable[[], np.ndarray] | None = field(default=None, repr=False)
    age: float = 0.0
    trust: Trust = GOOD

    @property
    def outline(self) -> np.ndarray:
        """The ``(K, 2)`` corners of a polygon around its people, anticlockwise."""
        if self._trace_outline is None:
            return corners(self.x, self.y, self.a, self.b, self.yaw)
        return self._trace_outline()


class DenseSpot(NamedTuple):
    """A connected piece of ground where the local density is over a threshold.

    Attributes:
        id: Stays the same for as long as the spot does.
        x, y, density: Its highest local density, per square metre, and where that is.
        level: ``"warning"`` or ``"danger"``. Ground at warning around a danger is not listed again.
        area: The square metres at that level.
        age: The seconds since it was last seen.
        crowd: The id of the crowd that it lies in, or 0.
    """

    id: int
    x: float
    y: float
    density: float
    level: str
    area: float
    age: float = 0.0
    trust: Trust = GOOD
    crowd: int = 0


@dataclass(frozen=True, eq=False)
class Estimate:
    """The answer for one frame.

    Attributes:
        time: The frame's stamp.
        clutter_density: False alarms per square metre.
        people_left_out: People in crowds that ``max_crowds`` left no room for.
        trust: How far the detector can be trusted. It holds for an answer with no crowd too.
        dense_spots: Every place at warning or in danger, the densest first.
        ground: The map that the densities, the counts and the dense spots are read from.
        crossings: ``(L, 2)`` the people who crossed each counting line since the last estimate, to
            its left and to its right.
    """

    time: float
    crowds: tuple[Crowd, ...]
    clutter_density: float
    people_left_out: float = 0.0
    _draw_map: Callable[[], DensityMap | None] | None = field(default=None, repr=False)
    trust: Trust = GOOD
    dense_spots: tuple[DenseSpot, ...] = ()
    ground: Ground | None = field(default=None, repr=False)
    crossings: np.ndarray = field(default_factory=lambda: np.empty((0, 2)), repr=False)

    def density_map(self) -> DensityMap | None:
        """Work out the local density on all known ground, or ``None`` if there is none."""
        if self._draw_map:
            return self._draw_map()
        return self.ground.density_map() if self.ground else None
