"""What calls for an alert, and what shows that it is over."""

from __future__ import annotations

import math
from collections.abc import Hashable, Iterable, Mapping

import numpy as np

from crowd_tracker.site.alerts import Cause
from crowd_tracker.site.results import Alert
from crowd_tracker.site.sight import Views
from crowd_tracker.site.zones import DANGER, Readings, Zones
from crowd_tracker.tracking.results import DenseSpot
from crowd_tracker.tracking.trust import Trust

_ROOM_AGAIN = 0.95  # of a zone's capacity; its count is not known better than this
_SAME_PLACE = 3.0  # m past a spot's rim, within which it is the same danger
_AROUND = np.array([0, 1, 1j, -1, -1j])  # m; a crush at the edge of the view may have left it


def zone_causes(zones: Zones, now: Readings, forecasts: np.ndarray) -> dict[Hashable, Cause]:
    """Return the causes in the zones, by their kind and the zone's name."""
    causes: dict[Hashable, Cause] = {}

    def add(kind: str, zone: int, worst: float, text: str) -> None:
        name, place = zones.names[zone], (now.place if kind == "danger" else zones.middles)[zone]
        x, y = float(place.real), float(place.imag)
        causes[kind, name] = Cause(kind, name, x, y, float(worst), f"{name}: {text}")

    for zone in np.flatnonzero(now.level == DANGER).tolist():
        add("danger", zone, now.peak[zone], f"danger, {now.peak[zone]:.1f} people per m²")
    for zone in np.flatnonzero(now.count >= zones.capacity).tolist():
        count, capacity = now.count[zone], zones.capacity[zone]
        add("capacity", zone, count, f"full, {count:.0f} people for a capacity of {capacity:.0f}")
    for zone in np.flatnonzero(~np.isnan(forecasts).all(axis=0) & (now.level != DANGER)).tolist():
        which = int(np.nanargmin(forecasts[:, zone]))
        left = forecasts[which, zone]
        add("forecast", zone, left, f"{('danger', 'full')[which]} in about {left:.0f} s")
    for zone in np.flatnonzero(now.lost).tolist():
        part = "not seen" if now.fraction_seen[zone] == 0 else "a part is not seen"
        text, trust = f"{part}; point a camera at it", now.trust[zone]
        if now.fraction_in_view[zone] == 1:
            text = f"{trust.reason}; {trust.cure}"
        add("unseen", zone, now.last_seen[zone], text)
    return causes


def is_gone_in_zone(alert: Alert, zones: Zones, now: Readings) -> bool:
    """Say whether an alert whose cause does not hold is seen to be over."""
    zone = zones.names.index(alert.name)
    if alert.kind == "capacity" and now.count[zone] >= _ROOM_AGAIN * zones.capacity[zone]:
        return False
    return bool(now.watched[zone])


def outside_zones(spots: Iterable[DenseSpot], zones: Zones, now: Readings) -> list[DenseSpot]:
    """Return the spots that no zone answers for.

    A zone answers for those in it. One in danger with none in it shares a spot beside it.
    """
    spots = list(spots)
    holding, inside = zones.shapes.pairs(np.array([_place(spot) for spot in spots], complex))
    sharing = np.setdiff1d(np.flatnonzero(now.level == DANGER), holding).tolist()
    return [
        spot
        for index, spot in enumerate(spots)
        if index not in inside
        and all(zones.shapes.distance(zone, _place(spot)) > _reach(spot) for zone in sharing)
    ]


class SpotCauses:
    """Tells dangers outside zones apart by their place, as a spot's id ends when sight is lost."""

    def __init__(self) -> None:
        self._places: dict[Hashable, complex] = {}
        self._keys: dict[int, Hashable] = {}

    def update(
        self, spots: Iterable[DenseSpot], lasting: Mapping[Hashable, Alert]
    ) -> dict[Hashable, Cause]:
        """Return the causes of some spots in danger, which come with the densest first."""
        alerts = {key: _place(alert) for key, alert in lasting.items() if is_at_spot(alert)}
        places, keys = self._places | alerts, {}
        causes: dict[Hashable, Cause] = {}
        for spot in spots:
            here = _place(spot)
            near = [key for key, place in places.items() if abs(place - here) <= _reach(spot)]
            best = min(near, key=lambda k: (k not in alerts, abs(places[k] - here)), default=None)
            key = keys[spot.id] = best or self._keys.get(spot.id) or object()
            if key not in causes:
                where = round(spot.x), round(spot.y)
                text = f"danger at {where}, {spot.density:.1f} people per m²"
                causes[key] = Cause("danger", "", spot.x, spot.y, spot.density, text)
                places[key] = here
        self._places, self._keys = {key: places[key] for key in causes}, keys
        return causes


def is_at_spot(alert: Alert) -> bool:
    """Say whether an alert is of a danger outside the zones."""
    return alert.kind == "danger" and not alert.name


def is_gone_at_spot(alert: Alert, views: Views, was_gone: bool) -> bool:
    """Say whether the place of a danger that is no longer listed is seen well.

    A view with nobody in it only bears out what another has shown.
    """
    places = _place(alert) + _AROUND
    return bool(views.see_well(places).all() and (was_gone or not views.see_blank(places).any()))


class SensorCauses:
    """Keeps how long each sensor has been in doubt or lost."""

    def __init__(self) -> None:
        self._since: dict[str, float] = {}

    def update(self, time: float, sensors: Mapping[str, Trust]) -> dict[Hashable, Cause]:
        """Return a cause for each sensor whose trust is not good."""
        self._since = {
            name: min(self._since.get(name, time), time)
            for name, trust in sensors.items()
            if not trust.good
        }
        causes: dict[Hashable, Cause] = {}
        for name, since in self._since.items():
            text = f"{name or 'the sensor'}: {sensors[name].reason}; {sensors[name].cure}"
            causes["sensor", name] = Cause("sensor", name, math.nan, math.nan, time - since, text)
        return causes


def _place(thing: DenseSpot | Alert) -> complex:
    return complex(thing.x, thing.y)


def _reach(spot: DenseSpot) -> float:
    return math.sqrt(spot.area) + _SAME_PLACE
