"""What ``track`` writes: a table, a bag, a map and a report."""

from __future__ import annotations

import argparse
import contextlib
from collections.abc import Callable, Iterator, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, NamedTuple, Protocol

from crowd_tracker.commands.console import warn
from crowd_tracker.configuration import Config
from crowd_tracker.errors import InputError
from crowd_tracker.recordings.bags.storage import BAG_SUFFIXES
from crowd_tracker.recordings.output import atomic_output, check_outputs, text_output
from crowd_tracker.tracking.results import Estimate

if TYPE_CHECKING:
    from crowd_tracker.commands.track.inputs import Recording
    from crowd_tracker.messages.views import SensorView
    from crowd_tracker.sensing.pipeline import Observation


class Sink(Protocol):
    """Takes a frame, its estimate, the tracker's time, and the views of several sensors."""

    def __call__(
        self,
        seen: Observation,
        estimate: Estimate,
        step_ms: float,
        views: Sequence[SensorView] | None = None,
    ) -> None: ...


class _Step(NamedTuple):
    seen: Observation
    estimate: Estimate
    step_ms: float
    views: Sequence[SensorView] | None


_Writing = Iterator[Callable[[_Step], None]]


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Declare the outputs."""
    add = parser.add_argument_group("outputs (at least one)").add_argument
    add("--output", "-o", metavar="OUT.csv", help="the table of estimates; - is standard output")
    add("--report", metavar="OUT.html", help="a page that replays the run, and works offline")
    add("--bag", metavar="OUT", help="a new bag for RViz or Foxglove: a folder, .mcap or .db3")
    add("--geojson", metavar="OUT.geojson", help="the crowds once a second, for QGIS or a web map")
    add(
        "--details",
        action="store_true",
        help="add flow, peak density, level, latitude, longitude and outline to the table",
    )
    add("--timing", action="store_true", help="add step_ms, the tracker's time, to the table")
    add("--truth", metavar="FILE", help="true crowds for the report (default: the bag's own)")


def check(args: argparse.Namespace, inputs: list[str | Path | None]) -> None:
    """Refuse outputs that cannot be written, or that would overwrite one of the ``inputs``."""
    files = [args.report, args.bag, args.geojson]
    if not (args.output or any(files)):
        raise InputError(
            "there is nothing to write: give --output OUT.csv, --report, --bag or --geojson"
        )
    if "-" in files:
        raise InputError("only --output can go to standard output; give the others a name")
    check_outputs([args.output, *files], inputs)
    suffix = Path(args.output or "").suffix
    if suffix in BAG_SUFFIXES:
        raise InputError(f"--output writes a table; for a bag, give --bag {args.output}")
    if suffix == ".geojson":
        raise InputError(f"--output writes a table; for a map, give --geojson {args.output}")
    if args.truth and not args.report:
        raise InputError("--truth is drawn in a --report; for scores, use 'crowd-tracker evaluate'")


def open_sinks(
    args: argparse.Namespace,
    config: Config,
    title: str,
    recording: Recording,
    stack: contextlib.ExitStack,
) -> list[Sink]:
    """Open the outputs. They appear, whole, when the ``stack`` closes without an error."""
    # Only the simulator records a truth beside its detections.
    simulated = bool(recording.truth) and not args.truth
    if config.tracker.filter.endswith("_printed") and (args.details or args.geojson):
        warn(
            f"{config.tracker.filter} measures no flow and no peak, so a level is that of the "
            "rectangle's mean density, and a dense spot goes unnoticed"
        )
    outputs = [_left_out(config.tracker.max_crowds)]
    if args.output:
        outputs.append(_table(args.output, args.timing, args.details, recording.ros_stamps))
    if args.bag:
        outputs.append(_bag(args.bag, config, simulated))
    if args.report:
        outputs.append(_report(args.report, title, recording.truth, config))
    if args.geojson:  # The last is closed first, so its refusal leaves no other output behind.
        outputs.append(_map(args.geojson, simulated, recording.epoch))
    writers = [stack.enter_context(output) for output in outputs]

    def sink(
        seen: Observation,
        estimate: Estimate,
        step_ms: float,
        views: Sequence[SensorView] | None = None,
    ) -> None:
        for write in writers:
            write(_Step(seen, estimate, step_ms, views))

    return [sink]


@contextlib.contextmanager
def _left_out(max_crowds: int) -> _Writing:
    from crowd_tracker.messages.outputs import left_out_warning

    most, frames = 0.0, 0

    def note(step: _Step) -> None:
        nonlocal most, frames
        most = max(most, step.estimate.people_left_out)
        frames += step.estimate.people_left_out > 0

    yield note
    if frames:
        where = f"in {frames} frame{'s' * (frames != 1)}"
        warn(f"{where}, up to {left_out_warning(most, max_crowds)} with --max-crowds")


@contextlib.contextmanager
def _table(path: str, timing: bool, details: bool, ros_stamps: bool) -> _Writing:
    from crowd_tracker.recordings.tables.estimates import EstimateWriter

    with text_output(path) as stream:
        writer = EstimateWriter(stream, timing, details)
        yield lambda step: writer.write(
            step.estimate,
            step.seen.stamp_ns if ros_stamps else None,
            step.step_ms,
            step.seen.origin,
        )


@contextlib.contextmanager
def _bag(path: str, config: Config, simulated: bool) -> _Writing:
    from crowd_tracker.recordings.bags.estimates import EstimateRecorder
    from crowd_tracker.recordings.bags.writer import open_bag

    with open_bag(path) as bag:
        recorder = EstimateRecorder(bag, config.markers, simulated)
        yield lambda step: recorder.write(step.seen, step.estimate, step.views)


@contextlib.contextmanager
def _map(path: str, simulated: bool, epoch: float) -> _Writing:
    from crowd_tracker.recordings.geojson import open_geojson

    placed = unplaced = 0

    def write(step: _Step) -> None:
        nonlocal placed, unplaced
        if step.seen.origin is None:
            unplaced += 1
        else:
            placed += 1
            writer.write(step.estimate, step.seen.origin, simulated, epoch)

    with open_geojson(path) as writer:
        yield write
        if unplaced and not placed:
            raise InputError(
                "--geojson needs the frame's place on Earth, which the input does not give; "
                "if x points east and y north, give that of (0, 0) as --origin LAT,LON"
            )
    if unplaced:
        warn(f"{unplaced} of {placed + unplaced} frames have no origin, and are not in {path}")


@contextlib.contextmanager
def _report(output: str, title: str, truth_path: str | None, config: Config) -> _Writing:
    import numpy as np

    from crowd_tracker.evaluation.report import Report
    from crowd_tracker.recordings.tables.estimates import read_estimates

    truths = read_estimates(truth_path, truth=True) if truth_path else []
    times = np.array([truth.time for truth in truths])
    reach = min(float(np.median(np.diff(times))) / 2, 0.1) if len(times) > 1 else 0.1
    halfway = times[:-1] + np.diff(times) / 2
    report, matched = Report(title, thresholds=config.tracker.markers), False

    def write(step: _Step) -> None:
        nonlocal matched
        seen, estimate, _, views = step
        nearest = int(np.searchsorted(halfway, estimate.time))
        known = bool(truths) and abs(times[nearest] - estimate.time) <= reach + 1e-6
        truth = truths[nearest].crowds if known else None
        report.add(seen.frame, estimate, truth, origin=seen.origin, views=views)
        matched |= known

    with atomic_output(output) as path:
        yield write
        report.write(path)
    if truth_path and not matched:
        warn(f"no time in {truth_path} matches a frame, so the report shows no truth")
