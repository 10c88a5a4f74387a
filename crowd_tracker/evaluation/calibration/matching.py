"""Pair a detector's boxes with the labelled people of the same frames."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy.sparse import csr_matrix
from scipy.sparse.csgraph import maximum_bipartite_matching
from scipy.spatial import cKDTree

from crowd_tracker.sensing.lens import Lens
from crowd_tracker.sensing.merging import BoxMerger
from crowd_tracker.sensing.settings import SensingSettings
from crowd_tracker.sensing.transforms import Pose

_OVERLAP = 0.5  # intersection over union, as in the MOT and COCO benchmarks
_PADDING = 2.0  # px on each side, or one pixel of error would part the boxes of a far person
_CANDIDATES = 16  # of the nearest boxes, for each label
_PERSON = 1.7  # m

# A row for each label or box. ``height`` is its own, in pixels. ``range`` is in metres along the
# ground, and ``pixels`` is what 1.7 m spans there; without a camera, both are NaN.
ROW = np.dtype(
    [("frame", int), ("matched", bool), ("height", float), ("range", float), ("pixels", float)]
)


class LabelledFrame(NamedTuple):
    """``(4, M)`` labels, ``(5, N)`` boxes with their scores last, and the camera if it is known."""

    labels: np.ndarray
    boxes: np.ndarray
    view: tuple[Lens, Pose] | None = None


class Matches(NamedTuple):
    """All frames' labelled ``people`` and the detector's ``boxes``, as rows of the type ``ROW``."""

    people: np.ndarray
    boxes: np.ndarray

    def between(self, key: str, low: float, high: float = math.inf) -> Matches:
        """Return the rows whose ``key`` is from ``low`` to under ``high``."""
        return Matches(*(rows[(rows[key] >= low) & (rows[key] < high)] for rows in self))


def match(frames: Sequence[LabelledFrame], min_score: float, settings: SensingSettings) -> Matches:
    """Match the boxes that the tracker would count at a ``min_score``, within its range."""
    people, boxes = [], []
    for index, frame in enumerate(frames):
        scores = frame.boxes[4]
        kept = frame.boxes[:4, ~(scores < min_score) | (scores == 0)]
        kept = BoxMerger().merge(0.0, kept)[0]
        partners = pair(frame.labels, kept)
        true = np.isin(np.arange(kept.shape[1]), partners)
        people.append(_rows(index, frame.labels, partners >= 0, frame.view, settings))
        boxes.append(_rows(index, kept, true, frame.view, settings))
    return Matches(np.concatenate(people), np.concatenate(boxes))


def pair(labels: np.ndarray, boxes: np.ndarray) -> np.ndarray:
    """Return the index of each label's box, or -1. No box serves two labels."""
    count, nearest = labels.shape[1], min(_CANDIDATES, boxes.shape[1])
    if not (count and nearest):
        return np.full(count, -1)
    points = not (labels[2:4].any() and boxes[2:4].any())
    places = [_heads(one) if points else one[:2].T for one in (labels, boxes)]
    distances, columns = cKDTree(places[1]).query(places[0], np.arange(1, nearest + 1))
    rows = np.repeat(np.arange(count), nearest)
    own, other = labels[:4, rows], boxes[:4, columns.ravel()]
    if points:
        # A point is a person's if it is within a body's width, or else a usual gap, of the head.
        gap = np.median(cKDTree(places[0]).query(places[0], [2])[0])
        widths = np.maximum(own[2], other[2])
        fits = distances.ravel() <= np.where(widths > 0, 0.75 * widths, gap / 2) + _PADDING
    else:
        fits = _overlap(own, other) >= _OVERLAP
    shape = count, boxes.shape[1]
    graph = csr_matrix((np.ones(fits.sum()), (rows[fits], columns.ravel()[fits])), shape)
    return maximum_bipartite_matching(graph, perm_type="column")


def _heads(boxes: np.ndarray) -> np.ndarray:
    """Return where the head is: near the top of a tall box, and in the middle of a square one."""
    return np.column_stack([boxes[0], boxes[1] - np.maximum(boxes[3] - boxes[2], 0) / 2])


def _overlap(first: np.ndarray, second: np.ndarray) -> np.ndarray:
    sizes = first[2:] + 2 * _PADDING, second[2:] + 2 * _PADDING
    sides = (sizes[0] + sizes[1]) / 2 - np.abs(first[:2] - second[:2])
    shared = np.clip(sides, 0, np.minimum(*sizes)).prod(axis=0)
    return shared / (sizes[0].prod(axis=0) + sizes[1].prod(axis=0) - shared)


def _rows(
    frame: int,
    boxes: np.ndarray,
    matched: np.ndarray,
    view: tuple[Lens, Pose] | None,
    settings: SensingSettings,
) -> np.ndarray:
    rows = np.zeros(len(matched), ROW)
    rows["frame"], rows["matched"], rows["height"] = frame, matched, boxes[3]
    rows["range"] = rows["pixels"] = np.nan
    if view is None or not len(rows):
        return rows
    (lens, pose), camera = view, settings.camera
    centre = camera.target_height or np.where(boxes[3] > 0, _PERSON / 2, camera.point_height)
    rays = pose.rotation @ lens.rays(boxes[:2])
    steep = -rays[2] >= math.sin(camera.min_depression)
    distances = (pose.translation[2] - settings.ground_z - centre) / np.where(
        steep, -rays[2], np.nan
    )
    rows["range"] = distances * np.hypot(rays[0], rays[1])
    rows["pixels"] = lens.k[4] * _PERSON / distances
    return rows[(distances > 0) & (rows["range"] <= camera.max_range)]
