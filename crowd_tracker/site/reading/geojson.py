"""The features of a GeoJSON document (RFC 7946, and the ``crs`` member that QGIS still writes)."""

from __future__ import annotations

from typing import Any

from crowd_tracker.errors import InputError
from crowd_tracker.site.reading.features import Feature


def geojson_features(document: Any) -> tuple[list[Feature], str]:
    """Return the features, and the name of their coordinate system if the file gives one."""
    if isinstance(document, list):
        document = {"type": "FeatureCollection", "features": document}
    kind = document.get("type")
    if kind in (None, "Topology"):
        raise InputError("it is JSON, but not GeoJSON; export it as GeoJSON or KML")
    items = document.get("features") if kind == "FeatureCollection" else [document]
    if not isinstance(items, list):
        raise InputError("its FeatureCollection has no list of features")
    return [_feature(item, number) for number, item in enumerate(items, 1)], _crs(document)


def _crs(document: dict[str, Any]) -> str:
    crs = document.get("crs") or ""
    if isinstance(crs, dict) and isinstance(properties := crs.get("properties"), dict):
        crs = properties.get("name") or f"EPSG:{properties.get('code')}"
    return str(crs)


def _feature(item: Any, number: int) -> Feature:
    if not isinstance(item, dict) or not isinstance(item.get("properties") or {}, dict):
        raise InputError(f"feature {number} is not a GeoJSON feature")
    feature = Feature(item.get("properties") or {}, [], [])
    try:
        _collect(item.get("geometry", item), feature)
    except InputError as error:
        name = feature.properties.get("name")
        raise InputError(f"feature {repr(name) if name else number}: {error}") from None
    return feature


def _collect(geometry: Any, feature: Feature) -> None:
    if not isinstance(geometry, dict):
        raise InputError("it has no geometry; draw it or delete it")
    kind = geometry.get("type")
    parts = geometry.get("geometries" if kind == "GeometryCollection" else "coordinates")
    if kind in ("Point", "MultiPoint"):
        return
    if not (isinstance(parts, list) and parts):
        raise InputError("it has no coordinates; draw it or delete it")
    if kind == "GeometryCollection":
        for part in parts:
            _collect(part, feature)
    elif kind in ("Polygon", "MultiPolygon"):
        feature.polygons.extend([parts] if kind == "Polygon" else parts)
    elif kind in ("LineString", "MultiLineString"):
        feature.lines.extend([parts] if kind == "LineString" else parts)
    else:
        raise InputError(f"its geometry is a {kind!r}, which is neither a polygon nor a line")
