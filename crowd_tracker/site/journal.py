"""A file that keeps the alerts and the lines' totals as they happen, for a node that restarts.

It has one JSON object on each line, and is only ever appended to. The last word on an alert or a
line holds. A line that a kill or a power loss cut short is passed over.
"""

from __future__ import annotations

import fcntl
import json
import math
import os
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from crowd_tracker.errors import InputError
from crowd_tracker.sensing.earth import Origin
from crowd_tracker.site.results import ALERT_KINDS, Alert, SiteState

_HEADER = b'{"crowd_tracker_journal": 1}\n'


class Journal:
    """Reads what an earlier run left in the file, and then appends to it.

    Attributes:
        alerts: By id, each as it was last written.
        lines: By name, the totals to the left and right, and the seconds unseen.
        time, origin: The last stamp, and the place on Earth of the alerts' x and y.
        problem: Why the last state could not be written, if it could not.
    """

    def __init__(self, path: str | os.PathLike[str]) -> None:
        self._path = Path(path).expanduser()
        self.alerts: dict[int, Alert] = {}
        self.lines: dict[str, Sequence[float]] = {}
        self.time: float | None = None
        self.origin: Origin | None = None
        self.problem = ""
        self._unwritten: dict[int, Alert] = {}
        try:
            self._file = self._path.open("a+b", buffering=0)
        except OSError as error:
            raise InputError(self._failure(error)) from None
        try:
            self._read()
        except (OSError, InputError) as error:
            self._file.close()
            raise InputError(self._failure(error)) from None

    def write(self, state: SiteState, origin: Origin | None) -> None:
        """Append what has changed. What cannot be written is tried again with the next state."""
        for alert in (*state.changes, *state.alerts):
            if self.alerts.get(alert.id) != alert:
                self._unwritten[alert.id] = alert
        totals = {
            line.name: [line.to_left, line.to_right, line.unseen_time] for line in state.lines
        }
        record = {
            "time": state.time if math.isfinite(state.time) else None,
            "origin": origin if origin != self.origin else None,
            "lines": {name: own for name, own in totals.items() if own != self.lines.get(name)},
            "alerts": [_plain(alert) for alert in self._unwritten.values()],
        }
        text = json.dumps({key: value for key, value in record.items() if value or value == 0})
        try:
            self._append((b"\n" if self.problem else b"") + text.encode() + b"\n")
            if state.changes:
                os.fsync(self._file.fileno())
        except OSError as error:
            self.problem = self._failure(error)
            return
        self.alerts |= self._unwritten
        self.lines |= totals
        self._unwritten, self.origin, self.problem = {}, origin or self.origin, ""

    def close(self) -> None:
        """Let another run have the file."""
        self._file.close()

    def _read(self) -> None:
        try:
            fcntl.flock(self._file, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except BlockingIOError:
            raise InputError("another node is writing to it") from None
        with self._path.open("rb") as stream:
            last = stream.readline(len(_HEADER))
            if not _HEADER.startswith(last):
                raise InputError("the file is something else; name a new file")
            if last != _HEADER:
                self._append(_HEADER[len(last) :])
                return
            for last in stream:
                try:
                    self._take(json.loads(last))
                except (ValueError, TypeError, AttributeError):
                    continue
        if not last.endswith(b"\n"):
            self._append(b"\n")

    def _take(self, record: dict[str, Any]) -> None:
        for fields in record.get("alerts", ()):
            alert = Alert(**fields)
            if alert.kind in ALERT_KINDS:
                self.alerts[alert.id] = (
                    alert._replace(x=math.nan, y=math.nan) if alert.x is None else alert
                )
        for name, (left, right, unseen) in record.get("lines", {}).items():
            self.lines[name] = [int(left), int(right), float(unseen)]
        if "time" in record:
            self.time = float(record["time"])
        if "origin" in record:
            self.origin = Origin(*record["origin"])

    def _append(self, content: bytes) -> None:
        while content:
            content = content[self._file.write(content) :]

    def _failure(self, error: Exception) -> str:
        cause = str(getattr(error, "strerror", None) or error)
        return f"the journal {self._path} cannot be written: {cause[0].lower()}{cause[1:]}"


def _plain(alert: Alert) -> dict[str, Any]:
    """Return an alert's fields for JSON, which has no NaN."""
    return alert._asdict() | ({"x": None, "y": None} if math.isnan(alert.x) else {})
