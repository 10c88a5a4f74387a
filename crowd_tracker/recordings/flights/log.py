"""A flight's log, as the camera's place and attitude over time.

Angles are in degrees and as DJI gives them: the yaw clockwise from north, the pitch up from the
horizon, and the roll clockwise as the camera sees it. Heights are above the place of take-off.
"""

from __future__ import annotations

from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from crowd_tracker.errors import InputError
from crowd_tracker.recordings.flights import log_checks
from crowd_tracker.recordings.flights.subtitles import is_subtitles, read_subtitles
from crowd_tracker.recordings.tables import places
from crowd_tracker.recordings.tables.columns import Values, Warn, about, ignore, open_table
from crowd_tracker.recordings.tables.layout import DEGREES, METRES, SECONDS, TIME, Column, Schema
from crowd_tracker.sensing.earth import Origin
from crowd_tracker.text import NotText

_DEGREES = DEGREES | dict.fromkeys(("rad", "radian", "radians"), np.pi / 180)


def _angle(name: str, aliases: str) -> Column:
    return Column(name, tuple(aliases.split()), _DEGREES)


_ANGLES = (
    _angle("gimbal_yaw", "gimbal_heading gb_yaw camera_yaw camera_heading cam_yaw"),
    _angle("gimbal_pitch", "gb_pitch gimbal_tilt camera_pitch camera_tilt cam_pitch"),
    _angle("gimbal_roll", "gb_roll camera_roll cam_roll"),
    _angle("heading", "compass_heading osd_yaw"),
    _angle("yaw", "azimuth"),
    _angle("pitch", "tilt"),
    _angle("roll", ""),
)
_HEIGHTS = "height_above_takeoff osd_height rel_alt relative_alt relative_altitude altitude_rel "
_HEIGHTS += "alt_rel ascent agl height_agl altitude_agl alt_agl height_above_ground z up"
_APP_DATES = ("custom_update_time", "custom_date_time")
_DATE = Column("date", ("datetime", *_APP_DATES), kind="time", lenient=True)
_SCHEMA = Schema(
    forms=[(places.LATITUDE, places.LONGITUDE), (places.X, places.Y)],
    extras=(
        Column("height", tuple(_HEIGHTS.split()), METRES),
        Column("altitude", ("alt",), METRES, lenient=True),
        *_ANGLES,
        # Only the logs of whole aircraft have these, and there a bare pitch is the airframe's.
        Column("compass_heading", ("osd_yaw",), lenient=True),
        Column("is_video", ("custom_is_video", "camera_is_video", "recording"), kind="label"),
        _DATE,
    ),
    # The aircraft's own clock comes first: the app's dates repeat, and spreadsheets round them.
    clocks=[Column("t", ("osd_fly_time", *TIME.aliases, *_APP_DATES), SECONDS, kind="time")],
    advice="a flight log has the columns t,lat,lon,height,yaw,pitch,roll, or is a DJI .SRT file, "
    "or the CSV of an Airdata or DJI flight record",
)
_RECORDING = {"1", "true", "yes", "on", "recording", "wahr", "vrai", "vero", "verdadero"}
_NO_ANGLES = (
    "the log has no gimbal angles, so where the camera looked is not known. Give the same "
    "flight's record as CSV, from Airdata or a DJI log converter, or a table with the columns "
    "t,lat,lon,height,yaw,pitch for the camera"
)
_ORIGIN_DIGITS = 7  # a centimetre
EARLIEST_DATE = 1e8  # s; 1973. A clock that reads less counts from something else.
_DATE_SLACK = 2.0  # s by which dates may stray from the log's clock
_SLOWEST_STEP = 20.0  # s


@dataclass(frozen=True)
class Flight:
    """The rows of a log that place the camera.

    Attributes:
        times: ``(N,)`` rising seconds from the log's first row, or from the start of its subtitles.
        positions: ``(N, 3)`` metres east, north and up.
        angles: ``(N, 3)`` the camera's yaw, pitch and roll in degrees. The yaw is from the y axis.
        origin: Where (0, 0) is on Earth, if that is known.
        videos: When each video that the log marks starts and ends.
        zero, epoch: What the log's own clock reads at the time 0, and the Unix time then if known.
        fps: The video's frame rate, if the log counts its frames.
        local_dates: Whether the ``epoch`` is by the pilot's clock, in a zone that is not stated.
    """

    times: np.ndarray
    positions: np.ndarray
    angles: np.ndarray
    origin: Origin | None
    videos: list[tuple[float, float]]
    zero: float
    epoch: float | None
    fps: float | None
    local_dates: bool = False


def read_flight(path: Path, origin: Origin | None = None, warn: Warn = ignore) -> Flight:
    """Read a table or subtitles. With no ``origin``, positions count from the first fix."""
    try:
        subtitles = is_subtitles(path)
    except NotText as error:  # such as the flight record that DJI's app keeps, named .txt
        raise InputError(f"{error}; export the flight record as CSV, as Airdata does") from None
    if subtitles:
        with about(path, warn) as note:
            return replace(_flight(read_subtitles(path, note), 0.0, origin, note), local_dates=True)
    with open_table(path, _SCHEMA, warn=warn) as file:
        values, units = file.gather(file.blocks()).values, {one.name for one in file.layout.units}
        if not len(values["t"]):
            raise InputError("the file has a header and no rows")
        if "is_video" in values:
            recording = [at for at, label in enumerate(file.labels) if label in _RECORDING]
            values["is_video"] = np.isin(values["is_video"], recording)
        log_checks.check_header(file.layout.header, values)
        _check_units(values, units)
        dates = [file.layout.header[at] for one, at in file.layout.places.items() if one is _DATE]
        local = any("local" in cell.lower() for cell in dates)
        flight = replace(_flight(values, values["t"].min(), origin, file.warn), local_dates=local)
        if dates and not local and flight.epoch is None:
            file.warn(
                f"the dates in {dates[0]!r} are not used, as they are not ISO times that keep "
                "step with the log's clock; --start-time gives the results a date"
            )
        return flight


def _check_units(values: Values, stated: set[str]) -> None:
    """Refuse times and angles that state no unit, and are not in seconds and degrees."""
    steps = np.diff(np.unique(values["t"]))
    if len(steps) > 2 and "t" not in stated and np.median(steps) >= _SLOWEST_STEP:
        raise InputError(
            f"the times are {np.median(steps):g} s apart; give them to the second at least, and "
            "name their unit in the header, as in 't [ms]'"
        )
    bare = [one.name for one in _ANGLES if one.name in values and one.name not in stated]
    pitch = "gimbal_pitch" if "gimbal_pitch" in values else "pitch"
    if pitch in bare and np.any(values[pitch] < 0):
        largest = max(np.abs(np.nan_to_num(values[name])).max() for name in bare)
        if largest <= 2 * np.pi and np.nanmin(values[pitch]) > -2:
            raise InputError(
                "the angles look like radians; name their unit in the header, as in "
                f"'{pitch} [rad]' or '{pitch} [deg]'"
            )


def _flight(values: Values, zero: float, origin: Origin | None, warn: Warn) -> Flight:
    order = np.argsort(values["t"], kind="stable")
    values = {name: column[order] for name, column in values.items() if not np.isnan(column).all()}
    times = values["t"] - zero
    angles, heights = _camera_angles(values, warn), _heights(values, warn)
    on_earth = "x" not in values
    if on_earth and "lat" not in values:
        raise InputError("the log has no positions")
    rows = places.locked(values["lat"], values["lon"]) if on_earth else np.arange(len(times))
    east, north = (values[name] for name in (("lon", "lat") if on_earth else "xy"))
    rows = rows[~np.isnan((angles.sum(axis=1) + heights + east)[rows])]
    if lacking := len(times) - len(rows):
        warn(f"{lacking} of {len(times)} rows are left out, as they lack a fix, a height or angles")
    rows = rows[np.unique(times[rows], return_index=True)[1]]  # a stamp that repeats is stale
    if len(rows) < 2:
        raise InputError("the log needs two rows with different times and a whole pose")
    east, north, angles = east[rows], north[rows], angles[rows]
    ground = np.column_stack([east, north])
    if on_earth:
        origin = origin or places.origin_at(north[0], east[0], _ORIGIN_DIGITS)
        ground = places.to_metres(north, east, origin)
        # Away from the origin, north is no longer along y: the meridians converge.
        turn = (east - origin.longitude + 180) % 360 - 180
        angles[:, 0] -= turn * np.sin(np.radians(north))
    log_checks.check_pitch(angles[:, 1], warn)
    log_checks.check_path(times[rows], ground, warn)
    log_checks.check_zoom(values, warn)
    return Flight(
        times[rows],
        np.column_stack([ground, heights[rows]]),
        angles,
        origin,
        _videos(times, values, warn),
        float(zero),
        _epoch(times, zero, values),
        _frame_rate(times, values),
    )


def _camera_angles(values: Values, warn: Warn) -> np.ndarray:
    """Return the ``(N, 3)`` angles of the gimbal, or a plain table's, but never the airframe's."""
    level, heading = np.zeros(len(values["t"])), values.get("heading", values.get("yaw"))
    if "gimbal_pitch" in values:
        yaw, pitch, roll = (values.get(f"gimbal_{name}") for name in ("yaw", "pitch", "roll"))
        if yaw is None and heading is not None:
            warn("the log has no gimbal yaw, so the camera is taken to look along the heading")
            yaw = heading
        elif yaw is not None and heading is not None:
            log_checks.compare_headings(yaw, heading, warn)
    elif "compass_heading" in values:
        raise InputError(_NO_ANGLES)
    else:
        yaw = values.get("gimbal_yaw", values.get("yaw", heading))
        pitch, roll = values.get("pitch"), values.get("roll")
    # An app writes zeros for a gimbal that tells it nothing.
    if yaw is None or pitch is None or not np.any(np.nan_to_num([yaw, pitch])):
        raise InputError(_NO_ANGLES)
    return np.column_stack([yaw, pitch, level if roll is None else roll])


def _heights(values: Values, warn: Warn) -> np.ndarray:
    if "height" in values:
        return values["height"]
    if "altitude" not in values:
        raise InputError("the log has no height; give it in metres above the place of take-off")
    warn(
        "the log's altitude is taken as the height above the ground; if it is above the sea, "
        "give the ground's as --ground-z"
    )
    return values["altitude"]


def _videos(times: np.ndarray, values: Values, warn: Warn) -> list[tuple[float, float]]:
    if "is_video" not in values:
        return []
    edges = np.flatnonzero(np.diff(values["is_video"].astype(int), prepend=0, append=0))
    if not len(edges):
        warn("the log marks no video, so one is taken to start with its first row")
    spans = times[np.minimum(edges, len(times) - 1)].reshape(-1, 2)
    return [(start, end) for start, end in spans.tolist()]


def _epoch(times: np.ndarray, zero: float, values: Values) -> float | None:
    if zero > EARLIEST_DATE:
        return float(zero)
    starts = values.get("date", times) - times
    starts = starts[starts > EARLIEST_DATE]
    if not len(starts) or np.ptp(np.percentile(starts, [10, 90])) > _DATE_SLACK:
        return None
    whole_seconds = not np.any(np.nan_to_num(values["date"]) % 1)
    # Dates that are cut to the second lag by half a second on average.
    return float(np.median(starts)) + 0.5 * whole_seconds


def _frame_rate(times: np.ndarray, values: Values) -> float | None:
    counts = values.get("frame")
    if counts is None or not np.all(np.diff(counts) > 0):
        return None
    return float((counts[-1] - counts[0]) / (times[-1] - times[0]))
