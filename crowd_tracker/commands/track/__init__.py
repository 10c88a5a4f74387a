"""Track the crowds in a table of detections or in a bag.

The input is a t,x,y table, PeTrack text, a ROS 2 bag or a ROS 1 bag. The output has a row for each
crowd in each frame. The same input and seed give the same bytes.
"""

from __future__ import annotations

import argparse
import contextlib
import time
from collections.abc import Iterable
from pathlib import Path
from typing import TYPE_CHECKING

from crowd_tracker.commands.console import warn
from crowd_tracker.commands.track import inputs, outputs
from crowd_tracker.configuration import find_config, load_config
from crowd_tracker.recordings.bags.storage import bag_root
from crowd_tracker.tracking.settings import FILTERS
from crowd_tracker.tracking.tracker import StaleFrameError, Tracker

if TYPE_CHECKING:
    from crowd_tracker.sensing.pipeline import Observation

_IMPOSSIBLE_DENSITY = 15.0  # people per m^2


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Declare the command's arguments."""
    parser.add_argument("input", metavar="INPUT", help="a table, or a bag's folder or file")
    outputs.add_arguments(parser)
    add = parser.add_argument_group("tracker").add_argument
    add("--config", metavar="YAML", help="a parameter file, or the name of a shipped one")
    add("--filter", choices=FILTERS, help="the filter (default: box)")
    add("--seed", type=int, metavar="N", help="seed of the filter's random numbers")
    add("--axis-aligned", action="store_true", default=None, help="keep rectangles along x and y")
    add("--max-crowds", type=int, metavar="N", help="the most crowds to follow at once")
    inputs.add_arguments(parser)


def run(args: argparse.Namespace) -> int:
    """Track every frame. The outputs appear only when all of them are whole."""
    parameter_file = args.config and find_config(args.config)
    outputs.check(args, [bag_root(args.input), args.truth and bag_root(args.truth), parameter_file])
    flags = {name: getattr(args, name) for name in ("filter", "seed", "axis_aligned", "max_crowds")}
    given = {name: value for name, value in flags.items() if value is not None}
    config = load_config(args.config).updated(given)
    with contextlib.ExitStack() as stack:
        recording = inputs.read(args.input, args, config, stack)
        title = Path(args.input).resolve().name
        sinks = outputs.open_sinks(
            args, config, title, recording.truth, recording.ros_stamps, stack
        )
        _track(Tracker(config.tracker), recording.observations, sinks)
    return 0


def _track(
    tracker: Tracker, observations: Iterable[Observation], sinks: list[outputs.Sink]
) -> None:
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
