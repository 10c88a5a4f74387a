"""A sensor that is in doubt, blind or lost gives way, or puts the answer in doubt."""

import numpy as np
import pytest

from crowd_tracker.simulation import knots
from crowd_tracker.simulation.fleet import Uav
from crowd_tracker.simulation.walkers import scatter
from crowd_tracker.tracking.tracker import Tracker
from crowd_tracker.tracking.trust import GOOD, Trust

LEFT, RIGHT, ALL = (-15, 0, 40, 30), (15, 0, 40, 30), (0, 0, 80, 40)
COLUMN = scatter(400, 60, 8, np.random.default_rng(0))
KNOT = knots.with_knots(np.empty((0, 2)), [(0, 0)], np.random.default_rng(4))
AROUND = COLUMN[np.hypot(*COLUMN.T) > 3]
CRUSH = np.vstack([AROUND, KNOT])
DOUBT = Trust("doubtful", "its lens is misted", "wipe it")


def test_a_sensor_in_doubt_gives_way_on_ground_that_a_good_one_sees(fleet):
    doubled = np.vstack([CRUSH, CRUSH])
    pictures, _, statuses = fleet.fuse(
        fleet.changed(fleet.stream(Uav("a", LEFT), doubled, end=1), trust=DOUBT),
        fleet.stream(Uav("b", ALL), CRUSH, end=1),
    )
    assert np.abs(fleet.counts(pictures) - len(CRUSH)).max() <= 3
    assert all(picture.frame.trust.good for picture in pictures)
    assert (statuses["a"].trust, statuses["b"].trust) == (DOUBT, GOOD)


def test_a_crush_that_only_a_sensor_in_doubt_sees_is_shown_and_doubted(fleet):
    pictures, _, _ = fleet.fuse(
        fleet.changed(fleet.stream(Uav("a", LEFT), CRUSH, end=1), trust=DOUBT),
        fleet.stream(Uav("b", ALL), AROUND, end=1),
    )
    assert min(map(fleet.people_at, pictures)) > 60
    assert {picture.frame.trust.state for picture in pictures} == {"doubtful"}


@pytest.mark.parametrize(("view", "state"), [(RIGHT, "doubtful"), (ALL, "good")])
def test_a_blind_sensors_ground_is_unseen_unless_another_sees_it(fleet, view, state):
    dead = Trust("stale", "it is dead", "restart it")
    arrivals = fleet.changed(
        fleet.stream(Uav("a", LEFT), end=2),
        1.0,
        points=(),
        half_widths=0.3,
        shared_half_widths=0.0,
        blind=True,
        trust=dead,
    )
    pictures, _, statuses = fleet.fuse(arrivals, fleet.stream(Uav("b", view), end=2))
    for picture in pictures[10:]:
        assert [one.sensor for one in picture.frame.coverage] == ["b"]
        assert picture.frame.coverage[0].trust.good
        assert picture.frame.trust.state == state
    assert statuses["a"].trust == dead


def test_with_every_sensor_blind_the_mosaic_is(fleet):
    dead = Trust("stale", "it is dead", "restart it")
    uavs = Uav("a", LEFT), Uav("b", RIGHT)
    pictures, _, _ = fleet.fuse(
        *(fleet.changed(fleet.stream(one, end=1), 0.5, blind=True, trust=dead) for one in uavs)
    )
    assert [picture.frame.blind for picture in pictures] == [False] * 5 + [True] * 5
    assert pictures[-1].frame.trust == Trust("stale", "a: it is dead", "restart it")


def test_a_lost_link_is_named_and_puts_the_answer_in_doubt_while_its_ground_is_remembered(fleet):
    uavs = Uav("a", LEFT, rate=2, outage=(1, 99)), Uav("b", RIGHT, rate=2)
    pictures, _, statuses = fleet.fuse(*(fleet.stream(uav, COLUMN[::4], end=33) for uav in uavs))
    doubted = [picture.frame for picture in pictures if not picture.frame.trust.good]
    assert (doubted[0].time, doubted[-1].time) == (3.5, 30.5)
    assert doubted[0].trust[:2] == ("doubtful", "a: its link is lost")
    assert (statuses["a"].trust.state, statuses["b"].trust.state) == ("stale", "good")


@pytest.mark.parametrize("order", [1, -1])
@pytest.mark.parametrize("leaving", [{"outage": (1, 99)}, {"speed": 10}])
def test_a_sensor_that_missed_a_crush_is_in_doubt_once_no_other_sees_it(fleet, leaving, order):
    streams = (
        fleet.stream(Uav("a", ALL), AROUND),
        fleet.stream(Uav("b", RIGHT, (1, 1), **leaving), CRUSH),
    )
    pictures, _, statuses = fleet.fuse(*streams[::order])
    assert pictures[0].frame.trust.good
    for picture in pictures:
        own = next(one for one in picture.frame.coverage if one.sensor == "a")
        assert fleet.people_at(picture, radius=4) > 100 or not own.trust.good
    assert statuses["a"].trust.reason == "it missed a dense crowd that b saw there"


def test_a_few_hidden_people_put_no_sensor_in_doubt(fleet):
    behind = scatter(20, 4, 4, np.random.default_rng(2)) + (0, 12)
    everybody = np.vstack([COLUMN, behind])
    _, _, statuses = fleet.fuse(
        fleet.stream(Uav("a", ALL)), fleet.stream(Uav("b", ALL, outage=(1, 9)), everybody)
    )
    assert statuses["a"].trust.good


def test_a_sensor_with_no_footprint_sees_its_crowds_sides_while_another_is_lost(fleet):
    far = fleet.stream(Uav("a", (100, 0, 80, 40)), COLUMN + (100, 0), end=0.2, footprint=False)
    pictures, _, _ = fleet.fuse(
        far, fleet.stream(Uav("b", ALL), COLUMN[::2], end=2, footprint=False)
    )
    *_, last = map(Tracker().step, (picture.frame for picture in pictures))
    (crowd,) = (crowd for crowd in last.crowds if crowd.x < 50)
    assert all(crowd.sides_in_view)
