"""Read poses and ``vision_msgs`` detections, in the field spellings of every release."""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np

from crowd_tracker.sensing.cloud import check_size, decode_cloud
from crowd_tracker.sensing.drops import Drops
from crowd_tracker.sensing.lidar_signs import layout_sign
from crowd_tracker.sensing.settings import SensingSettings
from crowd_tracker.tracking.frame import LARGEST_COORDINATE

_LONG_LIST = 1000  # Points. A larger cloud with no real one is a lidar with nothing in range.


class Cloud(NamedTuple):
    """``(3, N)`` points, which may be people or raw lidar, and any sign of lidar in the layout."""

    points: np.ndarray
    lidar_sign: str = ""


class People(NamedTuple):
    """``(3, N)`` places of people, with ``(N, 3, 3)`` covariances that are zero when not set."""

    points: np.ndarray
    covariances: np.ndarray | None = None


class PixelBoxes(NamedTuple):
    """``(4, N)`` boxes: the centre's column and row, the width and the height."""

    boxes: np.ndarray


def read_cloud(message: Any, settings: SensingSettings, drops: Drops) -> Cloud:
    points, left_out = decode_cloud(message, settings.max_points)
    drops.add("invalid_points", "a cloud holds NaN, infinite or (0, 0, 0) points", left_out)
    sign, content = layout_sign(message), settings.cloud.content
    lidar = content == "lidar" or (content == "auto" and (sign or left_out > _LONG_LIST))
    # Beams that meet the sky, or the unused end of a list, say nothing against the other points.
    if lidar or points.size:
        drops.harmless["invalid_points"] += left_out
    return Cloud(points, sign)


def read_poses(message: Any, settings: SensingSettings, drops: Drops) -> People:
    check_size(len(message.poses), settings.max_points)
    if isinstance(message.poses, np.ndarray):  # The live node reads them as records.
        points = np.array([message.poses["position"][axis] for axis in "xyz"])
    else:
        points = coordinates([pose.position for pose in message.poses])
    return People(points[:, _finite(points, drops)])


def read_detections_3d(message: Any, settings: SensingSettings, drops: Drops) -> People:
    people = _people(message, settings, drops)
    points = coordinates([detection.bbox.center.position for detection, _ in people])
    covariances = np.zeros((len(people), 36))
    for index, (_, result) in enumerate(people):
        if result is not None:
            covariances[index] = result.pose.covariance
    # Some detectors fill in the hypothesis's pose and leave the box alone.
    for unset in np.flatnonzero(~points.any(axis=0)):
        if (result := people[unset][1]) is not None:
            points[:, unset] = coordinates([result.pose.pose.position])[:, 0]
    finite = _finite(points, drops)
    return People(points[:, finite], covariances.reshape(-1, 6, 6)[finite, :3, :3])


def read_detections_2d(message: Any, settings: SensingSettings, drops: Drops) -> PixelBoxes:
    boxes = [detection.bbox for detection, _ in _people(message, settings, drops)]
    centres = [getattr(box.center, "position", box.center) for box in boxes]
    values = np.array(
        [
            [centre.x for centre in centres],
            [centre.y for centre in centres],
            [abs(box.size_x) for box in boxes],
            [abs(box.size_y) for box in boxes],
        ],
        float,
    )
    return PixelBoxes(values[:, _finite(values, drops)])


READERS = {
    "sensor_msgs/msg/PointCloud2": read_cloud,
    "geometry_msgs/msg/PoseArray": read_poses,
    "vision_msgs/msg/Detection3DArray": read_detections_3d,
    "vision_msgs/msg/Detection2DArray": read_detections_2d,
}


def coordinates(points: Any) -> np.ndarray:
    """Return the ``(3, N)`` coordinates of messages that have x, y and z."""
    rows = [[p.x for p in points], [p.y for p in points], [p.z for p in points]]
    return np.array(rows, float)


def _finite(values: np.ndarray, drops: Drops) -> np.ndarray:
    finite = (np.abs(values) <= LARGEST_COORDINATE).all(axis=0)
    drops.add("invalid_points", "a detection is NaN or infinite", len(finite) - finite.sum())
    return finite


def _people(message: Any, settings: SensingSettings, drops: Drops) -> list[tuple[Any, Any]]:
    """Return the detections that pass the filters, each with its best hypothesis or ``None``.

    A class or a score that the detector left unset is no evidence against a person.
    """
    check_size(len(message.detections), settings.max_points)
    wanted = {name.strip().lower() for name in settings.classes.split(",")} - {""}
    people: list[tuple[Any, Any]] = []
    others, weak = [], 0
    for detection in message.detections:
        if not len(detection.results):
            people.append((detection, None))
            continue
        best = max(detection.results, key=lambda result: _hypothesis(result).score)
        guess = _hypothesis(best)
        name = str(guess.class_id if hasattr(guess, "class_id") else guess.id).strip().lower()
        if name and wanted and name not in wanted:
            others.append(name)
        elif guess.score != 0 and not guess.score >= settings.min_score:
            weak += 1
        else:
            people.append((detection, best))
    if others:
        explanation = f"the class {others[0]!r} is not in sensor.classes ({settings.classes})"
        drops.add("other_class_points", explanation, len(others))
    drops.add("low_score_points", "a detection scores below sensor.min_score", weak)
    return people


def _hypothesis(result: Any) -> Any:
    """Before Galactic, the class and the score lay in the result itself."""
    return getattr(result, "hypothesis", result)
