import numpy as np
import pytest

from crowd_tracker.errors import InputError
from crowd_tracker.recordings.flights.log import read_flight

PLAIN = "t,lat,lon,height,yaw,pitch,roll\n0,47,8.5,30.48,90,-45,0\n0.5,47,8.5,30.48,90,-45,0\n"
ROWS = PLAIN.partition("\n")[2]
NEW_CUE = (
    "[focal_len: 24.00] [latitude : 47.0] [longtitude : 8.5] [rel_alt: 30.48 abs_alt: 500.1] "
    "[gb_yaw: 90.0 gb_pitch: -45.0 gb_roll: 0.0] </font>"
)
OLD_CUE = (
    "F/5.6, GPS ({}, 15), HOME ({}, 9.1m), D 76.0m, H 30.48m, H.S 0.0m/s, G.PRY (-45°, 0°, 90°)"
)


def cues(first, second=None):
    timings = "00:00:00,000 --> 00:00:00,500", "00:00:00,500 --> 00:00:01,000"
    return f"1\n{timings[0]}\n{first}\n\n2\n{timings[1]}\n{second or first}\n"


@pytest.fixture
def read(tmp_path):
    def read(content):
        (tmp_path / "log").write_bytes(content if isinstance(content, bytes) else content.encode())
        read.said = []
        return read_flight(tmp_path / "log", warn=read.said.append)

    return read


FORMS = {
    "plain": PLAIN,
    "from a spreadsheet": PLAIN.replace(",", ";").replace(".", ",").encode("utf-16"),
    "units": "time [ms],Latitude,Longitude,rel_alt (ft),heading_rad,pitch_rad\n"
    + "".join(f"{t},47,8.5,100,1.570796327,-0.785398163\n" for t in (7000, 7500)),
    "dates": PLAIN.replace("\n0", "\n2024-05-03T12:00:00"),
    "a stale stamp, in any order": PLAIN.replace("\n0,", "\n0.5,47,8.5,30.48,90,-45,0\n0,"),
    "with the airframe's": "t,lat,lon,altitude,height,yaw,pitch,roll,gimbal_yaw,gimbal_pitch\n"
    + "".join(f"{t},47,8.5,500,30.48,92,-8,5,90,-45\n" for t in (0, 0.5)),
    "a newer DJI record": "sep=,\nCUSTOM.updateTime [local],OSD.flyTime,OSD.flyTime [s],"
    "OSD.latitude,OSD.longitude,OSD.height [ft],OSD.yaw,GIMBAL.pitch,GIMBAL.yaw,"
    "GIMBAL.yaw [360],CAMERA.isVideo\n"
    + "".join(f"1:02:03.4 PM,0m 0s,{t},47,8.5,100,91,-45,90,90,True\n" for t in (8, 8.5)),
    "subtitles": cues(NEW_CUE).replace("\n", "\r\n"),
    "longitude first": cues(OLD_CUE.format("8.5, 47.0", "8.501, 47.0")).encode("cp1252"),
    "latitude first": cues(OLD_CUE.format("47.0, 8.5", "47.0, 8.501")),
}


@pytest.mark.parametrize("form", FORMS)
def test_every_form_gives_the_same_flight(read, form):
    flight = read(FORMS[form])
    assert (flight.origin[:2], flight.times.tolist(), read.said) == ((47, 8.5), [0, 0.5], [])
    poses = np.hstack([flight.positions, flight.angles])
    assert poses == pytest.approx(np.array([[0, 0, 30.48, 90, -45, 0]] * 2), abs=1e-6)


def test_a_log_in_metres_has_no_place_on_earth(read):
    flight = read("t,x,y,z,yaw,pitch\n0,1,2,30,0,-90\n1,3,4,30,0,-90\n")
    assert (flight.origin, flight.positions.tolist()) == (None, [[1, 2, 30], [3, 4, 30]])


@pytest.mark.parametrize(
    ("name", "local"),
    [("datetime(utc)", False), ("CUSTOM.dateTime", False), ("datetime(local)", True)],
)
def test_dates_beside_the_clock_are_read_and_known_for_local_ones(read, name, local):
    rows = "".join(f"{t},2024-05-03 12:00:0{t},47,8.5,30,90,-45\n" for t in (0.25, 0.75))
    flight = read(f"OSD.flyTime,{name},lat,lon,height,yaw,pitch\n{rows}")
    assert (flight.epoch, flight.local_dates) == (1714737600.25, local)
    assert read(cues(NEW_CUE)).local_dates


@pytest.mark.parametrize(
    ("content", "warning"),
    [
        (PLAIN + "1,0,0,30,90,-45,0\n2,47,8.5,30,,,\n", "2 of 4 rows are left out"),
        (PLAIN.replace("-45", "45"), "looks at the sky"),
        (PLAIN.replace("roll", "datetime").replace(",0\n", ",3/5/24 12:00\n"), "are not used"),
        (PLAIN + "1,47.01,8.5,30,90,-45,0\n1.5,47,8.5,30,90,-45,0\n", "first by 1112 m at 1.0 s"),
        (PLAIN.replace("height", "altitude"), "if it is above the sea"),
        (PLAIN.replace("pitch", "gimbal_pitch"), "no gimbal yaw"),
        (PLAIN.replace("roll", "isVideo"), "marks no video"),
        (cues(OLD_CUE.format("8.5, 47.0", "")), "check that the flight was at 47.0000,8.5000"),
        (cues(NEW_CUE) + "\n3\n00:00:01,000 --> 00:00:01,500\n" + NEW_CUE[:-26], "1 of 3 rows"),
    ],
)
def test_a_doubt_is_said(read, content, warning):
    assert read(content).origin[:2] == (47, 8.5)
    assert [warning in line for line in read.said] == [True]


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        ("t,lat,lon,height\n0,47,8.5,30\n", "no gimbal angles.*Airdata"),
        ("t,lat,lon,height,compass_heading,pitch,roll\n" + ROWS, "no gimbal angles"),
        ("t,lat,lon,height,gimbal_yaw,gimbal_pitch\n0,47,8.5,30,0,0\n", "no gimbal angles"),
        (cues("[latitude: 47.0] [longitude: 8.5] [rel_alt: 30]"), "no gimbal angles"),
        (PLAIN.replace("roll", "gimbalPitchRaw"), "the zero of 'gimbalPitchRaw'"),
        (PLAIN.replace("90,-45", "900,-450"), "pitch reaches 450"),
        (PLAIN + "0.2,47.01,8.5,9,0,-9,0\n0.7,47.01,8.5,9,0,-9,0\n", "log of one flight"),
        (PLAIN.replace("height", "battery"), "no height"),
        (PLAIN.replace("90,-45", "1.57,-0.79"), "look like radians"),
        (PLAIN.replace("47,8.5", "0,0"), "no row has a latitude"),
        (PLAIN.replace("0.5,", "0,"), "two rows with different times"),
        ("t,lat,lon\n" + "".join(f"{t}00,47,8.5\n" for t in range(5)), r"'t \[ms\]'"),
        (cues(NEW_CUE) + cues(NEW_CUE), "start again"),
        (ROWS, "a flight log has the columns"),
    ],
)
def test_a_fault_is_named(read, content, cause):
    with pytest.raises(InputError, match=f"log: .*{cause}"):
        read(content)
