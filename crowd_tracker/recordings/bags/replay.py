"""Turn a bag's messages into frames, through the same pipeline as the live node."""

from __future__ import annotations

import contextlib
import dataclasses
import os
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

from crowd_tracker.errors import InputError
from crowd_tracker.messages.crowds import CROWDS_TYPE, estimate_from_message
from crowd_tracker.messages.measurements import MEASUREMENTS_TYPE, observation_from_message
from crowd_tracker.recordings.bags.message_types import TRANSFORMS_TYPE
from crowd_tracker.recordings.bags.reader import Bag, Record
from crowd_tracker.recordings.tables.columns import Progress, Warn, ignore
from crowd_tracker.sensing.drops import Drops
from crowd_tracker.sensing.pipeline import INPUT_TYPES, Observation, Pipeline
from crowd_tracker.sensing.settings import SensingSettings
from crowd_tracker.sensing.transforms import frame_name
from crowd_tracker.tracking.results import Estimate

_PIXELS_TYPE = "vision_msgs/msg/Detection2DArray"
_CAMERA_INFO_TYPE = "sensor_msgs/msg/CameraInfo"
_FOOTPRINT_TYPE = "geometry_msgs/msg/PolygonStamped"


class Topics(NamedTuple):
    """The topics of a bag that tracking needs."""

    detections: str
    camera_info: str | None = None
    footprint: str | None = None
    transforms: tuple[str, ...] = ()
    static_transforms: tuple[str, ...] = ()

    @property
    def all(self) -> list[str]:
        """Every one of them."""
        single = (self.detections, self.camera_info, self.footprint)
        return [*filter(None, single), *self.transforms, *self.static_transforms]


@contextlib.contextmanager
def _usual_fields() -> Iterator[None]:
    """A bag brings its own definitions, and those may differ from the types of the same name."""
    try:
        yield
    except AttributeError as error:
        raise InputError(f"a message type in the bag lacks its usual fields: {error}") from None


def choose_topics(bag: Bag, topic: str | None = None, camera_info: str | None = None) -> Topics:
    """Find the detections and what goes with them, or raise an error that lists the candidates."""
    detections = bag.pick((*INPUT_TYPES, MEASUREMENTS_TYPE), topic, "detections")
    type_name = bag.topics[detections].type_name
    if type_name == MEASUREMENTS_TYPE:
        return Topics(detections)
    moving, static = (_transform_topics(bag, name, detections) for name in ("tf", "tf_static"))
    if type_name == _PIXELS_TYPE:
        return Topics(detections, _camera_info(bag, detections, camera_info), None, moving, static)
    # By name too, since a robot's own outline is also a polygon.
    footprints = [
        name
        for name in _of_type(bag, _FOOTPRINT_TYPE)
        if name.rpartition("/")[2] == "footprint" and _beside(name, detections)
    ]
    return Topics(detections, None, max(footprints, key=len, default=None), moving, static)


def _of_type(bag: Bag, type_name: str) -> list[str]:
    return sorted(name for name, topic in bag.topics.items() if topic.type_name == type_name)


def _beside(name: str, detections: str) -> bool:
    """Tell whether a topic is in the namespace of the detections, or in one above it."""
    return f"/{detections.strip('/')}".startswith(f"/{name.strip('/')}".rpartition("/")[0] + "/")


def _transform_topics(bag: Bag, leaf: str, detections: str) -> tuple[str, ...]:
    names = [name for name in _of_type(bag, TRANSFORMS_TYPE) if name.rpartition("/")[2] == leaf]
    # Two vehicles with a /tf each use the same frame names.
    return tuple([name for name in names if _beside(name, detections)] or names)


def _camera_info(bag: Bag, detections: str, wanted: str | None) -> str:
    names = _of_type(bag, _CAMERA_INFO_TYPE)
    if not names:
        raise InputError(f"{bag.path}: {detections} has pixel boxes, and the bag has no CameraInfo")
    chosen = [name for name in names if not wanted or name.strip("/") == wanted.strip("/")]
    if len(chosen) > 1:
        frame = _first_frame(bag, detections)
        chosen = [name for name in chosen if _first_frame(bag, name) == frame] or chosen
        shared = {
            name: len(os.path.commonprefix([name.split("/"), detections.split("/")]))
            for name in chosen
        }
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
def choose_frame(bag: Bag, topics: Topics, wanted: str, insist: bool, warn: Warn) -> str:
    """Return ``wanted`` if the bag's transforms lead to it.

    If the bag never names that frame, and the user did not ``insist`` on it, the root of the
    sensor's own tree serves. Results then carry that frame's name: no transform is made up.
    """
    sensor = _first_frame(bag, topics.camera_info or topics.detections)
    if not sensor or frame_name(wanted) in ("", sensor):
        return wanted
    wanted, parents = frame_name(wanted), {}
    for record in bag.messages([*topics.transforms, *topics.static_transforms]):
        for link in record.message.transforms:
            parents[frame_name(link.child_frame_id)] = frame_name(link.header.frame_id)
        if _root(sensor, parents) == _root(wanted, parents):
            return wanted
    root, frames = _root(sensor, parents), sorted({sensor, *parents, *parents.values()})
    lack = f"no transform leads from '{sensor}' to '{wanted}'"
    # An optical frame has z forward, so its x and y are not on the ground.
    if insist or wanted in frames or "optical" in root or (topics.camera_info and root == sensor):
        raise InputError(f"{bag.path}: {lack}; the bag has the frames {', '.join(frames[:20])}")
    warn(f"{lack}, so positions are in '{root}', taken to be fixed with z up; --frame sets another")
    return root


def _root(frame: str, parents: dict[str, str]) -> str:
    for _ in parents:  # bounded, since a faulty tree can have a loop
        frame = parents.get(frame, frame)
    return frame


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
        cause = "; ".join(text.partition(" (dropped")[0] for text in held[:3]) or "all are broken"
        raise InputError(f"{bag.path}: no message on {topics.detections} can be used: {cause}")
    for text in held:
        warn(text)


def _observe(
    bag: Bag, topics: Topics, settings: SensingSettings, warn: Warn, progress: Progress
) -> Iterator[Observation]:
    pipeline, drops = Pipeline(settings, warn), Drops(warn)
    for record in bag.messages(topics.all, progress):
        if record.type_name != MEASUREMENTS_TYPE:
            yield from _feed(pipeline, topics, record)
            continue
        try:
            yield observation_from_message(record.message)
        except (InputError, AttributeError) as error:
            drops.add("malformed", str(error))
    yield from pipeline.flush()
    if counts := pipeline.drops + drops.counts:
        warn("dropped in all: " + ", ".join(f"{count} {why}" for why, count in counts.items()))


def _feed(pipeline: Pipeline, topics: Topics, record: Record) -> list[Observation]:
    if record.topic == topics.detections:
        return pipeline.add_detections(record.message, record.type_name, record.time_ns)
    if record.topic == topics.camera_info:
        return pipeline.add_camera_info(record.message, record.time_ns)
    if record.topic == topics.footprint:
        return pipeline.add_footprint(record.message, record.time_ns)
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
    wanted = settings.frame if frame is None else frame
    if bag.topics[topics.detections].type_name != MEASUREMENTS_TYPE:
        wanted = choose_frame(bag, topics, wanted, insist, warn)
    elif frame and frame_name(frame) != (own := _first_frame(bag, topics.detections)):
        raise InputError(f"{bag.path}: {topics.detections} is on the ground already, in '{own}'")
    return observations(bag, topics, dataclasses.replace(settings, frame=wanted), warn, progress)


def truth_topics(bag: Bag) -> list[str]:
    """Return the topics of crowds that are named as the simulator names its truth."""
    return [name for name in _of_type(bag, CROWDS_TYPE) if name.rpartition("/")[2] == "truth"]


@_usual_fields()
def recorded_estimates(path: Path, topic: str | None, truth: bool, warn: Warn) -> list[Estimate]:
    """Return a bag's estimates or its truth, in order of time."""
    with Bag(path, warn) as bag:
        truths = truth_topics(bag)
        likely = [name for name in _of_type(bag, CROWDS_TYPE) if (name in truths) == truth]
        only = likely[0] if len(likely) == 1 else None
        if not (topic or truth or likely) and truths:
            raise InputError(f"{path}: the bag has a truth and no estimates; track it first")
        records = bag.messages([bag.pick([CROWDS_TYPE], topic or only, "crowds")])
        estimates = [estimate_from_message(record.message) for record in records]
    return sorted(estimates, key=lambda estimate: estimate.time)
