"""Tell PeTrack's ``id frame x y z`` from other files of bare numbers."""

from __future__ import annotations

import numpy as np

from crowd_tracker.recordings.tables.layout import WHITESPACE

_FEW_STEPS = 5  # With fewer steps, the paths are no evidence either way.
_SWAY = 0.2  # m. Somebody who stands moves less between frames.
_HEIGHT_CHANGE = 0.1  # Of a body's height, along one path.
_MOST_CLASSES = 20
_STEEPEST = 2.0  # Spread of z over that of the narrower of x and y. People spread on the ground.
_SMALLEST_BOX = 3.0  # px. No height in metres is this large.
_UPRIGHT = 1.0, 5.0  # A person's box: its height over its width.


def is_petrack(rows: list[list[float]], separator: str, notes: str) -> bool:
    """Tell whether a file's first rows bear out that its columns are id, frame, x, y and z."""
    values = np.array(rows)[:, :5]
    values = values[np.isfinite(values).all(axis=1)]
    # Four bare columns are as often 'frame id x y', so those need PeTrack's comments too.
    if separator not in (WHITESPACE, "\t") or values.shape[1] < (4 if "framerate" in notes else 5):
        return False
    if "framerate" not in notes and (_has_boxes(np.array(rows)) or _has_ground_for_z(values)):
        return False
    keys = values[:, :2]
    if not len(keys) or np.any(keys % 1) or np.any(keys < 0):
        return False
    if len(np.unique(keys, axis=0)) < 0.9 * len(keys):  # nobody is in two places at once
        return False
    along, across = _steps(values, 0, 1), _steps(values, 1, 0)
    if len(along) < _FEW_STEPS:
        return _has_body_heights(values)
    if not _has_body_heights(values) and _has_classes_for_x(values):
        return False
    # A person's next place is nearer than another person is, or than anywhere on a lone path.
    spread = max(float(np.linalg.norm(values[:, 2:].std(axis=0))), _SWAY)
    return bool(along.mean() < (across.mean() if len(across) >= _FEW_STEPS else spread))


def _steps(values: np.ndarray, same: int, then: int) -> np.ndarray:
    """Return the distances between rows that share one column and follow each other in another."""
    steps = np.diff(values[np.lexsort((values[:, then], values[:, same]))], axis=0)
    return np.linalg.norm(steps[steps[:, same] == 0, 2:], axis=1)


def _has_body_heights(values: np.ndarray) -> bool:
    """Tell whether z, if there is one, is zero or a body's height, in metres or centimetres."""
    if values.shape[1] < 5:
        return True
    heights = values[np.argsort(values[:, 0], kind="stable")][:, [0, 4]]
    person, z = heights.T
    steady = np.abs(np.diff(z)) <= _HEIGHT_CHANGE * z[1:]
    plausible = ((z >= 0) & (z < 2.5)) | ((z > 50) & (z < 250))
    return bool(
        plausible.mean() > 0.9 and (steady | (np.diff(person) > 0)).sum() >= 0.9 * len(steady)
    )


def _has_boxes(values: np.ndarray) -> bool:
    """Tell whether the fifth and sixth columns are the width and height of people in pixels."""
    if values.shape[1] < 6:
        return False
    width, height = values[:, 4:6].T
    upright = (height >= _UPRIGHT[0] * width) & (height <= _UPRIGHT[1] * width)
    return bool(np.mean(upright & (width > _SMALLEST_BOX)) > 0.9)


def _has_ground_for_z(values: np.ndarray) -> bool:
    """Tell whether the fifth column is an axis of the ground, as after a score or with y up."""
    if len(values) <= _FEW_STEPS or _has_body_heights(values):
        return False
    x, y, z = values[:, 2:].std(axis=0)
    return bool(z > _STEEPEST * min(x, y))


def _has_classes_for_x(values: np.ndarray) -> bool:
    """Tell whether the third column is a few whole numbers, which no person ever changes."""
    kinds = np.unique(values[:, 2])
    lasting = len(np.unique(values[:, [0, 2]], axis=0)) == len(np.unique(values[:, 0]))
    return lasting and len(kinds) <= _MOST_CLASSES and not np.any(kinds % 1)
