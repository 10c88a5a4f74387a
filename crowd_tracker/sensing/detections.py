"""Read what detectors publish, as whole arrays and in the field spellings of every release."""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np

from crowd_tracker.sensing.arrays import column, nested
from crowd_tracker.sensing.cloud import check_size, decode_cloud
from crowd_tracker.sensing.density_maps import decode_image, sample_map
from crowd_tracker.sensing.drops import Drops
from crowd_tracker.sensing.labels import Labels
from crowd_tracker.sensing.lidar_signs import layout_sign
from crowd_tracker.sensing.settings import SensingSettings
from crowd_tracker.tracking.frame import LARGEST_COORDINATE

_LONG_LIST = 1000  # Points. A larger cloud with no real one is a lidar with nothing in range.
_FLAT_BOX = 0.011  # m. depthai gives a box of pixels a depth of 0.01.
_WIDEST_PERSON = 3.0  # m


class Cloud(NamedTuple):
    """``(3, N)`` points, which may be people or raw lidar, and any sign of lidar in the layout."""

    points: np.ndarray
    lidar_sign: str = ""


class People(NamedTuple):
    """``(3, N)`` places of people, with ``(N, 3, 3)`` covariances that are zero when not set."""

    points: np.ndarray
    covariances: np.ndarray | None = None


class PixelBoxes(NamedTuple):
    """What was found in an image.

    Attributes:
        boxes: ``(4, N)`` the centre's column and row, the width and the height (0 for points).
        others: How many things the detector reported that are not people.
        weight: For the points of a density map, the people that each stands for.
        aspect: That map's width over its height.
        deficit: The people whom its sum loses to parts that are below zero.
    """

    boxes: np.ndarray
    others: int = 0
    weight: float | None = None
    aspect: float = 1.0
    deficit: float = 0.0


def read_cloud(message: Any, settings: SensingSettings, drops: Drops) -> Cloud:
    points, left_out = decode_cloud(message, settings.max_points, drops)
    drops.add("invalid_points", "a cloud holds NaN, infinite or (0, 0, 0) points", left_out)
    sign, content = layout_sign(message), settings.cloud.content
    lidar = content == "lidar" or (content == "auto" and (sign or left_out > _LONG_LIST))
    # Beams that meet the sky, or the unused end of a list, say nothing against the other points.
    if lidar or points.size:
        drops.harmless["invalid_points"] += left_out
    return Cloud(points, sign)


def read_poses(message: Any, settings: SensingSettings, drops: Drops) -> People:
    check_size(len(message.poses), settings.max_points)
    points = coordinates(message.poses, "position.")
    return People(points[:, _finite(points, drops)])


def read_detections_3d(message: Any, settings: SensingSettings, drops: Drops) -> People:
    people, results, best = _people(message.detections, settings, Labels(settings, drops))
    points = coordinates(message.detections, "bbox.center.position.")[:, people]
    guesses = _of_best(coordinates(results, "pose.pose.position.").T, best).T
    covariances = _of_best(column(results, "pose.covariance").reshape(-1, 6, 6)[:, :3, :3], best)
    if points.any() and not points[2].any() and _holds_pixels(message.detections, points, guesses):
        return _spatial(guesses, points[1], drops)
    # Some detectors fill in the hypothesis's pose and leave the box alone.
    points = np.where(points.any(axis=0), points, guesses)
    finite = _finite(points, drops)
    return People(points[:, finite], covariances[finite])


def read_depthai(message: Any, settings: SensingSettings, drops: Drops) -> People:
    people, _, _ = _people(message.detections, settings, Labels(settings, drops))
    rows = column(message.detections, "bbox.center.position.y", "bbox.center.y")
    return _spatial(coordinates(message.detections, "position.")[:, people], rows[people], drops)


def read_detections_2d(message: Any, settings: SensingSettings, drops: Drops) -> PixelBoxes:
    labels = Labels(settings, drops)
    people, _, _ = _people(message.detections, settings, labels)
    return pixel_boxes(_boxes(message.detections)[:, people], drops, labels.others)


def read_ultralytics(message: Any, settings: SensingSettings, drops: Drops) -> PixelBoxes:
    return read_detections_2d(message.detections, settings, drops)


def read_yolo(message: Any, settings: SensingSettings, drops: Drops) -> PixelBoxes:
    detections, labels = message.detections, Labels(settings, drops)
    check_size(len(detections), settings.max_points)
    names = column(detections, "class_name")
    # Where there is a name it decides, as class 0 is a person only in some networks.
    if not all(names) or all(name.isdigit() for name in labels.wanted):
        names = column(detections, "class_id")
    people = labels.keep(names, column(detections, "score"))
    return pixel_boxes(_boxes(detections)[:, people], drops, labels.others)


def read_density_map(message: Any, settings: SensingSettings, drops: Drops) -> PixelBoxes:
    return map_points(decode_image(message))


DENSITY_MAP_TYPE = "sensor_msgs/msg/Image"
_PIXEL_READERS = {
    "vision_msgs/msg/Detection2DArray": read_detections_2d,
    "yolo_msgs/msg/DetectionArray": read_yolo,
    "ultralytics_ros/msg/YoloResult": read_ultralytics,
    DENSITY_MAP_TYPE: read_density_map,
}
READERS = {
    "sensor_msgs/msg/PointCloud2": read_cloud,
    "geometry_msgs/msg/PoseArray": read_poses,
    "vision_msgs/msg/Detection3DArray": read_detections_3d,
    "depthai_ros_msgs/msg/SpatialDetectionArray": read_depthai,
    **_PIXEL_READERS,
}
PIXEL_TYPES = tuple(_PIXEL_READERS)


def coordinates(messages: Any, prefix: str = "") -> np.ndarray:
    """Return the ``(3, N)`` coordinates of messages that have x, y and z after a prefix."""
    return np.array([column(messages, prefix + axis) for axis in "xyz"], float)


def pixel_boxes(boxes: np.ndarray, drops: Drops, others: int = 0) -> PixelBoxes:
    """Return the usable ones of ``(4, N)`` boxes."""
    usable = np.asarray(boxes, float)[:, _finite(boxes, drops)]
    usable[2:] = np.abs(usable[2:])
    return PixelBoxes(usable, others)


def map_points(values: np.ndarray) -> PixelBoxes:
    """Return points that stand for a density map, in fractions of the image."""
    points, weight, deficit = sample_map(values)
    boxes = np.vstack([points, np.zeros(points.shape)])
    return PixelBoxes(
        boxes, weight=weight, aspect=values.shape[1] / values.shape[0], deficit=deficit
    )


def _boxes(detections: Any) -> np.ndarray:
    centres = [(f"bbox.center.position.{axis}", f"bbox.center.{axis}") for axis in "xy"]
    sizes = [(f"bbox.size_{axis}", f"bbox.size.{axis}") for axis in "xy"]
    return np.array([column(detections, *names) for names in centres + sizes], float)


def _finite(values: np.ndarray, drops: Drops) -> np.ndarray:
    finite = (np.abs(values) <= LARGEST_COORDINATE).all(axis=0)
    drops.add("invalid_points", "a detection is NaN or infinite", len(finite) - finite.sum())
    return finite


def _holds_pixels(detections: Any, centres: np.ndarray, guesses: np.ndarray) -> bool:
    """Tell whether boxes at a z of 0 are in an image, as depthai's, with metres in the guesses."""
    try:
        width, _, depth = coordinates(detections, "bbox.size.").max(axis=1)
    except AttributeError:
        return False
    ranged = guesses[2].any()
    flat = depth < _FLAT_BOX and (depth > 0 or ranged)
    fractions = ranged and centres.min() >= 0 and centres.max() <= 1
    return bool(flat and (width > _WIDEST_PERSON or fractions))


def _spatial(points: np.ndarray, rows: np.ndarray, drops: Drops) -> People:
    """Return the people at depthai's places, whose boxes are in these rows of the image.

    Its cameras give y upwards, against the optical frame that they name, unless somebody has
    turned it round. The rows tell which.
    """
    usable = _finite(points, drops)
    ranged = usable & (points[2] > 0)
    drops.add("invalid_points", "a detection has no depth", usable.sum() - ranged.sum())
    points, rows = points[:, ranged], rows[ranged]
    if len(rows) > 1 and (rows - rows.mean()) @ (points[1] / points[2]) < 0:
        points[1] *= -1
    return People(points)


def _people(
    detections: Any, settings: SensingSettings, labels: Labels
) -> tuple[np.ndarray, Any, np.ndarray]:
    """Return which detections are people, all hypotheses, and each person's best one or -1."""
    check_size(len(detections), settings.max_points)
    results, owners = nested(detections, "results")
    # Before Galactic, the class and the score lay in the result itself.
    scores = column(results, "hypothesis.score", "score").astype(float)
    names = column(results, "hypothesis.class_id", "class_id", "id")
    leading = np.lexsort((-scores, owners))[np.diff(owners, prepend=-1) > 0]
    best, people = np.full(len(detections), -1), np.ones(len(detections), bool)
    best[owners[leading]] = leading
    people[owners[leading]] = labels.keep(names[leading], scores[leading])
    return people, results, best[people]


def _of_best(values: np.ndarray, best: np.ndarray) -> np.ndarray:
    """Return rows of the hypotheses' values, and zeros for a detection that has no hypothesis."""
    return np.concatenate([values, np.zeros((1, *values.shape[1:]))])[best]
