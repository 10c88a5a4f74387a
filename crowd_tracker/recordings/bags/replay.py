"""Turn a bag's messages into frames, through the same pipeline as the live node."""

from __future__ import annotations

import contextlib
import dataclasses
import itertools
from collections.abc import Iterator
from pathlib import Path
from typing import Any, NamedTuple

from crowd_tracker.errors import InputError
from crowd_tracker.messages.crowds import CROWDS_TYPE
from crowd_tracker.messages.details import DETAILS_TYPE, detailed_estimates
from crowd_tracker.messages.measurements import (
    DETAILED_TYPE,
    MEASUREMENT_TYPES,
    MEASUREMENTS_TYPE,
    detailed_topic,
    observation_from_message,
)
from crowd_tracker.messages.origin import ORIGIN_TOPIC, ORIGIN_TYPE, origin_from_message
from crowd_tracker.messages.status import STATUS_TYPE
from crowd_tracker.recordings.bags.message_types import TRANSFORMS_TYPE
from crowd_tracker.recordings.bags.reader import Bag, Record
from crowd_tracker.recordings.tables.columns import Progress, Warn, ignore
from crowd_tracker.sensing.autopilot.topics import (
    AutopilotTopics,
    find_topics,
    is_other_vehicles,
    nearness,
)
from crowd_tracker.sensing.detections import DENSITY_MAP_TYPE, PIXEL_TYPES, READERS
from crowd_tracker.sensing.drops import Drops
from crowd_tracker.sensing.earth import Origin, parse_origin
from crowd_tracker.sensing.frame_names import is_ned, is_optical, leaf
from crowd_tracker.sensing.pipeline import Observation, Pipeline
from crowd_tracker.sensing.placement import Placement
from crowd_tracker.sensing.settings import SensingSettings
from crowd_tracker.sensing.stamps import SECOND
from crowd_tracker.sensing.tracking_frame import best_frame
from crowd_tracker.sensing.transforms import frame_name
from crowd_tracker.tracking.results import Estimate

_CAMERA_INFO_TYPE = "sensor_msgs/msg/CameraInfo"
_FOOTPRINT_TYPE = "geometry_msgs/msg/PolygonStamped"
_SURVEY = 10 * SECOND  # Two senders on one topic show within this time.


class Topics(NamedTuple):
    """The topics of a bag that tracking needs."""

    detections: str
    camera_info: str | None = None
    footprint: str | None = None
    transforms: tuple[str, ...] = ()
    static_transforms: tuple[str, ...] = ()
    autopilot: AutopilotTopics = AutopilotTopics()
    origin: str | None = None

    @property
    def all(self) -> list[str]:
        """Every one of them."""
        single = (self.detections, self.camera_info, self.footprint, self.origin)
        states = dict(self.autopilot.types)
        return [*filter(None, single), *self.transforms, *self.static_transforms, *states]


@contextlib.contextmanager
def _usual_fields() -> Iterator[None]:
    """A bag brings its own definitions, and those may differ from the types of the same name."""
    try:
        yield
    except AttributeError as error:
        raise InputError(f"a message type in the bag lacks its usual fields: {error}") from None


def choose_topics(
    bag: Bag,
    topic: str | None = None,
    camera_info: str | None = None,
    pose: str | None = None,
    gimbal: str | None = None,
) -> Topics:
    """Find the detections and what goes with them, or raise an error that lists the candidates."""
    detections = _detections(bag, topic)
    types = {name: topic.type_name for name, topic in bag.topics.items()}
    origin = _named(bag, ORIGIN_TYPE, ORIGIN_TOPIC, detections)
    if types[detections] in MEASUREMENT_TYPES:
        return Topics(detections, origin=origin)
    autopilot = find_topics(types, detections, pose or "", gimbal or "")
    for role, doubt in autopilot.doubts:
        if role in autopilot.named:
            raise InputError(f"{bag.path}: {doubt}")
    moving, static = (_transform_topics(bag, name, detections) for name in ("tf", "tf_static"))
    if types[detections] in PIXEL_TYPES:
        lens = _camera_info(bag, detections, camera_info)
        return Topics(detections, lens, None, moving, static, autopilot, origin)
    # By name too, since a robot's own outline is also a polygon.
    footprint = _named(bag, _FOOTPRINT_TYPE, "footprint", detections)
    return Topics(detections, None, footprint, moving, static, autopilot, origin)


def _detections(bag: Bag, wanted: str | None) -> str:
    """Return the topic to track. Images are mostly a camera's own, so they come last."""
    types = [name for name in (*READERS, MEASUREMENTS_TYPE) if name != DENSITY_MAP_TYPE]
    images = _of_type(bag, DENSITY_MAP_TYPE)
    if wanted:
        images = [name for name in images if name.strip("/") == wanted.strip("/")]
    elif any(topic.type_name in (*types, DETAILED_TYPE) for topic in bag.topics.values()):
        images = []
    else:
        images = [name for name in images if _may_be_density_map(bag, name)]
    if len(images) > 1:
        raise InputError(
            f"{bag.path}: several topics may have density maps; "
            f"give --topic one of {bag.describe(images)}"
        )
    if images:
        return images[0]
    # Frames that were recorded in both forms count as one topic, and the detailed form is used.
    detailed = _of_type(bag, DETAILED_TYPE)
    plain = {detailed_topic(name): name for name in _of_type(bag, MEASUREMENTS_TYPE)}
    if any(name not in plain or name.strip("/") == (wanted or "").strip("/") for name in detailed):
        types.append(DETAILED_TYPE)
    chosen = bag.pick(types, wanted, "detections")
    twin = detailed_topic(chosen)
    return twin if twin in detailed and bag.topics[twin].messages else chosen


@_usual_fields()
def _may_be_density_map(bag: Bag, topic: str) -> bool:
    """Depth images have the same encoding, and only their name tells them apart."""
    first = next(iter(bag.messages([topic])), None)
    return bool(first and first.message.encoding.upper() == "32FC1" and "depth" not in topic)


def _named(bag: Bag, type_name: str, name: str, detections: str) -> str | None:
    """Return the topic of that type and name that is nearest above the detections."""
    found = [one for one in _of_type(bag, type_name) if leaf(one) == name]
    return max((one for one in found if _beside(one, detections)), key=len, default=None)


def _of_type(bag: Bag, type_name: str) -> list[str]:
    return sorted(name for name, topic in bag.topics.items() if topic.type_name == type_name)


def _beside(name: str, detections: str) -> bool:
    """Tell whether a topic is in the namespace of the detections, or in one above it."""
    return f"/{detections.strip('/')}".startswith(f"/{name.strip('/')}".rpartition("/")[0] + "/")


def _transform_topics(bag: Bag, kind: str, detections: str) -> tuple[str, ...]:
    names = [name for name in _of_type(bag, TRANSFORMS_TYPE) if leaf(name) == kind]
    # Two vehicles with a /tf each use the same frame names.
    return tuple([name for name in names if _beside(name, detections)] or names)


def _camera_info(bag: Bag, detections: str, wanted: str | None) -> str:
    names = _of_type(bag, _CAMERA_INFO_TYPE)
    if not names:
        raise InputError(f"{bag.path}: {detections} has pixel boxes, and the bag has no CameraInfo")
    chosen = [name for name in names if not wanted or name.strip("/") == wanted.strip("/")]
    chosen = [name for name in chosen if wanted or not is_other_vehicles(name, detections)]
    if len(chosen) > 1:
        frame = _first_frame(bag, detections)
        chosen = [name for name in chosen if _first_frame(bag, name) == frame] or chosen
        shared = {name: nearness(name, detections) for name in chosen}
        chosen = [name for name in chosen if shared[name] == max(shared.values())]
    if len(chosen) != 1:
        raise InputError(
            f"{bag.path}: the camera of {detections} is not clear; "
            f"give --camera-info-topic one of {bag.describe(names)}"
        )
    return chosen[0]


@_usual_fields()
def _first_frame(bag: Bag, topic: str) -> str:
    frames = (frame_name(record.message.header.frame_id) for record in bag.messages([topic]))
    return next(filter(None, frames), "")


@_usual_fields()
def choose_frame(
    bag: Bag, topics: Topics, settings: SensingSettings, insist: bool, warn: Warn
) -> SensingSettings:
    """Return the settings with the frame to track in, which is theirs if the user did ``insist``.

    The rule is the live node's, given all that the bag will tell. Where the node would go on
    waiting for a transform, a bag is known to have none. So if it has no pose either, the root of
    the sensor's own tree serves. Results then carry that frame's name: no transform is made up.
    """
    wanted, pixels = frame_name(settings.frame), bool(topics.camera_info)
    frames = (_first_frame(bag, one) for one in (topics.camera_info, topics.detections) if one)
    sensor = next(filter(None, frames), frame_name(settings.source_frame))
    if wanted in ("", sensor):
        return settings
    placement = _survey(bag, topics, settings, sensor)
    transforms, route = placement.transforms, placement.route(wanted, sensor, pixels)
    if conflict := placement.conflict(route):
        raise InputError(f"{bag.path}: {conflict}")
    if not route.anchor or transforms.connected(wanted, route.anchor):
        return settings
    lack = f"no transform leads from '{route.anchor}' to '{wanted}'"
    if not insist and (best := best_frame(wanted, route.anchor, route.posed, transforms)):
        Drops(warn).note(best, f"{lack}, so positions are in '{best}'; --frame sets another")
        return dataclasses.replace(settings, frame=best)
    if cure := placement.cure(wanted, route):
        still = "" if pixels or route.posed else f". If '{sensor}' stands still, give it as --frame"
        raise InputError(f"{bag.path}: {cure}{still}")
    root, known = transforms.ancestry(sensor)[-1], transforms.frames()
    level = not (is_optical(root) or is_ned(root) or (pixels and root == sensor) or route.aim)
    if insist or wanted in known or not level:
        names = ", ".join(sorted({sensor, *known})[:20])
        raise InputError(f"{bag.path}: {lack}; the bag has the frames {names}, and no pose")
    warn(f"{lack}, so positions are in '{root}', taken to be fixed with z up; --frame sets another")
    if settings.origin:
        warn(f"'{root}' is not put on the map. If its x points east, give it as --frame")
    return dataclasses.replace(settings, frame=root, origin="")


def _survey(bag: Bag, topics: Topics, settings: SensingSettings, sensor: str) -> Placement:
    """Return a placement that knows every link of the bag's transforms, and its pose and gimbal."""
    placement, links = Placement(settings, Drops(ignore)), set()
    for record in bag.messages([*topics.transforms, *topics.static_transforms]):
        for link in record.message.transforms:
            if (pair := (link.header.frame_id, link.child_frame_id)) not in links:
                with contextlib.suppress(InputError):
                    placement.transforms.add_message(link, True, 0)
                    links.add(pair)
        if placement.transforms.connected(frame_name(settings.frame), sensor):
            return placement
    autopilot = placement.autopilot
    autopilot.follow(topics.autopilot)
    names = {topics.autopilot.pose, topics.autopilot.gimbal} - {""}
    began: dict[str, int] = {}
    for record in bag.messages(names) if names else ():
        began.setdefault(record.topic, record.time_ns)
        with contextlib.suppress(InputError):
            autopilot.add(record.topic, record.message, record.time_ns)
        if len(began) == len(names) and record.time_ns - max(began.values()) > _SURVEY:
            break
    return placement


def observations(
    bag: Bag, topics: Topics, settings: SensingSettings, warn: Warn, progress: Progress = ignore
) -> Iterator[Observation]:
    """Yield the frames of a bag. If it has none that can be used, raise an error that says why."""
    held: list[str] = []
    started = False
    for observation in _observe(bag, topics, settings, held.append, progress):
        started = True
        while held:
            warn(held.pop(0))
        yield observation
    if not started:
        cause = (
            "; ".join(text.partition(" (dropped")[0] for text in _causes(held)) or "all are broken"
        )
        raise InputError(f"{bag.path}: no message on {topics.detections} can be used: {cause}")
    for text in held:
        warn(text)


def _causes(warnings: list[str]) -> list[str]:
    """Return the first few, with those that tell of a drop before the mere notes."""
    return sorted(warnings, key=lambda text: " (dropped" not in text)[:3]


def _observe(
    bag: Bag, topics: Topics, settings: SensingSettings, warn: Warn, progress: Progress
) -> Iterator[Observation]:
    pipeline, drops = Pipeline(settings, warn), Drops(warn)
    pipeline.follow(topics.autopilot)
    origins = _RecordedOrigins(bag, topics, settings)
    for record in bag.messages(topics.all, progress):
        if record.topic == topics.origin:
            origins.add(record)
        elif record.type_name not in MEASUREMENT_TYPES:
            yield from map(origins.completed, _feed(pipeline, topics, record))
        else:
            try:
                yield origins.completed(observation_from_message(record.message))
            except (InputError, AttributeError) as error:
                drops.add("malformed", str(error))
    yield from map(origins.completed, pipeline.flush())
    if counts := pipeline.drops + drops.counts:
        warn("dropped in all: " + ", ".join(f"{count} {why}" for why, count in counts.items()))


class _RecordedOrigins:
    """What a measurement node published on ``origin``. The user's own origin comes before it."""

    def __init__(self, bag: Bag, topics: Topics, settings: SensingSettings) -> None:
        on_ground = bag.topics[topics.detections].type_name in MEASUREMENT_TYPES
        self._given = parse_origin(settings.origin) if on_ground else None
        self._by_frame: dict[str, Origin | None] = {}
        # A recorder may get a latched message after the first frames that it holds for.
        for record in itertools.islice(bag.messages([topics.origin]), 1) if topics.origin else ():
            self.add(record)

    @_usual_fields()
    def add(self, record: Record) -> None:
        self._by_frame = {record.message.header.frame_id: origin_from_message(record.message)}

    def completed(self, seen: Observation) -> Observation:
        origin = seen.origin or self._given or self._by_frame.get(seen.frame_id)
        return seen if origin is seen.origin else dataclasses.replace(seen, origin=origin)


def _feed(pipeline: Pipeline, topics: Topics, record: Record) -> list[Observation]:
    if record.topic == topics.detections:
        return pipeline.add_detections(record.message, record.type_name, record.time_ns)
    if record.topic == topics.camera_info:
        return pipeline.add_camera_info(record.message, record.time_ns)
    if record.topic == topics.footprint:
        return pipeline.add_footprint(record.message, record.time_ns)
    if record.type_name != TRANSFORMS_TYPE:
        return pipeline.add_autopilot(record.topic, record.message, record.time_ns)
    static = record.topic in topics.static_transforms
    return pipeline.add_transforms(record.message, static, record.time_ns)


def replay(
    bag: Bag,
    topics: Topics,
    settings: SensingSettings,
    frame: str | None = None,
    warn: Warn = ignore,
    progress: Progress = ignore,
) -> Iterator[Observation]:
    """Yield a bag's frames, in ``frame`` or else in the best tracking frame that the bag offers."""
    insist = frame is not None or settings.frame != SensingSettings().frame
    settings = settings if frame is None else dataclasses.replace(settings, frame=frame)
    if bag.topics[topics.detections].type_name not in MEASUREMENT_TYPES:
        settings = choose_frame(bag, topics, settings, insist, warn)
    elif frame and frame_name(frame) != (own := _first_frame(bag, topics.detections)):
        raise InputError(f"{bag.path}: {topics.detections} is on the ground already, in '{own}'")
    return observations(bag, topics, settings, warn, progress)


def truth_topics(bag: Bag) -> list[str]:
    """Return the topics of crowds that are named as the simulator names its truth."""
    return [name for name in _of_type(bag, CROWDS_TYPE) if leaf(name) == "truth"]


def _messages(bag: Bag, topic: str, type_name: str) -> list[Any]:
    """Return all messages of a topic, or none if the bag lacks it."""
    found = topic in _of_type(bag, type_name)
    return [record.message for record in bag.messages([topic])] if found else []


@_usual_fields()
def recorded_estimates(path: Path, topic: str | None, truth: bool, warn: Warn) -> list[Estimate]:
    """Return a bag's estimates or its truth, in order of time."""
    with Bag(path, warn) as bag:
        truths = truth_topics(bag)
        likely = [name for name in _of_type(bag, CROWDS_TYPE) if (name in truths) == truth]
        only = likely[0] if len(likely) == 1 else None
        if not (topic or truth or likely) and truths:
            raise InputError(f"{path}: the bag has a truth and no estimates; track it first")
        name = bag.pick([CROWDS_TYPE], topic or only, "crowds")
        details, statuses = (
            _messages(bag, name.removesuffix("crowds") + topic, type_name)
            for topic, type_name in (("crowd_details", DETAILS_TYPE), ("crowd_status", STATUS_TYPE))
        )
        answers = (record.message for record in bag.messages([name]))
        estimates = list(detailed_estimates(answers, details, statuses))
    return sorted(estimates, key=lambda estimate: estimate.time)
