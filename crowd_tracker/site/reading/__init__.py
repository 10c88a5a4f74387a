"""Read a site plan from GeoJSON, KML or KMZ, and check it."""

from __future__ import annotations

import contextlib
import os
import re
import tempfile
import zipfile
import zlib
from collections import Counter
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np

from crowd_tracker.documents import load_json, load_xml
from crowd_tracker.errors import InputError
from crowd_tracker.site.placing import check_shapes
from crowd_tracker.site.plan import Line, Plan, Zone
from crowd_tracker.site.reading.features import Feature
from crowd_tracker.site.reading.geojson import geojson_features
from crowd_tracker.site.reading.kml import kml_features
from crowd_tracker.site.reading.properties import name_of, zone_properties
from crowd_tracker.text import open_text

LARGEST_FILE = 10  # MB; of a KMZ, those of the KML in it
MOST_FEATURES = 1000
MOST_POINTS = 50_000
# A feature that spans less than this is in degrees: in metres, nobody would fit into it.
_SMALLEST_IN_METRES = 0.2
_GEOGRAPHIC = re.compile(r"CRS:?84|\b(4326|4979|4258|4269|4283)$", re.IGNORECASE)
_WEB_MERCATOR = re.compile(r"\b(3857|900913)$")
_MERCATOR_RADIUS = 6_378_137.0  # m


def read_plan(source: str | os.PathLike[str]) -> Plan:
    """Read a plan. Polygons are zones, lines are counting lines, and points are ignored.

    Raises:
        InputError: The plan cannot be used. The text names the feature and the cause.
    """
    path = Path(source).expanduser()
    with _unpacked(path) as file:
        try:
            plan = _with_units(*_read(file))
            check_shapes(plan)
        except InputError as error:
            raise InputError(f"{path}: {str(error).removeprefix(f'{file}: ')}") from None
    return plan


@contextlib.contextmanager
def _unpacked(path: Path) -> Iterator[Path]:
    """Yield the file itself, or the KML in it if it is a KMZ archive."""
    if not zipfile.is_zipfile(path):
        yield path
        return
    with tempfile.NamedTemporaryFile() as copy:
        try:
            with zipfile.ZipFile(path) as archive:
                names = [name for name in archive.namelist() if name.lower().endswith(".kml")]
                if not names:
                    raise InputError(f"{path}: the archive holds no KML; export GeoJSON or KML")
                with archive.open(min(names, key=lambda name: name.count("/"))) as member:
                    copy.write(member.read(LARGEST_FILE * 10**6 + 1))
        except (zipfile.BadZipFile, zlib.error, EOFError, RuntimeError, OSError) as error:
            raise InputError(f"{path}: the KMZ archive cannot be unpacked: {error}") from None
        copy.flush()
        yield Path(copy.name)


def _read(path: Path) -> tuple[Plan, str]:
    """Return the plan in the file's own coordinates, and the name of their system."""
    try:
        with open_text(path) as stream:
            start = stream.read(4096).lstrip("\ufeff \t\r\n")[:1]
    except InputError as error:
        if not path.is_file() or not path.stat().st_size:
            raise
        raise InputError("it is not GeoJSON, KML or a whole KMZ; export one of those") from error
    if start == "<":
        return _plan(kml_features(load_xml(path, LARGEST_FILE))), "CRS84"
    if start not in ("{", "["):
        raise InputError("it is neither GeoJSON nor KML; export one of those")
    features, crs = geojson_features(load_json(path, LARGEST_FILE))
    return _plan(features), crs


def _plan(features: list[Feature]) -> Plan:
    if sum(bool(feature.polygons or feature.lines) for feature in features) > MOST_FEATURES:
        raise InputError(f"the plan has more than the limit of {MOST_FEATURES} zones and lines")
    zones: list[Zone] = []
    lines: list[Line] = []
    for number, (properties, polygons, parts) in enumerate(features, 1):
        name = name_of(properties) if polygons or parts else ""
        try:
            if polygons:
                rings = tuple(map(_rings, polygons))
                zones.append(Zone(name or f"zone {number}", rings, **zone_properties(properties)))
            if parts:
                lines.append(Line(name or f"line {number}", tuple(_points(p, 2) for p in parts)))
        except InputError as error:
            raise InputError(f"feature {repr(name) if name else number}: {error}") from None
    plan = Plan(tuple(zones), tuple(lines))
    if not zones and not lines:
        raise InputError("the plan has no polygon and no line")
    if sum(len(points) for _, points in plan.outlines()) > MOST_POINTS:
        raise InputError(f"the plan has more than the limit of {MOST_POINTS:,} points; simplify it")
    for kind, named in (("zones", zones), ("lines", lines)):
        for name, count in Counter(one.name for one in named).items():
            if count > 1:
                raise InputError(f"{count} {kind} are named {name!r}; give each its own name")
    return plan


def _rings(polygon: Any) -> tuple[np.ndarray, ...]:
    if not (isinstance(polygon, list) and polygon):
        raise InputError("one of its polygons has no outline")
    rings = (_points(ring, 3) for ring in polygon)
    return tuple(r if np.array_equal(r[0], r[-1]) else np.vstack([r, r[:1]]) for r in rings)


def _points(positions: Any, least: int) -> np.ndarray:
    """Return positions without their altitudes, and without those that repeat the one before."""
    try:
        if not all(isinstance(one, list) and 2 <= len(one) <= 4 for one in positions):
            raise ValueError
        points = np.array([(float(x), float(y)) for x, y, *_ in positions]).reshape(-1, 2)
    except (TypeError, ValueError, OverflowError):
        raise InputError("its coordinates are not lists of two or three numbers") from None
    if not np.isfinite(points).all():
        raise InputError("one of its coordinates is not a finite number")
    if len(np.unique(points, axis=0)) < least:
        raise InputError(f"it needs at least {least} different points")
    return points[np.append(True, np.diff(points, axis=0).any(axis=1))]


def _with_units(plan: Plan, crs: str) -> Plan:
    if _WEB_MERCATOR.search(crs):
        return plan.mapped(_from_mercator)._replace(in_degrees=True)
    smallest = min(np.ptp(points, axis=0).max() for _, points in plan.outlines())
    if _GEOGRAPHIC.search(crs) or smallest < _SMALLEST_IN_METRES:
        return plan._replace(in_degrees=True)
    return plan._replace(crs=crs)


def _from_mercator(points: np.ndarray) -> np.ndarray:
    east, north = points.T / _MERCATOR_RADIUS
    return np.degrees(np.column_stack([east, np.arcsin(np.tanh(north))]))
