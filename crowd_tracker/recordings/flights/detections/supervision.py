"""The file of supervision's ``JSONSink``: an object for each box. Its CSV is an ordinary table."""

from __future__ import annotations

from typing import Any

from crowd_tracker.recordings.flights.detections.collector import (
    Collector,
    around,
    in_frame,
    number,
)

_CORNERS = ("x_min", "y_min", "x_max", "y_max")
_CURE = "write it with sink.append(detections, custom_data={'frame_index': index})"


def read_json(records: list[dict[str, Any]], found: Collector, frame: int | None) -> None:
    """Read the boxes. ``frame`` is theirs, if the file is of a single one."""
    frames = found.frames_of(records, _CURE) if frame is None else [frame] * len(records)
    for record, own in zip(records, frames, strict=True):
        with in_frame(own):
            box = around([number(record.get(key), key) for key in _CORNERS])
            label = record.get("class_name") or record.get("class_id")
            found.add(own, box, label, record.get("confidence"))
