"""Bring boxes from a network's own image, or from fractions of it, into the camera's pixels."""

from __future__ import annotations

import numpy as np

from crowd_tracker.sensing.lens import Lens, cropped
from crowd_tracker.sensing.settings import CameraSettings, parse_size

_LARGEST_FRACTION = 1.5  # A box may reach past the edge. As pixels, nobody is this small.


def in_camera_image(
    boxes: np.ndarray, lens: Lens, camera: CameraSettings
) -> tuple[np.ndarray, Lens]:
    """Return ``(4, N)`` boxes in pixels, and the lens of the image that the network saw."""
    image = np.array([lens.width, lens.height], float)
    network = np.array(parse_size(camera.network_size) or image, float)
    if boxes.any() and np.abs(boxes).max() <= _LARGEST_FRACTION:
        boxes = boxes * np.tile(network, 2)[:, None]
    if (network == image).all():
        return boxes, lens
    if camera.network_fit == "crop":
        image = np.round(network * (image / network).min())
        lens = cropped(lens, int(image[0]), int(image[1]))
    scale = image / network
    if camera.network_fit in ("letterbox", "pad"):
        scale[:] = scale.max()
    boxes = boxes * np.tile(scale, 2)[:, None]
    if camera.network_fit == "letterbox":
        boxes[:2] -= (network * scale - image)[:, None] / 2
    return boxes, lens
