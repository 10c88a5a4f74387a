"""How the time and the memory for a video's boxes grow with its length."""

from __future__ import annotations

import math
import os
import sys
import tempfile
from pathlib import Path
from typing import Any

import numpy as np

from crowd_tracker.evaluation.benchmarks.common import Options
from crowd_tracker.evaluation.markdown import table_of

FPS = 30
SECONDS_PER_RUN = 180  # so that the usual 20 runs make an hour
_SIZE, _HFOV = (3840, 2160), 70  # px and degrees
_HEIGHT, _RADIUS, _LAP = 40.0, 5.0, 120.0  # m, m and s of a circle that looks straight down
_SIDE = 10  # people, who stand a metre apart in a square
_BODY = 0.5  # m
_METRES_PER_DEGREE = 110_574.0, 111_319.5  # north and east, at the equator


def run(options: Options) -> str:
    """Run ``crowd-tracker track`` on a tenth of the video, and on all of it."""
    seconds = options.runs * SECONDS_PER_RUN
    rows = [measure(seconds / 10), measure(seconds)]
    for row in rows:
        row["time_ratio"] = row["ms_per_frame"] / rows[0]["ms_per_frame"]
    note = (
        f"MOT text of {_SIDE**2} people at {FPS} fps, from reading to the output table. The ratio "
        "is per frame, against the shorter video. Growth in step with the length gives 1."
    )
    return table_of("A long video", note, rows)


def measure(seconds: float) -> dict[str, Any]:
    """Return the processor time and the peak of memory of a process that tracks such a video."""
    frames = round(seconds * FPS)
    with tempfile.TemporaryDirectory() as folder:
        boxes, log, output = (Path(folder, name) for name in ("boxes.txt", "log.csv", "out.csv"))
        _write(boxes, log, frames)
        command = [sys.executable, "-m", "crowd_tracker", "track", str(boxes), "-o", str(output)]
        command += ["--flight-log", str(log), "--fps", str(FPS), "--origin", "0,10"]
        command += ["--image-size", "{}x{}".format(*_SIZE), "--hfov", str(_HFOV)]
        _, status, usage = os.wait4(os.posix_spawn(sys.executable, command, os.environ), 0)
        if status:
            raise RuntimeError(f"the command failed: {' '.join(command)}")
        with output.open() as stream:
            with_crowd = len({line.partition(",")[0] for line in stream}) - 1
        return {
            "minutes": seconds / 60,
            "file_mb": boxes.stat().st_size / 1e6,
            "frames_with_the_crowd": with_crowd / frames,
            "peak_mb": usage.ru_maxrss / 1e3,
            "ms_per_frame": 1e3 * (usage.ru_utime + usage.ru_stime) / frames,
        }


def _write(boxes: Path, log: Path, frames: int) -> None:
    def aircraft(times: np.ndarray) -> np.ndarray:
        return _RADIUS * np.exp(2j * np.pi * times / _LAP)

    times = np.arange(0, frames / FPS + 1, 0.1)
    place, (north, east) = aircraft(times), _METRES_PER_DEGREE
    columns = np.broadcast_arrays(
        times, place.imag / north, 10 + place.real / east, _HEIGHT, 0, -90
    )
    np.savetxt(log, np.transpose(columns), "%.8f", header="t lat lon height yaw pitch")
    line = np.arange(_SIDE) - (_SIDE - 1) / 2
    people = (line + 1j * line[:, None]).ravel()
    scale = _SIZE[0] / 2 / math.tan(math.radians(_HFOV / 2)) / _HEIGHT  # px for a metre
    generator, size = np.random.default_rng(0), _BODY * scale
    with boxes.open("w") as stream:
        for frame, camera in enumerate(aircraft(np.arange(frames) / FPS), 1):
            seen = (people - camera) * scale
            corners = np.column_stack([seen.real, -seen.imag]) + np.subtract(_SIZE, size) / 2
            corners += generator.normal(0, 2, corners.shape)
            stream.writelines(
                f"{frame},-1,{left:.1f},{top:.1f},{size:.1f},{size:.1f},0.9,-1,-1,-1\n"
                for left, top in corners.tolist()
            )
