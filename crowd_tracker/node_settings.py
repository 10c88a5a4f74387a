"""The parameters that only a live node has.

They stand below ``nodes`` because every reader of a parameter file must know their names.
"""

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
    pose_topic: str = parameter(
        "", "The vehicle's pose, for where /tf does not place it. Empty finds it."
    )
    gimbal_topic: str = parameter("", "The gimbal's angles, for where /tf does not hold them.")
    uavs: str = parameter(
        "", "The ground node's UAVs by namespace, as uav1,uav2. Empty finds them."
    )
    max_delay: float = parameter(
        0.25,
        "When a frame has waited this long, the node skips to the newest.",
        "s",
        (0, 3600),
        tunable=True,
    )

    @property
    def uav_namespaces(self) -> tuple[str, ...]:
        """Return each of ``uavs`` once, with a leading slash."""
        names = (name.strip().strip("/") for name in self.uavs.split(","))
        return tuple(dict.fromkeys(f"/{name}" for name in names if name))
