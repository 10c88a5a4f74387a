"""A ground station's ``.tlog``: MAVLink packets, each after its time, through pymavlink."""

from __future__ import annotations

import contextlib
import mmap
import re
from collections import defaultdict
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np

from crowd_tracker.errors import InputError
from crowd_tracker.recordings.flights.logs import autopilot
from crowd_tracker.recordings.flights.logs.dataflash import SERVO_MOUNT
from crowd_tracker.recordings.flights.logs.record import Record
from crowd_tracker.recordings.tables.columns import Values, Warn

MEGABYTES = autopilot.MEGABYTES
# Microseconds since 1970, up to the year 2112, and the first byte of MAVLink 1 or 2.
SIGNATURE = re.compile(rb"\0[\0-\x0f].{6}[\xfd\xfe]", re.DOTALL)
_FIELDS = {
    "GLOBAL_POSITION_INT": ("time_boot_ms", "lat", "lon", "relative_alt"),
    "ATTITUDE": ("time_boot_ms", "yaw", "pitch", "roll"),
    "GIMBAL_DEVICE_ATTITUDE_STATUS": ("time_boot_ms", "flags", "gimbal_device_id"),  # and q
    "MOUNT_ORIENTATION": ("time_boot_ms", "yaw", "pitch", "roll"),
    "MOUNT_STATUS": ("pointing_c", "pointing_a", "pointing_b"),
    "CAMERA_CAPTURE_STATUS": ("video_status",),
    "COMMAND_LONG": ("command",),
    "PARAM_VALUE": ("param_id", "param_value"),
}
_LONGEST_DELAY = 10.0  # s by which one message may be later than the last. More is a restart.

_Rows = dict[tuple[str, int, int], list[Any]]  # by the message's name, system and component


def read(path: Path, warn: Warn) -> Record:
    """Read the log of one vehicle."""
    rows: _Rows = defaultdict(list)
    servos = False
    with autopilot.library_errors("telemetry log"):
        for time, message in _packets(path):
            kind = message.get_type()
            fields = [getattr(message, name, 0) for name in _FIELDS[kind]]
            if kind == "PARAM_VALUE":
                servos = fields[1] == SERVO_MOUNT if fields[0] == "MNT1_TYPE" else servos
            else:
                key = kind, message.get_srcSystem(), message.get_srcComponent()
                rows[key].append([time, *fields, *getattr(message, "q", ())])
    system, component = _vehicle(rows)
    positions = _stream(rows["GLOBAL_POSITION_INT", system, component], "lat lon height")
    attitudes = _stream(rows["ATTITUDE", system, component], "yaw pitch roll")
    positions |= {name: positions[name] / 1e7 for name in ("lat", "lon")}
    positions["height"] /= 1e3
    attitudes |= {name: np.degrees(attitudes[name]) for name in ("yaw", "pitch", "roll")}
    gimbals, recording = _gimbals(rows, system), _recording(rows, system)
    return autopilot.join(
        autopilot.Messages(positions, attitudes, gimbals, recording, None, servos), warn
    )


def _packets(path: Path) -> Iterator[tuple[float, Any]]:
    """Yield the time and the message of each sound packet among the ``_FIELDS``."""
    from pymavlink.dialects.v20 import ardupilotmega as mavlink

    link = mavlink.MAVLink(None)
    wanted = {getattr(mavlink, f"MAVLINK_MSG_ID_{name}") for name in _FIELDS}
    with open(path, "rb") as stream, mmap.mmap(stream.fileno(), 0, access=mmap.ACCESS_READ) as data:
        at = 0
        while (found := SIGNATURE.search(data, at)) and found.end() + 7 <= len(data):
            start = found.end() - 1
            head = data[start : start + 10]
            if head[0] == 0xFE:
                number, end = head[5], start + 8 + head[1]
            else:
                number, signed = int.from_bytes(head[7:], "little"), head[2] & 1
                end = start + 12 + head[1] + 13 * signed
            # After damage, the length is not to be trusted unless another packet follows.
            at = end if end >= len(data) or SIGNATURE.match(data, end) else start
            if number in wanted:
                with contextlib.suppress(mavlink.MAVError):
                    message = link.decode(bytearray(data[start:end]))
                    yield int.from_bytes(found[0][:8], "big") / 1e6, message


def _vehicle(rows: _Rows) -> tuple[int, int]:
    """Return the system and the component that say where they are, and how they are turned."""
    senders = sorted(
        key[1:]
        for key in rows
        if key[0] == "ATTITUDE" and ("GLOBAL_POSITION_INT", *key[1:]) in rows
    )
    if not senders:
        raise InputError("the log has no vehicle that sends GLOBAL_POSITION_INT and ATTITUDE")
    if len(systems := sorted({system for system, _ in senders})) > 1:
        raise InputError(
            f"the log has the vehicles {', '.join(map(str, systems))}; keep one with: "
            f"mavlogdump.py --quiet --source-system {systems[0]} --output one.tlog LOG"
        )
    return senders[0]


def _stream(rows: list[Any], names: str) -> Values:
    """Return messages at the times when they were sent, since a radio delays them unevenly.

    That is the sender's clock, set by the message that came soonest since it started.
    """
    values = autopilot.columns(rows, f"t sent {names}")
    sent = values.pop("sent") / 1e3
    offsets = values["t"] - sent
    restarts = np.flatnonzero(np.abs(np.diff(offsets)) > _LONGEST_DELAY) + 1
    for run in np.split(np.arange(len(sent)), restarts):
        if np.ptp(sent[run]) > 0:  # Some gimbals leave their time at 0.
            values["t"][run] = sent[run] + offsets[run].min()
    return values


def _gimbals(rows: _Rows, system: int) -> dict[str, Values]:
    """Return the vehicle's gimbals, from the newest kind of message that it sends."""
    kinds = ("GIMBAL_DEVICE_ATTITUDE_STATUS", "MOUNT_ORIENTATION", "MOUNT_STATUS")
    kind = next((one for one in kinds if any(key[:2] == (one, system) for key in rows)), None)
    gimbals = {}
    for key in sorted(key for key in rows if key[:2] == (kind, system)):
        name, sent = f"the gimbal of component {key[2]}", rows[key]
        if kind == "GIMBAL_DEVICE_ATTITUDE_STATUS":
            for device in sorted({row[3] for row in sent}):
                own = _stream([row for row in sent if row[3] == device], "flags id w x y z")
                wxyz = np.transpose([own[part] for part in "wxyz"])
                angles = autopilot.from_quaternions(own["t"], wxyz, own["flags"])
                gimbals[f"{name} with id {device:g}"] = angles
            continue
        if kind == "MOUNT_ORIENTATION":
            angles = _stream(sent, "yaw pitch roll")
        else:
            angles = autopilot.columns(np.divide(sent, [1, 100, 100, 100]), "t yaw pitch roll")
        gimbals[name] = angles | {"from_nose": np.ones(len(sent))}
    return gimbals


def _recording(rows: _Rows, system: int) -> Values:
    """Return when the camera said that it recorded, or else when it was told to."""
    marks = [
        row for key in rows if key[:2] == ("CAMERA_CAPTURE_STATUS", system) for row in rows[key]
    ]
    if any(on for _, on in marks):
        return autopilot.columns(sorted(marks), "t on")
    commands = [row for key in rows if key[0] == "COMMAND_LONG" for row in rows[key]]
    return autopilot.from_commands(autopilot.columns(sorted(commands), "t command"))
