"""Each counting line's totals, its rate, and the time for which it was not seen."""

from __future__ import annotations

import math
from collections import deque
from collections.abc import Mapping, Sequence

import numpy as np

from crowd_tracker.site.plan import Line
from crowd_tracker.site.results import LineState
from crowd_tracker.site.sight import OTHER_CLOCK, Sight, Views
from crowd_tracker.tracking.arrays import as_complex
from crowd_tracker.tracking.people.crossings import LONGEST_STEP
from crowd_tracker.tracking.results import Estimate
from crowd_tracker.tracking.trust import STALE_AFTER

_RATE_TIME = 60.0  # s
_LEAST_RATE_TIME = 5.0  # s; a rate from less is mostly chance
_SAMPLES = np.linspace(0, 1, 17)  # the shares of a line's length at which it must be in view
_BESIDE = 2.0  # m on either side that must be in view too, as it takes steps to know a person


class Lines:
    """Adds up the tracker's crossings.

    Args:
        before: By name, the totals to the left and right and the unseen seconds to start from.
        since: The stamp at which those stood. The time since then was not seen.
    """

    def __init__(
        self, lines: Sequence[Line], before: Mapping[str, Sequence[float]], since: float | None
    ) -> None:
        self._names = [line.name for line in lines]
        self._line_of_part = np.repeat(np.arange(len(lines)), [len(line.parts) for line in lines])
        rows = np.array([before.get(name, (0, 0, 0)) for name in self._names], float).reshape(-1, 3)
        self._totals, self._unseen = rows[:, :2], rows[:, 2]
        self._crossings = np.zeros((len(self._line_of_part), 2))
        self._sight: Sight | None = None
        self._time, self._frame_time = since, -math.inf
        self._counted = 0.0  # s since the last state, in which people were followed
        self._history: deque[tuple[float, np.ndarray, np.ndarray]] = deque()

    def place(self, lines: Sequence[Line] | None) -> None:
        """Take the lines in metres, or ``None`` while they have no place."""
        self._sight = Sight([_along(line) for line in lines]) if lines else None

    def add(self, estimate: Estimate) -> None:
        """Take in the crossings of one estimate."""
        ground, crossings = estimate.ground, estimate.crossings
        if not (ground and ground.present) or crossings.shape != self._crossings.shape:
            return
        elapsed, self._frame_time = estimate.time - self._frame_time, estimate.time
        if crossings.size and not math.isnan(crossings[0, 0]):
            self._crossings += crossings
            self._counted += elapsed if 0 < elapsed <= LONGEST_STEP else 0.0

    def states(self, time: float, views: Views) -> tuple[LineState, ...]:
        """Return the lines as they stand."""
        np.add.at(self._totals, self._line_of_part, self._crossings)
        in_view = np.zeros(len(self._names), bool)
        if sight := self._sight:
            sight.update(views)
            in_view = sight.share((time - sight.seen_at <= STALE_AFTER) & ~sight.doubted) == 1
        elapsed = 0.0 if self._time is None else time - self._time
        if not 0 <= elapsed <= OTHER_CLOCK:
            self._history.clear()
        elif elapsed > 0:
            in_view &= self._counted > 0
            self._unseen += elapsed - in_view * min(self._counted, elapsed)
        self._time, self._counted, self._crossings[:] = time, 0.0, 0.0
        return self._states(self._rates(time), in_view)

    def unwatched(self) -> tuple[LineState, ...]:
        """Return the lines as they stand before the first estimate."""
        return self._states(np.full(self._totals.shape, math.nan), np.zeros(len(self._names), bool))

    def _states(self, rates: np.ndarray, in_view: np.ndarray) -> tuple[LineState, ...]:
        columns = (*self._totals.round().astype(int).T, *rates.T, self._unseen.round(3), in_view)
        return tuple(map(LineState, self._names, *(values.tolist() for values in columns)))

    def _rates(self, time: float) -> np.ndarray:
        history = self._history
        history.append((time, self._totals.copy(), self._unseen.copy()))
        while len(history) > 1 and time - history[1][0] >= _RATE_TIME:
            history.popleft()
        then, totals, unseen = history[0]
        watched = time - then - (self._unseen - unseen)
        minutes = np.where(watched >= _LEAST_RATE_TIME, watched / 60, math.nan)
        return (self._totals - totals) / minutes[:, None]


def _along(line: Line) -> np.ndarray:
    samples = []
    for corners in map(as_complex, line.parts):
        reached = np.append(0.0, np.abs(np.diff(corners)).cumsum())
        places = np.interp(_SAMPLES * reached[-1], reached, corners)
        across = _BESIDE * 1j * np.exp(1j * np.angle(np.gradient(places)))
        samples += [places + across, places - across]
    return np.concatenate(samples)
