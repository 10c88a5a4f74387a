"""What ``track`` reads: a table or a bag, as frames."""

from __future__ import annotations

import argparse
import contextlib
from collections.abc import Callable, Iterable, Iterator
from pathlib import Path
from typing import TYPE_CHECKING, NamedTuple

from crowd_tracker.commands.console import progress_bar, warn
from crowd_tracker.configuration import Config
from crowd_tracker.errors import InputError
from crowd_tracker.recordings.bags.storage import is_bag

if TYPE_CHECKING:
    from crowd_tracker.sensing.pipeline import Observation


class Recording(NamedTuple):
    """An input's frames, the path of its truth if it has one, and whether its stamps are ROS's."""

    observations: Iterable[Observation]
    truth: str | None
    ros_stamps: bool


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Declare how the input is read."""
    add = parser.add_argument_group("input").add_argument
    add("--fps", type=float, metavar="N", help="frame rate of a table that counts frames")
    add("--topic", metavar="T", help="a bag's topic of detections, when several fit")
    add("--camera-info-topic", metavar="T", help="a bag's CameraInfo, when several fit")
    add("--frame", metavar="FRAME", help="the frame to track a bag in (default: sensor.frame)")


def side_files(args: argparse.Namespace) -> list[str]:
    """Return the files that are read beside the inputs, which no output may overwrite."""
    return [*getattr(args, "flight_log", ()), *getattr(args, "calibration", ())]


def read(
    path: str, args: argparse.Namespace, config: Config, stack: contextlib.ExitStack
) -> Recording:
    """Open one input, which stays open for as long as the ``stack``."""
    if not Path(path).exists():
        raise InputError(f"{path}: no such file or folder")
    for name in ["fps"] if is_bag(path) else ["topic", "camera_info_topic", "frame"]:
        if getattr(args, name) is not None and not (name == "frame" and args.bag):
            warn(f"--{name.replace('_', '-')} does nothing for this kind of input")
    return (_read_bag if is_bag(path) else _read_table)(path, args, config, stack)


def _read_table(
    path: str, args: argparse.Namespace, config: Config, stack: contextlib.ExitStack
) -> Recording:
    """Return a table's frames."""
    from crowd_tracker.recordings.tables.trajectories import nanoseconds, read_trajectories
    from crowd_tracker.sensing.pipeline import Observation
    from crowd_tracker.tracking.frame import Frame

    with progress_bar("reading") as advance:
        table = read_trajectories(path, args.fps, warn, advance)
    sensor = config.sensor
    frame_id = args.frame or sensor.frame or "odom"

    def observations(advance: Callable[[float], None]) -> Iterator[Observation]:
        for index, (stamp, points) in enumerate(zip(table.times, table.points, strict=True)):
            frame = Frame(stamp, points, 3 * sensor.position_std)
            yield Observation(frame, nanoseconds(stamp), frame_id, "", sensor.ground_z)
            advance((index + 1) / len(table.times))

    return Recording(observations(stack.enter_context(progress_bar("tracking"))), args.truth, False)


def _read_bag(
    path: str, args: argparse.Namespace, config: Config, stack: contextlib.ExitStack
) -> Recording:
    """Return a bag's frames."""
    from crowd_tracker.recordings.bags.reader import Bag
    from crowd_tracker.recordings.bags.replay import choose_topics, replay, truth_topics

    bag = stack.enter_context(Bag(path, warn))
    topics = choose_topics(bag, args.topic, args.camera_info_topic)
    advance = stack.enter_context(progress_bar("tracking"))
    truth = args.truth or (path if len(truth_topics(bag)) == 1 else None)
    return Recording(replay(bag, topics, config.sensor, args.frame, warn, advance), truth, True)
