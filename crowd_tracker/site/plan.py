"""A site plan: named zones and counting lines."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np


class Zone(NamedTuple):
    """A named piece of ground.

    Attributes:
        polygons: Each is its outer ring and then its holes, as ``(K, 2)`` closed rings.
        capacity: The people that it may hold, if the plan says so.
        warning_density, danger_density: Its own thresholds. ``None`` takes the tracker's.
        walled: Whether its edge is a wall, so that its density is measured on its own floor.
    """

    name: str
    polygons: tuple[tuple[np.ndarray, ...], ...]
    capacity: float | None = None
    warning_density: float | None = None
    danger_density: float | None = None
    walled: bool = False


class Line(NamedTuple):
    """A counting line, of one or more ``(K, 2)`` polylines. Left is as seen along each."""

    name: str
    parts: tuple[np.ndarray, ...]


class Plan(NamedTuple):
    """The zones and lines of a site. Their names are unique.

    Attributes:
        in_degrees: Whether points are longitude and latitude. If not, they are x and y in metres.
        crs: The coordinate system that a file in metres names, if it does.
    """

    zones: tuple[Zone, ...] = ()
    lines: tuple[Line, ...] = ()
    in_degrees: bool = False
    crs: str = ""

    def outlines(self) -> Iterator[tuple[str, np.ndarray]]:
        """Yield the name and all the points of each zone and line."""
        for zone in self.zones:
            yield zone.name, np.concatenate([ring for rings in zone.polygons for ring in rings])
        for line in self.lines:
            yield line.name, np.concatenate(line.parts)

    def mapped(self, convert: Callable[[np.ndarray], np.ndarray]) -> Plan:
        """Return the plan with each ``(K, 2)`` array of points converted."""
        zones = tuple(
            zone._replace(polygons=tuple(tuple(map(convert, rings)) for rings in zone.polygons))
            for zone in self.zones
        )
        lines = tuple(line._replace(parts=tuple(map(convert, line.parts))) for line in self.lines)
        return self._replace(zones=zones, lines=lines)
