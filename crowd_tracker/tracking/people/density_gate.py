"""Detections that lie closer together than clutter would are people, even if they do not persist.

This finds crowds in a first frame, at a low frame rate, in very large frames, and in the paper's
scenario, whose detections are drawn anew each time. The last frames are laid over each other, so
that a thin crowd stands out too.
"""

from __future__ import annotations

import math
from collections import deque

import numpy as np
from scipy.special import gammaincinv

from crowd_tracker.tracking.arrays import as_pairs, search_tree

_MOST_FRAMES = 8
_MOST_POINTS = 3000  # of earlier frames; a fuller frame needs no help
_LONGEST_SPAN = 1.0  # s
_MOST_BLUR = 2.0  # m that a crowd at its usual speed may move while frames are laid together
# Neighbours that pass the gate, and one more for each frame: a few show a small dense group, and
# many a large one that is only some times denser than the clutter.
_NEIGHBOURS = np.array([2, 10])
_BY_CHANCE = 0.01  # the share of false alarms that pass the gate
_THINNEST = 0.5  # of the least density of a crowd, as its fringe has neighbours on one side only


class DensityGate:
    """The detections of the last second or so that no known person explained."""

    def __init__(self) -> None:
        self._frames: deque[tuple[float, np.ndarray]] = deque(maxlen=_MOST_FRAMES)

    def add(self, time: float, places: np.ndarray, speed: float) -> None:
        """Remember a frame, of crowds that move at about this ``speed``."""
        span = min(_LONGEST_SPAN, _MOST_BLUR / speed)
        while self._frames and (
            time - self._frames[0][0] > span
            or sum(len(earlier) for _, earlier in self._frames) > _MOST_POINTS
        ):
            self._frames.popleft()
        self._frames.append((time, places))

    def find(self, clutter: float, area: float, crowded: float) -> np.ndarray:
        """Say which of the last frame's places are clustered.

        Args:
            clutter: False alarms per square metre, which may still include crowds not yet found.
            area: The ground outside the crowds, in square metres.
            crowded: The density of detections in the thinnest crowd.
        """
        now, frames = self._frames[-1][1], len(self._frames)
        everything = np.concatenate([places for _, places in self._frames])
        clustered, left = np.zeros(len(now), bool), np.arange(len(now))
        tree = search_tree(everything)
        for rank in (frames + _NEIGHBOURS).tolist():
            furthest = math.sqrt(rank / (math.pi * frames * _THINNEST * crowded))
            distance = tree.query(as_pairs(now[left]), [rank + 1], 0.0, 2, furthest)[0][:, 0]
            chance = gammaincinv(rank, _BY_CHANCE) / (math.pi * frames)
            for _ in range(2):
                close = distance**2 < chance / clutter
                clutter = min(clutter, (np.count_nonzero(~close) + 1) / area)
            clustered[left[close]], left = True, left[~close]
        return clustered
