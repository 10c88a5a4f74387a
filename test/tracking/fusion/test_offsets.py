"""GPS offsets between sensors are found, and never lay people on each other."""

import numpy as np
import pytest
from scipy.spatial import cKDTree

from crowd_tracker.simulation import knots
from crowd_tracker.simulation.fleet import Uav
from crowd_tracker.simulation.walkers import scatter
from crowd_tracker.tracking.frame import Frame

LEFT, RIGHT, ALL = (-15, 0, 40, 30), (15, 0, 40, 30), (0, 0, 80, 40)
COLUMN = scatter(400, 60, 8, np.random.default_rng(0))
KNOT = knots.with_knots(np.empty((0, 2)), [(0, 0)], np.random.default_rng(4))
AROUND = COLUMN[np.hypot(*COLUMN.T) > 3]
CRUSH = np.vstack([AROUND, KNOT])


def lattice(a, b, step, jitter):
    axes = np.meshgrid(np.arange(-a / 2, a / 2, step), np.arange(-b / 2, b / 2, step))
    return np.random.default_rng(1).normal(np.stack(axes, axis=-1).reshape(-1, 2), jitter)


def peak(points):
    tree = cKDTree(points)
    pairs = tree.sparse_distance_matrix(tree, 3.0, output_type="ndarray")
    return np.bincount(pairs["i"], np.exp(-(pairs["v"] ** 2))).max() / np.pi


@pytest.mark.parametrize("footprint", [True, False])
@pytest.mark.parametrize("error", [(3, 0), (-3, 0), (-2, 2.2)])
def test_a_long_crowd_is_whole_from_the_first_mosaic_and_the_offset_is_found(
    fleet, error, footprint
):
    pictures, _, statuses = fleet.fuse(
        fleet.stream(Uav("a", LEFT), footprint=footprint),
        fleet.stream(Uav("b", RIGHT, error), footprint=footprint),
    )
    assert np.abs(fleet.counts(pictures) - len(COLUMN)).max() <= 6
    assert statuses["a"].offset == (0, 0)
    assert statuses["b"].offset == pytest.approx(np.negative(error), abs=0.08)


@pytest.mark.parametrize("std", [0.1, 0.4])
@pytest.mark.parametrize("jitter", [0.0, 0.05, 0.15])
@pytest.mark.parametrize("edge", [30.0, 3.0, 0.0])
def test_a_dense_knot_is_never_doubled_even_if_its_offset_cannot_be_found(fleet, edge, jitter, std):
    knot = lattice(5, 5, 0.55, jitter)
    one = Uav("a", (edge - 20, 0, 40, 30))
    other = Uav("b", (12, 0, 40, 30), (4.5, 1.0))
    pictures, _, _ = fleet.fuse(*(fleet.stream(uav, knot, end=2, std=std) for uav in (one, other)))
    alone = [peak(frame.points) for _, _, frame in fleet.stream(other, knot, end=2, std=std)]
    assert fleet.counts(pictures).max() <= 1.2 * len(knot)
    assert max(peak(picture.frame.points) for picture in pictures) <= 1.15 * max(alone)


def test_a_near_lattice_gives_the_true_offset_and_not_a_neighbouring_one(fleet):
    ranks = lattice(60, 8, 0.7, 0.1)
    _, _, statuses = fleet.fuse(
        fleet.stream(Uav("a", LEFT), ranks, found=0.9),
        fleet.stream(Uav("b", RIGHT, (2.3, -1.2)), ranks, found=0.9),
    )
    assert statuses["b"].offset == pytest.approx((-2.3, 1.2), abs=0.08)


def test_two_crowds_in_views_that_only_come_close_are_not_drawn_together(fleet):
    people = np.vstack([COLUMN - (32, 0), COLUMN[::-1] * -1 + (32, 0)])
    views = [(-41, 0, 80, 30), (41, 0, 80, 30)]
    pictures, _, statuses = fleet.fuse(
        *(fleet.stream(Uav(f"{view}", view), people) for view in views)
    )
    assert fleet.counts(pictures).min() == len(people)
    assert [status.offset for status in statuses.values()] == [None, None]


@pytest.mark.parametrize(("error", "words"), [((9e4, 0), "90.0 km"), ((12, 9), "15 m away")])
@pytest.mark.parametrize("start", [0, 1.5])
def test_a_wrong_position_is_left_out_and_named_even_if_it_was_heard_first(
    fleet, error, words, start
):
    pictures, _, statuses = fleet.fuse(
        fleet.stream(Uav("bad", ALL, error), start=start),
        *(fleet.stream(Uav(name, ALL), start=1) for name in "ab"),
    )
    assert words in statuses["bad"].fault
    assert not statuses["a"].fault + statuses["b"].fault
    assert all(
        fleet.names(picture) == {"a", "b"} for picture in pictures if picture.frame.time >= 1
    )
    assert fleet.counts(pictures).max() == len(COLUMN)
    assert sum(picture.afresh for picture in pictures) == (start == 0)


def test_the_offset_follows_a_jump_of_the_gps(fleet):
    pictures, _, statuses = fleet.fuse(
        fleet.stream(Uav("a", LEFT), end=5),
        fleet.stream(Uav("b", RIGHT, (1, 0)), end=2),
        fleet.stream(Uav("b", RIGHT, (-1.5, 2)), start=2, end=5),
    )
    assert statuses["b"].offset == pytest.approx((1.5, -2), abs=0.08)
    assert fleet.counts(pictures).max() <= 1.06 * len(COLUMN)


def test_clockwise_footprints_empty_frames_and_map_coordinates_serve(fleet):
    def elsewhere(arrivals):
        for received, name, frame in arrivals:
            shift, count = (5e5, 5e6), 0 if frame.time == 0 else None
            points, view = frame.points[:count] + shift, frame.footprint[::-1] + shift
            yield received, name, Frame(frame.time, points, 0.3, view)

    uavs = Uav("a", LEFT), Uav("b", RIGHT, (2, 2))
    pictures, _, statuses = fleet.fuse(*(elsewhere(fleet.stream(uav)) for uav in uavs))
    assert statuses["b"].offset == pytest.approx((-2, -2), abs=0.08)
    assert abs(fleet.counts(pictures)[-1] - len(COLUMN)) <= 6


@pytest.mark.parametrize("hidden", [False, True])
def test_a_guessed_offset_never_lays_one_sensors_people_on_anothers(fleet, hidden):
    block = lattice(24, 5, 0.55, 0.0)
    seen = block[(np.abs(block[:, 0] + 2) > 2) | (not hidden)]
    pictures, _, statuses = fleet.fuse(
        fleet.stream(Uav("a", (-14, 0, 40, 30)), seen, end=1, std=0.25),
        fleet.stream(Uav("b", (0, 0, 50, 30), (-3, 0)), block, end=1, std=0.25),
    )
    assert statuses["b"].offset is None
    for picture in pictures:
        x = picture.frame.points[:, 0]
        beside = np.histogram(x, np.arange(-14, 12, 2.0))[0]
        assert beside.max() <= 1.4 * 2 / 24 * len(block)


def test_a_knot_that_is_taken_over_is_not_laid_on_the_people_around_it(fleet):
    ranks = lattice(24, 10, 0.6, 0.0)
    ranks = ranks[np.hypot(*ranks.T) > 2.8]
    other = list(fleet.stream(Uav("b", ALL, (3, 0)), np.vstack([ranks, KNOT]), end=1, std=0.3))
    pictures, _, _ = fleet.fuse(
        fleet.stream(Uav("a", ALL), np.vstack([ranks, KNOT[::2]]), end=1, std=0.3), other
    )
    for picture, (_, _, alone) in zip(pictures, other, strict=True):
        assert 4 < peak(picture.frame.points) <= 1.1 * peak(alone.points)


def test_several_frames_find_the_offset_in_a_crowd_too_dense_for_one(fleet):
    dense = knots.packed(12, 8, 3.0, np.random.default_rng(0))
    uavs = Uav("a", ALL), Uav("b", ALL, (2, 1))
    _, _, statuses = fleet.fuse(
        *(fleet.stream(uav, dense, end=1.2, found=0.9, std=0.16) for uav in uavs)
    )
    assert statuses["b"].offset == pytest.approx((-2, -1), abs=0.1)


def test_a_sensor_that_is_blind_at_a_knot_still_gets_its_offset(fleet):
    _, _, statuses = fleet.fuse(
        fleet.stream(Uav("a", LEFT), AROUND, end=1, found=0.9),
        fleet.stream(Uav("b", RIGHT, (1, 2)), CRUSH, end=1, found=0.9),
    )
    assert statuses["b"].offset == pytest.approx((-1, -2), abs=0.08)
