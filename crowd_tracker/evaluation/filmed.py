"""Take filmed people the way of a user's data: pixel boxes and a pose, through the pipeline."""

from __future__ import annotations

import dataclasses
from collections.abc import Callable, Iterable, Iterator
from typing import Any

import numpy as np

from crowd_tracker.evaluation.camera import add_camera
from crowd_tracker.sensing.pipeline import Observation, Pipeline
from crowd_tracker.sensing.settings import SensingSettings
from crowd_tracker.sensing.stamps import SECOND
from crowd_tracker.simulation.filming import Aim, film, in_image
from crowd_tracker.simulation.shot import CameraShot
from crowd_tracker.simulation.street import Paths, street_frames
from crowd_tracker.tracking.frame import Frame


def observe(
    shots: Iterable[tuple[float, CameraShot]],
    settings: SensingSettings | None = None,
    warn: Callable[[str], None] = lambda _: None,
) -> Iterator[Observation]:
    """Yield what the measurement node makes of some timed shots."""
    pipeline = Pipeline(settings or SensingSettings(), warn)
    for time, shot in shots:
        now = round(time * SECOND)
        add_camera(pipeline, shot, now)
        yield from pipeline.add_boxes(shot.boxes.T, now, shot.frame_id, now)
    yield from pipeline.flush()


def filmed_frames(
    paths: Paths, flight: Callable[[float], Aim], seed: int, rate: float | None = None, **how: Any
) -> Iterator[Frame]:
    """Yield the frames of the street sensor, filmed. ``how`` is passed on to ``film``."""
    shots = film(street_frames(paths, seed, rate), flight, seed, **how)
    return (seen.frame for seen in observe(shots))


def over(paths: Paths, height: float = 60.0, down: float = 50.0) -> Aim:
    """Return a camera that looks at the middle of some paths."""
    x, y = np.nanmedian(paths.places, axis=(0, 1)).tolist()
    return Aim(x, y, height, down)


def in_view(paths: Paths, flight: Callable[[float], Aim]) -> Paths:
    """Return the paths without the moments at which a person is not in the image."""
    places = paths.places.copy()
    for time, people in zip(paths.times.tolist(), places, strict=True):
        people[~in_image(people, flight(time).pose)] = np.nan
    return dataclasses.replace(paths, places=places)
