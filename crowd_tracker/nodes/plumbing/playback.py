"""What the simulator node plays: a scenario, or a bag."""

from __future__ import annotations

import itertools
from collections.abc import Callable, Iterator
from dataclasses import replace
from pathlib import Path
from typing import Any, NamedTuple

from crowd_tracker.configuration import Config
from crowd_tracker.errors import InputError
from crowd_tracker.messages.crowds import CROWDS_TYPE
from crowd_tracker.messages.headers import NANOSECONDS
from crowd_tracker.messages.measurements import (
    DETAILED_TYPE,
    MEASUREMENT_TYPES,
    detailed_topic,
    frame_messages,
)
from crowd_tracker.messages.origin import ORIGIN_TYPE, origin_message
from crowd_tracker.messages.scenes import scene_messages, uav_topic
from crowd_tracker.messages.shapes import MARKERS_TYPE
from crowd_tracker.node_settings import NodeSettings
from crowd_tracker.nodes.graph import recorded
from crowd_tracker.nodes.plumbing import wire
from crowd_tracker.simulation.fleet import NAMES, ORIGINS
from crowd_tracker.simulation.scenarios import make_scenario
from crowd_tracker.simulation.scene import Scene

_TRUTH_TYPES = {"truth": CROWDS_TYPE, "truth_markers": MARKERS_TYPE}
_LATCHED = ("/tf_static", "camera_info", "footprint", "origin", *_TRUTH_TYPES)
_LAP_PAUSE = NANOSECONDS
# A shorter bag is played once, because its second lap would look like late frames.
_SHORTEST_LAP = 2 * NANOSECONDS


class Cue(NamedTuple):
    """Messages by topic, due ``elapsed_ns`` after the start, when the clock reads ``clock_ns``."""

    elapsed_ns: int
    clock_ns: int
    messages: list[tuple[str, Any]]


class ScenarioPlayback:
    """A scenario, stamped from the moment at which it starts.

    Attributes:
        topics: The type of each topic that the cues use.
        latched: The topics whose last messages are kept for a late subscriber.
        frame_prefix: What goes before the names of the UAV's frames.
    """

    def __init__(self, config: Config, frame_prefix: str, warn: Callable[[str], None]) -> None:
        settings, people = config.simulator, None
        if settings.scenario == "trajectory" and settings.file:
            from crowd_tracker.recordings.tables.trajectories import read_trajectories

            people = read_trajectories(Path(settings.file).expanduser(), settings.fps or None, warn)
        self._scenario = make_scenario(settings, people)
        self._frame_id, self.frame_prefix = config.sensor.frame or "odom", frame_prefix
        self._scenes = self._scenario.live()
        self._first = next(self._scenes)
        self.topics = {topic: type_name for topic, type_name, _ in self._messages(self._first, 1)}
        self.latched = set(_LATCHED)

    def cues(self, start_ns: int) -> Iterator[Cue]:
        """Yield one cue for each frame."""
        for scene in itertools.chain([self._first], self._scenes):
            elapsed = round((scene.frame.time - self._first.frame.time) * NANOSECONDS)
            messages = self._messages(scene, start_ns + elapsed)
            yield Cue(elapsed, start_ns + elapsed, [(topic, body) for topic, _, body in messages])

    def _messages(self, scene: Scene, stamp_ns: int) -> list[tuple[str, str, Any]]:
        walls = self._scenario.walls
        return scene_messages(wire.make, scene, walls, stamp_ns, self._frame_id, self.frame_prefix)


class FleetPlayback(ScenarioPlayback):
    """Several UAVs' measurements and origins, each when its radio link would deliver it."""

    def __init__(self, config: Config, frame_prefix: str, warn: Callable[[str], None]) -> None:
        super().__init__(config, frame_prefix, warn)
        for uav in NAMES:  # The first scene has only the frames that took no time to arrive.
            self.topics |= {uav_topic(uav, kind): kind for kind in MEASUREMENT_TYPES}
            self.topics[f"{uav}/origin"] = ORIGIN_TYPE
            self.latched.add(f"{uav}/origin")

    def _messages(self, scene: Any, stamp_ns: int) -> list[tuple[str, str, Any]]:
        messages = [one for one in super()._messages(scene, stamp_ns) if one[0] in _TRUTH_TYPES]
        for uav, origin in ORIGINS.items() if scene is self._first else ():
            fix = origin_message(wire.make, origin, stamp_ns, self._frame_id)
            messages.append((f"{uav}/origin", ORIGIN_TYPE, fix))
        start_ns = stamp_ns - round(scene.frame.time * NANOSECONDS)
        for seen in scene.delivered:
            sent = replace(seen, stamp_ns=start_ns + seen.stamp_ns, frame_id=self._frame_id)
            for kind, message in frame_messages(wire.make, sent):
                messages.append((uav_topic(seen.sensor_id, kind), kind, message))
        return messages


class BagPlayback:
    """The topics that ``crowd-tracker track`` would read in a bag, and its truth if it has one.

    They are published under the simulator's names, with their own stamps. The autopilot's keep
    their names, but in a folder where nobody takes them for a real vehicle's.
    """

    def __init__(self, config: Config, options: NodeSettings, warn: Callable[[str], None]) -> None:
        from crowd_tracker.recordings.bags.reader import Bag
        from crowd_tracker.recordings.bags.topics import choose_topics

        settings = config.simulator
        if not settings.file:
            raise InputError("the bag scenario needs a bag: set simulator.file")
        self._open = lambda: Bag(Path(settings.file).expanduser(), warn)
        self._duration = round(settings.duration * NANOSECONDS)
        pose, gimbal = options.pose_topic or None, options.gimbal_topic or None
        with self._open() as bag:
            try:
                chosen = choose_topics(bag, settings.topic or None, None, pose, gimbal)
            except InputError as error:
                raise InputError(str(error).replace("--topic", "simulator.topic")) from None
            types = {name: topic.type_name for name, topic in bag.topics.items()}
        folder = chosen.detections.rpartition("/")[0]
        truths = {f"{folder}/{name}": name for name in _TRUTH_TYPES}
        on_ground = types[chosen.detections] in MEASUREMENT_TYPES
        self._states = {old for old, kind in chosen.autopilot.types if _is_installed(kind, warn)}
        names = {
            **{old: recorded(old) for old in self._states},
            on_ground and chosen.origin or "": "origin",
            chosen.detections: "measurements" if on_ground else "detections",
            chosen.camera_info or "": "camera_info",
            chosen.footprint or "": "footprint",
            **dict.fromkeys(chosen.transforms, "/tf"),
            **dict.fromkeys(chosen.static_transforms, "/tf_static"),
            **{old: new for old, new in truths.items() if types.get(old) == _TRUTH_TYPES[new]},
        }
        if types[chosen.detections] == DETAILED_TYPE:
            names[chosen.detections] = detailed_topic("measurements")
            names |= {
                old: "measurements" for old in types if detailed_topic(old) == chosen.detections
            }
        self._names = {old: new for old, new in names.items() if old}
        self.topics = {new: types[old] for old, new in self._names.items()}
        self.latched = {*_LATCHED, recorded(chosen.autopilot.reference)}

    def cues(self, start_ns: int) -> Iterator[Cue]:
        """Yield one cue for each record, lap after lap, until the duration has passed."""
        lap_start = elapsed = 0
        while True:
            first = None
            with self._open() as bag:
                for record in bag.messages(tuple(self._names)):
                    first = record.time_ns if first is None else first
                    elapsed = max(elapsed, lap_start + record.time_ns - first)
                    if 0 < self._duration <= elapsed:
                        return
                    # An autopilot's fields change between releases, so those go by name.
                    body = record.message if record.topic in self._states else record.ros2_bytes()
                    yield Cue(elapsed, record.time_ns, [(self._names[record.topic], body)])
            if first is None:
                raise InputError("the bag holds no message that can be read")
            if elapsed - lap_start < _SHORTEST_LAP:
                return
            lap_start = elapsed + _LAP_PAUSE


def _is_installed(type_name: str, warn: Callable[[str], None]) -> bool:
    try:
        wire.message_class(type_name)
    except InputError as error:
        warn(f"a topic of the bag is not played: {error}")
        return False
    return True
