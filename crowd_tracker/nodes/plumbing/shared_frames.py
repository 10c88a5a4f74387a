"""Keep the simulator's transforms off the frames that somebody else places.

A frame has one parent. Were two nodes to publish it, everybody who reads ``/tf`` would see the real
vehicle jump to the made-up one and back.
"""

from __future__ import annotations

import struct
import time
from collections import deque
from collections.abc import Collection
from typing import Any

from rclpy.node import Node

from crowd_tracker.messages.headers import stamp_of
from crowd_tracker.nodes.plumbing import wire
from crowd_tracker.nodes.plumbing.topics import Inbox
from crowd_tracker.sensing.drops import Drops

TOPICS = ("/tf", "/tf_static")

_TYPE = "tf2_msgs/msg/TFMessage"
_DEPTH = 1000  # messages
_DISCOVERY = 3.2  # s; a node whose first greeting was lost announces itself again within 3 s
_LISTENING = 1.2  # s, in which even a publisher at 1 Hz is heard

# rclpy does not say who sent a message, so ours are known by their content.
_Content = tuple[str, str, int, bytes]


class SharedFrames:
    """Listens to the transforms, for a node that publishes on the topics ``own``.

    Attributes:
        contested: The frames that this node has wanted to place, and somebody else does.
    """

    def __init__(self, node: Node, own: Collection[str], drops: Drops) -> None:
        self.contested: set[str] = set()
        self._taken: set[str] = set()
        self._own, self._drops = own, drops
        self._inboxes = {
            topic: Inbox(node, topic, [_TYPE], _DEPTH, latched=topic == "/tf_static")
            for topic in TOPICS
        }
        self._fixed: set[_Content] = set()
        self._moving: deque[set[_Content]] = deque(maxlen=2 * _DEPTH)
        self._others_since: float | None = None
        self._discovered = time.monotonic() + _DISCOVERY * any(topic in own for topic in TOPICS)

    def listen(self) -> None:
        """Take in what has been published since the last call."""
        heard: set[_Content] = set()
        for topic, inbox in self._inboxes.items():
            inbox.follow()
            if self._others_since is None and inbox.publishers > (topic in self._own):
                self._others_since = time.monotonic()
            for message in inbox.take_all(self._drops):
                heard.update(map(_content, message.transforms))
        self._taken.update(content[0] for content in heard.difference(self._fixed, *self._moving))

    def has_heard_all(self) -> bool:
        """Tell whether the other publishers, if there are any, have had time to be heard."""
        if self._others_since is None:
            return time.monotonic() >= self._discovered
        return time.monotonic() >= max(self._others_since + _LISTENING, self._discovered)

    def without_taken(self, topic: str, message: Any) -> Any:
        """Return what may be published of a message or its bytes, and know it as ours."""
        transforms = (wire.decode(_TYPE, message) if type(message) is bytes else message).transforms
        free = [one for one in transforms if _content(one)[0] not in self._taken]
        self.contested |= self._taken.intersection(_content(one)[0] for one in transforms)
        if topic == "/tf_static":
            self._fixed.update(map(_content, free))
        else:
            self._moving.append(set(map(_content, free)))
        return message if len(free) == len(transforms) else wire.make(_TYPE, transforms=free)


def _content(stamped: Any) -> _Content:
    shift = stamped.transform.translation
    child, parent = stamped.child_frame_id.lstrip("/"), stamped.header.frame_id
    return child, parent, stamp_of(stamped), struct.pack("3d", shift.x, shift.y, shift.z)
