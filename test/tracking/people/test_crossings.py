import numpy as np
import pytest

from crowd_tracker import Frame, Tracker
from crowd_tracker.evaluation.benchmarks.site_scenes import standing
from crowd_tracker.simulation.street import Paths, street_frames

GATE = np.array([(0.0, -3.0), (0.0, 3.0)])  # Its left is towards -x.


def totals(people, seconds, lines=(GATE,), noise=0.05):
    tracker, random = Tracker(), np.random.default_rng(0)
    tracker.count_crossings(lines)
    crossings = 0
    for time in np.arange(0, seconds, 0.25):
        points = np.reshape(people(time), (-1, 2))
        frame = Frame(time, points + random.normal(0, noise, points.shape))
        crossings += tracker.step(frame).crossings
    return crossings.tolist()


def street_totals(paths, *lines):
    tracker = Tracker()
    tracker.count_crossings(np.array(lines, float))
    return sum(tracker.step(frame).crossings.sum(axis=0) for frame in street_frames(paths, 0))


def test_each_direction_counts_and_a_way_round_the_end_does_not():
    def people(t):
        return [(t - 3, -2), (t - 4, 2), (3 - t, 0), (t - 3, 3.5)]

    assert totals(people, 7) == [[1, 2]]


def test_a_long_bent_line_and_one_that_overlaps_it_both_count():
    fence = np.array([(0, -40), (0, 0), (30, 0)])
    assert totals(lambda t: [(t - 3, -2), (25, t - 3)], 6, [fence, GATE]) == [[1, 1], [0, 1]]


def test_somebody_who_sways_on_the_line_counts_once():
    def person(t):
        return np.interp(t, [0, 3, 15, 18], [-2, 0, 0, 2]) + 0.25 * np.sin(2 * t), 0

    assert totals(person, 19) == [[0, 1]]


@pytest.mark.parametrize(("speed", "gap"), [(1.3, 1.0), (1.3, 3.5), (0.3, 3.5)])
def test_somebody_who_is_missed_on_the_line_counts_once(speed, gap):
    assert totals(lambda t: [] if abs(t - 5) < gap / 2 else (speed * (t - 5), 0), 11) == [[0, 1]]


def test_a_walker_who_is_missed_just_before_the_line_and_never_found_counts():
    assert totals(lambda t: [] if t > 3 else (t - 3.5, 0), 6) == [[0, 1]]


def test_neighbours_who_seem_to_change_sides_do_not_count():
    def people(t):
        shift = np.interp(t, [2, 8], [-0.3, 0.3])
        return [(shift, 1.3), (-shift, 2.3)] if t < 10 else []

    assert totals(people, 16, noise=0.01) == [[0, 0]]


def test_a_row_that_sways_on_the_line_counts_once_through_misses_and_noise():
    times, random = np.arange(0, 40, 0.25), np.random.default_rng(0)
    sway = 0.3 * np.sin(times[:, None] * random.uniform(1.7, 2.5, 12) + random.uniform(0, 7, 12))
    x = np.interp(times, [0, 4, 35, 39], [-4, 0, 0, 4])[:, None] + sway
    paths = Paths(times, np.stack(np.broadcast_arrays(x, np.arange(12)), axis=-1))
    assert street_totals(paths, [(0, -2), (0, 14)]) == pytest.approx([0, 12], abs=1)


def test_a_crowd_that_stands_on_lines_adds_few_false_crossings():
    lines = [[(x, 0), (x, 4)] for x in (1.5, 2.5, 3.5, 4.5)]
    # If every crossing counted, and not only the net flow, they would be 42.
    assert sum(street_totals(standing(6, 4, 4, 40, 0, 0.2), *lines)) < 32


def test_points_that_are_not_people_give_no_count_rather_than_zero():
    tracker = Tracker()
    tracker.count_crossings([GATE])
    assert np.isnan(tracker.step(Frame(0, [(1, 1)], weights=1, distinct=False)).crossings).all()
