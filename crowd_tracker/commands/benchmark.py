"""Measure accuracy, speed and memory, and print Markdown tables.

Suites:
  speed       our three filters, PyRecEst's GGIW tracker and DBSCAN, on the same frames
  scaling     100,000 detections against 10,000, and memory over 100,000 frames
  groups      25 crowds against one, and 2,000 small groups against 200
  real        recordings of real crowds (needs --data)
  streets     street scenes filmed from a drone, beside a point tracker (needs --data)
  scenes      peak density, levels and flow, and rectangles on busy squares
  ground      knots that leave the view, streams, and crowds of up to 50,000, through a camera
  filters     the tracker with its particle filter and without
  detectors   real detectors (those need --data), and the bad habits of detectors
  site        counting lines, zones, forecasts and alerts
  stragglers  crowds with a thin fringe, and a small sparse group
  crowds      heading, several crowds, appearing and vanishing, pure clutter
  camera      pixel boxes from a circling UAV, and from the PETS camera (needs --data)
  fleet       several UAVs over a march, and over the streets (those need --data)
  tables      reading tables of ten million rows
  video       an hour of a video's boxes with its flight log: time and memory
  live        the two nodes on camera boxes and lidar clouds (needs ROS; runs only when named)
  live_fleet  the ground node with eight UAVs against one (likewise)
  live_viewers  the live page with 20 viewers against none, and its traffic (likewise)

Peers are optional: pip install pyrecest scikit-learn jupedsim.
"""

from __future__ import annotations

import argparse
import importlib
from pathlib import Path

from crowd_tracker.errors import InputError

DEFAULT_SUITES = (
    "speed",
    "scaling",
    "groups",
    "real",
    "streets",
    "scenes",
    "ground",
    "filters",
    "detectors",
    "site",
    "stragglers",
    "crowds",
    "camera",
    "fleet",
    "tables",
    "video",
)
_LIVE_MODULES = {"live": "suite", "live_fleet": "fleet", "live_viewers": "viewers"}
SUITES = (*DEFAULT_SUITES, *_LIVE_MODULES)


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("suites", nargs="*", metavar="SUITE", help="default: all but the live ones")
    parser.add_argument(
        "--runs", type=int, default=20, metavar="N", help="seeds; scales every suite (default: 20)"
    )
    parser.add_argument("--data", type=Path, metavar="FOLDER", help="the public recordings")
    parser.add_argument(
        "--seconds", type=float, default=300.0, metavar="S", help="of each live load (default: 300)"
    )
    parser.add_argument(
        "--config", metavar="YAML", help="parameters to measure in place of the defaults"
    )
    parser.add_argument(
        "--filter", choices=("box", "cpf", "sir"), help="score this one, not both box and cpf"
    )


def run(args: argparse.Namespace) -> int:
    from crowd_tracker.configuration import load_config
    from crowd_tracker.evaluation.benchmarks.common import Options

    for name in args.suites:
        if name not in SUITES:
            raise InputError(f"there is no suite '{name}'; choose from {', '.join(SUITES)}")
    if args.runs < 1:
        raise InputError(f"--runs must be at least 1, not {args.runs}")
    if not 0 < args.seconds <= 86_400:
        raise InputError(f"--seconds must lie between 0 and 86400, not {args.seconds:g}")
    suites = list(dict.fromkeys(args.suites or DEFAULT_SUITES))
    if args.data:
        _find_recordings(args.data, suites)
    for name in ("real", "streets"):
        if name in args.suites and not args.data:
            raise InputError(f"the suite '{name}' needs --data, the folder of the recordings")
    filters = (args.filter,) if args.filter else Options.filters
    options = Options(args.runs, load_config(args.config).tracker, filters, args.data)
    for name in suites:
        print(f"## {name}\n", flush=True)
        if name in _LIVE_MODULES:
            text = _live(name, args.seconds)
        else:
            text = importlib.import_module(f"crowd_tracker.evaluation.benchmarks.{name}").run(
                options
            )
        print(text, flush=True)
    return 0


def _find_recordings(folder: Path, suites: list[str]) -> None:
    """Refuse a missing file now, and not after minutes of other suites."""
    from crowd_tracker.evaluation.benchmarks import real, scenes, streets

    if {"real", "camera"}.intersection(suites):
        for file, _ in real.FILES.values():
            real.find_recording(folder, file)
    if "scenes" in suites:
        scenes.recordings(folder)
    if {"streets", "fleet"}.intersection(suites):
        streets.find_clips(folder)


def _live(name: str, seconds: float) -> str:
    """Run a suite that needs the nodes, which ``evaluation`` may not import."""
    try:
        suite = importlib.import_module(f"crowd_tracker.nodes.benchmark.{_LIVE_MODULES[name]}")
        importlib.import_module("crowd_tracker.msg")
    except ImportError as error:
        raise InputError(f"the suite '{name}' needs ROS 2: use scripts/env ({error})") from None
    return str(suite.run(seconds))
