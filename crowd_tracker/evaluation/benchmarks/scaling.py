"""How time and memory grow with the detections in a frame, and with the frames."""

from __future__ import annotations

import gc
import itertools
import math
import sys
from functools import partial
from pathlib import Path

from crowd_tracker.configuration import load_config
from crowd_tracker.evaluation.benchmarks.common import NAMES, Options, simulate
from crowd_tracker.evaluation.markdown import number, table
from crowd_tracker.evaluation.metrics import Score
from crowd_tracker.evaluation.running import race, run_alone, run_jobs
from crowd_tracker.simulation.scene import Scene
from crowd_tracker.tracking.frame import Frame
from crowd_tracker.tracking.settings import FILTERS
from crowd_tracker.tracking.tracker import Tracker

SIZES = (10_000, 100_000)
FRAMES_PER_RUN = 5_000
PAPER, DEFAULTS = "paper's", "defaults"
_PAPER_DETECTIONS = 400  # a quarter from the crowd, the rest from clutter at 0.01 per m^2


def run(options: Options) -> str:
    """Weigh and time each filter in a process of its own."""
    cases = [(PAPER, name) for name in FILTERS] + [(DEFAULTS, name) for name in NAMES]
    rows = [run_alone(partial(_size_row, options, *case)) for case in cases]
    header = ["Settings", "Filter", *(f"{size:,}: ms" for size in SIZES), "Ratio", "Peak MB", "IoU"]
    note = (
        "Mean step from the first frame on, both sizes in turns on one core. The paper's scenario "
        "is made denser. The defaults get one crowd of half a person per m² that is made larger. "
        "The peak is the resident memory of the whole process, with Python, the simulator and the "
        "frames. The IoU is that of the last large frame."
    )
    frames = options.runs * FRAMES_PER_RUN
    jobs = {name: partial(_long_row, options, name, frames) for name in options.filters}
    long_header = [
        "Filter",
        "Resident MB after a fifth",
        "At the end",
        "Growth MB",
        "Objects grown",
    ]
    long_note = (
        "The defaults, with a crowd that appears and vanishes every 240 frames. Objects are "
        "Python's allocated blocks."
    )
    long_rows = run_jobs(jobs, "scaling").values()
    return "\n".join(
        [
            table("Many detections", note, header, rows),
            table(f"Memory over {frames:,} frames", long_note, long_header, long_rows),
        ]
    )


def _megabytes(field: str) -> float:
    """Return a figure from Linux's account of this process, or NaN on another system."""
    status = Path("/proc/self/status")
    lines = status.read_text().splitlines() if status.exists() else []
    return next((int(line.split()[1]) / 1e3 for line in lines if line.startswith(field)), math.nan)


def _case(options: Options, model: str, name: str, size: int) -> tuple[Tracker, list[Scene]]:
    duration = min(2.0, options.runs / 2)
    if model == DEFAULTS:
        scenario = simulate("many", 0, crowds=1, people=size, duration=duration)
        return options.tracker(name, 0), list(scenario)
    people, clutter = size // 4, 0.01 * size / _PAPER_DETECTIONS
    changes = {"filter": name, "rates.crowd_rate": people, "rates.clutter_density": clutter}
    scenario = simulate("rectangular", 0, people=people, clutter_density=clutter, duration=duration)
    return Tracker(load_config("rectangular").tracker.updated(changes)), list(scenario)


def _size_row(options: Options, model: str, name: str) -> list[str]:
    cases = {size: _case(options, model, name, size) for size in SIZES}
    entries = {size: (one, [s.frame for s in scenes]) for size, (one, scenes) in cases.items()}
    small, large = race(entries, turn=4).values()
    score = Score()
    score.add(large.estimates[-1].crowds, cases[SIZES[1]][1][-1].truth)
    return [
        model,
        NAMES.get(name, f"`{name}`"),
        number(small.step_ms, ".1f"),
        number(large.step_ms, ".1f"),
        number(large.step_ms / small.step_ms, ".1f"),
        number(_megabytes("VmHWM"), ".0f"),
        number(score.summary()["iou"]),
    ]


def _long_row(options: Options, name: str, frames: int) -> list[str]:
    tracker, scenario = options.tracker(name, 0), simulate("appearing", 0)
    lap = itertools.cycle([scene.frame for scene in scenario])
    marks = []
    for index, frame in enumerate(itertools.islice(lap, frames), start=1):
        time = index * scenario.period
        tracker.step(Frame(time, frame.points, frame.half_widths, frame.footprint))
        if index in (frames // 5, frames):
            gc.collect()
            marks.append((_megabytes("VmRSS"), sys.getallocatedblocks()))
    (early, early_blocks), (late, late_blocks) = marks
    growth = number(late - early, ".1f")
    return [NAMES[name], f"{early:.1f}", f"{late:.1f}", growth, f"{late_blocks - early_blocks:+}"]
