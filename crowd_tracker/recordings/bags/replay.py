"""Turn a bag's messages into frames, through the same pipeline as the live node."""

from __future__ import annotations

import dataclasses
import itertools
from collections.abc import Iterator

from crowd_tracker.errors import InputError
from crowd_tracker.messages.measurements import (
    MEASUREMENT_TYPES,
    observation_from_message,
)
from crowd_tracker.messages.origin import origin_from_message
from crowd_tracker.recordings.bags.frames import choose_frame
from crowd_tracker.recordings.bags.message_types import TRANSFORMS_TYPE
from crowd_tracker.recordings.bags.reader import Bag, Record
from crowd_tracker.recordings.bags.topics import (
    Topics,
    first_frame,
    usual_fields,
)
from crowd_tracker.recordings.tables.columns import Progress, Warn, ignore
from crowd_tracker.sensing.drops import Drops
from crowd_tracker.sensing.earth import Origin, parse_origin
from crowd_tracker.sensing.pipeline import Observation, Pipeline
from crowd_tracker.sensing.settings import SensingSettings
from crowd_tracker.sensing.transforms import frame_name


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
    elif frame and frame_name(frame) != (own := first_frame(bag, topics.detections)):
        raise InputError(f"{bag.path}: {topics.detections} is on the ground already, in '{own}'")
    return observations(bag, topics, settings, warn, progress)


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

    @usual_fields()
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
