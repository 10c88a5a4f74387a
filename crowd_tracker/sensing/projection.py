"""From pixel boxes to boxes on flat ground, and the ground that a camera sees."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from crowd_tracker.sensing.drops import Drops, Refusal
from crowd_tracker.sensing.lens import Lens
from crowd_tracker.sensing.settings import CameraSettings, SensingSettings
from crowd_tracker.sensing.transforms import Pose

_STATURE = 1.7  # m
_BUILD = 0.27  # a body's width over its height
# Angles below the horizon. At the first, 0.1 m more stature would move a person by 0.14 m.
_FLAT_TO_STEEP = np.sin(np.radians([20, 40]))
_HALF_BODY = 0.9  # m of a person that must be in the image for a detector to find them
_IMAGE_MARGIN = 0.1  # Of its size. A detector may complete a person whom the edge cuts off.
_NUDGE = 1e-4
_TURNS = np.linspace(0, 2 * np.pi, 24, endpoint=False)
_CIRCLE = np.column_stack([np.cos(_TURNS), np.sin(_TURNS)])


class Placed(NamedTuple):
    """``(M, 2)`` places, their standard deviations, and the part of those that the pose causes."""

    points: np.ndarray
    std: np.ndarray
    shared_std: np.ndarray


def ground_boxes(
    boxes: np.ndarray, lens: Lens, pose: Pose, settings: SensingSettings, drops: Drops
) -> Placed:
    """Return the places of ``(4, N)`` pixel boxes on the ground.

    A box is its centre's column and row, its width and its height.
    """
    camera = settings.camera
    height = _height(pose, settings.ground_z + camera.target_height)
    boxes = _inside_image(boxes, lens, drops)
    pixels = boxes[:2]
    if camera.target_height == 0:
        pixels, cut_off = _feet(boxes, lens, pose, height)
        drops.add("cut_off_points", "a person's feet are outside the image", cut_off.sum())
        pixels = pixels[:, ~cut_off]
    rays = pose.rotation @ lens.rays(pixels)
    known = np.isfinite(rays[2])
    steep = -rays[2] >= math.sin(camera.min_depression)
    near = steep & (np.hypot(rays[0], rays[1]) * height <= -rays[2] * camera.max_range)
    drops.add("outside_lens_points", "a box lies outside the lens model's reach", (~known).sum())
    drops.add(
        "horizon_points",
        "a box lies near or above the horizon. If all do, check the camera's pitch (sensor.mount, "
        "sensor.gimbal_frame), that its frame is its optical one (z ahead, y down), and that the "
        "tracking frame has z up",
        (known & ~steep).sum(),
    )
    drops.add("far_points", "a box lies beyond sensor.camera.max_range", (steep & ~near).sum())
    offsets = rays[:, near] * (height / -rays[2, near])
    own, shared = _variances(offsets, height, lens, pose, camera)
    total = own + shared + settings.position_std**2
    return Placed(offsets[:2].T + pose.translation[:2], np.sqrt(total).T, np.sqrt(shared).T)


def detection_area(
    lens: Lens, pose: Pose, settings: SensingSettings, reach: float = math.inf
) -> np.ndarray:
    """Return the ground in view within reach, less the far strip where only legs are in view."""
    headroom = 0.0 if settings.camera.target_height else _HALF_BODY
    return ground_seen(lens, pose, settings, headroom, reach)


def ground_seen(
    lens: Lens,
    pose: Pose,
    settings: SensingSettings,
    headroom: float = 0.0,
    reach: float = math.inf,
) -> np.ndarray:
    """Return the anticlockwise corners of the ground in view, with some metres above it."""
    camera = settings.camera
    height = _height(pose, settings.ground_z + camera.target_height)
    polygon = _CIRCLE * min(reach, camera.max_range, height / math.tan(camera.min_depression))
    for normal in lens.view @ pose.rotation.T:
        above = height - min(headroom, height / 2) * (normal[2] < 0)
        polygon = _cut(polygon, polygon @ normal[:2] - above * normal[2])
    if len(polygon) < 3:
        # No footprint would mean "unknown", and the crowds would be given up instead of coasting.
        polygon = 0.01 * _CIRCLE[::8]
    return polygon + pose.translation[:2]


def _inside_image(boxes: np.ndarray, lens: Lens, drops: Drops) -> np.ndarray:
    size = np.array([[lens.width], [lens.height]])
    inside = (np.abs(boxes[:2] / size - 0.5) <= 0.5 + _IMAGE_MARGIN).all(axis=0)
    drops.add(
        "outside_image_points",
        f"a box lies far outside the CameraInfo's image of {lens.width} x {lens.height} pixels. "
        "Give the CameraInfo of the image that the detector reads, or all boxes are misplaced",
        len(inside) - inside.sum(),
    )
    return boxes[:, inside]


def _height(pose: Pose, plane_z: float) -> float:
    height = float(pose.translation[2]) - plane_z
    if height <= 0:
        raise Refusal(
            "camera_below_ground",
            f"the camera is {abs(height):.1f} m below the ground. Check sensor.ground_z, and that "
            "the tracking frame has z up (ENU, not NED)",
        )
    return height


def _feet(
    boxes: np.ndarray, lens: Lens, pose: Pose, height: float
) -> tuple[np.ndarray, np.ndarray]:
    """Return the pixel under each person, and whether the image's edge cuts the box off there.

    The feet lie half a stature below the box's centre, whatever the body's shape. The box limits
    that for people of another size: the feet are no further out than its edge, and no further in
    than those of a cylinder that fills it. In a flat view the stature misleads, and they are kept
    at the edge.
    """
    centres, sizes = boxes[:2], boxes[2:]
    rays, up = lens.rays(centres), pose.rotation[2]
    down = lens.project(rays - _NUDGE * up[:, None]) - lens.project(rays)
    step = np.maximum(np.hypot(*down), 1e-12)
    down, sine = down / step, up @ rays
    usual = step / _NUDGE * -sine * _STATURE / max(2 * height - _STATURE, _NUDGE)
    length, along = np.sqrt(np.maximum(1 - sine**2, 0)), np.abs(down) + 1e-12
    cylinder = length * along + _BUILD * np.hypot(sine * along, along[::-1])  # of unit height
    least = length / 2 * (along * sizes).sum(axis=0) / (along * cylinder).sum(axis=0)
    most = (sizes / along).min(axis=0) / 2
    least += (most - least) * np.interp(-sine, _FLAT_TO_STEEP, (1, 0))
    reach = np.minimum(np.maximum(usual, least), most)
    edges = np.where(down > 0, [[lens.width - 0.5], [lens.height - 0.5]], 0)
    at_edge = np.abs(centres + np.sign(down) * sizes / 2 - edges) < 1
    return centres + down * reach, (at_edge & (np.abs(down) * length > 0.5)).any(axis=0)


def _variances(
    offsets: np.ndarray, height: float, lens: Lens, pose: Pose, camera: CameraSettings
) -> tuple[np.ndarray, np.ndarray]:
    """Return the ``(2, M)`` variances in x and y of ground points, given from the camera.

    The first is each point's own, from its pixels. The second is from the camera's pose.
    """
    seen = pose.rotation.T @ offsets
    pixels, step = lens.project(seen), _NUDGE * height
    by_x, by_y = (
        (lens.project(seen + step * axis[:, None]) - pixels) / step for axis in pose.rotation[:2]
    )
    # The rows of the inverse of the 2 x 2 Jacobian say how far a pixel reaches on the ground.
    determinant = by_x[0] * by_y[1] - by_x[1] * by_y[0]
    per_pixel = np.array([np.hypot(*by_y), np.hypot(*by_x)]) / determinant
    slopes = offsets[:2] / height
    # A tilt along an axis, a tilt across it, and a turn about the vertical.
    per_radian = (1 + slopes**2) ** 2 + (slopes[0] * slopes[1]) ** 2 + slopes[::-1] ** 2
    shared = (camera.attitude_std * height) ** 2 * per_radian + (camera.height_std * slopes) ** 2
    return (camera.pixel_std * per_pixel) ** 2, shared


def _cut(polygon: np.ndarray, depths: np.ndarray) -> np.ndarray:
    """Return the part of a polygon where a linear function, given at its corners, is positive."""
    kept, levels = [], depths.tolist()
    for index, level in enumerate(levels):
        last = levels[index - 1]
        if last * level < 0:
            kept.append((polygon[index] * last - polygon[index - 1] * level) / (last - level))
        if level >= 0:
            kept.append(polygon[index])
    return np.reshape(kept, (-1, 2))
