"""What two sensors make of the ground that they share, and the offsets that follow from it."""

from __future__ import annotations

import itertools
import math
from collections import deque
from collections.abc import Sequence

import numpy as np
from scipy.sparse.csgraph import connected_components

from crowd_tracker.tracking.fusion.matching import Match, Sight, Votes, best_match, match_shapes
from crowd_tracker.tracking.fusion.polygons import depth, hull, within
from crowd_tracker.tracking.fusion.seams import Seam
from crowd_tracker.tracking.fusion.sensor import Look, Sensor

REACH = 8.0  # m on each axis. Two sound GPS receivers disagree by less.
_PERIOD = 0.5  # s between comparisons
_FAR_REACH = 30.0  # m on each axis, within which a larger error is still recognised
_FAR_PERIOD = 2.0  # s between such searches
_FAR_MEMORY = 30.0  # s for which their finding stands, when the views have parted
_SAMPLES = 3  # pairs of frames that vote together
_UNKNOWN_RIM = 0.5  # m beyond its outermost detections that a sensor is taken to see
# One sensor is the better if it finds this share more people, and more than chance explains,
# or else if it is this many times as fast or as precise.
_MORE_PEOPLE, _BETTER = 0.15, 1.5


class Overlap:
    """Two sensors whose views are within reach of each other.

    Attributes:
        match: The shift that lays the second's people on the first's, if one beats chance.
        shift: That shift, or else the best guess at it.
        far: The metres by which they disagree, if that is more than GPS explains, or else 0.
        better: The one that is clearly the better on this ground, if either is.
        compared: The time of the last comparison.
    """

    def __init__(self, first: Sensor, second: Sensor) -> None:
        self.first, self.second = first, second
        self.match: Match | None = None
        self.shift = second.offset - first.offset
        self.far, self.seam = 0.0, Seam()
        self.better: Sensor | None = None
        self.compared = self._searched = self._found_far = -math.inf
        self._votes: deque[Votes] = deque(maxlen=_SAMPLES)
        self._counts: deque[tuple[int, int]] = deque(maxlen=2 * _SAMPLES)

    @property
    def settled(self) -> bool:
        """Whether the same people are seen by both, under one shift alone."""
        return self.match is not None and self.match.unique

    def error(self, sensor: Sensor) -> np.ndarray:
        """Return what a sensor's offset lacks to lay its people on the other's."""
        lacking = self.shift - (self.second.offset - self.first.offset)
        return lacking if sensor is self.second else -lacking

    def is_due(self, time: float) -> bool:
        """Tell whether to compare again, which needs frames so close that nobody has moved far."""
        if time - self.compared < _PERIOD:
            return False
        ours, theirs = _simultaneous(self.first, self.second)
        return abs(ours.frame.time - theirs.frame.time) <= min(
            self.first.period, self.second.period
        )

    def compare(self, time: float) -> None:
        """Match the two sensors' recent frames that are nearest in time."""
        self.compared = time
        if time - self._found_far > _FAR_MEMORY:
            self.far = 0.0
        looks = _simultaneous(self.first, self.second)
        first, second = map(_sight, looks)
        expected = self.second.offset - self.first.offset
        self._votes.append(Votes(first, second, REACH))
        self.match = best_match(self._votes, expected)
        self.shift = self.match.shift if self.match else match_shapes(self._votes, expected)
        if time - self._searched >= _FAR_PERIOD * (1 + 4 * (self.settled and not self.far)):
            self._search_far(first, second, time)
        self._judge(*looks)

    def part(self, time: float) -> bool:
        """Note that nothing is shared now, and return whether anything is worth remembering."""
        self.match, self.compared = None, -math.inf
        self._votes.clear()
        return bool(self.far) and time - self._found_far <= _FAR_MEMORY

    def _search_far(self, first: Sight, second: Sight, time: float) -> None:
        if not within(first.view, second.view, 0.0):
            return
        self._searched = time
        match = best_match([Votes(first, second, _FAR_REACH)], self.shift)
        if match and np.abs(match.shift).max() < REACH:
            self.far = 0.0
        elif match and match.certain:
            self.far, self._found_far = float(np.hypot(*match.shift)), time

    def _judge(self, first: Look, second: Look) -> None:
        ours = depth(first.frame.points - self.shift, _sight(second).view) >= 0
        theirs = depth(second.frame.points + self.shift, _sight(first).view) >= 0
        self._counts.append((int(ours.sum()), int(theirs.sum())))
        one, other = np.mean(self._counts, axis=0)
        # Misses last, so that more frames are no more evidence: each count is off by its misses.
        clear = max(_MORE_PEOPLE * max(one, other), math.sqrt(one + other))
        self.better = None
        if abs(one - other) > clear:
            self.better = self.first if one > other else self.second
        elif ours.any() and theirs.any() and abs(one - other) <= clear / 2:
            # The error of a mean over time: that of a detection, times the root of the period.
            blur = first.frame.half_widths[ours].mean() * math.sqrt(self.first.period)
            other_blur = second.frame.half_widths[theirs].mean() * math.sqrt(self.second.period)
            if max(blur, other_blur) > _BETTER * min(blur, other_blur):
                self.better = self.first if blur < other_blur else self.second


def align(sensors: Sequence[Sensor], overlaps: Sequence[Overlap]) -> None:
    """Set the offsets that agree best with all matches, by least squares.

    Matches give only differences. So in each connected group, the sensor that has been in the
    picture for longest keeps its offset, and the picture stays put when others come and go.
    """
    matched = [one for one in overlaps if one.match and {one.first, one.second} <= set(sensors)]
    if not matched:
        return
    incidence = np.zeros((len(matched), len(sensors)))
    for row, overlap in zip(incidence, matched, strict=True):
        row[[sensors.index(overlap.first), sensors.index(overlap.second)]] = -1, 1
    _, groups = connected_components(incidence.T @ incidence != 0)
    eldest: dict[int, Sensor] = {}
    for index in np.argsort([sensor.since for sensor in sensors], kind="stable"):
        eldest.setdefault(groups[index], sensors[index])
    free = [sensor not in eldest.values() for sensor in sensors]
    # A shift that has rivals counts only where no other says anything.
    weights = np.array([[1.0 if overlap.settled else 0.03] for overlap in matched])
    errors = np.array([overlap.error(overlap.second) for overlap in matched])
    steps = np.linalg.lstsq(weights * incidence[:, free], weights * errors, rcond=None)[0]
    for sensor, step in zip(itertools.compress(sensors, free), steps, strict=True):
        sensor.offset = sensor.offset + step
    for overlap in matched:
        if overlap.settled:
            overlap.first.aligned = overlap.second.aligned = True


def _simultaneous(first: Sensor, second: Sensor) -> tuple[Look, Look]:
    """Return the newest frame of the slower sensor, and the other's frame nearest to it."""
    time = min(first.looks[-1].frame.time, second.looks[-1].frame.time)
    ours, theirs = (
        min(
            (look for look in sensor.looks if look.view is not None),
            key=lambda look: abs(look.frame.time - time),
        )
        for sensor in (first, second)
    )
    return ours, theirs


def _sight(look: Look) -> Sight:
    assert look.view is not None
    known = look.frame.footprint is not None
    return Sight(look.frame.points, look.view if known else hull(look.view, _UNKNOWN_RIM))
