"""Give RViz a frame to look at.

RViz can open only on a frame. The vehicle's is often not on ``/tf``, the tracking frame's name is
chosen in flight, and its origin may be kilometres away. So a tracker publishes one at the crowds.
"""

from __future__ import annotations

import math
from collections.abc import Sequence

from rclpy.node import Node

from crowd_tracker.messages.headers import header_message
from crowd_tracker.nodes.plumbing import wire
from crowd_tracker.nodes.plumbing.topics import Outbox
from crowd_tracker.sensing.frame_names import VIEW
from crowd_tracker.sensing.pipeline import Observation
from crowd_tracker.tracking.results import Crowd

_TRANSFORMS = "tf2_msgs/msg/TFMessage"
_CELL = 10.0  # m. The frame moves by whole cells of RViz's grid, so the grid seems to stay.
_IN_SIGHT = 20.0  # m from the middle of the picture that config/crowds.rviz opens with.


class ViewFrame:
    """A static transform from the tracking frame, which is renewed when no crowd is in sight."""

    def __init__(self, node: Node) -> None:
        self._node = node
        self._name = f"{node.get_namespace()}/{VIEW}".lstrip("/")
        self._outbox: Outbox | None = None
        self._parent, self._place = "", (0.0, 0.0, 0.0)

    def follow(self, seen: Observation, crowds: Sequence[Crowd]) -> None:
        """Take a frame and its crowds. Call it only while somebody listens to the markers."""
        # The largest crowd first. Before there is one, the middle of the detections.
        places = [(crowd.x, crowd.y) for crowd in sorted(crowds, key=lambda crowd: -crowd.count)]
        if seen.frame_id == self._parent:
            if not places or any(math.dist(one, self._place[:2]) < _IN_SIGHT for one in places):
                return
        elif not places:
            places = [seen.frame.points.mean(axis=0) if len(seen.frame.points) else (0.0, 0.0)]
        x, y = (_CELL * round(value / _CELL) for value in places[0])
        self._parent, self._place = seen.frame_id, (x, y, float(seen.ground_z))
        self._publish(seen.stamp_ns)

    def _publish(self, stamp_ns: int) -> None:
        make, (x, y, z) = wire.make, self._place
        transform = make(
            "geometry_msgs/msg/Transform",
            translation=make("geometry_msgs/msg/Vector3", x=x, y=y, z=z),
            rotation=make("geometry_msgs/msg/Quaternion", w=1.0),
        )
        stamped = make(
            "geometry_msgs/msg/TransformStamped",
            header=header_message(make, stamp_ns, self._parent),
            child_frame_id=self._name,
            transform=transform,
        )
        self._outbox = self._outbox or Outbox(
            self._node, "/tf_static", _TRANSFORMS, 1, latched=True
        )
        self._outbox.send(make(_TRANSFORMS, transforms=[stamped]))
