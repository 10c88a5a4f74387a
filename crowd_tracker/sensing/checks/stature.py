"""Compare pixel boxes with those that people would have where they are seen.

A box's size tells how far below the camera its person is. If that steadily differs from the
camera's height, then the height, the zoom or the boxes' image is wrong. Children and loose boxes
fall within the bounds. People who sit, or are half hidden, are short but as wide as ever.
"""

from __future__ import annotations

from collections import deque

import numpy as np

from crowd_tracker.sensing.lens import Lens
from crowd_tracker.sensing.settings import CameraSettings, SensingSettings, parse_size
from crowd_tracker.sensing.transforms import Pose

_HEIGHT, _WIDTH = 1.7, 0.4  # m, of the upright cylinder that stands for a person.
# Bounds on a box's size over that person's.
_SMALLEST = 0.5  # A child of a metre, in a tight box.
_LARGEST = 1.25  # 2.1 m, and from above, where a stride and two arms fill the box:
_LARGEST_FROM_ABOVE = 2.2
_STEEP = 0.87  # The sine of the 60 degrees below the horizon from which a view is from above.
_SHALLOW = 0.17  # And that of 10 degrees, under which a slope of the ground decides the range.
_SQUARE = 1.7  # A head's longer side over its shorter.
_SMALLEST_HEAD = 0.08  # m
_HEAD_SHARE = 0.42  # The most that its box has of a whole person's.
_SEATED = 1.7  # The least of a seated person's proportions over those of one who stands.
_SLACK = 2.0  # px that a detector adds to a box.
_LEAST_ERROR = 1.5  # m of height. Less is the lie of the land.
# Boxes in a network's image seem to lie in the top left. They are small, or too narrow for people
# there, who lean outwards.
_USUAL_NETWORK, _NETWORK_SHARE = 640, 2 / 3  # px, or up to this share of a larger image's width.
_LEFT, _SQUEEZED = 0.42, 0.8  # A share of the width, and a box's proportions over a person's.
# Padding that is taken for a stretch flattens boxes by up to 16:9, and keeps their width.
_FULL_SIZE = 0.75  # Of a person's width or height. Heads are narrower, and striding people taller.
_FLATTENED = 1.5  # A box's proportions over a person's.
_OUTSIDE = 0.1  # The share of boxes beyond the image that no detector gives.
_BOXES, _FEWEST_BOXES, _FRAMES = 32, 4, 8
_AGREEING = 1.4  # The most between the quartiles of the sizes. False boxes scatter more.
_NUDGE = 1e-4


class Stature:
    """Judges by the boxes of the last few frames that had some."""

    def __init__(self) -> None:
        self._recent: deque[np.ndarray] = deque(maxlen=_FRAMES)
        self._cornered = True
        self._rows = np.inf, -np.inf  # The highest and the lowest box so far.
        self._outside: deque[bool] = deque(maxlen=_FRAMES)
        self._fault = ""

    def judge(self, boxes: np.ndarray, lens: Lens, pose: Pose, settings: SensingSettings) -> str:
        """Take a frame's ``(4, N)`` boxes, and return what is wrong, if anything."""
        if self._cornered and boxes.shape[1] >= _FEWEST_BOXES:
            inside = boxes[:2].max() <= max(_USUAL_NETWORK, _NETWORK_SHARE * lens.width)
            self._cornered = bool(inside and boxes[0].mean() < _LEFT * lens.width)
        self._rows = boxes[1].min(initial=self._rows[0]), boxes[1].max(initial=self._rows[1])
        if settings.camera.network_size and boxes.shape[1] >= _FEWEST_BOXES:
            beyond = (boxes[0] > lens.width) | (boxes[1] > lens.height)
            self._outside.append(bool(beyond.mean() > _OUTSIDE))
        if sum(self._outside) == _FRAMES:
            return (
                f"the boxes reach beyond a network's image of {settings.camera.network_size}. If "
                "they are in the camera's pixels already, leave sensor.camera.network_size empty"
            )
        height = float(pose.translation[2]) - settings.ground_z
        measured = _measure(boxes[:, :: boxes.shape[1] // _BOXES + 1], lens, pose)
        if measured.shape[1] >= _FEWEST_BOXES:
            self._recent.append(np.vstack([measured, np.full(measured.shape[1], height)]))
            if len(self._recent) == _FRAMES:
                self._fault = self._verdict(lens, settings)
        return self._fault

    def _verdict(self, lens: Lens, settings: SensingSettings) -> str:
        drops, *others, heights = np.hstack(self._recent)
        # The error of the height is steady in a climb, but its share of the height is not.
        error = float(np.median(heights - _HEIGHT / 2 - drops))
        low, high = np.percentile((heights - _HEIGHT / 2 - error) / drops, (25, 75))
        if not high < _AGREEING * low:
            return ""
        drop, sine, pixels, side, aspect, squeeze, width = np.median([drops, *others], axis=1)
        size, misplaced = 1 + error / drop, abs(error) >= _LEAST_ERROR
        head = settings.camera.target_height > 0 or aspect < _SQUARE
        network = self._cornered and not settings.camera.network_size
        largest = _LARGEST_FROM_ABOVE if sine > _STEEP else _LARGEST
        small = side * (drop + error) < _SMALLEST_HEAD if head else size < _SMALLEST
        squeezed = squeeze < _SQUEEZED and size < 1 and not head
        if network and ((small and misplaced) or squeezed):
            return (
                "the boxes are too small for people, and all lie in the top left of the "
                f"{lens.width} x {lens.height} image. They are probably in the network's image: "
                "give its size as sensor.camera.network_size, and how the image was fitted to it "
                "as sensor.camera.network_fit"
            )
        flattened = squeeze > _FLATTENED and size < _FULL_SIZE < width * (drop + error)
        if flattened and self._spares_padding(lens, settings.camera):
            return (
                "the boxes are too flat for people, and none lies where a padded image has its "
                "bars. Unless the people sit, the network's image is not stretched: set "
                "sensor.camera.network_fit to letterbox, or to pad if its bar is at the bottom"
            )
        ground = f"A sensor.ground_z of {settings.ground_z + error:.1f} would fit them"
        narrow = width * (drop + error) < 1  # Than the shoulders of one who sits.
        if (
            head
            and size < _HEAD_SHARE
            and narrow
            and not small
            and not settings.camera.target_height
        ):
            fault = (
                "the boxes are as small and square as heads, but are taken for whole people. If "
                "they hold heads, set sensor.camera.target_height to 1.6"
            )
            if network:
                fault += ". If they are in the network's image, give sensor.camera.network_size"
            # From above, a whole person who is farther off has the same box.
            return fault + (f". {ground} as whole people" if sine > _STEEP else "")
        if small and not head and squeeze > _SEATED:
            return ""
        if not (misplaced and (small or size * (1 - _SLACK / pixels) > largest)):
            return ""
        return f"the boxes imply people {max(size, 0) * _HEIGHT:.1f} m tall. " + _causes(
            size, f"{ground}, if the ground is really there", settings.camera
        )

    def _spares_padding(self, lens: Lens, camera: CameraSettings) -> bool:
        """Tell whether boxes that were stretched keep to the rows that padding would leave."""
        if camera.network_fit != "stretch" or not (network := parse_size(camera.network_size)):
            return False
        filled = network[0] / network[1] * lens.height / lens.width
        top, bottom = np.array(self._rows) / lens.height
        return bool(filled < 1 and (bottom < filled or max(0.5 - top, bottom - 0.5) < filled / 2))


def _causes(size: float, ground: str, camera: CameraSettings) -> str:
    """Return all that gives people ``size`` times their height, as boxes cannot tell which."""
    causes = [
        f"Is the image zoomed {'in' if size > 1 else 'out'}? Then the true focal length is about "
        f"{size:.1f} times the one given",
        ground,
    ]
    if size > 1 and camera.network_size:
        causes[:0] = ["If they are in the camera's pixels, leave sensor.camera.network_size empty"]
    if size < 1:
        causes[:0] = ["If they sit or are children, nothing is wrong"]
    return ". ".join([*causes, "Else check the camera's pitch"])


def _measure(boxes: np.ndarray, lens: Lens, pose: Pose) -> np.ndarray:
    """Return rows of what each usable box shows.

    They are: how far below the camera a person would have that box, the sine of the depression,
    the box's length in pixels, its longer side for a drop of 1 m, that side over the shorter one,
    its proportions over that person's, and its width over theirs for a drop of 1 m.
    """
    rays = lens.rays(boxes[:2])
    sine = -pose.rotation[2] @ rays
    image = np.array([[lens.width], [lens.height]])
    whole = (np.abs(boxes[:2] - image / 2) + boxes[2:] / 2 < image / 2 - 1).all(axis=0)
    usable = whole & (sine > _SHALLOW) & (boxes[2:] > 0).all(axis=0)
    sizes, sine, places = boxes[2:, usable], sine[usable], rays[:, usable] / sine[usable]
    centres = lens.project(places)
    # Pixels for a metre along each axis of the world, a metre below the camera.
    east, north, up = (
        np.abs(lens.project(places + _NUDGE * axis[:, None]) - centres) / _NUDGE
        for axis in pose.rotation
    )
    flat = np.hypot(east, north)
    expected = _HEIGHT * up + _WIDTH * flat
    weights = up + _NUDGE  # Along the body, as widths vary more than heights.
    weights /= weights.sum(axis=0)
    pixels, shares = (weights * sizes).sum(axis=0), sizes / expected
    return np.array(
        [
            (weights * expected).sum(axis=0) / pixels,
            sine,
            pixels,
            sizes.max(axis=0) / flat.max(axis=0),
            sizes.max(axis=0) / sizes.min(axis=0),
            shares[0] / shares[1],
            shares[0],
        ]
    )
