"""Notice people who are missed far more often than the stated probability of detection allows.

A sample of the detections is followed from look to look. Somebody who is missed and comes back was
there all the time, so the share of such misses is a lower bound on the detector's miss rate.

Two things look alike and are no fault. Where the tracks are lost to noise or to a shaking camera,
the total count does not vary as misses would make it. Where detections are drawn anew in each
frame, the last one says nothing of where the next will be.
"""

from __future__ import annotations

import math
from collections import deque

import numpy as np
from scipy.spatial import cKDTree

from crowd_tracker.tracking.arrays import Table, as_complex, as_pairs, column, search_tree
from crowd_tracker.tracking.frame import Frame
from crowd_tracker.tracking.health.sampling import spread_sample
from crowd_tracker.tracking.trust import GOOD, Trust

FLICKER = Trust(
    "doubtful",
    "the detector misses people far more often than crowd.detection_probability allows",
    "use a detector that was trained on crowds, fly lower, and check it with calibrate",
)

# Seconds between looks. Under so many people, evidence is scarce and needs the shorter period.
_PERIOD, _SHORT_PERIOD, _FEW = 0.23, 0.11, 60
_LONGEST_STEP = 1.1  # s, after which nobody is recognised
_TRACKS, _LEAST_NEW = 120, 20  # tracks in all, and new ones at each look
_CONFIRMED = 3  # detections in a row, which clutter does not reach
_LONGEST_MISS = 4.0  # s
_LEAST_STEADY = 20  # tracks, from which their median error is the camera's
_GATE = 0.15  # m beyond a detection's half width
_SPEED, _DRIFT = 1.5, 0.3  # m/s: of a person just seen, and of the error while one is missed
_MARGIN = 0.06  # by which the miss rate must pass the stated one
_TURNING = 0.5  # 1/s^2. Over long steps people turn, and this many more seem to be missed.
_SAMPLES = 500.0  # of which the rate is an average, as far as they fit into the next times
_SHORTEST_MEMORY, _LONGEST_MEMORY = 1.5, 15.0  # s
_PRIOR = 40.0  # samples at the stated rate, which steady the first seconds
_COUNT_LAG, _COUNT_MEMORY = 0.7, 8.0  # s
_EXPLAINED = 0.7  # share of the miss rate that the count's variance must confirm
_LEAST_PERSISTENCE = 0.62  # Detections that are drawn anew give 0.5 to 0.57.


class _Tracks(Table):
    """An alpha-beta filter for each of some detections."""

    place, velocity = column(0j), column(0j)
    hits, misses = column(1), column(0)  # looks: in all, and since the last hit
    pending = column(0)  # misses since the last two hits in a row
    spacing = column(0.0)  # m from the last detection to its nearest neighbour

    @property
    def steady(self) -> np.ndarray:
        """Which are confirmed, and were detected at the last look."""
        return (self.hits >= _CONFIRMED) & (self.misses == 0)

    def predict(self, tree: cKDTree, elapsed: float) -> None:
        """Move on, and then shift as the detections in the tree have shifted together."""
        self.place = self.place + self.velocity * elapsed
        expected = as_pairs(self.place[self.steady])
        if len(expected) >= _LEAST_STEADY:
            errors = np.sort(tree.data[tree.query(expected)[1]] - expected, axis=0)
            self.place += complex(*errors[len(errors) // 2])

    def in_gate(self, frame: Frame, nearest: np.ndarray, elapsed: float) -> np.ndarray:
        """Say which of each track's ``(T, 2)`` nearest detections may be its own."""
        rows = nearest[:, 0]
        own = np.maximum(frame.half_widths[rows] ** 2 - frame.shared_half_widths[rows] ** 2, 0.0)
        speed = np.where(self.hits == 1, _SPEED, _DRIFT * self.misses)
        gate = _GATE + np.sqrt(own) + (speed * elapsed)[:, None]
        errors = (frame.points[nearest] - as_pairs(self.place)[:, None]) / gate[:, None]
        return (errors * errors).sum(axis=2) < 1

    def correct(self, tree: cKDTree, rows: np.ndarray, hit: np.ndarray, elapsed: float) -> None:
        """Take each track's detection where it has a ``hit``. Drop lost tracks, and add new."""
        places = as_complex(tree.data)
        error = (places[rows] - self.place) * hit
        self.place += error * np.where((self.hits > 1) & (self.misses == 0), 0.6, 1.0)
        self.velocity += error / (np.minimum(self.hits + 1, 5) * (self.misses + 1) * elapsed)
        self.pending = (self.pending + ~hit) * ~(hit & self.steady)
        self.hits, self.misses = self.hits + hit, (self.misses + 1) * ~hit
        kept = ~hit & (self.hits >= _CONFIRMED) & (self.pending * elapsed < _LONGEST_MISS)
        # Of several tracks on one detection, the oldest stays.
        taken, first = np.unique(rows[hit], return_index=True)
        kept[hit.nonzero()[0][first]] = True
        survivors = kept.nonzero()[0][:_TRACKS]
        free = np.delete(np.arange(len(places)), taken)
        new = free[spread_sample(len(free), max(_TRACKS - len(survivors), _LEAST_NEW))]
        self.keep(survivors)
        self.append(len(new), place=places[new])
        self.spacing = tree.query(tree.data[np.append(rows[survivors], new)], [2])[0][:, 0]


class Flicker:
    """Estimates the miss rate from a few looks a second."""

    def __init__(self) -> None:
        self._tracks, self._time, self._trust = _Tracks(), -math.inf, GOOD
        self._counts: deque[int] = deque(maxlen=2 * round(_COUNT_LAG / _SHORT_PERIOD) + 1)
        # Fading sums of what happened, and of how often it could have.
        self._missed, self._nearer, self._variance = np.zeros((3, 2))

    def update(self, frame: Frame, detection_probability: float) -> Trust:
        """Return the trust in the detector, now that it has sent this frame."""
        elapsed = frame.time - self._time
        count = len(frame.points)
        if count < 2 or elapsed < (_SHORT_PERIOD if count < _FEW else _PERIOD):
            return self._trust
        self._time = frame.time
        if elapsed > _LONGEST_STEP:
            self._tracks, elapsed = _Tracks(), _PERIOD
            self._counts.clear()
        self._follow(frame, elapsed)
        self._note_count(count, elapsed)
        stated = 1 - detection_probability
        rate = (self._missed[0] + _PRIOR * stated) / (self._missed[1] + _PRIOR)
        # A doubt ends at half of what began it, so that it does not come and go.
        strict = 1.0 if self._trust.good else 0.5
        flickers = (
            rate > stated + strict * (_MARGIN + _TURNING * elapsed**2)
            and self._variance[0] > strict * _EXPLAINED * rate * self._variance[1]
            and (self._nearer[0] + _PRIOR / 2) / (self._nearer[1] + _PRIOR) > _LEAST_PERSISTENCE
        )
        self._trust = FLICKER if flickers else GOOD
        return self._trust

    def _follow(self, frame: Frame, elapsed: float) -> None:
        tracks, tree = self._tracks, search_tree(as_complex(frame.points))
        tracks.predict(tree, elapsed)
        distances, nearest = tree.query(as_pairs(tracks.place), 2)
        first, second = tracks.in_gate(frame, nearest, elapsed).T
        hit = first | second
        # One hit may be clutter, so it takes two to be back.
        missed = tracks.pending[hit & tracks.steady].sum()
        # A miss shows only where nobody else is in the gate, so only such hits count against it.
        samples = missed + np.count_nonzero((tracks.hits >= _CONFIRMED) & (first != second))
        fading = min(max(samples / _SAMPLES, elapsed / _LONGEST_MEMORY), elapsed / _SHORTEST_MEMORY)
        self._missed = (1 - fading) * self._missed + (missed, samples)
        nearer = (distances[:, 0] < tracks.spacing)[tracks.steady]
        self._nearer = (1 - elapsed / _COUNT_MEMORY) * self._nearer + (nearer.sum(), len(nearer))
        tracks.correct(tree, np.where(first, *nearest.T), hit, elapsed)

    def _note_count(self, count: int, elapsed: float) -> None:
        """Misses make the count binomial: its variance over its mean is the miss rate."""
        counts, lag = self._counts, max(round(_COUNT_LAG / elapsed), 1)
        counts.append(count)
        if len(counts) > 2 * lag:
            # The second difference is free of any steady rise or fall.
            variance = (count - 2 * counts[-1 - lag] + counts[-1 - 2 * lag]) ** 2 / 6
            self._variance = (1 - elapsed / _COUNT_MEMORY) * self._variance + (variance, count)
