"""The defaults on real crowds and on busy squares, one seed each. The benchmark runs more."""

from functools import partial
from types import SimpleNamespace

import pytest

from crowd_tracker.evaluation.benchmarks import filters, people, real, scenes, streets
from crowd_tracker.evaluation.benchmarks.common import ONE_ALIGNED_CROWD, Options, follow
from crowd_tracker.evaluation.street_scores import score_seconds
from crowd_tracker.recordings.tables.trajectories import read_trajectories
from crowd_tracker.simulation import squares
from crowd_tracker.simulation.scenarios import make_scenario
from crowd_tracker.simulation.settings import SimulatorSettings
from crowd_tracker.simulation.street import Paths

BOX = Options(filters=("box",))


def scores(case, scorer=scenes.score):
    return people.trial(BOX, case, 0, scorer)["Box PF"]


def first(seconds, case):
    def shortened(seed):
        paths = case.clips[0](seed)
        kept = paths.times < paths.times[0] + seconds
        return Paths(paths.times[kept], paths.places[kept], paths.groups)

    return case._replace(clips=(shortened,))


def test_streets_at_full_rate(shared_data):
    tally = scores(streets.cases(shared_data)[0], score_seconds)
    assert tally["held"] >= 0.99
    limits = {"empty": 0.05, "twice": 0.01, "cut": 0.01, "count": 0.04}
    limits |= {"flow": 0.11, "peak": 0.09, "renamed": 0.03}
    assert {name: tally[name] for name in limits if not tally[name] <= limits[name]} == {}


def test_streets_at_two_frames_a_second(shared_data):
    tally = scores(streets.cases(shared_data)[-1], score_seconds)
    assert tally["held"] >= 0.97 and tally["flow"] <= 0.2 and tally["peak"] <= 0.15


def test_the_bottleneck_is_in_danger_while_it_is_dense(shared_data):
    tally = scores(scenes.recordings(shared_data)[0])
    assert tally["one_crowd"] == 1 and tally["peak"] <= 0.08
    assert tally["danger"] >= 0.95 and tally["false_danger"] == 0


@pytest.mark.parametrize("index", [1, 2], ids=["counterflow", "lyon"])
def test_ordinary_walking_has_its_speed_and_no_danger(shared_data, index):
    tally = scores(first(25, scenes.recordings(shared_data)[index]))
    assert tally["false_danger"] == 0 and tally["speed"] <= 0.15


def test_a_knot_is_in_danger_only_while_it_is_tight():
    tally = scores(scenes.KNOT._replace(rate=4))
    assert tally["one_crowd"] == 1 and tally["peak"] <= 0.08
    assert tally["danger"] >= 0.95 and tally["false_danger"] == 0


def test_passers_by_do_not_swell_a_standing_crowd():
    tally = scores(first(12, scenes.SQUARES[0]))
    assert tally["found"] == 1 and tally["area_ratio"] <= 2 and tally["nested"] == 0


def test_a_slow_sensor_gives_the_velocity():
    assert scores(people.Case("", (squares.walking,), 0.5))["velocity"] <= 0.2


def test_fifty_groups_are_all_found():
    tally = scores(people.Case("", (partial(squares.groups, duration=4),), 8))
    assert tally["found"] == 1 and tally["count"] <= 0.04


def test_streets_through_the_camera(shared_data):
    case = streets.cases(shared_data)[0]
    tally = scores(case._replace(clips=case.clips[:4], camera=streets.CAMERAS[0]), score_seconds)
    assert tally["held"] >= 0.99 and tally["unmeasured"] <= 0.05
    assert tally["count"] <= 0.04 and tally["flow"] <= 0.15 and tally["peak"] <= 0.09
    assert tally["empty"] <= 0.04 and tally["renamed"] <= 0.024


def test_the_bounds_hold_for_a_few_people_who_walk_through(shared_data):
    path = real.find_recording(shared_data, "juelich_counterflow.txt")
    everybody = read_trajectories(path)
    points = [xy[ids % 4 == 0] for ids, xy in zip(everybody.ids, everybody.points, strict=True)]
    few = SimpleNamespace(times=everybody.times, points=points)
    watched = make_scenario(SimulatorSettings(scenario="trajectory", duration=40), few)
    assert 0.94 <= follow(BOX.tracker("box", 0, ONE_ALIGNED_CROWD), watched)["bounds_hold"] <= 0.98


def test_the_filter_steadies_the_velocity_of_edges_that_people_place(shared_data):
    filtered, plain = filters.trial(Options(data=shared_data), "PETS", 0)
    assert plain["from_people"] > 0.9 and plain["iou"] == pytest.approx(filtered["iou"], abs=0.03)
    assert filtered["velocity_rmse"] < 0.9 * plain["velocity_rmse"]
