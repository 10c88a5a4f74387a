"""Rectangles that fit, and what happens when there is no room for all."""

import math

import pytest

from crowd_tracker import Tracker, TrackerSettings


def corner(world):
    along = world.crowd(x=0, y=-18, a=40, b=4, count=200)
    return [along, world.crowd(x=18, y=2, a=36, b=4, yaw=math.pi / 2, count=180, id=2)]


def test_a_bent_crowd_is_cut_into_parts_that_fit_and_stay(world):
    reports = world.run(Tracker(), 4, lambda _: corner(world))[12:]
    assert len({tuple(crowd.id for crowd in crowds) for crowds in reports}) == 1
    assert len(reports[-1]) == 2
    assert sum(crowd.a * crowd.b for crowd in reports[-1]) < 1.3 * (160 + 144)
    assert sum(crowd.count for crowd in reports[-1]) == pytest.approx(380, rel=0.05)


def test_with_room_for_one_crowd_it_is_not_cut_and_its_outline_follows_the_bend(world):
    (crowd,) = world.run(Tracker(TrackerSettings(max_crowds=1)), 3, lambda _: corner(world))[-1]
    corners = crowd.outline @ [1, 1j]
    area = sum(
        (a.conjugate() * b).imag for a, b in zip(corners, [*corners[1:], corners[0]], strict=True)
    )
    assert crowd.count == pytest.approx(380, rel=0.05)
    assert 0 < area / 2 < 0.6 * crowd.a * crowd.b


@pytest.mark.parametrize(("room", "left_out"), [(2, 50), (4, 0)])
def test_people_for_whom_there_is_no_room_are_counted(world, room, left_out):
    sizes = (90, 60, 30, 20)
    crowds = [world.crowd(x=22 * k - 33, a=8, b=6, count=n, id=k) for k, n in enumerate(sizes)]
    tracker = Tracker(TrackerSettings(max_crowds=room))
    estimate = [tracker.step(world.look(*crowds)) for _ in range(24)][-1]
    counts = sorted((crowd.count for crowd in estimate.crowds), reverse=True)
    assert counts == pytest.approx(sizes[:room], rel=0.1)
    assert estimate.people_left_out == pytest.approx(left_out, rel=0.1)
