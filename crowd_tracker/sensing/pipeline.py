"""From a detector's messages to frames on the ground, for a live node and a replay alike.

A message is read at once, passes the check of its stamp, and then waits in line until its
pose and its camera info or footprint are known. Messages are read by their fields' names, so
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

from crowd_tracker.sensing.autopilot.topics import AutopilotTopics
from crowd_tracker.sensing.checks import SetupChecks
from crowd_tracker.sensing.detections import READERS, PixelBoxes, map_points, pixel_boxes
from crowd_tracker.sensing.drops import Drops, Refusal
from crowd_tracker.sensing.earth import Origin, parse_origin
from crowd_tracker.sensing.georeference import Georeference
from crowd_tracker.sensing.grounding import Grounding
from crowd_tracker.sensing.lens import lens_from_info
from crowd_tracker.sensing.placement import Placement, Route
from crowd_tracker.sensing.settings import SensingSettings
from crowd_tracker.sensing.stamps import OTHER_CLOCK, SECOND, Arrival, StampGate, stamp_of
from crowd_tracker.sensing.tracking_frame import TrackingFrame
from crowd_tracker.sensing.transforms import MissingTransform, frame_name
from crowd_tracker.sensing.views import View, Views, read_footprint
from crowd_tracker.tracking.frame import Frame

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
    With ``may_choose_frame``, another world frame stands in while nothing leads to the one set.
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
        self._placement = Placement(settings, self._drops)
        self._transforms = self._placement.transforms
        self._earth = Georeference(parse_origin(settings.origin), self._placement, self._drops)
        self._checks = SetupChecks(self._drops)
        self._resets = 0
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

    @property
    def faults(self) -> list[str]:
        """What the data say is wrong with the set-up at present."""
        return list(self._checks.faults.values())

    def reset(self) -> None:
        """Forget time and motion. Static transforms and views stay: they may not come again."""
        self._transforms.clear()
        self._placement.autopilot.clear()
        self._checks.restart()
        self._epoch: tuple[float, ...] | None = None
        self._unnamed = False
        self._gate = StampGate(self._drops)
        self._grounding = Grounding(self.settings, self._placement, self._checks, self._drops)
        self._waiting: deque[Arrival] = deque()
        self._tracking = TrackingFrame(
            frame_name(self.settings.frame), self._may_choose_frame, self._transforms, self._drops
        )

    def retune(self, settings: SensingSettings) -> None:
        before, self.settings = self.settings, settings
        self._grounding.settings = settings
        if settings.frame != before.frame:
            self.reset()
        self._checks.restart()

    def follow(self, topics: AutopilotTopics) -> None:
        """Say which of the autopilot's topics ``add_autopilot`` will be given."""
        self._placement.autopilot.follow(topics)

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
        """Take ``(4, N)`` pixel boxes of people, laid out as in ``PixelBoxes``.

        Boxes of no size are head points.
        """
        arrival = Arrival(stamp_ns, now_ns, frame_name(frame_id), pixel_boxes(boxes, self._drops))
        return self._advance(self._gate.admit(arrival), now_ns)

    def add_density_map(
        self, values: np.ndarray, stamp_ns: int, frame_id: str, now_ns: int
    ) -> list[Observation]:
        """Take a map of any size that covers the whole image, and whose sum is the people in it."""
        passed = []
        with self._guard("a density map"):
            content = map_points(np.asarray(values))
            passed = self._gate.admit(Arrival(stamp_ns, now_ns, frame_name(frame_id), content))
        return self._advance(passed, now_ns)

    def add_transforms(self, message: Any, static: bool, now_ns: int) -> list[Observation]:
        """Take a ``TFMessage``."""
        for stamped in getattr(message, "transforms", [message]):
            with self._guard("transforms"):
                self._transforms.add_message(stamped, static, now_ns)
        return self._advance([], now_ns)

    def add_autopilot(self, topic: str, message: Any, now_ns: int) -> list[Observation]:
        """Take a message on one of the topics that it was told to ``follow``."""
        with self._guard(f"the autopilot's state on {topic}"):
            self._placement.autopilot.add(topic, message, now_ns)
        return self._advance([], now_ns)

    def add_camera_info(self, message: Any, now_ns: int) -> list[Observation]:
        """Take a ``CameraInfo``. It holds until a later one, so a camera may zoom."""
        with self._guard("camera info"):
            lens = lens_from_info(message, self.settings.camera.rectified)
            self._lenses.add(_view(message.header, lens))
            self._checks.camera(message, self.settings.camera.rectified)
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
        source = source or frame_name(self.settings.source_frame)
        if from_camera and view is None:
            raise _NotYet(
                "no_camera_info",
                f"no usable CameraInfo has come for the pixel boxes in '{arrival.frame_id}'",
            )
        route = self._route(source, arrival, patient)
        frame, ground_z = self._grounding.frame(self.frame, route, arrival, view)
        if view is not None:
            views.note_use(view, arrival.stamp)
        self._name_skew(arrival)
        self._placement.tell_sources(self.frame, route)
        self._count_resets(route, arrival)
        origin = self._earth.origin(self.frame, self._resets, arrival.stamp, arrival.received)
        return Observation(
            frame, arrival.stamp, self.frame, route.source, ground_z, origin, self._resets
        )

    def _route(self, source: str, arrival: Arrival, patient: bool) -> Route:
        """Choose the tracking frame, and return the way from it to a message's sensor."""
        pixels = isinstance(arrival.content, PixelBoxes)
        if pixels and not self.frame:
            raise Refusal("no_transform", "pixel boxes need the camera's pose in a sensor.frame")
        self._tracking.name = self.frame or source
        route = self._placement.route(self.frame, source, pixels)
        self._tracking.consider(route.anchor, route.posed, arrival.received, patient)
        if self.frame and not route.anchor:
            source = self._unnamed_source(arrival, patient)
        return self._placement.route(self.frame, source, pixels)

    def _unnamed_source(self, arrival: Arrival, patient: bool) -> str:
        """Return the frame of a message that names none: the only one there is, if so."""
        pixels = isinstance(arrival.content, PixelBoxes)
        if not (pixels or arrival.content.points.size):
            return self.frame  # Detectors often leave the header of an empty message blank.
        cure = "Set it in the detector, or give it as sensor.source_frame"
        rivals = self._transforms.frames() - {self.frame} or self._placement.autopilot.has_pose
        if pixels or rivals or (patient and not self._unnamed):
            lack = f"a message has no frame_id, so it has no place in '{self.frame}'"
            raise _NotYet("no_frame_id", f"{lack}. {cure}")
        self._unnamed = True
        self._drops.tell(
            "unnamed",
            "the detections have no frame_id and there are no transforms, so they are taken to be "
            f"in '{self.frame}', fixed with z up. {cure}",
        )
        return self.frame

    def _count_resets(self, route: Route, arrival: Arrival) -> None:
        epoch = self._placement.epoch(self.frame, route, arrival.stamp, arrival.received)
        if self._epoch not in (None, epoch) and epoch and not arrival.restarts:
            self._resets += 1
            self._drops.tell(
                "reset",
                "the vehicle's pose has jumped, as when its estimator resets. Crowds are found "
                "afresh after each jump, with new ids",
            )
        # An empty message that names no frame passes no link, and so shows no jump.
        self._epoch = epoch if epoch or arrival.restarts else self._epoch or ()

    def _name_skew(self, arrival: Arrival) -> None:
        skew = arrival.stamp - arrival.received
        if abs(skew) > OTHER_CLOCK:
            self._drops.tell(
                "skew",
                f"the stamps are {abs(skew) / SECOND:.1f} s {'ahead of' if skew > 0 else 'behind'} "
                "the receive time: the sensor has its own clock, or a bag plays without "
                "use_sim_time. The stamps are kept; transforms on another clock are taken at the "
                "receive time",
            )


def _view(header: Any, value: Any) -> View:
    return View(stamp_of(header), frame_name(header.frame_id), value)
