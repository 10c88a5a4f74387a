"""Find the topics of a bag that tracking needs."""

from __future__ import annotations

import contextlib
from collections.abc import Iterator
from typing import NamedTuple

from crowd_tracker.errors import InputError
from crowd_tracker.messages.crowds import CROWDS_TYPE
from crowd_tracker.messages.measurements import (
    DETAILED_TYPE,
    MEASUREMENT_TYPES,
    MEASUREMENTS_TYPE,
    detailed_topic,
)
from crowd_tracker.messages.origin import ORIGIN_TOPIC, ORIGIN_TYPE
from crowd_tracker.recordings.bags.message_types import TRANSFORMS_TYPE
from crowd_tracker.recordings.bags.reader import Bag
from crowd_tracker.sensing.autopilot.topics import (
    AutopilotTopics,
    find_topics,
    is_other_vehicles,
    nearness,
)
from crowd_tracker.sensing.detections import DENSITY_MAP_TYPE, PIXEL_TYPES, READERS
from crowd_tracker.sensing.frame_names import leaf
from crowd_tracker.sensing.transforms import frame_name

_CAMERA_INFO_TYPE = "sensor_msgs/msg/CameraInfo"
_FOOTPRINT_TYPE = "geometry_msgs/msg/PolygonStamped"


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
def usual_fields() -> Iterator[None]:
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


def truth_topics(bag: Bag) -> list[str]:
    """Return the topics of crowds that are named as the simulator names its truth."""
    return [name for name in topics_of_type(bag, CROWDS_TYPE) if leaf(name) == "truth"]


def topics_of_type(bag: Bag, type_name: str) -> list[str]:
    return sorted(name for name, topic in bag.topics.items() if topic.type_name == type_name)


@usual_fields()
def first_frame(bag: Bag, topic: str) -> str:
    frames = (frame_name(record.message.header.frame_id) for record in bag.messages([topic]))
    return next(filter(None, frames), "")


def _detections(bag: Bag, wanted: str | None) -> str:
    """Return the topic to track. Images are mostly a camera's own, so they come last."""
    types = [name for name in (*READERS, MEASUREMENTS_TYPE) if name != DENSITY_MAP_TYPE]
    images = topics_of_type(bag, DENSITY_MAP_TYPE)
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
    detailed = topics_of_type(bag, DETAILED_TYPE)
    plain = {detailed_topic(name): name for name in topics_of_type(bag, MEASUREMENTS_TYPE)}
    if any(name not in plain or name.strip("/") == (wanted or "").strip("/") for name in detailed):
        types.append(DETAILED_TYPE)
    chosen = bag.pick(types, wanted, "detections")
    twin = detailed_topic(chosen)
    return twin if twin in detailed and bag.topics[twin].messages else chosen


@usual_fields()
def _may_be_density_map(bag: Bag, topic: str) -> bool:
    """Depth images have the same encoding, and only their name tells them apart."""
    first = next(iter(bag.messages([topic])), None)
    return bool(first and first.message.encoding.upper() == "32FC1" and "depth" not in topic)


def _named(bag: Bag, type_name: str, name: str, detections: str) -> str | None:
    """Return the topic of that type and name that is nearest above the detections."""
    found = [one for one in topics_of_type(bag, type_name) if leaf(one) == name]
    return max((one for one in found if _beside(one, detections)), key=len, default=None)


def _beside(name: str, detections: str) -> bool:
    """Tell whether a topic is in the namespace of the detections, or in one above it."""
    return f"/{detections.strip('/')}".startswith(f"/{name.strip('/')}".rpartition("/")[0] + "/")


def _transform_topics(bag: Bag, kind: str, detections: str) -> tuple[str, ...]:
    names = [name for name in topics_of_type(bag, TRANSFORMS_TYPE) if leaf(name) == kind]
    # Two vehicles with a /tf each use the same frame names.
    return tuple([name for name in names if _beside(name, detections)] or names)


def _camera_info(bag: Bag, detections: str, wanted: str | None) -> str:
    names = topics_of_type(bag, _CAMERA_INFO_TYPE)
    if not names:
        raise InputError(f"{bag.path}: {detections} has pixel boxes, and the bag has no CameraInfo")
    chosen = [name for name in names if not wanted or name.strip("/") == wanted.strip("/")]
    chosen = [name for name in chosen if wanted or not is_other_vehicles(name, detections)]
    if len(chosen) > 1:
        frame = first_frame(bag, detections)
        chosen = [name for name in chosen if first_frame(bag, name) == frame] or chosen
        shared = {name: nearness(name, detections) for name in chosen}
        chosen = [name for name in chosen if shared[name] == max(shared.values())]
    if len(chosen) != 1:
        raise InputError(
            f"{bag.path}: the camera of {detections} is not clear; "
            f"give --camera-info-topic one of {bag.describe(names)}"
        )
    return chosen[0]
