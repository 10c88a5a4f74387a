"""The ground that the sensors saw in one frame."""

from __future__ import annotations

import numpy as np

from crowd_tracker.tracking.frame import Frame
from crowd_tracker.tracking.geometry import NO_AREA, ConvexPolygon

# Without a footprint, detections that fill their own outline must still stand out as a crowd, so
# at least this much empty ground (m^2) is taken to have been seen around them.
_ASSUMED_BACKGROUND = 1500.0
_LEAST_BACKGROUND = 100.0  # m^2
_MOST_STRAYS = 8  # in one direction
_NEVER_STRAY = 50.0  # m from the rest
_COMPASS = np.array([[1.0, 0.0], [1.0, 1.0], [0.0, 1.0], [-1.0, 1.0]])
# Rings about a polygon's middle that halve its area, as shares of the way to its corners.
_RINGS = np.sqrt([[0.25], [0.75]])


class View:
    """A frame's footprints. With none, everything counts as seen.

    Args:
        crowded: The density of detections, per square metre, from which they may be a crowd.

    Attributes:
        footprints: Those of the frame.
        known: Whether the frame says what it saw.
    """

    def __init__(self, frame: Frame, crowded: float) -> None:
        polygons = [ConvexPolygon.of(corners) for corners in frame.footprints]
        self.footprints, self.known = frame.footprints, bool(polygons)
        self._polygons = [polygon for polygon in polygons if polygon.area > NO_AREA]
        if self.known:
            self._area = sum(one.area * self._unshared(one) for one in self._polygons)
        else:
            self._area, count = _octagon_area(frame.points), len(frame.points)
            thin = count < crowded * _drawn_from(self._area, count)
            self._least = _LEAST_BACKGROUND if thin else _ASSUMED_BACKGROUND

    def background(self, covered: float, count: float) -> float:
        """Return the area seen, less what crowds have ``covered``, where ``count`` points lie."""
        if self.known:
            return max(self._area - covered, _LEAST_BACKGROUND)
        return max(_drawn_from(self._area - covered, count), self._least)

    def depth(self, places: np.ndarray) -> np.ndarray:
        """Return how far places lie inside a footprint, in metres. It is negative outside all."""
        if len(self._polygons) == 1:
            return self._polygons[0].depth(places.ravel()).reshape(places.shape)
        depth = np.full(places.size, -np.inf if self.known else np.inf)
        for polygon in self._polygons:
            np.maximum(depth, polygon.depth(places.ravel()), out=depth)
        return depth.reshape(places.shape)

    def sees(self, places: np.ndarray) -> np.ndarray:
        """Say which places were seen."""
        return self.depth(places) >= 0

    def _unshared(self, polygon: ConvexPolygon) -> float:
        """Return a polygon's part in the ground that it covers, roughly: 1 if no other does."""
        if len(self._polygons) == 1:
            return 1.0
        middle = polygon.corners.mean()
        spots = (middle + _RINGS * (polygon.corners - middle)).ravel()
        others = sum(other.depth(spots) > 0 for other in self._polygons if other is not polygon)
        return float(np.mean(1 / (1 + others)))


def _drawn_from(outline: float, count: float) -> float:
    """Return the area that ``count`` points are spread over, which their outline falls short of."""
    return outline * (1 + 7 / max(count, 14))


def _without_strays(along: np.ndarray) -> np.ndarray:
    """Leave out the few points that lie far from all others, such as a (0, 0) among UTM ones."""
    rank = min(along.shape[1] // 16, _MOST_STRAYS)
    parted = np.partition(along[::2], (rank, along.shape[1] - 1 - rank), axis=1)
    low, high = parted[:, rank, None], parted[:, -1 - rank, None]
    leeway = max((high - low).max(), _NEVER_STRAY)
    near = ((along[::2] >= low - leeway) & (along[::2] <= high + leeway)).all(axis=0)
    return along if near.all() else along[:, near]


def _octagon_area(points: np.ndarray) -> float:
    """Return the area of the points' bounding box with its corners cut: nearly their hull's."""
    if len(points) < 3:
        return 0.0
    along = _without_strays(_COMPASS @ points.T)
    east, north_east, north, north_west = along.max(axis=1).tolist()
    west, south_west, south, south_east = along.min(axis=1).tolist()
    cuts = (
        east + north - north_east,
        north - west - north_west,
        south_west - west - south,
        south_east + east - south,
    )
    return (east - west) * (north - south) - sum(cut * cut for cut in cuts) / 2
