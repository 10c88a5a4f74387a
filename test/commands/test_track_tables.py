"""Tables as users have reported them. Each holds 30 people who end at (22.75, 10)."""

import pytest

from crowd_tracker.cli import main
from crowd_tracker.recordings.tables.estimates import read_estimates


@pytest.fixture
def track(shared_data, tmp_path, capsys):
    def track(arguments):
        name, *flags = arguments.split()
        main(["track", str(shared_data / "field" / name), *flags, "-o", str(tmp_path / "out.csv")])
        estimates = read_estimates(tmp_path / "out.csv") if any(tmp_path.iterdir()) else []
        return estimates, capsys.readouterr().err

    return track


@pytest.mark.parametrize(
    ("arguments", "end"),
    [
        ("frame_id_type_x_y.txt --fps 4 --columns frame,id,-,x,y", (22.75, 10)),
        ("frame_id_x_y.txt --fps 4 --columns frame,-,x,y", (22.75, 10)),
        ("mixed_classes.csv", (22.75, 10)),
        ("x_est.csv --fps 4", (22.75, 10)),
        ("utm.csv", (465022.75, 5249010)),
        ("latlon.csv --origin 47,8.5", (22.75, 10)),
    ],
)
def test_the_true_crowd_alone_is_found(track, arguments, end):
    estimates, _ = track(arguments)
    (crowd,) = estimates[-1].crowds
    assert estimates[-1].time == 2.75
    assert (crowd.x, crowd.y, crowd.a, crowd.b) == pytest.approx((*end, 6, 4.8), abs=0.4)
    assert (crowd.vx, crowd.vy) == pytest.approx((1, 0), abs=0.2)


@pytest.mark.parametrize(
    ("name", "words"),
    [
        ("frame_id_type_x_y.txt", ["--columns"]),
        ("frame_id_x_y.txt", ["--columns"]),
        ("pixels_xy.csv", ["like pixels", "--flight-log"]),
        ("yolo_xywh.csv", ["like pixels", "--flight-log"]),
        ("yolo_xywh_far.csv", ["like pixels", "--flight-log"]),
        ("video/head_points.csv", ["like pixels", "--flight-log"]),
        ("video/boxes.txt", ["MOT text", "--flight-log"]),
        ("yolo_xywhn.csv", ["fractions of an image", "--flight-log"]),
        ("simulator.sqlite", ["no bag"]),
    ],
)
def test_no_false_crowd_is_found_and_the_cause_is_named(track, name, words):
    estimates, said = track(f"{name} --fps 4")
    assert estimates == []
    assert all(word in said for word in words)
