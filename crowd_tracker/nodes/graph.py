"""Which nodes run, and with what. The launch file and the demo both start what ``plan`` returns."""

from __future__ import annotations

import dataclasses
import os
import re
import tempfile
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from crowd_tracker.configuration import Config, live_values, load_config, parse_value
from crowd_tracker.errors import InputError
from crowd_tracker.node_settings import NodeSettings
from crowd_tracker.parameters import unknown_parameter
from crowd_tracker.resources import shipped
from crowd_tracker.simulation.settings import SCENARIOS

PACKAGE = "crowd_tracker"

# An argument that is empty or left out takes its value from the parameter file.
ARGUMENTS = {
    "input_topic": "The detector's topic. Without it, the simulator runs.",
    "camera_info_topic": "The CameraInfo of pixel detections. Without it, the node finds it.",
    "pose_topic": "The vehicle's pose, where /tf lacks it. Without it, the node finds it.",
    "gimbal_topic": "The gimbal's angles, where /tf lacks them.",
    "origin": "LAT,LON of the tracking frame's origin, in degrees (the autopilot's).",
    "frame": "The tracking frame (odom; without one, the detections' map or world).",
    "filter": "box, cpf or sir (box).",
    "config": "A parameter file, or a shipped one's name (uav; rectangular for that scenario).",
    "scenario": f"{', '.join(SCENARIOS)} (social_force).",
    "file": "The recording that the trajectory or bag scenario plays.",
    "seed": "Seed of the simulator and of the filter (0).",
    "rviz": "true or false (true where RViz is installed and there is a screen).",
    "namespace": "The namespace of all nodes and topics.",
    "use_sim_time": "true or false (true only for the bag scenario).",
}
_SHORT_FOR = {
    "frame": ("sensor.frame",),
    "origin": ("sensor.origin",),
    "scenario": ("simulator.scenario",),
    "file": ("simulator.file",),
    "seed": ("seed", "simulator.seed"),
}
_PLAYED = ("trajectory", "bag")
_ROS_NAME = re.compile(r"/?[A-Za-z_]\w*(/[A-Za-z_]\w*)*", re.ASCII)


@dataclasses.dataclass(frozen=True)
class Process:
    """One node, named after its executable."""

    package: str
    executable: str
    parameters: Mapping[str, Any]
    arguments: tuple[str, ...] = ()
    remappings: tuple[tuple[str, str], ...] = ()


@dataclasses.dataclass(frozen=True)
class Graph:
    """The nodes to start, and the ``notes`` that tell the user what was chosen."""

    processes: tuple[Process, ...]
    namespace: str
    config: Config
    simulated: bool
    notes: tuple[str, ...]


def argument_names() -> list[str]:
    """Return the launch arguments. Besides the listed ones, every parameter is one."""
    entries = [*Config().entries(), *NodeSettings().entries()]
    return list(dict.fromkeys([*ARGUMENTS, *(name for name, _, _ in entries)]))


def plan(arguments: Mapping[str, str]) -> Graph:
    """Return the graph for some launch arguments, or raise an ``InputError`` before any starts."""
    known = argument_names()
    for name in arguments:
        if name not in known:
            raise unknown_parameter(name, known)
    given = {name: text for name, text in arguments.items() if text}
    scenario = given.get("scenario", given.get("simulator.scenario", "")).lower()
    # That crowd is far sparser and faster than any real one, so the defaults would not find it.
    paper = scenario == "rectangular" and "input_topic" not in given
    source = given.get("config", shipped(f"config/{'rectangular' if paper else 'uav'}.yaml"))
    given = {name: text for name, text in live_values(source).items() if text} | given
    config = load_config(source).updated(_parameter_changes(given))
    simulated = "input_topic" not in given
    if simulated:
        config = _with_recording(config)
    playing_bag = simulated and config.simulator.scenario == "bag"
    clock = {"use_sim_time": _switch(given, "use_sim_time", playing_bag)}
    # Values, not the file: ROS's own parser refuses many files that our loader reads.
    parameters = {name: value for name, kind, value in config.entries() if value != kind.default}
    if given.keys() & {"frame", "sensor.frame"}:
        # Even the default, as a node that is given no frame may choose another.
        parameters["sensor.frame"] = config.sensor.frame
    parameters |= _node_options(given) | clock
    names = ["measurement", "tracker"] + ["simulator"] * simulated
    processes = [Process(PACKAGE, name, parameters) for name in names]
    notes = [_source_note(config, given), f"Filter {config.tracker.filter}, parameters {source}"]
    absence = _why_no_rviz()
    if _switch(given, "rviz", True) and absence:
        notes.append(f"RViz is not started: {absence}.")
    elif _switch(given, "rviz", True):
        processes.append(_rviz(config, given, clock))
    return Graph(tuple(processes), _namespace(given), config, simulated, tuple(notes))


def find_rviz() -> Path | None:
    """Return RViz's executable, if a sourced ROS has it."""
    prefixes = filter(None, os.environ.get("AMENT_PREFIX_PATH", "").split(os.pathsep))
    places = (Path(prefix, "lib", "rviz2", "rviz2") for prefix in prefixes)
    return next((place for place in places if place.exists()), None)


def _parameter_changes(given: Mapping[str, str]) -> dict[str, Any]:
    declared = {name for name, _, _ in Config().entries()}
    # Short names go first, so that a full name overrides what a short one set.
    ordered = sorted(given.items(), key=lambda item: item[0] not in _SHORT_FOR)
    return {
        target: parse_value(target, text)
        for name, text in ordered
        for target in _SHORT_FOR.get(name, (name,))
        if target in declared
    }


def _node_options(given: Mapping[str, str]) -> dict[str, Any]:
    options = {}
    for name, declaration, _ in NodeSettings().entries():
        if name.endswith("_topic") and name in given:
            options[name] = _ros_name(name, given[name])
        elif name in given:
            try:
                value = type(declaration.default)(given[name])
            except ValueError:
                value = given[name]
            options[name] = declaration.check(name, value)
    return options


def _with_recording(config: Config) -> Config:
    scenario, file = config.simulator.scenario, config.simulator.file
    if file and scenario not in _PLAYED:
        raise InputError(f"to play {file}, also give scenario:=trajectory or scenario:=bag")
    if scenario not in _PLAYED:
        return config
    if not file:
        raise InputError(f"the {scenario} scenario plays a recording: give it with file:=PATH")
    path = Path(file).expanduser().absolute()
    if not path.exists():
        raise InputError(f"{file}: no such file")
    return config.updated({"simulator.file": str(path)})


def _switch(given: Mapping[str, str], name: str, default: bool) -> bool:
    text = given.get(name, str(default))
    if text.lower() not in ("true", "false", "1", "0"):
        raise InputError(f"{name} must be true or false, not {text!r}")
    return text.lower() in ("true", "1")


def _ros_name(name: str, text: str) -> str:
    if not _ROS_NAME.fullmatch(text):
        rule = "letters, digits and _ between slashes, with no digit first"
        raise InputError(f"{name} must be a ROS name ({rule}), not {text!r}")
    return text


def _namespace(given: Mapping[str, str]) -> str:
    text = given.get("namespace", "").strip("/")
    return text and "/" + _ros_name("namespace", text)


def _source_note(config: Config, given: Mapping[str, str]) -> str:
    if "input_topic" in given:
        return f"Reading detections from {given['input_topic']}; the simulator is not started."
    scenario = f"{config.simulator.scenario} {config.simulator.file}".strip()
    return f"No input_topic was given, so the simulator is started (scenario {scenario})."


def _why_no_rviz() -> str:
    if not find_rviz():
        return "rviz2 is not installed"
    return "" if os.getenv("DISPLAY") or os.getenv("WAYLAND_DISPLAY") else "there is no screen"


def _rviz(config: Config, given: Mapping[str, str], clock: Mapping[str, bool]) -> Process:
    layout = shipped("config/crowds.rviz")
    if "input_topic" not in given and (namespace := _namespace(given)):
        # The simulator's UAV, which the view follows, then has the namespace in its frame's name.
        text = layout.read_text().replace("base_link", f"{namespace[1:]}/base_link")
        with tempfile.NamedTemporaryFile("w", suffix=".rviz", delete=False) as copy:
            copy.write(text)
        layout = Path(copy.name)
    arguments = ["-d", str(layout)]
    if config.sensor.frame:
        arguments += ["-f", config.sensor.frame]
    remappings = (("detections", given.get("input_topic", "detections")),)
    return Process("rviz2", "rviz2", clock, tuple(arguments), remappings)
