"""The flow, the peak, the level and the count, as the tracker reports them."""

import itertools
import math

import numpy as np
import pytest

from crowd_tracker import Frame, Tracker, TrackerSettings
from crowd_tracker.simulation.knots import marching, spaced
from crowd_tracker.simulation.street import street_frames


def lattice(columns, rows, density):
    return np.indices((columns, rows)).reshape(2, -1).T / math.sqrt(density)


def watch(people_at, seconds, name="box", rate=10):
    """Return the one crowd of each frame, from a sensor that misses nobody."""
    settings = TrackerSettings(filter=name).updated({"crowd.detection_probability": 1.0})
    tracker, times = Tracker(settings), np.arange(0, seconds, 1 / rate)
    return [crowd for t in times for crowd in tracker.step(Frame(t, people_at(t))).crowds]


@pytest.mark.parametrize("name", ["box", "cpf"])
def test_opposing_streams_have_a_speed_and_no_flow(name):
    people = lattice(30, 4, 0.5)
    way = np.where(people[:, 1:] > 2, 1, -1) * (1.2, 0)
    crowd = watch(lambda t: people + t * way, 3, name)[-1]
    assert math.hypot(crowd.flow_x, crowd.flow_y) < 0.05
    assert crowd.speed == pytest.approx(1.2, abs=0.1)


def test_a_queue_flows_while_its_rectangle_stands():
    people = np.random.default_rng(0).uniform(0, (30, 4), (120, 2))
    crowds = watch(lambda t: (people + (t, 0)) % (30, 4), 8)[30:]
    assert np.mean([crowd.flow_x for crowd in crowds]) == pytest.approx(1, abs=0.05)
    assert np.mean([crowd.x for crowd in crowds[-10:]]) == pytest.approx(15, abs=0.3)


def test_detections_that_do_not_persist_have_a_peak_and_no_flow(world):
    world.redrawn = True
    (crowd,) = world.run(Tracker(), 3, lambda _: [world.crowd(count=300)])[-1]
    assert math.isnan(crowd.flow_x) and math.isnan(crowd.speed)
    assert crowd.peak_density > crowd.density


@pytest.mark.parametrize("name", ["box", "cpf"])
def test_a_knot_is_found_in_a_loose_crowd(name):
    knot, loose = lattice(15, 15, 6) + (20, 5), lattice(25, 15, 0.5)
    loose = loose[np.abs(loose - knot.mean(axis=0)).max(axis=1) > 3.5]
    crowd = watch(lambda _: np.vstack([knot, loose]), 2, name)[-1]
    assert crowd.peak_density == pytest.approx(6, rel=0.02)
    assert np.abs(knot.mean(axis=0) - (crowd.peak_x, crowd.peak_y)).max() < 2.9
    assert crowd.level == "danger" and crowd.density < 1


def test_the_level_does_not_flicker_about_a_threshold():
    def people_at(t):
        density = np.interp(t, (0, 2, 8, 12), (3, 4, 4, 1.5)) + 0.15 * math.sin(4 * t)
        people = lattice(12, 12, density)
        return people - people.mean(axis=0)

    levels = [level for level, _ in itertools.groupby(c.level for c in watch(people_at, 14))]
    assert levels == ["warning", "danger", "warning", "normal"]


@pytest.mark.parametrize("rate", [2, 10])
def test_the_count_does_not_overshoot_while_people_become_known(rate):
    people = np.random.default_rng(1).uniform(0, (30, 10), (200, 2))
    counts = [crowd.count for crowd in watch(lambda t: people + (t, 0), 4, rate=rate)]
    assert len(counts) >= 4 * rate - 1 and max(counts) < 210
    assert counts[-1] == pytest.approx(200, rel=0.02)


def test_a_dense_crowd_has_its_flow_at_one_frame_a_second():
    people = spaced(25, 15, 2.5, np.random.default_rng(0))
    frames = street_frames(marching(people, (1.0, 0.0), 8, 1), 0)
    crowds = [answer.crowds[0] for answer in map(Tracker().step, frames)][2:]
    assert [(crowd.flow_x, crowd.flow_y) for crowd in crowds] == [
        pytest.approx((1, 0), abs=0.1)
    ] * 6
