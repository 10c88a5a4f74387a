"""The parameters that only a live node has."""

from __future__ import annotations

from dataclasses import dataclass

from crowd_tracker.parameters import Group, parameter


@dataclass(frozen=True)
class NodeSettings(Group):
    """Where the input comes from, and how long it may wait."""

    input_topic: str = parameter("detections", "The detector's topic. Its type is found.")
    camera_info_topic: str = parameter(
        "", "The CameraInfo that goes with pixel detections. Empty finds it."
    )
    max_delay: float = parameter(
        0.25,
        "When a frame has waited this long, the node skips to the newest.",
        "s",
        (0, 3600),
        tunable=True,
    )
