"""A small transform buffer that needs no ROS, so that a live node and a replay share it."""

from __future__ import annotations

import bisect
import math
from collections import deque
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from crowd_tracker.sensing.alternation import Alternation
from crowd_tracker.sensing.drops import Refusal
from crowd_tracker.sensing.frame_names import is_body, is_ned, is_view, is_world
from crowd_tracker.sensing.jumps import Jumps
from crowd_tracker.sensing.stamps import JITTER, SECOND, stamp_of
from crowd_tracker.tracking.frame import LARGEST_COORDINATE

HISTORY = 30 * SECOND
LONGEST_GAP = 10 * SECOND  # Nothing is known of the motion between samples farther apart.
MOST_SAMPLES = 6000
MOST_FRAMES = 1000
_OTHER_ATTITUDE = 0.15  # rad. No vehicle shakes this much from one sample to the next.

# A translation and a unit quaternion: x, y, z, then x, y, z, w.
Sample = tuple[float, ...]


class Pose(NamedTuple):
    """Takes a point of one frame to ``rotation @ point + translation`` in another."""

    rotation: np.ndarray
    translation: np.ndarray

    def after(self, first: Pose) -> Pose:
        return Pose(
            self.rotation @ first.rotation, self.rotation @ first.translation + self.translation
        )

    def inverse(self) -> Pose:
        return Pose(self.rotation.T, -self.rotation.T @ self.translation)

    @property
    def heading(self) -> float:
        """The angle of the x axis over the ground, anticlockwise."""
        return math.atan2(self.rotation[1, 0], self.rotation[0, 0])


IDENTITY = Pose(np.eye(3), np.zeros(3))


class MissingTransform(Refusal):
    """A transform is not known, or not yet. ``gap_ns`` is the time to its nearest sample."""

    def __init__(self, reason: str, explanation: str, gap_ns: int = 0) -> None:
        super().__init__(reason, explanation)
        self.gap_ns = gap_ns


def frame_name(name: str) -> str:
    """Return a frame's name without the leading slash that ROS 1 allowed."""
    return name.strip().lstrip("/")


class Link:
    """The samples of one frame's pose in its parent, in the order of their stamps.

    The pose of a link that is ``estimated`` may jump, and is not interpolated across a jump.
    """

    def __init__(self, parent: str, static: bool = False, estimated: bool = False) -> None:
        self.parent, self.static = parent, static
        self.stamps: list[int] = []
        self.samples: list[Sample] = []
        self.arrivals: deque[tuple[int, Sample]] = deque(maxlen=4)
        self._watch = Jumps() if estimated else None
        self._turns = Alternation(_OTHER_ATTITUDE)
        self._jumps: deque[tuple[int, int]] = deque(maxlen=16)  # The stamps before and after.

    @property
    def is_shared(self) -> bool:
        """Whether the samples of an estimated pose are those of two vehicles."""
        return self._turns.found

    def add(self, stamp: int, sample: Sample, reset: bool = False) -> None:
        if self._watch:
            self._turns.add(stamp, sample)
            if self._watch.leaps(stamp, sample[:3], heading_of(sample), reset):
                self._jumps.append((self.arrivals[-1][0] if self.arrivals else stamp, stamp))
        self._insert(stamp, sample)
        recent = [arrival for arrival, _ in self.arrivals]
        # It takes two stamps to show where time stands, so that one wild stamp erases nothing.
        if len(recent) == 4 and recent[2] < recent[3] < min(recent[:2]) - JITTER:
            self.rewind(stamp)
            return
        first = bisect.bisect_left(self.stamps, min(recent) - HISTORY)
        last = bisect.bisect_right(self.stamps, max(recent) + HISTORY)
        for values in (self.stamps, self.samples):
            del values[last:], values[: max(first, last - MOST_SAMPLES)]

    def rewind(self, stamp: int) -> None:
        """If time has gone back to ``stamp``, keep only what has arrived since."""
        kept = [arrival for arrival in self.arrivals if arrival[0] <= stamp + JITTER]
        if len(kept) < len(self.arrivals):
            self.stamps, self.samples = [], []
            self.arrivals.clear()
            self._jumps.clear()
            for arrival in kept:
                self._insert(*arrival)

    def _insert(self, stamp: int, sample: Sample) -> None:
        self.arrivals.append((stamp, sample))
        start = bisect.bisect_left(self.stamps, stamp)
        place = slice(start, bisect.bisect_right(self.stamps, stamp, start))
        self.stamps[place], self.samples[place] = [stamp], [sample]

    def at(self, stamp: int) -> Sample | None:
        if self.static:
            return self.samples[0]
        if (found := self.around(stamp)) is None:
            return None
        return interpolate(*found) if found[2] else found[0]

    def around(self, stamp: int) -> tuple[Sample, Sample, float] | None:
        """Return the samples on both sides of a stamp, and its share of the way between them."""
        index = bisect.bisect_left(self.stamps, stamp)
        if index < len(self.stamps) and self.stamps[index] == stamp:
            return self.samples[index], self.samples[index], 0.0
        if not 0 < index < len(self.stamps):
            return None
        before, after = self.stamps[index - 1 : index + 1]
        if after - before > LONGEST_GAP:
            return None
        if (before, after) in self._jumps:
            return self.samples[index], self.samples[index], 0.0
        return self.samples[index - 1], self.samples[index], (stamp - before) / (after - before)

    def gap(self, stamp: int) -> int:
        """Return the time from a stamp to the nearest sample, which is negative if earlier."""
        index = bisect.bisect_left(self.stamps, stamp)
        near = self.stamps[max(index - 1, 0) : index + 1]
        return min((other - stamp for other in near), key=abs, default=0)

    def last_jump(self, stamp: int) -> int:
        """Return the stamp of the latest jump that the pose at ``stamp`` comes after, or 0."""
        return max((after for before, after in self._jumps if before < stamp), default=0)


class TransformBuffer:
    """A tree of frames, with the recent history of each moving one."""

    def __init__(self) -> None:
        self._links: dict[str, Link] = {}

    def add(
        self, parent: str, child: str, stamp_ns: int, values: Sequence[float], static: bool = False
    ) -> None:
        """Store the pose of ``child`` in ``parent``: a translation, then a quaternion as xyzw."""
        parent, child = frame_name(parent), frame_name(child)
        if is_view(child):  # Our own frame for RViz tells nothing of the robot.
            return
        if fault := self._fault(parent, child, values):
            raise Refusal("bad_transform", f"the transform from '{child}' to '{parent}' {fault}")
        link = self._links.pop(child, None)
        if link is None or link.parent != parent or link.static != static:
            link = Link(parent, static, not static and (is_body(child) or is_world(child)))
        self._links[child] = link  # Last in the order, so the longest silent link is first.
        link.add(0 if static else stamp_ns, normalised(values))
        if len(self._links) > MOST_FRAMES:
            del self._links[min(self._links, key=lambda name: self._links[name].static)]

    def add_message(self, stamped: Any, static: bool, now_ns: int) -> None:
        """Store a ``TransformStamped``. One with no stamp gets the time of receipt."""
        shift, turn = stamped.transform.translation, stamped.transform.rotation
        values = (shift.x, shift.y, shift.z, turn.x, turn.y, turn.z, turn.w)
        stamp = stamp_of(stamped.header) or now_ns
        self.add(stamped.header.frame_id, stamped.child_frame_id, stamp, values, static)

    def _fault(self, parent: str, child: str, values: Sequence[float]) -> str:
        if not parent or not child:
            return "lacks a frame's name"
        return "would close a loop" if child in self.ancestry(parent) else fault_of(values)

    def lookup(self, target: str, source: str, stamp_ns: int) -> Pose:
        """Return the pose that takes points of ``source`` into ``target`` at the stamp."""
        target, source = frame_name(target), frame_name(source)
        if target == source:
            return IDENTITY
        up, down = self.ancestry(source), self.ancestry(target)
        if up[-1] != down[-1]:
            hint = f"; '{source}' leads only to '{up[-1]}'" if len(up) > 1 else ""
            raise MissingTransform(
                "no_transform",
                f"there is no transform from '{source}' to '{target}'{hint}. Publish it on /tf or "
                "/tf_static, or give a fixed frame that is connected as frame:= (sensor.frame)",
            )
        shared = set(up) & set(down)
        poses = [IDENTITY, IDENTITY]
        for side, frames in enumerate((up, down)):
            for child in (frame for frame in frames if frame not in shared):
                if self._links[child].is_shared:
                    raise MissingTransform(
                        "shared_topic",
                        f"two publishers give different poses of '{child}' in "
                        f"'{self._links[child].parent}'. Stop one, or give each vehicle's frames "
                        "a prefix of its own",
                    )
                sample = self._links[child].at(stamp_ns)
                if sample is None:
                    raise self._not_at(target, source, child, stamp_ns)
                poses[side] = pose_from(sample).after(poses[side])
        return poses[1].inverse().after(poses[0])

    def moves(self, target: str, source: str) -> bool:
        """Return whether any link between two connected frames is not static."""
        return not all(link.static for link in self._between(target, source))

    def last_jump(self, target: str, source: str, stamp_ns: int) -> int:
        """Return the stamp of the latest jump between two connected frames, or 0."""
        return max((link.last_jump(stamp_ns) for link in self._between(target, source)), default=0)

    def _between(self, target: str, source: str) -> list[Link]:
        children = set(self.ancestry(source)) ^ set(self.ancestry(target))
        return [self._links[child] for child in children]

    def rewind(self, stamp_ns: int) -> None:
        """Forget the motion from before time went back to this stamp."""
        for link in self._links.values():
            if not link.static:
                link.rewind(stamp_ns)

    def clear(self) -> None:
        """Forget all motion. Static transforms stay, as they are sent only once."""
        self._links = {name: link for name, link in self._links.items() if link.static}

    def frames(self) -> set[str]:
        """Return the frames that transforms name.

        MAVROS gives ``odom`` a twin with z down although nothing is in it, so twins do not count.
        """
        pairs = ((child, link.parent) for child, link in self._links.items())
        return {name for pair in pairs if not any(map(is_ned, pair)) for name in pair}

    def connected(self, one: str, other: str) -> bool:
        """Return whether two frames are in one tree, at whatever time."""
        return self.ancestry(one)[-1] == self.ancestry(other)[-1]

    def ancestry(self, frame: str) -> list[str]:
        """Return a frame, its parent, and so on up to the root."""
        frames = [frame]
        while frames[-1] in self._links:
            frames.append(self._links[frames[-1]].parent)
        return frames

    def _not_at(self, target: str, source: str, child: str, stamp: int) -> MissingTransform:
        link = self._links[child]
        gap = link.gap(stamp)
        return MissingTransform(
            "no_transform_at_stamp",
            f"the transform from '{source}' to '{target}' is not known at a message's stamp: the "
            f"nearest pose of '{child}' in '{link.parent}' is {abs(gap) / SECOND:.3f} s "
            f"{'later' if gap > 0 else 'earlier'}. {cure_for_gap(gap)}",
            abs(gap),
        )


def cure_for_gap(gap_ns: int) -> str:
    """Return what to do if the nearest pose is always that much later than a frame."""
    late = ", or raise sensor.transform_wait if it only comes late" if gap_ns < 0 else ""
    return f"If this goes on, check that it still comes and that both use one clock{late}"


def fault_of(values: Sequence[float]) -> str:
    """Return why a translation and a quaternion are no pose, if so."""
    if not all(abs(value) <= LARGEST_COORDINATE for value in values):
        return "is not finite"
    if abs(math.hypot(*values[3:]) - 1) > 0.05:
        return f"has a quaternion of length {math.hypot(*values[3:]):.3g}, not 1"
    return ""


def normalised(values: Sequence[float]) -> Sample:
    """Return a translation and a quaternion, with the quaternion made a unit one."""
    norm = math.hypot(*values[3:])
    return (*values[:3], *(part / norm for part in values[3:]))


def heading_of(sample: Sample) -> float:
    """Return the angle of a pose's x axis over the ground, anticlockwise."""
    x, y, z, w = sample[3:7]
    return math.atan2(2 * (x * y + z * w), 1 - 2 * (y * y + z * z))


def pose_from(sample: Sequence[float]) -> Pose:
    """Return the pose for a translation followed by a unit quaternion as xyzw."""
    x, y, z, w = sample[3:]
    rotation = [
        [1 - 2 * (y * y + z * z), 2 * (x * y - z * w), 2 * (x * z + y * w)],
        [2 * (x * y + z * w), 1 - 2 * (x * x + z * z), 2 * (y * z - x * w)],
        [2 * (x * z - y * w), 2 * (y * z + x * w), 1 - 2 * (x * x + y * y)],
    ]
    return Pose(np.array(rotation, float), np.array(sample[:3], float))


def interpolate(first: Sample, second: Sample, share: float) -> Sample:
    """Move along the straight line, and turn the short way at a steady rate."""
    cosine = sum(one * other for one, other in zip(first[3:], second[3:], strict=True))
    angle = max(math.acos(min(abs(cosine), 1.0)), 1e-9)
    keep = math.sin((1 - share) * angle) / math.sin(angle)
    take = math.copysign(math.sin(share * angle) / math.sin(angle), cosine)
    pairs = list(zip(first, second, strict=True))
    return (
        *(one + share * (other - one) for one, other in pairs[:3]),
        *(keep * one + take * other for one, other in pairs[3:]),
    )
