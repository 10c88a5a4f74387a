"""A crowd's state in the crowd's own axes.

Filters work in axes that are turned by the crowd's yaw, where its rectangle is aligned. A state is
a ``(2, 3)`` array: for each axis the centre, the velocity and the side. Its four edges are, for
each axis, the positive and the negative end, both measured outwards, so that a larger value always
means a larger rectangle. The states of K crowds are ``(K, 2, 3)``, and their edges ``(K, 4)``.
"""

from __future__ import annotations

import numpy as np

from crowd_tracker.tracking.arrays import as_complex, as_pairs

CENTRE, VELOCITY, SIDE = range(3)

# state @ TO_EDGES gives an axis's edges, and their moves @ FROM_EDGES give the change of state.
TO_EDGES = np.array([[1.0, -1.0], [0.0, 0.0], [0.5, 0.5]])
FROM_EDGES = np.array([[0.5, 0.0, 1.0], [-0.5, 0.0, 1.0]])

_NORMALS = np.array([[1.0, 0.0], [-1.0, 0.0], [0.0, 1.0], [0.0, -1.0]])


def outward(local: np.ndarray) -> np.ndarray:
    """Return the ``(4, M)`` coordinates of places in a crowd's axes along its edges' normals."""
    return _NORMALS.dot(as_pairs(local).T)


def state_of(edges: np.ndarray) -> np.ndarray:
    """Return the states of rectangles at rest, or the changes of state for moves of their edges."""
    return edges.reshape(-1, 2).dot(FROM_EDGES).reshape(-1, 2, 3)


def sides_of(edges: np.ndarray) -> np.ndarray:
    """Return the ``(K, 2)`` sides of rectangles."""
    return edges[:, 0::2] + edges[:, 1::2]


def centre_of(edges: np.ndarray) -> np.ndarray:
    """Return the ``(K,)`` centres of rectangles, each in its own axes."""
    return as_complex(edges.dot(_NORMALS / 2))


def beside(beyond: np.ndarray) -> np.ndarray:
    """Say, for each edge, which points are inside the other three, from ``(4, M)`` distances."""
    outside = (beyond > 0).view(np.int8)
    return outside.sum(axis=0, dtype=np.int8) == outside


def by_point(values: np.ndarray, crowds: np.ndarray) -> np.ndarray:
    """Return ``(K, ...)`` values as ``(..., M)`` for points of these crowds, or as good as that."""
    return values.T if len(values) == 1 else values.T.take(crowds, axis=-1)
