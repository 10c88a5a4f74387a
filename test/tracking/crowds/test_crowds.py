"""Heading, existence, several crowds and head counts, for people who stay or are redrawn."""

import math

import numpy as np
import pytest

from crowd_tracker import Tracker, TrackerSettings
from crowd_tracker.evaluation.metrics import heading_error, iou
from crowd_tracker.tracking.frame import Coverage, Mosaic
from crowd_tracker.tracking.geometry import corners


@pytest.fixture(params=["box", "cpf"])
def tracker(request):
    return Tracker(TrackerSettings(filter=request.param))


@pytest.fixture(params=["people", "redrawn"])
def world(world, request):
    world.redrawn = request.param == "redrawn"
    return world


def test_a_turning_column_keeps_side_a_along_itself(world, tracker):
    def column(time):
        return [world.crowd(a=60, b=10, count=150, yaw=0.2 + min(time, 10) * 0.16)]

    (crowd,) = world.run(tracker, 13, column)[-1]
    assert crowd.id == 1
    assert crowd.a > crowd.b
    assert math.degrees(heading_error(crowd, column(13)[0])) < 2
    assert iou(crowd, column(13)[0]) > 0.85


def test_a_square_crowd_that_stands_still_does_not_spin(world, tracker):
    reports = world.run(tracker, 10, lambda time: [world.crowd(a=12, b=12, yaw=0.7)])
    assert np.ptp([crowd.yaw for (crowd,) in reports[8:]]) < math.radians(8)


def test_a_crowd_is_reported_within_a_second_and_dropped_within_two(world, tracker):
    assert not any(world.run(tracker, 3))
    (crowd,) = world.run(tracker, 1, lambda time: [world.crowd(a=9, b=7, count=30)])[-1]
    assert crowd.existence > 0.9
    assert world.run(tracker, 2)[-1] == ()


def test_a_dense_and_a_sparse_crowd_ten_metres_apart_are_two(world, tracker):
    dense = world.crowd(x=-10, a=10, b=10, count=200)
    sparse = world.crowd(x=15, a=20, b=15, count=60, id=2)
    for crowds in world.run(tracker, 5, lambda time: [dense, sparse])[16:]:
        counts = [crowd.count for crowd in sorted(crowds, key=lambda crowd: crowd.x)]
        assert counts == pytest.approx([200, 60], rel=0.1)


def test_the_larger_part_keeps_the_id_through_a_split_and_a_merge(world, tracker):
    def parts(time):
        gap = max(0, 12 - 1.5 * abs(time - 10))
        return [world.crowd(), world.crowd(x=12 + gap, a=8, count=40, id=2)]

    reports = world.run(tracker, 20, parts)
    assert [[crowd.id for crowd in reports[index]] for index in (8, 80, -1)] == [[1], [1, 2], [1]]
    assert reports[80][0].count == pytest.approx(100, rel=0.1)
    assert reports[-1][0].count == pytest.approx(140, rel=0.1)


@pytest.mark.parametrize("count", [20, 60])
def test_with_room_for_one_crowd_the_larger_is_kept(world, count):
    tracker = Tracker(TrackerSettings(max_crowds=1))
    small, large = world.crowd(x=-25, a=8, b=8, count=count), world.crowd(x=20, id=2)
    world.run(tracker, 2, lambda time: [small])
    (crowd,) = world.run(tracker, 3, lambda time: [small, large])[-1]
    assert iou(crowd, large) > 0.8


@pytest.mark.parametrize(("a", "b", "count"), [(8, 5, 30), (90, 70, 1500)])
def test_people_with_no_clutter_and_no_footprint_are_one_crowd(world, a, b, count):
    world.clutter, truth = 0.0, world.crowd(a=a, b=b, count=count)
    (crowd,) = world.run(Tracker(), 2, lambda time: [truth])[-1]
    assert iou(crowd, truth) > 0.75
    assert crowd.density == pytest.approx(crowd.count / (crowd.a * crowd.b))


def test_a_crowd_that_fills_the_view_is_found(world):
    truth = world.crowd(a=30, b=30, count=900)
    (crowd,) = world.run(Tracker(), 2, lambda time: [truth], view=((-10, -8), (10, 8)))[-1]
    assert iou(crowd, world.crowd(a=20, b=16)) > 0.85
    assert not any(crowd.sides_in_view)


def test_a_crowd_half_out_of_view_neither_shrinks_nor_drifts(world, tracker):
    def march(time):
        return [world.crowd(x=0.5 * time, a=24, b=12, count=150)]

    (before,) = world.run(tracker, 5, march, view=((-50, -50), (50, 50)))[-1]
    (after,) = world.run(tracker, 5, march, view=((-50, -50), (3, 50)))[-1]
    assert (after.a, after.b) == pytest.approx((24, 12), rel=0.1)
    assert (after.x, after.y) == pytest.approx((5, 0), abs=1)
    assert after.count == pytest.approx(150, rel=0.15)
    assert (after.sides_in_view[0], after.sides_in_view[2]) == (False, True)
    assert after.upper[4] - after.lower[4] > 2 * (before.upper[4] - before.lower[4])


def test_a_crowd_out_of_view_coasts_and_is_taken_up_again(world, tracker):
    def march(time):
        return [world.crowd(x=time)]

    world.run(tracker, 6, march, view=((-50, -50), (50, 50)))
    (unseen,) = world.run(tracker, 5, march, view=((-50, -50), (-30, 50)))[-1]
    assert (unseen.fraction_in_view, unseen.x) == (0, pytest.approx(11, abs=2))
    (seen,) = world.run(tracker, 1, march, view=((-50, -50), (50, 50)))[-1]
    assert seen.id == unseen.id
    assert iou(seen, march(12)[0]) > 0.85


def test_a_crowd_longer_than_the_view_grows_as_it_is_flown_along(world, tracker):
    truth = world.crowd(a=70, b=10, count=400)
    for front in np.arange(-20, 50, 0.5):
        (crowd,) = tracker.step(world.look(truth, view=((front - 35, -30), (front, 30)))).crowds
        if -10 < front < 33:
            assert not crowd.sides_in_view[0]
            assert crowd.lower[4] < crowd.a < crowd.upper[4] / 1.8
    assert iou(crowd, truth) > 0.85
    assert crowd.count == pytest.approx(400, rel=0.15)


def test_a_side_holds_when_its_people_come_back_into_view(world, tracker):
    truth, lengths = world.crowd(a=30, b=10, count=150), []
    for seconds, right in (3, 50), (5, 5), (2, 50):
        reports = world.run(tracker, seconds, lambda time: [truth], view=((-50, -50), (right, 50)))
        lengths += [crowds[0].a for crowds in reports]
    assert lengths[8:] == pytest.approx([30] * len(lengths[8:]), rel=0.1)


def test_a_strip_of_unseen_ground_does_not_split_a_crowd():
    people = np.random.default_rng(0).uniform((-30, -3), (30, 3), (300, 2))
    tracker = Tracker()
    for t in np.arange(0, 6, 0.25):
        gap = 8 * (t > 2)
        views = [Coverage(str(way), corners(way * (25 + gap), 0, 50, 50), t) for way in (-1, 1)]
        seen = people[np.abs(people[:, 0]) >= gap]
        crowds = tracker.step(Mosaic(t, seen, 0.3, 0.0, views)).crowds
    assert [(crowd.id, round(crowd.a)) for crowd in crowds] == [(1, 60)]
