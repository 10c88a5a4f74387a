"""Frames come late, at mixed rates or by a wrong clock, and links drop out."""

import numpy as np
import pytest

from crowd_tracker.simulation.fleet import Uav
from crowd_tracker.simulation.walkers import scatter
from crowd_tracker.tracking.frame import Frame

LEFT, RIGHT, ALL = (-15, 0, 40, 30), (15, 0, 40, 30), (0, 0, 80, 40)
COLUMN = scatter(400, 60, 8, np.random.default_rng(0))


def test_a_lone_sensors_frames_pass_unchanged_whatever_its_clock_does(fleet):
    times = [5.0, 5.1, 5.2, 9.0, 9.1, 0.0, 0.1]
    frames = [Frame(time, COLUMN) for time in times]
    pictures, _, _ = fleet.fuse((1e3 + index, "a", frame) for index, frame in enumerate(frames))
    assert [picture.frame for picture in pictures] == frames


def test_late_frames_of_a_moving_crowd_are_put_in_order_and_all_used(fleet):
    def marching(time):
        return COLUMN + (1.3 * time - 2, 0)

    pictures, _, statuses = fleet.fuse(
        fleet.stream(Uav("a", RIGHT), marching, end=4),
        fleet.stream(Uav("b", LEFT, (1, 2), delay=0.5), marching, start=0.03, end=4),
    )
    assert np.all(np.diff([picture.frame.time for picture in pictures]) > 0)
    together = [picture for picture in pictures if picture.frame.time > 1]
    assert max(picture.frame.ages.max() for picture in together) < 0.1
    assert np.abs(fleet.counts(together) - len(COLUMN)).max() <= 6
    assert statuses["b"].delay == pytest.approx(0.5)
    assert statuses["b"].rate == pytest.approx(10)
    assert statuses["a"].unused == 0
    assert statuses["b"].unused <= 5  # those that were on their way when it was first heard


@pytest.mark.parametrize("speed", [-1.3, 1.3])
def test_people_who_cross_a_seam_between_a_slow_sensors_frames_are_there_once(fleet, speed):
    people = scatter(1000, 40, 14, np.random.default_rng(3))

    def marching(time):
        return people + (speed * (time - 2), 0)

    uavs = Uav("a", LEFT), Uav("b", RIGHT, (1, 2), rate=2)
    pictures, _, _ = fleet.fuse(*(fleet.stream(uav, marching, end=4) for uav in uavs))
    # Half a second brings 16 people across.
    assert np.abs(fleet.counts(pictures[20:]) - len(people)).max() <= 6


def test_eight_sensors_out_of_step_give_no_more_mosaics_than_one(fleet):
    uavs = [Uav(f"{index}", (100 * index, 0, 40, 30), delay=0.07 * index) for index in range(8)]
    pictures, _, statuses = fleet.fuse(
        *(fleet.stream(uav, start=0.0125 * index, end=6) for index, uav in enumerate(uavs))
    )
    assert sum(1 <= picture.frame.time < 5 for picture in pictures) <= 41
    assert all(len(picture.parts) == 8 for picture in pictures if picture.frame.time > 1)
    assert max(status.unused for status in statuses.values()) <= 5


def test_a_slow_sensors_detections_come_again_with_their_age(fleet):
    pictures, _, _ = fleet.fuse(fleet.stream(Uav("a", LEFT)), fleet.stream(Uav("b", RIGHT, rate=2)))
    ages = [picture.frame.ages.max() for picture in pictures[10:20]]
    assert ages == pytest.approx([0, 0.1, 0.2, 0.3, 0.4] * 2)


@pytest.mark.parametrize("footprint", [True, False])
def test_a_lost_link_leaves_its_ground_unseen_and_holds_nobody_up(fleet, footprint):
    pictures, out, _ = fleet.fuse(
        fleet.stream(Uav("a", LEFT, outage=(2, 6)), end=8, footprint=footprint),
        fleet.stream(Uav("b", RIGHT, (2, -1)), end=8, footprint=footprint),
    )
    assert np.diff(out).max() < 0.35
    during = [picture for picture in pictures if 2.6 < picture.frame.time < 6]
    assert len(during) == 33
    for picture in during:
        (seen,) = picture.frame.footprints
        assert seen[:, 0].min() > -9
    # The picture stays where it was, when the sensor that placed it goes and when it returns.
    offsets = [part.offset for picture in pictures for part in picture.parts if part.name == "b"]
    assert np.abs(np.add(offsets, (2, -1))).max() < 0.1
    assert fleet.names(pictures[-1]) == {"a", "b"}
    assert not any(picture.afresh for picture in pictures)


@pytest.mark.parametrize("clock", [-3600, -4, 30])
@pytest.mark.parametrize("start", [0, 1.5])
def test_a_wrong_clock_is_left_out_and_named_even_if_it_was_heard_first(fleet, clock, start):
    pictures, _, statuses = fleet.fuse(
        fleet.stream(Uav("bad", LEFT), start=start, clock=clock),
        fleet.stream(Uav("good", RIGHT), start=1),
    )
    assert f"{abs(clock):.1f} s {'ahead' if clock > 0 else 'behind'}" in statuses["bad"].fault
    assert not statuses["good"].fault
    good = [picture for picture in pictures if "good" in fleet.names(picture)]
    assert len(good) == 20
    assert all(fleet.names(picture) == {"good"} for picture in good)
    assert good[0].afresh == (start == 0)


@pytest.mark.parametrize("pace", [0.25, 2.0])
def test_a_replay_at_another_pace_survives_a_lost_link(fleet, pace):
    streams = (
        fleet.stream(Uav("a", LEFT), end=12),
        fleet.stream(Uav("b", RIGHT, outage=(1, 11)), end=12),
    )
    pictures, _, _ = fleet.fuse(*(((1e3 + pace * at, *rest) for at, *rest in s) for s in streams))
    assert len(pictures) == 120
    assert fleet.names(pictures[-1]) == {"a", "b"}
    assert not any(picture.afresh for picture in pictures)


def test_a_wrong_clock_does_not_take_over_when_the_right_one_falls_silent(fleet):
    pictures, _, _ = fleet.fuse(
        fleet.stream(Uav("good", RIGHT, outage=(1, 5)), clock=-500, end=6),
        fleet.stream(Uav("bad", LEFT), start=0.5, clock=-20, end=6),
    )
    assert [fleet.names(picture) for picture in pictures] == [{"good"}] * 20


def test_one_wild_stamp_or_a_links_backlog_disturbs_nobody(fleet):
    backlog = [
        (2.5, "b", frame) for _, _, frame in fleet.stream(Uav("b", RIGHT), start=0.5, end=2.5)
    ]
    pictures, _, statuses = fleet.fuse(
        fleet.stream(Uav("a", LEFT), end=4),
        fleet.stream(Uav("b", RIGHT, outage=(0.45, 2.55)), end=4),
        backlog,
        [(1.05, "a", Frame(1e6, COLUMN))],
    )
    assert [round(picture.frame.time, 3) for picture in pictures] == [k / 10 for k in range(40)]
    assert not any(picture.afresh for picture in pictures)
    assert not any(status.fault for status in statuses.values())


def test_the_last_frame_stands_in_for_those_that_a_detector_skips(fleet):
    skipping = fleet.changed(
        fleet.stream(Uav("a", LEFT)), blind=lambda frame: round(10 * frame.time) % 10 > 0
    )
    pictures, _, _ = fleet.fuse(skipping, fleet.stream(Uav("b", RIGHT)))
    assert np.abs(fleet.counts(pictures) - len(COLUMN)).max() <= 6
    assert max(picture.frame.ages.max() for picture in pictures) == pytest.approx(0.9)


@pytest.mark.parametrize(("rate", "outage"), [(10, (1, 1.35)), (1, (3, 3.5)), (0.5, (9, 9))])
def test_a_short_dropout_or_a_slow_start_leaves_no_hole(fleet, rate, outage):
    uavs = Uav("a", LEFT), Uav("b", RIGHT, rate=rate, outage=outage)
    pictures, _, _ = fleet.fuse(*(fleet.stream(uav, COLUMN[::4], end=5) for uav in uavs))
    assert all(fleet.names(picture) == {"a", "b"} for picture in pictures)


def test_a_detector_that_takes_its_whole_period_is_used_and_holds_nobody_up(fleet):
    def marching(time):
        return COLUMN + (time - 3, 0)

    uavs = Uav("a", LEFT), Uav("b", RIGHT, (2, 1), delay=2.2, rate=0.5)
    pictures, out, statuses = fleet.fuse(*(fleet.stream(uav, marching, end=6.5) for uav in uavs))
    assert all(fleet.names(picture) == {"a", "b"} for picture in pictures[24:65])
    assert np.diff(out[:65]).max() < 0.15
    assert statuses["b"].offset == pytest.approx((-2, -1), abs=0.1)


def test_stamps_that_nearly_coincide_do_not_spoil_the_flow_at_a_border(fleet):
    people = scatter(1000, 40, 14, np.random.default_rng(3))
    streams = (
        fleet.stream(Uav("a", LEFT), people),
        fleet.stream(Uav("b", RIGHT, rate=2), people, start=1e-4),
    )
    assert np.abs(fleet.counts(fleet.fuse(*streams)[0][1:]) - len(people)).max() <= 6


def test_a_frame_that_is_a_little_later_than_usual_is_waited_for(fleet):
    other = list(fleet.stream(Uav("b", RIGHT, delay=0.2), end=2))
    other[15:] = [(received + 0.11, *rest) for received, *rest in other[15:]]
    pictures, _, _ = fleet.fuse(fleet.stream(Uav("a", LEFT), end=2), other)
    assert max(picture.frame.ages.max() for picture in pictures[10:]) == 0
