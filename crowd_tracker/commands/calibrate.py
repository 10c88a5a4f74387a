"""Measure a detector against a few labelled frames, and write the parameters that fit it.

BOXES is the detector's output for a video, best with scores down to 0.05. LABELS has about ten
frames of that video with every person marked, as MOT text, YOLO labels, CVAT XML or COCO JSON.
With --flight-log and the camera, the greatest useful range is found too. If the detector misses too
many people for its count to be corrected, no file is written and the exit status is 1.
"""

from __future__ import annotations

import argparse
import contextlib
import dataclasses
import sys
import tempfile
from pathlib import Path
from typing import TYPE_CHECKING, Any

import yaml

from crowd_tracker.commands.console import warn
from crowd_tracker.commands.track import inputs
from crowd_tracker.configuration import Config, find_config, live_values, load_config
from crowd_tracker.errors import InputError
from crowd_tracker.node_settings import NodeSettings
from crowd_tracker.recordings.output import check_outputs, text_output
from crowd_tracker.sensing.settings import SensingSettings

if TYPE_CHECKING:
    from crowd_tracker.evaluation.calibration.matching import LabelledFrame
    from crowd_tracker.recordings.flights.boxes import Boxes

_WORTH_A_WARNING = 0.03  # of the count


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Declare the command's arguments."""
    add = parser.add_argument
    add("boxes", metavar="BOXES", help="the detector's boxes, in any format that track reads")
    add("labels", metavar="LABELS", help="the labelled frames")
    add("-o", "--output", metavar="YAML", help="the parameter file to write, for --config")
    add("--config", metavar="YAML", help="a parameter file, whose other values are kept")
    inputs.add_video_arguments(parser)


def run(args: argparse.Namespace) -> int:
    """Print the detector's figures, and write its parameters unless they would mislead."""
    from crowd_tracker.evaluation.calibration.summary import summary
    from crowd_tracker.evaluation.calibration.verdict import judge

    sources = [args.boxes, args.labels, args.config and find_config(args.config)]
    check_outputs([args.output], [*sources, *inputs.side_files(args)])
    config = load_config(args.config)
    with contextlib.ExitStack() as stack:
        frames, sensor = _read(args, config.sensor, stack)
    verdict = judge(frames, dataclasses.replace(sensor, min_score=config.sensor.min_score))
    stream = sys.stderr if args.output == "-" else sys.stdout
    print(summary(verdict), end="\n\n", file=stream)
    if verdict.refusal:
        print(f"No parameters are written, as {verdict.refusal}.", file=stream)
        return 1
    values = verdict.parameters()
    result = f"The detector gives {verdict.boxes_per_person} boxes per person."
    print(result, *(f"  {name}: {one:g}" for name, one in values.items()), sep="\n", file=stream)
    if (surplus := verdict.boxes_per_person.value - 1) > _WORTH_A_WARNING:
        warn(f"counts stay {surplus:.0%} high, as no score tells the false alarms from the people")
    if args.output:
        with text_output(args.output) as file:
            file.write(f"# Written by crowd-tracker calibrate. {result}\n")
            file.write("# Calibrate again for another detector, image size or kind of scene.\n")
            parameters = _changed(config, args.config) | values
            yaml.safe_dump({"/**": {"ros__parameters": parameters}}, file, allow_unicode=True)
    else:
        print("--output FILE writes these as a parameter file.", file=stream)
    return 0


def _read(
    args: argparse.Namespace, sensor: SensingSettings, stack: contextlib.ExitStack
) -> tuple[list[LabelledFrame], SensingSettings]:
    """Return the labelled frames with boxes of every score, and the settings after the flags."""
    from crowd_tracker.evaluation.calibration.frames import labelled_frames
    from crowd_tracker.recordings.flights.boxes import read_boxes
    from crowd_tracker.recordings.flights.camera import parse_size

    def read(path: str, settings: SensingSettings, rate: float | None, **options: Any) -> Boxes:
        scratch = stack.enter_context(tempfile.TemporaryFile(prefix="boxes-"))  # noqa: SIM115
        return read_boxes(Path(path), scratch, settings, None, rate, warn=warn, **options)

    def flag(name: str) -> Any:
        return (getattr(args, name) or [None])[-1]

    sensor = dataclasses.replace(sensor, min_score=0.0)
    size, view, stills = flag("image_size") and parse_size(flag("image_size")), None, False
    if args.flight_log:
        boxes, video, sensor = inputs.open_video(args.boxes, args, sensor, stack, scores=True)
        view, stills = video.view, boxes.stills
        lens = next(filter(None, map(view, boxes.times)))[0]
        size = lens.width, lens.height
    else:  # Then frames are paired by their numbers, and any rate will do.
        names = flag("columns") or ""
        boxes = read(args.boxes, sensor, flag("fps") or 1.0, names=names, scores=True)
    if boxes.kind == "maps":
        raise InputError(f"{args.boxes}: density maps have no boxes to match with labels")
    # The labels need not have the detector's names for people.
    usual = SensingSettings().classes
    classes = usual if sensor.classes in (usual, "") else f"{usual},{sensor.classes}"
    settings = dataclasses.replace(sensor, classes=classes)
    labels = read(args.labels, settings, boxes.rate or flag("fps"), stills=stills)
    if labels.kind == "maps":
        raise InputError(f"{args.labels}: the labels must be boxes or points, not density maps")
    return labelled_frames(boxes, labels, size, flag("vid_stride") or 1, view, warn), sensor


def _changed(config: Config, source: str | None) -> dict[str, Any]:
    """Return what the user's own parameter file sets, since only one file can be loaded."""
    own = {name: value for name, rule, value in config.entries() if value != rule.default}
    texts = {name for name, rule, _ in NodeSettings().entries() if isinstance(rule.default, str)}
    live = live_values(source).items()
    return own | {name: text if name in texts else yaml.safe_load(text) for name, text in live}
