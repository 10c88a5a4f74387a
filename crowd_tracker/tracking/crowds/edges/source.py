"""The interface of a way to place edges."""

from __future__ import annotations

from typing import TYPE_CHECKING, NamedTuple, Protocol

import numpy as np

from crowd_tracker.tracking.arrays import Segments

if TYPE_CHECKING:
    from crowd_tracker.tracking.crowds.crowds import Crowds
    from crowd_tracker.tracking.crowds.membership import Members
    from crowd_tracker.tracking.instant import Instant

_BODY = 0.04  # m; keeps the outermost people inside, whom an exact edge would cut half the time
LEAST_STD = 0.02  # m, of an edge that is measured


class Outline(NamedTuple):
    """The members who outline the crowds.

    Attributes:
        members: Their indices among the sightings, by crowd.
        beyond: ``(4, P)`` how far each lies outside the edges of its crowd.
        noise: ``(K, 1)`` the standard deviation of each crowd's detections.
    """

    members: Segments
    beyond: np.ndarray
    noise: np.ndarray

    def reach(self) -> np.ndarray:
        """Return how far they reach past each edge, as ``(K, 4)``; minus infinity with none."""
        members, beyond, noise = self
        furthest = members.max(beyond)
        # Noise makes the outermost of several who stand abreast seem further out.
        level = (beyond >= (furthest - 2 * noise.T)[:, members.labels]).nonzero()
        abreast = np.bincount(4 * members.labels[level[1]] + level[0], minlength=furthest.size)
        return furthest.T + _BODY - 0.5 * noise * np.log(abreast.clip(1)).reshape(-1, 4)


class EdgeMeasurement(NamedTuple):
    """What a source says of the edges. Each array broadcasts to ``(K, 4)``.

    Attributes:
        offset: How far outside the predicted edge it is measured; minus infinity if it is not.
        std: The error of that.
        two_sided: Whether the crowd ends there. If not, it only reaches at least that far.
        tolerance: How far outside the edge a member may be a false alarm, and so cause no jump.
        replaces_likelihood: Whether the filter is to take this in place of the paper's likelihood.
    """

    offset: np.ndarray
    std: np.ndarray
    two_sided: np.ndarray
    tolerance: np.ndarray
    replaces_likelihood: np.ndarray


class EdgeSource(Protocol):
    """A way to place the edges of some of the crowds."""

    def outliners(self, crowds: Crowds, members: Members, now: Instant) -> np.ndarray:
        """Return, for each sighting, the row of the crowd that it outlines, or -1."""

    def measure(
        self, crowds: Crowds, members: Members, outline: Outline, now: Instant
    ) -> EdgeMeasurement:
        """Measure the edges, once the rectangles have been turned to suit the outlines."""
