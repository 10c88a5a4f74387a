"""A simulated crowd, seen along real flights whose logs are read here without the product."""

import csv
import re
from pathlib import Path

import numpy as np
import pytest

from crowd_tracker.errors import InputError
from crowd_tracker.recordings.flights.log import read_flight

FPS = 5


def table(path, names):
    with open(path, errors="replace") as stream:
        return np.array([[float(row[name]) for name in names] for row in csv.DictReader(stream)])


def airdata(path):
    names = ["time(millisecond)", "latitude", "longitude", "height_above_takeoff(feet)"]
    names += [f"gimbal_{angle}(degrees)" for angle in ("heading", "pitch", "roll")]
    return table(path, names) * [0.001, 1, 1, 0.3048, 1, 1, 1]


def dji(path):
    names = ["OSD.flyTime [s]", "OSD.latitude", "OSD.longitude", "OSD.height [m]"]
    return table(path, [*names, "GIMBAL.yaw", "GIMBAL.pitch", "GIMBAL.roll"])


def phantom(path):
    cue = r"GPS \((\S+), (\S+), .* H (\S+)m, .*G.PRY \((\S+)°, (\S+)°, (\S+)°"
    lon, lat, height, pitch, roll, yaw = np.array(re.findall(cue, path.read_text("utf-8")), float).T
    return np.column_stack([np.arange(len(lat)), lat, lon, height, yaw, pitch, roll])


def avata(path):
    names = ("latitude", "longitude", "rel_alt", "gb_yaw", "gb_pitch", "gb_roll")
    text = path.read_text("utf-8")
    times = [int(ms) / 1000 for ms in re.findall(r",(\d+) -->", text)]
    return np.array([times, *(re.findall(rf"{name}: ([-\d.]+)", text) for name in names)], float).T


LOGS = {
    "airdata.csv": airdata,
    "dji_flight_record.csv": dji,
    "phantom4_rtk.SRT": phantom,
    "avata360.SRT": avata,
}


@pytest.mark.parametrize(
    ("name", "start", "frames", "fps", "flags"),
    [
        ("airdata.csv", 86, 25, FPS, "--log-start 86"),  # turns through north
        ("airdata.csv", 125, 15, FPS, "--time-offset 125"),  # at 10 m/s
        ("airdata.csv", 295, 15, FPS, "--log-start 295"),  # climbs, looking straight down
        ("dji_flight_record.csv", 172, 75, FPS, ""),  # its first video, in which it tilts down
        ("dji_flight_record.csv", 110, 20, FPS, "--log-start 110"),
        ("phantom4_rtk.SRT", 0, 20, FPS, ""),
        ("phantom4_rtk.SRT", 40, 15, FPS, "--log-start 40"),
        ("avata360.SRT", 0, 5, 24, ""),
    ],
)
def test_the_crowd_lands_where_it_is(shared_data, world, track, name, start, frames, fps, flags):
    path = shared_data / "flights" / name
    log = LOGS[name](path)
    earth, times = world(*log[0, 1:3]), start + np.arange(frames) / fps
    log[:, 4] = np.degrees(np.unwrap(np.radians(log[:, 4])))
    poses = np.column_stack([np.interp(times, log[:, 0], column) for column in log.T[1:]])
    positions = [np.append(earth.metres(*pose[:2]), pose[2]) for pose in poses]
    # The crowd stands a little under the middle of the last image.
    forward, _, down = earth.axes(*poses[-1, 3:])
    ray = forward + (0.1 if forward[2] < -0.3 else 0.25) * down
    centre = (positions[-1] - ray * positions[-1][2] / ray[2])[:2]
    people = earth.crowd(*centre)
    seen = [earth.boxes(people, at, pose[3:]) for at, pose in zip(positions, poses, strict=True)]
    Path("boxes.txt").write_text(earth.mot(seen))

    rows, said = track(f"boxes.txt --flight-log {path} --fps {fps} {flags}")
    origin = re.search(r"north of (\S+),(\S+);", said).groups()
    found = earth.metres(*world(*map(float, origin)).degrees(rows["x"][-1], rows["y"][-1]))
    assert np.hypot(*(found - centre)) < 0.5
    assert rows["t"][-1] == pytest.approx((frames - 1) / fps)
    assert len(set(rows["id"])) == 1
    assert "sensor.ground_z" not in said


def test_what_the_logs_hold(shared_data):
    said = []
    flight = read_flight(shared_data / "flights/airdata.csv", warn=said.append)
    assert [start for start, _ in flight.videos] == [0, 237.2, 271.5, 474.8]
    assert flight.epoch == pytest.approx(1704406781, abs=1)  # 22:19:41 UTC on 4 January 2024
    assert ["differ by 12°" in line for line in said] == [True]

    said.clear()
    flight = read_flight(shared_data / "flights/dji_flight_record.csv", warn=said.append)
    assert flight.videos == [(172, 189.3), (204, 224.9)]
    flight = read_flight(shared_data / "flights/phantom4_rtk.SRT", warn=said.append)
    assert flight.origin[:2] == (-34.237922, -58.601745)
    flight = read_flight(shared_data / "flights/avata360.SRT", warn=said.append)
    assert flight.origin[:2] == (53.36508, 6.710739)
    assert [*flight.positions[0], *flight.angles[0]] == pytest.approx([0, 0, 5.4, -162.8, 0, 0])
    assert (flight.fps, said) == (pytest.approx(24, abs=0.2), [])

    with pytest.raises(InputError, match="no gimbal angles.* Airdata"):
        read_flight(shared_data / "flights/air2s_no_gimbal.srt")
