"""Litchi, Autel, exiftool and dji-log-parser, and the formats that are refused."""

import numpy as np
import pytest

from crowd_tracker.errors import InputError
from crowd_tracker.recordings.flights.log import read_flight
from crowd_tracker.recordings.flights.logs import exif, subtitles, table, ulog

AUTEL = (
    "HOME(W: 70.601000, S: 33.499000) 2025-06-14 10:00:00\n"
    "GPS(W: 70.600000, S: 33.500000, 30.48m)\n"
    "ISO:200 SHUTTER:800 EV:0.0 F-NUM:4.0\nF.PRY (1.0°, 4.0°, 90.0°), G.PRY (-45.0°, 0.0°, 90.0°)"
)
TAGS = "SourceFile,DateTimeOriginal,GPSLatitude,GPSLongitude,RelativeAltitude,GimbalYawDegree,"
TAGS += "GimbalPitchDegree"


def srt(text):
    return "".join(f"{n}\n00:00:0{n},000 --> 00:00:0{n + 1},000\n{text}\n\n" for n in (0, 1))


def photos(place, header=TAGS, more="", seconds=("00", "01")):
    rows = (
        f"./DJI_000{n}.JPG,2025:06:14 10:00:{second},{place},+30.48,+90.00,-45.00{more}\n"
        for n, second in enumerate(seconds)
    )
    return f"{header}\n{''.join(rows)}"


FORMS = {
    "Autel": srt(AUTEL),
    "Autel in feet": srt(AUTEL.replace("30.48m", "100.00ft")),
    "Autel as ASS": "[Events]\nFormat: Layer, Start, End, Text\n"
    + "".join(
        f"Dialogue: 0,0:00:0{n}.00,0:00:0{n + 1}.00,Default,,0,0,0,,"
        + AUTEL.replace("\n", "\\N")
        + "\n"
        for n in (0, 1)
    ),
    "Litchi in feet": "latitude,longitude,altitude(feet),time(millisecond),pitch(deg),roll(deg),"
    "yaw(deg),pitchRaw,gimbalPitchRaw,gimbalRollRaw,gimbalYawRaw\n"
    + "".join(f"-33.5,-70.6,100,{ms},-8,3,120,-80,-450,0,-300\n" for ms in (4000, 5000)),
    "dji-log-parser": "OSD.flyTime,OSD.lalitude,OSD.longitude,OSD.height,OSD.pitch,OSD.yaw,"
    "GIMBAL.pitch,GIMBAL.yaw\n" + "".join(f"{t},-33.5,-70.6,30.48,-8,90,-45,90\n" for t in (7, 8)),
    "exiftool -n": photos("-33.5,-70.6"),
    "exiftool": photos('"33 deg 30\' 0.00"" S","70 deg 36\' 0.00"" W"'),
    "exiftool -c": photos("33.500000 S,70.600000 W"),
    "exiftool with sides": photos("33.5,70.6", f"{TAGS},GPSLatitudeRef,GPSLongitudeRef", ",S,West"),
    "exiftool -G": photos("-33.5,-70.6", TAGS.replace(",G", ",XMP:G").replace(",D", ",EXIF:D")),
    "exiftool with other files": photos("-33.5,-70.6")
    + "./notes.txt,,,,,,\n./DJI_0001.DNG,2025:06:14 10:00:01,-33.5,-70.6,30.48,90,-45\n",
}


@pytest.fixture
def read(tmp_path):
    def read(content, **options):
        (tmp_path / "log").write_bytes(content if isinstance(content, bytes) else content.encode())
        read.said = []
        return read_flight(tmp_path / "log", warn=read.said.append, **options)

    return read


@pytest.mark.parametrize("form", FORMS)
def test_every_form_gives_the_same_flight(read, form):
    flight = read(FORMS[form], knows_ground=True)
    assert (flight.origin[:2], flight.times.tolist(), read.said) == ((-33.5, -70.6), [0, 1], [])
    poses = np.hstack([flight.positions, flight.angles])
    assert poses == pytest.approx(np.array([[0, 0, 30.48, 90, -45, 0]] * 2), abs=1e-6)


def test_photos_of_one_second_keep_their_order_and_a_zone_makes_utc(read):
    flight = read(photos("47,8.5", seconds=("00", "00", "01")))
    assert flight.photos == {"dji_0000": 0, "dji_0001": 0.5, "dji_0002": 1}
    assert (flight.epoch, flight.local_dates) == (1749895200, True)
    flight = read(photos("47,8.5", seconds=("00.25+02:00", "01.50+02:00")))
    assert (flight.epoch, flight.local_dates) == (1749895200.25 - 7200, False)


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (srt(AUTEL), "above the sea.*--ground-z"),
        (photos("47,8.5", TAGS.replace("Relative", "GPS")), "above the sea"),
        (photos("47,east"), "dji_0000.jpg: the lon 'east' cannot be read"),
        (photos("47,8.5").replace("./DJI_0001", "b/DJI_0000"), "have one name"),
        (srt("x" * 10_001), "over 10,000 characters"),
        ('<?xml version="1.0"?>\n<gpx version="1.1"></gpx>', "a GPX track"),
        ('<?xml version="1.0"?>\n<kml></kml>', "a KML file"),
        ('[{\n  "SourceFile": "DJI_0001.JPG"}]', "exiftool's JSON.*-csv"),
        ('{"details_data": [[0, 1]]}', "the file is JSON"),
        ("FMT, 128, 89, FMT, BBnNZ, Type,Length,Name,Format,Columns\n", "give the .bin"),
        ("QGC WPL 110\n0\t1\t0\t16\n", "a mission plan"),
        ("$GPGGA,123519,4807.038,N,01131.000,E,1,08,0.9,545.4,M,46.9,M,,*47\n", "NMEA"),
        (b"\0\0\0\x20ftypisom", "a video"),
        (b"\xff\xd8\xff\xe1\0\0Exif", "a photo"),
        (b"AUTEL_FR\3\0\0\0", "Autel's binary"),
        (b"\x89MCAP0\r\n", "a bag"),
        (b"H Product:Blackbox flight data recorder\n", "blackbox"),
    ],
)
def test_a_fault_or_another_format_is_named(read, content, cause):
    with pytest.raises(InputError, match=f"log: .*{cause}"):
        read(content)


@pytest.mark.parametrize(
    ("start", "reader"),
    [
        (srt(AUTEL) * 200, subtitles),
        (photos("47,8.5") * 200, exif),
        ("t,lat,lon\n" * 4000, table),
        ("ULog\x01\x12\x35", ulog),
    ],
    ids=["subtitles", "exif", "table", "ulog"],
)
def test_a_file_beyond_its_limit_is_not_read(tmp_path, start, reader):
    with open(tmp_path / "log", "wb") as stream:
        stream.write(start.encode())
        stream.truncate(reader.MEGABYTES * 10**6 + 1)  # a hole, which takes no room
    with pytest.raises(InputError, match=f"larger than {reader.MEGABYTES} MB"):
        read_flight(tmp_path / "log")
