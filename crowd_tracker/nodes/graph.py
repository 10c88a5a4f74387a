"""Which nodes run, and with what. The launch files and the demo start what is planned here."""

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
from crowd_tracker.simulation import festival
from crowd_tracker.simulation.fleet import NAMES
from crowd_tracker.simulation.settings import SCENARIOS
from crowd_tracker.viewer.access import Access
from crowd_tracker.viewer.picture import read_picture

PACKAGE = "crowd_tracker"
_FILES = ("site", "journal", "site_picture")

# An argument that is empty or left out takes its value from the parameter file.
ARGUMENTS = {
    "input_topic": "The detector's topic. Without it, the simulator runs.",
    "camera_info_topic": "The CameraInfo of pixel detections. Without it, the node finds it.",
    "pose_topic": "The vehicle's pose, where /tf lacks it. Without it, the node finds it.",
    "gimbal_topic": "The gimbal's angles, where /tf lacks them.",
    "origin": "LAT,LON of the tracking frame's origin, in degrees (the autopilot's).",
    "site": "The site plan, a GeoJSON or KML file (none; for the festival scenario, its own).",
    "journal": "A file that keeps the alerts and the lines' totals through a restart.",
    "web_port": "The port of the live page, such as 8080. Without it, none is served.",
    "web_host": "The address that the page is served on (127.0.0.1). Any other needs a token.",
    "site_picture": "A PNG or JPEG with a world file, to lie beneath the page's map.",
    "frame": "The tracking frame (odom; without one, the detections' map or world).",
    "filter": "box, cpf or sir (box).",
    "config": "A parameter file, or a shipped one's name (uav; rectangular for that scenario).",
    "scenario": f"{', '.join(SCENARIOS)} (social_force).",
    "file": "The recording that the trajectory or bag scenario plays.",
    "seed": "Seed of the simulator and of the filter (0).",
    "rviz": "true or false (true where RViz is installed and there is a screen).",
    "namespace": "The namespace of all nodes and topics.",
    "use_sim_time": "true or false (a parent launch file's choice; true for the bag scenario).",
}
GROUND_ARGUMENTS = {
    "uavs": "The UAVs' namespaces, as uav1,uav2. Without it, all that publish measurements.",
    "origin": "LAT,LON of the common frame's origin, in degrees (the first UAV's).",
    "frame": "The common frame (the first UAV's).",
    "config": "A parameter file, or a shipped one's name (uav).",
    "seed": "Seed of the filter (0).",
    "namespace": "The namespace of the ground station's own node and topics.",
    "use_sim_time": "true or false (a parent launch file's choice).",
    **{name: ARGUMENTS[name] for name in ("filter", "rviz", *_FILES, "web_port", "web_host")},
}
_SHORT_FOR = {
    "frame": ("sensor.frame",),
    "origin": ("sensor.origin",),
    "scenario": ("simulator.scenario",),
    "file": ("simulator.file",),
    "seed": ("seed", "simulator.seed"),
}
_PLAYED = ("trajectory", "bag")
_AUTOPILOT = ("pose_topic", "gimbal_topic")
_ROS_NAME = re.compile(r"/?[A-Za-z_]\w*(/[A-Za-z_]\w*)*", re.ASCII)


@dataclasses.dataclass(frozen=True)
class Process:
    """One node, named after its executable. ``within`` is its namespace below the graph's."""

    package: str
    executable: str
    parameters: Mapping[str, Any]
    arguments: tuple[str, ...] = ()
    within: str = ""


@dataclasses.dataclass(frozen=True)
class Graph:
    """The nodes to start, and the ``notes`` that tell the user what was chosen.

    ``page`` is the address of the live page, if one is served.
    """

    processes: tuple[Process, ...]
    namespace: str
    config: Config
    simulated: bool
    notes: tuple[str, ...]
    options: NodeSettings
    page: str


def argument_names(listed: Mapping[str, str] = ARGUMENTS) -> list[str]:
    """Return the launch arguments. Besides the listed ones, every parameter is one."""
    entries = [*Config().entries(), *NodeSettings().entries()]
    return list(dict.fromkeys([*listed, *(name for name, _, _ in entries)]))


def plan(arguments: Mapping[str, str]) -> Graph:
    """Return a UAV's graph for some launch arguments, or raise an ``InputError``."""
    given = _given(arguments, ARGUMENTS)
    scenario = given.get("scenario", given.get("simulator.scenario", "")).lower()
    # That crowd is far sparser and faster than any real one, so the defaults would not find it.
    paper = scenario == "rectangular" and "input_topic" not in given
    given = _with_file(given, "rectangular" if paper else "uav")
    if "input_topic" in given:
        # These two would go unused, and a parent launch file may well have its own.
        given = {name: text for name, text in given.items() if name not in ("scenario", "file")}
        config = _config(given)
        parameters = _parameters(config, given)
        nodes = [Process(PACKAGE, name, parameters) for name in ("measurement", "tracker")]
        note = f"Reading detections from {given['input_topic']}; the simulator is not started."
        return _graph(nodes, config, given, note)
    config = _with_recording(_config(given))
    if config.simulator.scenario == "festival":
        given.setdefault("site", str(shipped(festival.PLAN)))
        if not config.sensor.origin:
            config = config.updated({"sensor.origin": "{},{}".format(*festival.ORIGIN)})
    if config.simulator.scenario == "bag":
        given.setdefault("use_sim_time", "true")
    elif wired := next((name for name in _AUTOPILOT if arguments.get(name)), ""):
        raise InputError(
            f"{wired} is a real vehicle's, so give its detector too, as input_topic:=TOPIC. "
            "Without that, the simulator would start and publish a made-up crowd"
        )
    played = f"{config.simulator.scenario} {config.simulator.file}".strip()
    note = f"No input_topic was given, so the simulator is started (scenario {played})."
    return _graph(_simulation(config, given), config, given, note)


def plan_ground(arguments: Mapping[str, str]) -> Graph:
    """Return the ground station's graph for some launch arguments, or raise an ``InputError``."""
    given = _with_file(_given(arguments, GROUND_ARGUMENTS), "uav")
    config = _config(given)
    uavs = NodeSettings(uavs=given.get("uavs", "")).uav_namespaces
    for uav in uavs:
        if _ros_name("each of uavs", uav) == _namespace(given):
            raise InputError(f"{uav} has a tracker of its own: give the ground another namespace")
    note = f"Joining {', '.join(uavs) or 'every UAV that publishes measurements'}."
    return _graph([Process(PACKAGE, "ground", _parameters(config, given))], config, given, note)


def recorded(topic: str) -> str:
    """Return the name under which the simulator plays an autopilot's topic from a bag."""
    return f"recorded/{topic.lstrip('/')}"


def find_rviz() -> Path | None:
    """Return RViz's executable, if a sourced ROS has it."""
    prefixes = filter(None, os.environ.get("AMENT_PREFIX_PATH", "").split(os.pathsep))
    places = (Path(prefix, "lib", "rviz2", "rviz2") for prefix in prefixes)
    return next((place for place in places if place.exists()), None)


def _given(arguments: Mapping[str, str], listed: Mapping[str, str]) -> dict[str, str]:
    known = argument_names(listed)
    for name in arguments:
        if name not in known:
            raise unknown_parameter(name, known)
    return {name: text for name, text in arguments.items() if text}


def _with_file(given: Mapping[str, str], default: str) -> dict[str, str]:
    """Add the parameter file, and what it says of the live nodes' wiring."""
    source = given.get("config", str(shipped(f"config/{default}.yaml")))
    wiring = {name: text for name, text in live_values(source).items() if text}
    return {**wiring, **given, "config": source}


def _config(given: Mapping[str, str]) -> Config:
    return load_config(given["config"]).updated(_parameter_changes(given))


def _parameters(config: Config, given: Mapping[str, str]) -> dict[str, Any]:
    """Return what was chosen. The rest is left to the nodes, or to a parent launch file."""
    # Values, not the file: ROS's own parser refuses many files that our loader reads. An argument
    # counts even at its default, as a node that is given no frame may choose another.
    chosen = _parameter_changes(given)
    entries = config.entries()
    values = {name: now for name, kind, now in entries if now != kind.default or name in chosen}
    return values | _node_options(given) | _clock(given)


def _simulation(config: Config, given: Mapping[str, str]) -> list[Process]:
    parameters = _parameters(config, given)
    simulator = Process(PACKAGE, "simulator", parameters)
    if config.simulator.scenario != "fleet":
        # The simulator finds these topics in its bag, and plays them under other names.
        played = {name: recorded(given[name]) for name in given.keys() & _AUTOPILOT}
        nodes = [Process(PACKAGE, name, parameters | played) for name in ("measurement", "tracker")]
        return [*nodes, simulator]
    uavs = ",".join(f"{_namespace(given)}/{name}" for name in NAMES)
    # The ground station watches the site, and a journal has one writer.
    own = {name: value for name, value in parameters.items() if name not in _FILES}
    aboard = [Process(PACKAGE, "tracker", own, within=f"/{name}") for name in NAMES]
    return [Process(PACKAGE, "ground", parameters | {"uavs": uavs}), *aboard, simulator]


def _graph(nodes: list[Process], config: Config, given: Mapping[str, str], note: str) -> Graph:
    simulated = any(node.executable == "simulator" for node in nodes)
    notes = [note, f"Filter {config.tracker.filter}, parameters {given['config']}"]
    options, page = NodeSettings(**_node_options(given)), ""
    if options.web_port:
        page = Access(options.web_host, options.web_names).address(options.web_port)
        nodes = [*nodes, _web(options, given)]
        notes.append(f"The live page is at {page}")
    if _switch("rviz", given.get("rviz", "true")):
        if absence := _why_no_rviz():
            notes.append(f"RViz is not started: {absence}.")
        else:
            nodes = [*nodes, _rviz(given)]
    return Graph(tuple(nodes), _namespace(given), config, simulated, tuple(notes), options, page)


def _web(options: NodeSettings, given: Mapping[str, str]) -> Process:
    if options.site_picture:
        read_picture(options.site_picture)
    own = ("web_port", "web_host", "web_names", "site_picture")
    values = {name: value for name, value in _node_options(given).items() if name in own}
    return Process(PACKAGE, "web", values | _clock(given))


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
        elif name in _FILES and name in given:
            options[name] = _path(given[name], must_exist=name != "journal")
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
    return config.updated({"simulator.file": _path(file)})


def _path(file: str, must_exist: bool = True) -> str:
    path = Path(file).expanduser().absolute()
    if must_exist and not path.exists():
        raise InputError(f"{file}: no such file")
    return str(path)


def _clock(given: Mapping[str, str]) -> dict[str, bool]:
    return {name: _switch(name, given[name]) for name in given.keys() & {"use_sim_time"}}


def _switch(name: str, text: str) -> bool:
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


def _why_no_rviz() -> str:
    if not find_rviz():
        return "rviz2 is not installed"
    return "" if os.getenv("DISPLAY") or os.getenv("WAYLAND_DISPLAY") else "there is no screen"


def _rviz(given: Mapping[str, str]) -> Process:
    layout = shipped("config/crowds.rviz")
    if namespace := _namespace(given):
        # The frame that the view follows then has the namespace in its name.
        text = layout.read_text().replace("crowd_view", f"{namespace[1:]}/crowd_view")
        with tempfile.NamedTemporaryFile("w", suffix=".rviz", delete=False) as copy:
            copy.write(text)
        layout = Path(copy.name)
    return Process("rviz2", "rviz2", _clock(given), ("-d", str(layout)))
