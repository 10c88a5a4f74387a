"""What the autopilot has said of the vehicle, of its gimbal and of its place on Earth."""

from __future__ import annotations

import contextlib
import math
from collections import deque
from typing import Any, NamedTuple

import numpy as np

from crowd_tracker.sensing.alternation import angle_between
from crowd_tracker.sensing.autopilot import messages
from crowd_tracker.sensing.autopilot.gimbal import Gimbal
from crowd_tracker.sensing.autopilot.stream import Stream
from crowd_tracker.sensing.autopilot.topics import DJI_HEIGHTS, SEVERAL_VEHICLES, AutopilotTopics
from crowd_tracker.sensing.drops import Drops, Refusal
from crowd_tracker.sensing.earth import Origin
from crowd_tracker.sensing.frame_names import leaf
from crowd_tracker.sensing.stamps import stamp_of
from crowd_tracker.sensing.transforms import MissingTransform, Pose, interpolate, pose_from

_OTHER_GROUND = 1.5  # m. Less may be the time between two topics, during a climb.
_SAME_PLACE, _SAME_ATTITUDE = 2.0, 0.2  # m and rad between one vehicle's poses from two stacks.


class Fix(NamedTuple):
    """A place that the satellite receiver gave."""

    stamp: int
    received: int
    place: Origin


class Autopilot:
    """Takes the messages on some ``topics``, and gives poses at the moment of a detection.

    Attributes:
        world, body: The frames that the poses name, or empty.
        tied_to_north: False if the autopilot says that its x does not point east.
        reference: The place on Earth of its frame. DJI has no frame, so this is the user's origin
            or else the first fix.
        refusal: Why the last pose was of no use, after a colon, while none has been.
        fixes: The latest fixes that had a lock.
        gimbal: What has come on the gimbal's topic.
    """

    def __init__(self, drops: Drops, origin: Origin | None, gimbal_frame: str) -> None:
        self._drops, self._origin, self._gimbal_frame = drops, origin, gimbal_frame
        self._changes = 0  # Of the vehicle, once its pose had been used.
        self._used = False
        self.topics = AutopilotTopics()
        self.reference: Origin | None = None
        self._forget_vehicle()
        self._forget_twin()
        self._forget_gimbal()

    def follow(self, topics: AutopilotTopics) -> None:
        """Use these topics from now on."""
        before, self.topics = self.topics, topics
        if topics.pose != before.pose or (self.flies_by_fixes and topics.fix != before.fix):
            self._changes, self._used = self._changes + self._used, False
            self._forget_vehicle()
        if topics.twin != before.twin:
            self._forget_twin()
        if topics.reference != before.reference:
            self.reference = None
        if topics.gimbal != before.gimbal:
            self._forget_gimbal()

    def clear(self) -> None:
        """Forget all motion. The reference stays, as it may not come again."""
        self._forget_motion()
        self._forget_twin()
        self._forget_gimbal()

    def _forget_vehicle(self) -> None:
        self.world = self.body = self.refusal = ""
        self.tied_to_north = True
        if not self.topics.reference:
            self.reference = None
        self._heights: dict[str, float] = {}
        self._ground: float | None = None
        self._ground_is_guess = True
        self._forget_motion()

    def _forget_motion(self) -> None:
        self._poses = Stream(self.topics.pose, self._drops, estimated=True)
        self._positions = Stream(self.topics.fix, self._drops, estimated=True)
        self._reset_counter = 0
        self.fixes: deque[Fix] = deque(maxlen=64)

    def _forget_twin(self) -> None:
        self._twin = Stream(self.topics.twin, self._drops)
        self._twin_agrees = False

    def _forget_gimbal(self) -> None:
        type_name = dict(self.topics.types).get(self.topics.gimbal, "")
        self.gimbal = Gimbal(self.topics.gimbal, type_name, self._gimbal_frame, self._drops)

    @property
    def has_pose(self) -> bool:
        return bool(self._poses)

    @property
    def has_gimbal(self) -> bool:
        return bool(self.gimbal)

    @property
    def conflict(self) -> str:
        """Why the messages on the pose's topic cannot be told apart, if so."""
        if not (self._poses.is_shared or self._positions.is_shared):
            return ""
        return (
            f"two vehicles share the topic {self.topics.pose}. Start each autopilot's driver in "
            "the namespace of its own detections"
        )

    @property
    def flies_by_fixes(self) -> bool:
        """Whether the pose is only an attitude, as DJI's is."""
        return (self.topics.pose, messages.ATTITUDE) in self.topics.types

    def add(self, topic: str, message: Any, received: int) -> None:
        """Take a message on one of the ``topics``.

        A topic that was found unasked and has had nothing usable may be no vehicle's, and may not
        be needed. Its messages are then not counted as dropped.
        """
        try:
            self._add(topic, message, received)
        except Refusal as refusal:
            if topic == self.topics.twin:
                return
            role = "pose" if topic == self.topics.pose else "gimbal"
            if role in self.topics.named or (self._poses if role == "pose" else self.gimbal):
                raise
            self.refusal = f": {refusal}" if role == "pose" else self.refusal

    def _add(self, topic: str, message: Any, received: int) -> None:
        type_name = dict(self.topics.types)[topic]
        if topic == self.topics.pose:
            certain = self.topics.is_autopilots or "pose" in self.topics.named
            pose = messages.read_pose(message, type_name, certain)
            if pose.world != self.world:
                self._forget_motion()
            reset = pose.reset_counter != self._reset_counter
            self._poses.add(pose.stamp, received, pose.sample, reset)
            self.world, self.body, self.tied_to_north, self._reset_counter = pose[2:]
        elif topic == self.topics.gimbal:
            self.gimbal.add(message, received, self._poses)
        elif topic == self.topics.twin:
            pose = messages.read_pose(message, type_name, certain=True)
            self._twin.add(pose.stamp, received, pose.sample)
        elif topic == self.topics.reference:
            self.reference = messages.read_place(message, type_name)
        elif topic in self.topics.heights:
            if np.isfinite(message.data):
                self._heights[leaf(topic)] = float(message.data)
        elif place := messages.read_place(message, type_name):
            self.fixes.append(Fix(stamp_of(message.header) or received, received, place))
            if self.flies_by_fixes:
                self._add_position(self.fixes[-1])

    def pose(self, stamp: int, received: int) -> Pose:
        """Return the vehicle's pose in the autopilot's frame, or raise a ``MissingTransform``."""
        sample = interpolate(*self._poses.around(stamp, received))
        if self.topics.twin:
            self._compare_with_twin(sample, stamp, received)
        pose, self._used = pose_from(sample), True
        if not self.flies_by_fixes:
            return pose
        east, north, altitude = interpolate(*self._positions.around(stamp, received))[:3]
        if self._ground_is_guess:
            self._drops.tell(
                "first fix",
                f"heights count from the first fix on {self.topics.fix}. If that was in the air, "
                f"publish {' and '.join(DJI_HEIGHTS[:2])} too, or set sensor.ground_z to "
                "minus the height at that fix",
            )
        return Pose(pose.rotation, np.array([east, north, altitude - (self._ground or 0.0)]))

    def epoch(self, stamp: int, received: int) -> tuple[float, ...]:
        """Return something that changes when the poses jump, and only then."""
        jumps = (stream.last_jump(stamp, received) for stream in (self._poses, self._positions))
        return (*jumps, self._ground or 0.0, self._changes)

    def _compare_with_twin(self, sample: tuple[float, ...], stamp: int, received: int) -> None:
        """Refuse a pose until the other stack has shown that it speaks of the same vehicle."""
        with contextlib.suppress(MissingTransform):
            other = interpolate(*self._twin.around(stamp, received))
            near = math.dist(sample[:3], other[:3]) < _SAME_PLACE
            self._twin_agrees = near and angle_between(sample, other) < _SAME_ATTITUDE
        both = f"{self.topics.pose}, {self.topics.twin}"
        if not self._twin_agrees:
            raise MissingTransform(
                "several_vehicles",
                f"{SEVERAL_VEHICLES}; give pose_topic:= (--pose-topic) one of {both}",
            )
        self._drops.note(both, f"the poses on {both} agree, so they are taken as one vehicle's")

    def _add_position(self, fix: Fix) -> None:
        self._find_ground(fix.place.altitude)
        if self.reference is None:
            self.reference = self._origin or fix.place._replace(altitude=self._ground or 0.0)
        east, north = self.reference.to_local([fix.place[:2]])[0].tolist()
        self._positions.add(fix.stamp, fix.received, (east, north, fix.place.altitude, 0, 0, 0, 1))

    def _find_ground(self, altitude: float) -> None:
        """Find the altitude of the take-off point, in the fixes' own datum.

        The height above ground is the lesser source: it freezes once the ground is out of range.
        """
        above_sea, home, above_ground = map(self._heights.get, DJI_HEIGHTS)
        ground = altitude if self._ground is None else self._ground
        if above_sea is not None and home is not None:
            ground, self._ground_is_guess = altitude - (above_sea - home), False
        elif above_ground is not None and self._ground_is_guess:
            ground, self._ground_is_guess = altitude - above_ground, False
        if self._ground is None or abs(ground - self._ground) > _OTHER_GROUND:
            self._ground = ground
