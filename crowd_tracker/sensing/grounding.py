"""From what one message holds to a frame of boxes on the ground."""

from __future__ import annotations

import functools
import math
from typing import Any

import numpy as np

from crowd_tracker.sensing.checks import SetupChecks
from crowd_tracker.sensing.detections import Cloud, People, PixelBoxes
from crowd_tracker.sensing.drops import Drops
from crowd_tracker.sensing.lens import Lens
from crowd_tracker.sensing.lidar import CloudSifter
from crowd_tracker.sensing.merging import BoxMerger
from crowd_tracker.sensing.mount import Mount
from crowd_tracker.sensing.network import in_camera_image
from crowd_tracker.sensing.placement import Placement, Route
from crowd_tracker.sensing.projection import detection_area, ground_boxes, ground_seen
from crowd_tracker.sensing.screening import ImageScreen, map_trust
from crowd_tracker.sensing.settings import SensingSettings
from crowd_tracker.sensing.stamps import SECOND, Arrival
from crowd_tracker.sensing.transforms import Pose
from crowd_tracker.sensing.views import View, convex_hull
from crowd_tracker.tracking.frame import Frame
from crowd_tracker.tracking.trust import GOOD, Trust, worst

_SET_UP = "the detections contradict the set-up"


class Grounding:
    """Places the messages of one sensor, and shows a few of them to the checks of the set-up."""

    def __init__(
        self, settings: SensingSettings, placement: Placement, checks: SetupChecks, drops: Drops
    ) -> None:
        self.settings = settings
        self._placement, self._checks, self._drops = placement, checks, drops
        self._sifter, self._mount = CloudSifter(drops), Mount()
        self._merger, self._screen, self._has_points = BoxMerger(), ImageScreen(), False
        self._time = -math.inf

    def frame(
        self, name: str, route: Route, arrival: Arrival, view: View | None
    ) -> tuple[Frame, float]:
        """Return a message's frame in the tracking frame ``name``, and the ground's height.

        The ``view`` is the lens of pixel boxes, or the footprint of other detections.
        """
        moment, content = (arrival.stamp, arrival.received), arrival.content
        pose, due = self._placement.sensor(name, route, *moment), self._checks.is_due(arrival.stamp)
        if view and isinstance(content, PixelBoxes):
            self._mount.note((name, route.source), pose, not self._placement.moves(name, route))
            frame, ground_z = (
                self._from_image(arrival, view.value, pose, due),
                self.settings.ground_z,
            )
        else:
            footprint = None
            if view:
                seen = self._placement.route(name, view.frame_id or route.source)
                rotation, translation = self._placement.sensor(name, seen, *moment)
                footprint = convex_hull((rotation[:2] @ view.value).T + translation[:2])
            points, std, ground_z = self._place(content, pose)
            if due and len(points) == content.points.shape[1]:  # So it is not raw lidar.
                self._checks.points(arrival.stamp, content.points)
            frame = Frame(arrival.stamp / SECOND, points, 3 * std, footprint)
        if due and not frame.blind:
            if frame.distinct:
                readings = self._placement.readings(name, route, *moment)
                self._checks.gimbal(arrival.stamp, frame.points, readings, self.settings)
            self._checks.ground(
                arrival.stamp, frame.points, self._placement.vehicle(name, *moment) or pose
            )
        frame.sensor = route.source
        if fault := next(iter(self._checks.faults.values()), ""):
            frame.trust = worst(frame.trust, Trust("doubtful", _SET_UP, fault))
        return frame, ground_z

    def _from_image(self, arrival: Arrival, lens: Lens, pose: Pose, due: bool) -> Frame:
        time, content, settings = arrival.stamp / SECOND, arrival.content, self.settings
        if time < self._time:
            self._screen = ImageScreen()
        self._time = time
        boxes, lens = in_camera_image(content.boxes, lens, settings.camera)
        if boxes.size:
            self._has_points = not boxes[2:].any()
        if self._has_points:
            settings, trust = _for_points(settings), GOOD
        else:
            boxes, trust = self._merger.merge(time, boxes)
        if due:
            self._checks.boxes(boxes, lens, pose, settings)
        points, std, shared_std = ground_boxes(boxes, lens, pose, settings, self._drops)
        if content.weight is not None:
            trust = map_trust(content, lens, points)
        reach = self._screen.useful_range(time, points, lens, pose, settings)
        needs_footprint = self._mount.needs_footprint(pose, settings)
        frame = Frame(
            time,
            points,
            3 * std,
            ground_seen(lens, pose, settings) if needs_footprint else None,
            shared_half_widths=3 * shared_std,
            weights=content.weight,
            distinct=content.weight is None,
            detection_area=detection_area(lens, pose, settings, reach),
            trust=trust,
        )
        return self._screen.screen(frame, content, pose)

    def _place(self, content: Cloud | People, pose: Pose) -> tuple[np.ndarray, Any, float]:
        """Return the people on the ground, their standard deviations, and the ground's height."""
        spread: Any = self.settings.position_std
        level = pose.rotation[:2]
        if isinstance(content, Cloud):
            if found := self._sifter.people(content, pose, self.settings):
                return found[0], spread, found[1]
        elif content.covariances is not None:
            variances = np.einsum("ij,njk,ik->ni", level, content.covariances, level)
            spread = np.where((variances > 0) & (variances < 1e12), np.sqrt(variances), spread)
        points = np.einsum("ij,jn->in", level, content.points).T + pose.translation[:2]
        return points, spread, self.settings.ground_z


@functools.lru_cache(maxsize=4)
def _for_points(settings: SensingSettings) -> SensingSettings:
    camera = settings.camera
    return settings.updated({"camera.target_height": camera.target_height or camera.point_height})
