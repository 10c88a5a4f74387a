"""The tables of zones, counting lines, alerts and dense spots."""

from __future__ import annotations

import csv
import re
from collections.abc import Iterable, Sequence
from typing import Any, TextIO

from crowd_tracker.messages.columns import table
from crowd_tracker.messages.geojson import DEGREE_DIGITS
from crowd_tracker.messages.origin import degrees_of
from crowd_tracker.messages.site import LINE_NUMBERS, ZONE_NUMBERS
from crowd_tracker.result import Result
from crowd_tracker.sensing.earth import Origin
from crowd_tracker.site.results import Alert, Forecast, SiteState

_ZONE_EXTRAS = tuple(name for name in ZONE_NUMBERS if name != "count")
_SPOT_NUMBERS = ("x", "y", "density", "area", "age")
_PLACE = ("latitude", "longitude")
# A spreadsheet may split a row at any of these marks, and runs a cell that starts as a formula.
_FORMULA = re.compile(r"""(^|[;\t\r\n])(?=[\s"]*[=+\-@＝＋－＠])""")

ZONE_COLUMNS = ("t", "name", "count", "level", *_ZONE_EXTRAS, *Forecast._fields, "trust")
LINE_COLUMNS = ("t", "name", "to_left", "to_right", *LINE_NUMBERS, "in_view")
ALERT_COLUMNS = ("start", "end", "kind", "name", "id", "worst", "x", "y", *_PLACE, "text")
SPOT_COLUMNS = ("t", "id", "crowd_id", "level", *_SPOT_NUMBERS, "trust", *_PLACE)

Rows = Iterable[Sequence[Any]]


class TableWriter:
    """Writes a header, and then rows."""

    def __init__(self, stream: TextIO, columns: Sequence[str]) -> None:
        self._writer = csv.writer(stream, lineterminator="\n")
        self._writer.writerow(columns)

    def write(self, rows: Rows) -> None:
        """Add rows. ``None`` is an empty cell."""
        self._writer.writerows(rows)


def zone_rows(site: SiteState) -> Rows:
    """Yield the ``ZONE_COLUMNS`` of each zone."""
    for zone in site.zones:
        first = _stamp(site.time), as_text(zone.name), f"{zone.count:.1f}", zone.level
        forecast = _numbers(zone.forecast, Forecast._fields)
        yield *first, *_numbers(zone, _ZONE_EXTRAS), *forecast, zone.trust.state


def line_rows(site: SiteState) -> Rows:
    """Yield the ``LINE_COLUMNS`` of each line."""
    for line in site.lines:
        first = _stamp(site.time), as_text(line.name), line.to_left, line.to_right
        yield *first, *_numbers(line, LINE_NUMBERS), int(line.in_view)


def alert_rows(alerts: Sequence[Alert], origin: Origin | None) -> Rows:
    """Yield the ``ALERT_COLUMNS`` of each alert. One that has not ended has an empty end."""
    places = degrees_of([(alert.x, alert.y) for alert in alerts], origin).tolist()
    for alert, place in zip(alerts, places, strict=True):
        end = None if alert.end is None else _stamp(alert.end)
        first = _stamp(alert.start), end, alert.kind, as_text(alert.name), alert.id
        yield *first, *_numbers(alert, ("worst", "x", "y")), *_degrees(place), as_text(alert.text)


def spot_rows(result: Result) -> Rows:
    """Yield the ``SPOT_COLUMNS`` of each dense spot."""
    spots = result.estimate.dense_spots
    places = degrees_of(table(spots, "x", "y"), result.seen.origin).tolist()
    for spot, place in zip(spots, places, strict=True):
        first = _stamp(result.time), spot.id, spot.crowd, spot.level
        yield *first, *_numbers(spot, _SPOT_NUMBERS), spot.trust.state, *_degrees(place)


def as_text(name: str) -> str:
    """Return a name with an apostrophe wherever a spreadsheet would see a formula begin."""
    return _FORMULA.sub(r"\1'", name.replace("\r", "\n"))


def _stamp(time: float) -> str:
    return repr(round(float(time), 6))


def _numbers(source: Any, names: Sequence[str]) -> list[str]:
    return [f"{round(getattr(source, name), 3) + 0.0:.3f}" for name in names]


def _degrees(place: Sequence[float]) -> list[str]:
    return [f"{value:.{DEGREE_DIGITS}f}" for value in place]
