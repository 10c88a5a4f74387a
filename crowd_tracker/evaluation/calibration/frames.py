"""Find the detector's boxes for each labelled frame."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from crowd_tracker.errors import InputError
from crowd_tracker.evaluation.calibration.matching import LabelledFrame, pair
from crowd_tracker.recordings.flights.boxes import Boxes
from crowd_tracker.recordings.tables.columns import Warn
from crowd_tracker.sensing.lens import Lens
from crowd_tracker.sensing.transforms import Pose

MOST_FRAMES = 100  # More would take time, and show only the same people again.
_CLEARLY_MORE = 1.05  # matches, for frames to be paired otherwise than their numbers say
_NOBODY, _UNSEEN = -1, -2  # The detector found nobody in a frame, or did not look at it.


def labelled_frames(
    boxes: Boxes,
    labels: Boxes,
    size: tuple[int, int] | None,
    stride: int,
    view: Callable[[float], tuple[Lens, Pose] | None] | None,
    warn: Warn,
) -> list[LabelledFrame]:
    """Return the frames that have labels, in the pixels of an image of the ``size``.

    Args:
        boxes: The detector's, with their scores.
        stride: The detector numbered only every so many frames of the video.
        view: Gives the camera at a time of the ``boxes``.
    """
    scales = [_pixels_per_unit(one, size or boxes.size or labels.size) for one in (boxes, labels)]
    # An export also lists the frames that nobody has labelled.
    people = {at: one * scales[1] for at, one in enumerate(labels.frames) if one.size}
    if not people:
        raise InputError("no frame of the labels has a person")
    chosen = list(people)[:: -(-len(people) // MOST_FRAMES)]
    # Tools count frames from 0 or from 1, and a few frames' numbers do not tell which.
    places = {shift: _places(boxes, labels, stride, shift)[chosen] for shift in (0, -1, 1)}
    wanted = set(np.concatenate(list(places.values())).tolist())
    found = {_NOBODY: np.empty((5, 0))}
    for at, one in enumerate(boxes.frames):
        if at in wanted:
            found[at] = one * np.vstack([scales[0], 1])

    def matches(shift: int) -> float:
        pairs = zip(chosen, places[shift].tolist(), strict=True)
        count = sum(np.sum(pair(people[a], found[b]) >= 0) for a, b in pairs if b != _UNSEEN)
        return float(count) * (1 if shift else _CLEARLY_MORE)

    if shift := max(places, key=matches):
        warn(
            f"the labels fit the boxes of the {'next' if shift > 0 else 'previous'} frame better, "
            "as when one file counts frames from 0 and the other from 1; those are used"
        )
    frames = []
    for own, at in zip(chosen, places[shift].tolist(), strict=True):
        camera = view(boxes.times[at] if at >= 0 else labels.times[own] / stride) if view else None
        if at != _UNSEEN and (camera or not view):
            frames.append(LabelledFrame(people[own], found[at], camera))
    lack = f"the detector did not read them{', or the log has no pose for them' * bool(view)}"
    if not frames:
        raise InputError(f"no labelled frame can be used: {lack}; check the frames' numbers")
    if left_out := len(chosen) - len(frames):
        warn(f"{left_out} of {len(chosen)} labelled frames are left out: {lack}")
    return frames


def _pixels_per_unit(boxes: Boxes, size: tuple[int, int] | None) -> np.ndarray:
    own = (1, 1) if boxes.in_fractions else boxes.size or size
    if size is None and boxes.in_fractions:
        raise InputError("boxes in fractions of the image need its size; give --image-size WxH")
    return np.tile(np.divide(size, own) if size and own else np.ones(2), 2)[:, None]


def _places(boxes: Boxes, labels: Boxes, stride: int, shift: int) -> np.ndarray:
    """Return where each labelled frame is among the boxes' frames, ``shift`` frames later."""
    by_name = {name: at for at, name in enumerate(boxes.names)}
    if by_name.keys() & set(labels.names):  # A frame with no box has no file.
        return np.array([by_name.get(name, _NOBODY) for name in labels.names])
    usual = float(np.median(np.diff(boxes.times))) if len(boxes.times) > 1 else np.inf
    period = 1 / (boxes.rate or labels.rate or 1 / min(usual, 1))
    own, times = boxes.times * stride + (stride - 1) * period, labels.times + shift * period
    nearest = np.array([np.abs(own - time).argmin() for time in times])
    reads_all = usual * stride < 1.5 * period
    passed = np.where(reads_all & (times > own[0]) & (times < own[-1]), _NOBODY, _UNSEEN)
    return np.where(np.abs(own[nearest] - times) < period / 2, nearest, passed)
