"""The parameters that only a live node has.

They stand below ``nodes`` because every reader of a parameter file must know their names.
"""

from __future__ import annotations

from dataclasses import dataclass

from crowd_tracker.parameters import Group, parameter


@dataclass(frozen=True)
class NodeSettings(Group):
    """Where the input comes from and how long it may wait, the site's files, and the live page."""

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
    site: str = parameter("", "The site plan, a GeoJSON or KML file. Empty watches no zones.")
    journal: str = parameter(
        "", "A file that keeps the alerts and the lines' totals through a restart."
    )
    web_port: int = parameter(0, "The port of the live page. 0 serves none.", "", (0, 65535))
    web_host: str = parameter(
        "127.0.0.1", "The address that the page is served on. Any but loopback needs a token."
    )
    web_names: str = parameter(
        "", "Other host names under which browsers reach the page, with commas between them."
    )
    site_picture: str = parameter(
        "", "A PNG or JPEG with a world file, to lie beneath the page's map."
    )

    @property
    def uav_namespaces(self) -> tuple[str, ...]:
        """Return each of ``uavs`` once, with a leading slash."""
        names = (name.strip().strip("/") for name in self.uavs.split(","))
        return tuple(dict.fromkeys(f"/{name}" for name in names if name))
