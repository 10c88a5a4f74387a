"""From a detector's messages to frames on the ground, for a live node and a replay alike.

A message is read at once, passes the check of its stamp, and then waits in line until its
transform and its camera info or footprint are known. Messages are read by their fields' names, so
those of rclpy, of ``rosbags`` and of ROS 1 all serve. Every ``now_ns`` is the time of receipt: the
node's clock, or a bag's log time.
"""

from __future__ import annotations

import contextlib
from collections import Counter, deque
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np

from crowd_tracker.sensing.detections import READERS, Cloud, People, PixelBoxes, pixel_boxes
from crowd_tracker.sensing.drops import Drops, Refusal
from crowd_tracker.sensing.earth import Origin
from crowd_tracker.sensing.lens import lens_from_info
from crowd_tracker.sensing.lidar import CloudSifter
from crowd_tracker.sensing.mount import Mount
from crowd_tracker.sensing.network import in_camera_image
from crowd_tracker.sensing.projection import ground_boxes, ground_seen
from crowd_tracker.sensing.settings import SensingSettings
from crowd_tracker.sensing.stamps import SECOND, Arrival, StampGate, stamp_of
from crowd_tracker.sensing.tracking_frame import TrackingFrame
from crowd_tracker.sensing.transforms import MissingTransform, Pose, TransformBuffer, frame_name
from crowd_tracker.sensing.views import View, Views, convex_hull, read_footprint
from crowd_tracker.tracking.frame import Frame

# Those of ROS's own packages. ``READERS`` also has the types of some detectors' packages.
INPUT_TYPES = tuple(
    name for name in READERS if name.startswith(("sensor_msgs", "geometry_msgs", "vision_msgs"))
)

_OTHER_CLOCK = 5 * SECOND  # No detector is this slow, so a stamp this far off has its own clock.
_MOST_WAITING = 256
_MOST_WAITING_BYTES = 128 * 2**20


@dataclass(frozen=True, eq=False)
class Observation:
    """A frame for the tracker, with its exact stamp, the tracking frame and the sensor's frame.

    ``resets`` counts the jumps of the vehicle's estimated pose. Everything on the ground jumps with
    it, so a tracker starts afresh when the number changes, lest a crowd seem to run.
    """

    frame: Frame
    stamp_ns: int
    frame_id: str
    sensor_id: str
    ground_z: float
    origin: Origin | None = None
    resets: int = 0


class _NotYet(Refusal):
    """Something that a message needs may still arrive."""


class Pipeline:
    """Takes messages in, and returns the observations that each one completes.

    No method raises on a bad message. It is counted in ``drops``, and ``warn`` is told of the first
    of each kind. A caller that drops messages too can pass its own tally to share.
    With ``may_choose_frame``, another world frame stands in while no transform names the one set.
    """

    def __init__(
        self,
        settings: SensingSettings,
        warn: Callable[[str], None],
        drops: Drops | None = None,
        may_choose_frame: bool = False,
    ) -> None:
        self.settings, self._may_choose_frame = settings, may_choose_frame
        self._drops = drops or Drops(warn)
        self._transforms = TransformBuffer()
        self._lenses = Views()
        self._footprints = Views()
        self.reset()

    @property
    def drops(self) -> Counter[str]:
        """What was dropped, by reason. Reasons that end in ``_points`` count single detections."""
        return self._drops.counts

    @property
    def frame(self) -> str:
        """The tracking frame in use."""
        return self._tracking.name

    def reset(self) -> None:
        """Forget time and motion. Static transforms and views stay: they may not come again."""
        self._transforms.clear()
        self._gate = StampGate(self._drops)
        self._sifter = CloudSifter(self._drops)
        self._mount = Mount()
        self._waiting: deque[Arrival] = deque()
        self._tracking = TrackingFrame(
            frame_name(self.settings.frame), self._may_choose_frame, self._transforms, self._drops
        )

    def retune(self, settings: SensingSettings) -> None:
        before, self.settings = self.settings, settings
        if settings.frame != before.frame:
            self.reset()

    def add_detections(self, message: Any, type_name: str, now_ns: int) -> list[Observation]:
        """Take a message of one of the types in ``READERS``."""
        passed = []
        with self._guard("detections"):
            if type_name not in READERS:
                raise Refusal("wrong_type", f"{type_name} is none of {', '.join(READERS)}")
            content = READERS[type_name](message, self.settings, self._drops)
            stamp = self._stamp(message.header, now_ns)
            source = frame_name(message.header.frame_id)
            passed = self._gate.admit(Arrival(stamp, now_ns, source, content))
        return self._advance(passed, now_ns)

    def add_boxes(
        self, boxes: np.ndarray, stamp_ns: int, frame_id: str, now_ns: int
    ) -> list[Observation]:
        """Take ``(4, N)`` pixel boxes of people, laid out as in ``PixelBoxes``."""
        arrival = Arrival(stamp_ns, now_ns, frame_name(frame_id), pixel_boxes(boxes, self._drops))
        return self._advance(self._gate.admit(arrival), now_ns)

    def add_transforms(self, message: Any, static: bool, now_ns: int) -> list[Observation]:
        """Take a ``TFMessage``."""
        for stamped in getattr(message, "transforms", [message]):
            with self._guard("transforms"):
                shift, turn = stamped.transform.translation, stamped.transform.rotation
                values = (shift.x, shift.y, shift.z, turn.x, turn.y, turn.z, turn.w)
                parent, stamp = stamped.header.frame_id, stamp_of(stamped.header) or now_ns
                self._transforms.add(parent, stamped.child_frame_id, stamp, values, static)
        return self._advance([], now_ns)

    def add_camera_info(self, message: Any, now_ns: int) -> list[Observation]:
        """Take a ``CameraInfo``. It holds until a later one, so a camera may zoom."""
        with self._guard("camera info"):
            lens = lens_from_info(message, self.settings.camera.rectified)
            self._lenses.add(_view(message.header, lens))
        return self._advance([], now_ns)

    def add_footprint(self, message: Any, now_ns: int) -> list[Observation]:
        """Take a ``PolygonStamped`` of the ground that a sensor of points sees.

        It holds until a later one, and moves with its frame. An empty one means unknown.
        """
        with self._guard("footprint"):
            self._footprints.add(_view(message.header, read_footprint(message)))
        return self._advance([], now_ns)

    def poll(self, now_ns: int) -> list[Observation]:
        """Let time pass, so that messages stop waiting. Call it a few times a second."""
        return self._advance([], now_ns)

    def flush(self) -> list[Observation]:
        """Settle every waiting message, because no more input will come."""
        return self._advance([], None)

    @contextlib.contextmanager
    def _guard(self, kind: str) -> Iterator[None]:
        try:
            with np.errstate(all="ignore"):
                yield
        except Refusal as refusal:
            self._drops.add(refusal.reason, str(refusal))
        except (ValueError, TypeError, AttributeError, LookupError, ArithmeticError) as error:
            self._drops.add("malformed", f"a message with {kind} cannot be used: {error}")

    def _stamp(self, header: Any, now: int) -> int:
        stamp = stamp_of(header)
        if stamp == 0 and now != 0:
            self._drops.tell("zero", "the detections' stamp is zero, so the receive time is used")
        return stamp or now

    def _advance(self, passed: list[Arrival], now: int | None) -> list[Observation]:
        done = []
        for arrival in passed + self._gate.poll(now):
            if arrival.restarts:
                done += self._drain(None)
                self._transforms.rewind(passed[-1].stamp)
                self._drops.tell("restart", "time went back, as when a bag loops: starting afresh")
            self._waiting.append(arrival)
        return done + self._drain(now)

    def _drain(self, now: int | None) -> list[Observation]:
        """Place the waiting messages in order, up to the first that still has reason to wait."""
        done = []
        while self._waiting:
            arrival = self._waiting[0]
            patient = now is not None and self._may_wait(arrival, now)
            with self._guard("detections"):
                try:
                    done.append(self._observe(arrival, patient))
                except (MissingTransform, _NotYet):
                    if patient:
                        break
                    raise
            self._waiting.popleft()
        return done

    def _may_wait(self, arrival: Arrival, now: int) -> bool:
        return (
            abs(now - arrival.received) < self.settings.transform_wait * SECOND
            and len(self._waiting) <= _MOST_WAITING
            and sum(other.content[0].nbytes for other in self._waiting) <= _MOST_WAITING_BYTES
        )

    def _observe(self, arrival: Arrival, patient: bool) -> Observation:
        from_camera = isinstance(arrival.content, PixelBoxes)
        views = self._lenses if from_camera else self._footprints
        if patient and views.is_coming(arrival.stamp):
            raise _NotYet("no_view", "the frame's own camera info or footprint has not come")
        view = views.at(arrival.stamp, arrival.frame_id if from_camera else "")
        # Only CameraInfo promises to name the optical frame.
        source = (view.frame_id if from_camera and view else "") or arrival.frame_id
        self._tracking.consider(source, arrival.received, patient)
        place = self._from_pixels if from_camera else self._from_points
        observation = place(arrival, source, view)
        if view is not None:
            views.note_use(view, arrival.stamp)
        self._name_skew(arrival)
        return observation

    def _from_pixels(self, arrival: Arrival, source: str, view: View | None) -> Observation:
        if not self.frame:
            raise Refusal("no_transform", "pixel boxes need the camera's pose in a sensor.frame")
        if view is None:
            raise _NotYet(
                "no_camera_info",
                f"no usable CameraInfo has come for the pixel boxes in '{arrival.frame_id}'",
            )
        pose, settings = self._pose(source, arrival), self.settings
        boxes, lens = in_camera_image(arrival.content.boxes, view.value, settings.camera)
        frames, footprint = (self.frame, source), None
        self._mount.note(frames, pose, static=not self._transforms.moves(*frames))
        if self._mount.needs_footprint(pose, settings):
            footprint = ground_seen(lens, pose, settings)
        points, std = ground_boxes(boxes, lens, pose, settings, self._drops)
        frame = Frame(arrival.stamp / SECOND, points, 3 * std, footprint)
        return Observation(frame, arrival.stamp, self.frame, source, settings.ground_z)

    def _from_points(self, arrival: Arrival, source: str, view: View | None) -> Observation:
        self._tracking.name = self.frame or source
        # Detectors often leave the header of an empty message blank.
        source = source or ("" if arrival.content.points.size else self.frame)
        pose, footprint = self._pose(source, arrival), None
        if view is not None:
            rotation, translation = self._pose(view.frame_id or source, arrival)
            footprint = convex_hull((rotation[:2] @ view.value).T + translation[:2])
        points, std, ground_z = self._place(arrival.content, pose)
        frame = Frame(arrival.stamp / SECOND, points, 3 * std, footprint)
        return Observation(frame, arrival.stamp, self.frame, source, ground_z)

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

    def _pose(self, source: str, arrival: Arrival) -> Pose:
        if self.frame and not source:
            raise Refusal(
                "no_frame_id", f"a message has no frame_id, so it has no place in '{self.frame}'"
            )
        try:
            return self._transforms.lookup(self.frame, source, arrival.stamp)
        except MissingTransform as missing:
            if min(missing.gap_ns, abs(arrival.stamp - arrival.received)) > _OTHER_CLOCK:
                with contextlib.suppress(MissingTransform):
                    return self._transforms.lookup(self.frame, source, arrival.received)
            raise

    def _name_skew(self, arrival: Arrival) -> None:
        skew = arrival.stamp - arrival.received
        if abs(skew) > _OTHER_CLOCK:
            self._drops.tell(
                "skew",
                f"the stamps are {abs(skew) / SECOND:.1f} s {'ahead of' if skew > 0 else 'behind'} "
                "the receive time: the sensor has its own clock, or a bag plays without "
                "use_sim_time. The stamps are kept; transforms on another clock are taken at the "
                "receive time",
            )


def _view(header: Any, value: Any) -> View:
    return View(stamp_of(header), frame_name(header.frame_id), value)
