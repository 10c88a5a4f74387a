"""What a frame's name says of it, by REP 103 and 105 and by the drone stacks' habits."""

from __future__ import annotations

import re

VIEW = "crowd_view"  # The frame that RViz looks at.

_WORLD = ("map", "world", "odom", "local_origin")  # All with z up, unlike REP 105's earth.
_BODY = re.compile(r"(?!.*(gimbal|cam))(\w+_)?base_link|body|fcu")
_STABILISED = re.compile(r"(\w*_)?psdk_gimbal_link|gimbal_\d+")


def leaf(name: str) -> str:
    """Return a frame's or a topic's name without its namespace."""
    return name.rpartition("/")[2]


def is_world(frame: str) -> bool:
    """Tell whether a frame is fixed to the ground, with z up."""
    return leaf(frame) in _WORLD


def is_body(frame: str) -> bool:
    """Tell whether a frame is a vehicle's own: forward, left, up."""
    return bool(_BODY.fullmatch(leaf(frame)))


def is_view(frame: str) -> bool:
    """Tell whether a frame is the one that a tracker publishes for RViz."""
    return leaf(frame) == VIEW


def is_ned(frame: str) -> bool:
    """Tell whether a frame is the twin of another, with z down."""
    return frame.endswith("_ned")


def is_optical(frame: str) -> bool:
    """Tell whether a frame is a camera's: right, down, forward."""
    return "optical" in leaf(frame)


def is_stabilised(frame: str) -> bool:
    """Tell whether a frame is the gimbal of psdk_ros2 or of MAVROS.

    Both hang angles against the horizon under the airframe, which counts its tilt twice.
    """
    return bool(_STABILISED.fullmatch(leaf(frame)))
