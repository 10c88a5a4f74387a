import numpy as np
import pytest

from crowd_tracker.errors import InputError
from crowd_tracker.evaluation import camera
from crowd_tracker.sensing.pipeline import Pipeline
from crowd_tracker.sensing.settings import SensingSettings
from crowd_tracker.simulation.scenarios import make_scenario
from crowd_tracker.simulation.settings import SimulatorSettings
from crowd_tracker.tracking.settings import TrackerSettings

FILTERS = pytest.mark.parametrize("name", ["box", "cpf"])


def test_a_shot_sent_as_messages_gives_the_scenes_frame():
    pipeline = Pipeline(SensingSettings(), print)
    for scene in make_scenario(SimulatorSettings(scenario="camera", duration=1)):
        frame = camera.see(pipeline, scene.shot, scene.frame.time)
        assert frame.points == pytest.approx(scene.frame.points)
        assert frame.footprint == pytest.approx(scene.frame.footprint)


def test_pets_boxes_land_on_the_published_ground_points(shared_data):
    folder, pipeline = shared_data / "crowds", Pipeline(SensingSettings(), print)
    published = np.loadtxt(folder / "pets_s1l2_1_ground.csv", delimiter=",", skiprows=1)[:, 2:]
    frames = [camera.see(pipeline, shot, number / 7) for number, shot in camera.pets_shots(folder)]
    points = np.concatenate([frame.points for frame in frames])
    assert np.hypot(*(points - published).T).max() < 0.2


def test_a_missing_recording_is_named(tmp_path):
    with pytest.raises(InputError, match="pets_camera.xml"):
        list(camera.pets_shots(tmp_path))


@FILTERS
def test_the_circling_camera(name):
    result = camera.circling(TrackerSettings(filter=name), seed=0, duration=25)
    assert result["iou"] >= 0.85
    # The gimbal's error moves the whole crowd, so averaging over its people must not hide it.
    assert result["bounds_hold"] >= 0.88


@FILTERS
def test_the_sides_hold_with_a_third_of_the_crowd_unseen(name):
    result = camera.looking_away(TrackerSettings(filter=name), seed=0)
    assert result["side_error"] <= 0.15
    assert result["flagged"] > 0.9


@FILTERS
def test_pets_boxes_score_like_their_ground_points(shared_data, name):
    result = camera.pets(TrackerSettings(filter=name), shared_data / "crowds")
    assert result["ground_iou"] > 0.6
    assert result["boxes_iou"] == pytest.approx(result["ground_iou"], abs=0.05)


def test_pets_boxes_score_alike_when_the_view_is_told(shared_data):
    # A crowd that enters the view keeps its first yaw, which is chance among so few people.
    result = camera.pets(TrackerSettings(axis_aligned=True), shared_data / "crowds")
    assert result["boxes_with_view_iou"] == pytest.approx(result["ground_with_view_iou"], abs=0.05)
