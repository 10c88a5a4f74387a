"""Find the tracking frame's place on Earth, and refuse one to a frame whose x is not east."""

from __future__ import annotations

import math
from collections import deque

import numpy as np

from crowd_tracker.errors import InputError
from crowd_tracker.sensing.autopilot import messages
from crowd_tracker.sensing.drops import Drops
from crowd_tracker.sensing.earth import Origin
from crowd_tracker.sensing.frame_names import is_body, is_ned, is_optical, is_world, leaf
from crowd_tracker.sensing.placement import Placement
from crowd_tracker.sensing.stamps import SECOND
from crowd_tracker.sensing.transforms import IDENTITY, MissingTransform, Pose

_PERIOD = SECOND // 2
_PAIRS = 240  # Two minutes of fixes.
_NOTICEABLE = 0.2  # m. The origin is not changed for less.
_MOST_TURN = 0.05  # rad. A compass is no better.
_FIX_ERROR = 1.0  # m
_BASELINE = 5.0  # m of spread in the vehicle's path, from which on its direction shows.
_AUTOPILOT_RADIUS = 6_371_000.0  # m. PX4's sphere, and ArduPilot's to a thousandth.


class _NotNorth(Exception):
    """The frame's axes are not east and north, for the reason given."""


class Georeference:
    """Takes the user's origin, or else the autopilot's reference, or else fixes beside the pose."""

    def __init__(self, given: Origin | None, placement: Placement, drops: Drops) -> None:
        self._given, self._placement, self._drops = given, placement, drops
        self._autopilot = placement.autopilot
        self._origin: Origin | None = None
        self._basis: object = None
        self._looked = self._resets = 0
        self._pairs: deque[tuple[float, ...]] = deque(maxlen=_PAIRS)
        self._north: bool | None = None

    def origin(self, frame: str, resets: int, stamp: int, received: int) -> Origin | None:
        """Return the origin of a frame at a moment, if it has one."""
        autopilot = self._autopilot
        if not (self._given or autopilot.reference or autopilot.fixes or self._origin):
            return None
        basis = (frame, resets, autopilot.reference, autopilot.tied_to_north)
        if resets != self._resets:
            self._resets = resets
            autopilot.fixes.clear()
        if basis != self._basis:
            self._basis, self._origin, self._north = basis, None, None
            self._pairs.clear()
        elif (self._origin or self._pairs) and 0 <= stamp - self._looked < _PERIOD:
            return self._origin
        self._looked = stamp
        try:
            self._origin = self._find(frame, stamp, received)
        except MissingTransform:
            pass
        except (_NotNorth, InputError) as cause:
            self._origin = None
            self._drops.tell(f"no map {frame}", f"'{frame}' is not put on the map: {cause}")
        return self._origin

    def _find(self, frame: str, stamp: int, received: int) -> Origin | None:
        autopilot, placement = self._autopilot, self._placement
        if is_body(frame) or is_optical(frame) or is_ned(frame):
            raise _NotNorth("its x does not point east")
        if not autopilot.tied_to_north:
            raise _NotNorth(f"{autopilot.topics.pose} says that its heading is not tied to north")
        if self._given:
            return self._given
        found: Origin | None
        if autopilot.reference:
            vehicle = placement.vehicle(frame, stamp, received)
            found = self._from_reference(frame, vehicle, stamp, received)
            source = autopilot.topics.reference or autopilot.topics.fix
        else:
            found, source = self._from_fixes(frame), autopilot.topics.fix
        if found:
            text = f"the origin of '{frame}' is taken from {source}: {found[0]:.7f},{found[1]:.7f}"
            self._drops.note(f"origin {frame} {source}", text)
        return found

    def _from_reference(
        self, frame: str, vehicle: Pose | None, stamp: int, received: int
    ) -> Origin:
        """Return the origin that puts the vehicle where the autopilot has it.

        Autopilots map a sphere, whose metres are up to 0.6 % off the ellipsoid's. The origin
        therefore gives way as the vehicle travels, which keeps the ground under it right.
        """
        reference = self._autopilot.reference
        assert reference is not None
        if self._origin and self._autopilot.has_pose and not vehicle:
            return self._origin
        world = self._world(frame, vehicle, stamp, received)
        if np.abs(world.rotation - np.eye(3)).max() > _MOST_TURN:
            turn = math.degrees(world.heading)
            raise _NotNorth(f"it is turned against the autopilot's frame, by {turn:.0f} degrees")
        spot = vehicle or IDENTITY
        east, north = world.inverse().after(spot).translation[:2].tolist()
        if self._autopilot.flies_by_fixes:
            place = reference.to_geodetic([(east, north)])
        else:
            place = np.array([_on_sphere(reference, east, north)])
        return _fitted(self._origin or reference, place, spot.translation[None, :2])

    def _world(self, frame: str, vehicle: Pose | None, stamp: int, received: int) -> Pose:
        """Return the pose of the autopilot's frame in the tracking frame."""
        autopilot, name = self._autopilot, self._autopilot.world
        if not name and (autopilot.topics.reference, messages.MAVROS_REFERENCE) in (
            autopilot.topics.types
        ):
            name = frame if leaf(frame) == "map" else "map"
        if name and self._placement.transforms.connected(frame, name):
            return self._placement.lookup(frame, name, stamp, received)
        if vehicle and autopilot.has_pose:
            return vehicle.after(autopilot.pose(stamp, received).inverse())
        if name or not is_world(frame):
            raise _NotNorth(
                "nothing joins it to the autopilot's frame. If its x points east, give origin:= "
                "(--origin)"
            )
        return IDENTITY

    def _from_fixes(self, frame: str) -> Origin | None:
        """Return the origin that best lays the vehicle's path over its fixes."""
        fixes = self._autopilot.fixes
        for fix in list(fixes)[::-1]:
            if vehicle := self._placement.vehicle(frame, fix.stamp, fix.received):
                self._pairs.append((*fix.place[:2], *vehicle.translation[:2].tolist()))
                altitude = fix.place.altitude - float(vehicle.translation[2])
                break
        else:
            return self._origin
        fixes.clear()
        places, path = np.hsplit(np.array(self._pairs), 2)
        origin = _fitted(self._origin or fix.place._replace(altitude=altitude), places, path)
        self._compare(path @ [1, 1j], origin.to_local(places) @ [1, 1j])
        if self._north is False:
            raise _NotNorth(
                f"the path in it does not match the fixes on {self._autopilot.topics.fix}"
            )
        # REP 105 asks of a map that it be east, north, up. Odometry may start any way round.
        by_name = leaf(frame) == "map" or self._is_autopilots(frame)
        return origin if self._north or by_name else None

    def _is_autopilots(self, frame: str) -> bool:
        autopilot = self._autopilot
        return (
            autopilot.topics.is_autopilots and autopilot.has_pose and autopilot.world in ("", frame)
        )

    def _compare(self, path: np.ndarray, flown: np.ndarray) -> None:
        """Judge whether two paths, as complex numbers, run the same way, once they are long."""
        path, flown = path - path.mean(), flown - flown.mean()
        spread = math.sqrt(np.mean(np.abs(path) ** 2))
        if spread >= _BASELINE:
            error = abs(np.vdot(path, flown) / np.vdot(path, path) - 1)
            if error > _MOST_TURN + _FIX_ERROR / spread:
                self._north = False
            elif error <= _MOST_TURN and spread >= 2 * _BASELINE:
                self._north = True


def _fitted(origin: Origin, places: np.ndarray, points: np.ndarray) -> Origin:
    """Return an origin that brings ``(M, 2)`` points to their places; this one if it will do."""
    for _ in range(3):  # North turns a little as the origin moves.
        shift = (origin.to_local(places) - points).mean(axis=0)
        if np.hypot(*shift) <= _NOTICEABLE:
            break
        latitude, longitude = origin.to_geodetic(shift)[0].tolist()
        origin = Origin(latitude, longitude, origin.altitude)
    return origin


def _on_sphere(reference: Origin, east: float, north: float) -> tuple[float, float]:
    """Undo PX4's projection: azimuthal and equidistant, on a sphere."""
    arc, bearing = math.hypot(east, north) / _AUTOPILOT_RADIUS, math.atan2(east, north)
    start = math.radians(reference.latitude)
    outwards, northwards = math.cos(arc), math.sin(arc) * math.cos(bearing)
    polewards = math.sin(start) * outwards + math.cos(start) * northwards
    along = math.cos(start) * outwards - math.sin(start) * northwards
    across = math.sin(arc) * math.sin(bearing)
    return (
        math.degrees(math.atan2(polewards, math.hypot(along, across))),
        reference.longitude + math.degrees(math.atan2(across, along)),
    )
