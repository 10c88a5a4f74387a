"""Put a plan into the tracking frame, or say why it does not belong there."""

from __future__ import annotations

import math

import numpy as np

from crowd_tracker.errors import InputError
from crowd_tracker.sensing.earth import Origin
from crowd_tracker.site.plan import Plan
from crowd_tracker.site.shapes import fault_of
from crowd_tracker.tracking.settings import LevelSettings

REACH = 10_000.0  # m from a plan's middle to its farthest point
_FARTHEST_ORIGIN = 50_000.0  # m; the tracking frame's plane is then 200 m above the ground
_METRES_A_DEGREE = 111_195.0


def check_shapes(plan: Plan) -> None:
    """Raise an ``InputError`` for a feature that is off the Earth, astray or no sound polygon."""
    outlines = list(plan.outlines())
    middles = np.array([np.sort(points, axis=0)[len(points) // 2] for _, points in outlines])
    middle = middles[np.abs(middles - np.median(middles, axis=0)).sum(axis=1).argmin()]
    for name, points in outlines:
        if plan.in_degrees and (np.abs(points) > (360, 90)).any():
            raise InputError(
                f"feature {name!r}: its coordinates are not longitude and then latitude; "
                "are the two swapped?"
            )
    measure = _distance if plan.in_degrees else lambda one, other: np.hypot(*(one - other).T)
    for name, points in outlines:
        if (reach := measure(points, middle).max()) > REACH:
            raise InputError(
                f"feature {name!r} reaches {reach / 1000:,.0f} km from the middle of the plan, "
                f"and the limit is {REACH / 1000:g} km; are longitude and latitude swapped in it?"
            )
    local = _to_local(plan, Origin(middle[1], middle[0])) if plan.in_degrees else plan
    for zone in local.zones:
        if fault := fault_of(zone):
            raise InputError(f"feature {zone.name!r}: {fault}")


def in_tracking_frame(plan: Plan, origin: Origin | None) -> Plan:
    """Return the plan in metres, or raise an ``InputError`` that says why it cannot be placed."""
    if origin is None:
        if plan.in_degrees:
            raise InputError(
                "the site plan is in longitude and latitude, but the tracking frame's place on "
                "Earth is not known; give a GPS fix or an origin, or draw the plan in metres"
            )
        return plan
    here = np.array([origin.longitude, origin.latitude])
    name, points = next(plan.outlines())
    if not plan.in_degrees:
        _check_local(plan, here)
        return plan
    distance = _distance(points, here).min()
    if distance > _FARTHEST_ORIGIN:
        swapped = _distance(points[:, ::-1], here).min() <= _FARTHEST_ORIGIN
        raise InputError(
            f"the site plan's {name!r} lies {distance / 1000:,.0f} km from the flight; "
            + (
                "latitude and longitude are swapped, as a plan has the longitude first"
                if swapped
                else "check that it is this site's plan, and check the origin"
            )
        )
    return _to_local(plan, origin)


def with_thresholds(plan: Plan, levels: LevelSettings) -> Plan:
    """Return the plan with the tracker's thresholds for the zones that have none of their own."""
    zones = []
    for zone in plan.zones:
        danger = zone.danger_density or levels.danger_density
        warning = min(zone.warning_density or levels.warning_density, danger)
        zones.append(zone._replace(warning_density=warning, danger_density=danger))
    return plan._replace(zones=tuple(zones))


def _check_local(plan: Plan, here: np.ndarray) -> None:
    if plan.crs.lower() == "local":
        return
    if plan.crs:
        raise InputError(f"the site plan is in {plan.crs}; export it in WGS 84 (EPSG:4326)")
    points = np.concatenate([points for _, points in plan.outlines()])
    around = (points.min(axis=0) - 1 <= here).all() and (here <= points.max(axis=0) + 1).all()
    if around and (np.abs(points) <= (180, 90)).all():
        raise InputError(
            f"in degrees, the site plan is over the limit of {2 * REACH / 1000:g} km across; "
            'if it is in metres of the tracking frame, add "crs": "local" to the file'
        )


def _to_local(plan: Plan, origin: Origin) -> Plan:
    return plan.mapped(lambda points: origin.to_local(points[:, ::-1]))._replace(in_degrees=False)


def _distance(points: np.ndarray, point: np.ndarray) -> np.ndarray:
    """Return the metres between longitudes and latitudes, by the haversine formula."""
    (east, north), latitude = np.radians(points - point).T, math.radians(point[1])
    across = np.cos(latitude + north) * math.cos(latitude) * np.sin(east / 2) ** 2
    half_chord = np.sqrt(np.clip(np.sin(north / 2) ** 2 + across, 0, 1))
    return _METRES_A_DEGREE * np.degrees(2 * np.arcsin(half_chord))
