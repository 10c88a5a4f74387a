"""One simulated instant: who is where, what the sensor made of it, and the true rectangles."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np
from scipy.spatial import ConvexHull

from crowd_tracker.simulation.shot import CameraShot
from crowd_tracker.tracking.frame import Frame
from crowd_tracker.tracking.geometry import rotation


@dataclass(frozen=True)
class TrueCrowd:
    """A crowd as it really is. The fields mean what those of ``Crowd`` do."""

    id: int
    x: float
    y: float
    vx: float
    vy: float
    a: float
    b: float
    yaw: float
    count: float

    @property
    def density(self) -> float:
        """People per square metre, or 0 for people who span no area."""
        area = self.a * self.b
        return self.count / area if area > 0 else 0.0


@dataclass(frozen=True, eq=False)
class Moment:
    """The world before any sensor looks at it.

    Attributes:
        people: ``(P, 2)`` positions.
        scored: Whether the instant counts towards the scenario's score.
    """

    time: float
    people: np.ndarray
    truth: tuple[TrueCrowd, ...]
    scored: bool = True


@dataclass(frozen=True, eq=False)
class Scene:
    """A moment and its detections. Only ``frame`` and ``shot`` may reach a tracker.

    Attributes:
        shot: What the UAV of the camera scenario publishes.
        scored: False while the column turns, and for a recording's nearly empty frames.
    """

    frame: Frame
    truth: tuple[TrueCrowd, ...]
    people: np.ndarray
    shot: CameraShot | None = None
    scored: bool = True


def enclose(
    crowd_id: int, people: np.ndarray, velocities: np.ndarray | None = None, yaw: float | None = 0.0
) -> TrueCrowd:
    """Return the rectangle around ``people`` along ``yaw``, or the least one when that is ``None``.

    Its velocity is that of its centre, which the outermost people set.
    """
    yaw = least_area_yaw(people) if yaw is None else yaw
    axes = rotation(yaw)
    local = people @ axes
    outermost = np.stack([local.argmin(axis=0), local.argmax(axis=0)]), [0, 1]
    low, high = local[outermost]
    x, y = (axes @ (low + high) / 2).tolist()
    a, b = (high - low).tolist()
    moving = np.zeros(2) if velocities is None else (velocities @ axes)[outermost].mean(axis=0)
    vx, vy = (axes @ moving).tolist()
    return TrueCrowd(crowd_id, x, y, vx, vy, a, b, yaw, len(people))


def least_area_yaw(people: np.ndarray) -> float:
    """Return the yaw, within 45° of the x axis, of the least rectangle around ``people``."""
    hull = people - people[0]
    if len(hull) > 3:
        # Joggling lets Qhull take people who stand in a line.
        hull = hull[ConvexHull(hull, qhull_options="QJ").vertices]
    # The least rectangle shares a side with the hull.
    edges = np.roll(hull, -1, axis=0) - hull
    yaws = np.arctan2(edges[:, 1], edges[:, 0])
    turned = (hull @ [1, 1j])[:, None] * np.exp(-1j * yaws)
    areas = np.ptp(turned.real, axis=0) * np.ptp(turned.imag, axis=0)
    return math.remainder(float(yaws[areas.argmin()]), math.pi / 2)
