"""What two sensors make of the ground that they share, and the offsets that follow from it."""

from __future__ import annotations

import itertools
import math
from collections import deque
from collections.abc import Sequence

import numpy as np
from scipy.sparse.csgraph import connected_components

from crowd_tracker.tracking.fusion.sensor import Scan, Sensor
from crowd_tracker.tracking.registration import Pattern, Votes, best_match, match_shapes

REACH = 8.0  # m on each axis. Two sound GPS receivers disagree by less.
WALKING = 1.5  # m/s, which few people in a crowd exceed
MEMORY = 30.0  # s for which a finding on a sensor stands, when it can no longer be checked
_PERIOD = 0.5  # s between comparisons, each of which costs as much as a step of the tracker
_SAMPLES = 3  # comparisons that vote together, so that the same people are not missed in all
_FAR_REACH = 30.0  # m on each axis, within which a larger error is still recognised
_FAR_PERIOD = 2.0  # s between such searches, which cost many times as much
_MORE_PEOPLE = 0.15  # the share by which two sound detectors' counts may differ
_SHARPER = 1.5  # times as precise as the other, from which it is worth changing the ranking
_FLOW_INERTIA = 0.2  # s^2; as much evidence as 20 people give in a lapse of 0.1 s


class Overlap:
    """Two sensors whose views are within reach of each other. Shifts are complex numbers.

    Attributes:
        shift: What lays the second's people on the first's, or the best guess at it.
        settled: Whether the same people are seen by both, under that shift alone.
        far: The metres by which they disagree, if that is more than GPS explains, or else 0.
        better: The one that is clearly the better on this ground, if either is.
        compared: The time of the last comparison.
    """

    def __init__(self, first: Sensor, second: Sensor) -> None:
        self.first, self.second = first, second
        self.settled = False
        self.shift, self.far, self._flow = second.offset - first.offset, 0.0, 0j
        self.better: Sensor | None = None
        self.compared = self._searched = self._found_far = -math.inf
        self._votes: deque[Votes] = deque(maxlen=_SAMPLES)
        self._counts: deque[tuple[float, float]] = deque(maxlen=_SAMPLES)

    def error(self, sensor: Sensor) -> complex:
        """Return what a sensor's offset lacks to lay its people on the other's."""
        lacking = self.shift - (self.second.offset - self.first.offset)
        return lacking if sensor is self.second else -lacking

    def shift_of(self, sensor: Sensor, lapse: float) -> complex:
        """Return what lays a sensor's people on those that the other saw ``lapse`` seconds later.

        People cross a border between two frames, and would be there twice or not at all.
        """
        return self.error(sensor) + self.settled * lapse * self._flow

    def uncertainty(self, lapse: float) -> float:
        """Return the metres by which one person may be apart in frames ``lapse`` seconds apart."""
        return WALKING * abs(lapse) + (0.0 if self.settled else REACH)

    def learn_flow(self, steps: np.ndarray, lapse: float) -> None:
        """Take in what ``shift_of`` still lacked for paired people."""
        if self.settled:
            self._flow += lapse * complex(steps.sum()) / (len(steps) * lapse**2 + _FLOW_INERTIA)

    def scans(self) -> tuple[Scan, Scan]:
        """Return the newest scan of the slower sensor, and the other's scan nearest to it."""
        time = min(self.first.scans[-1].frame.time, self.second.scans[-1].frame.time)
        ours, theirs = (
            min(sensor.scans, key=lambda scan: abs(scan.frame.time - time))
            for sensor in (self.first, self.second)
        )
        return ours, theirs

    def is_due(self, time: float) -> bool:
        """Tell whether to compare again, which needs a new scan from each."""
        oldest = min(self.first.scans[-1].frame.time, self.second.scans[-1].frame.time)
        return time - self.compared >= _PERIOD and oldest > self.compared

    def compare(self, time: float) -> None:
        """Measure the shift, and decide which of the two is the better."""
        self.compared, scans = time, self.scans()
        patterns = Pattern(scans[0].places, scans[0].view), Pattern(scans[1].places, scans[1].view)
        expected = self.second.offset - self.first.offset
        self._votes.append(Votes(*patterns, REACH))
        match = best_match(self._votes)
        self.settled = match is not None
        self.shift = match.shift if match else match_shapes(self._votes, expected)
        if time - self._found_far > MEMORY:
            self.far = 0.0
        if (self.far or not self.settled) and time - self._searched >= _FAR_PERIOD:
            self._search_far(*patterns, time)
        self._choose_better(scans[0], scans[1].moved(self.shift))

    def part(self, time: float) -> bool:
        """Note that nothing is shared now, and return whether anything is worth remembering."""
        self.settled, self.compared = False, -math.inf
        self._votes.clear()
        return bool(self.far) and time - self._found_far <= MEMORY

    def _search_far(self, first: Pattern, second: Pattern, time: float) -> None:
        if first.view.gap(second.view) > 0:
            return
        self._searched = time
        match = best_match([Votes(first, second, _FAR_REACH)])
        if match and max(abs(match.shift.real), abs(match.shift.imag)) < REACH:
            self.far = 0.0
        elif match and match.certain:
            self.far, self._found_far = abs(match.shift), time

    def _choose_better(self, first: Scan, second: Scan) -> None:
        """Prefer the one that finds more people, or else the faster and more precise one."""
        ours, theirs = second.view.depth(first.places) >= 0, first.view.depth(second.places) >= 0
        self._counts.append((first.people[ours].sum(), second.people[theirs].sum()))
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
            if max(blur, other_blur) > _SHARPER * min(blur, other_blur):
                self.better = self.first if blur < other_blur else self.second


def align(sensors: Sequence[Sensor], overlaps: Sequence[Overlap]) -> None:
    """Set the offsets that agree best with all matches, by least squares.

    Matches give only differences. So in each connected group, the sensor that has been in the
    mosaic for longest keeps its offset, and the crowds stay put when others come and go.
    """
    matched = [one for one in overlaps if one.settled and {one.first, one.second} <= set(sensors)]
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
    errors = np.array([overlap.error(overlap.second) for overlap in matched])
    steps = np.linalg.lstsq(incidence[:, free], errors, rcond=None)[0]
    for sensor, step in zip(itertools.compress(sensors, free), steps.tolist(), strict=True):
        sensor.offset += step
    for overlap in matched:
        overlap.first.aligned = overlap.second.aligned = True
