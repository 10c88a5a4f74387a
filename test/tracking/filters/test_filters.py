"""The three filters on the paper's scenario, and on real crowds."""

import numpy as np
import pytest

from crowd_tracker import Frame, Tracker, TrackerSettings, load_config
from crowd_tracker.evaluation.metrics import Score
from crowd_tracker.recordings.tables.trajectories import read_trajectories
from crowd_tracker.simulation.scenarios import make_scenario
from crowd_tracker.simulation.settings import SimulatorSettings

PAPER = load_config("rectangular").tracker


def score(settings, scenario, seeds, after=0.0, trajectories=None, **simulator):
    total = Score()
    for seed in seeds:
        tracker = Tracker(settings)
        simulated = SimulatorSettings(scenario=scenario, seed=seed, **simulator)
        for scene in make_scenario(simulated, trajectories):
            # As in a plain table, the tracker is not told what ground was seen.
            crowds = tracker.step(Frame(scene.frame.time, scene.frame.points)).crowds
            if scene.scored and scene.frame.time >= after:
                total.add(crowds, scene.truth, scene.people)
    return total.summary()


@pytest.mark.parametrize("name", ["box", "cpf"])
def test_the_papers_scenario_is_tracked_with_honest_bounds(name):
    result = score(PAPER.updated({"filter": name}), "rectangular", range(4), after=1, duration=15)
    assert result["centre_rmse"] < 0.55
    assert result["velocity_rmse"] < 2.3
    assert result["side_rmse"] < 1.1
    assert 0.92 < result["bounds_hold"] < 0.98
    assert result["count_error"] < 0.05


def test_the_baseline_locks_on_from_the_prior():
    settings = PAPER.updated({"filter": "sir", "rates.source": "known"})
    assert score(settings, "rectangular", range(2), after=10, duration=15)["centre_rmse"] < 1.0


def test_the_cpf_ignores_the_rates_that_it_is_told():
    wrong = {"rates.source": "known", "rates.crowd_rate": 3, "rates.clutter_density": 5}
    cpf = PAPER.updated({"filter": "cpf"})
    told, untold = (score(s, "rectangular", [0], duration=3) for s in (cpf.updated(wrong), cpf))
    assert told["iou"] == untold["iou"]


def test_the_papers_crowd_is_found_when_the_prior_is_wrong():
    settings = PAPER.updated({"prior.x": 900.0})
    assert score(settings, "rectangular", range(2), after=2, duration=5)["iou"] > 0.9


@pytest.mark.parametrize("name", ["box", "cpf"])
@pytest.mark.parametrize(
    ("file", "fps", "least"),
    [
        ("juelich_2009_AO_300.txt", None, (0.92, 0.90)),
        ("lyon_topview_2E.txt", 30, (0.85, 0.82)),
        ("pets_s1l2_1_ground.csv", None, (0.78, 0.72)),
    ],
)
def test_real_crowds_under_the_standard_sensor(shared_data, name, file, fps, least):
    people = read_trajectories(shared_data / "crowds" / file, fps)
    settings = TrackerSettings(filter=name, axis_aligned=True, max_crowds=1)
    ious = [
        score(settings, "trajectory", [7], trajectories=people, clutter_density=clutter)["iou"]
        for clutter in (0.01, 0.05)
    ]
    assert np.all(np.array(ious) >= least), ious
