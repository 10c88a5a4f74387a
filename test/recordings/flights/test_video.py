"""A camera that flies east, turns through north and rolls, over a crowd that stands."""

import json
import re
from pathlib import Path

import numpy as np
import pytest

CENTRE = (12.0, 30.0)
TIMES = np.arange(0, 5.1, 0.5)
USUAL = "boxes.txt --flight-log log.csv --fps 5"


def pose(time):
    return (3 * time, 0, 30), ((350 + 8 * time) % 360, -45, 2 * time)


@pytest.fixture
def flight(world, track):
    def flight(place=(47, 8.5), times=TIMES, start=0, change=0, frames=15):
        earth = world(*place)
        lines = ["t,lat,lon,height,yaw,pitch,roll"]
        for time in times:
            (east, north, up), angles = pose(time)
            values = (time, *earth.degrees(east, north), *np.add((up, *angles), change))
            lines.append(",".join(f"{value:.9f}" for value in values))
        Path("log.csv").write_text("\n".join(lines))
        seen = [earth.boxes(earth.crowd(*CENTRE), *pose(start + k / 5)) for k in range(frames)]
        Path("boxes.txt").write_text(earth.mot(seen))
        return earth, seen

    return flight


def miss(rows, centre=CENTRE):
    return np.hypot(rows["x"][-1] - centre[0], rows["y"][-1] - centre[1])


@pytest.mark.parametrize("place", [(47, 8.5), (-16.8, 179.99995), (78.2, 15.6)])
def test_the_crowd_is_found_anywhere_on_earth_with_no_warning(flight, track, place):
    flight(place)
    rows, said = track(USUAL)
    assert miss(rows) < 0.2
    assert (rows["a"][-1], rows["b"][-1]) == pytest.approx((4, 3), abs=0.7)
    assert "warning" not in said


def test_a_far_origin_does_not_turn_the_camera(flight, track):
    from pymap3d import geodetic2enu

    earth, _ = flight((-70, 20))
    rows, said = track(f"{USUAL} --origin -70.1,19")
    assert miss(rows, geodetic2enu(*earth.degrees(*CENTRE), 0, -70.1, 19, 0)) < 0.2
    assert said == ""


@pytest.mark.parametrize(
    ("fault", "correction"),
    [
        ({"start": 1.5}, "--log-start 1.5"),
        ({"start": 1.5}, "--log-start 2 --time-offset -0.5"),
        ({"change": (0, -12, 0, 0)}, "--heading-offset 12"),
        ({"change": (-8, 0, 0, 0)}, "--ground-z -8"),
    ],
)
def test_a_correction_cures_its_fault(flight, track, fault, correction):
    flight(**fault)
    assert miss(track(USUAL)[0]) > 1
    assert miss(track(f"{USUAL} {correction}")[0]) < 0.2


def test_the_set_up_is_checked_as_a_live_cameras_is(flight, track):
    flight(change=(30, 0, 0, 0))
    fitting = re.search(r"ground_z of (\S+) would fit.*--ground-z", track(USUAL)[1])
    assert float(fitting[1]) == pytest.approx(30, rel=0.25)


def test_two_flights_meet_on_the_earth_and_on_their_logs_clock(flight, track):
    for name, start in (("a", 0), ("b", 1)):
        flight(times=TIMES[2 * start :], start=start)
        dated = re.sub(r"\n(\d)", r"\n2024-05-03T12:00:0\1", Path("log.csv").read_text())
        Path(f"{name}.csv").write_text(dated)
        Path("boxes.txt").rename(f"{name}.txt")
    rows, said = track("a.txt b.txt --flight-log a.csv --flight-log b.csv --fps 5")
    assert (len(set(rows["id"])), said) == (1, "")
    assert (miss(rows), rows["t"][-1] - 1714737600) == pytest.approx((0, 3.8), abs=0.3)
    assert rows["count"][-1] == pytest.approx(20, abs=4)
    logs = "--flight-log a.csv " * 3
    assert "given 3 times for 2 inputs" in track(f"a.txt b.txt {logs}", status=2)


def test_frames_outside_the_log_and_in_its_gaps_are_counted(flight, track):
    flight(times=[0, 0.2, 0.4, 0.6, 0.8, 2, 2.2, 2.4])
    rows, said = track(USUAL)
    assert "2 of 15 frames are outside the log" in said
    assert "5 of 15 frames are in gaps of the log" in said
    assert not np.any((rows["t"] > 0.9) & (rows["t"] < 1.9) | (rows["t"] > 2.5))
    assert "every frame is outside the log" in track(f"{USUAL} --log-start 60", status=2)


def test_views_of_the_horizon_and_a_camera_under_the_ground_are_said(flight, track):
    flight(change=(0, 0, 45, 0))
    said = track(USUAL)[1]
    assert "15 of 15 frames show the horizon" in said
    assert "near or above the horizon" in said
    assert "under the ground; --ground-z" in track(f"{USUAL} --ground-z 40", status=2)


def test_frames_with_no_box_are_empty_unless_the_detector_skips_them(flight, track):
    earth, seen = flight()
    Path("boxes.txt").write_text(earth.mot([*seen[:10], [], *seen[11:]]))
    assert np.diff(track(USUAL)[0]["t"]) == pytest.approx(0.2)
    Path("boxes.txt").write_text(earth.mot([one for boxes in seen for one in (boxes, [], [])]))
    assert np.diff(track("boxes.txt --flight-log log.csv --fps 15")[0]["t"]) == pytest.approx(0.2)


@pytest.mark.parametrize(("log_zero", "box_zero"), [(100, 100), (100, 0), (1.7e9, 1.7e9)])
def test_boxes_with_times_are_on_the_logs_clock_or_the_videos(flight, track, log_zero, box_zero):
    _, seen = flight(start=1)
    header, *lines = (line.split(",", 1) for line in Path("log.csv").read_text().splitlines())
    moved = [f"{float(time) + log_zero},{rest}" for time, rest in lines]
    Path("log.csv").write_text("\n".join([",".join(header), *moved]))
    table = [(box_zero + 1 + k / 5, *box) for k, boxes in enumerate(seen) for box in boxes]
    np.savetxt("boxes.txt", table, "%.3f", header="t left top width height")
    rows, _ = track("boxes.txt --flight-log log.csv")
    assert (miss(rows), rows["t"][-1] - box_zero) == pytest.approx((0, 3.8), abs=0.2)


def test_the_results_can_carry_the_time_of_day(flight, track):
    flight()
    rows, _ = track(f"{USUAL} --start-time 2024-05-03T14:00:00+02:00")
    assert rows["t"][-1] == 1714737602.8


@pytest.mark.parametrize(
    ("zone", "flags", "utc"),
    [
        ("utc", "", "2024-05-03T12:00:03.500Z"),
        ("utc", "--start-time 2024-05-04T09:00:00", "2024-05-04T09:00:02.000Z"),
        ("local", "", None),
    ],
)
def test_the_map_has_the_date_if_the_log_has_it_in_utc(flight, track, zone, flags, utc):
    flight(start=1.5)
    header, *rows = Path("log.csv").read_text().splitlines()
    dated = [f"{row},2024-05-03 12:00:0{row[:3]}" for row in rows]
    Path("log.csv").write_text("\n".join([f"{header},datetime({zone})", *dated]))
    track(f"{USUAL} --log-start 1.5 --geojson map.geojson {flags}")
    assert json.loads(Path("map.geojson").read_text())["features"][-1]["properties"]["utc"] == utc
    said = track(f"boxes.txt {USUAL} {flags}")[1]
    assert ("dates are local" in said) == (zone == "local")


def test_boxes_from_a_smaller_copy_of_the_video_are_noticed(flight, track):
    flight()
    assert "top left quarter of 3840x2160" in track(USUAL, "--image-size 3840x2160 --hfov 75")[1]


CALIBRATION = """image_width: 3840
image_height: 2160
camera_matrix: {rows: 3, cols: 3, data: [2502.19, 0, 1920, 0, 2502.19, 1080, 0, 0, 1]}
distortion_model: plumb_bob
distortion_coefficients: {rows: 1, cols: 5, data: [-0.2, 1e-05, 0, 0, 0]}
"""


def test_a_calibration_is_scaled_to_the_video_and_its_distortion_undone(flight, track):
    earth, seen = flight()
    for boxes in seen:
        ideal = (boxes[:, :2] + boxes[:, 2:] / 2 - (960, 540)) / 1251.095
        boxes[:, :2] -= 0.2 * (ideal**2).sum(axis=1, keepdims=True) * ideal * 1251.095
    Path("boxes.txt").write_text(earth.mot(seen))
    Path("camera.yaml").write_text(CALIBRATION)
    rows, _ = track(USUAL, "--calibration camera.yaml --image-size 1920x1080")
    assert miss(rows) < miss(track(USUAL)[0]) < 1
    assert miss(rows) < 0.2


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        (USUAL, "--image-size WxH and --hfov DEGREES, or --calibration"),
        (f"{USUAL} --image-size 4K --hfov 75", "--image-size must be pixels as WxH"),
        (f"{USUAL} --image-size 1920x1080 --hfov 1.3", "--hfov must be in degrees"),
        (f"{USUAL} --calibration camera.yaml --hfov 75", "leave out --hfov"),
        (f"{USUAL} --calibration camera.yaml --image-size 640x480", "other proportions"),
        (f"{USUAL} --calibration log.csv", "log.csv: there is no camera_matrix"),
        (f"{USUAL} --calibration commas.yaml", "camera_matrix has 11 numbers, not 9"),
        (f"{USUAL} --calibration out.csv", "would overwrite"),
        ("boxes.txt --flight-log out.csv", "would overwrite"),
        ("boxes.txt --flight-log log.csv --calibration camera.yaml", "--fps"),
        ("boxes.txt --flight-log DJI.txt", "export the flight record as CSV"),
        ("boxes.txt --fps 5", "pixels need --flight-log"),
        ("labels --fps 5", "give --flight-log"),
        ("DJI.MP4 --flight-log log.csv", "run a detector"),
    ],
)
def test_a_fault_is_one_line(flight, track, arguments, cause):
    flight(frames=1)
    Path("labels").mkdir()
    files = {"camera.yaml": CALIBRATION, "commas.yaml": CALIBRATION.replace("2.19", "2,19")}
    files |= {"out.csv": "", "labels/a_1.txt": "", "DJI.MP4": "", "DJI.txt": "\1\2\3\4\5"}
    for name, text in files.items():
        Path(name).write_text(text)
    (line,) = track(arguments, camera="", status=2).splitlines()
    assert cause in line
