"""What the tracker is given: one frame of detections on the ground."""

from __future__ import annotations

import math
from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike

from crowd_tracker.errors import InputError

# Far beyond any map of the Earth, and small enough that squares and products stay accurate.
LARGEST_COORDINATE = 1e9


class Frame:
    """The detections of one instant, as interval boxes in the tracking frame.

    Args:
        time: The stamp, in seconds.
        points: ``(M, 2)`` centres of the boxes, in metres. May be empty.
        half_widths: Half the boxes' sides in metres, three standard deviations by the paper's
            convention. A number, or anything that broadcasts to ``(M, 2)``.
        footprint: ``(K, 2)`` corners of the ground that was seen, or ``None`` when unknown.
    """

    __slots__ = ("footprint", "half_widths", "points", "time")

    def __init__(
        self,
        time: float,
        points: ArrayLike,
        half_widths: ArrayLike = 0.3,
        footprint: ArrayLike | None = None,
    ) -> None:
        if not math.isfinite(time):
            raise InputError(f"a frame's time must be finite, not {time}")
        self.time = float(time)
        self.points = _pairs("points", points)
        try:
            self.half_widths = np.broadcast_to(np.asarray(half_widths, float), self.points.shape)
        except ValueError:
            raise InputError(
                f"half_widths of shape {np.shape(half_widths)} do not fit {len(self.points)} points"
            ) from None
        if not np.all((self.half_widths >= 0) & (self.half_widths <= LARGEST_COORDINATE)):
            raise InputError("half_widths must be finite and not negative")
        corners = _pairs("footprint", () if footprint is None else footprint)
        if len(corners) in (1, 2):
            raise InputError(f"a footprint needs at least 3 corners, not {len(corners)}")
        self.footprint = corners if len(corners) else None

    @property
    def footprints(self) -> tuple[np.ndarray, ...]:
        """The polygons that together are the ground seen. There are none when that is unknown."""
        return () if self.footprint is None else (self.footprint,)


class Mosaic(Frame):
    """The latest frames of several sensors as one, in which nobody is detected twice.

    Args:
        ages: ``(M,)`` the seconds by which each detection is older than ``time``. A slow sensor's
            detections may come again in the next mosaic, older by as much as ``time`` moved on.
        footprints: The convex polygon that each sensor saw. They may overlap.
    """

    __slots__ = ("_footprints", "ages")

    def __init__(
        self,
        time: float,
        points: ArrayLike,
        half_widths: ArrayLike,
        ages: ArrayLike,
        footprints: Sequence[np.ndarray],
    ) -> None:
        super().__init__(time, points, half_widths)
        self.ages = np.broadcast_to(np.asarray(ages, float), len(self.points))
        self._footprints = tuple(footprints)

    @property
    def footprints(self) -> tuple[np.ndarray, ...]:
        return self._footprints


def _pairs(name: str, values: ArrayLike) -> np.ndarray:
    pairs = np.asarray(values, float)
    if pairs.size == 0:
        return np.empty((0, 2))
    if pairs.ndim != 2 or pairs.shape[1] != 2:
        raise InputError(f"{name} must have the shape (M, 2), not {pairs.shape}")
    if not np.abs(pairs).max() <= LARGEST_COORDINATE:
        raise InputError(f"{name} must be finite and within {LARGEST_COORDINATE:g} m of the origin")
    return pairs
