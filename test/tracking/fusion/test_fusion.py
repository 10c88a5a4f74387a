"""The fusion by itself: a mosaic is compared with the people, and no tracker is involved."""

import heapq
import itertools
from collections import Counter
from unittest import mock

import numpy as np
import pytest
from scipy.spatial import cKDTree

from crowd_tracker.simulation import knots
from crowd_tracker.simulation.fleet import Uav
from crowd_tracker.simulation.walkers import scatter
from crowd_tracker.tracking.frame import Frame
from crowd_tracker.tracking.fusion import Fusion
from crowd_tracker.tracking.fusion.overlap import Overlap
from crowd_tracker.tracking.geometry import corners
from crowd_tracker.tracking.tracker import Tracker
from crowd_tracker.tracking.trust import GOOD, Trust

LEFT, RIGHT, ALL = (-15, 0, 40, 30), (15, 0, 40, 30), (0, 0, 80, 40)
COLUMN = scatter(400, 60, 8, np.random.default_rng(0))


def lattice(a, b, step, jitter):
    axes = np.meshgrid(np.arange(-a / 2, a / 2, step), np.arange(-b / 2, b / 2, step))
    return np.random.default_rng(1).normal(np.stack(axes, axis=-1).reshape(-1, 2), jitter)


def stream(uav, people=COLUMN, start=0.0, end=3.0, clock=0.0, found=1.0, std=0.1, footprint=True):
    """Yield (received, name, frame). The people are points, or a function of time."""
    noise = np.random.default_rng(list(uav.name.encode()))
    for time in np.arange(start, end - 1e-9, 1 / (uav.rate or 10)).round(6):
        now = people(time) if callable(people) else people
        seen = noise.normal(now[noise.random(len(now)) < found], std)
        if frame := uav.report(Frame(time + clock, seen, 3 * std), time):
            plain = Frame(frame.time, frame.points, frame.half_widths)
            yield time + uav.delay, uav.name, frame if footprint else plain


def fuse(*streams):
    """Return the pictures, when each came out, and the sensors' last statuses."""
    fusion, pictures, times = Fusion(), [], []
    arrivals = heapq.merge(*streams, key=lambda arrival: arrival[0])
    for now, together in itertools.groupby(arrivals, key=lambda arrival: arrival[0]):
        for _, name, frame in together:
            fusion.add(name, frame, now)
        pictures += fusion.pictures(now)
        times += [now] * (len(pictures) - len(times))
    return pictures, np.array(times), fusion.statuses(now)


def counts(pictures):
    return np.array([len(picture.frame.points) for picture in pictures])


def peak(points):
    tree = cKDTree(points)
    pairs = tree.sparse_distance_matrix(tree, 3.0, output_type="ndarray")
    return np.bincount(pairs["i"], np.exp(-(pairs["v"] ** 2))).max() / np.pi


def names(picture):
    return {part.name for part in picture.parts}


def test_a_lone_sensors_frames_pass_unchanged_whatever_its_clock_does():
    times = [5.0, 5.1, 5.2, 9.0, 9.1, 0.0, 0.1]
    frames = [Frame(time, COLUMN) for time in times]
    pictures, _, _ = fuse((1e3 + index, "a", frame) for index, frame in enumerate(frames))
    assert [picture.frame for picture in pictures] == frames


@pytest.mark.parametrize("footprint", [True, False])
@pytest.mark.parametrize("error", [(3, 0), (-3, 0), (-2, 2.2)])
def test_a_long_crowd_is_whole_from_the_first_mosaic_and_the_offset_is_found(error, footprint):
    pictures, _, statuses = fuse(
        stream(Uav("a", LEFT), footprint=footprint),
        stream(Uav("b", RIGHT, error), footprint=footprint),
    )
    assert np.abs(counts(pictures) - len(COLUMN)).max() <= 6
    assert statuses["a"].offset == (0, 0)
    assert statuses["b"].offset == pytest.approx(np.negative(error), abs=0.08)


@pytest.mark.parametrize("std", [0.1, 0.4])
@pytest.mark.parametrize("jitter", [0.0, 0.05, 0.15])
@pytest.mark.parametrize("edge", [30.0, 3.0, 0.0])
def test_a_dense_knot_is_never_doubled_even_if_its_offset_cannot_be_found(edge, jitter, std):
    knot = lattice(5, 5, 0.55, jitter)
    one = Uav("a", (edge - 20, 0, 40, 30))
    other = Uav("b", (12, 0, 40, 30), (4.5, 1.0))
    pictures, _, _ = fuse(*(stream(uav, knot, end=2, std=std) for uav in (one, other)))
    alone = [peak(frame.points) for _, _, frame in stream(other, knot, end=2, std=std)]
    assert counts(pictures).max() <= 1.2 * len(knot)
    assert max(peak(picture.frame.points) for picture in pictures) <= 1.15 * max(alone)


def test_a_near_lattice_gives_the_true_offset_and_not_a_neighbouring_one():
    ranks = lattice(60, 8, 0.7, 0.1)
    _, _, statuses = fuse(
        stream(Uav("a", LEFT), ranks, found=0.9),
        stream(Uav("b", RIGHT, (2.3, -1.2)), ranks, found=0.9),
    )
    assert statuses["b"].offset == pytest.approx((-2.3, 1.2), abs=0.08)


def test_two_crowds_in_views_that_only_come_close_are_not_drawn_together():
    people = np.vstack([COLUMN - (32, 0), COLUMN[::-1] * -1 + (32, 0)])
    views = [(-41, 0, 80, 30), (41, 0, 80, 30)]
    pictures, _, statuses = fuse(*(stream(Uav(f"{view}", view), people) for view in views))
    assert counts(pictures).min() == len(people)
    assert [status.offset for status in statuses.values()] == [None, None]


def test_late_frames_of_a_moving_crowd_are_put_in_order_and_all_used():
    def marching(time):
        return COLUMN + (1.3 * time - 2, 0)

    pictures, _, statuses = fuse(
        stream(Uav("a", RIGHT), marching, end=4),
        stream(Uav("b", LEFT, (1, 2), delay=0.5), marching, start=0.03, end=4),
    )
    assert np.all(np.diff([picture.frame.time for picture in pictures]) > 0)
    together = [picture for picture in pictures if picture.frame.time > 1]
    assert max(picture.frame.ages.max() for picture in together) < 0.1
    assert np.abs(counts(together) - len(COLUMN)).max() <= 6
    assert statuses["b"].delay == pytest.approx(0.5)
    assert statuses["b"].rate == pytest.approx(10)
    assert statuses["a"].unused == 0
    assert statuses["b"].unused <= 5  # those that were on their way when it was first heard


@pytest.mark.parametrize("speed", [-1.3, 1.3])
def test_people_who_cross_a_seam_between_a_slow_sensors_frames_are_there_once(speed):
    people = scatter(1000, 40, 14, np.random.default_rng(3))

    def marching(time):
        return people + (speed * (time - 2), 0)

    uavs = Uav("a", LEFT), Uav("b", RIGHT, (1, 2), rate=2)
    pictures, _, _ = fuse(*(stream(uav, marching, end=4) for uav in uavs))
    # Half a second brings 16 people across.
    assert np.abs(counts(pictures[20:]) - len(people)).max() <= 6


def test_eight_sensors_out_of_step_give_no_more_mosaics_than_one():
    uavs = [Uav(f"{index}", (100 * index, 0, 40, 30), delay=0.07 * index) for index in range(8)]
    pictures, _, statuses = fuse(
        *(stream(uav, start=0.0125 * index, end=6) for index, uav in enumerate(uavs))
    )
    assert sum(1 <= picture.frame.time < 5 for picture in pictures) <= 41
    assert all(len(picture.parts) == 8 for picture in pictures if picture.frame.time > 1)
    assert max(status.unused for status in statuses.values()) <= 5


def test_a_slow_sensors_detections_come_again_with_their_age():
    pictures, _, _ = fuse(stream(Uav("a", LEFT)), stream(Uav("b", RIGHT, rate=2)))
    ages = [picture.frame.ages.max() for picture in pictures[10:20]]
    assert ages == pytest.approx([0, 0.1, 0.2, 0.3, 0.4] * 2)


@pytest.mark.parametrize("footprint", [True, False])
def test_a_lost_link_leaves_its_ground_unseen_and_holds_nobody_up(footprint):
    pictures, out, _ = fuse(
        stream(Uav("a", LEFT, outage=(2, 6)), end=8, footprint=footprint),
        stream(Uav("b", RIGHT, (2, -1)), end=8, footprint=footprint),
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
    assert names(pictures[-1]) == {"a", "b"}
    assert not any(picture.afresh for picture in pictures)


def test_a_sensor_that_sees_nobody_does_not_hide_the_crowd():
    pictures, _, _ = fuse(stream(Uav("a", ALL), found=0), stream(Uav("b", ALL, (1, 1))))
    assert set(counts(pictures)) == {len(COLUMN)}


def test_a_group_that_is_hidden_from_the_first_sensor_is_taken_from_the_second():
    behind = scatter(20, 4, 4, np.random.default_rng(2)) + (0, 12)
    everybody = np.vstack([COLUMN, behind])
    pictures, _, _ = fuse(stream(Uav("a", ALL)), stream(Uav("b", ALL, (2, 2)), everybody))
    assert set(counts(pictures)) == {len(everybody)}


@pytest.mark.parametrize("clock", [-3600, -4, 30])
@pytest.mark.parametrize("start", [0, 1.5])
def test_a_wrong_clock_is_left_out_and_named_even_if_it_was_heard_first(clock, start):
    pictures, _, statuses = fuse(
        stream(Uav("bad", LEFT), start=start, clock=clock), stream(Uav("good", RIGHT), start=1)
    )
    assert f"{abs(clock):.1f} s {'ahead' if clock > 0 else 'behind'}" in statuses["bad"].fault
    assert not statuses["good"].fault
    good = [picture for picture in pictures if "good" in names(picture)]
    assert len(good) == 20
    assert all(names(picture) == {"good"} for picture in good)
    assert good[0].afresh == (start == 0)


@pytest.mark.parametrize("pace", [0.25, 2.0])
def test_a_replay_at_another_pace_survives_a_lost_link(pace):
    streams = stream(Uav("a", LEFT), end=12), stream(Uav("b", RIGHT, outage=(1, 11)), end=12)
    pictures, _, _ = fuse(*(((1e3 + pace * at, *rest) for at, *rest in s) for s in streams))
    assert len(pictures) == 120
    assert names(pictures[-1]) == {"a", "b"}
    assert not any(picture.afresh for picture in pictures)


def test_a_wrong_clock_does_not_take_over_when_the_right_one_falls_silent():
    pictures, _, _ = fuse(
        stream(Uav("good", RIGHT, outage=(1, 5)), clock=-500, end=6),
        stream(Uav("bad", LEFT), start=0.5, clock=-20, end=6),
    )
    assert [names(picture) for picture in pictures] == [{"good"}] * 20


def test_one_wild_stamp_or_a_links_backlog_disturbs_nobody():
    backlog = [(2.5, "b", frame) for _, _, frame in stream(Uav("b", RIGHT), start=0.5, end=2.5)]
    pictures, _, statuses = fuse(
        stream(Uav("a", LEFT), end=4),
        stream(Uav("b", RIGHT, outage=(0.45, 2.55)), end=4),
        backlog,
        [(1.05, "a", Frame(1e6, COLUMN))],
    )
    assert [round(picture.frame.time, 3) for picture in pictures] == [k / 10 for k in range(40)]
    assert not any(picture.afresh for picture in pictures)
    assert not any(status.fault for status in statuses.values())


@pytest.mark.parametrize(("error", "words"), [((9e4, 0), "90.0 km"), ((12, 9), "15 m away")])
@pytest.mark.parametrize("start", [0, 1.5])
def test_a_wrong_position_is_left_out_and_named_even_if_it_was_heard_first(error, words, start):
    pictures, _, statuses = fuse(
        stream(Uav("bad", ALL, error), start=start),
        *(stream(Uav(name, ALL), start=1) for name in "ab"),
    )
    assert words in statuses["bad"].fault
    assert not statuses["a"].fault + statuses["b"].fault
    assert all(names(picture) == {"a", "b"} for picture in pictures if picture.frame.time >= 1)
    assert counts(pictures).max() == len(COLUMN)
    assert sum(picture.afresh for picture in pictures) == (start == 0)


def test_the_offset_follows_a_jump_of_the_gps():
    pictures, _, statuses = fuse(
        stream(Uav("a", LEFT), end=5),
        stream(Uav("b", RIGHT, (1, 0)), end=2),
        stream(Uav("b", RIGHT, (-1.5, 2)), start=2, end=5),
    )
    assert statuses["b"].offset == pytest.approx((1.5, -2), abs=0.08)
    assert counts(pictures).max() <= 1.06 * len(COLUMN)


def test_clockwise_footprints_empty_frames_and_map_coordinates_serve():
    def elsewhere(arrivals):
        for received, name, frame in arrivals:
            shift, count = (5e5, 5e6), 0 if frame.time == 0 else None
            points, view = frame.points[:count] + shift, frame.footprint[::-1] + shift
            yield received, name, Frame(frame.time, points, 0.3, view)

    uavs = Uav("a", LEFT), Uav("b", RIGHT, (2, 2))
    pictures, _, statuses = fuse(*(elsewhere(stream(uav)) for uav in uavs))
    assert statuses["b"].offset == pytest.approx((-2, -2), abs=0.08)
    assert abs(counts(pictures)[-1] - len(COLUMN)) <= 6


KNOT = knots.with_knots(np.empty((0, 2)), [(0, 0)], np.random.default_rng(4))
AROUND = COLUMN[np.hypot(*COLUMN.T) > 3]
CRUSH = np.vstack([AROUND, KNOT])
DOUBT = Trust("doubtful", "its lens is misted", "wipe it")


def changed(arrivals, start=0.0, **changes):
    """Give the frames other values from a time on. A value may be a function of the frame."""
    for received, name, frame in arrivals:
        values = {key: one(frame) if callable(one) else one for key, one in changes.items()}
        yield received, name, frame.replaced(**values) if frame.time >= start else frame


def people_at(picture, place=(0, 0), radius=2.0):
    near = np.hypot(*(picture.frame.points - place).T) <= radius
    return near.sum() if picture.frame.weights is None else picture.frame.weights[near].sum()


def first_sensor(picture):
    return picture.frame.coverage[0].sensor


@pytest.mark.parametrize("rate", [10, 0.5])
@pytest.mark.parametrize("found", [0, 3])
@pytest.mark.parametrize("others", [AROUND, AROUND[:0]])
def test_a_knot_is_taken_from_the_sensor_that_sees_it(others, found, rate):
    """Each is blind at one of two knots, so that no ranking of the two can be right."""
    west, east = KNOT - (7, 9), KNOT + (7, 9)
    pictures, _, _ = fuse(
        stream(
            Uav("a", ALL),
            np.vstack([others, west, east[np.arange(len(east)) % 10 < found]]),
            end=2.5,
        ),
        stream(Uav("b", ALL, (1, -1), rate=rate), np.vstack([others, east]), end=2.5),
    )
    for picture in pictures:
        found = [people_at(picture, place, 4.5) for place in ((-7, -9), (7, 9))]
        assert found == pytest.approx([len(KNOT)] * 2, abs=3)


def test_a_blind_sensor_that_flies_over_a_slow_ones_knot_does_not_wipe_it_out():
    pictures, _, _ = fuse(
        stream(Uav("a", (-35, 0, 60, 30), speed=8), AROUND, end=2),
        stream(Uav("b", ALL, rate=0.5), CRUSH, end=2),
    )
    assert min(map(people_at, pictures)) >= 0.9 * (np.hypot(*KNOT.T) <= 2).sum()


def test_a_group_that_has_walked_on_since_a_slow_frame_is_not_there_twice():
    def walking(time):
        return np.vstack([COLUMN, KNOT[::4] + (1.4 * time, 10)])

    uavs = Uav("a", ALL), Uav("b", ALL, rate=0.5)
    pictures, _, _ = fuse(*(stream(uav, walking, end=4) for uav in uavs))
    assert counts(pictures).max() <= len(walking(0)) + 3


def test_two_sound_sensors_give_the_count_of_one():
    people = np.vstack([scatter(300, 60, 25, np.random.default_rng(5)), KNOT + (0, 16)])
    uavs = Uav("a", ALL), Uav("b", ALL, (2, 1))
    pictures, _, _ = fuse(*(stream(uav, people, found=0.9) for uav in uavs))
    assert counts(pictures).mean() == pytest.approx(0.9 * len(people), rel=0.012)


def test_the_sensor_that_finds_more_of_a_thin_crowd_answers_for_it():
    thin = scatter(200, 70, 30, np.random.default_rng(5))
    pictures, _, _ = fuse(stream(Uav("a", ALL), thin, found=0.6), stream(Uav("b", ALL), thin))
    assert set(counts(pictures)) == {len(thin)}


@pytest.mark.parametrize(
    ("rate", "found", "first"), [(2, 1.0, "b"), (5, 0.95, "a"), (10, 0.88, "a")]
)
def test_the_ranking_changes_only_for_a_clearly_better_sensor(rate, found, first):
    pictures, _, _ = fuse(
        stream(Uav("a", ALL, rate=rate), found=found, end=2), stream(Uav("b", ALL), end=2)
    )
    assert first_sensor(pictures[-1]) == first


def test_every_field_of_a_frame_reaches_the_mosaic():
    area = corners(-20, 0, 30, 30)
    pictures, _, _ = fuse(
        changed(stream(Uav("a", LEFT), end=1), shared_half_widths=0.2, detection_area=area),
        changed(stream(Uav("b", RIGHT), end=1), weights=2.0, trust=DOUBT),
    )
    frame = pictures[-1].frame
    west, east = frame.points[:, 0] < -6, frame.points[:, 0] > -4
    assert frame.weights[west] == pytest.approx(1 / 0.9)
    assert frame.weights[east] == pytest.approx(2.0)
    assert (frame.shared_half_widths[west].min(), frame.shared_half_widths[east].max()) == (0.2, 0)
    assert frame.coverage[0].footprint == pytest.approx(area)
    assert [one.trust.state for one in frame.coverage] == ["good", "doubtful"]
    assert frame.trust == Trust("doubtful", "b: its lens is misted", "wipe it")
    assert frame.trackable.all()


@pytest.mark.parametrize("order", [1, -1])
def test_a_density_map_and_boxes_give_each_person_once(order):
    def as_map(arrivals):
        for received, name, frame in arrivals:
            cells, people = np.unique(np.floor(frame.points / 0.4), axis=0, return_counts=True)
            quarters = cells[:, None] + [(0.25, 0.25), (0.25, 0.75), (0.75, 0.25), (0.75, 0.75)]
            points, weights = 0.4 * quarters.reshape(-1, 2), np.repeat(people / 4, 4)
            own = Frame(frame.time, points, 0.3, frame.footprint, weights=weights, distinct=False)
            yield received, name, own

    boxes = stream(Uav("a", LEFT), AROUND, found=0.9, end=1.5)
    pictures, _, _ = fuse(
        *[boxes, as_map(stream(Uav("b", RIGHT, (1, 0)), CRUSH, end=1.5))][::order]
    )
    for picture in pictures:
        assert picture.frame.weights.sum() == pytest.approx(len(CRUSH), rel=0.06)
        assert people_at(picture, (0.5, 0), 1.5) == pytest.approx(6 * np.pi * 1.5**2, rel=0.2)
        x = picture.frame.points[:, 0]
        assert picture.frame.trackable[x < -6].all()
        assert not picture.frame.trackable[x > 7].any()


def test_a_sensor_in_doubt_gives_way_on_ground_that_a_good_one_sees():
    doubled = np.vstack([CRUSH, CRUSH])
    pictures, _, statuses = fuse(
        changed(stream(Uav("a", LEFT), doubled, end=1), trust=DOUBT),
        stream(Uav("b", ALL), CRUSH, end=1),
    )
    assert np.abs(counts(pictures) - len(CRUSH)).max() <= 3
    assert all(picture.frame.trust.good for picture in pictures)
    assert (statuses["a"].trust, statuses["b"].trust) == (DOUBT, GOOD)


def test_a_crush_that_only_a_sensor_in_doubt_sees_is_shown_and_doubted():
    pictures, _, _ = fuse(
        changed(stream(Uav("a", LEFT), CRUSH, end=1), trust=DOUBT),
        stream(Uav("b", ALL), AROUND, end=1),
    )
    assert min(map(people_at, pictures)) > 60
    assert {picture.frame.trust.state for picture in pictures} == {"doubtful"}


@pytest.mark.parametrize(("view", "state"), [(RIGHT, "doubtful"), (ALL, "good")])
def test_a_blind_sensors_ground_is_unseen_unless_another_sees_it(view, state):
    dead = Trust("stale", "it is dead", "restart it")
    arrivals = changed(
        stream(Uav("a", LEFT), end=2),
        1.0,
        points=(),
        half_widths=0.3,
        shared_half_widths=0.0,
        blind=True,
        trust=dead,
    )
    pictures, _, statuses = fuse(arrivals, stream(Uav("b", view), end=2))
    for picture in pictures[10:]:
        assert [one.sensor for one in picture.frame.coverage] == ["b"]
        assert picture.frame.coverage[0].trust.good
        assert picture.frame.trust.state == state
    assert statuses["a"].trust == dead


def test_with_every_sensor_blind_the_mosaic_is():
    dead = Trust("stale", "it is dead", "restart it")
    uavs = Uav("a", LEFT), Uav("b", RIGHT)
    pictures, _, _ = fuse(
        *(changed(stream(one, end=1), 0.5, blind=True, trust=dead) for one in uavs)
    )
    assert [picture.frame.blind for picture in pictures] == [False] * 5 + [True] * 5
    assert pictures[-1].frame.trust == Trust("stale", "a: it is dead", "restart it")


def test_the_last_frame_stands_in_for_those_that_a_detector_skips():
    skipping = changed(stream(Uav("a", LEFT)), blind=lambda frame: round(10 * frame.time) % 10 > 0)
    pictures, _, _ = fuse(skipping, stream(Uav("b", RIGHT)))
    assert np.abs(counts(pictures) - len(COLUMN)).max() <= 6
    assert max(picture.frame.ages.max() for picture in pictures) == pytest.approx(0.9)


@pytest.mark.parametrize(("rate", "outage"), [(10, (1, 1.35)), (1, (3, 3.5)), (0.5, (9, 9))])
def test_a_short_dropout_or_a_slow_start_leaves_no_hole(rate, outage):
    uavs = Uav("a", LEFT), Uav("b", RIGHT, rate=rate, outage=outage)
    pictures, _, _ = fuse(*(stream(uav, COLUMN[::4], end=5) for uav in uavs))
    assert all(names(picture) == {"a", "b"} for picture in pictures)


def test_a_lost_link_is_named_and_puts_the_answer_in_doubt_while_its_ground_is_remembered():
    uavs = Uav("a", LEFT, rate=2, outage=(1, 99)), Uav("b", RIGHT, rate=2)
    pictures, _, statuses = fuse(*(stream(uav, COLUMN[::4], end=33) for uav in uavs))
    doubted = [picture.frame for picture in pictures if not picture.frame.trust.good]
    assert (doubted[0].time, doubted[-1].time) == (3.5, 30.5)
    assert doubted[0].trust[:2] == ("doubtful", "a: its link is lost")
    assert (statuses["a"].trust.state, statuses["b"].trust.state) == ("stale", "good")


@pytest.mark.parametrize("order", [1, -1])
@pytest.mark.parametrize("leaving", [{"outage": (1, 99)}, {"speed": 10}])
def test_a_sensor_that_missed_a_crush_is_in_doubt_once_no_other_sees_it(leaving, order):
    streams = stream(Uav("a", ALL), AROUND), stream(Uav("b", RIGHT, (1, 1), **leaving), CRUSH)
    pictures, _, statuses = fuse(*streams[::order])
    assert pictures[0].frame.trust.good
    for picture in pictures:
        own = next(one for one in picture.frame.coverage if one.sensor == "a")
        assert people_at(picture, radius=4) > 100 or not own.trust.good
    assert statuses["a"].trust.reason == "it missed a dense crowd that b saw there"


def test_a_few_hidden_people_put_no_sensor_in_doubt():
    behind = scatter(20, 4, 4, np.random.default_rng(2)) + (0, 12)
    everybody = np.vstack([COLUMN, behind])
    _, _, statuses = fuse(stream(Uav("a", ALL)), stream(Uav("b", ALL, outage=(1, 9)), everybody))
    assert statuses["a"].trust.good


def test_a_detector_that_takes_its_whole_period_is_used_and_holds_nobody_up():
    def marching(time):
        return COLUMN + (time - 3, 0)

    uavs = Uav("a", LEFT), Uav("b", RIGHT, (2, 1), delay=2.2, rate=0.5)
    pictures, out, statuses = fuse(*(stream(uav, marching, end=6.5) for uav in uavs))
    assert all(names(picture) == {"a", "b"} for picture in pictures[24:65])
    assert np.diff(out[:65]).max() < 0.15
    assert statuses["b"].offset == pytest.approx((-2, -1), abs=0.1)


@pytest.mark.parametrize("hidden", [False, True])
def test_a_guessed_offset_never_lays_one_sensors_people_on_anothers(hidden):
    block = lattice(24, 5, 0.55, 0.0)
    seen = block[(np.abs(block[:, 0] + 2) > 2) | (not hidden)]
    pictures, _, statuses = fuse(
        stream(Uav("a", (-14, 0, 40, 30)), seen, end=1, std=0.25),
        stream(Uav("b", (0, 0, 50, 30), (-3, 0)), block, end=1, std=0.25),
    )
    assert statuses["b"].offset is None
    for picture in pictures:
        x = picture.frame.points[:, 0]
        beside = np.histogram(x, np.arange(-14, 12, 2.0))[0]
        assert beside.max() <= 1.4 * 2 / 24 * len(block)


def test_stamps_that_nearly_coincide_do_not_spoil_the_flow_at_a_border():
    people = scatter(1000, 40, 14, np.random.default_rng(3))
    streams = stream(Uav("a", LEFT), people), stream(Uav("b", RIGHT, rate=2), people, start=1e-4)
    assert np.abs(counts(fuse(*streams)[0][1:]) - len(people)).max() <= 6


def test_a_large_fleet_spreads_its_comparisons_over_the_frames():
    times = []
    with mock.patch.object(Overlap, "_choose_better", lambda self, *_: times.append(self.compared)):
        fuse(*(stream(Uav(name, ALL), COLUMN[::8], end=1.1) for name in "abcd"))
    assert max(Counter(time for time in times if time > 0).values()) == 2
    assert len(times) <= 3 * 6


def test_a_sensor_with_no_footprint_sees_its_crowds_sides_while_another_is_lost():
    far = stream(Uav("a", (100, 0, 80, 40)), COLUMN + (100, 0), end=0.2, footprint=False)
    pictures, _, _ = fuse(far, stream(Uav("b", ALL), COLUMN[::2], end=2, footprint=False))
    *_, last = map(Tracker().step, (picture.frame for picture in pictures))
    (crowd,) = (crowd for crowd in last.crowds if crowd.x < 50)
    assert all(crowd.sides_in_view)


def test_a_knot_that_is_taken_over_is_not_laid_on_the_people_around_it():
    ranks = lattice(24, 10, 0.6, 0.0)
    ranks = ranks[np.hypot(*ranks.T) > 2.8]
    other = list(stream(Uav("b", ALL, (3, 0)), np.vstack([ranks, KNOT]), end=1, std=0.3))
    pictures, _, _ = fuse(
        stream(Uav("a", ALL), np.vstack([ranks, KNOT[::2]]), end=1, std=0.3), other
    )
    for picture, (_, _, alone) in zip(pictures, other, strict=True):
        assert 4 < peak(picture.frame.points) <= 1.1 * peak(alone.points)


def test_several_frames_find_the_offset_in_a_crowd_too_dense_for_one():
    dense = knots.packed(12, 8, 3.0, np.random.default_rng(0))
    uavs = Uav("a", ALL), Uav("b", ALL, (2, 1))
    _, _, statuses = fuse(*(stream(uav, dense, end=1.2, found=0.9, std=0.16) for uav in uavs))
    assert statuses["b"].offset == pytest.approx((-2, -1), abs=0.1)


def test_a_sensor_that_is_blind_at_a_knot_still_gets_its_offset():
    _, _, statuses = fuse(
        stream(Uav("a", LEFT), AROUND, end=1, found=0.9),
        stream(Uav("b", RIGHT, (1, 2)), CRUSH, end=1, found=0.9),
    )
    assert statuses["b"].offset == pytest.approx((-1, -2), abs=0.08)


def test_a_row_of_people_is_a_view_for_sensors_with_no_footprint():
    row = np.column_stack([np.arange(12.0), np.zeros(12)])
    streams = (stream(Uav(name, ALL), row, end=0.3, std=0.0, footprint=False) for name in "ab")
    assert set(counts(fuse(*streams)[0])) == {len(row)}


def test_a_knot_that_one_sensor_sees_only_a_little_better_does_not_flicker():
    partly = np.vstack([AROUND, KNOT[7 * np.arange(len(KNOT)) % 20 < 15]])
    pictures, _, _ = fuse(
        stream(Uav("a", ALL), partly, found=0.9), stream(Uav("b", ALL, rate=1), CRUSH, found=0.9)
    )
    assert {first_sensor(picture) for picture in pictures} == {"a"}
    assert min(map(people_at, pictures[10:])) > 60


def test_a_frame_that_is_a_little_later_than_usual_is_waited_for():
    other = list(stream(Uav("b", RIGHT, delay=0.2), end=2))
    other[15:] = [(received + 0.11, *rest) for received, *rest in other[15:]]
    pictures, _, _ = fuse(stream(Uav("a", LEFT), end=2), other)
    assert max(picture.frame.ages.max() for picture in pictures[10:]) == 0
