"""What all scenarios share: a clock, the seeds, and a sensor that sees points on the ground."""

from __future__ import annotations

import dataclasses
import itertools
import math
from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np

from crowd_tracker.errors import InputError
from crowd_tracker.sensing.earth import Origin
from crowd_tracker.simulation.scene import Moment, Scene, TrueCrowd, enclose
from crowd_tracker.simulation.settings import SimulatorSettings
from crowd_tracker.tracking.frame import Frame
from crowd_tracker.tracking.geometry import corners

MOST_DETECTIONS = 10_000_000
DISC_RADIUS = 100.0
# Drawn around the disc, so that no false alarm falls outside the footprint.
_DISC_ANGLES = np.arange(64) * math.tau / 64
_DISC = np.c_[np.cos(_DISC_ANGLES), np.sin(_DISC_ANGLES)] * DISC_RADIUS / math.cos(math.pi / 64)

ErrorModel = Callable[[np.random.Generator, tuple[int, ...]], np.ndarray]


class Event(NamedTuple):
    """The instant of a birth, a split, a merge or a death."""

    time: float
    kind: str


class Scenario:
    """People and a sensor. Iterating makes one scene at a time, and the same ones every time.

    A subclass gives ``moments`` and overrides those attributes that differ.

    Attributes:
        length: The seconds after which the scenario starts again.
        origin: Its place on Earth, if it has one.
        walls: ``(W, 2, 2)`` ends of the walls.
        events: When crowds come, go, split and merge, within ``length``.
        view: The centre and sides of the rectangle that the sensor sees, or ``None`` for the
            paper's disc about the crowd.
        draw_errors: Draws the sensor's errors, in units of the standard deviation that it states.
    """

    length: float = 60.0
    origin: Origin | None = None
    walls: np.ndarray = np.empty((0, 2, 2))
    events: tuple[Event, ...] = ()
    view: tuple[float, float, float, float] | None = (0.0, 0.0, 80.0, 80.0)
    detection_probability: float = 0.9
    clutter_density: float = 0.01

    def __init__(self, settings: SimulatorSettings) -> None:
        self.settings = settings
        self.period = 1 / settings.rate
        self.draw_errors: ErrorModel = np.random.Generator.standard_normal
        if settings.detection_probability >= 0:
            self.detection_probability = settings.detection_probability
        if settings.clutter_density >= 0:
            self.clutter_density = settings.clutter_density

    def __len__(self) -> int:
        """Return the frames in ``duration``, or in one pass when that is 0."""
        return self.frames_in(self.settings.duration or self.length)

    def __iter__(self) -> Iterator[Scene]:
        return itertools.islice(self.endless(), len(self))

    def live(self) -> Iterator[Scene]:
        """Yield the scenes of ``duration``, or scenes without end when that is 0."""
        return iter(self) if self.settings.duration else self.endless()

    def endless(self) -> Iterator[Scene]:
        """Yield scenes for ever. The people start again, while the clock and the noise run on."""
        noise = self.generator("sensor")
        lap_time = self.lap_time()
        for lap in itertools.count():
            for moment in self.moments():
                later = dataclasses.replace(moment, time=moment.time + lap * lap_time)
                yield self.observe(later, noise)

    def moments(self) -> Iterator[Moment]:
        """Yield the world at each frame of one pass."""
        raise NotImplementedError

    def observe(self, moment: Moment, noise: np.random.Generator) -> Scene:
        """Miss some people, blur the rest, and add clutter."""
        seen = moment.people[noise.random(len(moment.people)) < self.detection_probability]
        seen = seen + self.settings.position_std * self.draw_errors(noise, seen.shape)
        clutter, footprint = self.clutter(moment, noise)
        # Shuffled, so that the order does not tell people from clutter.
        points = np.concatenate([seen, clutter])[noise.permutation(len(seen) + len(clutter))]
        frame = Frame(moment.time, points, 3 * self.settings.position_std, footprint)
        return Scene(frame, moment.truth, moment.people, scored=moment.scored)

    def clutter(self, moment: Moment, noise: np.random.Generator) -> tuple[np.ndarray, np.ndarray]:
        """Return the false alarms, and the corners of the ground that they are spread over."""
        if self.view is not None:
            x, y, a, b = self.view
            shares = noise.random((self._false_alarms(a * b, noise), 2))
            return (shares - 0.5) * (a, b) + (x, y), corners(x, y, a, b)
        centre = moment.truth[0].x, moment.truth[0].y
        share, turn = noise.random((2, self._false_alarms(math.pi * DISC_RADIUS**2, noise)))
        directions = np.stack([np.cos(math.tau * turn), np.sin(math.tau * turn)], axis=1)
        return DISC_RADIUS * np.sqrt(share)[:, None] * directions + centre, _DISC + centre

    def _false_alarms(self, area: float, noise: np.random.Generator) -> int:
        if self.clutter_density * area > MOST_DETECTIONS:
            raise InputError(
                f"clutter of {self.clutter_density:g} per m^2 over {area:.3g} m^2 passes "
                f"the limit of {MOST_DETECTIONS:,} detections a frame"
            )
        return int(noise.poisson(self.clutter_density * area))

    def generator(self, purpose: str) -> np.random.Generator:
        """Return a fresh stream, so that changing the sensor leaves the people as they were."""
        return np.random.default_rng([self.settings.seed, *purpose.encode()])

    def frames_in(self, seconds: float) -> int:
        """Return the number of frames that start within ``seconds``."""
        return max(1, math.ceil(seconds / self.period - 1e-6))

    def lap_time(self) -> float:
        """Return the time from the first frame of one pass to the first of the next."""
        return self.frames_in(self.length) * self.period

    def times(self) -> Iterator[float]:
        """Yield the stamps of one pass."""
        return (index * self.period for index in range(self.frames_in(self.length)))

    def true_crowd(
        self, crowd_id: int, people: np.ndarray, velocities: np.ndarray | None, street: float | None
    ) -> TrueCrowd:
        """Return the rectangle that the settings ask for. ``street`` is a heading, if any."""
        yaws = {"street": street, "axis_aligned": 0.0, "least_area": None}
        return enclose(crowd_id, people, velocities, yaws[self.settings.truth])


def walls_along(*lines: np.ndarray) -> np.ndarray:
    """Return the ``(W, 2, 2)`` walls that follow some ``(K, 2)`` polylines."""
    return np.concatenate([np.stack([line[:-1], line[1:]], axis=1) for line in lines])
