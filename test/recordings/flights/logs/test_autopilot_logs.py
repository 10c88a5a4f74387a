"""One flight, written byte by byte as PX4, ArduPilot and a ground station would log it."""

import struct
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

from crowd_tracker.errors import InputError
from crowd_tracker.recordings.flights.log import read_flight

PLACE, CENTRE, HOME = (47, 8.5), (14.0, 28.0), 400.0
BOOT, NOON = 100.0, 1714737600.0  # the autopilot's clock and the Unix time at the start
TIMES = np.arange(0, 5.01, 0.1)
FLAGS = {"north": 64, "nose": 32, "airframe": 30}


def airframe(time):
    return 345 + 10 * time, -12, 8


def camera(time):
    return 15 + 2 * time, -45, 0


def rotation(yaw, pitch, roll):
    (cy, cp, cr), (sy, sp, sr) = (f(np.radians([yaw, pitch, roll])) for f in (np.cos, np.sin))
    about_z, about_y = (
        [[cy, -sy, 0], [sy, cy, 0], [0, 0, 1]],
        [[cp, 0, sp], [0, 1, 0], [-sp, 0, cp]],
    )
    return np.array(about_z) @ about_y @ [[1, 0, 0], [0, cr, -sr], [0, sr, cr]]


def angles(m):
    return np.degrees([np.arctan2(m[1, 0], m[0, 0]), -np.arcsin(m[2, 0]), np.arctan2(*m[2, 1:])])


def quaternion(*turn):
    m = rotation(*turn)
    w = np.sqrt(1 + np.trace(m)) / 2
    return w, *(np.array([m[2, 1] - m[1, 2], m[0, 2] - m[2, 0], m[1, 0] - m[0, 1]]) / (4 * w))


def gimbal(time, frame):
    if frame == "airframe":
        return angles(rotation(*airframe(time)).T @ rotation(*camera(time)))
    return np.subtract(camera(time), (airframe(time)[0] * (frame == "nose"), 0, 0))


def ulog(earth, frame=None, servos=False, video=(), formats=(), stated=None):
    def message(kind, body):
        return struct.pack("<HB", len(body), ord(kind)) + body

    topics = {
        "vehicle_global_position": ("double lat;double lon;float alt;", "ddf"),
        "vehicle_attitude": ("float[4] q;", "4f"),
        "home_position": ("float alt;", "f"),
        "vehicle_land_detected": ("bool landed;", "?"),
        "vehicle_gps_position": ("uint64_t time_utc_usec;", "Q"),
        "vehicle_command": ("uint32_t command;", "I"),
        "gimbal_device_attitude_status": ("float[4] q;uint16_t device_flags;", "4fH"),
    }
    data = b"ULog\x01\x12\x35\x01" + struct.pack("<Q", 0)
    for text in [*(f"{name}:uint64_t timestamp;{topics[name][0]}" for name in topics), *formats]:
        data += message("F", text.encode())
    key = b"int32_t MNT_MODE_OUT"
    data += message("P", bytes([len(key)]) + key + struct.pack("<i", 0 if servos else 2))
    for index, name in enumerate(topics):
        data += message("A", struct.pack("<BH", 0, index) + name.encode())

    def sample(name, time, *values):
        head = list(topics).index(name), round((BOOT + time) * 1e6)
        return message("D", struct.pack(f"<HQ{topics[name][1]}", *head, *values))

    # The home moves before take-off, and again in flight.
    for time, alt in ((-20, HOME + 9), (-10, HOME), (1, HOME + 30)):
        data += sample("home_position", time, alt)
    data += sample("vehicle_land_detected", -30, True) + sample("vehicle_land_detected", -5, False)
    data += sample("vehicle_gps_position", 0, round(NOON * 1e6))
    for time, command in zip(video, (2500, 2501), strict=False):
        data += sample("vehicle_command", time - 0.01, command)
    for time in TIMES:
        data += sample("vehicle_attitude", time, *quaternion(*airframe(time)))
        data += sample("vehicle_global_position", time, *earth.degrees(3 * time, 0), HOME + 30)
        if frame:
            turn = quaternion(*gimbal(time, frame))
            data += sample("gimbal_device_attitude_status", time, *turn, stated or FLAGS[frame])
    return data


def dataflash(earth, frame=None, servos=False, video=(), second=False):
    kinds = {
        "POS": ("QLLff", "Qiiff", "TimeUS,Lat,Lng,Alt,RelHomeAlt"),
        "ATT": ("QccC", "QhhH", "TimeUS,Roll,Pitch,Yaw"),
        "MNT": ("QBfff", "QBfff", "TimeUS,I,YawB,Pitch,Roll"),
        "GPS": ("QBBIH", "QBBIH", "TimeUS,I,Status,GMS,GWk"),
        "PARM": ("QNf", "Q16sf", "TimeUS,Name,Value"),
        "MAVC": ("QH", "QH", "TimeUS,Cmd"),
    }

    def describe(number, length, *texts):
        return b"\xa3\x95\x80" + struct.pack("<BB4s16s64s", number, length, *map(str.encode, texts))

    def sample(name, time, *values):
        head = list(kinds).index(name) + 1, round((BOOT + time) * 1e6)
        return b"\xa3\x95" + struct.pack(f"<B{kinds[name][1]}", *head, *values)

    data = describe(128, 89, "FMT", "BBnNZ", "Type,Length,Name,Format,Columns")
    for number, (name, (types, packed, names)) in enumerate(kinds.items(), 1):
        data += describe(number, 3 + struct.calcsize(f"<{packed}"), name, types, names)
    data += sample("PARM", 0, b"MNT1_TYPE", 1 if servos else 8)
    data += sample("GPS", 0, 0, 3, (5 * 86400 + 12 * 3600 + 18) * 1000, 2312)  # Friday, at noon
    for time, command in zip(video, (2500, 2501), strict=False):
        data += sample("MAVC", time - 0.01, command)
    for time in TIMES:
        place = (round(one * 1e7) for one in earth.degrees(3 * time, 0))
        data += sample("POS", time, *place, HOME + 30, 30)
        yaw, pitch, roll = airframe(time)
        data += sample("ATT", time, roll * 100, pitch * 100, round(yaw % 360 * 100))
        data += sample("MNT", time, 0, *gimbal(time, frame)) if frame else b""
        data += sample("MNT", time, 1, 0, -90, 0) if second else b""
    return data


def tlog(earth, frame=None, servos=False, video=(), systems=(1,), old=False, recording=()):
    from pymavlink.dialects.v20 import ardupilotmega as mav

    delays, packets = np.random.default_rng(0), []

    def send(time, message, system=1, component=1, late=0.0):
        packet = message.pack(mav.MAVLink(None, system, component), force_mavlink1=old)
        packets.append((round((NOON + time + late) * 1e6), packet))

    send(0, mav.MAVLink_param_value_message(b"MNT1_TYPE", 1 if servos else 8, 2, 1, 0))
    for time, command in zip(video, (2500, 2501), strict=False):
        send(time - 0.01, mav.MAVLink_command_long_message(1, 1, command, *[0] * 8), 255, 190)
    for time, on in zip(recording, (1, 0), strict=False):
        send(time - 0.01, mav.MAVLink_camera_capture_status_message(0, 0, on, 0, 0, 0), 1, 100)
    for time in TIMES:
        boot, late = round((BOOT + time) * 1e3), delays.uniform(0, 1.5) * (time > 0)
        place = [round(one * 1e7) for one in earth.degrees(3 * time, 0)]
        for system in systems:
            fix = mav.MAVLink_global_position_int_message(boot, *place, 430_000, 30_000, *[0] * 4)
            send(time, fix, system, late=late)
            turn = np.radians(airframe(time))[::-1]
            send(time, mav.MAVLink_attitude_message(boot, *turn, 0, 0, 0), system, late=late)
        if frame and old:
            yaw, pitch, roll = (round(100 * one) for one in (gimbal(time, frame) + 180) % 360 - 180)
            send(time, mav.MAVLink_mount_status_message(0, 0, pitch, roll, yaw))
        elif frame:  # from the gimbal itself, which has a clock of its own
            fields = boot - 7000, FLAGS[frame], quaternion(*gimbal(time, frame)), 0, 0, 0, 0
            status = mav.MAVLink_gimbal_device_attitude_status_message(0, 0, *fields)
            send(time, status, component=154, late=late)
    return b"".join(struct.pack(">Q", stamp) + packet for stamp, packet in sorted(packets))


@pytest.fixture
def fly(world, track):
    def fly(write, flags="", view=camera, start=0, frames=15, config="", status=0, **options):
        earth, times = world(*PLACE), start + np.arange(frames) / 5
        Path("log").write_bytes(write(earth, **options))
        seen = [earth.boxes(earth.crowd(*CENTRE), (3 * time, 0, 30), view(time)) for time in times]
        Path("boxes.txt").write_text(earth.mot(seen))
        Path("uav.yaml").write_text(f"sensor: {{{config}}}")
        flags += " --config uav.yaml" * bool(config)
        got = track(f"boxes.txt --flight-log log --fps 5 --origin 47,8.5 {flags}", status=status)
        if status:
            return got
        return np.hypot(got[0]["x"][-1] - CENTRE[0], got[0]["y"][-1] - CENTRE[1]), got[1]

    return fly


@pytest.mark.parametrize(
    ("write", "options"),
    [
        (ulog, {"frame": "north"}),
        (ulog, {"frame": "nose"}),
        (dataflash, {"frame": "nose"}),
        (tlog, {"frame": "north"}),
        (tlog, {"frame": "nose", "old": True}),
    ],
)
def test_the_crowd_is_in_its_place_and_the_flight_has_its_date(fly, write, options):
    assert fly(write, **options) == (pytest.approx(0, abs=0.25), "")
    flight = read_flight(Path("log"))
    assert (flight.epoch, flight.local_dates) == (pytest.approx(NOON, abs=0.02), False)


@pytest.mark.parametrize("write", [ulog, dataflash, tlog])
def test_a_fixed_camera_needs_its_mount(fly, write):
    def view(time):
        return angles(rotation(*airframe(time)) @ rotation(20, -35, 0))

    assert "set sensor.mount" in fly(write, view=view, status=2)
    assert fly(write, view=view, config="mount: '0,35,-20'") == (pytest.approx(0, abs=0.25), "")


@pytest.mark.parametrize(
    ("write", "options"),
    [
        (ulog, {"servos": True, "stated": 12}),
        (dataflash, {"servos": True}),
        (tlog, {"servos": True, "old": True}),
        (tlog, {}),  # PX4's, which only its flags tell
    ],
)
def test_the_angles_of_servos_are_against_the_airframe(fly, write, options):
    miss, said = fly(write, frame="airframe", **options)
    assert (miss < 0.25, "sensor.gimbal_frame" in said) == (True, True)


def test_the_setting_overrules_wrong_flags(fly):
    def mislabelled(earth):
        return ulog(earth, "north", stated=FLAGS["nose"])

    assert fly(mislabelled)[0] > 3
    assert fly(mislabelled, config="gimbal_frame: north") == (pytest.approx(0, abs=0.25), "")


@pytest.mark.parametrize("write", [ulog, dataflash, tlog])
def test_the_video_starts_with_the_command_to_record(fly, write):
    assert fly(write, frame="nose", video=(1, 3), start=1, frames=10)[0] < 0.25


def test_a_cameras_own_word_goes_before_the_command(fly):
    assert fly(tlog, frame="nose", video=(0.2, 3), recording=(1, 3), start=1, frames=10)[0] < 0.25


def test_a_log_that_marks_no_video_asks_for_its_start(fly):
    miss, said = fly(ulog, frame="nose", start=1.6, frames=8)
    assert (miss > 3, "give that time as --log-start" in said) == (True, True)
    assert fly(ulog, "--log-start 1.6", frame="nose", start=1.6, frames=8)[0] < 0.25


def test_a_second_gimbal_is_named_and_a_second_vehicle_refused(fly):
    miss, said = fly(dataflash, frame="nose", second=True)
    assert (miss < 0.25, "MNT1 is used, and MNT2 is not" in said) == (True, True)
    assert "the vehicles 1, 2; keep one" in fly(tlog, frame="nose", systems=(1, 2), status=2)


def test_the_named_command_keeps_one_vehicle(fly):
    said = fly(tlog, frame="nose", systems=(1, 2), status=2)
    program, *arguments = said.partition("keep one with: ")[2].split()
    Path("log").rename("two.tlog")
    script = Path(sys.executable).with_name(program)
    subprocess.run([sys.executable, script, *arguments[:-1], "two.tlog"], check=True)
    assert fly(lambda _: Path("one.tlog").read_bytes()) == (pytest.approx(0, abs=0.25), "")


@pytest.mark.parametrize("write", [ulog, dataflash, tlog])
def test_damage_gives_the_rest_of_the_log_or_one_line(world, tmp_path, capfd, write):
    whole, random = write(world(*PLACE), "nose"), np.random.default_rng(1)
    for cut in (len(whole) * 3 // 4, len(whole) - 5):
        (tmp_path / "log").write_bytes(whole[:cut])
        assert read_flight(tmp_path / "log").positions[:, 2] == pytest.approx(30)
    for at in random.integers(8, len(whole), 15):
        (tmp_path / "log").write_bytes(whole[:at] + bytes(40) + whole[at + 40 :])
        try:
            outcome = len(read_flight(tmp_path / "log").times) > 1
        except InputError as error:
            outcome = "\n" not in str(error)
        assert outcome
    assert capfd.readouterr() == ("", "")


@pytest.mark.parametrize(
    ("formats", "cause"),
    [
        (["loop:loop inner;"], "nested over 8 levels"),
        (["a:" + "bool b;" * 9000] * 16, "do not end within 1 MB"),
        (["a:b[60000] x;", "b:float[60000] y;"], "over 200,000 fields"),
    ],
)
def test_formats_beyond_the_limits_are_refused(world, tmp_path, formats, cause):
    (tmp_path / "log").write_bytes(ulog(world(*PLACE), formats=formats))
    with pytest.raises(InputError, match=cause):
        read_flight(tmp_path / "log")


def test_a_format_of_no_length_is_refused(world, tmp_path):
    log = dataflash(world(*PLACE))
    (tmp_path / "log").write_bytes(log[:93] + b"\0" + log[94:])
    with pytest.raises(InputError, match="damaged at byte 89"):
        read_flight(tmp_path / "log")


@pytest.mark.parametrize(("write", "library"), [(ulog, "pyulog"), (dataflash, "pymavlink")])
def test_a_library_loads_only_when_used_and_is_named_if_missing(world, tmp_path, write, library):
    (tmp_path / "log").write_bytes(write(world(*PLACE)))
    script = (
        f"import sys, pathlib; sys.modules['{library}'] = None\n"
        "from crowd_tracker.recordings.flights.log import read_flight\n"
        "read_flight(pathlib.Path(sys.argv[1]))"
    )
    run = subprocess.run([sys.executable, "-c", script, tmp_path / "log"], capture_output=True)
    assert f"needs {library}, which is not installed" in run.stderr.decode()
