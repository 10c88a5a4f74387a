"""A gimbal's attitude, under each reading of its angles: the values of ``sensor.gimbal_frame``."""

from __future__ import annotations

import math
from typing import Any

import numpy as np

from crowd_tracker.sensing.alternation import Alternation
from crowd_tracker.sensing.autopilot import messages
from crowd_tracker.sensing.autopilot.stream import Stream
from crowd_tracker.sensing.drops import Drops
from crowd_tracker.sensing.transforms import Pose, heading_of, interpolate, pose_from

READINGS = ("north", "nose", "airframe", "auto")

_NORTH = math.pi / 2  # rad from east
_OTHER_GIMBAL = 0.07  # rad. One gimbal that two senders report differs by less.
_SLOW = 0.4  # s between reports. A pan starts and ends within that time.
_FASTER = {
    messages.DJI_GIMBAL: "Set psdk_ros2's data_frequency.gimbal_data to 50",
    messages.PX4_GIMBAL: "Have the gimbal send GIMBAL_DEVICE_ATTITUDE_STATUS at 10 Hz or more, "
    "and see that no rate_limit in dds_topics.yaml holds it back",
}
_FASTER_MAVLINK = (
    "Ask for GIMBAL_DEVICE_ATTITUDE_STATUS at 10 Hz or more: call MAVROS's set_message_interval "
    "with message_id 285"
)


class Gimbal:
    """Takes the messages on one topic. ``reading`` is the user's ``sensor.gimbal_frame``."""

    def __init__(self, topic: str, type_name: str, reading: str, drops: Drops) -> None:
        self._topic, self._type_name, self._reading, self._drops = topic, type_name, reading, drops
        self._stream = Stream(topic, drops)
        self._turns = Alternation(_OTHER_GIMBAL)
        self._from_servos = False

    def __bool__(self) -> bool:
        return bool(self._stream)

    @property
    def conflict(self) -> str:
        """Why the topic's messages cannot be told apart, if so."""
        if not self._turns.found:
            return ""
        return (
            f"two gimbals share the topic {self._topic}, and nothing tells which carries the "
            "camera. Stop the other one's reports, or publish the camera's on a topic of its own "
            "and give that as gimbal_topic:= (--gimbal-topic)"
        )

    def add(self, message: Any, received: int, poses: Stream) -> None:
        """Take a message. The vehicle's ``poses`` come over the same link."""
        stamp, sample, frame, self._from_servos = messages.read_gimbal(message, self._type_name)
        self._stream.fellow = poses
        self._stream.add(stamp, received, (*sample, frame == "nose"))
        # An autopilot may repeat its gimbal's report with the yaw from another direction.
        start = heading_of(poses.latest) if frame == "nose" and poses else _NORTH
        self._turns.add(stamp or received, messages.yawed(sample, start))

    def rotation(
        self, stamp: int, received: int, vehicle: Pose, world: Pose, reading: str
    ) -> np.ndarray:
        """Return the rotation in the frame that the vehicle and its world are given in."""
        before, after, share = self._stream.around(stamp, received)
        self._warn(interpolated=share > 0)
        if reading == "airframe":
            joints = pose_from(interpolate(before[:7], after[:7], share))
            return np.asarray(vehicle.rotation @ joints.rotation)
        starts = {"nose": vehicle.heading, "north": world.heading + _NORTH}
        # The flags may change between two samples, so each is brought into the frame by itself.
        first, second = (
            messages.yawed(end, starts.get(reading, starts["nose" if end[7] else "north"]))
            for end in (before, after)
        )
        return pose_from(interpolate(first, second, share)).rotation

    def _warn(self, interpolated: bool) -> None:
        if interpolated and (period := self._stream.period) > _SLOW:
            self._drops.tell(
                f"slow {self._topic}",
                f"the gimbal reports at only {1 / period:.2g} Hz on {self._topic}, so answers come "
                "late, and crowds are misplaced whenever it starts or stops turning. "
                + _FASTER.get(self._type_name, _FASTER_MAVLINK),
            )
        if self._from_servos and self._reading == "auto":
            self._drops.tell(
                f"servos {self._topic}",
                f"the flags on {self._topic} are those of a servo mount on PX4, which reports its "
                "joint angles. If it is one, set sensor.gimbal_frame to airframe",
            )
