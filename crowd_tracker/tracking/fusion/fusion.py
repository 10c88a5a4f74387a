"""Frames of several sensors in, one stream of frames out. ``Fusion._picture`` is the outline."""

from __future__ import annotations

import itertools
import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from crowd_tracker.tracking.frame import Frame, Mosaic
from crowd_tracker.tracking.fusion.blind_spots import BlindSpots
from crowd_tracker.tracking.fusion.mosaic import Layer, mosaic, share_out
from crowd_tracker.tracking.fusion.outliers import FARTHEST, distant, misplaced
from crowd_tracker.tracking.fusion.overlap import MEMORY, REACH, Overlap, align
from crowd_tracker.tracking.fusion.sensor import CLOCK_TOLERANCE, Sensor
from crowd_tracker.tracking.fusion.timeline import Timeline
from crowd_tracker.tracking.settings import TrackerSettings
from crowd_tracker.tracking.trust import GOOD, Trust, worst

LINK_LOST = Trust("stale", "its link is lost", "check the aircraft, its detector and its radio")
_MOST_COMPARISONS = 2  # in a step, so that those of a large fleet do not delay one answer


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
        trust: Doubtful if its detector is, and stale if it is blind, lost or left out.
    """

    rate: float
    delay: float
    offset: tuple[float, float] | None
    fault: str
    unused: int
    trust: Trust


def left_out(fault: str) -> Trust:
    """Return the trust in a sensor that has a fault, which is worded as "cause; cure"."""
    reason, _, cure = fault.partition("; ")
    return Trust("stale", f"it is left out, as {reason}", cure)


class Fusion:
    """Takes frames in one coordinate frame, and gives pictures whose times rise.

    Every ``now`` is the receiver's clock in seconds. A lone sensor's frames pass unchanged.

    Attributes:
        ended: The sensors whose recording is over, so that their silence is no lost link.
    """

    def __init__(self, settings: TrackerSettings | None = None) -> None:
        self.settings = settings or TrackerSettings()
        self.ended: set[str] = set()
        self._timeline = Timeline()
        self._restarts, self._afresh = 0, False
        self._forget()

    def add(self, name: str, frame: Frame, now: float) -> None:
        """Take a sensor's frame."""
        self._timeline.add(name, frame, now)

    def rejoin(self, name: str) -> None:
        """Take a sensor for a newcomer, since its positions have jumped."""
        if sensor := self._timeline.sensors.get(name):
            own = [self._overlaps.pop(key) for key in list(self._overlaps) if sensor in key]
            # Unless others pin it down, its crowds would seem to run.
            self._afresh |= sensor in self._ranking and not any(one.settled for one in own)
            sensor.forget_frames()
            sensor.offset, sensor.aligned = 0j, False

    def pictures(self, now: float = math.inf) -> Iterator[Picture]:
        """Yield the pictures that are due. By default, no more frames are waited for."""
        while due := self._timeline.step(now):
            if self._restarts != self._timeline.restarts:
                self._restarts, self._afresh = self._timeline.restarts, True
                self._forget()
            for sensor, frame in due:
                sensor.take(frame, self.settings)
            if picture := self._picture(self._timeline.time):
                yield picture

    def statuses(self, now: float) -> dict[str, Status]:
        """Return the status of each sensor that has been heard."""
        statuses = {}
        for name, sensor in self._timeline.sensors.items():
            fault = self._timeline.clock_faults.get(sensor, sensor.fault)
            trust = left_out(fault) if fault else self._trusts.get(sensor, sensor.trust)
            if not sensor.is_heard(now):
                trust = GOOD if name in self.ended else LINK_LOST
            offset = (sensor.offset.real, sensor.offset.imag) if sensor.aligned else None
            unused = self._timeline.unused[name]
            statuses[name] = Status(sensor.rate(now), sensor.delay, offset, fault, unused, trust)
        return statuses

    def _forget(self) -> None:
        self._overlaps: dict[frozenset[Sensor], Overlap] = {}
        self._ranking: list[Sensor] = []
        self._shown_at: dict[Sensor, complex] = {}
        self._trusts: dict[Sensor, Trust] = {}
        self._blind_spots = BlindSpots()

    def _picture(self, time: float) -> Picture | None:
        sensors = self._timeline.sensors.values()
        silence = {one: time - one.latest.time for one in sensors if one.latest}
        live = [one for one in silence if silence[one] <= one.hold]
        seeing = [one for one in live if one.scans and not one.blind]
        overlaps = self._compare(seeing, time)
        self._leave_out([one for one in silence if one.scans and silence[one] <= MEMORY])
        if all(one.fault for one in live):
            return None
        shown = [one for one in seeing if not one.fault]
        for sensor in sensors:
            sensor.since = min(sensor.since, time) if sensor in shown else math.inf
        if compared := [one for one in overlaps if one.compared == time]:
            align(shown, overlaps)
        for overlap in compared:
            self._blind_spots.update(overlap, self.settings.markers.warning_density)
        self._rank(shown, overlaps)
        self._shown_at.update({one: _middle(one) for one in shown})
        self._trusts = {
            one: worst(one.trust, self._blind_spots.trust(one, shown, time)) for one in shown
        }
        frame = self._frame(time, {one: age for one, age in silence.items() if not one.fault})
        afresh, self._afresh = self._afresh, False
        return Picture(frame, tuple(_part(sensor, time) for sensor in shown), afresh)

    def _compare(self, sensors: list[Sensor], time: float) -> list[Overlap]:
        """Return the overlaps of the present views, after comparing those whose turn it is."""
        present = {}
        for first, second in itertools.combinations(sensors, 2):
            if first.scans[-1].view.gap(second.scans[-1].view) <= REACH:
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

    def _leave_out(self, sensors: list[Sensor]) -> None:
        places = {sensor: _middle(sensor) for sensor in sensors}
        faults = misplaced(list(self._overlaps.values())) | distant(places)
        for sensor in self._timeline.sensors.values():
            sensor.fault = faults.get(sensor, "")
        for sensor in faults.keys() & self._shown_at.keys() & places.keys():
            # Crowds that it has put in the wrong place would coast there, and count twice.
            self._afresh |= abs(places[sensor] - self._shown_at.pop(sensor)) < FARTHEST / 2

    def _rank(self, shown: list[Sensor], overlaps: list[Overlap]) -> None:
        """Keep the order, so that borders stay put, unless a sensor is clearly the better."""
        ranking = [sensor for sensor in dict.fromkeys([*self._ranking, *shown]) if sensor in shown]
        for overlap in overlaps:
            if overlap.better and overlap.first in ranking and overlap.second in ranking:
                place = min(ranking.index(overlap.first), ranking.index(overlap.second))
                ranking.insert(place, ranking.pop(ranking.index(overlap.better)))
        self._ranking = sorted(ranking, key=lambda sensor: not sensor.trust.good)

    def _frame(self, time: float, silence: dict[Sensor, float]) -> Frame:
        """Return the frame of the sensors that have no fault, given the age of their last ones."""
        first = next(iter(silence))
        if len(silence) == 1 and first.latest and not (silence[first] or first.offset):
            return first.latest
        if not self._ranking:
            trust = worst(*(_named(one, one.trust) for one in silence))
            return Mosaic(time, (), 0.0, 0.0, (), trust=trust, blind=not trust.good)
        layers = share_out(time, self._ranking, self._overlaps)
        doubts = []
        for sensor, age in silence.items():
            trust = self._trusts.get(sensor, sensor.trust)
            if age > sensor.hold + CLOCK_TOLERANCE:
                fault = self._timeline.clock_faults.get(sensor)
                trust = left_out(fault) if fault else LINK_LOST
                if sensor.name in self.ended or age > MEMORY:
                    continue
            if not trust.good and not self._is_replaced(sensor, layers):
                # The other sensors' ground is current, so the whole answer is not stale.
                doubts.append(_named(sensor, trust)._replace(state="doubtful"))
        trusts = {sensor: _named(sensor, trust) for sensor, trust in self._trusts.items()}
        return mosaic(time, layers, trusts, worst(*doubts), len(layers) == len(silence))

    def _is_replaced(self, sensor: Sensor, layers: list[Layer]) -> bool:
        """Tell whether good sensors answer for a sensor's people, and see most of its ground."""
        if not sensor.scans or any(one.sensor is sensor and one.kept.any() for one in layers):
            return False
        scan = sensor.scans[-1].moved(sensor.offset)
        unseen = np.append(scan.places, (scan.view.corners + scan.view.corners.mean()) / 2)
        for other, own, _ in layers:
            if self._trusts[other].good:
                unseen = unseen[own.view.depth(unseen) < 0]
        return not len(unseen)


def _named(sensor: Sensor, trust: Trust) -> Trust:
    return trust if trust.good else trust._replace(reason=f"{sensor.name}: {trust.reason}")


def _middle(sensor: Sensor) -> complex:
    return complex(sensor.scans[-1].view.corners.mean())


def _part(sensor: Sensor, time: float) -> Part:
    frame, offset = sensor.scans[-1].frame, (sensor.offset.real, sensor.offset.imag)
    footprint = None if frame.footprint is None else frame.footprint + offset
    return Part(sensor.name, footprint, time - frame.time, offset)
