"""Try each reading of a gimbal's angles, and find the one under which the ground stands still.

The same people are found in two frames, and placed under every reading. Under a wrong one they race
along as the aircraft flies, swing round as it turns, and sway as it tilts. People move too, so a
reading is named only if it leaves them several times calmer than the one in use. An aircraft that
hangs still shows nothing.
"""

from __future__ import annotations

from collections import deque
from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from crowd_tracker.sensing.checks import patterns
from crowd_tracker.sensing.settings import SensingSettings
from crowd_tracker.sensing.transforms import Pose

_MOST = 96  # People who are compared.
_MATCHED = 0.3  # The share of them that shows a pattern to be the same.
_SAME_PERSON = 0.5  # m
_LONGEST_STEP = 1.5  # s between two frames, over which people keep their pattern.
_SPAN, _FEWEST_STEPS = 3.0, 3  # s, over which a crowd keeps its velocity, and the steps in them.
_SPANS = 8  # The latest ones, which are judged together.
# What a calm crowd shows under the right reading: m/s, rad/s and m. Less than this is no calmer.
_SPEED, _TURN_RATE, _SWAY = 0.3, 0.02, 0.05
_CALMER = 5.0  # The ratio of unrest that names a reading. Walking against standing gives about 4.
_CONVINCING = 2  # Spans.
_ALIKE = 1.5  # Two readings whose ratio is less cannot be told apart.


class _Step(NamedTuple):
    """The crowd's motion between two frames, with an entry for each reading."""

    duration: float
    shift: np.ndarray
    turn: np.ndarray


class Readings:
    """Judges by the last half minute. ``has_judged`` is set once that is long enough."""

    def __init__(self) -> None:
        self._last: tuple[float, np.ndarray] | None = None
        self._steps: list[_Step] = []
        self._unrest: deque[np.ndarray] = deque(maxlen=_SPANS)
        self._fault = ""

    @property
    def has_judged(self) -> bool:
        return len(self._unrest) >= _CONVINCING

    def judge(
        self, time: float, points: np.ndarray, poses: Mapping[str, Pose], settings: SensingSettings
    ) -> str:
        """Take ``(M, 2)`` people and the sensor's pose by reading. Return what is wrong, if so."""
        used = poses[settings.gimbal_frame]
        height = float(used.translation[2]) - settings.ground_z - settings.camera.target_height
        if len(points) < patterns.FEWEST or height <= 0:
            return self._fault
        offsets = np.vstack([(points - used.translation[:2]).T, np.full(len(points), -height)])
        rays = used.rotation.T @ (offsets / np.linalg.norm(offsets, axis=0))
        least = np.sin(settings.camera.min_depression)
        places = np.array([_on_ground(rays, pose, height, least) for pose in poses.values()])
        last, self._last = self._last, (time, places)
        step = None
        if last and 0 < time - last[0] <= _LONGEST_STEP:
            step = _step(time - last[0], last[1], places)
        self._steps += [step] if step else []
        span = sum(one.duration for one in self._steps)
        if span >= _SPAN and len(self._steps) >= _FEWEST_STEPS:
            # An error of the attitude sways far people more, which must not count for a reading.
            reach = np.median(np.abs(places - complex(*used.translation[:2])), axis=1).min()
            noise = settings.camera.attitude_std * (height + reach**2 / height)
            self._unrest.append(_unrest(self._steps, noise))
            self._steps = []
            self._fault = self._verdict(list(poses), settings.gimbal_frame)
        return self._fault

    def _verdict(self, names: list[str], used: str) -> str:
        unrest = np.array(self._unrest)
        gains = unrest[:, [names.index(used)]] - unrest
        # A span in which the aircraft hung still tells nothing, for or against.
        telling = gains[np.abs(gains).max(axis=1) > np.log(_ALIKE)]
        if len(telling) < _CONVINCING:
            return self._fault
        gain = telling.mean(axis=0)
        steady = (telling > np.log(_CALMER)).sum(axis=0) >= _CONVINCING
        if not (steady & (gain > np.log(_CALMER))).any():
            return ""
        best = [names[one] for one in np.argsort(-gain) if gain[one] > gain.max() - np.log(_ALIKE)]
        best = [name for name in best if name != "auto"] or best
        read = "by their flags" if used == "auto" else f"as '{used}'"
        return (
            f"the ground does not stand still with the gimbal's angles read {read}, so crowds are "
            f"misplaced. It does under another reading: set sensor.gimbal_frame to {best[0]}"
            + "".join(f". On this flight so far, {other} fits as well" for other in best[1:2])
        )


def _on_ground(rays: np.ndarray, pose: Pose, height: float, least: float) -> np.ndarray:
    """Return where ``(3, M)`` rays of a sensor meet the ground. Those that miss it end far off."""
    east, north, up = pose.rotation @ rays
    offsets = (east + 1j * north) * height / np.maximum(-up, least)
    return np.asarray(complex(*pose.translation[:2]) + offsets)


def _step(duration: float, before: np.ndarray, after: np.ndarray) -> _Step | None:
    """Return the motion of those who are in both ``(readings, M)`` arrays, if they are enough."""
    middles = patterns.middle(before[0]), patterns.middle(after[0])
    before = before[:, patterns.nearest(before[0], middles[0], _MOST)]
    after = after[:, patterns.nearest(after[0], middles[1], _MOST)]
    # Who is who does not depend on the reading, but shows best under the right one.
    centred = [(old - old.mean(), new - new.mean()) for old, new in zip(before, after, strict=True)]
    overlays = [patterns.overlay(*pair) for pair in centred]
    best = max(range(len(overlays)), key=lambda index: overlays[index][0])
    (share, shift), (old, new) = overlays[best], centred[best]
    distances = np.abs(new - (old + shift)[:, None])
    found = distances.min(axis=1) < _SAME_PERSON
    if share < _MATCHED or found.sum() < patterns.FEWEST / 2:
        return None
    before, after = before[:, found], after[:, distances.argmin(axis=1)[found]]
    start, end = before.mean(axis=1), after.mean(axis=1)
    turn = np.angle(((after - end[:, None]) * np.conj(before - start[:, None])).sum(axis=1))
    return _Step(duration, end - start, turn)


def _unrest(steps: list[_Step], noise: float) -> np.ndarray:
    """Return the logarithm of the crowd's unrest under each reading. ``noise`` is in metres."""
    durations, shifts, turns = map(np.array, zip(*steps, strict=True))
    times = np.cumsum(np.r_[0, durations])
    times -= times.mean()
    paths, angles = (np.cumsum(np.vstack([0 * one[0], one]), axis=0) for one in (shifts, turns))
    paths -= paths.mean(axis=0)
    velocity = times @ paths / (times @ times)
    sway = np.sqrt(np.mean(np.abs(paths - np.outer(times, velocity)) ** 2, axis=0))
    turn_rate = np.ptp(angles, axis=0) / durations.sum()
    # Sway counts twice: crowds do walk and turn, but hardly ever lurch as one.
    unrest = (np.abs(velocity) + _SPEED) * (turn_rate + _TURN_RATE) * (sway + _SWAY + noise) ** 2
    return np.asarray(np.log(unrest))
