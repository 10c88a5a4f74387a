"""A polygon around each crowd's people.

People are first replaced by the cells of a fixed grid that they touch, so that no corner tells
where somebody stands. Most crowds then get the convex hull of their cells, all in one go. Where
a hull spans empty ground, it is carved into the characteristic shape of Duckham et al., Pattern
Recognition 41, 3224 (2008), which is always one simple polygon. So the hole of a ring stays filled.

Corners are complex numbers here, counted in cells.
"""

from __future__ import annotations

import heapq

import numpy as np
from scipy.spatial import Delaunay, cKDTree

CELL = 0.75  # m, the room that one person takes in a dense crowd
MARGIN = 0.25  # m, half a body's width: the least distance from a person to the outline
EMPTY_DISTANCE = 3.0  # m from everybody, at which ground is plainly not the crowd's
SHALLOW = 1.5  # cells: a notch no deeper than a cell's diagonal comes from the grid
# A vast crowd is carved on a coarser grid, which bounds the time and keeps Qhull exact.
MOST_CORNERS = 3000
MOST_CELLS_ACROSS = 2**15
MOST_PROBES = 256  # along one side of a hull


def outlines(points: np.ndarray, labels: np.ndarray, count: int, reach: float) -> list[np.ndarray]:
    """Return the ``(K, 2)`` anticlockwise corners of each crowd, and none for one with no points.

    Args:
        points: ``(P, 2)`` people.
        labels: ``(P,)`` the crowd of each, from 0 to ``count - 1``.
        reach: The widest gap, in metres, that is never carved out of a crowd.
    """
    if not len(points):
        return [np.empty((0, 2)) for _ in range(count)]
    labels = np.asarray(labels, np.int64)
    corners, owners = _hulls(points, labels)
    corners = _pairs(CELL * corners)
    starts = np.searchsorted(owners, np.arange(count + 1))
    polygons = [corners[start:end] for start, end in zip(starts[:-1], starts[1:], strict=True)]
    hollow = _spanning_empty_ground(corners, owners, starts, points, labels)
    if len(hollow):
        order = np.argsort(labels, kind="stable")
        firsts = np.searchsorted(labels[order], np.arange(count + 1))
        for crowd in hollow:
            polygons[crowd] = _carved(points[order[firsts[crowd] : firsts[crowd + 1]]], reach)
    return polygons


def _touched(points: np.ndarray, cell: float) -> np.ndarray:
    """Return ``(2, P, 2)``: the first and the last cell that each body touches, on each axis."""
    return np.floor(np.stack([points - MARGIN, points + MARGIN]) / cell).astype(np.int64)


def _hulls(points: np.ndarray, labels: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Return the corners of all convex hulls in turn, and the crowd of each corner."""
    first, last = _touched(points, CELL)
    x, owners = np.concatenate([first[:, 0], last[:, 0] + 1]), np.tile(labels, 2)
    keys = owners * (np.ptp(x) + 1) + x
    order = np.argsort(keys)
    lines = np.flatnonzero(np.append(True, np.diff(keys[order]) != 0))
    x, owners, person = x[order[lines]], owners[order[lines]], order % len(points)
    bottom = x + 1j * np.minimum.reduceat(first[person, 1], lines)
    top = x + 1j * (np.maximum.reduceat(last[person, 1], lines) + 1)
    changes = np.diff(owners) != 0
    ends = np.append(True, changes) | np.append(changes, True)
    # Andrew's monotone chains: along the bottom and back along the top, keeping the left turns.
    corners = np.append(bottom, top[::-1])
    owners, ends = np.append(owners, owners[::-1]), np.append(ends, ends[::-1])
    while True:
        sides, keep = np.diff(corners), ends.copy()
        keep[1:-1] |= _cross(sides[:-1], sides[1:]) > 0
        if keep.all():
            order = np.argsort(owners, kind="stable")
            return corners[order], owners[order]
        corners, owners, ends = corners[keep], owners[keep], ends[keep]


def _spanning_empty_ground(
    corners: np.ndarray,
    owners: np.ndarray,
    starts: np.ndarray,
    points: np.ndarray,
    labels: np.ndarray,
) -> np.ndarray:
    """Return the crowds whose hull has a side that passes far from all their people."""
    following = np.arange(1, len(corners) + 1)
    following = np.where(following == starts[owners + 1], starts[owners], following)
    sides = corners[following] - corners
    probes = np.minimum(np.hypot(*sides.T) // EMPTY_DISTANCE, MOST_PROBES).astype(int)
    side = np.repeat(np.arange(len(sides)), probes)
    along = (np.arange(len(side)) - (probes.cumsum() - probes)[side] + 1) / (probes[side] + 1)
    spots = corners[side] + along[:, None] * sides[side]
    # Each crowd lies on a floor of its own, so that one tree serves all.
    storey = 2 * EMPTY_DISTANCE
    tree = cKDTree(np.column_stack([points, storey * labels]), 32, False, balanced_tree=False)
    spots = np.column_stack([spots, storey * owners[side]])
    distances, _ = tree.query(spots, distance_upper_bound=EMPTY_DISTANCE)
    return np.unique(owners[side[np.isinf(distances)]])


def _carved(points: np.ndarray, reach: float) -> np.ndarray:
    """Return the outline of one crowd that is far from convex."""
    cell = CELL
    while np.ptp(points, axis=0).max() > MOST_CELLS_ACROSS * cell:
        cell *= 2
    while len(rim := _rim(points, cell)) > MOST_CORNERS:
        cell *= 2
    # The cells' own sides are edges of the triangulation and too short to carve, so nobody is lost.
    ring = _characteristic_shape(rim - rim[0], max(reach / cell, SHALLOW))
    return _pairs(cell * (_without_notches(ring) + rim[0]))


def _rim(points: np.ndarray, cell: float) -> np.ndarray:
    """Return the grid's corners that lie between touched and untouched cells."""
    touched = _touched(points, cell)
    least = touched[0].min(axis=0)
    x, y = (touched - least).transpose(2, 0, 1)
    height = y.max() + 2
    cells = np.unique(height * x[:, None] + y)
    corners, around = np.unique(cells[:, None] + [0, 1, height, height + 1], return_counts=True)
    x, y = np.divmod(corners[around < 4], height)
    return x + least[0] + 1j * (y + least[1])


def _characteristic_shape(corners: np.ndarray, longest: float) -> np.ndarray:
    """Take away outer Delaunay triangles, longest side first, while one simple polygon is left."""
    mesh = Delaunay(_pairs(corners))
    places, triangles = corners.tolist(), mesh.simplices.tolist()
    neighbours = mesh.neighbors.tolist()
    following: dict[int, int] = {}
    queue: list[tuple[float, int, int]] = []

    def expose(triangle: int, apex: int) -> None:
        start, end = triangles[triangle][apex - 2], triangles[triangle][apex - 1]
        following[start] = end
        length = abs(places[end] - places[start])
        if length > longest:
            heapq.heappush(queue, (-length, triangle, apex))

    for triangle, apex in np.argwhere(mesh.neighbors < 0).tolist():
        expose(triangle, apex)
    while queue:
        _, triangle, apex = heapq.heappop(queue)
        if triangles[triangle][apex] not in following:
            for behind in (neighbours[triangle][apex - 2], neighbours[triangle][apex - 1]):
                expose(behind, neighbours[behind].index(triangle))
    ring = [next(iter(following))]
    for _ in range(len(following) - 1):
        ring.append(following[ring[-1]])
    return corners[ring]


def _without_notches(ring: np.ndarray) -> np.ndarray:
    """Fill shallow notches, which only adds ground, unless another corner stands in one."""
    sides = ring - np.roll(ring, 1)
    ring, idle = ring[_cross(sides, np.roll(sides, -1)) != 0], 0
    # Neighbours must not go at once, so a round tries every second corner. Three rounds try all.
    while idle < 3:
        ring = np.append(ring[1:], ring[0])
        tried = np.arange(0, len(ring) - 1, 2)
        chords = ring[tried + 1] - ring[tried - 1]
        depths = _cross(chords, ring[tried] - ring[tried - 1]) / np.abs(chords)
        tried = tried[(depths >= 0) & (depths <= SHALLOW)]
        if len(tried):
            a, b, c = (ring[tried + step, None] - ring for step in (-1, 0, 1))
            within = (_cross(a, b) <= 0) & (_cross(b, c) <= 0) & (_cross(c, a) <= 0)
            straight = _cross(b[:, 0] - a[:, 0], c[:, 0] - a[:, 0]) == 0
            tried = tried[straight | (within.sum(axis=1) == 3)]
        ring, idle = np.delete(ring, tried), 0 if len(tried) else idle + 1
    return ring


def _cross(first: np.ndarray, second: np.ndarray) -> np.ndarray:
    return (first.conj() * second).imag


def _pairs(numbers: np.ndarray) -> np.ndarray:
    return np.column_stack([numbers.real, numbers.imag])
