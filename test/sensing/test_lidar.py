import itertools

import numpy as np
import pytest
from scipy.spatial import cKDTree
from scipy.spatial.transform import Rotation


def standing(density, random, side=12):
    spacing = density**-0.5
    grid = np.indices((side, side)).reshape(2, -1).T * spacing
    return grid + random.uniform(-0.5, 0.5, grid.shape) * (spacing - 0.45)


def scan(people, random, returns=30, slope=0.0):
    """Return lidar points on 60 m of rough ground and on bodies."""
    ground = np.c_[random.uniform(-30, 30, (20_000, 2)), random.normal(0, 0.03, 20_000)]
    count = len(people) * returns
    offsets = 0.22 * np.sqrt(random.random(count)) * np.exp(2j * np.pi * random.random(count))
    places = np.repeat(people, returns, axis=0) + np.c_[offsets.real, offsets.imag]
    points = np.r_[ground, np.c_[places, random.uniform(0.1, 1.8, count)]]
    points[:, 2] += slope * points[:, 0]
    return points


@pytest.mark.parametrize("density", [0.3, 1, 2, 4])
@pytest.mark.parametrize("returns", [8, 100])
def test_raw_lidar_gives_about_one_detection_a_person(rig, density, returns):
    random = np.random.default_rng(0)
    people = standing(density, random)
    (seen,) = rig.cloud(scan(people, random, returns))
    assert len(seen.frame.points) == pytest.approx(len(people), rel=0.2 if density > 1 else 0.05)
    assert cKDTree(people).query(seen.frame.points)[0].max() < 0.4


def test_a_tilted_lidar_over_a_slope_at_utm_coordinates(rig):
    random = np.random.default_rng(1)
    people, turn = standing(1, random), Rotation.from_euler("xyz", [0.3, 1.0, 2.0])
    origin = np.array([500_000.0, 5_400_000.0, 412.0])
    rig.transform(None, origin + (0, 0, 30), turn.as_quat())
    points = turn.inv().apply(scan(people, random, slope=0.1) - (0, 0, 30))
    (seen,) = rig.cloud(points, frame="sensor")
    distances = cKDTree(people).query(seen.frame.points - origin[:2])[0]
    assert len(distances) == pytest.approx(len(people), rel=0.05)
    assert np.median(distances) < 0.1
    assert seen.ground_z == pytest.approx(412, abs=0.5)


def test_walls_canopies_and_reflections_are_not_people(rig):
    random = np.random.default_rng(2)
    people = standing(1, random)
    wall = random.uniform((-20, -10, 0), (20, -9.9, 6), (8000, 3))
    canopy = random.uniform((0, 0, 5), (6, 6, 8), (2000, 3))
    reflections = random.uniform((-25, -25, -6), (25, 25, -3), (10, 3))
    (seen,) = rig.cloud(np.r_[scan(people, random), wall, canopy, reflections])
    assert len(seen.frame.points) == pytest.approx(len(people), rel=0.05)


@pytest.mark.parametrize(
    ("count", "heights"),
    [
        *itertools.product([2, 30, 1000, 10_000], [(0, 0), (-30, -30), (0.8, 1.0), (0, 2)]),
        (100_000, (0, 0)),
        (100_000, (-30, -30)),
    ],
)
def test_a_list_of_people_passes_untouched(rig, count, heights):
    random, side = np.random.default_rng(3), (count / 5) ** 0.5
    points = random.uniform((0, 0, heights[0]), (side, side, heights[1]), (count, 3))
    (seen,) = rig.cloud(points, dtype="<f8")
    assert np.array_equal(seen.frame.points, points[:, :2])
    assert rig.warnings == rig.notes == []


def test_a_lidar_stays_one_when_the_people_leave(rig):
    random = np.random.default_rng(4)
    for time in range(3):
        rig.cloud(scan(standing(1, random), random), time)
    (seen,) = rig.cloud(scan(np.empty((0, 2)), random), 3)
    assert len(seen.frame.points) == 0
    assert (len(rig.notes), rig.warnings) == (1, [])


def test_one_odd_cloud_does_not_turn_a_detector_into_a_lidar(rig):
    random = np.random.default_rng(5)
    rig.cloud(random.normal(5, 0.1, (100, 3)), 0)
    (seen,) = rig.cloud(np.c_[standing(1, random), random.normal(0, 0.1, 144)], 1)
    assert len(seen.frame.points) == 144


def test_either_reading_can_be_forced(make_rig):
    random = np.random.default_rng(6)
    points = scan(standing(1, random), random)
    (seen,) = make_rig(cloud__content="people").cloud(points)
    assert len(seen.frame.points) == len(points)
    heads = [[1, 1, 11.7], [1.1, 1, 11.7], [5, 5, 10.1]]
    (seen,) = make_rig(cloud__content="lidar", cloud__ground="flat", ground_z=10).cloud(heads)
    assert seen.frame.points == pytest.approx(np.array([[1.05, 1]]))
