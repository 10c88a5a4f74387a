"""What the suites share: options, scoring, and the tuning of DBSCAN."""

from __future__ import annotations

import itertools
import math
from collections import defaultdict
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np

from crowd_tracker.evaluation.metrics import Score, iou, people_held
from crowd_tracker.evaluation.peers import Dbscan
from crowd_tracker.evaluation.running import Follower
from crowd_tracker.simulation.base import Scenario
from crowd_tracker.simulation.scenarios import make_scenario
from crowd_tracker.simulation.scene import Scene
from crowd_tracker.simulation.settings import SimulatorSettings
from crowd_tracker.tracking.settings import TrackerSettings
from crowd_tracker.tracking.tracker import Tracker

# Peers are tuned on seeds from here on, and never on those that are scored.
TUNING_SEED = 1_000_000
NAMES = {"box": "Box PF", "cpf": "CPF", "sir": "SIR PF"}
ONE_ALIGNED_CROWD = {"axis_aligned": True, "max_crowds": 1}
RADII = (0.7, 1.0, 1.4, 2.0, 2.5, 3.0, 4.0, 5.0, 6.5, 8.0)  # m
NEIGHBOURS = (3, 5, 8, 12)
NO_DATA = "Skipped: give the folder of the public recordings with `--data`.\n"

Summary = dict[str, float]


@dataclass(frozen=True)
class Options:
    """How much to run, and on what.

    Attributes:
        runs: Seeds of each case. A suite whose cases are long takes a share of them.
        settings: The tracker's settings, wherever a case does not call for the paper's.
        filters: The filters that the accuracy suites score.
        data: The folder of public recordings.
    """

    runs: int = 20
    settings: TrackerSettings = field(default_factory=TrackerSettings)
    filters: tuple[str, ...] = ("box", "cpf")
    data: Path | None = None

    def seeds(self, share: float = 1.0) -> range:
        """Return a share of the seeds, and at least one."""
        return range(math.ceil(self.runs * share))

    def tracker(self, name: str, seed: int, changes: Mapping[str, Any] | None = None) -> Tracker:
        """Return a new tracker with the filter ``name``."""
        return Tracker(self.settings.updated({"filter": name, "seed": seed, **(changes or {})}))


def simulate(scenario: str, seed: int, **settings: Any) -> Scenario:
    """Return a scenario by its name."""
    return make_scenario(SimulatorSettings(scenario=scenario, seed=seed, **settings))


def follow(tracker: Follower, scenes: Iterable[Scene]) -> Summary:
    """Give a tracker every frame, and return its metrics over the scored ones.

    ``people_held`` and ``area_ratio`` count only the largest crowd reported.
    """
    score, held, area, true_area = Score(), [], 0.0, 0.0
    for scene in scenes:
        crowds = tracker.step(scene.frame).crowds
        if scene.scored:
            score.add(crowds, scene.truth)
            largest = sorted(crowds, key=lambda crowd: crowd.count)[-1:]
            held.append(people_held(largest, scene.people))
            area += sum(crowd.a * crowd.b for crowd in largest)
            true_area += sum(crowd.a * crowd.b for crowd in scene.truth)
    return {**score.summary(), "people_held": float(np.mean(held)), "area_ratio": area / true_area}


def mean(summaries: Iterable[Summary], metric: str) -> float:
    """Return a metric's mean over runs. It is NaN when any run failed to measure it."""
    return float(np.mean([summary[metric] for summary in summaries]))


def tune_dbscan(scenes: Iterable[Scene]) -> Dbscan:
    """Return the setting with the best mean IoU on about 30 of the scored scenes."""
    scored = [scene for scene in scenes if scene.scored]
    totals: defaultdict[Dbscan, float] = defaultdict(float)
    for scene in scored[:: max(1, len(scored) // 30)]:
        for radius, neighbours in itertools.product(RADII, NEIGHBOURS):
            both = Dbscan(radius, neighbours, True), Dbscan(radius, neighbours, False)
            clusters = both[0].clusters(scene.frame.points)
            for dbscan in both:
                totals[dbscan] += sum(iou(box, scene.truth[0]) for box in dbscan.box(clusters))
    return max(totals, key=totals.__getitem__)
