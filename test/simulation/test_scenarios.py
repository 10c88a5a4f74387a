import itertools
import math
import sys
from types import SimpleNamespace

import numpy as np
import pytest
from scipy.sparse.csgraph import connected_components
from scipy.spatial.distance import cdist, pdist

from crowd_tracker.errors import InputError
from crowd_tracker.evaluation.metrics import people_held
from crowd_tracker.evaluation.street_scores import true_peak
from crowd_tracker.simulation.scenarios import make_scenario
from crowd_tracker.simulation.scene import enclose
from crowd_tracker.simulation.settings import SimulatorSettings
from crowd_tracker.simulation.trajectory import scored_frames
from crowd_tracker.tracking.geometry import corners, signed_area

WALKING = ("social_force", "column", "crowds", "appearing", "group", "many")


def scenario(name, trajectories=None, **changes):
    return make_scenario(SimulatorSettings(scenario=name, **changes), trajectories)


def detections(scenes):
    return np.concatenate([scene.frame.points for scene in scenes])


def wall_crossings(paths, walls):
    """Count the steps of ``(K, P, 2)`` paths that cut a wall."""
    before, after = paths[:-1] @ [1, 1j], paths[1:] @ [1, 1j]

    def apart(start, end, first, second):
        way = np.conj(end - start)
        return (way * (first - start)).imag * (way * (second - start)).imag < 0

    return sum(
        np.sum(apart(*wall, before, after) & apart(before, after, *wall))
        for wall in walls @ [1, 1j]
    )


@pytest.mark.parametrize("name", [*WALKING, "rectangular", "clutter"])
def test_the_seed_alone_decides_the_scenes(name):
    first = scenario(name, duration=1.0)
    assert [scene.frame.time for scene in first] == [index / 8 for index in range(8)]
    assert np.array_equal(detections(first), detections(first))
    assert np.array_equal(detections(first), detections(scenario(name, duration=1.0)))
    assert not np.array_equal(detections(first), detections(scenario(name, duration=1.0, seed=1)))


@pytest.mark.parametrize("name", WALKING)
def test_people_walk_in_view_and_the_truth_holds_them(name):
    scenes = list(scenario(name, seed=3, rate=1.0, crowds=4))
    for scene, after in itertools.pairwise(scenes):
        if scene.truth:
            assert people_held(scene.truth, scene.people) == 1
            assert sum(crowd.count for crowd in scene.truth) == len(scene.people)
            assert min(crowd.density for crowd in scene.truth) > 0.1
            assert np.all(scene.people > scene.frame.footprint.min(axis=0))
            assert np.all(scene.people < scene.frame.footprint.max(axis=0))
        if scene.truth and [c.count for c in scene.truth] == [c.count for c in after.truth]:
            assert np.hypot(*(after.people - scene.people).T).max() < 2.5


@pytest.mark.parametrize("name", ["social_force", "column", "many"])
def test_the_true_velocity_is_that_of_the_centre(name):
    truth = [scene.truth[0] for scene in scenario(name, duration=5.0, truth="axis_aligned")]
    travelled = np.sum([(crowd.vx, crowd.vy) for crowd in truth[1:]], axis=0) / 8
    assert travelled == pytest.approx((truth[-1].x - truth[0].x, truth[-1].y - truth[0].y), abs=0.1)
    assert {crowd.yaw for crowd in truth} == {0}


def test_the_sensor_misses_blurs_and_adds_clutter():
    scenes = list(scenario("group", clutter_density=0))
    errors = np.concatenate([cdist(one.frame.points, one.people).min(axis=1) for one in scenes])
    assert len(errors) / (8 * len(scenes)) == pytest.approx(0.9, abs=0.02)
    assert np.sqrt(np.mean(errors**2) / 2) == pytest.approx(0.1, rel=0.05)
    clutter = scenario("clutter")
    assert len(detections(clutter)) / len(clutter) == pytest.approx(0.01 * 80**2, rel=0.02)


def test_another_sensor_sees_the_same_people():
    perfect = {"detection_probability": 1, "position_std": 0, "clutter_density": 0}
    *_, usual = scenario("social_force", duration=1.0)
    *_, exact = scenario("social_force", duration=1.0, **perfect)
    assert sorted(exact.frame.points.tolist()) == sorted(usual.people.tolist())


def test_a_live_scenario_starts_again_while_the_clock_runs_on():
    group = scenario("group", rate=1.0)
    scenes = list(itertools.islice(group.live(), 2 * len(group) + 1))
    assert [scene.frame.time for scene in scenes] == list(range(81))
    assert np.array_equal(scenes[0].people, scenes[80].people)
    assert len(list(scenario("group", rate=1.0, duration=50.0).live())) == 50


def test_rectangular_has_the_papers_sensor():
    scenes = list(scenario("rectangular", position_std=0))
    first = scenes[0].truth[0]
    assert (len(scenes), first.x, first.y, first.vx, first.a, first.b) == (320, 100, 100, 0, 40, 40)
    assert np.mean([len(scene.people) for scene in scenes]) == pytest.approx(100, abs=2)
    densities = []
    for scene in scenes:
        (crowd,), points = scene.truth, scene.frame.points
        assert round(people_held([crowd], points) * len(points)) == len(scene.people)
        assert np.hypot(*(points - (crowd.x, crowd.y)).T).max() <= 100
        outside = signed_area(scene.frame.footprint) - crowd.a * crowd.b
        densities.append((len(points) - len(scene.people)) / outside)
    assert np.mean(densities) == pytest.approx(0.01, rel=0.015)


def test_rectangular_has_the_papers_motion_and_can_run_for_long():
    moments = itertools.islice(scenario("rectangular", people=1).moments(), 20_000)
    truth = np.array([(c.vx, c.vy, c.a, c.b) for moment in moments for c in moment.truth])
    velocities, sides = truth[:, :2], truth[:, 2:]
    assert velocities.std() == pytest.approx(10, rel=0.15)
    assert np.diff(velocities, axis=0).std() == pytest.approx(10 * (0.25 / 15) ** 0.5, rel=0.03)
    assert np.diff(sides, axis=0).std() == pytest.approx(1, rel=0.03)
    assert 5 <= sides.min() < 5.5
    assert sides.max() < 100


@pytest.mark.parametrize("seed", [0, 1])
def test_social_force_passes_the_bottleneck_and_no_wall(seed):
    corridor = scenario("social_force", seed=seed)
    paths = np.array([moment.people for moment in corridor.moments()])
    assert paths.shape == (1200, 100, 2)
    assert wall_crossings(paths, corridor.walls) == 0
    assert wall_crossings(paths + (0, 3), corridor.walls) > 0
    assert min(pdist(people).min() for people in paths[::8]) > 0.2
    through = np.mean(paths[..., 0] > 154, axis=1)
    assert 55 < np.argmax(through >= 0.5) / 8 < 65
    assert through[-1] == 1
    assert np.ptp(paths[100 * 8, :, 0]) > 1.5 * np.ptp(paths[40 * 8, :, 0])


def test_the_bottleneck_turns_dangerous_within_twenty_seconds():
    corridor = scenario("bottleneck")
    paths = np.array([moment.people for moment in itertools.islice(corridor.moments(), 160)])
    assert true_peak(paths[16]) < 2 and true_peak(paths[-1]) > 4.5
    assert wall_crossings(paths, corridor.walls) == 0


def test_the_column_turns_a_corner_between_two_straights():
    street = scenario("column", seed=2, rate=1.0)
    scenes = list(street)
    assert [key for key, _ in itertools.groupby(one.scored for one in scenes)] == [1, 0, 1]
    first, last = scenes[0].truth[0], scenes[-1].truth[0]
    assert abs(math.remainder(last.yaw - first.yaw, math.pi)) == pytest.approx(math.pi / 2)
    for crowd in (first, last):
        assert (crowd.a, crowd.b) == pytest.approx((60, 10), rel=0.1)
        assert crowd.count == 150
    assert wall_crossings(np.array([scene.people for scene in scenes]), street.walls) == 0


@pytest.mark.parametrize("seed", [0, 1])
def test_crowds_are_parts_more_than_five_metres_apart(seed):
    square = scenario("crowds", seed=seed, rate=2.0)
    changes = {}
    for moment in square.moments():
        parts, _ = connected_components(cdist(moment.people, moment.people) <= 5)
        assert parts == len(moment.truth)
        changes.setdefault(tuple((crowd.id, crowd.count) for crowd in moment.truth), moment.time)
    assert [event.kind for event in square.events] == ["birth", "split", "merge", "death"]
    assert list(changes.values()) == [0, *(event.time for event in square.events)]
    assert [dict(counts) for counts in changes] == [
        {1: 90, 2: 50},
        {1: 90, 2: 50, 3: 30},
        {1: 60, 2: 50, 3: 30, 4: 30},
        {1: 60, 2: 80, 3: 30},
        {1: 60, 2: 80},
    ]


def test_a_crowd_appears_and_vanishes():
    counts = [len(scene.people) for scene in scenario("appearing", rate=1.0)]
    assert counts == [0] * 5 + [30] * 15 + [0] * 10


def test_many_crowds_each_bring_the_same_ground():
    one, ten = (next(iter(scenario("many", crowds=crowds))) for crowds in (1, 10))
    assert len(ten.truth) == 10
    assert signed_area(ten.frame.footprint) == pytest.approx(10 * signed_area(one.frame.footprint))


def test_the_gate_packs_a_crowd_and_lets_a_few_through():
    pytest.importorskip("jupedsim", reason="the optional JuPedSim is not installed")
    gate = scenario("gate", duration=12.0)
    *_, last = gate
    assert 2 <= np.sum(last.people[:, 0] > 0.5) <= 15
    assert np.sum(np.hypot(*last.people.T) < 4) > 50


@pytest.mark.parametrize(
    ("name", "changes", "cause"),
    [
        ("gate", {}, "pip install jupedsim"),
        ("trajectory", {}, "simulator.file"),
        ("bag", {}, "simulator node"),
        ("many", {"crowds": 1000, "people": 100_000}, "limit"),
        ("many", {"crowds": 100, "clutter_density": 100}, "limit"),
    ],
)
def test_what_cannot_be_simulated_names_the_cause(name, changes, cause, monkeypatch):
    monkeypatch.setitem(sys.modules, "jupedsim", None)
    with pytest.raises(InputError, match=cause):
        next(iter(scenario(name, **changes)))


def recording(times):
    block = np.mgrid[:5, :2].reshape(2, -1).T + (500_000.0, 0.0)
    return SimpleNamespace(times=times, points=[block + (time - times[0], 0) for time in times])


@pytest.mark.parametrize(("fps", "stride"), [(7, 1), (16, 2), (30, 4)])
def test_a_recording_is_thinned_and_keeps_its_stamps(fps, stride):
    times = 1.7e9 + np.arange(2 * fps) / fps
    scenes = list(scenario("trajectory", recording(times)))
    assert [scene.frame.time for scene in scenes] == times[::stride].tolist()
    (crowd,) = scenes[3].truth
    assert (crowd.vx, crowd.vy, crowd.a, crowd.b) == pytest.approx((1, 0, 4, 1))
    assert np.ptp(scenes[0].frame.footprint, axis=0) == pytest.approx((80, 80))
    assert scenes[0].frame.footprint.mean(axis=0) == pytest.approx((500_003, 0.5), abs=0.1)


def test_a_recording_with_a_gap_repeats_with_rising_stamps():
    scenes = scenario("trajectory", recording([0.0, 1.0, 2.0, 60.0]), duration=62.5)
    assert [scene.frame.time for scene in scenes] == [0, 1, 2, 60, 61, 62]


def test_scored_frames_have_eight_people_and_a_quarter_of_the_peak():
    assert scored_frames([7, 8, 20]).tolist() == [False, True, True]
    assert scored_frames([9, 10, 40]).tolist() == [False, True, True]


@pytest.mark.parametrize("width", [3.0, 0.0])
def test_the_least_rectangle_is_found_at_any_heading(width):
    people = np.r_[corners(5e5, 5e6, 10, width, 0.5), [(5e5, 5e6)]]
    crowd = enclose(1, people, yaw=None)
    assert (crowd.x, crowd.y) == pytest.approx((5e5, 5e6), abs=1e-6)
    assert (crowd.a, crowd.b, crowd.yaw) == pytest.approx((10, width, 0.5), abs=1e-6)
