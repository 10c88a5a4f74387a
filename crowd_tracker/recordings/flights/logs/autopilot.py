"""Join the messages of an autopilot, each at its own rate, into rows."""

from __future__ import annotations

import contextlib
import io
import warnings
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy.spatial.transform import Rotation, Slerp

from crowd_tracker.errors import InputError
from crowd_tracker.optional import missing_libraries_explained
from crowd_tracker.recordings.flights.logs.record import Record
from crowd_tracker.recordings.flights.sampling import euler_angles, is_covered
from crowd_tracker.recordings.tables.columns import Values, Warn
from crowd_tracker.sensing.autopilot.messages import flagged_frame

MEGABYTES = 2000
_START_VIDEO, _STOP_VIDEO = 2500, 2501  # MAV_CMD_VIDEO_START_CAPTURE and _STOP_CAPTURE
_SHORTEST_STEP = 0.02  # s between rows. Attitudes are logged at up to 400 Hz.
_NO_FIX = 0.1  # degrees from (0, 0), about which an estimator drifts until it has a fix
_SAME_GIMBAL = 10.0  # degrees of pitch or yaw within which two reports are of one gimbal
_MOST_COMPLAINTS = 10**7  # characters
_PX4_SERVO_FLAGS = 30  # neutral and three locks, though the angles are those of the joints
_ANGLES = ("yaw", "pitch", "roll")


@dataclass(frozen=True)
class Messages:
    """The messages of one vehicle. Each kind is columns, with the seconds of one clock as ``t``.

    Attributes:
        positions: ``lat`` and ``lon``, or ``x`` and ``y``, and ``height``.
        attitudes: ``yaw``, ``pitch`` and ``roll``.
        gimbals: The same and ``from_nose``, by a name for each gimbal. The first one is used.
        recording: ``on``, which holds until the next message.
        epoch: The Unix time at which the clock read 0.
    """

    positions: Values
    attitudes: Values
    gimbals: Mapping[str, Values]
    recording: Values
    epoch: float | None
    servos: bool


class _Complaints(io.StringIO):
    def write(self, text: str) -> int:
        # pymavlink prints a line for each byte that it skips.
        if self.tell() > _MOST_COMPLAINTS:
            raise InputError("the log is damaged in too many places to be read")
        return super().write(text)


@contextlib.contextmanager
def library_errors(kind: str) -> Iterator[io.StringIO]:
    """Keep what a library prints off the terminal, and make any failure of it an ``InputError``."""
    printed = _Complaints()
    try:
        with (
            missing_libraries_explained(),
            contextlib.redirect_stdout(printed),
            contextlib.redirect_stderr(printed),
            warnings.catch_warnings(),
        ):
            warnings.simplefilter("ignore")
            yield printed
    except InputError:
        raise
    except Exception as error:  # Both libraries raise the bare Exception, among many others.
        cause = " ".join(f"{type(error).__name__}: {error}".split())[:100]
        raise InputError(f"this {kind} is damaged, or of an unknown version ({cause})") from None


def columns(rows: Any, names: str) -> Values:
    """Return rows of numbers as columns with these ``names``."""
    return dict(
        zip(names.split(), np.array(rows, float).reshape(-1, len(names.split())).T, strict=True)
    )


def from_quaternions(
    times: np.ndarray, wxyz: np.ndarray, flags: np.ndarray | None = None
) -> Values:
    """Return attitudes, or with its GIMBAL_DEVICE_FLAGS a gimbal's."""
    usable = np.abs(np.linalg.norm(wxyz, axis=1) - 1) < 0.1
    angles = np.full((len(times), 3), np.nan)
    if usable.any():
        angles[usable] = euler_angles(Rotation.from_quat(wxyz[usable][:, [1, 2, 3, 0]]))
    values = {"t": times, **dict(zip(_ANGLES, angles.T, strict=True))}
    if flags is not None:
        values["from_nose"] = np.array([flagged_frame(int(one)) == "nose" for one in flags], float)
        values["servo"] = flags == _PX4_SERVO_FLAGS
    return values


def from_commands(commands: Values) -> Values:
    """Return when the camera records, by the ``command`` column of MAVLink's commands."""
    video = np.isin(commands["command"], (_START_VIDEO, _STOP_VIDEO))
    return {"t": commands["t"][video], "on": commands["command"][video] == _START_VIDEO}


def join(messages: Messages, warn: Warn) -> Record:
    """Return a row for each attitude at which the place and the gimbal's angles are known too."""
    positions, attitudes = _usable(messages.positions), _usable(messages.attitudes)
    for name, stream in (("position", positions), ("attitude", attitudes)):
        if len(stream["t"]) < 2:
            raise InputError(f"the log has no valid {name} of the aircraft")
    zero = min(np.nanmin(stream["t"]) for stream in (messages.positions, messages.attitudes))
    gimbal = _one_gimbal(messages.gimbals, warn)
    rows = np.unique(attitudes["t"] // _SHORTEST_STEP, return_index=True)[1]
    for stream in filter(None, (positions, gimbal)):
        rows = rows[is_covered(stream["t"], attitudes["t"][rows])]
    if len(rows) < 2:
        raise InputError("the log's positions, attitudes and gimbal angles share no time")
    values = {name: column[rows] for name, column in attitudes.items()}
    times, values["heading"] = values["t"], values.pop("yaw")
    if "lon" in positions:
        positions["lon"] = np.degrees(np.unwrap(np.radians(positions["lon"])))
    for name in positions.keys() - {"t"}:
        values[name] = np.interp(times, positions["t"], positions[name])
    if len(messages.recording["t"]):
        latest = np.searchsorted(messages.recording["t"], times, "right")
        values["is_video"] = np.append(0, messages.recording["on"])[latest]
    if messages.epoch:
        values["date"] = messages.epoch + times
    if gimbal:
        values |= _gimbal_at(gimbal, times)
        # Between a yaw from north and one from the nose, no angle means anything.
        values = {name: column[values["from_nose"] % 1 == 0] for name, column in values.items()}
    servos = messages.servos or bool(gimbal and np.all(gimbal.get("servo", False)))
    return Record(values, float(zero), autopilot=True, servos=servos)


def _usable(stream: Values) -> Values:
    """Return the rows that are whole, in the order of their times."""
    whole = np.isfinite(list(stream.values())).all(axis=0)
    if "lat" in stream:
        whole &= np.hypot(stream["lat"], stream["lon"]) > _NO_FIX
    rows = np.flatnonzero(whole)[np.unique(stream["t"][whole], return_index=True)[1]]
    return {name: column[rows] for name, column in stream.items()}


def _one_gimbal(gimbals: Mapping[str, Values], warn: Warn) -> Values | None:
    usable = {name: one for name in gimbals if len((one := _usable(gimbals[name]))["t"]) > 1}
    if not usable:
        return None
    first, gimbal = next(iter(usable.items()))
    for name, other in usable.items():
        own = _gimbal_at(gimbal, other["t"])
        # A gimbal and its autopilot may both report it, with the yaw in different frames.
        yaws = (own["gimbal_yaw"] - other["yaw"]) * (own["from_nose"] == other["from_nose"])
        gaps = np.abs((np.array([yaws, own["gimbal_pitch"] - other["pitch"]]) + 180) % 360 - 180)
        if np.median(gaps.max(axis=0)) > _SAME_GIMBAL:
            warn(
                f"the log has several gimbals; {first} is used, and {name} is not. For that one's "
                "video, give its angles in a table with the columns t,lat,lon,height,yaw,pitch"
            )
    return gimbal


def _gimbal_at(gimbal: Values, times: np.ndarray) -> Values:
    own = Rotation.from_euler("ZYX", np.transpose([gimbal[one] for one in _ANGLES]), degrees=True)
    angles = euler_angles(Slerp(gimbal["t"], own)(times.clip(gimbal["t"][0], gimbal["t"][-1])))
    values = {f"gimbal_{name}": column for name, column in zip(_ANGLES, angles.T, strict=True)}
    return values | {"from_nose": np.interp(times, gimbal["t"], gimbal["from_nose"])}
