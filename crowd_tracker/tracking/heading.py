"""The yaw of a crowd's rectangle.

Among rectangles that hold the same people, the likelihood favours the smallest. The area of the
rectangle around the crowd is therefore kept for every yaw, averaged over the last frames, and the
yaw moves to the smallest only when that is clearly better. A round or square crowd then stays put.
"""

from __future__ import annotations

import math

import numpy as np

from crowd_tracker.tracking.geometry import rotation

_QUARTER = math.pi / 2
_COUNT = 90
_ANGLES = np.arange(_COUNT) * (_QUARTER / _COUNT)
_TURNED = np.concatenate([_ANGLES, _ANGLES + _QUARTER])
_DIRECTIONS = np.stack([np.cos(_TURNED), np.sin(_TURNED)]).astype(np.float32)
_MOST_PEOPLE = 200
_MEMORY = 0.4  # s
_FASTEST_TURN = math.radians(60)  # per second
_ROUND = 0.15  # a crowd whose log area varies less than this with yaw has no heading


class Heading:
    """Estimates one crowd's yaw, up to quarter turns."""

    def __init__(self) -> None:
        self._log_area = np.zeros(_COUNT)
        self._weight = 0.0
        self._count = 1

    def update(self, people: np.ndarray, outwardness: np.ndarray, elapsed: float) -> np.ndarray:
        """Take in the ``(P, 2)`` positions of a crowd's people. Return the outer ones it used."""
        self._count = len(people)
        if len(people) > _MOST_PEOPLE:
            people = people.take(outwardness.argpartition(-_MOST_PEOPLE)[-_MOST_PEOPLE:], axis=0)
        along = (people - people[0]).astype(np.float32) @ _DIRECTIONS
        extents = along.max(axis=0) - along.min(axis=0) + 0.2
        self._weight = self._weight * math.exp(-elapsed / _MEMORY) + 1
        log_area = np.log(extents[:_COUNT] * extents[_COUNT:])
        self._log_area += (log_area - self._log_area) / self._weight
        return people

    def best(self) -> float:
        """Return the yaw of the smallest rectangle, within an eighth of a turn of zero."""
        index = int(self._log_area.argmin())
        before, least, after = self._log_area.take([index - 1, index, index + 1], mode="wrap")
        # The profile is V-shaped at its minimum.
        between = (before - after) / (2 * (max(before, after) - least) + 1e-12)
        return _nearest_quarter((index + between) * _QUARTER / _COUNT)

    def turn(self, yaw: float, elapsed: float) -> float:
        """Return the angle by which a rectangle at ``yaw`` should turn in this frame."""
        least = self._log_area.min()
        if self._log_area.max() - least < _ROUND + 3 / self._count:
            return 0.0
        wanted = _nearest_quarter(self.best() - yaw)
        place, share = divmod(yaw * _COUNT / _QUARTER, 1)
        before, after = self._log_area.take([int(place), int(place) + 1], mode="wrap")
        gain = before + share * (after - before) - least
        # Far turns must pay more, and so must those of a few people, whose outline is chance.
        if gain < 0.015 + (0.1 + 1.5 / self._count) * abs(wanted) / (_QUARTER / 2):
            return 0.0
        limit = _FASTEST_TURN * elapsed
        return min(max(wanted, -limit), limit)

    def std(self) -> float:
        """Return the standard deviation of the yaw, from the range of yaws that fit as well."""
        alike = self._log_area < self._log_area.min() + 0.02 + 2 / self._count
        return int(alike.sum()) * (_QUARTER / _COUNT) / math.sqrt(12)


def first_yaw(points: np.ndarray) -> float:
    """Return the yaw for a new crowd: along its long side, or 0 if it has no heading."""
    compass = (points - points[0]) @ _DIRECTIONS[:, ::10]
    outwardness = np.zeros(len(points))
    outwardness[compass.argmax(axis=0)] = outwardness[compass.argmin(axis=0)] = 1.0
    heading = Heading()
    heading.update(points, outwardness, 0.0)
    yaw = heading.turn(0.0, math.inf)
    a, b = np.ptp(points @ rotation(yaw), axis=0)
    return yaw if b < 1.2 * a else yaw - math.copysign(math.pi / 2, yaw or -1)


def _nearest_quarter(angle: float) -> float:
    return float((angle + _QUARTER / 2) % _QUARTER - _QUARTER / 2)
