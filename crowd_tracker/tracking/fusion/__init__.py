"""Make one picture of several sensors' frames, for one ordinary tracker.

``timeline`` puts the frames in order, ``overlap`` measures the offsets on shared ground,
``outliers`` leaves out who is far off, and ``seams`` takes each piece of ground from one sensor.
"""

from __future__ import annotations

import itertools
import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from crowd_tracker.tracking.frame import Coverage, Frame, Mosaic
from crowd_tracker.tracking.fusion.outliers import FARTHEST, distant, misplaced
from crowd_tracker.tracking.fusion.overlap import REACH, Overlap, align
from crowd_tracker.tracking.fusion.polygons import hull, within
from crowd_tracker.tracking.fusion.seams import Layer
from crowd_tracker.tracking.fusion.sensor import Sensor
from crowd_tracker.tracking.fusion.timeline import MEMORY, Timeline

_MOST_COMPARISONS = 2  # in a step, but all pairs that have just met are compared at once
_ASSUMED_RIM = 3.0  # m of ground around its detections that a sensor with no footprint vouches for


class Part(NamedTuple):
    """A sensor in a picture: its view if it gave one, its frame's age, and its offset."""

    name: str
    footprint: np.ndarray | None
    age: float
    offset: tuple[float, float]


class Picture(NamedTuple):
    """A frame for the tracker, and the sensors in it.

    Attributes:
        afresh: Whether the pictures before it had a wrong clock or place, and must be forgotten.
    """

    frame: Frame
    parts: tuple[Part, ...]
    afresh: bool


class Status(NamedTuple):
    """How a sensor is doing.

    Attributes:
        rate: In Hz. It is 0 while the link is down.
        delay: Seconds from stamp to receipt.
        offset: Metres added to its positions, or ``None`` until measured on shared ground.
        fault: Why it is left out, if it is.
        unused: Its frames that came too late, or twice.
    """

    rate: float
    delay: float
    offset: tuple[float, float] | None
    fault: str
    unused: int


class Fusion:
    """Takes frames in one coordinate frame, and gives pictures whose times rise.

    Every ``now`` is the receiver's clock in seconds. A lone sensor's frames pass unchanged.
    """

    def __init__(self) -> None:
        self._timeline = Timeline()
        self._overlaps: dict[frozenset[Sensor], Overlap] = {}
        self._ranking: list[Sensor] = []
        self._shown_at: dict[Sensor, np.ndarray] = {}
        self._restarts, self._afresh = 0, False

    def add(self, name: str, frame: Frame, now: float) -> None:
        """Take a sensor's frame."""
        self._timeline.add(name, frame, now)

    def rejoin(self, name: str) -> None:
        """Take a sensor for a newcomer, since its positions have jumped."""
        sensor = self._timeline.sensors.get(name)
        if sensor is None:
            return
        own = [self._overlaps.pop(key) for key in list(self._overlaps) if sensor in key]
        # Unless others pin it down, its crowds would seem to run.
        self._afresh |= sensor in self._ranking and not any(overlap.settled for overlap in own)
        sensor.forget_frames()
        sensor.offset, sensor.aligned = np.zeros(2), False

    def pictures(self, now: float = math.inf) -> Iterator[Picture]:
        """Yield the pictures that are due. By default, no more frames are waited for."""
        while self._timeline.step(now):
            if self._restarts != self._timeline.restarts:
                self._restarts, self._afresh = self._timeline.restarts, True
                self._overlaps, self._ranking, self._shown_at = {}, [], {}
            if picture := self._picture(self._timeline.time):
                yield picture

    def statuses(self, now: float) -> dict[str, Status]:
        """Return the status of each sensor that has been heard."""
        return {
            name: Status(
                sensor.rate(now),
                sensor.delay,
                _pair(sensor.offset) if sensor.aligned else None,
                self._timeline.clock_faults.get(sensor, sensor.fault),
                self._timeline.unused[name],
            )
            for name, sensor in self._timeline.sensors.items()
        }

    def _picture(self, time: float) -> Picture | None:
        known = [sensor for sensor in self._timeline.sensors.values() if sensor.looks]
        ages = {sensor: time - sensor.looks[-1].frame.time for sensor in known}
        live = [sensor for sensor in known if ages[sensor] <= sensor.hold]
        views = {one: view for one in known if (view := one.looks[-1].view) is not None}
        overlaps = self._compare({one: views[one] for one in live if one in views}, time)
        self._leave_out({one: view[0] for one, view in views.items() if ages[one] <= MEMORY})
        shown = [sensor for sensor in live if not sensor.fault]
        for sensor in known:
            sensor.since = min(sensor.since, time) if sensor in shown else math.inf
        if not shown:
            return None
        if any(overlap.compared == time for overlap in overlaps):
            align(shown, overlaps)
        self._rank(shown, overlaps)
        self._shown_at.update({one: views[one][0] for one in shown if one in views})
        frame = self._mosaic(time, everybody=len(shown) == sum(not one.fault for one in known))
        afresh, self._afresh = self._afresh, False
        return Picture(frame, tuple(_part(sensor, ages[sensor]) for sensor in shown), afresh)

    def _compare(self, views: dict[Sensor, np.ndarray], time: float) -> list[Overlap]:
        """Return the overlaps of the present views, after comparing those whose turn it is."""
        present = {}
        for first, second in itertools.combinations(views, 2):
            if within(views[first], views[second], REACH):
                key = frozenset((first, second))
                present[key] = self._overlaps.get(key) or Overlap(first, second)
        parted = {key: one for key, one in self._overlaps.items() if key not in present}
        self._overlaps = present | {key: one for key, one in parted.items() if one.part(time)}
        line = sorted(present.values(), key=lambda overlap: overlap.compared)
        new = [overlap for overlap in line if math.isinf(overlap.compared)]
        due = (overlap for overlap in line if overlap.is_due(time))
        for overlap in new or itertools.islice(due, _MOST_COMPARISONS):
            overlap.compare(time)
        return list(present.values())

    def _leave_out(self, places: dict[Sensor, np.ndarray]) -> None:
        faults = misplaced(list(self._overlaps.values())) | distant(places)
        for sensor in self._timeline.sensors.values():
            sensor.fault = faults.get(sensor, "")
        for sensor in faults.keys() & self._shown_at.keys() & places.keys():
            # Crowds that it has put in the wrong place would coast there, and count twice.
            if np.hypot(*(places[sensor] - self._shown_at.pop(sensor))) < FARTHEST / 2:
                self._afresh = True

    def _rank(self, shown: list[Sensor], overlaps: list[Overlap]) -> None:
        """Keep the order, so that seams stay put, unless a sensor is clearly the better."""
        ranking = [sensor for sensor in dict.fromkeys([*self._ranking, *shown]) if sensor in shown]
        for overlap in overlaps:
            if overlap.better and overlap.first in ranking and overlap.second in ranking:
                place = min(ranking.index(overlap.first), ranking.index(overlap.second))
                ranking.insert(place, ranking.pop(ranking.index(overlap.better)))
        self._ranking = ranking

    def _mosaic(self, time: float, everybody: bool) -> Frame:
        frames = [sensor.looks[-1].frame for sensor in self._ranking]
        alone = everybody and len(frames) == 1
        if alone and frames[0].time == time and not self._ranking[0].offset.any():
            return frames[0]
        layers: dict[Sensor, Layer] = {}
        rows, footprints = [np.empty((0, 5))], []
        for sensor in self._ranking:
            frame, view = sensor.looks[-1]
            if view is None:
                continue
            layer = Layer(frame.points + sensor.offset, view + sensor.offset, frame.time)
            kept = np.ones(len(layer.points), bool)
            for other, upper in layers.items():
                if overlap := self._overlaps.get(frozenset((sensor, other))):
                    kept &= ~overlap.seam.covered(
                        layer, upper, overlap.error(sensor), overlap.settled
                    )
            layers[sensor] = layer
            ages = np.full(len(kept), time - frame.time)
            rows.append(np.column_stack([layer.points, frame.half_widths, ages])[kept])
            footprints.append((layer.view, frame.footprint is not None))
        # With no footprints the tracker takes all ground for seen, which is wrong for a lost link.
        if everybody and not any(given for _, given in footprints):
            footprints = []
        views = [view if given else hull(view, _ASSUMED_RIM) for view, given in footprints]
        coverage = [
            Coverage(sensor.name, view, layer.time)
            for (sensor, layer), view in zip(layers.items(), views, strict=False)
        ]
        table = np.vstack(rows)
        return Mosaic(time, table[:, :2], table[:, 2:4], table[:, 4], coverage)


def _part(sensor: Sensor, age: float) -> Part:
    footprint = sensor.looks[-1].frame.footprint
    moved = None if footprint is None else footprint + sensor.offset
    return Part(sensor.name, moved, age, _pair(sensor.offset))


def _pair(offset: np.ndarray) -> tuple[float, float]:
    return float(offset[0]), float(offset[1])
