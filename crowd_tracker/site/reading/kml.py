"""The placemarks of a KML document, in whatever folders."""

from __future__ import annotations

import html
import re
from xml.etree import ElementTree

from crowd_tracker.errors import InputError
from crowd_tracker.site.reading.features import Feature

# Google Earth cannot edit attributes, so a description may hold lines such as "capacity: 300".
_DESCRIBED = re.compile(r"^ *([A-Za-z_ ]{1,30})[:=](.*)$", re.MULTILINE)
_MARKUP = re.compile(r"<[^<>]*>")


def kml_features(root: ElementTree.Element) -> list[Feature]:
    """Return a feature for each placemark."""
    if root.tag not in ("kml", "Document", "Folder", "Placemark"):
        raise InputError(f"it is XML of the kind <{root.tag}>, not KML; export it as KML")
    if root.find(".//NetworkLink") is not None:
        raise InputError("it links to another file, which is not followed; export the data itself")
    return [_feature(placemark) for placemark in root.iter("Placemark")]


def _feature(placemark: ElementTree.Element) -> Feature:
    description = html.unescape(_MARKUP.sub("\n", placemark.findtext("description", "")))
    properties = {key.strip(): value for key, value in _DESCRIBED.findall(description)}
    for data in placemark.iter("Data"):
        properties[data.get("name", "")] = data.findtext("value")
    for data in placemark.iter("SimpleData"):
        properties[data.get("name", "")] = data.text
    if name := placemark.findtext("name", "").strip():
        properties = {key: value for key, value in properties.items() if key.lower() != "name"}
        properties["name"] = name
    polygons = [
        [
            _positions(ring)
            for side in ("outerBoundaryIs", "innerBoundaryIs")
            for ring in polygon.findall(f"{side}/LinearRing")
        ]
        for polygon in placemark.iter("Polygon")
    ]
    polygons += [[_positions(ring)] for ring in placemark.findall("LinearRing")]
    return Feature(properties, polygons, list(map(_positions, placemark.iter("LineString"))))


def _positions(shape: ElementTree.Element) -> list[list[str]]:
    # People who edit the file leave spaces beside the commas.
    text = ",".join(part.strip() for part in shape.findtext("coordinates", "").split(","))
    return [position.split(",") for position in text.split()]
