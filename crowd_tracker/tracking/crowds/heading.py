"""The yaw of each crowd's rectangle.

Among rectangles that hold the same people, the likelihood favours the smallest. The area of the
rectangle around a crowd is therefore kept for every yaw, averaged over the last frames, and the
yaw moves to the smallest only when that is clearly better. A round or square crowd then stays put.
"""

from __future__ import annotations

import math

import numpy as np

from crowd_tracker.tracking.arrays import Segments, Table, column
from crowd_tracker.tracking.crowds.shapes import enclosing, padded_area, rotations

_QUARTER = math.pi / 2
_COUNT = 90
_STEP = _QUARTER / _COUNT
_YAWS = rotations(_COUNT)
_MOST_PEOPLE = 2000  # of a crowd; so many show its yaw to a tenth of a degree
_BODY = 0.2  # m added to each side, so that people in a line have an area
_MEMORY = 0.4  # s
# Gains in log area, each as a constant and a part that falls with the number of people, since the
# outline of a few is chance.
_ROUND = 0.15, 2.0  # a crowd that no turn gains this much has no heading
_AS_GOOD = 0.02, 2.0
_WORTH_A_TURN = 0.015  # the least gain in log area for which a crowd turns
_LONG, _LONG_AT_FIRST = 1.5, 1.2  # ratios of the sides at which the longer becomes side a


class Heading(Table):
    """Estimates the crowds' yaws, up to quarter turns."""

    log_area, weight = column(np.zeros(_COUNT)), column(0.0)
    time = column(-math.inf)  # of the last update
    std = column(0.0)  # rad, from the range of yaws that fit as well
    quarters = column(0)  # turns from the filter's axes to those that users see
    named = column(False)

    def update(
        self, places: np.ndarray, members: Segments, free: np.ndarray, yaw: np.ndarray, time: float
    ) -> np.ndarray:
        """Take in the crowds' sorted people. Return the angle by which each ``free`` one turns."""
        angles, rows = np.zeros(len(yaw)), (free & (members.sizes >= 3)).nonzero()[0]
        if not len(rows):
            return angles
        if members.sizes.max() > _MOST_PEOPLE:
            stride = (members.sizes // _MOST_PEOPLE + 1)[members.labels]
            some = np.where(np.arange(len(places)) % stride == 0, members.labels, -1)
            members = Segments(some, len(yaw))
            places = places[members.index]
        now = np.log(padded_area(enclosing(places, members, _YAWS)[..., rows], _BODY)).T
        few, elapsed, yaw = 1 / members.sizes[rows], time - self.time[rows], yaw[rows]
        weight = self.weight[rows] * np.exp(-elapsed / _MEMORY) + 1
        log_area = self.log_area[rows] + (now - self.log_area[rows]) / weight[:, None]
        self.log_area[rows], self.weight[rows], self.time[rows] = log_area, weight, time

        least = log_area.min(axis=1)
        alike = log_area < (least + _margin(_AS_GOOD, few))[:, None]
        self.std[rows] = alike.sum(axis=1) * (_STEP / math.sqrt(12))
        wanted = (_best(log_area) - yaw + _QUARTER / 2) % _QUARTER - _QUARTER / 2
        worth = _at(log_area, yaw) - least >= _WORTH_A_TURN
        worth &= log_area.max(axis=1) - least >= _margin(_ROUND, few)
        angles[rows] = worth * wanted
        return angles

    def name_sides(self, yaw: np.ndarray, sides: np.ndarray) -> None:
        """Turn what users see by a quarter, where that makes side a the long one."""
        ratio = (sides[:, 1] / sides[:, 0]) ** np.where(self.quarters % 2, -1, 1)
        swap = ratio > np.where(self.named, _LONG, _LONG_AT_FIRST)
        self.quarters = self.quarters + swap * np.where(yaw + _QUARTER * self.quarters > 0, -1, 1)
        self.named[:] = True


def has_heading(level: np.ndarray, least: np.ndarray, people: np.ndarray) -> np.ndarray:
    """Say which new crowds gain by turning, from ``(4, K)`` edges at yaw 0 and at the best."""
    gain = np.log(padded_area(level, _BODY) / padded_area(least, _BODY))
    return gain >= _margin(_ROUND, 1 / np.maximum(people, 1))


def _margin(parts: tuple[float, float], few: np.ndarray) -> np.ndarray:
    return parts[0] + parts[1] * few


def _at(profiles: np.ndarray, yaw: np.ndarray) -> np.ndarray:
    """Return each profile's value at its yaw."""
    place, share = np.divmod(yaw / _STEP + _COUNT // 2, 1)
    before, after = profiles[np.arange(len(yaw)), (place.astype(int) + [[0], [1]]) % _COUNT]
    return before + share * (after - before)


def _best(profiles: np.ndarray) -> np.ndarray:
    """Return the yaw at each profile's minimum, where it is shaped like a V."""
    index = profiles.argmin(axis=1)
    before, least, after = profiles[np.arange(len(index)), (index + [[-1], [0], [1]]) % _COUNT]
    between = (before - after) / (2 * (np.maximum(before, after) - least) + 1e-12)
    return (index + between - _COUNT // 2) * _STEP
