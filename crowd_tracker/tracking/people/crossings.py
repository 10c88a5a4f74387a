"""Count the people who cross lines. Only the totals leave the tracker."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from crowd_tracker.tracking.arrays import as_complex
from crowd_tracker.tracking.people.sightings import PersonTracks

LONGEST_STEP = 1.1  # s between frames; after more, people are not recognised again


class LineCounter:
    """Counts crossings of polylines, each given as ``(K, 2)`` points."""

    def __init__(self, lines: Sequence[np.ndarray]) -> None:
        self._lines = [as_complex(np.asarray(line, float)) for line in lines]
        self._places = np.empty(0, complex)

    def update(self, tracks: PersonTracks | None, elapsed: float) -> np.ndarray:
        """Return the ``(L, 2)`` crossings since the last frame, to the left and to the right."""
        crossings = np.zeros((len(self._lines), 2))
        if tracks is None or not self._lines:
            return crossings
        rows = (tracks.known & (tracks.previous >= 0) & bool(len(self._places))).nonzero()[0]
        before, after = self._places[tracks.previous[rows]], tracks.place[rows]
        self._places = tracks.place
        for totals, line in zip(crossings, self._lines, strict=True):
            one, other = (
                (places[:, None] - line[:-1]) / np.diff(line) for places in (before, after)
            )
            along = (other.real >= 0) & (other.real < 1)
            totals[0] = (along & (one.imag <= 0) & (other.imag > 0)).sum()
            totals[1] = (along & (one.imag > 0) & (other.imag <= 0)).sum()
        return crossings
