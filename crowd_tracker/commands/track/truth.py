"""The true crowds that a report is drawn with, and scored against."""

from __future__ import annotations

import numpy as np

from crowd_tracker.commands.console import warn
from crowd_tracker.evaluation.metrics import Score
from crowd_tracker.recordings.tables.estimates import read_estimates
from crowd_tracker.result import Result
from crowd_tracker.tracking.results import Crowd

_REACH = 0.1  # s between a frame and its truth, at most


class Truth:
    """The crowds of a table or a bag, matched to frames by their times."""

    def __init__(self, path: str) -> None:
        self._path, self._truths = path, read_estimates(path, truth=True)
        self._times = np.array([truth.time for truth in self._truths])
        steps = np.diff(self._times)
        self._reach = min(float(np.median(steps)) / 2, _REACH) if len(steps) else _REACH
        self._halfway = self._times[:-1] + steps / 2
        self._score, self._matched = Score(), False

    def score(self, result: Result) -> tuple[Crowd, ...] | None:
        """Score the answer to a frame, and return the true crowds of its time, if there are any."""
        nearest = int(np.searchsorted(self._halfway, result.time))
        if not self._truths or abs(self._times[nearest] - result.time) > self._reach + 1e-6:
            return None
        crowds, self._matched = self._truths[nearest].crowds, True
        if not result.held:
            self._score.add(result.estimate.crowds, crowds)
        return crowds

    def finish(self) -> dict[str, float] | None:
        """Return the scores, or warn that nothing was scored."""
        if not self._matched:
            warn(f"no time in {self._path} matches a frame, so the report shows no truth")
        return self._score.summary() or None
