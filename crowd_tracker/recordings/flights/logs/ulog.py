"""PX4's ``.ulg`` log, through pyulog."""

from __future__ import annotations

import io
import re
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np

from crowd_tracker.errors import InputError
from crowd_tracker.recordings.flights.logs import autopilot
from crowd_tracker.recordings.flights.logs.record import Record
from crowd_tracker.recordings.tables.columns import Values, Warn
from crowd_tracker.sensing.earth import Origin

MEGABYTES = autopilot.MEGABYTES
SIGNATURE = re.compile(rb"ULog\x01\x12\x35")
_DEEPEST, _MOST_FIELDS = 8, 200_000  # of all formats together; PX4's have 3 levels and 10,000
_DEFINITIONS = 10**6  # bytes; PX4's have a fifth of that
_GIMBAL = "gimbal_device_attitude_status"
_RECEIVERS = ("vehicle_gps_position", "sensor_gps")
_TOPICS = ["vehicle_global_position", "vehicle_local_position", "vehicle_attitude", _GIMBAL]
_TOPICS += ["home_position", "vehicle_land_detected", "vehicle_command", *_RECEIVERS]
_MNT_MODE_OUT_AUX, _MNT_MODE_IN_DISABLED = 0, -1


def read(path: Path, warn: Warn) -> Record:
    """Read the log."""
    with autopilot.library_errors("PX4 log"):
        from pyulog import ULog

        _check_formats(_formats(path))
        log = ULog(str(path), _TOPICS)
        messages = _messages(log)
    if log.file_corruption:
        warn("parts of the log are damaged, and left out")
    return autopilot.join(messages, warn)


def _formats(path: Path) -> Mapping[str, Any]:
    """Return the log's formats, without reading any data."""
    from pyulog import ULog

    with open(path, "rb") as stream:
        start, ends = io.BytesIO(stream.read(_DEFINITIONS)), list[int]()

    # The last pyulog that installs beside Humble's numpy has no ``parse_header_only``.
    class Header(ULog):
        def _read_file_data(self, *_: Any, **__: Any) -> None:
            ends.append(start.tell())

    formats = Header(start).message_formats
    if ends[0] >= _DEFINITIONS:
        raise InputError("the log is damaged: its definitions do not end within 1 MB")
    return formats


def _check_formats(formats: Mapping[str, Any]) -> None:
    """Refuse formats that hold each other so often that pyulog would fill the memory."""
    sizes: dict[str, int] = {}

    def size(name: str, depth: int) -> int:
        if depth > _DEEPEST:
            raise InputError(f"the log's formats are nested over {_DEEPEST} levels deep, the limit")
        if name in formats and name not in sizes:
            fields = formats[name].fields
            sizes[name] = sum(max(count, 1) * size(kind, depth + 1) for kind, count, _ in fields)
        return max(sizes.get(name, 1), 1)

    if sum(size(name, 0) for name in formats) > _MOST_FIELDS:
        raise InputError(f"the log's formats have over {_MOST_FIELDS:,} fields, the limit")


def _messages(log: Any) -> autopilot.Messages:
    topics: dict[str, Values] = {}
    gimbals = {}
    for one in sorted(log.data_list, key=lambda one: one.multi_id):
        data = {name: column.astype(float) for name, column in one.data.items()}
        data["t"] = data["timestamp"] / 1e6
        topics.setdefault(one.name, data)
        if one.name == _GIMBAL:
            devices = data.get("gimbal_device_id", np.zeros(len(data["t"])))
            for device in np.unique(devices):
                own = {name: column[devices == device] for name, column in data.items()}
                gimbals[f"gimbal {device:g} of instance {one.multi_id}"] = _attitudes(own)
    if "vehicle_attitude" not in topics:
        raise InputError("the log has no vehicle_attitude")
    commands = topics.get("vehicle_command", autopilot.columns([], "t command"))
    parameters = log.initial_parameters
    return autopilot.Messages(
        _positions(topics),
        _attitudes(topics["vehicle_attitude"]),
        gimbals,
        autopilot.from_commands(commands),
        _epoch(topics),
        parameters.get("MNT_MODE_OUT") == _MNT_MODE_OUT_AUX
        and parameters.get("MNT_MODE_IN") != _MNT_MODE_IN_DISABLED,
    )


def _attitudes(data: Values) -> Values:
    wxyz = np.transpose([data[f"q[{at}]"] for at in range(4)])
    return autopilot.from_quaternions(data["t"], wxyz, data.get("device_flags"))


def _positions(topics: dict[str, Values]) -> Values:
    if data := topics.get("vehicle_global_position"):
        valid = data.get("lat_lon_valid", np.ones(len(data["t"]))) > 0
        place, altitude = {"lat": data["lat"], "lon": data["lon"]}, data["alt"]
    elif data := topics.get("vehicle_local_position"):
        valid = data.get("xy_valid", np.ones(len(data["t"]))) > 0
        place, altitude = {"x": data["y"], "y": data["x"]}, -data["z"]
        if np.any(on_earth := valid & (data.get("xy_global", 0) > 0)):
            valid, last = on_earth, np.flatnonzero(on_earth)[-1]
            origin = Origin(data["ref_lat"][last], data["ref_lon"][last])
            degrees = origin.to_geodetic(np.column_stack([data["y"], data["x"]]))
            place = {"lat": degrees[:, 0], "lon": degrees[:, 1]}
            altitude = altitude + data["ref_alt"]
    else:
        raise InputError("the log has no vehicle_global_position and no vehicle_local_position")
    ground = _home_altitude(topics) if "lat" in place else 0.0
    name = "above_sea" if ground is None else "height"
    return {"t": data["t"], **place, name: np.where(valid, altitude - (ground or 0.0), np.nan)}


def _home_altitude(topics: dict[str, Values]) -> float | None:
    """Return the altitude of the place of take-off. PX4 moves its home until then."""
    landed = topics.get("vehicle_land_detected", autopilot.columns([], "t landed"))
    take_off = landed["t"][landed["landed"] == 0].min(initial=np.inf)
    for name, field, flag in (
        ("home_position", "alt", "valid_alt"),
        ("vehicle_local_position", "ref_alt", "z_global"),
    ):
        data = topics.get(name, {})
        if field in data and np.any(valid := np.isfinite(data[field]) & (data.get(flag, 1) > 0)):
            latest = np.searchsorted(data["t"][valid], take_off, "right") - 1
            return float(data[field][valid][max(latest, 0)])
    return None


def _epoch(topics: dict[str, Values]) -> float | None:
    for data in (topics[name] for name in _RECEIVERS if name in topics):
        if "time_utc_usec" in data and np.any(dated := data["time_utc_usec"] > 0):
            return float(np.median((data["time_utc_usec"] / 1e6 - data["t"])[dated]))
    return None
