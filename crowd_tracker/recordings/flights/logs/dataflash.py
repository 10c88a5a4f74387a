"""ArduPilot's onboard ``.bin`` log, through pymavlink."""

from __future__ import annotations

import mmap
import re
from collections import defaultdict
from pathlib import Path
from typing import Any

import numpy as np

from crowd_tracker.errors import InputError
from crowd_tracker.recordings.flights.logs import autopilot
from crowd_tracker.recordings.flights.logs.record import Record
from crowd_tracker.recordings.tables.columns import Warn

MEGABYTES = autopilot.MEGABYTES
SIGNATURE = re.compile(rb"\xa3\x95\x80")
SERVO_MOUNT = 1  # MNT1_TYPE
# A format whose messages are shorter than their header. pymavlink never gets past one of those.
_EMPTY_FORMAT = re.compile(rb"\xa3\x95\x80(.)[\0-\2]", re.DOTALL)
_FIELDS = {
    "POS": ("Lat", "Lng", "RelHomeAlt"),
    "ATT": ("Yaw", "Pitch", "Roll"),
    "MNT": ("YawB", "Pitch", "Roll", "I"),
    "GPS": ("GWk", "GMS"),
    "MAVC": ("Cmd",),
}
_GPS_EPOCH = 315_964_800 - 18  # as Unix time, less the leap seconds up to 2017
_WEEK = 604_800  # s


def read(path: Path, warn: Warn) -> Record:
    """Read the log."""
    with autopilot.library_errors("ArduPilot log") as printed:
        _check_formats(path)
        rows, servos = _rows(path)
    if printed.tell():
        warn("parts of the log are damaged, and left out")
    if not rows["POS"]:
        raise InputError(
            "the log has no POS messages; ArduPilot writes them from version 3.4 on, once it knows "
            "its place"
        )
    mounts = autopilot.columns(rows["MNT"], "t yaw pitch roll instance")
    mounts["from_nose"] = np.ones(len(mounts["t"]))
    gimbals = {
        f"MNT{instance + 1:g}": {
            name: one[mounts["instance"] == instance] for name, one in mounts.items()
        }
        for instance in np.unique(mounts["instance"])
    }
    epochs = [_GPS_EPOCH + week * _WEEK + ms / 1e3 - time for time, week, ms in rows["GPS"] if week]
    messages = autopilot.Messages(
        autopilot.columns(rows["POS"], "t lat lon height"),
        autopilot.columns(rows["ATT"], "t yaw pitch roll"),
        gimbals,
        autopilot.from_commands(autopilot.columns(rows["MAVC"], "t command")),
        float(np.median(epochs)) if epochs else None,
        servos,
    )
    return autopilot.join(messages, warn)


def _check_formats(path: Path) -> None:
    with open(path, "rb") as stream, mmap.mmap(stream.fileno(), 0, access=mmap.ACCESS_READ) as data:
        for match in _EMPTY_FORMAT.finditer(data):
            if data[match.end() : match.end() + 1].isalpha() or match[1] == b"\0":
                raise InputError(f"this ArduPilot log is damaged at byte {match.start()}")


def _rows(path: Path) -> tuple[dict[str, list[Any]], bool]:
    """Return the time and the ``_FIELDS`` of each message, and whether servos drive the mount."""
    from pymavlink.DFReader import DFReader_binary

    class Reader(DFReader_binary):
        # The compiled indexer ends the process on a damaged log.
        init_arrays_fast = DFReader_binary.init_arrays

    rows: dict[str, list[Any]] = defaultdict(list)
    reader, servos = Reader(str(path)), False
    try:
        while message := reader.recv_match(type=[*_FIELDS, "PARM"]):
            kind, fields = message.get_type(), message.to_dict()
            if kind == "PARM":
                servos = fields["Value"] == SERVO_MOUNT if fields["Name"] == "MNT1_TYPE" else servos
            elif fields.keys() >= {"TimeUS", *_FIELDS[kind]}:
                rows[kind].append([fields["TimeUS"] / 1e6, *map(fields.get, _FIELDS[kind])])
    finally:
        reader.data_map.close()
        reader.filehandle.close()
    return rows, servos
