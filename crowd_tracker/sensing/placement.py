"""Where a sensor is in the tracking frame, by transforms or by the autopilot's own topics.

Transforms come first. Where they do not place the vehicle, its pose topic does. Where they do not
join the sensor to the vehicle, or the user says so, the gimbal's topic or ``sensor.mount`` does.
"""

from __future__ import annotations

import contextlib
from typing import NamedTuple

import numpy as np

from crowd_tracker.sensing.autopilot.gimbal import READINGS
from crowd_tracker.sensing.autopilot.messages import from_angles
from crowd_tracker.sensing.autopilot.topics import SEVERAL_VEHICLES
from crowd_tracker.sensing.autopilot.vehicle import Autopilot
from crowd_tracker.sensing.drops import Drops
from crowd_tracker.sensing.earth import parse_origin
from crowd_tracker.sensing.frame_names import is_body, is_optical, is_stabilised, is_world, leaf
from crowd_tracker.sensing.settings import SensingSettings, parse_mount
from crowd_tracker.sensing.stamps import OTHER_CLOCK
from crowd_tracker.sensing.transforms import (
    IDENTITY,
    MissingTransform,
    Pose,
    TransformBuffer,
    pose_from,
)

_OPTICAL = pose_from((0, 0, 0, -0.5, 0.5, -0.5, 0.5)).rotation  # In a frame whose x is the sight.
_UPWARDS = -0.2  # rad of pitch


class Route(NamedTuple):
    """How a sensor is placed.

    Attributes:
        source: The sensor's frame, which is ``optical`` for a camera.
        anchor: The frame from which transforms must lead on to the tracking frame.
        body: The vehicle's frame, or empty where transforms do it all.
        posed: Whether the autopilot's pose places the vehicle.
        aim: What turns the sensor on the vehicle: ``gimbal``, ``mount``, or empty for transforms.
    """

    source: str
    optical: bool
    anchor: str
    body: str = ""
    posed: bool = False
    aim: str = ""


class Placement:
    """Holds the ``transforms`` and the ``autopilot``. Moments are a stamp and a time of receipt."""

    def __init__(self, settings: SensingSettings, drops: Drops) -> None:
        self.transforms = TransformBuffer()
        self.autopilot = Autopilot(drops, parse_origin(settings.origin), settings.gimbal_frame)
        self._drops, self._source, self._reading = drops, "", settings.gimbal_frame
        self._angles = parse_mount(settings.mount)
        self._mount = pose_from(from_angles(*self._angles or (0, 0, 0))).rotation

    def route(self, frame: str, source: str, pixels: bool = False) -> Route:
        """Return how a sensor is to be placed in a frame, by what has been heard so far."""
        autopilot, tree = self.autopilot, self.transforms.ancestry(source)
        direct = Route(source, pixels or is_optical(source), source)
        if not frame or not (source or pixels):
            return direct
        body = next((one for one in tree[::-1] if is_body(one) or one == autopilot.body != ""), "")
        if not body and self._is_placed(frame, source):
            return direct
        body = body or self._body(source)
        linked, aim = self.transforms.connected(body, source), ""
        if source != body:
            free = any(map(is_stabilised, tree)) or (direct.optical and not linked)
            if "gimbal" in autopilot.topics.named:
                aim = "gimbal"
            elif self._angles:
                aim = "mount"
            elif free and autopilot.has_gimbal:
                aim = "gimbal"
        unsure = self._may_be_anothers(body, source)
        posed = autopilot.has_pose and (unsure or not self._is_placed(frame, body))
        if not (aim or (linked and posed)) or (unsure and not posed):
            return direct
        anchor = (autopilot.world or frame) if posed else body
        return direct._replace(anchor=anchor, body=body, posed=posed, aim=aim)

    def sensor(self, frame: str, route: Route, stamp: int, received: int) -> Pose:
        """Return the sensor's pose in a frame, or raise a ``MissingTransform`` with the cure."""
        self._source = self._source if is_world(route.source) else route.source
        try:
            anchor = self.lookup(frame, route.anchor, stamp, received)
        except MissingTransform as missing:
            if missing.reason == "no_transform" and (cure := self.cure(frame, route)):
                reason = "several_vehicles" if SEVERAL_VEHICLES in cure else missing.reason
                raise MissingTransform(reason, cure) from None
            raise
        if conflict := self.conflict(route):
            raise MissingTransform("shared_topic", conflict)
        if not route.body:
            return anchor
        return self._carried(route, anchor, stamp, received, self._reading)

    def readings(self, frame: str, route: Route, stamp: int, received: int) -> dict[str, Pose]:
        """Return a placed sensor's pose under each ``sensor.gimbal_frame``, if a gimbal aims it."""
        if route.aim != "gimbal":
            return {}
        anchor = self.lookup(frame, route.anchor, stamp, received)
        return {one: self._carried(route, anchor, stamp, received, one) for one in READINGS}

    def conflict(self, route: Route) -> str:
        """Return which of a route's topics two senders share, with the cure."""
        pose = self.autopilot.conflict if route.posed else ""
        return pose or (self.autopilot.gimbal.conflict if route.aim == "gimbal" else "")

    def vehicle(self, frame: str, stamp: int, received: int) -> Pose | None:
        """Return the pose of the vehicle that carries the last sensor, if anything tells it."""
        body = self._body(self._source)
        route = self.route(frame, body)
        if self._may_be_anothers(body, self._source) and self.autopilot.has_pose:
            route = route._replace(anchor=self.autopilot.world or frame, posed=True)
        if self.transforms.connected(frame, route.anchor):
            with contextlib.suppress(MissingTransform):
                anchor = self.lookup(frame, route.anchor, stamp, received)
                return anchor.after(self.autopilot.pose(stamp, received)) if route.posed else anchor
        return None

    def lookup(self, frame: str, source: str, stamp: int, received: int) -> Pose:
        """Return a transform at the stamp, or at the time of receipt if it is on that clock."""
        try:
            return self.transforms.lookup(frame, source, stamp)
        except MissingTransform as missing:
            if min(missing.gap_ns, abs(stamp - received)) > OTHER_CLOCK:
                with contextlib.suppress(MissingTransform):
                    return self.transforms.lookup(frame, source, received)
            raise

    def moves(self, frame: str, route: Route) -> bool:
        """Return whether anything but static transforms places the sensor."""
        return route.posed or route.aim == "gimbal" or self.transforms.moves(frame, route.anchor)

    def epoch(self, frame: str, route: Route, stamp: int, received: int) -> tuple[float, ...]:
        """Return something that changes when the sensor's pose jumps, and only then."""
        # Detections that come in the autopilot's own frame were placed by its pose too.
        shared = route.posed or self.autopilot.world in ("", frame)
        own = self.autopilot.epoch(stamp, received) if shared else ()
        return tuple(filter(None, (self.transforms.last_jump(frame, route.anchor, stamp), *own)))

    def cure(self, frame: str, route: Route) -> str:
        """Return why the autopilot's topics do not place a sensor, if they might."""
        topics, source = self.autopilot.topics, route.source
        doubts, body = dict(topics.doubts), route.body or self._body(source)
        if route.posed:
            return (
                f"the pose on {topics.pose} is in '{route.anchor}', and no transform leads from "
                f"there to '{frame}'. Give frame:={route.anchor} (--frame)"
            )
        if self._is_placed(frame, route.anchor):
            return ""
        lack = f"there is no transform from '{source}' to '{frame}'"
        placed = self._is_placed(frame, body) and not self._may_be_anothers(body, source)
        if not (self.autopilot.has_pose or placed):
            silence = (
                topics.pose and f"nothing usable has come on {topics.pose}{self.autopilot.refusal}"
            )
            return f"{lack}, and {cause}" if (cause := doubts.get("pose", silence)) else ""
        gimbal = "give its topic as gimbal_topic:= (--gimbal-topic)"
        if topics.gimbal:
            gimbal = f"check {topics.gimbal}, where nothing usable has come"
        return (
            f"{lack}: the vehicle's pose is known, but not how the sensor sits on '{body}'. If it "
            "is fixed, give its angles as sensor.mount (0,90,0 looks down) or a static transform. "
            f"If it is on a gimbal, {doubts.get('gimbal', gimbal)}"
        )

    def _carried(self, route: Route, anchor: Pose, stamp: int, received: int, reading: str) -> Pose:
        """Return the pose of a sensor on the vehicle, given that of the route's anchor."""
        vehicle = anchor.after(self.autopilot.pose(stamp, received)) if route.posed else anchor
        linked = self.transforms.connected(route.body, route.source)
        base = route.body if linked else self.transforms.ancestry(route.source)[-1]
        # A camera's axes are known without transforms; other sensors keep theirs under the mount.
        joint = IDENTITY
        if linked or not route.optical:
            joint = self.lookup(base, route.source, stamp, received)
        if not route.aim:
            return vehicle.after(joint)
        axes = _OPTICAL if route.optical else np.eye(3) if linked else joint.rotation
        carrier = vehicle.rotation
        if route.aim == "gimbal":
            if doubt := dict(self.autopilot.topics.doubts).get("gimbal"):
                raise MissingTransform("no_transform", doubt)
            world = anchor if route.posed else self._world(vehicle, stamp, received)
            carrier = self.autopilot.gimbal.rotation(stamp, received, vehicle, world, reading)
        return Pose(carrier @ self._mount @ axes, vehicle.after(joint).translation)

    def _world(self, vehicle: Pose, stamp: int, received: int) -> Pose:
        """Return the autopilot's frame in that of a vehicle that transforms have placed."""
        if not self.autopilot.has_pose:
            return IDENTITY
        return vehicle.after(self.autopilot.pose(stamp, received).inverse())

    def _is_placed(self, frame: str, source: str) -> bool:
        """Tell whether transforms alone lead from a frame to some fixed one."""
        tree = self.transforms.ancestry(source)
        if self.autopilot.world and self.autopilot.world in tree:
            return True
        return any(map(is_world, tree)) or self.transforms.connected(frame, source)

    def _may_be_anothers(self, body: str, source: str) -> bool:
        """Tell whether nothing but its usual name makes a frame that of the sensor's vehicle."""
        unnamed = self.autopilot.topics.among_others and leaf(body) == body
        return unnamed and not self.transforms.connected(body, source)

    def _body(self, source: str) -> str:
        """Return the frame of a sensor's vehicle. One with another prefix is another vehicle's."""
        prefix = source.removesuffix(leaf(source))
        beside = [one for one in self.transforms.frames() if one in (prefix + leaf(one), leaf(one))]
        likely = [*self.transforms.ancestry(source)[::-1], self.autopilot.body]
        likely += sorted(beside, key=lambda name: (not name.startswith(prefix), name))
        named = (one for one in likely if is_body(one) or one == self.autopilot.body != "")
        return next(named, "base_link")

    def tell_sources(self, frame: str, route: Route) -> None:
        """Say which topics were found unasked, and what the user gave in vain."""
        topics, notes = self.autopilot.topics, []
        for role, used in (("pose", route.posed), ("gimbal", route.aim == "gimbal")):
            if used and role not in topics.named:
                found = f"the {role} is taken from {getattr(topics, role)}"
                self._drops.note(found, found)
            elif role in topics.named and not used:
                notes.append(f"{role}_topic is not needed to place '{route.source}' in '{frame}'")
        if self._angles and not route.aim:
            notes.append(f"sensor.mount is not needed to place '{route.source}' in '{frame}'")
        elif route.aim == "mount" and self._angles and self._angles[1] < _UPWARDS:
            notes.append("sensor.mount looks up at the sky: a pitch downwards is positive")
        if route.aim != "gimbal" and self._reading != "auto" and self.autopilot.topics.types:
            notes.append("sensor.gimbal_frame is not used, as no gimbal's topic aims the sensor")
        if route.aim != "gimbal" and (doubt := self._gimbal_doubt(route)):
            notes.append(doubt)
        for note in notes:
            self._drops.tell(note, note)

    def _gimbal_doubt(self, route: Route) -> str:
        """Return why a sensor that is not placed by the gimbal's topic may have to be."""
        tree, topic = self.transforms.ancestry(route.source), self.autopilot.topics.gimbal
        if not route.aim and (stabilised := next(filter(is_stabilised, tree), "")):
            return (
                f"the transform of '{stabilised}' counts the airframe's tilt twice, and the "
                "gimbal's own topic has not been heard: give it as gimbal_topic:= (--gimbal-topic)"
            )
        if not (self.autopilot.has_gimbal and route.optical):
            return ""
        body = self._body(route.source)
        if route.aim or (body in tree and not self.transforms.moves(body, route.source)):
            return (
                f"'{route.source}' is taken to be fixed to the airframe. If the camera is on the "
                f"gimbal, give gimbal_topic:={topic} (--gimbal-topic)"
                # Together they would count the pitch twice.
                + (" in place of sensor.mount" if route.aim else "")
            )
        return ""
