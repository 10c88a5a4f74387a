"""Track the crowds in a table of detections or in a bag.

The input is a t,x,y table, PeTrack text, a ROS 2 bag or a ROS 1 bag. The output has a row for each
crowd in each frame. The same input and seed give the same bytes.
"""

from __future__ import annotations

import argparse
import contextlib
import time
from collections.abc import Callable, Iterable, Iterator
from pathlib import Path
from typing import TYPE_CHECKING

from crowd_tracker.commands.console import progress_bar, warn
from crowd_tracker.configuration import Config, find_config, load_config
from crowd_tracker.errors import InputError
from crowd_tracker.recordings.output import atomic_output, check_outputs, text_output
from crowd_tracker.recordings.storage import BAG_SUFFIXES, bag_root, is_bag
from crowd_tracker.tracking.results import Estimate
from crowd_tracker.tracking.settings import FILTERS
from crowd_tracker.tracking.tracker import StaleFrameError, Tracker

if TYPE_CHECKING:
    from crowd_tracker.sensing.pipeline import Observation

_IMPOSSIBLE_DENSITY = 15.0  # people per m^2

# Takes a frame, its estimate and the milliseconds that the tracker took.
Sink = Callable[["Observation", Estimate, float], None]


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Declare the command's arguments."""
    parser.add_argument("input", metavar="INPUT", help="a table, or a bag's folder or file")
    add = parser.add_argument_group("outputs (at least one)").add_argument
    add("--output", "-o", metavar="OUT.csv", help="the table of estimates; - is standard output")
    add("--report", metavar="OUT.html", help="a page that replays the run, and works offline")
    add("--bag", metavar="OUT", help="a new bag for RViz or Foxglove: a folder, .mcap or .db3")
    add("--timing", action="store_true", help="add step_ms, the tracker's time, to the table")
    add("--truth", metavar="FILE", help="true crowds for the report (default: the bag's own)")
    add = parser.add_argument_group("tracker").add_argument
    add("--config", metavar="YAML", help="a parameter file, or the name of a shipped one")
    add("--filter", choices=FILTERS, help="the filter (default: box)")
    add("--seed", type=int, metavar="N", help="seed of the filter's random numbers")
    add("--axis-aligned", action="store_true", default=None, help="keep rectangles along x and y")
    add("--max-crowds", type=int, metavar="N", help="the most crowds to follow at once")
    add = parser.add_argument_group("input").add_argument
    add("--fps", type=float, metavar="N", help="frame rate of a table that counts frames")
    add("--topic", metavar="T", help="a bag's topic of detections, when several fit")
    add("--camera-info-topic", metavar="T", help="a bag's CameraInfo, when several fit")
    add("--frame", metavar="FRAME", help="the frame to track a bag in (default: sensor.frame)")


def run(args: argparse.Namespace) -> int:
    """Track every frame. The outputs appear only when all of them are whole."""
    _check_arguments(args)
    flags = {name: getattr(args, name) for name in ("filter", "seed", "axis_aligned", "max_crowds")}
    given = {name: value for name, value in flags.items() if value is not None}
    config = load_config(args.config).updated(given)
    with contextlib.ExitStack() as stack:
        from_bag = is_bag(args.input)
        observations, truth = (_read_bag if from_bag else _read_table)(args, config, stack)
        sinks = []
        if args.output:
            sinks.append(stack.enter_context(_table_sink(args.output, args.timing, from_bag)))
        if args.bag:
            sinks.append(stack.enter_context(_bag_sink(args.bag, config)))
        if args.report:
            sinks.append(stack.enter_context(_report_sink(args, truth)))
        _track(Tracker(config.tracker), observations, sinks)
    return 0


def _check_arguments(args: argparse.Namespace) -> None:
    if not (args.output or args.report or args.bag):
        raise InputError("there is nothing to write: give --output OUT.csv, --report or --bag")
    if "-" in (args.report, args.bag):
        raise InputError("only --output can go to standard output; give the others a name")
    config = args.config and find_config(args.config)
    inputs = [bag_root(args.input), args.truth and bag_root(args.truth), config]
    check_outputs([args.output, args.report, args.bag], inputs)
    if args.output and Path(args.output).suffix in BAG_SUFFIXES:
        raise InputError(f"--output writes a table; for a bag, give --bag {args.output}")
    if args.truth and not args.report:
        raise InputError("--truth is drawn in a --report; for scores, use 'crowd-tracker evaluate'")
    if not Path(args.input).exists():
        raise InputError(f"{args.input}: no such file or folder")
    for name in ["fps"] if is_bag(args.input) else ["topic", "camera_info_topic", "frame"]:
        if getattr(args, name) is not None and not (name == "frame" and args.bag):
            warn(f"--{name.replace('_', '-')} does nothing for this kind of input")


def _read_table(
    args: argparse.Namespace, config: Config, stack: contextlib.ExitStack
) -> tuple[Iterable[Observation], str | None]:
    """Return a table's frames, and the path of its truth if there is one."""
    from crowd_tracker.recordings.tables import nanoseconds, read_trajectories
    from crowd_tracker.sensing.pipeline import Observation
    from crowd_tracker.tracking.frame import Frame

    with progress_bar("reading") as advance:
        table = read_trajectories(args.input, args.fps, warn, advance)
    sensor = config.sensor
    frame_id = args.frame or sensor.frame or "odom"

    def observations(advance: Callable[[float], None]) -> Iterator[Observation]:
        for index, (stamp, points) in enumerate(zip(table.times, table.points, strict=True)):
            frame = Frame(stamp, points, 3 * sensor.position_std)
            yield Observation(frame, nanoseconds(stamp), frame_id, "", sensor.ground_z)
            advance((index + 1) / len(table.times))

    return observations(stack.enter_context(progress_bar("tracking"))), args.truth


def _read_bag(
    args: argparse.Namespace, config: Config, stack: contextlib.ExitStack
) -> tuple[Iterable[Observation], str | None]:
    """Return a bag's frames, and the path of its truth if there is one."""
    from crowd_tracker.recordings.bags import Bag
    from crowd_tracker.recordings.replay import choose_topics, replay, truth_topics

    bag = stack.enter_context(Bag(args.input, warn))
    topics = choose_topics(bag, args.topic, args.camera_info_topic)
    advance = stack.enter_context(progress_bar("tracking"))
    truth = args.truth or (args.input if len(truth_topics(bag)) == 1 else None)
    return replay(bag, topics, config.sensor, args.frame, warn, advance), truth


def _track(tracker: Tracker, observations: Iterable[Observation], sinks: list[Sink]) -> None:
    frames = stale = with_crowds = 0
    frame_id, densest = None, 0.0
    for observation in observations:
        if frame_id not in (None, observation.frame_id):
            warn(
                f"the frame changes from '{frame_id}' to '{observation.frame_id}': starting afresh"
            )
            tracker.reset()
        frame_id = observation.frame_id
        started = time.perf_counter()
        try:
            estimate = tracker.step(observation.frame)
        except StaleFrameError:
            stale += 1
            continue
        step_ms = 1000 * (time.perf_counter() - started)
        for sink in sinks:
            sink(observation, estimate, step_ms)
        frames += 1
        with_crowds += bool(estimate.crowds)
        densest = max([densest, *(crowd.density for crowd in estimate.crowds)])
    if densest > _IMPOSSIBLE_DENSITY:
        warn(
            f"a crowd of {densest:.0f} people per m² is impossible, so the input has many points "
            "for each person; for a lidar or a scanner, set sensor.cloud.content: lidar"
        )
    if stale:
        warn(f"{stale} frames were left out, as their stamps repeat or run backwards")
    if not with_crowds:
        warn(f"no crowd was found in {frames} frame{'s' * (frames != 1)}")


@contextlib.contextmanager
def _table_sink(path: str, timing: bool, ros_stamps: bool) -> Iterator[Sink]:
    from crowd_tracker.recordings.estimates import EstimateWriter

    with text_output(path) as stream:
        writer = EstimateWriter(stream, timing)
        yield lambda seen, estimate, step_ms: writer.write(
            estimate, seen.stamp_ns if ros_stamps else None, step_ms
        )


@contextlib.contextmanager
def _bag_sink(path: str, config: Config) -> Iterator[Sink]:
    import numpy as np

    from crowd_tracker.messages.crowds import crowds_message
    from crowd_tracker.messages.headers import header_message
    from crowd_tracker.messages.markers import CrowdMarkers
    from crowd_tracker.messages.scenes import cloud_message
    from crowd_tracker.recordings.bag_writer import open_bag
    from crowd_tracker.recordings.message_types import make

    markers = CrowdMarkers(make, config.markers)
    last = shift = 0

    def sink(seen: Observation, estimate: Estimate, _: float) -> None:
        nonlocal last, shift
        # A bag plays in order of recording, so that time must run on when the stamps loop.
        if last and seen.stamp_ns + shift <= last:
            shift = last + 1 - seen.stamp_ns
        last = seen.stamp_ns + shift
        place = seen.stamp_ns, seen.frame_id, seen.ground_z
        points = np.insert(seen.frame.points, 2, seen.ground_z, axis=1)
        bag.write("detections", cloud_message(make, header_message(make, *place[:2]), points), last)
        bag.write("crowds", crowds_message(make, estimate, *place), last)
        bag.write("crowd_markers", markers.draw(estimate, *place), last)

    with open_bag(path) as bag:
        yield sink


@contextlib.contextmanager
def _report_sink(args: argparse.Namespace, truth_path: str | None) -> Iterator[Sink]:
    import numpy as np

    from crowd_tracker.evaluation.report import Report
    from crowd_tracker.recordings.estimates import read_estimates

    truths = read_estimates(truth_path, truth=True) if truth_path else []
    times = np.array([truth.time for truth in truths])
    reach = min(float(np.median(np.diff(times))) / 2, 0.1) if len(times) > 1 else 0.1
    halfway = times[:-1] + np.diff(times) / 2
    report, matched = Report(Path(args.input).resolve().name), False

    def sink(seen: Observation, estimate: Estimate, _: float) -> None:
        nonlocal matched
        nearest = int(np.searchsorted(halfway, estimate.time))
        known = bool(truths) and abs(times[nearest] - estimate.time) <= reach + 1e-6
        report.add(seen.frame, estimate, truths[nearest].crowds if known else None)
        matched |= known

    with atomic_output(args.report) as path:
        yield sink
        report.write(path)
    if truth_path and not matched:
        warn(f"no time in {truth_path} matches a frame, so the report shows no truth")
