"""The geometry of all the zones at once. Places are complex numbers, x + iy."""

from __future__ import annotations

import importlib
import math
from collections.abc import Sequence
from typing import Any

import numpy as np
from scipy.special import owens_t

from crowd_tracker.optional import missing_libraries_explained
from crowd_tracker.site.plan import Zone
from crowd_tracker.tracking.arrays import as_complex
from crowd_tracker.tracking.ground.raster import RADIUS

_LEAST_AREA = 0.5  # m^2; a smaller zone can lie between the people of a crush, and read as empty
_WALL = 0.2  # m; nobody stands so near a wall, so one who is placed there is from inside
_SAMPLES = 64  # points that stand for a zone's area, when the share that is seen is measured
_KERNEL_STD = RADIUS / math.sqrt(2)
_PLASTIC = 1.324717957244746  # Its inverse powers step evenly through a square (the R2 sequence).
_EVEN = np.arange(1, 2**14)[:, None] * np.array([1 / _PLASTIC, 1 / _PLASTIC**2]) % 1


def _shapely(module: str = "") -> Any:
    with missing_libraries_explained():
        return importlib.import_module(f"shapely.{module}".rstrip("."))


def _polygons(zone: Zone) -> list[Any]:
    return [_shapely("geometry").Polygon(rings[0], rings[1:]) for rings in zone.polygons]


def fault_of(zone: Zone) -> str:
    """Say what is wrong with the shape of a zone in metres, if anything is."""
    polygons = _polygons(zone)
    for polygon in polygons:
        if (verdict := _shapely("validation").explain_validity(polygon)) != "Valid Geometry":
            return f"its outline is not a valid polygon ({verdict.partition('[')[0].lower()})"
    if sum(polygon.area for polygon in polygons) < _LEAST_AREA:
        return f"its area is under {_LEAST_AREA} m^2"
    return ""


class Shapes:
    """Zones in metres.

    Attributes:
        areas: ``(Z,)`` in square metres.
    """

    def __init__(self, zones: Sequence[Zone]) -> None:
        self._floors = [_shapely("ops").unary_union(_polygons(zone)) for zone in zones]
        self._shapes = np.empty(len(zones), object)
        for index, (zone, floor) in enumerate(zip(zones, self._floors, strict=True)):
            self._shapes[index] = floor.buffer(_WALL, 2) if zone.walled else floor
        self.areas = np.array([floor.area for floor in self._floors])
        self._bounds = np.array([shape.bounds for shape in self._shapes]).reshape(-1, 4).T
        self._shapely = _shapely()
        self._has_arrays = hasattr(self._shapely, "contains_xy")  # since shapely 2
        if self._has_arrays:
            self._shapely.prepare(self._shapes)

    def pairs(self, places: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Return the indices of a zone and of a place, for each place in each zone, by zone."""
        west, south, east, north = self._bounds
        order = places.real.argsort()
        x, y = places.real[order], places.imag[order]
        first, last = np.searchsorted(x, west), np.searchsorted(x, east)
        zone = np.repeat(np.arange(len(west)), last - first)
        row = np.arange(len(zone)) + (last - (last - first).cumsum())[zone]
        boxed = ((y[row] >= south[zone]) & (y[row] <= north[zone])).nonzero()[0]
        zone, row = zone[boxed], order[row[boxed]]
        inside = self.contain(zone, places[row])
        return zone[inside], row[inside]

    def contain(self, zone: np.ndarray, places: np.ndarray) -> np.ndarray:
        """Say whether each place lies in the zone with the same index in ``zone``."""
        if self._has_arrays:
            return self._shapely.contains_xy(self._shapes[zone], places.real, places.imag)
        inside, contains = np.zeros(len(zone), bool), _shapely("vectorized").contains
        for index in np.unique(zone):
            own = zone == index
            inside[own] = contains(self._shapes[index], places[own].real, places[own].imag)
        return inside

    def distance(self, zone: int, place: complex) -> float:
        """Return the metres from a place to a zone."""
        return self._shapes[zone].distance(_shapely("geometry").Point(place.real, place.imag))

    def samples(self, zone: int) -> np.ndarray:
        """Return places that are spread evenly over a zone."""
        shape, (west, south, east, north) = self._shapes[zone], self._bounds[:, zone]
        tries = math.ceil(_SAMPLES * (east - west) * (north - south) / shape.area)
        places = as_complex(_EVEN[:tries] * (east - west, north - south) + (west, south))
        inside = places[self.contain(np.full(len(places), zone), places)]
        return inside if len(inside) else as_complex(np.array(shape.representative_point().coords))

    def floor_share(self, zone: int, places: np.ndarray) -> np.ndarray:
        """Return the share of the density's kernel about each place that lies on a zone's floor.

        Each edge spans a triangle with the place, and a Gaussian's mass in a triangle is its
        angle less two values of Owen's T function (Ann. Math. Statist. 27, 1075).
        """
        shape, total = self._floors[zone], np.zeros(len(places))
        for polygon in getattr(shape, "geoms", [shape]):
            polygon = _shapely("geometry.polygon").orient(polygon)
            for ring in (polygon.exterior, *polygon.interiors):
                corners = as_complex(np.array(ring.coords))
                for start, end in zip(corners[:-1], corners[1:], strict=True):
                    turn = abs(end - start) / (end - start) / _KERNEL_STD
                    first, last = (start - places) * turn, (end - places) * turn
                    height = np.where(first.imag == 0, 1e-12, -first.imag)
                    for sign, slope in ((1, last.real / height), (-1, first.real / height)):
                        total += sign * (np.arctan(slope) / math.tau - owens_t(height, slope))
        return total
