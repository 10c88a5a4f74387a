"""What ``track`` writes: a table, a bag and a report."""

from __future__ import annotations

import argparse
import contextlib
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import TYPE_CHECKING

from crowd_tracker.commands.console import warn
from crowd_tracker.configuration import Config
from crowd_tracker.errors import InputError
from crowd_tracker.recordings.bags.storage import BAG_SUFFIXES
from crowd_tracker.recordings.output import atomic_output, check_outputs, text_output
from crowd_tracker.tracking.results import Estimate

if TYPE_CHECKING:
    from crowd_tracker.sensing.pipeline import Observation

# Takes a frame, its estimate and the milliseconds that the tracker took.
Sink = Callable[["Observation", Estimate, float], None]


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Declare the outputs."""
    add = parser.add_argument_group("outputs (at least one)").add_argument
    add("--output", "-o", metavar="OUT.csv", help="the table of estimates; - is standard output")
    add("--report", metavar="OUT.html", help="a page that replays the run, and works offline")
    add("--bag", metavar="OUT", help="a new bag for RViz or Foxglove: a folder, .mcap or .db3")
    add("--timing", action="store_true", help="add step_ms, the tracker's time, to the table")
    add("--truth", metavar="FILE", help="true crowds for the report (default: the bag's own)")


def check(args: argparse.Namespace, inputs: list[str | Path | None]) -> None:
    """Refuse outputs that cannot be written, or that would overwrite one of the ``inputs``."""
    if not (args.output or args.report or args.bag):
        raise InputError("there is nothing to write: give --output OUT.csv, --report or --bag")
    if "-" in (args.report, args.bag):
        raise InputError("only --output can go to standard output; give the others a name")
    check_outputs([args.output, args.report, args.bag], inputs)
    if args.output and Path(args.output).suffix in BAG_SUFFIXES:
        raise InputError(f"--output writes a table; for a bag, give --bag {args.output}")
    if args.truth and not args.report:
        raise InputError("--truth is drawn in a --report; for scores, use 'crowd-tracker evaluate'")


def open_sinks(
    args: argparse.Namespace,
    config: Config,
    title: str,
    truth: str | None,
    ros_stamps: bool,
    stack: contextlib.ExitStack,
) -> list[Sink]:
    """Open the outputs. They appear, whole, when the ``stack`` closes without an error."""
    sinks = []
    if args.output:
        sinks.append(stack.enter_context(_table_sink(args.output, args.timing, ros_stamps)))
    if args.bag:
        sinks.append(stack.enter_context(_bag_sink(args.bag, config)))
    if args.report:
        sinks.append(stack.enter_context(_report_sink(args.report, title, truth)))
    return sinks


@contextlib.contextmanager
def _table_sink(path: str, timing: bool, ros_stamps: bool) -> Iterator[Sink]:
    from crowd_tracker.recordings.tables.estimates import EstimateWriter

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
    from crowd_tracker.recordings.bags.message_types import make
    from crowd_tracker.recordings.bags.writer import open_bag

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
def _report_sink(output: str, title: str, truth_path: str | None) -> Iterator[Sink]:
    import numpy as np

    from crowd_tracker.evaluation.report import Report
    from crowd_tracker.recordings.tables.estimates import read_estimates

    truths = read_estimates(truth_path, truth=True) if truth_path else []
    times = np.array([truth.time for truth in truths])
    reach = min(float(np.median(np.diff(times))) / 2, 0.1) if len(times) > 1 else 0.1
    halfway = times[:-1] + np.diff(times) / 2
    report, matched = Report(title), False

    def sink(seen: Observation, estimate: Estimate, _: float) -> None:
        nonlocal matched
        nearest = int(np.searchsorted(halfway, estimate.time))
        known = bool(truths) and abs(times[nearest] - estimate.time) <= reach + 1e-6
        report.add(seen.frame, estimate, truths[nearest].crowds if known else None)
        matched |= known

    with atomic_output(output) as path:
        yield sink
        report.write(path)
    if truth_path and not matched:
        warn(f"no time in {truth_path} matches a frame, so the report shows no truth")
