"""A detector's files as users have them. Each holds 40 people who stand at the origin."""

import re

import numpy as np
import pytest
from scipy.ndimage import gaussian_filter

CAMERA = "--fps 5 --image-size 3840x2160 --hfov 72 --origin 40.5,-3.5"


@pytest.fixture
def video(shared_data):
    return shared_data / "field" / "video"


def assert_true_crowd(rows):
    (crowd,) = rows[rows["t"] == rows["t"].max()]
    assert np.hypot(crowd["x"], crowd["y"]) < 0.5
    assert np.hypot(crowd["vx"], crowd["vy"]) < 0.3
    assert crowd["count"] == pytest.approx(44, abs=2)
    assert (crowd["a"], crowd["b"]) == pytest.approx((6.6, 3.9), abs=0.3)


@pytest.mark.parametrize(
    "name",
    [
        *("obb_labels", "pose_labels", "kitti", "to_csv.csv", "to_json.json"),
        *("supervision.json", "coco.json", "cvat.xml"),
    ],
)
def test_each_format_gives_the_true_crowd_and_needs_a_log(track, video, name):
    rows, said = track(f"{video / name} --flight-log {video / 'log.csv'}", CAMERA)
    assert_true_crowd(rows)
    assert "left out" not in said
    said = track(f"{video / name}", "--fps 5", status=2)
    assert "--flight-log" in said
    assert "header" not in said


def test_head_points_give_the_true_crowd(track, video):
    rows, said = track(f"{video / 'head_points.csv'} --flight-log {video / 'log.csv'}", CAMERA)
    assert_true_crowd(rows)
    assert said == ""


def test_density_maps_give_the_true_crowd(track, video, tmp_path):
    frames, x, y = np.loadtxt(video / "head_points.csv", delimiter=",", skiprows=1).T[:3]
    (tmp_path / "maps").mkdir()
    for frame in np.unique(frames):
        own = frames == frame
        cells = np.histogram2d(y[own], x[own], (270, 480), [(0, 2160), (0, 3840)])[0]
        np.save(tmp_path / "maps" / f"clip_{frame:.0f}.npy", gaussian_filter(cells, 1))
    rows, _ = track(f"maps --flight-log {video / 'log.csv'}", CAMERA)
    (crowd,) = rows[rows["t"] == rows["t"].max()]
    assert np.hypot(crowd["x"], crowd["y"]) < 0.5
    assert crowd["count"] == pytest.approx(40, rel=0.05)


def test_boxes_of_heads_are_named_and_the_cure_gives_the_true_crowd(track, video, tmp_path):
    arguments = f"{video / 'head_squares.txt'} --flight-log {video / 'log.csv'}"
    assert "target_height" in track(arguments, CAMERA)[1]
    (tmp_path / "cure.yaml").write_text("sensor.camera.target_height: 1.6")
    rows, said = track(f"{arguments} --config cure.yaml", CAMERA)
    assert_true_crowd(rows)
    assert said == ""


@pytest.mark.parametrize("name", ["class_for_score.txt", "score_second_labels"])
def test_swapped_columns_are_refused_and_the_cure_gives_the_true_crowd(track, video, name):
    arguments = f"{video / name} --flight-log {video / 'log.csv'}"
    said = track(arguments, CAMERA, status=2)
    assert "order of the columns" in said
    rows, after = track(f"{arguments} {re.search('--columns [^ ]+', said)[0]}", CAMERA)
    assert_true_crowd(rows)
    assert "min_score" not in said + after


def test_visdrone_s_class_is_named_and_the_cure_gives_the_true_crowd(track, video, tmp_path):
    arguments = f"{video / 'visdrone_labels'} --flight-log {video / 'log.csv'}"
    cure = re.search(
        'VisDrone, class 1 .* set (sensor.classes) to (".*")', track(arguments, CAMERA)[1]
    )
    (tmp_path / "cure.yaml").write_text(f"{cure[1]}: {cure[2]}")
    rows, said = track(f"{arguments} --config cure.yaml", CAMERA)
    assert_true_crowd(rows)
    assert said == ""
