import numpy as np
import pytest
from scipy.spatial import cKDTree

from crowd_tracker.simulation.scenarios import make_scenario
from crowd_tracker.simulation.settings import SimulatorSettings


def scenes(**settings):
    return list(make_scenario(SimulatorSettings(scenario="camera", rate=2, **settings)))


def share_in_view(scene):
    corners, people = scene.frame.footprint @ [1, 1j], scene.people @ [1, 1j]
    sides = (people[:, None] - corners) / (np.roll(corners, -1) - corners)
    return (sides.imag > 0).all(axis=1).mean()


def test_the_camera_circles_and_sees_the_people_where_they_are():
    flight = scenes(duration=50, clutter_density=0)
    offsets = [scene.shot.links[0].translation[:2] - scene.people.mean(axis=0) for scene in flight]
    assert np.ptp(np.unwrap(np.angle(np.array(offsets) @ [1, 1j]))) > 6
    assert min(map(share_in_view, flight)) == 1
    assert np.mean([len(scene.shot.boxes) for scene in flight]) == pytest.approx(90, abs=2)
    errors = [cKDTree(scene.people).query(scene.frame.points)[0].mean() for scene in flight]
    assert 0.1 < np.mean(errors) < 0.5


def test_a_third_of_the_crowd_leaves_the_view_for_five_seconds():
    shares = {
        scene.frame.time: share_in_view(scene) for scene in scenes(duration=9, look_away_at=2)
    }
    assert shares[1] == shares[8] == 1
    # The footprint leaves out the image's bent corners, so a few more are outside it.
    assert all(0.55 <= shares[time] <= 0.7 for time in range(2, 8))
