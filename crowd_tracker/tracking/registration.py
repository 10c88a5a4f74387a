"""Find the shift that lays one pattern of detections on another, of another sensor or time.

Every pair of detections, one from each pattern, votes for its difference. The votes are smoothed
with a narrow kernel, and what a wide kernel says that chance would give is taken off. A peak that
stands clear of chance is a candidate. Votes alone favour a large overlap, and in a crowd that is
nearly a lattice every step of the lattice has a peak. So candidates are compared by their *fit*:
the votes over the most that the people on the ground then shared could give. That is a normalised
cross-correlation under the two views' masks (Padfield, IEEE Trans. Image Process. 21, 2012).
"""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy.ndimage import gaussian_filter, maximum_filter

from crowd_tracker.tracking.arrays import as_complex, as_pairs, search_tree
from crowd_tracker.tracking.geometry import ConvexPolygon

_NARROW = 0.2  # m, about the difference of two detections of one person
_WIDE = 0.6  # m, about the spacing of people
_WIDE_HEIGHT = (_NARROW / _WIDE) ** 2  # Both kernels then hold the same volume.
_CELL = _NARROW
_MOST_PAIRS = 300_000  # Beyond this, a sample of the second pattern's detections votes.
_LEAST_SAMPLE = 50  # detections. Fewer cannot beat chance in a vast crowd.
_CHANCE_SHARE = 0.36  # The variance of chance votes over their mean: the squared kernel's integral.
_LEAST_VARIANCE = 0.25  # votes^2, so that two or three people are no evidence
_MEDIAN_SQUARE = 0.455  # of a standard normal
_SIGNIFICANT = 5.0  # standard deviations. Among 1,000 shifts, chance reaches 4.
_MOST_CANDIDATES = 600  # A lattice with 0.65 m between people has as many within 8 m.
_FIT_STD = 0.5  # Over the root of the people shared, this is how far chance moves a fit.
_GOOD_FIT = 0.35  # Misses and noise leave a true match a fit of about 0.6.
_MANY_VOTES = 10.0  # people, fewer of whom may stand alike in two places
_SHAPE_STEP = 1.0  # m between the shifts at which the crowds' shapes are compared
_SHIFT_COST = 0.02  # the share of the people that a metre of shift must explain


class Pattern(NamedTuple):
    """The complex places of some detections, and the ground on which they were looked for."""

    places: np.ndarray
    view: ConvexPolygon


class Match(NamedTuple):
    """A shift to add to the second pattern's places.

    Attributes:
        certain: Whether so many people fit so well that it cannot be a coincidence.
    """

    shift: complex
    certain: bool


class Votes:
    """The votes of two patterns, for shifts of up to ``reach`` metres on each axis."""

    def __init__(self, first: Pattern, second: Pattern, reach: float) -> None:
        self.half = round(reach / _CELL)
        diagonal = reach * np.sqrt(2)
        ours = first.places[second.view.depth(first.places) > -diagonal]
        theirs = second.places[first.view.depth(second.places) > -diagonal]
        enough = max(_MOST_PAIRS // max(len(ours), 1), _LEAST_SAMPLE)
        stride = max(-(-len(theirs) // enough), 1)
        self._first = _Shared(ours, _self_votes(ours) / stride, second.view)
        self._second = _Shared(theirs[::stride], _self_votes(theirs)[:, ::stride], first.view)
        counts = _differences(ours, theirs[::stride], self.half)
        volume = 2 * np.pi * (_NARROW / _CELL) ** 2
        self.narrow, self.wide = (
            volume * gaussian_filter(counts, width / _CELL, mode="reflect", truncate=3.0)
            for width in (_NARROW, _WIDE)
        )

    def most(self, shifts: np.ndarray) -> np.ndarray:
        """Return ``(2, S)``: the narrow and the wide votes that a perfect match would give."""
        return (self._first.votes(-shifts) + self._second.votes(shifts)) / 2


def best_match(samples: Sequence[Votes]) -> Match | None:
    """Return the shift that fits best, if it beats chance and no other fits as well."""
    wide = np.mean([votes.wide for votes in samples], axis=0)
    excess = np.mean([votes.narrow for votes in samples], axis=0) - wide
    z_score = excess / _chance(excess, wide)
    peaks = (z_score >= _SIGNIFICANT) & (excess == maximum_filter(excess, 3))
    cells = np.argwhere(peaks[1:-1, 1:-1]) + 1
    cells = cells[np.argsort(-z_score[tuple(cells.T)])[:_MOST_CANDIDATES]]
    if not len(cells):
        return None
    tops, heights = _summits(excess, cells)
    shifts = as_complex((tops - samples[0].half) * _CELL)
    narrow_most, wide_most = np.mean([votes.most(shifts) for votes in samples], axis=0)
    people = np.maximum(narrow_most - wide_most, 1.0)
    fits, stds = heights / people, _FIT_STD / np.sqrt(people)
    best = (fits - stds).argmax()
    if np.count_nonzero(fits >= fits[best] - np.hypot(stds, stds[best])) > 1:
        return None
    return Match(complex(shifts[best]), fits[best] >= _GOOD_FIT and heights[best] >= _MANY_VOTES)


def match_shapes(samples: Sequence[Votes], expected: complex) -> complex:
    """Return a shift near ``expected`` under which the two see people in the same places.

    It is good to a metre or so, and serves where single people cannot be matched.
    """
    half = samples[0].half
    steps = np.arange(-half * _CELL, (half + 1) * _CELL, _SHAPE_STEP)
    shifts = np.append(expected, steps + 1j * steps[:, None])
    cells = np.clip(np.rint(as_pairs(shifts) / _CELL).astype(int) + half, 0, 2 * half)
    found = np.mean([votes.wide[tuple(cells.T)] for votes in samples], axis=0)
    most = np.mean([votes.most(shifts)[1] for votes in samples], axis=0)
    unexplained = np.maximum(most - found, 0) / np.maximum(most, _WIDE_HEIGHT)
    costs = unexplained + _SHIFT_COST * np.abs(shifts - expected)
    # A shift that parts the views explains everything, and shows nothing.
    return complex(shifts[np.where(most >= most[0] / 2, costs, np.inf).argmin()])


def _chance(excess: np.ndarray, wide: np.ndarray) -> np.ndarray:
    """Return the standard deviation of the votes that chance gives at each shift.

    People keep their distance, so a dense crowd's votes scatter less than those of random points.
    """
    variance = _CHANCE_SHARE * wide
    busy = variance > _LEAST_VARIANCE
    if busy.any():
        measured = np.median(excess[busy] ** 2 / variance[busy]) / _MEDIAN_SQUARE
        variance = variance * min(measured, 1.0)
    return np.sqrt(variance + _LEAST_VARIANCE)


class _Shared:
    """One pattern's part in the votes of a perfect match, on the ground that the other sees too."""

    def __init__(self, places: np.ndarray, weights: np.ndarray, other_view: ConvexPolygon) -> None:
        self._view, self._depths, self._weights = (
            other_view,
            other_view.side_depths(places),
            weights,
        )

    def votes(self, shifts: np.ndarray) -> np.ndarray:
        inside = np.ones((self._depths.shape[1], len(shifts)), bool)
        gains = self._view.side_depths(shifts) - self._view.side_depths(np.zeros(1, complex))
        for depths, needed in zip(self._depths, -gains, strict=True):
            if depths.min(initial=np.inf) < needed.max():
                inside &= depths[:, None] >= needed
        return self._weights @ inside.astype(float)


def _self_votes(points: np.ndarray) -> np.ndarray:
    """Return ``(2, M)``: each point's narrow and wide votes with its own frame, at no shift."""
    pairs = search_tree(points).query_pairs(3 * _WIDE, output_type="ndarray")
    squares = np.abs(points[pairs[:, 0]] - points[pairs[:, 1]]) ** 2
    rows = []
    for width, height in ((_NARROW, 1.0), (_WIDE, _WIDE_HEIGHT)):
        weights = np.repeat(np.exp(-squares / (2 * width**2)), 2)
        rows.append(height * (1 + np.bincount(pairs.ravel(), weights, len(points))))
    return np.array(rows)


def _differences(ours: np.ndarray, theirs: np.ndarray, half: int) -> np.ndarray:
    """Count the pairs' differences in a square of cells that has no shift at its middle."""
    size = 2 * half + 1
    x, y = (
        np.subtract.outer(part(ours) / _CELL + half + 0.5, part(theirs) / _CELL)
        for part in (np.real, np.imag)
    )
    near = (x >= 0) & (x < size) & (y >= 0) & (y < size)
    cells = x[near].astype(int) * size + y[near].astype(int)
    return np.bincount(cells, minlength=size**2).reshape(size, size).astype(float)


def _summits(surface: np.ndarray, cells: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Return the places and heights of peaks between the cells, by a parabola on each axis."""
    at_cell = surface[tuple(cells.T)]
    tops, heights = cells.astype(float), at_cell.copy()
    for axis, step in enumerate(np.eye(2, dtype=int)):
        before, after = surface[tuple((cells - step).T)], surface[tuple((cells + step).T)]
        aside = (after - before) / np.maximum(2 * (2 * at_cell - before - after), 1e-12)
        tops[:, axis] += aside
        heights += aside * (after - before) / 4
    return tops, heights
