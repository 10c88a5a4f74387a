"""Write a scenario as a bag or a table, with its truth.

An output named .csv or .txt is a t,x,y table, and its truth goes beside it as NAME_truth.csv. Any
other is a ROS 2 bag with what the simulator node publishes, the truth included: a bare .mcap or
.db3 file, or else a folder. The parameters under 'simulator' in --config set the sensor. With
--each-uav, each UAV of the fleet gets a bag of its measurements and origin, and the truth a table.
"""

from __future__ import annotations

import argparse
import contextlib
import dataclasses
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import TYPE_CHECKING, Any

from crowd_tracker.commands.console import progress_bar, warn
from crowd_tracker.configuration import Config, find_config, load_config
from crowd_tracker.errors import InputError
from crowd_tracker.recordings.output import check_outputs, text_output
from crowd_tracker.simulation.settings import SCENARIOS

if TYPE_CHECKING:
    from crowd_tracker.simulation.base import Scenario
    from crowd_tracker.simulation.scene import Scene

Sink = Callable[["Scene"], None]


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Declare the command's arguments."""
    add, names = parser.add_argument, [name for name in SCENARIOS if name != "bag"]
    add(
        "scenario",
        nargs="?",
        choices=names,
        metavar="SCENARIO",
        help=f"one of {', '.join(names)} (default: simulator.scenario)",
    )
    add("--output", "-o", required=True, metavar="OUT", help="a table or a bag")
    add("--truth", metavar="OUT.csv", help="where to write the truth as a table")
    add(
        "--each-uav",
        action="store_true",
        help="for the fleet scenario, write one bag for each UAV: OUT_uav1 and so on",
    )
    add("--config", metavar="YAML", help="a parameter file, or the name of a shipped one")
    add("--seed", type=int, metavar="N", help="seed of the people and the sensor")
    add("--duration", type=float, metavar="SECONDS", help="default: the scenario, once")
    add("--file", metavar="FILE", help="the table of people for the trajectory scenario")
    add("--fps", type=float, metavar="N", help="its frame rate, if it counts frames")


def run(args: argparse.Namespace) -> int:
    """Write every scene. The outputs appear only when all of them are whole."""
    flags = {name: getattr(args, name) for name in ("scenario", "seed", "duration", "file", "fps")}
    if args.file and not args.scenario:
        flags["scenario"] = "trajectory"
    given = {f"simulator.{name}": value for name, value in flags.items() if value is not None}
    config = load_config(args.config).updated(given)
    if args.file and config.simulator.scenario != "trajectory":
        raise InputError(f"--file is for the trajectory scenario, not for {args.scenario}")
    output, truth = Path(args.output), args.truth
    is_table = output.suffix.lower() in (".csv", ".txt") or args.output == "-"
    bags = _uav_bags(output, is_table, config) if args.each_uav else {}
    if (is_table or bags) and not truth and args.output != "-":
        truth = output.with_name(f"{output.stem}_truth.csv")
    check_outputs(
        [*(bags.values() or [output]), truth],
        [config.simulator.file, args.config and find_config(args.config)],
    )
    scenario = _scenario(config)
    with contextlib.ExitStack() as stack:
        sinks = [stack.enter_context(_truth_sink(truth))] if truth else []
        sinks += [stack.enter_context(_uav_sink(path, uav, config)) for uav, path in bags.items()]
        if not bags:
            sink = _table_sink(output) if is_table else _bag_sink(output, scenario, config)
            sinks.append(stack.enter_context(sink))
        advance, total = stack.enter_context(progress_bar("simulating")), len(scenario)
        for done, scene in enumerate(scenario, 1):
            for write in sinks:
                write(scene)
            advance(done / total)
    return 0


def _uav_bags(output: Path, is_table: bool, config: Config) -> dict[str, Path]:
    from crowd_tracker.simulation.fleet import NAMES

    if config.simulator.scenario != "fleet" or is_table or not output.name:
        raise InputError("--each-uav needs the fleet scenario, and a bag's name as the output")
    return {uav: output.with_name(f"{output.stem}_{uav}{output.suffix}") for uav in NAMES}


def _scenario(config: Config) -> Scenario:
    from crowd_tracker.recordings.tables.trajectories import read_trajectories
    from crowd_tracker.simulation.scenarios import make_scenario

    settings, people = config.simulator, None
    if settings.scenario == "trajectory":
        if not settings.file:
            raise InputError("the trajectory scenario needs a table of people: give --file")
        people = read_trajectories(settings.file, settings.fps or None, warn)
    return make_scenario(settings, people)


@contextlib.contextmanager
def _table_sink(path: Path) -> Iterator[Sink]:
    from crowd_tracker.recordings.tables.trajectories import DetectionWriter

    with text_output(path) as stream:
        writer = DetectionWriter(stream)
        yield lambda scene: writer.write(scene.frame)


@contextlib.contextmanager
def _truth_sink(path: Path) -> Iterator[Sink]:
    from crowd_tracker.recordings.tables.estimates import TruthWriter

    with text_output(path) as stream:
        writer = TruthWriter(stream)
        yield lambda scene: writer.write(scene.frame.time, scene.truth)


@contextlib.contextmanager
def _bag_sink(path: Path, scenario: Scenario, config: Config) -> Iterator[Sink]:
    from crowd_tracker.messages.origin import ORIGIN_TOPIC, origin_message
    from crowd_tracker.messages.scenes import scene_messages
    from crowd_tracker.recordings.bags.message_types import make
    from crowd_tracker.recordings.bags.writer import open_bag
    from crowd_tracker.recordings.tables.trajectories import nanoseconds

    frame_id = config.sensor.frame or "odom"

    def sink(scene: Scene) -> None:
        stamp = nanoseconds(scene.frame.time) or 1  # in ROS, a stamp of zero means no stamp
        if scenario.origin and not bag.topics:
            bag.write(ORIGIN_TOPIC, origin_message(make, scenario.origin, stamp, frame_id), stamp)
        for topic, _, message in scene_messages(make, scene, scenario.walls, stamp, frame_id):
            if topic != "/tf_static" or topic not in bag.topics:
                bag.write(topic, message, stamp)

    with open_bag(path) as bag:
        yield sink


@contextlib.contextmanager
def _uav_sink(path: Path, uav: str, config: Config) -> Iterator[Sink]:
    from crowd_tracker.messages.measurements import frame_messages
    from crowd_tracker.messages.origin import ORIGIN_TOPIC, origin_message
    from crowd_tracker.messages.scenes import uav_topic
    from crowd_tracker.recordings.bags.message_types import make
    from crowd_tracker.recordings.bags.writer import open_bag

    frame_id = config.sensor.frame or "odom"

    def sink(scene: Any) -> None:
        for seen in scene.delivered:
            if seen.sensor_id == uav:
                stamp = seen.stamp_ns or 1
                if not bag.topics:
                    fix = origin_message(make, seen.origin, stamp, frame_id)
                    bag.write(f"/{uav}/{ORIGIN_TOPIC}", fix, stamp)
                sent = dataclasses.replace(seen, stamp_ns=stamp, frame_id=frame_id)
                for kind, message in frame_messages(make, sent):
                    bag.write(f"/{uav_topic(uav, kind)}", message, stamp)

    with open_bag(path) as bag:
        yield sink
