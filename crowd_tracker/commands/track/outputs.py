"""What ``track`` writes: tables, a bag, a map and a report, each from the same results."""

from __future__ import annotations

import argparse
import contextlib
import math
from collections.abc import Callable, Iterator, Sequence
from pathlib import Path
from typing import TYPE_CHECKING

from crowd_tracker.commands.console import warn
from crowd_tracker.configuration import Config
from crowd_tracker.errors import InputError
from crowd_tracker.recordings.bags.storage import BAG_SUFFIXES
from crowd_tracker.recordings.output import atomic_output, check_outputs, named_errors, text_output
from crowd_tracker.recordings.tables import site as site_tables
from crowd_tracker.result import Result
from crowd_tracker.summary import Summary

if TYPE_CHECKING:
    from crowd_tracker.commands.track.inputs import Recording

Write = Callable[[Result], None]
_Writing = Iterator[Write]
_FILES = ("report", "bag", "geojson", "dense_spots", "zone_counts", "line_counts", "alerts")


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Declare the outputs."""
    add = parser.add_argument_group("outputs (at least one)").add_argument
    add("--output", "-o", metavar="OUT.csv", help="the table of estimates; - is standard output")
    add("--report", metavar="OUT.html", help="a page that replays the run, and works offline")
    add("--bag", metavar="OUT", help="a new bag for RViz or Foxglove: a folder, .mcap or .db3")
    add("--geojson", metavar="OUT.geojson", help="the crowds once a second, for QGIS or a web map")
    add("--dense-spots", metavar="OUT.csv", help="every place at warning or in danger")
    add("--zone-counts", metavar="OUT.csv", help="each zone's count and level, once a second")
    add("--line-counts", metavar="OUT.csv", help="each counting line's totals, once a second")
    add("--alerts", metavar="OUT.csv", help="each alert's start, end, kind and place")
    add(
        "--details",
        action="store_true",
        help="add flow, peak density, level, latitude, longitude, outline and trust to the table",
    )
    add("--timing", action="store_true", help="add step_ms, the tracker's time, to the table")
    add("--truth", metavar="FILE", help="true crowds for the report (default: the bag's own)")
    add("--site-picture", metavar="IMAGE", help="a PNG or JPEG with a world file, for the report")


def check(args: argparse.Namespace, inputs: list[str | Path | None]) -> None:
    """Refuse outputs that cannot be written, or that would overwrite one of the ``inputs``."""
    files = [getattr(args, name) for name in _FILES]
    if not (args.output or any(files)):
        flags = ", ".join(f"--{name.replace('_', '-')}" for name in _FILES)
        raise InputError(f"there is nothing to write: give --output OUT.csv, or one of {flags}")
    if "-" in files:
        raise InputError("only --output can go to standard output; give the others a name")
    if args.site_picture:
        from crowd_tracker.viewer.picture import world_file

        if not args.report:
            raise InputError("--site-picture lies beneath the map of a --report; give one")
        inputs = [*inputs, args.site_picture, world_file(Path(args.site_picture))]
    check_outputs([args.output, *files], inputs)
    suffix = Path(args.output or "").suffix
    if suffix in BAG_SUFFIXES:
        raise InputError(f"--output writes a table; for a bag, give --bag {args.output}")
    if suffix == ".geojson":
        raise InputError(f"--output writes a table; for a map, give --geojson {args.output}")
    if args.truth and not args.report:
        raise InputError("--truth is drawn in a --report; for scores, use 'crowd-tracker evaluate'")
    if (args.zone_counts or args.line_counts) and not args.site:
        raise InputError("--zone-counts and --line-counts need a site plan: give --site FILE")


def open_outputs(
    args: argparse.Namespace,
    config: Config,
    recording: Recording,
    summary: Summary,
    warnings: Sequence[str],
    stack: contextlib.ExitStack,
) -> list[Write]:
    """Open the outputs. They read ``summary`` and ``warnings`` when the ``stack`` closes."""
    levels = (args.details, args.geojson, args.dense_spots, args.site, args.alerts)
    if config.tracker.filter.endswith("_printed") and any(levels):
        warn(
            f"{config.tracker.filter} measures no flow and no peak, so a level is that of the "
            "rectangle's mean density, and a dense spot goes unnoticed"
        )
    # The first is closed last, so that the report has the others' warnings.
    outputs = [
        (args.report, _report(args, recording, summary, warnings)),
        (args.output, _table(args.output, args.timing, args.details, recording.ros_stamps)),
        (args.bag, _bag(args.bag, config)),
        (args.dense_spots, _spots(args.dense_spots)),
        (args.zone_counts, _zones(args.zone_counts, summary)),
        (args.line_counts, _lines(args.line_counts, summary)),
        (args.alerts, _alerts(args.alerts, summary)),
        (args.geojson, _map(args.geojson, recording, summary)),
    ]
    return [stack.enter_context(_named(path, output)) for path, output in outputs if path]


@contextlib.contextmanager
def _named(path: str, output: contextlib.AbstractContextManager[Write]) -> _Writing:
    """Give an output's own errors its name, and leave those of the inputs as they are."""

    def write_named(result: Result) -> None:
        with named_errors(path):
            write(result)

    with contextlib.ExitStack() as stack:
        with named_errors(path):
            write = stack.enter_context(output)
        yield write_named
        with named_errors(path):
            stack.close()


@contextlib.contextmanager
def _table(path: str, timing: bool, details: bool, ros_stamps: bool) -> _Writing:
    from crowd_tracker.recordings.tables.estimates import EstimateWriter

    def write(result: Result) -> None:
        if not result.held:
            stamp_ns = result.seen.stamp_ns if ros_stamps else None
            writer.write(result.estimate, stamp_ns, 1000 * result.step_time, result.seen.origin)

    with text_output(path) as stream:
        writer = EstimateWriter(stream, timing, details)
        yield write


@contextlib.contextmanager
def _spots(path: str) -> _Writing:
    with text_output(path) as stream:
        table = site_tables.TableWriter(stream, site_tables.SPOT_COLUMNS)
        yield lambda result: table.write(site_tables.spot_rows(result))


@contextlib.contextmanager
def _zones(path: str, summary: Summary) -> _Writing:
    def write(result: Result) -> None:
        if result.site_is_new:
            table.write(site_tables.zone_rows(result.site))

    with text_output(path) as stream:
        table = site_tables.TableWriter(stream, site_tables.ZONE_COLUMNS)
        yield write
    if not summary.site.zones:
        warn(f"the site plan has no zone, so {path} is empty; draw a zone as a polygon")


@contextlib.contextmanager
def _lines(path: str, summary: Summary) -> _Writing:
    written = math.nan

    def write(result: Result) -> None:
        nonlocal written
        if result.site_is_new:
            written = result.site.time
            table.write(site_tables.line_rows(result.site))

    with text_output(path) as stream:
        table = site_tables.TableWriter(stream, site_tables.LINE_COLUMNS)
        yield write
        if summary.site.time != written:  # People cross in the last part of a second too.
            table.write(site_tables.line_rows(summary.site))
    if not summary.site.lines:
        warn(f"the site plan has no counting line, so {path} is empty; draw one as a line")


@contextlib.contextmanager
def _alerts(path: str, summary: Summary) -> _Writing:
    with text_output(path) as stream:
        yield lambda result: None
        table = site_tables.TableWriter(stream, site_tables.ALERT_COLUMNS)
        table.write(site_tables.alert_rows(summary.alerts, summary.origin))


@contextlib.contextmanager
def _bag(path: str, config: Config) -> _Writing:
    from crowd_tracker.recordings.bags.estimates import EstimateRecorder
    from crowd_tracker.recordings.bags.writer import open_bag

    with open_bag(path) as bag:
        yield EstimateRecorder(bag, config.markers).write


@contextlib.contextmanager
def _map(path: str, recording: Recording, summary: Summary) -> _Writing:
    from crowd_tracker.recordings.geojson import open_geojson

    with open_geojson(path, math.nan if recording.local_dates else recording.epoch) as writer:
        yield writer.write
        if summary.frames and summary.origin is None:
            raise InputError(
                "--geojson needs the frame's place on Earth, which the input does not give; "
                "if x points east and y north, give that of (0, 0) as --origin LAT,LON"
            )
        writer.write_alerts(summary.alerts)
    if summary.unplaced:
        warn(f"{summary.unplaced} of {summary.frames} frames have no origin, and are not in {path}")


@contextlib.contextmanager
def _report(
    args: argparse.Namespace, recording: Recording, summary: Summary, warnings: Sequence[str]
) -> _Writing:
    from crowd_tracker.viewer.picture import read_picture
    from crowd_tracker.viewer.report import Report

    # Every detector's folder is called "labels", so only the log tells which flight it is.
    named = dict.fromkeys([*args.input, *(args.flight_log or ())])
    title = ", ".join(Path(path).resolve().name for path in named)
    picture = read_picture(args.site_picture) if args.site_picture else None
    report, truth = Report(title, recording.epoch, recording.local_dates, picture), None
    if recording.truth:
        from crowd_tracker.commands.track.truth import Truth

        truth = Truth(recording.truth)
    with atomic_output(args.report) as path:
        yield lambda result: report.add(result, truth.score(result) if truth else None)
        scores = truth.finish() if truth else None
        report.write(path, warnings, summary.site, scores)
