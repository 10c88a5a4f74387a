"""Score estimates against a truth, and fail past the thresholds that you give.

Each frame of the truth is scored against the estimate nearest in time. With none within the
tolerance, its crowds count as missed.

Exit status: 0 if every threshold is met; 1 if one is not, or if it could not be measured, or if no
true crowd was ever estimated; 2 for bad input, which includes stamps that never match.
"""

from __future__ import annotations

import argparse
import json
import math
import sys
from collections.abc import Callable
from pathlib import Path
from typing import NamedTuple


class _Metric(NamedTuple):
    name: str
    limit: str
    meaning: str
    largest: float = math.inf

    @property
    def flag(self) -> str:
        return f"--{self.limit}-{self.name.replace('_', '-')}"


_METRICS = (
    _Metric("iou", "min", "mean intersection over union; 0 for a missed crowd", 1),
    _Metric("centre_rmse", "max", "m, per axis"),
    _Metric("velocity_rmse", "max", "m/s, per axis"),
    _Metric("side_rmse", "max", "m"),
    _Metric("heading_error", "max", "degrees, mean"),
    _Metric("gospa", "max", "m, mean; the cutoff is 10 m"),
    _Metric("bounds_hold", "min", "share of the bounds that held the truth", 1),
    _Metric("count_error", "max", "mean share of the true head count"),
    _Metric("people_held", "min", "share of the people inside a rectangle; needs --people", 1),
    _Metric("right_number", "min", "share of the frames with the right number of crowds", 1),
    _Metric("id_changes", "max", "in all"),
    _Metric("missed_crowds", "max", "crowds too few, summed over the frames"),
    _Metric("false_crowds", "max", "crowds too many, summed over the frames"),
)


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Declare the command's arguments."""
    add = parser.add_argument
    add("estimates", metavar="ESTIMATES", help="a table that 'track' wrote, or a bag of crowds")
    truth = parser.add_mutually_exclusive_group(required=True)
    truth.add_argument("--truth", metavar="FILE", help="true crowds: a t,x,y,a,b table or a bag")
    truth.add_argument(
        "--people",
        metavar="FILE",
        help="true people: a t,x,y table or PeTrack text. The truth is the rectangle around them, "
        "in the frames with at least 8 people and a quarter of the peak",
    )
    add("--oriented", action="store_true", help="turn that rectangle to have the least area")
    add("--fps", type=float, metavar="N", help="frame rate of a truth that counts frames")
    add("--topic", metavar="T", help="the estimates' topic in a bag")
    add("--truth-topic", metavar="T", help="the truth's topic in a bag")
    add(
        "--tolerance",
        type=_up_to(math.inf),
        metavar="SECONDS",
        help="how far stamps may differ (default: half the slower frame time, at most 0.1)",
    )
    add("--skip", type=_up_to(math.inf), default=0, metavar="SECONDS", help="leave out the start")
    add("--json", action="store_true", help="print the scores as JSON")
    add("--report", metavar="OUT.html", help="write a page that replays both")
    thresholds = parser.add_argument_group("thresholds")
    for metric in _METRICS:
        thresholds.add_argument(
            metric.flag,
            dest=metric.name,
            type=_up_to(metric.largest),
            metavar="N",
            help=metric.meaning,
        )


def run(args: argparse.Namespace) -> int:
    """Print the scores, and return the exit status."""
    from crowd_tracker.commands import console
    from crowd_tracker.errors import InputError
    from crowd_tracker.evaluation import comparison
    from crowd_tracker.recordings.output import check_outputs
    from crowd_tracker.recordings.tables.estimates import read_estimates
    from crowd_tracker.viewer.report import Report

    warnings: list[str] = []

    def warn(text: str) -> None:
        warnings.append(text)
        console.warn(text)

    source = args.people if args.truth is None else args.truth
    if args.oriented and args.people is None:
        raise InputError("--oriented turns the rectangle around --people; a --truth has its yaw")
    check_outputs([args.report], [args.estimates, source])
    estimates = read_estimates(args.estimates, topic=args.topic, warn=warn)
    if args.people is None:
        truth = comparison.true_crowds(source, args.fps, args.truth_topic, warn)
        if Path(source).samefile(args.estimates) and comparison.is_same(estimates, truth):
            raise InputError(f"{source} holds no truth apart from the estimates themselves")
    else:
        truth = comparison.true_people(source, args.fps, args.oriented, warn)
    title = f"{Path(args.estimates).name} and {Path(source).name}"
    report = Report(title, with_alerts=False) if args.report else None
    scores = comparison.compare(estimates, truth, args.tolerance, args.skip, warn, report)
    if report:
        report.write(args.report, warnings, scores=scores)
    _show(scores, args.json)
    failures = _failures(scores, args)
    for failure in failures:
        print(f"failed: {failure}", file=sys.stderr)
    return 1 if failures else 0


def _show(scores: dict[str, float], as_json: bool) -> None:
    if as_json:
        print(json.dumps({name: None if math.isnan(x) else x for name, x in scores.items()}))
        return
    print(f"{'frames':<14}{scores['frames']:>9}")
    for metric in _METRICS:
        value = scores[metric.name]
        shown = "-" if math.isnan(value) else value if isinstance(value, int) else f"{value:.3f}"
        print(f"{metric.name:<14}{shown:>9}  {metric.meaning}")


def _failures(scores: dict[str, float], args: argparse.Namespace) -> list[str]:
    failures = []
    if scores["missed_crowds"] and math.isnan(scores["centre_rmse"]):
        failures.append("the truth has crowds, and none of them was ever estimated")
    for metric in _METRICS:
        value, threshold = scores[metric.name], getattr(args, metric.name)
        if threshold is None:
            continue
        if math.isnan(value):
            failures.append(f"{metric.flag} cannot be met: the files give nothing to measure it by")
        elif value < threshold if metric.limit == "min" else value > threshold:
            failures.append(f"{metric.name} is {value:g}, past {metric.flag} {threshold:g}")
    return failures


def _up_to(largest: float) -> Callable[[str], float]:
    def number(text: str) -> float:
        value = float(text)
        if not (0 <= value <= largest and math.isfinite(value)):
            span = "0 or more" if largest == math.inf else f"between 0 and {largest:g}"
            raise argparse.ArgumentTypeError(f"must be {span}, not {text}")
        return value

    return number
