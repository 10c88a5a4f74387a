"""A table with named columns: a plain one, Airdata's, or a DJI flight record from a converter."""

from __future__ import annotations

import dataclasses
import re
from collections.abc import Sequence
from pathlib import Path

import numpy as np

from crowd_tracker.errors import InputError
from crowd_tracker.recordings.flights.logs.record import Record
from crowd_tracker.recordings.tables import places
from crowd_tracker.recordings.tables.columns import TableFile, Values, Warn
from crowd_tracker.recordings.tables.layout import (
    DEGREES,
    METRES,
    SECONDS,
    TIME,
    Column,
    Layout,
    Schema,
)
from crowd_tracker.text import open_text

MEGABYTES = 500  # An hour of DJI's widest record has 100.
_DEGREES = DEGREES | dict.fromkeys(("rad", "radian", "radians"), np.pi / 180)


def angle(name: str, aliases: str = "") -> Column:
    """Return a column of degrees."""
    return Column(name, tuple(aliases.split()), _DEGREES)


_ANGLES = (
    angle("gimbal_yaw", "gimbal_heading gb_yaw camera_yaw camera_heading cam_yaw"),
    angle("gimbal_pitch", "gb_pitch gimbal_tilt camera_pitch camera_tilt cam_pitch"),
    angle("gimbal_roll", "gb_roll camera_roll cam_roll"),
    angle("heading", "compass_heading osd_yaw"),
    angle("yaw", "azimuth"),
    angle("pitch", "tilt osd_pitch"),
    angle("roll", "osd_roll"),
)
_HEIGHTS = "height_above_takeoff osd_height rel_alt relative_alt relative_altitude altitude_rel "
_HEIGHTS += "alt_rel ascent agl height_agl altitude_agl alt_agl height_above_ground z up"
_APP_DATES = ("custom_update_time", "custom_date_time")
DATE = Column("date", ("datetime", *_APP_DATES), kind="time", lenient=True)
# dji-log-parser spelled it so until 2024.
_LATITUDE = dataclasses.replace(places.LATITUDE, aliases=(*places.LATITUDE.aliases, "osd_lalitude"))
_SCHEMA = Schema(
    forms=[(_LATITUDE, places.LONGITUDE), (places.X, places.Y)],
    extras=(
        Column("height", tuple(_HEIGHTS.split()), METRES),
        Column("altitude", ("alt",), METRES, lenient=True),
        *_ANGLES,
        # Only the logs of whole aircraft have these, and there a bare pitch is the airframe's.
        Column("compass_heading", ("osd_yaw",), lenient=True),
        Column("is_video", ("custom_is_video", "camera_is_video", "recording"), kind="label"),
        Column("focal_length", ("focal_len",), {"mm": 1}, lenient=True),
        Column("zoom", ("zoom_ratio", "zoom_factor", "digital_zoom", "dzoom"), lenient=True),
        DATE,
    ),
    # The aircraft's own clock comes first: the app's dates repeat, and spreadsheets round them.
    clocks=[Column("t", ("osd_fly_time", *TIME.aliases, *_APP_DATES), SECONDS, kind="time")],
    advice="a flight log has the columns t,lat,lon,height,yaw,pitch,roll, or is the CSV of "
    "Airdata, DJI, Litchi or exiftool, or a .SRT, .ulg, .bin or .tlog file",
)
_RECORDING = {"1", "true", "yes", "on", "recording", "wahr", "vrai", "vero", "verdadero"}
_GIMBAL_PITCH = re.compile(r"(gimbal|mount|cam).{0,40}(pitch|tilt)", re.IGNORECASE)
_SLOWEST_STEP = 20.0  # s
_LONGEST_LENS = 200.0  # mm. More is in tenths or in pixels, and then only its changes count.


def read(path: Path, warn: Warn) -> Record:
    """Read the table. Without a gimbal's or a compass's columns, its angles are the camera's."""
    values, layout, _ = read_columns(path, _SCHEMA, warn)
    _check_header(layout.header, values)
    _check_units(values, {column.name for column in layout.units})
    values = {name: column for name, column in values.items() if not np.isnan(column).all()}
    if "yaw" in values:
        values.setdefault("heading", values["yaw"])
    if not {"gimbal_pitch", "compass_heading"} & set(values):
        for name in ("pitch", "roll"):
            if name in values:
                values[f"gimbal_{name}"] = values.pop(name)
        if "heading" in values:
            heading = values.pop("heading")
            values.setdefault("gimbal_yaw", values.get("yaw", heading))
    lengths = values.get("focal_length", np.empty(0))
    if np.any(lengths > 0) and (widest := lengths[lengths > 0].min()) >= _LONGEST_LENS:
        values["zoom"] = values.get("zoom", 1) * values.pop("focal_length") / widest
    return Record(values, values["t"].min(), local_dates=has_local_dates(layout))


def read_columns(path: Path, schema: Schema, warn: Warn) -> tuple[Values, Layout, list[str]]:
    """Return a table's columns, its layout, and the texts that its columns of labels point to."""
    with open_text(path) as stream:
        file = TableFile(stream, schema, None, "", warn)
        values = file.gather(file.blocks()).values
    if not len(values["t"]):
        raise InputError("the file has a header and no rows")
    if "is_video" in values:
        recording = [at for at, label in enumerate(file.labels) if label in _RECORDING]
        values["is_video"] = np.isin(values["is_video"], recording)
    if DATE in file.layout.places and not has_local_dates(file.layout):
        values["date"] = np.nan_to_num(values["date"])  # Kept, to be named as unreadable.
    return values, file.layout, file.labels


def has_local_dates(layout: Layout) -> bool:
    """Tell whether the header calls the dates local."""
    return DATE in layout.places and "local" in layout.header[layout.places[DATE]].lower()


def _check_header(header: Sequence[str], values: Values) -> None:
    """Refuse a gimbal's pitch under an unknown name, beside which a bare one is the airframe's."""
    unknown = next((cell for cell in header if _GIMBAL_PITCH.search(cell)), None)
    if unknown and "gimbal_pitch" not in values:
        raise InputError(
            f"the unit and the zero of {unknown!r} are not known; give the camera's angles in "
            "degrees, as gimbal_yaw (clockwise from north) and gimbal_pitch (-90 is straight down)"
        )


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
