"""Track the crowds in a table of detections or in a bag, or in a video's boxes.

The input is a t,x,y table, PeTrack text, a ROS 2 bag or a ROS 1 bag; with --flight-log, it is MOT
text, a folder of label files or a table of boxes. The output has a row for each crowd in each
frame. Several inputs are taken as several UAVs over one event, and give one picture. The same input
and seed give the same bytes.
"""

from __future__ import annotations

import argparse
import contextlib
import time
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import TYPE_CHECKING

from crowd_tracker.commands.console import warn
from crowd_tracker.commands.track import inputs, outputs
from crowd_tracker.configuration import Config, find_config, load_config
from crowd_tracker.recordings.bags.storage import bag_root
from crowd_tracker.tracking.settings import FILTERS
from crowd_tracker.tracking.tracker import StaleFrameError, Tracker

if TYPE_CHECKING:
    from crowd_tracker.messages.views import SensorView
    from crowd_tracker.sensing.pipeline import Observation

    # A frame, the views of the UAVs in it if there are several, and whether to start afresh.
    _Step = tuple[Observation, list[SensorView] | None, bool]

_IMPOSSIBLE_DENSITY = 15.0  # people per m^2


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Declare the command's arguments."""
    parser.add_argument(
        "input", nargs="+", metavar="INPUT", help="a table, a bag or a video's boxes for each UAV"
    )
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
    sources = [bag_root(path) for path in filter(None, [*args.input, args.truth])]
    outputs.check(args, [*sources, *inputs.side_files(args), parameter_file])
    flags = {name: getattr(args, name) for name in ("filter", "seed", "axis_aligned", "max_crowds")}
    given = {name: value for name, value in flags.items() if value is not None}
    config = load_config(args.config).updated(given)
    with contextlib.ExitStack() as stack:
        steps, recording = _read(args, config, stack)
        # Every detector's folder is called "labels", so only the log tells which flight it is.
        named = dict.fromkeys([*args.input, *(args.flight_log or ())])
        title = ", ".join(Path(path).resolve().name for path in named)
        sinks = outputs.open_sinks(args, config, title, recording, stack)
        _track(Tracker(config.tracker), steps, sinks)
    return 0


def _read(
    args: argparse.Namespace, config: Config, stack: contextlib.ExitStack
) -> tuple[Iterator[_Step], inputs.Recording]:
    if len(args.input) == 1:
        recording = inputs.read(0, args, config, stack)
        return _alone(recording.observations), recording
    from crowd_tracker.commands.track.several import combine
    from crowd_tracker.messages.views import SensorView

    combined, recording = combine(args, config, stack)
    steps = ((seen, [SensorView(*part) for part in parts], new) for seen, parts, new in combined)
    return steps, recording


def _alone(observations: Iterable[Observation]) -> Iterator[_Step]:
    last = None
    for seen in observations:
        last = last or seen
        if seen.frame_id != last.frame_id:
            warn(f"the frame changes from '{last.frame_id}' to '{seen.frame_id}': starting afresh")
        yield seen, None, (seen.frame_id, seen.resets) != (last.frame_id, last.resets)
        last = seen


def _track(tracker: Tracker, steps: Iterable[_Step], sinks: list[outputs.Sink]) -> None:
    frames = stale = with_crowds = 0
    densest = 0.0
    for observation, views, afresh in steps:
        if afresh:
            tracker.reset()
        started = time.perf_counter()
        try:
            estimate = tracker.step(observation.frame)
        except StaleFrameError:
            stale += 1
            continue
        step_ms = 1000 * (time.perf_counter() - started)
        for sink in sinks:
            sink(observation, estimate, step_ms, views)
        frames += 1
        with_crowds += bool(estimate.crowds)
        densest = max([densest, *(crowd.density for crowd in estimate.crowds)])
    if densest > _IMPOSSIBLE_DENSITY:
        warn(
            f"a crowd of {densest:.0f} people per m² is impossible, so the scale is wrong, or the "
            "input has many points for each person; for a lidar or a scanner, set "
            "sensor.cloud.content: lidar"
        )
    if stale:
        warn(f"{stale} frames were left out, as their stamps repeat or run backwards")
    if not with_crowds:
        warn(f"no crowd was found in {frames} frame{'s' * (frames != 1)}")
