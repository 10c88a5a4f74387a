"""The parameters that turn a detector's messages into boxes on the ground."""

from __future__ import annotations

import contextlib
import math
import re
from dataclasses import dataclass

from crowd_tracker.errors import InputError
from crowd_tracker.parameters import Group, parameter
from crowd_tracker.sensing.earth import parse_origin


def parse_size(text: str) -> tuple[int, int] | None:
    """Return the pixels in ``WIDTHxHEIGHT``, or ``None`` for an empty text."""
    if not text.strip():
        return None
    if not (
        match := re.fullmatch(r"\s*([1-9]\d{0,4})\s*(?:[xX,\u00d7]\s*([1-9]\d{0,4})\s*)?", text)
    ):
        raise InputError(f"network_size must be WIDTHxHEIGHT, such as 640x640, not {text!r}")
    return int(match[1]), int(match[2] or match[1])


def parse_mount(text: str) -> tuple[float, ...] | None:
    """Return the radians of ``ROLL,PITCH,YAW`` in degrees, or ``None`` for an empty text."""
    if not text.strip():
        return None
    with contextlib.suppress(ValueError):
        angles = [float(part) for part in text.split(",")]
        if len(angles) == 3 and all(abs(angle) <= 360 for angle in angles):
            return tuple(map(math.radians, angles))
    raise InputError(f"mount must be ROLL,PITCH,YAW in degrees, such as 0,45,0, not {text!r}")


@dataclass(frozen=True)
class CloudSettings(Group):
    """How a point cloud becomes detections."""

    content: str = parameter(
        "auto",
        "Whether a cloud holds one point a person or raw lidar returns. auto tells by the points.",
        choices=("auto", "people", "lidar"),
        tunable=True,
    )
    ground: str = parameter(
        "auto",
        "Find the ground in each lidar cloud, or take it to be flat at ground_z.",
        choices=("auto", "flat"),
        tunable=True,
    )
    min_height: float = parameter(
        0.5, "Lidar returns nearer to the ground are not people.", "m", (-10, 10), tunable=True
    )
    max_height: float = parameter(
        2.3, "Whatever stands taller than this is not a person.", "m", (0, 100), tunable=True
    )
    person_width: float = parameter(
        0.45, "Width of a person, by which lidar returns are grouped.", "m", (0.1, 5), tunable=True
    )

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.min_height >= self.max_height:
            raise InputError(
                f"min_height ({self.min_height:g} m) must be below "
                f"max_height ({self.max_height:g} m)"
            )


@dataclass(frozen=True)
class CameraSettings(Group):
    """How a pixel box becomes a box on the ground."""

    pixel_std: float = parameter(
        2.0, "Error of a box's position in the image.", "px", (0, 1000), tunable=True
    )
    attitude_std: float = parameter(
        0.005, "Error of the camera's attitude, about each axis.", "rad", (0, 0.5), tunable=True
    )
    height_std: float = parameter(
        0.2, "Error of the camera's height above the ground.", "m", (0, 100), tunable=True
    )
    min_depression: float = parameter(
        0.087, "Rays less far below the horizon are dropped.", "rad", (0.001, 1.5), tunable=True
    )
    max_range: float = parameter(
        300.0, "Ground farther from under the camera counts as unseen.", "m", (1, 1e4), tunable=True
    )
    target_height: float = parameter(
        0.0,
        "Height of a box's centre above the ground, such as 1.6 for a head detector. "
        "With 0, boxes hold whole people, and the feet are found in each.",
        "m",
        (0, 10),
        tunable=True,
    )
    point_height: float = parameter(
        1.6,
        "Height above the ground of what points (boxes of no size) and density maps mark: heads, "
        "or feet with 0. A target_height that is set comes first.",
        "m",
        (0, 10),
        tunable=True,
    )
    min_person_pixels: float = parameter(
        12.0,
        "Ground counts as unseen where 1.7 m spans fewer pixels than this in the detector's image.",
        "px",
        (0, 10_000),
        tunable=True,
    )
    footprint: str = parameter(
        "auto",
        "When frames carry the ground in view, so that a crowd keeps its size outside it. auto "
        "leaves out a fixed camera under 15 m up, whose crowd is the people in view.",
        choices=("auto", "always", "never"),
        tunable=True,
    )
    rectified: bool = parameter(
        False, "Whether the detector reads rectified images and not raw ones."
    )
    network_size: str = parameter(
        "",
        "WIDTHxHEIGHT of the network's image, if the boxes are in that and not in the camera's.",
        tunable=True,
    )
    network_fit: str = parameter(
        "stretch",
        "How the camera's image became the network's. letterbox pads both sides, pad only the "
        "right or the bottom, and crop keeps the middle.",
        choices=("stretch", "letterbox", "pad", "crop"),
        tunable=True,
    )

    def __post_init__(self) -> None:
        super().__post_init__()
        parse_size(self.network_size)


@dataclass(frozen=True)
class SensingSettings(Group):
    """Everything that a ``Pipeline`` can be told."""

    frame: str = parameter(
        "odom", "The tracking frame: fixed, with z up. Empty means the detections' own frame."
    )
    origin: str = parameter(
        "",
        "LAT,LON in degrees of the tracking frame's (0, 0), with x east and y north. "
        "Empty takes it from the autopilot, if that tells.",
    )
    source_frame: str = parameter("", "The frame of detections whose header names none.")
    mount: str = parameter(
        "",
        "ROLL,PITCH,YAW in degrees of a sensor that is fixed to the airframe, with pitch down and "
        "yaw to the left: 0,90,0 looks straight down. With gimbal_topic, its angles on the gimbal. "
        "Empty leaves this to /tf.",
    )
    gimbal_frame: str = parameter(
        "auto",
        "What the gimbal's angles are measured from: the horizon and north, the horizon and the "
        "nose, or the airframe. auto believes the flags in its messages.",
        choices=("auto", "north", "nose", "airframe"),
    )
    ground_z: float = parameter(
        0.0, "Height of the ground in the tracking frame.", "m", (-1e4, 1e4), tunable=True
    )
    position_std: float = parameter(
        0.1,
        "Error of a detection on the ground. Boxes reach three of these each way.",
        "m",
        (0, 100),
        tunable=True,
    )
    classes: str = parameter(
        "person,people,pedestrian,human,0",
        "The class ids that mean a person, between commas, in any letter case. Empty means all.",
        tunable=True,
    )
    min_score: float = parameter(
        0.25, "Detections that score lower are dropped.", "", (0, 100), tunable=True
    )
    transform_wait: float = parameter(
        1.0,
        "How long a message waits for its transform or camera info.",
        "s",
        (0, 30),
        tunable=True,
    )
    max_points: int = parameter(
        4_000_000, "A message with more points is refused.", "", (1, 100_000_000), tunable=True
    )
    cloud: CloudSettings = CloudSettings()
    camera: CameraSettings = CameraSettings()

    def __post_init__(self) -> None:
        super().__post_init__()
        parse_origin(self.origin)
        parse_mount(self.mount)
