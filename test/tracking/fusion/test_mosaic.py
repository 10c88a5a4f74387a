"""Each piece of ground is taken from the sensor that sees it best."""

from collections import Counter
from unittest import mock

import numpy as np
import pytest

from crowd_tracker.simulation import knots
from crowd_tracker.simulation.fleet import Uav
from crowd_tracker.simulation.walkers import scatter
from crowd_tracker.tracking.frame import Frame
from crowd_tracker.tracking.fusion.overlap import Overlap
from crowd_tracker.tracking.geometry import corners
from crowd_tracker.tracking.trust import Trust

LEFT, RIGHT, ALL = (-15, 0, 40, 30), (15, 0, 40, 30), (0, 0, 80, 40)
COLUMN = scatter(400, 60, 8, np.random.default_rng(0))
KNOT = knots.with_knots(np.empty((0, 2)), [(0, 0)], np.random.default_rng(4))
AROUND = COLUMN[np.hypot(*COLUMN.T) > 3]
CRUSH = np.vstack([AROUND, KNOT])
DOUBT = Trust("doubtful", "its lens is misted", "wipe it")


def first_sensor(picture):
    return picture.frame.coverage[0].sensor


def test_a_sensor_that_sees_nobody_does_not_hide_the_crowd(fleet):
    pictures, _, _ = fleet.fuse(
        fleet.stream(Uav("a", ALL), found=0), fleet.stream(Uav("b", ALL, (1, 1)))
    )
    assert set(fleet.counts(pictures)) == {len(COLUMN)}


def test_a_group_that_is_hidden_from_the_first_sensor_is_taken_from_the_second(fleet):
    behind = scatter(20, 4, 4, np.random.default_rng(2)) + (0, 12)
    everybody = np.vstack([COLUMN, behind])
    pictures, _, _ = fleet.fuse(
        fleet.stream(Uav("a", ALL)), fleet.stream(Uav("b", ALL, (2, 2)), everybody)
    )
    assert set(fleet.counts(pictures)) == {len(everybody)}


@pytest.mark.parametrize("rate", [10, 0.5])
@pytest.mark.parametrize("found", [0, 3])
@pytest.mark.parametrize("others", [AROUND, AROUND[:0]])
def test_a_knot_is_taken_from_the_sensor_that_sees_it(fleet, others, found, rate):
    """Each is blind at one of two knots, so that no ranking of the two can be right."""
    west, east = KNOT - (7, 9), KNOT + (7, 9)
    pictures, _, _ = fleet.fuse(
        fleet.stream(
            Uav("a", ALL),
            np.vstack([others, west, east[np.arange(len(east)) % 10 < found]]),
            end=2.5,
        ),
        fleet.stream(Uav("b", ALL, (1, -1), rate=rate), np.vstack([others, east]), end=2.5),
    )
    for picture in pictures:
        found = [fleet.people_at(picture, place, 4.5) for place in ((-7, -9), (7, 9))]
        assert found == pytest.approx([len(KNOT)] * 2, abs=3)


def test_a_blind_sensor_that_flies_over_a_slow_ones_knot_does_not_wipe_it_out(fleet):
    pictures, _, _ = fleet.fuse(
        fleet.stream(Uav("a", (-35, 0, 60, 30), speed=8), AROUND, end=2),
        fleet.stream(Uav("b", ALL, rate=0.5), CRUSH, end=2),
    )
    assert min(map(fleet.people_at, pictures)) >= 0.9 * (np.hypot(*KNOT.T) <= 2).sum()


def test_a_group_that_has_walked_on_since_a_slow_frame_is_not_there_twice(fleet):
    def walking(time):
        return np.vstack([COLUMN, KNOT[::4] + (1.4 * time, 10)])

    uavs = Uav("a", ALL), Uav("b", ALL, rate=0.5)
    pictures, _, _ = fleet.fuse(*(fleet.stream(uav, walking, end=4) for uav in uavs))
    assert fleet.counts(pictures).max() <= len(walking(0)) + 3


def test_two_sound_sensors_give_the_count_of_one(fleet):
    people = np.vstack([scatter(300, 60, 25, np.random.default_rng(5)), KNOT + (0, 16)])
    uavs = Uav("a", ALL), Uav("b", ALL, (2, 1))
    pictures, _, _ = fleet.fuse(*(fleet.stream(uav, people, found=0.9) for uav in uavs))
    assert fleet.counts(pictures).mean() == pytest.approx(0.9 * len(people), rel=0.012)


def test_the_sensor_that_finds_more_of_a_thin_crowd_answers_for_it(fleet):
    thin = scatter(200, 70, 30, np.random.default_rng(5))
    pictures, _, _ = fleet.fuse(
        fleet.stream(Uav("a", ALL), thin, found=0.6), fleet.stream(Uav("b", ALL), thin)
    )
    assert set(fleet.counts(pictures)) == {len(thin)}


@pytest.mark.parametrize(
    ("rate", "found", "first"), [(2, 1.0, "b"), (5, 0.95, "a"), (10, 0.88, "a")]
)
def test_the_ranking_changes_only_for_a_clearly_better_sensor(fleet, rate, found, first):
    pictures, _, _ = fleet.fuse(
        fleet.stream(Uav("a", ALL, rate=rate), found=found, end=2),
        fleet.stream(Uav("b", ALL), end=2),
    )
    assert first_sensor(pictures[-1]) == first


def test_every_field_of_a_frame_reaches_the_mosaic(fleet):
    area = corners(-20, 0, 30, 30)
    pictures, _, _ = fleet.fuse(
        fleet.changed(
            fleet.stream(Uav("a", LEFT), end=1), shared_half_widths=0.2, detection_area=area
        ),
        fleet.changed(fleet.stream(Uav("b", RIGHT), end=1), weights=2.0, trust=DOUBT),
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
def test_a_density_map_and_boxes_give_each_person_once(fleet, order):
    def as_map(arrivals):
        for received, name, frame in arrivals:
            cells, people = np.unique(np.floor(frame.points / 0.4), axis=0, return_counts=True)
            quarters = cells[:, None] + [(0.25, 0.25), (0.25, 0.75), (0.75, 0.25), (0.75, 0.75)]
            points, weights = 0.4 * quarters.reshape(-1, 2), np.repeat(people / 4, 4)
            own = Frame(frame.time, points, 0.3, frame.footprint, weights=weights, distinct=False)
            yield received, name, own

    boxes = fleet.stream(Uav("a", LEFT), AROUND, found=0.9, end=1.5)
    pictures, _, _ = fleet.fuse(
        *[boxes, as_map(fleet.stream(Uav("b", RIGHT, (1, 0)), CRUSH, end=1.5))][::order]
    )
    for picture in pictures:
        assert picture.frame.weights.sum() == pytest.approx(len(CRUSH), rel=0.06)
        assert fleet.people_at(picture, (0.5, 0), 1.5) == pytest.approx(6 * np.pi * 1.5**2, rel=0.2)
        x = picture.frame.points[:, 0]
        assert picture.frame.trackable[x < -6].all()
        assert not picture.frame.trackable[x > 7].any()


def test_a_large_fleet_spreads_its_comparisons_over_the_frames(fleet):
    times = []
    with mock.patch.object(Overlap, "_choose_better", lambda self, *_: times.append(self.compared)):
        fleet.fuse(*(fleet.stream(Uav(name, ALL), COLUMN[::8], end=1.1) for name in "abcd"))
    assert max(Counter(time for time in times if time > 0).values()) == 2
    assert len(times) <= 3 * 6


def test_a_row_of_people_is_a_view_for_sensors_with_no_footprint(fleet):
    row = np.column_stack([np.arange(12.0), np.zeros(12)])
    streams = (
        fleet.stream(Uav(name, ALL), row, end=0.3, std=0.0, footprint=False) for name in "ab"
    )
    assert set(fleet.counts(fleet.fuse(*streams)[0])) == {len(row)}


def test_a_knot_that_one_sensor_sees_only_a_little_better_does_not_flicker(fleet):
    partly = np.vstack([AROUND, KNOT[7 * np.arange(len(KNOT)) % 20 < 15]])
    pictures, _, _ = fleet.fuse(
        fleet.stream(Uav("a", ALL), partly, found=0.9),
        fleet.stream(Uav("b", ALL, rate=1), CRUSH, found=0.9),
    )
    assert {first_sensor(picture) for picture in pictures} == {"a"}
    assert min(map(fleet.people_at, pictures[10:])) > 60
