"""Lidar from the air, where nothing piles up, and the lists of people that are most like it."""

from types import SimpleNamespace as Message

import numpy as np
import pytest
from scipy.spatial import cKDTree
from scipy.spatial.transform import Rotation

ON_ITS_SIDE = Rotation.from_euler("y", 90, degrees=True)
PEOPLE = np.indices((13, 6)).reshape(2, -1).T * 1.6 - (10, 4)
NOBODY = np.array([[1e4, 1e4]])


def spinning(beams, by_column=True):
    up, around = np.meshgrid(np.radians(np.linspace(-22, 22, beams)), np.arange(1024) / 512 * np.pi)
    rays = np.array([np.cos(up) * np.cos(around), np.cos(up) * np.sin(around), np.sin(up)])
    return (rays if by_column else rays.swapaxes(1, 2)).reshape(3, -1).T


def cone(count):
    random = np.random.default_rng(0)
    off, around = np.radians(35) * np.sqrt(random.random(count)), random.uniform(0, 6.283, count)
    return np.c_[np.cos(off), np.sin(off) * np.cos(around), np.sin(off) * np.sin(around)]


def fly(rig, rays, height, people):
    """Cast the rays at flat ground and upright bodies. Return the people found, and those hit."""
    rig.transform(None, (0, 0, height), ON_ITS_SIDE.as_quat())
    rays = rays[-ON_ITS_SIDE.apply(rays)[:, 2] > height / 120]
    down, tree = ON_ITS_SIDE.apply(rays), cKDTree(people)
    ranges, hit = -height / down[:, 2], np.full(len(rays), -1)
    for z in np.arange(0.6, 1.8, 0.2):
        reach = (z - height) / down[:, 2]
        gaps, nearest = tree.query(down[:, :2] * reach[:, None], distance_upper_bound=0.22)
        ranges, hit = np.where(gaps < 1, reach, ranges), np.where(gaps < 1, nearest, hit)
    ranges += np.random.default_rng(1).normal(0, 0.02, len(rays))
    (seen,) = rig.cloud(rays * ranges[:, None], frame="sensor")
    return len(seen.frame.points), len(set(hit) - {-1})


def with_field(rig, points, name, **layout):
    fields = [
        Message(name=one, offset=4 * at, datatype=7, count=1)
        for at, one in enumerate([*"xyz", name])
    ]
    (seen,) = rig.cloud(np.c_[points, points[:, 0]], fields=fields, point_step=16, **layout)
    return seen.frame.points


def sheet(count, density=1.0, noise=0.02):
    random, side = np.random.default_rng(2), (count / density) ** 0.5
    return np.c_[random.uniform(0, side, (count, 2)), random.normal(0, noise, count)]


@pytest.mark.parametrize("people", [PEOPLE, NOBODY], ids=["crowd", "bare"])
@pytest.mark.parametrize(
    ("rays", "height"),
    [
        (spinning(64), 30),
        (spinning(32), 50),
        (spinning(16), 30),
        (spinning(16, by_column=False), 60),
        (cone(24_000), 50),
        (cone(24_000), 70),
    ],
)
def test_airborne_lidar_gives_the_people_that_it_hits(rig, rays, height, people):
    found, hit = fly(rig, rays, height, people)
    assert found == pytest.approx(hit, rel=0.1)
    assert "raw lidar" in rig.notes[0]


@pytest.mark.parametrize(("count", "height"), [(10_000, 40), (6000, 30), (4000, 25)])
def test_a_small_unordered_cloud_is_known_by_the_bodies_on_its_ground(rig, count, height):
    found, hit = fly(rig, cone(count), height, PEOPLE)
    assert found == pytest.approx(hit, rel=0.1)


@pytest.mark.parametrize(
    ("name", "layout"),
    [("ring", {}), ("offset_time", {}), ("intensity", {"height": 16, "width": 100})],
)
def test_bare_ground_is_known_by_a_lidars_layout(rig, name, layout):
    assert len(with_field(rig, sheet(1600), name, **layout)) == 0


@pytest.mark.parametrize(
    ("count", "name", "layout"),
    [
        (10_000, "intensity", {}),
        (10_000, "score", {"height": 10_000, "width": 1}),
        (200, "ring", {}),
        (1000, "time", {}),
    ],
)
def test_a_list_may_have_other_fields(rig, count, name, layout):
    assert len(with_field(rig, sheet(count), name, **layout)) == count


@pytest.mark.parametrize("density", [0.2, 1, 4])
@pytest.mark.parametrize("count", [2500, 10_000])
@pytest.mark.parametrize(
    "relief", ["noise", "slope", "stage", "steps", "outliers", "noisy far side", "false alarms"]
)
def test_a_list_passes_whatever_its_heights(rig, relief, count, density):
    random, points = np.random.default_rng(3), sheet(count, density)
    x, y, side = points[:, 0].copy(), points[:, 1], points[:, 0].max()
    few = random.random(count) < 0.05
    points[:, 2] += {
        "noise": random.normal(0, 0.15, count),
        "slope": 0.2 * x,
        "stage": 1.2 * ((abs(x - 10) < 3) & (y < 20)),
        "steps": 0.5 * np.clip(x - side + 4, 0, None),
        "outliers": few * random.uniform(0.5, 2, count),
        "noisy far side": (x > 0.88 * side) * random.normal(0, 0.25, count),
        "false alarms": few * random.uniform(0, 1.5, count),
    }[relief]
    if relief == "false alarms":
        points[few, :2] *= 3
    assert len(rig.cloud(points)[0].frame.points) == count


@pytest.mark.parametrize("origin", [(0, 0, 0), (30, 30, 30), (-50, 30, 40), (-5e3, -5e3, 0)])
@pytest.mark.parametrize("jitter", [0, 0.05])
def test_people_in_rows_are_no_sweep(rig, origin, jitter):
    places = np.indices((60, 60)).reshape(2, -1).T
    points = np.c_[places, 0.05 * places[:, 0]] + 0.5 - origin
    points += np.random.default_rng(4).normal(0, jitter, points.shape)
    assert len(rig.cloud(points)[0].frame.points) == len(points)
