"""The CSV that the Litchi app writes for each flight.

Its ``altitude`` is above take-off. Its gimbal angles are tenths of a degree, with the yaw from the
aircraft's nose.
"""

from __future__ import annotations

import re
from pathlib import Path

import numpy as np

from crowd_tracker.recordings.flights.logs import table
from crowd_tracker.recordings.flights.logs.record import Record
from crowd_tracker.recordings.tables import places
from crowd_tracker.recordings.tables.columns import Warn
from crowd_tracker.recordings.tables.layout import METRES, SECONDS, Column, Schema

MEGABYTES = table.MEGABYTES
SIGNATURE = re.compile(r"gimbal[ _.-]?yaw[ _.-]?raw", re.IGNORECASE)
_GIMBAL = ("gimbal_yaw", "gimbal_pitch", "gimbal_roll")
_SCHEMA = Schema(
    forms=[(places.LATITUDE, places.LONGITUDE)],
    extras=(
        Column("height", ("altitude",), METRES),
        table.angle("heading", "yaw"),
        table.angle("pitch"),
        table.angle("roll"),
        *(Column(f"{name}_raw") for name in _GIMBAL),
        Column("is_video", ("is_taking_video",), kind="label"),
        table.DATE,
    ),
    clocks=[Column("t", ("time", "datetime"), SECONDS, kind="time")],
    advice="give Litchi's log as the app wrote it",
)


def read(path: Path, warn: Warn) -> Record:
    """Read the log."""
    values, layout, _ = table.read_columns(path, _SCHEMA, warn)
    values |= {name: values[f"{name}_raw"] / 10 for name in _GIMBAL if f"{name}_raw" in values}
    values["from_nose"] = np.ones(len(values["t"]))
    return Record(values, values["t"].min(), local_dates=table.has_local_dates(layout))
