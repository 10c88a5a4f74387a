"""Track the crowds in a table of detections or in a bag, or in a video's boxes.

The input is a t,x,y table, PeTrack text, a ROS 2 bag or a ROS 1 bag; with --flight-log, it is a
detector's output: MOT text, label files, COCO, CVAT, head points or density maps. The output has a
row for each crowd in each frame. Several inputs are taken as several UAVs or flights over one
event, and give one picture. The same input and seed give the same bytes.
"""

from __future__ import annotations

import argparse
import contextlib
from collections.abc import Iterable

from crowd_tracker.commands.console import collected_warnings, tell, warn
from crowd_tracker.commands.track import inputs, outputs
from crowd_tracker.configuration import Config, find_config, load_config
from crowd_tracker.errors import InputError
from crowd_tracker.recordings.bags.storage import bag_root
from crowd_tracker.recordings.output import together
from crowd_tracker.run import Run
from crowd_tracker.sensing.pipeline import Observation
from crowd_tracker.sensing.station import Combined
from crowd_tracker.summary import alert_news
from crowd_tracker.tracking.settings import FILTERS


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Declare the command's arguments."""
    parser.add_argument(
        "input", nargs="+", metavar="INPUT", help="a table, a bag or a video's boxes for each UAV"
    )
    outputs.add_arguments(parser)
    add = parser.add_argument_group("tracker").add_argument
    add("--config", metavar="YAML", help="a parameter file, or the name of a shipped one")
    add("--site", metavar="FILE", help="a site plan of zones and counting lines: GeoJSON or KML")
    add("--filter", choices=FILTERS, help="the filter (default: box)")
    add("--seed", type=int, metavar="N", help="seed of the filter's random numbers")
    add("--axis-aligned", action="store_true", default=None, help="keep rectangles along x and y")
    add("--max-crowds", type=int, metavar="N", help="the most crowds to follow at once")
    inputs.add_arguments(parser)


def run(args: argparse.Namespace) -> int:
    """Track every frame. The outputs appear only when all of them are whole."""
    parameter_file = args.config and find_config(args.config)
    sources = [bag_root(path) for path in filter(None, [*args.input, args.truth])]
    outputs.check(args, [*sources, *inputs.side_files(args), parameter_file, args.site])
    flags = {name: getattr(args, name) for name in ("filter", "seed", "axis_aligned", "max_crowds")}
    given = {name: value for name, value in flags.items() if value is not None}
    config = load_config(args.config).updated(given)
    tracking = Run(config, args.site)
    with collected_warnings() as warnings, together(), contextlib.ExitStack() as stack:
        frames, recording = _read(args, config, stack)
        # Only the simulator records a truth beside its detections.
        tracking.simulated = bool(recording.truth) and not args.truth
        writers = outputs.open_outputs(args, config, recording, tracking.summary, warnings, stack)
        for result in tracking.play(frames):
            for write in writers:
                write(result)
            if result.site_is_new and (args.site or args.alerts):
                for alert in result.site.changes:
                    tell(f"t = {result.time:.1f} s: {alert_news(alert)}")
        summary = tracking.finish()
        if summary.site.problem:
            raise InputError(f"{args.site}: {summary.site.problem}")
        for warning in summary.warnings_after(warnings):
            warn(warning)
    return 0


def _read(
    args: argparse.Namespace, config: Config, stack: contextlib.ExitStack
) -> tuple[Iterable[Observation | Combined], inputs.Recording]:
    if len(args.input) == 1:
        recording = inputs.read(0, args, config, stack)
        return recording.observations, recording
    from crowd_tracker.commands.track.several import combine

    return combine(args, config, stack)
