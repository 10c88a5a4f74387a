"""A UAV circles the social-force crowd, and a detector finds people in its gimbal camera."""

from __future__ import annotations

import math

import numpy as np
from scipy.spatial.transform import Rotation

from crowd_tracker.sensing.drops import Drops
from crowd_tracker.sensing.lens import Lens
from crowd_tracker.sensing.projection import detection_area, ground_boxes, ground_seen
from crowd_tracker.sensing.settings import SensingSettings
from crowd_tracker.sensing.transforms import Pose
from crowd_tracker.simulation.scene import Moment, Scene
from crowd_tracker.simulation.shot import (
    OPTICAL,
    OPTICAL_FRAME,
    CameraShot,
    Link,
    are_in_image,
    camera_pose,
)
from crowd_tracker.simulation.social_force import SocialForce
from crowd_tracker.tracking.frame import Frame

LENS = Lens(
    1920,
    1080,
    (1100.0, 0.0, 955.0, 0.0, 1100.0, 545.0, 0.0, 0.0, 1.0),
    (-0.12, 0.03, 5e-4, -3e-4, 0.0),
)
ALTITUDE = 50.0  # m
ORBIT_RADIUS = 32.0  # m
ORBIT_TIME = 50.0  # s
LOOK_AWAY_TIME = 5.0  # s
PAN_TIME = 1.0  # s
USUAL_VIEW = 10_000.0  # m^2. False boxes fall evenly over the image, as many as this area gets.
PIXEL_STD = 2.0
# Errors of the reported pose: x, y and z in metres, then roll, pitch and yaw in radians.
POSE_STD = np.array([0.1, 0.1, 0.2, 0.003, 0.003, 0.005])
# Rings around the feet, the shoulders and the head: a share of the height, and a radius in metres.
BODY = np.array([[0.0, 0.12], [0.8, 0.23], [1.0, 0.08]])

_SENSING = SensingSettings()
_MOUNT = np.array([0.1, 0.0, -0.15])
_RING = np.exp(1j * np.linspace(0, math.tau, 8, endpoint=False))


class CirclingCamera(SocialForce):
    """The airframe faces along its circle and rocks, while the gimbal holds the crowd in view."""

    def centre(self, moment: Moment) -> np.ndarray:
        """Return the place on the ground that the UAV circles."""
        return moment.people.mean(axis=0)

    def observe(self, moment: Moment, noise: np.random.Generator) -> Scene:
        """Take one image. The scene's frame is what the default settings make of its shot."""
        middle = np.append(self.centre(moment), 0.0)
        position, attitude = _airframe(moment.time, middle)
        eye = position + attitude.apply(_MOUNT)
        gimbal = _facing(self._aim(moment, middle, eye) - eye)
        boxes = self._detect(moment.people, camera_pose(eye, gimbal), noise)

        error = self._pose_error(moment.time)
        position, joint = position + error[:3], attitude.inv() * gimbal
        attitude = Rotation.from_rotvec(error[3:]) * attitude
        links = (
            Link("", "base_link", tuple(position.tolist()), _xyzw(attitude)),
            Link("base_link", "gimbal_link", tuple(_MOUNT.tolist()), _xyzw(joint)),
            Link("gimbal_link", OPTICAL_FRAME, (0.0, 0.0, 0.0), _xyzw(OPTICAL), static=True),
        )
        shot = CameraShot(boxes, noise.uniform(0.4, 0.95, len(boxes)), LENS, links)

        believed = camera_pose(position + attitude.apply(_MOUNT), attitude * joint)
        points, std, shared = ground_boxes(boxes.T, LENS, believed, _SENSING, Drops(lambda _: None))
        frame = Frame(
            moment.time,
            points,
            3 * std,
            ground_seen(LENS, believed, _SENSING),
            shared_half_widths=3 * shared,
            detection_area=detection_area(LENS, believed, _SENSING),
        )
        return Scene(frame, moment.truth, moment.people, shot, moment.scored)

    def _aim(self, moment: Moment, middle: np.ndarray, eye: np.ndarray) -> np.ndarray:
        """Return the point to look at: the crowd's middle, or far enough back to lose a third."""
        start = self.settings.look_away_at
        since = moment.time - start
        share = min(1 + since / PAN_TIME, 1 + (LOOK_AWAY_TIME - since) / PAN_TIME, 1)
        if start < 0 or share <= 0:
            return middle
        feet = np.column_stack([moment.people, np.zeros(len(moment.people))])
        for back in np.arange(0.0, 200.0, 0.5):
            camera = camera_pose(eye, _facing(middle - (back, 0, 0) - eye))
            if are_in_image(feet, LENS, camera).mean() <= 2 / 3:
                break
        return middle - (share * back, 0, 0)

    def _detect(self, people: np.ndarray, camera: Pose, noise: np.random.Generator) -> np.ndarray:
        """Return noisy boxes around the people, with misses and false boxes."""
        heights = self.generator("heights").normal(1.7, 0.08, len(people))
        middles = np.column_stack([people, heights / 2])
        found = are_in_image(middles, LENS, camera) & (
            noise.random(len(people)) < self.detection_probability
        )
        rims = (people[found] @ [1, 1j])[:, None] + np.outer(BODY[:, 1], _RING).ravel()
        levels = heights[found, None] * np.repeat(BODY[:, 0], len(_RING))
        outline = np.stack([rims.real, rims.imag, levels], axis=-1) - camera.translation
        pixels = LENS.project((outline.reshape(-1, 3) @ camera.rotation).T).reshape(2, *rims.shape)
        image = np.array([[LENS.width], [LENS.height]])
        low, high = pixels.min(axis=2), pixels.max(axis=2)
        shift = noise.normal(0, PIXEL_STD, low.shape)
        low, high = np.clip(low + shift, 0, image), np.clip(high + shift, 0, image)

        count = self._false_alarms(USUAL_VIEW, noise)
        false = np.vstack([noise.random((2, count)) * image, noise.uniform(8, 24, (2, count))])
        boxes = np.hstack([np.vstack([(low + high) / 2, high - low]), false]).T
        return boxes[noise.permutation(len(boxes))]

    def _pose_error(self, time: float) -> np.ndarray:
        """Return an error that wanders, as a navigation filter's does, and is not white."""
        random = self.generator("navigation")
        rates, phases = random.uniform(0.2, 3.0, (8, 6)), random.uniform(0, math.tau, (8, 6))
        return POSE_STD * np.sin(rates * time + phases).sum(axis=0) / 2


def _airframe(time: float, middle: np.ndarray) -> tuple[np.ndarray, Rotation]:
    bearing = math.tau * time / ORBIT_TIME - math.pi / 2
    offset = (ORBIT_RADIUS * math.cos(bearing), ORBIT_RADIUS * math.sin(bearing), ALTITUDE)
    roll, pitch = -0.05 + 0.06 * math.sin(2.1 * time), 0.1 + 0.04 * math.sin(1.3 * time)
    return middle + offset, Rotation.from_euler("xyz", [roll, pitch, bearing + math.pi / 2])


def _facing(direction: np.ndarray) -> Rotation:
    """Return the attitude, without roll, whose x axis points along a direction."""
    x, y, z = direction
    return Rotation.from_euler("xyz", [0.0, math.atan2(-z, math.hypot(x, y)), math.atan2(y, x)])


def _xyzw(rotation: Rotation) -> tuple[float, ...]:
    return tuple(rotation.as_quat().tolist())
