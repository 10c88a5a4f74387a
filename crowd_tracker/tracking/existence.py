"""Whether a crowd is there."""

from __future__ import annotations

import math

from crowd_tracker.tracking.rates import contrast

_MOST_SURE = 9.0  # log odds
_MOST_GAIN = 4.0  # log odds in one frame
# Detectors drop whole frames now and then, so an empty one counts by its length and not by the
# number of people that it lacks. A crowd then outlives about 0.9 s of empty ground.
_LOSS = 10.0  # log odds per second
_DOUBTFUL = -7.0
_LONG_GAP, _AFTER_GAP = 2.0, 2.0  # s without frames, and the most log odds that outlast them
_LEAST_CONTRAST = 2.0


class Existence:
    """The log odds that a crowd exists.

    Attributes:
        certain: Whether the crowd is taken to exist whatever the frames show, as in the paper.
        evident: Whether the last frame showed people where the crowd should be.
        supported: Whether the filter should take that frame in.
        unseen_for: Seconds since it last did.
    """

    def __init__(self, log_odds: float, certain: bool = False) -> None:
        self._log_odds = min(max(log_odds, _DOUBTFUL + 2), _MOST_SURE)
        self.certain, self.evident, self.supported, self.unseen_for = certain, True, True, 0.0
        self._new = True

    def update(
        self, count: int, crowd: float, clutter: float, fraction: float, elapsed: float
    ) -> None:
        """Take in the ``count`` of detections, and those expected of the crowd and of clutter."""
        if self._new:
            self._new = False  # The frame that the crowd was found in has been counted.
            return
        if elapsed > _LONG_GAP:
            self._log_odds = min(self._log_odds, _AFTER_GAP)
        evidence = contrast(count, clutter)
        self.evident = count - clutter >= max(0.15 * crowd, 2.0) and evidence > _LEAST_CONTRAST
        self.supported = fraction > 0 and (self.evident or (self.certain and count > 0))
        self.unseen_for = 0.0 if self.supported else self.unseen_for + elapsed
        if self.supported:
            self._log_odds = min(self._log_odds + min(evidence / 2, _MOST_GAIN), _MOST_SURE)
        elif crowd >= 2 or fraction > 0.5:
            # Empty ground counts against a crowd only as far as the crowd should have been on it.
            self._log_odds -= _LOSS * min(elapsed, 0.5) * min(2 * fraction, 1.0) ** 2

    @property
    def probability(self) -> float:
        """The probability that the crowd exists."""
        return 1.0 if self.certain else 1 / (1 + math.exp(-self._log_odds))

    @property
    def refuted(self) -> bool:
        """Whether the crowd has been looked for in vain for long enough to be forgotten."""
        return not self.certain and self._log_odds < _DOUBTFUL
