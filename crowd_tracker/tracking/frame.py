"""What the tracker is given: one frame of detections on the ground."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from crowd_tracker.errors import InputError
from crowd_tracker.tracking.trust import GOOD, Trust

# Far beyond any map of the Earth, and small enough that squares and products stay accurate.
LARGEST_COORDINATE = 1e9
TO_STD = np.full(2, 1 / 6)  # the mean of two half widths of three standard deviations each
_HEAVIEST = 1e6  # people that one detection may stand for


class Coverage(NamedTuple):
    """The ground that one sensor saw at one time, and how well. No footprint means all ground."""

    sensor: str
    footprint: np.ndarray | None
    time: float
    trust: Trust = GOOD


class Frame:
    """The detections of one instant, as interval boxes in the tracking frame.

    Args:
        time: The stamp, in seconds.
        points: ``(M, 2)`` centres of the boxes, in metres. May be empty.
        half_widths: Half the boxes' sides in metres, three standard deviations by the paper's
            convention. A number, or anything that broadcasts to ``(M, 2)``.
        footprint: ``(K, 2)`` corners of the ground that was seen, or ``None`` when unknown.
        shared_half_widths: The part of ``half_widths`` that moves all the detections together, as
            an error of the camera's attitude does. The two parts add as variances.
        weights: ``(M,)`` the people that each detection stands for. With ``None``, that is one
            over ``crowd.detection_probability``.
        distinct: Whether each point is one person. The cells of a density map are not.
        detection_area: The corners of the ground on which a person would be detected, if that is
            less than the footprint. Without a footprint, as for a fixed camera whose crowd is the
            people in view, it bounds the map of the ground but not the rectangles.
        trust: What the sensor's side has found wrong with the detector.
        blind: Whether the detector did not look, so that the frame says nothing of the ground.
        sensor: The sensor's name.
    """

    __slots__ = (
        "blind",
        "distinct",
        "detection_area",
        "footprint",
        "half_widths",
        "points",
        "sensor",
        "shared_half_widths",
        "time",
        "trust",
        "weights",
    )

    def __init__(
        self,
        time: float,
        points: ArrayLike,
        half_widths: ArrayLike = 0.3,
        footprint: ArrayLike | None = None,
        *,
        shared_half_widths: ArrayLike = 0.0,
        weights: ArrayLike | None = None,
        distinct: bool = True,
        detection_area: ArrayLike | None = None,
        trust: Trust = GOOD,
        blind: bool = False,
        sensor: str = "",
    ) -> None:
        if not math.isfinite(time):
            raise InputError(f"a frame's time must be finite, not {time}")
        self.time = float(time)
        self.points = _pairs("points", points)
        shape = self.points.shape
        self.half_widths = _amounts("half_widths", half_widths, shape)
        self.shared_half_widths = _amounts("shared_half_widths", shared_half_widths, shape)
        self.weights = (
            None if weights is None else _amounts("weights", weights, shape[:1], _HEAVIEST)
        )
        self.footprint = _corners("footprint", footprint)
        self.detection_area = _corners("detection_area", detection_area)
        self.distinct, self.trust, self.blind, self.sensor = distinct, trust, blind, sensor

    def replaced(self, **changes: Any) -> Frame:
        """Return a plain frame like this one, with other values for some of the arguments."""
        return Frame(**{name: getattr(self, name) for name in Frame.__slots__} | changes)

    def take(self, rows: np.ndarray) -> Frame:
        """Return a plain frame with some of the detections."""
        return self.replaced(
            points=self.points[rows],
            half_widths=self.half_widths[rows],
            shared_half_widths=self.shared_half_widths[rows],
            weights=None if self.weights is None else self.weights[rows],
        )

    @property
    def own_std(self) -> np.ndarray:
        """``(M,)`` each detection's standard deviation, without the error that all share."""
        return np.sqrt(np.maximum(self.half_widths**2 - self.shared_half_widths**2, 0.0)).dot(
            TO_STD
        )

    @property
    def footprints(self) -> tuple[np.ndarray, ...]:
        """The polygons outside which a crowd may go on. There are none when that is unknown."""
        if self.footprint is None:
            return ()
        return (self.footprint if self.detection_area is None else self.detection_area,)

    @property
    def coverage(self) -> tuple[Coverage, ...]:
        """What each of the frame's sensors saw."""
        seen = self.footprint if self.detection_area is None else self.detection_area
        return (Coverage(self.sensor, seen, self.time, self.trust),)


class Mosaic(Frame):
    """The latest frames of several sensors as one, in which nobody is detected twice.

    Args:
        ages: ``(M,)`` the seconds by which each detection is older than ``time``. A slow sensor's
            detections may come again in the next mosaic, older by as much as ``time`` moved on.
        coverage: What each sensor saw. The polygons are convex, and may overlap.
        trackable: ``(M,)`` which detections can be recognised again in the sensor's next frame.
        others: The keyword arguments of ``Frame``.
    """

    __slots__ = ("_coverage", "ages", "trackable")

    def __init__(
        self,
        time: float,
        points: ArrayLike,
        half_widths: ArrayLike,
        ages: ArrayLike,
        coverage: Sequence[Coverage],
        trackable: ArrayLike = True,
        **others: Any,
    ) -> None:
        super().__init__(time, points, half_widths, **others)
        self.ages = np.broadcast_to(np.asarray(ages, float), len(self.points))
        self._coverage = tuple(coverage) or (Coverage("", None, self.time),)
        self.trackable = np.broadcast_to(np.asarray(trackable, bool), len(self.points))

    def take(self, rows: np.ndarray) -> Mosaic:
        """Return a mosaic with some of the detections."""
        return Mosaic(
            self.time,
            self.points[rows],
            self.half_widths[rows],
            self.ages[rows],
            self._coverage,
            self.trackable[rows],
            shared_half_widths=self.shared_half_widths[rows],
            weights=None if self.weights is None else self.weights[rows],
            trust=self.trust,
        )

    @property
    def footprints(self) -> tuple[np.ndarray, ...]:
        return tuple(one.footprint for one in self._coverage if one.footprint is not None)

    @property
    def coverage(self) -> tuple[Coverage, ...]:
        return self._coverage


def _pairs(name: str, values: ArrayLike) -> np.ndarray:
    pairs = np.asarray(values, float)
    if pairs.size == 0:
        return np.empty((0, 2))
    if pairs.ndim != 2 or pairs.shape[1] != 2:
        raise InputError(f"{name} must have the shape (M, 2), not {pairs.shape}")
    if not np.abs(pairs).max() <= LARGEST_COORDINATE:
        raise InputError(f"{name} must be finite and within {LARGEST_COORDINATE:g} m of the origin")
    return pairs


def _amounts(
    name: str, values: ArrayLike, shape: tuple[int, ...], most: float = LARGEST_COORDINATE
) -> np.ndarray:
    given = np.asarray(values, float)
    try:
        amounts = np.broadcast_to(given, shape)
    except ValueError:
        raise InputError(f"{name} of shape {given.shape} do not fit {shape[0]} points") from None
    if amounts.size and not (given.min() >= 0 and given.max() <= most):
        raise InputError(f"{name} must be finite and not negative")
    return amounts


def _corners(name: str, values: ArrayLike | None) -> np.ndarray | None:
    if values is None:
        return None
    corners = _pairs(name, values)
    if len(corners) in (1, 2):
        raise InputError(f"a {name} needs at least 3 corners, not {len(corners)}")
    return corners if len(corners) else None
