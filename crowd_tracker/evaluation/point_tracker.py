"""The usual way to find crowds, as a peer: track each person, then cluster them with DBSCAN."""

from __future__ import annotations

import dataclasses
import itertools
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.optimize import linear_sum_assignment
from scipy.spatial.distance import cdist

from crowd_tracker.evaluation.peers import Dbscan, bare_crowd
from crowd_tracker.evaluation.street_scores import climbed_densities
from crowd_tracker.simulation.scene import enclose
from crowd_tracker.tracking.frame import Frame
from crowd_tracker.tracking.results import LEVELS, Crowd
from crowd_tracker.tracking.settings import TrackerSettings

GATE = 0.6  # m from the prediction, for somebody whose velocity is known
TOP_SPEED = 1.8  # m/s, which widens the gate while it is not
TURNING_SPEED = 0.5  # m/s, which widens it afterwards
CONFIRMING_SIGHTINGS = 3

_TRACK = np.dtype(
    [("id", int), ("place", float, 2), ("velocity", float, 2), ("hits", int), ("seen", float)]
)


@dataclass(frozen=True)
class PointTuning:
    """The seconds that a person's filter remembers, and for which they are kept unseen."""

    memory: float
    patience: float


@dataclass(frozen=True, eq=False)
class People:
    """The confirmed tracks at one instant."""

    time: float
    tracks: np.ndarray

    @cached_property
    def densities(self) -> np.ndarray:
        """The local density at the top that is nearest to each."""
        return climbed_densities(self.tracks["place"])


def track_people(frames: Iterable[Frame], tuning: PointTuning) -> Iterator[People]:
    """Run an alpha-beta filter for each person, with global nearest-neighbour assignment."""
    tracks, last_id, before = np.zeros(0, _TRACK), 0, None
    for frame in frames:
        period, before = 1.0 if before is None else frame.time - before, frame.time
        tracks["place"] += period * tracks["velocity"]
        speeds = np.where(tracks["hits"] > 1, TURNING_SPEED, TOP_SPEED)
        gates = GATE + speeds * (frame.time - tracks["seen"])
        # A pair within its gate gains by being made, and more so the closer it is.
        costs = np.minimum((cdist(tracks["place"], frame.points) / gates[:, None]) ** 2 - 1, 0)
        costs /= gates[:, None]
        old, new = linear_sum_assignment(costs)
        old, new = old[costs[old, new] < 0], new[costs[old, new] < 0]

        # The gains of a line fitted to the last n sightings.
        tracks["hits"][old] += 1
        n = np.minimum(tracks["hits"][old], max(tuning.memory / period, 3))[:, None]
        residuals = frame.points[new] - tracks["place"][old]
        tracks["place"][old] += 2 * (2 * n - 1) / (n * (n + 1)) * residuals
        since = frame.time - tracks["seen"][old, None]
        tracks["velocity"][old] += 6 / (n * (n + 1)) * residuals / since
        tracks["seen"][old] = frame.time

        born = np.zeros(len(frame.points) - len(new), _TRACK)
        born["id"], last_id = last_id + np.arange(len(born)), last_id + len(born)
        born["place"], born["hits"], born["seen"] = np.delete(frame.points, new, 0), 1, frame.time
        patience = np.where(tracks["hits"] >= CONFIRMING_SIGHTINGS, tuning.patience, 0.0)
        tracks = np.append(tracks[frame.time - tracks["seen"] <= patience], born)
        yield People(frame.time, tracks[tracks["hits"] >= CONFIRMING_SIGHTINGS])


class Clusters:
    """Makes crowds of tracked people. An id goes to the cluster with most of its former people."""

    def __init__(self, dbscan: Dbscan, settings: TrackerSettings) -> None:
        self._dbscan, self._least = dbscan, settings.crowd.least_count
        self._thresholds = settings.markers.warning_density, settings.markers.danger_density
        self._former: dict[int, set[int]] = {}
        self._new_ids = itertools.count(1)

    def crowds(self, people: People) -> list[Crowd]:
        """Return the least rectangle around each cluster, with its flow and its peak."""
        found = [m for m in self._dbscan.members(people.tracks["place"]) if len(m) >= self._least]
        ids = self._name([set(people.tracks["id"][members].tolist()) for members in found])
        return [self._crowd(i, people, members) for i, members in zip(ids, found, strict=True)]

    def _name(self, clusters: list[set[int]]) -> list[int]:
        shared = np.array([[len(one & old) for old in self._former.values()] for one in clusters])
        shared, former = shared.reshape(len(clusters), len(self._former)), list(self._former)
        pairs = zip(*linear_sum_assignment(shared, maximize=True), strict=True)
        kept = {i: former[j] for i, j in pairs if shared[i, j]}
        ids = [kept.get(index) or next(self._new_ids) for index in range(len(clusters))]
        self._former = dict(zip(ids, clusters, strict=True))
        return ids

    def _crowd(self, crowd_id: int, people: People, members: np.ndarray) -> Crowd:
        own, peak = people.tracks[members], people.densities[members].max()
        box, (vx, vy) = enclose(crowd_id, own["place"], yaw=None), own["velocity"].mean(axis=0)
        return dataclasses.replace(
            bare_crowd(crowd_id, box.x, box.y, vx, vy, box.a, box.b, box.yaw, count=len(own)),
            flow_x=vx,
            flow_y=vy,
            speed=np.hypot(*own["velocity"].T).mean(),
            peak_density=peak,
            level=LEVELS[sum(peak >= threshold for threshold in self._thresholds)],
        )
