"""Detectors whose faults are known, and two real ones."""

import re

import numpy as np
import pytest
from scipy.stats import binom

from crowd_tracker.cli import main
from crowd_tracker.configuration import live_values, load_config
from crowd_tracker.evaluation.calibration.matching import ROW, Matches
from crowd_tracker.evaluation.calibration.verdict import recall
from crowd_tracker.recordings.tables.estimates import read_estimates

# From 20 m up and 30 degrees down, with a focal length of 1000 pixels.
CAMERA = "--flight-log log.csv --fps 5 --image-size 2000x1000 --hfov 90"
PLACES = np.array([(x, y) for y in np.arange(20, 120, 5.0) for x in np.arange(-15, 15, 3.0)])
LABELLED = (3, 6, 9)


def boxes(frame):
    """Return left, top, width and height of 200 people who walk across the view."""
    x, y = PLACES[:, 0] + frame, PLACES[:, 1]
    depth = y * np.cos(np.pi / 6) + 19.15 / 2
    column, row = 1000 + 1000 * x / depth, 500 + 1000 * (19.15 * np.cos(np.pi / 6) - y / 2) / depth
    size = np.column_stack([500 / depth, 1700 / depth])
    return np.hstack([np.column_stack([column, row]) - size / 2, size])


def mot(frames, seen=slice(None), score=0.8, shift=0):
    return "".join(
        f"{frame},-1,{left + shift},{top},{width},{height},{score},-1,-1,-1\n"
        for frame in frames
        for left, top, width, height in boxes(frame)[seen]
    )


def yolo(folder, name):
    folder.mkdir()
    for frame in LABELLED:
        centred = boxes(frame) + np.pad(boxes(frame)[:, 2:] / 2, [(0, 0), (0, 2)])
        rows = np.insert(centred / [2000, 1000, 2000, 1000], 0, 0, axis=1)
        np.savetxt(folder / f"{name(frame)}.txt", rows, "%g")


@pytest.fixture
def calibrate(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    rows = "".join(f"{t},0,0,20,0,-30,0\n" for t in (0, 1, 2))
    (tmp_path / "log.csv").write_text(f"t,x,y,height,yaw,pitch,roll\n{rows}")
    (tmp_path / "labels.txt").write_text(mot(LABELLED, score=1))

    def calibrate(found, flags="", labels="labels.txt", status=0):
        (tmp_path / "boxes.txt").write_text(found)
        code = main(["calibrate", "boxes.txt", labels, "-o", "out.yaml", *flags.split()])
        calibrate.said = "".join(capsys.readouterr())
        assert code == status, calibrate.said
        assert (tmp_path / "out.yaml").exists() == (status == 0)
        return None if status else load_config("out.yaml")

    return calibrate


VIDEO = range(1, 11)
FOUR_OF_FIVE = np.arange(200) % 5 > 0


def test_the_probability_of_detection_is_measured_and_other_parameters_are_kept(
    calibrate, tmp_path
):
    (tmp_path / "own.yaml").write_text("crowd.gap: 7\nweb_port: 80\nuavs: '1'\nsensor.origin: 1,2")
    config = calibrate(mot(VIDEO, FOUR_OF_FIVE), "--config own.yaml")
    assert config.tracker.crowd.detection_probability == 0.8
    assert (config.sensor.min_score, config.tracker.crowd.gap) == (0.25, 7)
    assert (config.sensor.origin, live_values("out.yaml")) == ("1,2", live_values("own.yaml"))
    assert "0.80 (0.74 to 0.85)" in calibrate.said  # Wilson's interval for 160 of 200
    assert "not known without the camera" in calibrate.said


def test_the_score_is_raised_over_false_alarms_and_lowered_to_weak_people(calibrate):
    config = calibrate(mot(VIDEO) + mot(VIDEO, slice(40), 0.42, shift=35))
    assert (config.sensor.min_score, config.tracker.crowd.detection_probability) == (0.45, 1)
    assert re.search(r"0.25 +600 +1.00 .* 720 +0.17", calibrate.said)
    config = calibrate(mot(VIDEO, FOUR_OF_FIVE) + mot(VIDEO, ~FOUR_OF_FIVE, 0.15))
    assert (config.sensor.min_score, config.tracker.crowd.detection_probability) == (0.15, 1)


def test_the_useful_range_ends_where_people_are_missed(calibrate):
    config = calibrate(mot(VIDEO, PLACES[:, 1] <= 95), CAMERA)
    assert re.search("useful range: 9[5-7] m", calibrate.said)
    assert config.sensor.camera.min_person_pixels == pytest.approx(1700 / 98, abs=0.5)
    assert config.tracker.crowd.detection_probability > 0.97
    config = calibrate(mot(VIDEO, FOUR_OF_FIVE), CAMERA)
    assert re.search("useful range: at least 11[5-7] m", calibrate.said)
    assert config.sensor.camera == load_config().sensor.camera


@pytest.mark.parametrize("first", [0, 1])
def test_yolo_labels_may_count_from_0_or_1(calibrate, tmp_path, first):
    yolo(tmp_path / "yolo", lambda frame: f"frame_{frame - 1 + first:06}")
    config = calibrate(mot(VIDEO, FOUR_OF_FIVE), "--image-size 2000x1000", "yolo")
    assert config.tracker.crowd.detection_probability == 0.8
    assert ("from 0" in calibrate.said) == (first == 0)


def test_cvat_labels_may_be_of_a_smaller_copy_and_list_unlabelled_frames(calibrate, tmp_path):
    shape = '<box label="person" xtl="{}" ytl="{}" xbr="{}" ybr="{}"/>'
    images = (
        f'<image id="{frame - 1}" name="frame_{frame - 1:06}" width="1000" height="500">'
        + "".join(shape.format(*one[:2], *one[:2] + one[2:]) for one in boxes(frame) / 2)
        * (frame in LABELLED)
        + "</image>"
        for frame in VIDEO
    )
    (tmp_path / "cvat.xml").write_text(f"<annotations>{''.join(images)}</annotations>")
    config = calibrate(mot(VIDEO, FOUR_OF_FIVE), CAMERA, "cvat.xml")
    assert config.tracker.crowd.detection_probability == 0.8
    assert "warning" not in calibrate.said


def test_head_points_are_matched_with_whole_people(calibrate):
    rows = [(k, *one[:2] + one[2] / 2) for k in VIDEO for one in boxes(k)[FOUR_OF_FIVE]]
    config = calibrate("frame,x,y\n" + "".join("{},{},{}\n".format(*row) for row in rows))
    assert config.tracker.crowd.detection_probability == 0.8
    assert "0.80 (0.74 to 0.85)" in calibrate.said


def test_a_frame_with_no_box_counts_as_missed_unless_the_detector_skipped_it(calibrate):
    calibrate(mot(k for k in VIDEO if k != 6), status=1)
    assert "finds 67%" in calibrate.said
    assert calibrate(mot(range(1, 11, 2))).tracker.crowd.detection_probability == 1
    assert "1 of 3 labelled frames are left out" in calibrate.said


def test_a_stride_is_followed(calibrate):
    found = re.sub(r"(?m)^\d+", lambda frame: str(int(frame[0]) // 3), mot(LABELLED))
    assert calibrate(found, "--vid-stride 3").tracker.crowd.detection_probability == 1


@pytest.mark.parametrize(
    ("found", "cause"),
    [
        (mot(VIDEO, np.arange(200) % 5 > 1), "recall is too low to correct"),
        (mot(VIDEO, PLACES[:, 1] < 70), "recall is too low to correct"),
        (mot(VIDEO) + mot(VIDEO, slice(100), shift=-900), "label everybody"),
        (mot(VIDEO, shift=3000), "same frames and image size"),
    ],
    ids=["misses", "far misses", "false alarms", "another image"],
)
def test_what_cannot_be_corrected_is_declined(calibrate, found, cause):
    calibrate(found, status=1)
    assert cause in calibrate.said


@pytest.mark.parametrize(("missed", "status"), [(1, 0), (3, 1)])
def test_a_dozen_people_serve_only_for_a_small_correction(calibrate, tmp_path, missed, status):
    (tmp_path / "labels.txt").write_text(mot(LABELLED, slice(12)))
    calibrate(mot(VIDEO, slice(missed, 12)), status=status)
    assert ("more people" in calibrate.said) == bool(status)


def test_a_surplus_of_boxes_that_stays_is_named(calibrate):
    config = calibrate(mot(VIDEO) + mot(VIDEO, slice(20), shift=-900))
    assert config.tracker.crowd.detection_probability == 1
    assert "counts stay 10% high" in calibrate.said


@pytest.mark.parametrize(
    ("labels", "cause"),
    [
        (mot([3], slice(29)), "only 29 people are labelled"),
        (mot([50]), "no labelled frame can be used"),
        ("frame,cx,cy,w,h\n3,0.5,0.5,0.1,0.1", "give --image-size"),
    ],
    ids=["few", "late", "fractions"],
)
def test_labels_that_cannot_serve_are_refused(calibrate, tmp_path, labels, cause):
    (tmp_path / "labels.txt").write_text(labels)
    calibrate(mot(VIDEO), status=2)
    assert cause in calibrate.said


def test_the_interval_holds_when_the_same_people_are_missed_in_every_frame():
    people, coverage = np.zeros(400, ROW), 0
    people["frame"] = np.repeat(np.arange(10), 40)
    for found in range(41):
        people["matched"] = np.tile(np.arange(40) < found, 10)
        share = recall(Matches(people, people))
        coverage += binom.pmf(found, 40, 0.8) * (share.low <= 0.8 <= share.high)
    assert coverage == pytest.approx(0.95, abs=0.03)


def test_real_detectors_calibrated_on_the_first_half(calibrate, shared_data, tmp_path):
    clip = shared_data / "detectors" / "mot20_01"
    flags = f"--flight-log {clip}_log.csv --fps 25 --image-size 1920x1080 --hfov 77.32"

    def rows(name, frames):
        with open(f"{clip}_{name}.txt") as file:
            return "".join(line for line in file if int(line.partition(",")[0]) in frames)

    def count(name, config):
        (tmp_path / "late.txt").write_text(rows(name, range(215, 430, 5)))
        main(["track", "late.txt", *flags.split(), "--config", config, "-o", "late.csv"])
        estimates = read_estimates(tmp_path / "late.csv")
        return sum(crowd.count for one in estimates if one.time > 10.5 for crowd in one.crowds)

    (tmp_path / "labels.txt").write_text(rows("labels", range(1, 211, 21)))
    calibrate(rows("stock", range(215)), flags, status=1)
    calibrate(rows("trained", range(215)), flags)
    (tmp_path / "perfect.yaml").write_text("crowd.detection_probability: 1")
    assert count("trained", "out.yaml") == pytest.approx(count("labels", "perfect.yaml"), rel=0.05)
