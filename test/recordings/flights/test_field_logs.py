"""The field's inputs whose fault lay in the log, the timing, the zoom or the calibration."""

import numpy as np
import pytest

CAMERA = "--image-size 3840x2160 --hfov 72"


@pytest.fixture
def field(shared_data, track):
    def field(boxes, log, flags="--fps 5", camera=CAMERA, status=0):
        folder = shared_data / "field/video"
        files = f"{folder / boxes} --flight-log {folder / log} --origin 40.5,-3.5"
        return track(f"{files} {flags}", camera.format(folder), status)

    return field


@pytest.mark.parametrize(
    "arguments",
    [
        ("boxes.txt", "log.csv"),
        ("strided/labels", "strided/clip.srt"),
        ("boxes.txt", "split_airdata.csv", "--fps 5 --log-start 8"),
        ("boxes.txt", "litchi.csv"),
        ("boxes.txt", "autel.srt", "--fps 5 --ground-z 610"),
        ("boxes.txt", "logparser_2024.csv"),
        ("stills/labels", "stills/exif.csv", ""),
        ("zoomed/boxes.txt", "zoomed/clip.srt"),
        ("past_nadir/boxes.txt", "past_nadir/clip.srt"),
        ("boxes.txt", "log.csv", "--fps 5", "--image-size 3840x2160 --calibration {}/opencv.xml"),
    ],
    ids=lambda arguments: arguments[1],
)
def test_the_true_crowd_with_no_warning(field, arguments):
    rows, said = field(*arguments)
    last = rows[-1]
    assert (np.hypot(last["x"], last["y"]) < 0.5, said) == (True, "")
    assert (last["a"], last["b"]) == pytest.approx((6.6, 3.9), abs=0.3)
    assert last["count"] == pytest.approx(44, abs=2)
    assert np.hypot(last["vx"], last["vy"]) < 0.3


def test_the_messages_name_the_cures(field):
    assert "vid_stride=5" in field("strided/labels", "strided/clip.srt", "")[1]
    assert "give --log-start 8\n" in field("boxes.txt", "split_airdata.csv")[1]
    said = field("boxes.txt", "autel.srt", status=2)
    assert ("above the sea" in said, "--ground-z" in said) == (True, True)
