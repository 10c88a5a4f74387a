"""What the tracker reports."""

from __future__ import annotations

from dataclasses import dataclass, field

import numpy as np

# The order of ``Crowd.lower``, ``Crowd.upper`` and ``Crowd.covariance``.
STATE_NAMES = ("x", "y", "vx", "vy", "a", "b", "yaw")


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


@dataclass(frozen=True, eq=False)
class Estimate:
    """The answer for one frame: its stamp, its crowds, and the false alarms per square metre."""

    time: float
    crowds: tuple[Crowd, ...]
    clutter_density: float
