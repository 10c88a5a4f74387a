"""Run the paper's four experiments and test its robustness, with its filters beside ours.

Writes tables.md, runs.csv (one row for each filter and run, lost ones too) and a figure of the
RMSE over time for each experiment. Uses every core, and takes about ten minutes on two.
"""

from __future__ import annotations

import argparse
from pathlib import Path

from crowd_tracker.errors import InputError


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--output",
        type=Path,
        default=Path("reproduction"),
        metavar="FOLDER",
        help="where to write (default: reproduction)",
    )
    parser.add_argument(
        "--runs",
        type=int,
        default=100,
        metavar="N",
        help="runs of the rectangular scenario; the rest scales with it (default: 100)",
    )


def run(args: argparse.Namespace) -> int:
    from crowd_tracker.evaluation.paper.reproduce import reproduce

    if args.runs < 1:
        raise InputError(f"--runs must be at least 1, not {args.runs}")
    print(reproduce(args.output, args.runs))
    print(f"The tables, the figures and every run are in {args.output}")
    return 0
