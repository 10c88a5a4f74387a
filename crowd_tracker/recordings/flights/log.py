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
from crowd_tracker.recordings.flights.attitude import camera_angles
from crowd_tracker.recordings.flights.logs import read_record
from crowd_tracker.recordings.flights.logs.record import Record
from crowd_tracker.recordings.tables import places
from crowd_tracker.recordings.tables.columns import Values, Warn, about, ignore
from crowd_tracker.sensing.earth import Origin
from crowd_tracker.sensing.settings import SensingSettings

_ORIGIN_DIGITS = 7  # a centimetre
EARLIEST_DATE = 1e8  # s; 1973. A clock that reads less counts from something else.
_DATE_SLACK = 2.0  # s by which dates may stray from the log's clock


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
        focal_lengths, zooms: ``(N,)`` the 35 mm equivalent if known, and the zoom on top of that.
        length: The seconds of video, if the log belongs to one video and starts with it.
        photos: The time of each photo, by its name in lower case, if the log is of photos.
        autopilot: Whether an autopilot wrote the log, which then has no tie to any video.
    """

    times: np.ndarray
    positions: np.ndarray
    angles: np.ndarray
    origin: Origin | None
    videos: list[tuple[float, float]]
    zero: float
    epoch: float | None
    fps: float | None
    local_dates: bool
    focal_lengths: np.ndarray | None
    zooms: np.ndarray
    length: float | None
    photos: dict[str, float]
    autopilot: bool


def read_flight(
    path: Path,
    origin: Origin | None = None,
    warn: Warn = ignore,
    settings: SensingSettings | None = None,
    heading_offset: float = 0.0,
    knows_ground: bool = False,
) -> Flight:
    """Read a log of any known format. With no ``origin``, positions count from the first fix.

    ``heading_offset`` is added to the yaw. ``knows_ground`` says that the user has given the
    ground's height on the log's own scale.
    """
    with about(path, warn) as note:
        record = _in_order(read_record(path, note))
        angles = camera_angles(record, settings or SensingSettings(), heading_offset, note)
        return _flight(record, angles, _heights(record.values, knows_ground, note), origin, note)


def _in_order(record: Record) -> Record:
    """Sort the rows by time, and drop the columns that have no value."""
    order = np.argsort(record.values["t"], kind="stable")
    values = {name: one[order] for name, one in record.values.items() if not np.isnan(one).all()}
    photos = tuple(record.photos[at] for at in order) if record.photos else ()
    return replace(record, values=values, photos=photos)


def _flight(
    record: Record, angles: np.ndarray, heights: np.ndarray, origin: Origin | None, warn: Warn
) -> Flight:
    values, times = record.values, record.values["t"] - record.zero
    on_earth = "x" not in values
    if on_earth and not {"lat", "lon"} <= set(values):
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
    epoch = _epoch(times, record.zero, values)
    if epoch is None and "date" in values and not record.local_dates:
        warn(
            "the log's dates are not used, as they are not ISO times that keep step with its "
            "clock; --start-time gives the results a date"
        )
    zooms = _held(values, "zoom", times[rows], times)
    return Flight(
        times=times[rows],
        positions=np.column_stack([ground, heights[rows]]),
        angles=angles,
        origin=origin,
        videos=_videos(times, values, warn),
        zero=float(record.zero),
        epoch=epoch,
        fps=_frame_rate(times, values),
        local_dates=record.local_dates,
        focal_lengths=_held(values, "focal_length", times[rows], times),
        zooms=np.ones(len(rows)) if zooms is None else zooms,
        length=record.length,
        photos={record.photos[at]: float(times[at]) for at in rows} if record.photos else {},
        autopilot=record.autopilot,
    )


def _heights(values: Values, knows_ground: bool, warn: Warn) -> np.ndarray:
    if "height" in values:
        return values["height"]
    if "above_sea" in values and not knows_ground:
        raise InputError(
            "the log's height is above the sea, and not above the place of take-off; give the "
            "height above the sea of the ground under the crowd as --ground-z (the camera's lowest "
            f"is {np.nanmin(values['above_sea']):.0f} m)"
        )
    if "above_sea" in values:
        return values["above_sea"]
    if "altitude" not in values:
        raise InputError("the log has no height; give it in metres above the place of take-off")
    if not knows_ground:
        warn(
            "the log's altitude is taken as the height above the ground; if it is above the sea, "
            "give the ground's as --ground-z"
        )
    return values["altitude"]


def _held(values: Values, name: str, wanted: np.ndarray, times: np.ndarray) -> np.ndarray | None:
    """Return a column at the ``wanted`` times. Where it is missing or 0, its last value holds."""
    known = values.get(name, np.zeros(len(times))) > 0
    if not known.any():
        return None
    return values[name][known][np.maximum(np.searchsorted(times[known], wanted, "right") - 1, 0)]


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
