import json
import tempfile

import numpy as np
import pytest

from crowd_tracker.recordings.flights.boxes import read_boxes
from crowd_tracker.sensing.settings import SensingSettings


def write(path, content):
    if isinstance(content, np.ndarray):
        np.save(path, content)
    elif isinstance(content, bytes):
        path.write_bytes(content)
    else:
        path.write_text(content if isinstance(content, str) else json.dumps(content))


@pytest.fixture
def read(tmp_path_factory):
    """Read a text, a JSON value, or a folder, which is a dict whose keys have a suffix."""

    def read(content, names="", fps=10, stills=False, **settings):
        path, read.said = tmp_path_factory.mktemp("input") / "boxes", []
        if isinstance(content, dict) and all("." in name for name in content):
            path.mkdir()
            for name, one in content.items():
                (path / name).parent.mkdir(exist_ok=True, parents=True)
                write(path / name, one)
        else:
            write(path, content)
        with tempfile.TemporaryFile() as scratch:
            options = {"names": names, "warn": read.said.append, "stills": stills}
            read.boxes = boxes = read_boxes(
                path, scratch, SensingSettings(**settings), fps, **options
            )
            scale = 1000 if boxes.in_fractions else 1
            frames = [
                (one if boxes.kind == "maps" else scale * one.T).round(3).tolist()
                for one in boxes.frames
            ]
        return list(zip(boxes.times.tolist(), frames, strict=True))

    return read
