"""Whether each crowd is there."""

from __future__ import annotations

import numpy as np
from scipy.special import expit

from crowd_tracker.tracking.arrays import Table, column
from crowd_tracker.tracking.crowds.visibility import Visibility
from crowd_tracker.tracking.filters.rates import contrast

# Log odds.
_MOST_SURE, _MOST_GAIN, _LEAST_FIRST, _REFUTED = 9.0, 4.0, -5.0, -7.0
# Detectors drop whole frames now and then, so an empty one counts by its length and not by the
# number of people that it lacks. A crowd then outlives about 0.9 s of empty ground.
_LOSS = 10.0  # log odds per second
_LONGEST_LOSS = 0.5  # s that one frame can count for
_LONG_GAP, _AFTER_GAP = 2.0, 2.0  # s without frames, and the most log odds that outlast them
_LEAST_CONTRAST = 2.0  # log-likelihood ratio against clutter of a frame that shows the crowd
_LEAST_SHARE, _LEAST_DETECTIONS = 0.15, 2.0  # of those expected, and in all, in such a frame
_EVIDENCE_WEIGHT = 0.5  # of one frame's log ratio, as the rectangle was fitted to the same people


class Existence(Table):
    """The log odds that each crowd exists, and its name."""

    key = column(0)  # rises from row to row, and is never used again
    id = column(0)  # 0 until the crowd is first reported
    log_odds = column(0.0)
    certain = column(False)  # taken to exist whatever the frames show, as in the paper
    new = column(True)  # found in this frame, which has then been counted
    dispersed = column(False)  # no group continued it when groups were last looked for
    evident = column(True)  # the last frame showed people where the crowd should be
    supported = column(True)  # the filter should take that frame in
    unseen_for = column(0.0)  # s since it last did

    def update(
        self,
        count: np.ndarray,
        expected: np.ndarray,
        clutter: np.ndarray,
        visibility: Visibility,
        elapsed: float,
    ) -> None:
        """Take in each ``count`` of detections, and those expected of the crowd and of clutter."""
        evidence, fraction = contrast(count, clutter), visibility.fraction
        enough = count - clutter >= np.maximum(_LEAST_SHARE * expected, _LEAST_DETECTIONS)
        self.evident = (enough & (evidence > _LEAST_CONTRAST) & ~self.dispersed) | self.new
        self.supported = (self.evident | self.certain) & (count * fraction > 0)
        self.unseen_for = (self.unseen_for + elapsed) * ~self.supported
        if self.certain.all():
            self.new[:] = False
            return
        # Empty ground counts against a crowd only as far as the crowd should have been on it, and
        # not while the map remembers its people elsewhere.
        informative = (expected >= _LEAST_DETECTIONS) | (fraction > 0.5)
        informative &= np.isinf(visibility.remembered[:, 0])
        loss = _LOSS * min(elapsed, _LONGEST_LOSS) * np.minimum(2 * fraction, 1) ** 2 * informative
        change = np.where(
            self.supported, np.minimum(_EVIDENCE_WEIGHT * evidence, _MOST_GAIN), -loss
        )
        before = np.minimum(self.log_odds, _AFTER_GAP) if elapsed > _LONG_GAP else self.log_odds
        log_odds = np.where(self.new, np.maximum(self.log_odds, _LEAST_FIRST), before + change)
        self.log_odds, self.new[:] = np.minimum(log_odds, _MOST_SURE), False

    @property
    def probability(self) -> np.ndarray:
        """The probability that each crowd exists."""
        return np.maximum(expit(self.log_odds), self.certain)

    def name_the_likely(self, last_id: int) -> int:
        """Give the next ids to crowds that are reported for the first time. Return the last."""
        if not self.id.all():
            rows = ((self.id == 0) & (self.probability > 0.5)).nonzero()[0]
            self.id[rows] = last_id + 1 + np.arange(len(rows))
            last_id += len(rows)
        return last_id

    def lasting(self, coast_time: float, elapsed: float, left: np.ndarray) -> np.ndarray:
        """Say which crowds have not ``left``, been refuted, or been unseen for too long."""
        recent = self.unseen_for + elapsed <= max(coast_time, _LONG_GAP * 1.5)
        return self.certain | (recent & ~left & (self.log_odds >= _REFUTED))
