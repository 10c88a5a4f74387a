"""Recorded people, seen through the standard sensor."""

from __future__ import annotations

import dataclasses
from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np

from crowd_tracker.errors import InputError
from crowd_tracker.simulation.base import Scenario
from crowd_tracker.simulation.scene import Moment, enclose
from crowd_tracker.simulation.settings import SimulatorSettings

LEAST_PEOPLE = 8
LEAST_VIEW = 80.0  # m
VELOCITY_WINDOW = 0.5  # s, either way


def scored_frames(counts: Sequence[int] | np.ndarray) -> np.ndarray:
    """Return which frames count: those with at least 8 people and a quarter of the peak."""
    return np.asarray(counts) >= max(LEAST_PEOPLE, np.max(counts) / 4)


def recorded_moments(
    trajectories: Any, yaw: float | None = 0.0, stride: int = 1
) -> Iterator[Moment]:
    """Yield every ``stride``-th frame of a recording, with one rectangle around everybody.

    ``trajectories`` has ``times (K,)`` in rising order and, for each, ``points (M, 2)``.
    """
    times, frames = np.asarray(trajectories.times, float), trajectories.points
    scored = scored_frames([len(people) for people in frames])
    present = np.flatnonzero([len(people) for people in frames])
    centres = np.array([frames[k].min(axis=0) + frames[k].max(axis=0) for k in present]) / 2
    velocities = dict(zip(present, _rates(times[present], centres), strict=True))
    for index in range(0, len(times), stride):
        people, truth = frames[index], []
        if len(people):
            vx, vy = velocities[index].tolist()
            truth.append(dataclasses.replace(enclose(1, people, yaw=yaw), vx=vx, vy=vy))
        yield Moment(float(times[index]), people, tuple(truth), bool(scored[index]))


def _rates(times: np.ndarray, centres: np.ndarray) -> np.ndarray:
    """Differentiate over a window, since the centre jumps whenever someone enters or leaves."""
    index = np.arange(len(times))
    first = np.minimum(np.searchsorted(times, times - VELOCITY_WINDOW), (index - 1).clip(0))
    last = np.maximum(np.searchsorted(times, times + VELOCITY_WINDOW, "right") - 1, index + 1)
    last = last.clip(max=len(times) - 1)
    span = np.maximum(times[last] - times[first], 1e-9)
    return (centres[last] - centres[first]).reshape(-1, 2) / span[:, None]


class Trajectory(Scenario):
    """A recording thinned to about ``rate``, in the middle of an 80 m square of clutter.

    Scenes keep the recording's own stamps, which need not start at 0.
    """

    def __init__(self, settings: SimulatorSettings, trajectories: Any) -> None:
        super().__init__(settings)
        frames = [people for people in trajectories.points if len(people)]
        if not frames:
            raise InputError("the trajectory file holds no people")
        self._trajectories = trajectories
        times = np.asarray(trajectories.times, float)
        step = float(np.median(np.diff(times))) if len(times) > 1 else self.period
        self._stride = max(1, round(self.period / step))
        self._elapsed = times[:: self._stride] - times[0]
        self.period = step * self._stride
        self.length = float(self._elapsed[-1]) + self.period
        low = np.min([people.min(axis=0) for people in frames], axis=0)
        high = np.max([people.max(axis=0) for people in frames], axis=0)
        self.view = (*(low + high) / 2, *np.maximum(high - low + 2, LEAST_VIEW))

    def frames_in(self, seconds: float) -> int:
        """Count the recording's own stamps, which may have gaps."""
        laps, rest = divmod(seconds, self.length)
        within = np.searchsorted(self._elapsed, rest - 1e-6 * self.period)
        return max(1, int(laps) * len(self._elapsed) + int(within))

    def lap_time(self) -> float:
        """Return the recording's length."""
        return self.length

    def moments(self) -> Iterator[Moment]:
        """Yield the recording's frames."""
        yaw = None if self.settings.truth == "least_area" else 0.0
        return recorded_moments(self._trajectories, yaw, self._stride)
