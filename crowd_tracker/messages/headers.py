"""What every message builder needs: a way to make messages, and their headers."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

# ``make("std_msgs/msg/Header", frame_id="odom")`` returns a message of some library, with the other
# fields at their defaults. It takes numeric arrays as numpy arrays. For an array of messages, it
# also takes a structured array with their fields' names, which is much faster than a list.
Make = Callable[..., Any]

NANOSECONDS = 1_000_000_000


def time_message(make: Make, stamp_ns: int) -> Any:
    """Return a ``builtin_interfaces/Time``."""
    sec, nanosec = divmod(stamp_ns, NANOSECONDS)
    return make("builtin_interfaces/msg/Time", sec=sec, nanosec=nanosec)


def header_message(make: Make, stamp_ns: int, frame_id: str) -> Any:
    """Return a ``std_msgs/Header``."""
    return make("std_msgs/msg/Header", stamp=time_message(make, stamp_ns), frame_id=frame_id)


def pose_message(make: Make, x: float, y: float, z: float) -> Any:
    """Return a ``geometry_msgs/Pose`` that is not turned."""
    return make(
        "geometry_msgs/msg/Pose",
        position=make("geometry_msgs/msg/Point", x=float(x), y=float(y), z=float(z)),
        orientation=make("geometry_msgs/msg/Quaternion", x=0.0, y=0.0, z=0.0, w=1.0),
    )


def stamp_of(message: Any) -> int:
    """Return the stamp in a message's header, in nanoseconds."""
    stamp = message.header.stamp
    return int(stamp.sec) * NANOSECONDS + int(stamp.nanosec)
