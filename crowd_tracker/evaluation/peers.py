"""Other people's methods, behind our tracker's interface. Their libraries are optional."""

from __future__ import annotations

import importlib.util
import math
from dataclasses import dataclass

import numpy as np
from scipy.optimize import linear_sum_assignment

from crowd_tracker.simulation.scene import TrueCrowd, enclose
from crowd_tracker.tracking.filters.motion import transition
from crowd_tracker.tracking.frame import Frame
from crowd_tracker.tracking.results import Crowd, Estimate
from crowd_tracker.tracking.settings import MotionSettings

_UNKNOWN, _UNKNOWN_COVARIANCE = np.full(7, math.nan), np.full((7, 7), math.nan)
_PACKAGES = {"sklearn": "scikit-learn"}


def missing(module: str, what: str) -> str:
    """Return a sentence that says ``what`` was skipped, or nothing when ``module`` is there."""
    if importlib.util.find_spec(module) is not None:
        return ""
    return f" {what} was skipped: it needs `pip install {_PACKAGES.get(module, module)}`."


def described(tuning: object) -> str:
    """Return a peer's settings in words."""
    return ", ".join(f"{name.replace('_', ' ')} {value}" for name, value in vars(tuning).items())


def bare_crowd(crowd_id: int, *state: float, count: float = math.nan) -> Crowd:
    """Return a crowd with no bounds, from its x, y, vx, vy, a, b and yaw."""
    x, y, vx, vy, a, b, yaw = state
    uncertainty = _UNKNOWN, _UNKNOWN, _UNKNOWN_COVARIANCE
    return Crowd(crowd_id, x, y, vx, vy, a, b, yaw, *uncertainty, count, math.nan, math.nan, 1.0)


@dataclass(frozen=True)
class GgiwTuning:
    """The gate's margin around the predicted rectangle in metres, and how the extent is read.

    PyRecEst's extent is the covariance of the detections, with no factor of 1/4, so a uniform
    side is the root of 12 times it. ``scale`` lets tuning undo the swelling by gated clutter.
    """

    margin: float
    forgetting: float
    innovation_weight: float
    scale: float


class GatedGgiw:
    """PyRecEst's ``GGIWTracker``. It cannot find a crowd, so it is given the true first state."""

    def __init__(
        self, tuning: GgiwTuning, start: TrueCrowd, motion: MotionSettings, period: float
    ) -> None:
        from pyrecest.filters import GGIWTracker

        self._tuning, self._started, self._forgetting = tuning, False, 1.0
        self._model = [np.kron(part[:2, :2], np.eye(2)) for part in transition(motion, period)]
        self._tracker = GGIWTracker(
            np.array([start.x, start.y, start.vx, start.vy]),
            np.eye(4),
            np.diag([start.a**2, start.b**2]) / 12,
            extent_degrees_of_freedom=6 + start.count,
            gamma_shape=start.count,
            gamma_rate=1.0,
            extent_innovation_weight=tuning.innovation_weight,
        )
        self._sides = np.array([start.a, start.b])

    def step(self, frame: Frame) -> Estimate:
        """Predict, gate and update."""
        tracker, tuning = self._tracker, self._tuning
        if self._started:
            tracker.predict_linear(*self._model, extent_forgetting_factor=self._forgetting)
        self._started = True
        # The gate widens with the centre's uncertainty, so that a lost crowd can be found again.
        reach = self._sides / 2 + tuning.margin + np.sqrt(tracker.covariance.diagonal()[:2])
        (x, y), (reach_x, reach_y) = tracker.kinematic_state[:2], reach
        xs, ys = frame.points.T
        gated = frame.points[(np.abs(xs - x) <= reach_x) & (np.abs(ys - y) <= reach_y)]
        tracker.update(gated.T)
        # With nothing new to learn from, forgetting would use up the degrees of freedom.
        self._forgetting = tuning.forgetting if len(gated) else 1.0
        self._sides = tuning.scale * np.sqrt(12 * tracker.extent.diagonal())
        state = *tracker.kinematic_state.tolist(), *self._sides.tolist(), 0.0
        return Estimate(frame.time, (bare_crowd(1, *state),), math.nan)


@dataclass(frozen=True)
class Dbscan:
    """scikit-learn's DBSCAN, and the axis-aligned box around its largest cluster or all of them."""

    radius: float
    neighbours: int
    largest_only: bool = True

    def clusters(self, points: np.ndarray) -> list[np.ndarray]:
        """Return the points of each cluster."""
        return [points[members] for members in self.members(points)]

    def members(self, points: np.ndarray) -> list[np.ndarray]:
        """Return the indices of each cluster's points."""
        from sklearn import config_context
        from sklearn.cluster import DBSCAN

        if not len(points):
            return []
        # Its fastest way on frames of this size, without the checks that a frame has passed.
        with config_context(assume_finite=True, skip_parameter_validation=True):
            method = DBSCAN(self.radius, min_samples=self.neighbours, algorithm="ball_tree")
            labels = method.fit_predict(points)
        return [np.flatnonzero(labels == label) for label in range(labels.max() + 1)]

    def step(self, frame: Frame) -> Estimate:
        """Return the box. It has no memory, and so no velocity."""
        return Estimate(frame.time, self.box(self.clusters(frame.points)), math.nan)

    def box(self, clusters: list[np.ndarray]) -> tuple[Crowd, ...]:
        """Return the one crowd that some clusters make, or none."""
        if not clusters:
            return ()
        points = max(clusters, key=len) if self.largest_only else np.concatenate(clusters)
        low, high = points.min(axis=0), points.max(axis=0)
        return (bare_crowd(1, *(low + high) / 2, math.nan, math.nan, *(high - low), 0.0),)

    def rectangles(self, frame: Frame) -> list[TrueCrowd]:
        """Return the least rectangle around each cluster."""
        return [enclose(0, points, yaw=None) for points in self.clusters(frame.points)]


@dataclass(frozen=True)
class KalmanTuning:
    """The least detections in a cluster, its centre's error in metres, and the shape's gain."""

    least_points: int
    centre_std: float
    shape_gain: float


@dataclass
class _Track:
    id: int
    state: np.ndarray  # (position, velocity) by (x, y)
    covariance: np.ndarray  # of one axis
    shape: np.ndarray  # a, b, yaw, count
    hits: int = 1
    misses: int = 0


class DbscanKalman:
    """A Kalman filter for each DBSCAN cluster, with global nearest-neighbour assignment."""

    GATE = 6.0  # m
    CONFIRMING_HITS = 3
    ENDING_MISSES = 3
    MOTION = MotionSettings(velocity_std=1.0, velocity_time=10.0)

    def __init__(self, dbscan: Dbscan, tuning: KalmanTuning) -> None:
        self._dbscan, self._tuning = dbscan, tuning
        self._tracks: list[_Track] = []
        self._time, self._last_id = 0.0, 0

    def step(self, frame: Frame) -> Estimate:
        """Cluster a frame and follow the clusters."""
        return self.follow(frame.time, self._dbscan.rectangles(frame))

    def follow(self, time: float, rectangles: list[TrueCrowd]) -> Estimate:
        """Follow rectangles that are already found, so that tuning clusters each frame once."""
        found = [one for one in rectangles if one.count >= self._tuning.least_points]
        self._predict(time)
        centres = np.array([(one.x, one.y) for one in found]).reshape(-1, 2)
        predicted = np.array([track.state[0] for track in self._tracks]).reshape(-1, 1, 2)
        gaps = np.minimum(np.linalg.norm(predicted - centres, axis=2), self.GATE)
        pairs = {j: i for i, j in np.c_[linear_sum_assignment(gaps)] if gaps[i, j] < self.GATE}
        for index, one in enumerate(found):
            if index in pairs:
                self._update(self._tracks[pairs[index]], one)
            else:
                self._start(one)
        self._tracks = [t for t in self._tracks if t.misses < min(t.hits, self.ENDING_MISSES)]
        crowds = [
            bare_crowd(track.id, *track.state.flat, *track.shape[:3], count=track.shape[3])
            for track in self._tracks
            if track.hits >= self.CONFIRMING_HITS
        ]
        return Estimate(time, tuple(crowds), math.nan)

    def _predict(self, time: float) -> None:
        matrix, noise = (
            part[:2, :2] for part in transition(self.MOTION, max(time - self._time, 0))
        )
        self._time = time
        for track in self._tracks:
            track.state = matrix @ track.state
            track.covariance = matrix @ track.covariance @ matrix.T + noise
            track.misses += 1

    def _start(self, one: TrueCrowd) -> None:
        self._last_id += 1
        state, shape = np.array([[one.x, one.y], [0, 0]]), [one.a, one.b, one.yaw, one.count]
        covariance = np.diag([self._tuning.centre_std**2, 1.0])
        self._tracks.append(_Track(self._last_id, state, covariance, np.array(shape, float)))

    def _update(self, track: _Track, one: TrueCrowd) -> None:
        gain = track.covariance[0] / (track.covariance[0, 0] + self._tuning.centre_std**2)
        track.state = track.state + np.outer(gain, (one.x, one.y) - track.state[0])
        track.covariance = track.covariance - np.outer(gain, track.covariance[0])
        quarter_turns = round((one.yaw - track.shape[2]) / (math.pi / 2))
        a, b = (one.b, one.a) if quarter_turns % 2 else (one.a, one.b)
        shape = np.array([a, b, one.yaw - quarter_turns * math.pi / 2, one.count])
        track.hits, track.misses = track.hits + 1, 0
        track.shape += max(self._tuning.shape_gain, 1 / track.hits) * (shape - track.shape)
