"""Notice when frames come through but their detections do not.

Single points are dropped all the time: sky, cars, no-returns. Only losing nearly all is a fault.
"""

from __future__ import annotations

import math
from collections import Counter

from crowd_tracker.sensing.drops import Drops

_LASTING = 3.0  # s
_LEAST_SHARE, _HANDFUL = 0.05, 3  # A handful a frame may be all the people among many candidates.
# Such boxes show that the calibration is another image's, so those that are kept are wrong too.
_OUTSIDE, _MOST_OUTSIDE = "outside_image_points", 0.1


class Losses:
    """Compares the points that are kept with those that ``drops`` counts, from look to look."""

    def __init__(self, drops: Drops, now: float) -> None:
        self._drops = drops
        self._counted: Counter[str] = Counter()
        self._kept = self._frames = 0
        self._reason = ""
        self._looked, self._since, self._until = now, math.inf, -math.inf

    def note_frame(self, kept: int) -> None:
        self._kept, self._frames = self._kept + kept, self._frames + 1

    def look(self, now: float) -> str:
        """Return why detections have been lost for a while, if so. Call it about once a second."""
        before, self._counted = self._counted, self._drops.counts - self._drops.harmless
        lost = {name: n for name, n in (self._counted - before).items() if name.endswith("_points")}
        if reason := self._fault(lost):
            self._reason, self._since, self._until = reason, min(self._since, self._looked), now
        elif self._kept or now - self._until > _LASTING:
            self._since = math.inf
        self._looked, self._kept, self._frames = now, 0, 0
        if self._until - self._since < _LASTING:
            return ""
        return f"dropping detections as {self._reason}: {self._drops.explanations[self._reason]}"

    def _fault(self, lost: dict[str, int]) -> str:
        outside = lost.get(_OUTSIDE, 0)
        if outside > _MOST_OUTSIDE * (outside + self._kept):
            return _OUTSIDE
        few = self._kept <= _HANDFUL * self._frames
        if few and self._kept < _LEAST_SHARE * (self._kept + sum(lost.values())):
            return max(lost, key=lost.__getitem__)
        return ""
