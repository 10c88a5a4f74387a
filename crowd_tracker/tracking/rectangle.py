"""A crowd's state in the crowd's own axes.

Filters work in axes that are turned by the crowd's yaw, where its rectangle is aligned. A state is
a ``(2, 3)`` array: for each axis the centre, the velocity and the side. Its four edges are a
``(2, 2)`` array: for each axis the positive and the negative end, both measured outwards, so that
a larger value always means a larger rectangle.
"""

from __future__ import annotations

import numpy as np

CENTRE, VELOCITY, SIDE = range(3)

# state @ TO_EDGES gives the edges, and moves of the edges @ FROM_EDGES give the change of state.
TO_EDGES = np.array([[1.0, -1.0], [0.0, 0.0], [0.5, 0.5]])
FROM_EDGES = np.array([[0.5, 0.0, 1.0], [-0.5, 0.0, 1.0]])

_DIRECTIONS = np.array([[1.0, 0.0], [-1.0, 0.0], [0.0, 1.0], [0.0, -1.0]])


def outward(points: np.ndarray, axes: np.ndarray) -> np.ndarray:
    """Return the ``(4, M)`` coordinates of points along the outward normals of the four edges."""
    return _DIRECTIONS.dot(axes.T).dot(points.T)


def sides_of(edges: np.ndarray) -> np.ndarray:
    """Return the two sides of the rectangle with these four edges."""
    return edges[0::2] + edges[1::2]


def beside(beyond: np.ndarray) -> np.ndarray:
    """Say, for each edge, which points are inside the other three, from ``(4, M)`` distances."""
    outside = (beyond > 0).view(np.int8)
    return outside.sum(axis=0, dtype=np.int8) == outside
