"""How many people each crowd has.

Its *rate* is the detections that it gives in a frame, and the head count is that over the
probability of detection. Where its people are followed, their number changes at once when somebody
joins or leaves, and is untouched by misses. Only the detections for each of them are then averaged.
"""

from __future__ import annotations

import numpy as np

from crowd_tracker.tracking.arrays import Table, column, sums
from crowd_tracker.tracking.filters.rates import gamma_mean, retention
from crowd_tracker.tracking.instant import Instant

_BORROWED = 50.0  # people's worth of all crowds' detections a person, which steadies a small one's
_WHOLE = 0.98  # the share in view from which a crowd's known people are all of them
_DISTRUST = 4  # the power of the share in view: a part says little, since crowds are not even
_LEAST_MISSED = 0.02  # so that a count is never called exact
_REVEALED = 0.1  # of a crowd; when more comes into view at once, its count waits for two frames
_RESHAPED = 2.0  # m; after an edge jumps this far, earlier counts are of another crowd


class HeadCount(Table):
    """Gamma posteriors of the crowds' rates."""

    rate = column(1.0)
    exposure = column(0.0)  # the frames that the rate is worth
    detections, known = column(0.0), column(0.0)  # sums over the frames, which forget
    per_person = column(1.0)  # detections for each known person
    shown = column(np.ones(2))  # the share of the crowd that each of the last two frames showed

    def update(
        self,
        index: np.ndarray,
        crowds: np.ndarray,
        clutter: np.ndarray,
        fraction: np.ndarray,
        followed: np.ndarray,
        now: Instant,
    ) -> None:
        """Take in the sightings with this ``index``, which these ``crowds`` hold.

        Args:
            clutter: The false alarms expected among each crowd's.
            fraction: The share of each crowd that this frame showed.
            followed: Which crowds' people are known.
        """
        settings, tracks = now.settings, now.people.tracks
        rows, kept = len(self.rate), retention(settings.rates, now.elapsed)
        count = sums(crowds, now.people.detected[index], rows)
        # The paper takes every detection within a box's reach for a person.
        if settings.rates.source != "printed":
            count = np.maximum(count - clutter, 0.0)
        if tracks:
            parts = tracks.presence, tracks.known & now.people.detected, tracks.tentative
            known, found, tentative = (sums(crowds, part[index], rows) for part in parts)
            steady = self._steadied(found, known, followed, kept) + tentative
            count = np.where(followed, steady, count)
            # People on ground that has only just come into view are not known yet.
            settled = fraction <= self.shown.min(axis=1) + _REVEALED
            self.shown = np.column_stack([fraction, self.shown[:, 0]])
            fraction = fraction * (settled | ~followed)
        trust = fraction**_DISTRUST
        earlier = self.exposure * kept**trust
        self.exposure = earlier + trust * fraction
        total = np.maximum(self.rate * earlier - 0.5, 0.0) + trust * count
        informed = self.exposure > 1e-3
        self.rate = np.where(informed, gamma_mean(total, self.exposure + ~informed), self.rate)
        if tracks:
            whole = followed & (fraction >= _WHOLE)
            self.rate = np.maximum(np.where(whole, 1.0, self.rate), count * followed)
            # Their number is known, so only the misses vary: a binomial and not a Poisson count.
            missed = max(1 - settings.crowd.detection_probability, _LEAST_MISSED)
            self.exposure = np.where(whole, 1 / missed, self.exposure)

    def _steadied(
        self, count: np.ndarray, known: np.ndarray, followed: np.ndarray, kept: float
    ) -> np.ndarray:
        self.detections = (kept * self.detections + count) * followed
        self.known = (kept * self.known + known) * followed
        borrowed = _BORROWED / max(1 - kept, 0.01)
        usual = (self.detections.sum() + 1e-9) / (self.known.sum() + 1e-9)
        self.per_person = (self.detections + borrowed * usual) / (self.known + borrowed)
        return known * self.per_person

    def reshape(self, growth: np.ndarray, jump: np.ndarray) -> None:
        """Grow the rates as the view has revealed more of the crowds, and note an edge's jump."""
        self.rate = self.rate * growth
        self.exposure = self.exposure * (jump < _RESHAPED)

    @property
    def std(self) -> np.ndarray:
        """The rates' standard deviations."""
        return np.sqrt(self.rate / np.maximum(self.exposure, 1.0))
