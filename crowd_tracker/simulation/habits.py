"""What real detectors do to a film's boxes: their bad habits, and their other kinds of output."""

from __future__ import annotations

import dataclasses
from collections.abc import Callable, Iterable, Iterator

import numpy as np
from scipy.ndimage import gaussian_filter

from crowd_tracker.sensing.transforms import Pose
from crowd_tracker.simulation.filming import HEIGHT, LENS, WIDTH, in_image
from crowd_tracker.simulation.shot import CameraShot

HEAD_HEIGHT = 1.6  # m
CAP = 300  # boxes: Ultralytics' max_det
DUSK_SHARE = 0.35 / 0.9  # of the boxes that are left
TILE, TILE_STEP = 640, 512  # px: SAHI's usual overlap of a fifth
_DOUBLE_JITTER = 1.0  # px between two boxes of one person, on each axis
_LEAST_IN_TILE = 0.5  # of a box's area, for the person to be detected in that tile

# Takes ``(M, 4)`` boxes, those that it gave for the frame before, and the frame's number.
Habit = Callable[[np.ndarray, np.ndarray, int, np.random.Generator], np.ndarray]


def _tiled(boxes: np.ndarray, random: np.random.Generator) -> np.ndarray:
    """Return each person once for each tile that shows them, cut off at that tile's edge."""
    starts = np.mgrid[0:WIDTH:TILE_STEP, 0:HEIGHT:TILE_STEP].reshape(2, -1).T[:, None]
    moved = boxes[:, :2] + random.normal(0, _DOUBLE_JITTER, (len(starts), len(boxes), 2))
    low = np.clip(moved - boxes[:, 2:] / 2, starts, starts + TILE)
    high = np.clip(moved + boxes[:, 2:] / 2, starts, starts + TILE)
    shown = (high - low).prod(axis=2) > _LEAST_IN_TILE * boxes[:, 2:].prod(axis=1)
    return np.concatenate([(low + high) / 2, high - low], axis=2)[shown]


def _doubled(boxes: np.ndarray, random: np.random.Generator) -> np.ndarray:
    return np.vstack([boxes, boxes + random.normal(0, _DOUBLE_JITTER, boxes.shape)])


HABITS: dict[str, Habit] = {
    "none": lambda boxes, *_: boxes,
    "tiles": lambda boxes, _, __, random: _tiled(boxes, random),
    "no NMS": lambda boxes, _, __, random: _doubled(boxes, random),
    "cap": lambda boxes, *_: boxes[:CAP],
    "dusk": lambda boxes, _, __, random: boxes[random.random(len(boxes)) < DUSK_SHARE],
    "frozen": lambda _, last, *__: last,
    "dead": lambda boxes, *_: boxes[:0],
    "every third frame": lambda boxes, _, number, __: boxes[:0] if number % 3 else boxes,
}


def with_habit(
    shots: Iterable[tuple[float, CameraShot]], name: str, start: float = 0.0, seed: int = 0
) -> Iterator[tuple[float, CameraShot]]:
    """Yield the shots of a detector that has one of the ``HABITS`` from the time ``start`` on."""
    random, last = np.random.default_rng([seed, *b"habit"]), np.empty((0, 4))
    for number, (time, shot) in enumerate(shots):
        last = HABITS[name](shot.boxes, last, number, random) if time >= start else shot.boxes
        yield time, dataclasses.replace(shot, boxes=last, scores=np.resize(shot.scores, len(last)))


def head_points(points: np.ndarray, pose: Pose) -> np.ndarray:
    """Return the ``(2, N)`` pixels of the heads of those at ``(M, 2)`` points who are in view."""
    points = points[in_image(points, pose)]
    heads = np.column_stack([points, np.full(len(points), HEAD_HEIGHT)])
    return LENS.project(((heads - pose.translation) @ pose.rotation).T)


def density_map(pixels: np.ndarray, width: int = 480, blur: float = 1.0) -> np.ndarray:
    """Return the map of ``(2, N)`` heads, each a Gaussian of ``blur`` of the map's own pixels."""
    shape = round(width * HEIGHT / WIDTH), width
    counts = np.histogram2d(pixels[1], pixels[0], shape, [(0, HEIGHT), (0, WIDTH)])[0]
    return gaussian_filter(counts, blur).astype(np.float32)
