"""From several UAVs' observations to one stream of them, for a live node and a replay alike."""

from __future__ import annotations

import math
import re
from collections.abc import Iterator, Mapping, Sequence
from typing import NamedTuple

import numpy as np

from crowd_tracker.sensing.common_frame import CommonFrame
from crowd_tracker.sensing.drops import Drops, Refusal
from crowd_tracker.sensing.earth import Origin
from crowd_tracker.sensing.pipeline import Observation
from crowd_tracker.sensing.stamps import SECOND
from crowd_tracker.tracking.fusion import Fusion, Part, Status
from crowd_tracker.tracking.fusion.fusion import left_out
from crowd_tracker.tracking.fusion.outliers import FARTHEST
from crowd_tracker.tracking.settings import TrackerSettings
from crowd_tracker.tracking.trust import Trust

_GRACE = 1.0  # s after a first frame, in which other UAVs, origins and transforms may still come
_MOST_HELD = 500  # frames, in case the receiver's clock stands
_STAMP_MEMORY = 1024  # frames, whose stamps are kept to the nanosecond


class Combined(NamedTuple):
    """An observation for the tracker, the UAVs in it, and whether the tracker must start afresh.

    Attributes:
        sensors: The trust in each UAV that has been heard, also in those that are not in it.
    """

    observation: Observation
    parts: tuple[Part, ...]
    afresh: bool
    sensors: Mapping[str, Trust]


class Station:
    """Places each UAV's frames in the common frame, and fuses them.

    Every ``now`` is the receiver's clock, in seconds.

    Args:
        names: The UAVs that are expected. The first gives the frame, if it is there at the start.
        frame, origin: The common frame's name and its place on Earth, if the user has chosen them.
        settings: The tracker's, by which each UAV's frames are screened.
    """

    def __init__(
        self,
        names: Sequence[str],
        frame: str,
        origin: Origin | None,
        drops: Drops,
        settings: TrackerSettings | None = None,
    ) -> None:
        self.common = CommonFrame(frame, origin, drops)
        self._names, self._drops = list(names), drops
        self._latest: dict[str, Observation] = {}
        self._first_heard: dict[str, float] = {}
        self._held: list[tuple[str, Observation, float]] = []
        self._stamps: dict[float, int] = {}
        self._resets: dict[str, int] = {}
        self._refusals: dict[str, str] = {}
        self._fusion, self._afresh = Fusion(settings), False
        self._received = -math.inf

    def retune(self, settings: TrackerSettings) -> None:
        """Go on with new settings."""
        self._fusion.settings = settings

    def introduce(self, name: str, seen: Observation) -> None:
        """Note a UAV's frame and origin, so that it can be the anchor before its turn has come."""
        known = name in self._latest
        self._latest[name] = seen
        if not known:
            order = dict.fromkeys([*self._names, *self._latest])
            self._latest = {one: self._latest[one] for one in order if one in self._latest}

    def add(self, name: str, seen: Observation, now: float) -> None:
        """Take a UAV's observation."""
        self._first_heard.setdefault(name, -math.inf if name in self._latest else now)
        self.introduce(name, seen)
        self._held.append((name, seen, now))
        self._received = now

    def finish(self, name: str) -> None:
        """Note that a UAV's recording is over, so that its silence is no lost link."""
        self._fusion.ended.add(name)

    def next_flight(self) -> None:
        """Forget the UAVs, whose frames have all been combined. The tracker need not start anew."""
        self._fusion = Fusion(self._fusion.settings)
        self._refusals.clear()

    def combined(self, now: float = math.inf) -> Iterator[Combined]:
        """Yield what is due. By default, no more frames are waited for."""
        if self._held and (self.common.anchor or self._has_waited(now)):
            self._release()
        for picture in self._fusion.pictures(now):
            if self._leaves_anchor(picture.parts):
                return
            common = self.common
            seen = Observation(
                picture.frame,
                self._stamps.get(picture.frame.time, round(picture.frame.time * SECOND)),
                common.name,
                ",".join(part.name for part in picture.parts),
                self._latest[common.anchor].ground_z,
                common.origin,
            )
            afresh, self._afresh = self._afresh or picture.afresh, False
            sensors = self.sensors(now if math.isfinite(now) else self._received)
            yield Combined(seen, picture.parts, afresh, sensors)

    def statuses(self, now: float) -> dict[str, Status]:
        """Return the status of each UAV that has been heard."""
        statuses = self._fusion.statuses(now)
        for name, fault in self._refusals.items():
            statuses[name] = Status(math.nan, math.nan, None, fault, 0, left_out(fault))
        return {name: statuses[name] for name in self._latest if name in statuses}

    def sensors(self, now: float) -> dict[str, Trust]:
        """Return the trust in each UAV that has been heard: stale if blind, lost or left out."""
        gone = self._fusion.ended
        statuses = self.statuses(now).items()
        return {name: one.trust for name, one in statuses if one.rate or name not in gone}

    def faults(self, now: float) -> list[str]:
        """Return a sentence for each UAV that is left out, and warn of each kind once."""
        sentences = []
        for name, status in self.statuses(now).items():
            if status.fault:
                sentences.append(f"{name} is left out: {status.fault}")
                self._drops.tell(re.sub(r"[\d.]+ ", "", status.fault) + name, sentences[-1])
        return sentences

    def needs_transforms(self) -> bool:
        """Tell whether some UAV's frame could be placed by tf, and is not by its origin."""
        frames = {self.common.wanted, *(seen.frame_id for seen in self._latest.values())} - {""}
        unplaced = any(seen.origin is None for seen in self._latest.values())
        return len(frames) > 1 and (unplaced or bool(self.common.wanted))

    def reset(self) -> None:
        """Forget all frames and offsets. The common frame stays."""
        ended, self._afresh = self._fusion.ended, True
        self._fusion = Fusion(self._fusion.settings)
        self._fusion.ended = ended

    def _has_waited(self, now: float) -> bool:
        return abs(now - self._held[0][2]) >= _GRACE or len(self._held) > _MOST_HELD

    def _release(self) -> None:
        common, starting = self.common, not self.common.anchor
        if common.origin is None or self._latest[common.anchor].origin is None:
            before = common.name, common.anchor
            common.choose(self._latest)
            if not starting and (common.name, common.anchor) != before:
                self.reset()
        held, self._held = self._held, []
        if starting:  # Of those that begin together, the first keeps its offset at zero.
            held.sort(key=lambda one: list(self._latest).index(one[0]))
        for name, seen, now in held:
            unplaced = common.origin is not None and self._latest[name].origin is None
            if starting or not unplaced or abs(now - self._first_heard[name]) >= _GRACE:
                self._fuse(name, seen, now)

    def _fuse(self, name: str, seen: Observation, now: float) -> None:
        guessed = name in self.common.by_name
        try:
            frame = self.common.place(name, self._latest, seen)
        except Refusal as refusal:
            self._refusals[name] = str(refusal)
            return
        self._refusals.pop(name, None)
        if guessed and name not in self.common.by_name and frame is not seen.frame:
            self.reset()
        if self._resets.setdefault(name, seen.resets) != seen.resets:
            self._resets[name] = seen.resets
            self._fusion.rejoin(name)
        self._stamps[frame.time] = seen.stamp_ns
        if len(self._stamps) > _STAMP_MEMORY:
            del self._stamps[next(iter(self._stamps))]
        self._fusion.add(name, frame, now)

    def _leaves_anchor(self, parts: Sequence[Part]) -> bool:
        """Choose anew if the anchor is left out and its origin is far from where the others are."""
        common, names = self.common, [part.name for part in parts]
        origin = self._latest[names[0]].origin if names else None
        if common.anchor in names or common.origin is None or origin is None:
            return False
        if np.hypot(*common.origin.to_local(origin[:2])[0]) < FARTHEST:
            return False
        status = self._fusion.statuses(math.inf).get(common.anchor)
        if status is None or not status.fault:
            return False
        before = common.origin
        common.choose({name: self._latest[name] for name in names})
        if common.origin != before:
            self.reset()
        return common.origin != before
