"""Read a site plan from GeoJSON, KML or KMZ, and check it."""

from __future__ import annotations

import io
import json
import os
import re
import zipfile
import zlib
from collections import Counter
from pathlib import Path
from typing import Any

import numpy as np

from crowd_tracker.errors import InputError
from crowd_tracker.site.placing import check_shapes
from crowd_tracker.site.plan import Line, Plan, Zone
from crowd_tracker.site.reading.features import Feature
from crowd_tracker.site.reading.geojson import read_geojson
from crowd_tracker.site.reading.kml import read_kml
from crowd_tracker.site.reading.properties import name_of, zone_properties

LARGEST_FILE = 10 * 2**20  # bytes; of a KMZ, those of the KML in it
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
    try:
        text = _decode(_content(path)).strip("\ufeff\0\x1a \t\r\n")
        if text.startswith("<"):
            features, crs = read_kml(text), "CRS84"
        elif text.startswith(("{", "[")):
            features, crs = read_geojson(text)
        else:
            raise InputError("it is neither GeoJSON nor KML" if text else "the file is empty")
        plan = _with_units(_plan(features), crs)
        check_shapes(plan)
    except RecursionError:
        raise InputError(f"{path}: the plan is nested too deeply") from None
    except OSError as error:
        raise InputError(f"{path}: {str(error.strerror or error).lower()}") from None
    except InputError as error:
        raise InputError(f"{path}: {error}") from None
    return plan


def _content(path: Path) -> bytes:
    with path.open("rb") as stream:
        content = stream.read(LARGEST_FILE + 1)
        if content.startswith(b"PK"):
            content = _unzipped(stream)
    if len(content) > LARGEST_FILE:
        raise InputError(f"the plan is larger than the limit of {LARGEST_FILE >> 20} MB")
    return content


def _unzipped(stream: io.BufferedReader) -> bytes:
    try:
        with zipfile.ZipFile(stream) as archive:
            names = [name for name in archive.namelist() if name.lower().endswith(".kml")]
            if not names:
                raise InputError("the archive holds no KML file; export the plan as GeoJSON or KML")
            with archive.open(min(names, key=lambda name: name.count("/"))) as member:
                return member.read(LARGEST_FILE + 1)
    except (zipfile.BadZipFile, zlib.error, EOFError, RuntimeError) as error:
        raise InputError(f"the KMZ archive cannot be unpacked: {error}") from None


def _decode(content: bytes) -> str:
    declared = re.match(rb"\s*<\?xml[^>]*encoding=[\"']([\w-]+)", content[:200])
    for encoding in (json.detect_encoding(content), *([declared[1].decode()] if declared else [])):
        try:
            return content.decode(encoding)
        except (UnicodeError, LookupError):
            continue
    raise InputError("it is not UTF-8 text; export the plan as GeoJSON or KML, in UTF-8")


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
