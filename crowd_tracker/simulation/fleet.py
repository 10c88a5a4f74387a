"""Several UAVs, each with its own view, GPS error, frame rate and radio link."""

from __future__ import annotations

import dataclasses
import heapq
import math
from collections import deque
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from crowd_tracker.sensing.earth import Origin
from crowd_tracker.sensing.pipeline import Observation
from crowd_tracker.sensing.stamps import SECOND
from crowd_tracker.simulation.base import Scenario
from crowd_tracker.simulation.scene import Moment, Scene
from crowd_tracker.simulation.settings import SimulatorSettings
from crowd_tracker.simulation.street import Paths, street_frames
from crowd_tracker.simulation.walkers import Walkers
from crowd_tracker.tracking.arrays import as_complex
from crowd_tracker.tracking.frame import Frame
from crowd_tracker.tracking.geometry import ConvexPolygon, corners

# Where each took off. The truth is in the first one's frame.
ORIGINS = {
    "uav1": Origin(47.3977, 8.5456),
    "uav2": Origin(47.3986, 8.5441),
    "uav3": Origin(47.3969, 8.5478),
}
NAMES = tuple(ORIGINS)
PEOPLE, LENGTH, WIDTH = 600, 100.0, 8.0
SPEED = 1.0  # m/s
_SQUEEZE, _SQUEEZED_LENGTH = 0.55, 6.0  # The ranks close up by this share, over about these metres.
_SQUEEZED_AT = -10.0  # m from the middle, which is where the first two views meet


@dataclass(frozen=True)
class Uav:
    """A camera that looks straight down, and its link to the ground.

    Attributes:
        view: The centre, the sides and the yaw of the ground that it sees at time 0.
        error: The metres by which its GPS misplaces all that it sees.
        delay: The seconds that its frames take to arrive.
        rate: In Hz, if it does not take every frame.
        speed: Along x, in m/s.
        outage: The times between which its link is down.
    """

    name: str
    view: tuple[float, ...]
    error: tuple[float, float] = (0.0, 0.0)
    delay: float = 0.0
    rate: float | None = None
    speed: float = 0.0
    outage: tuple[float, float] = (math.inf, math.inf)

    def report(self, everything: Frame, time: float) -> Frame | None:
        """Return its part of a frame of the whole ground, or ``None`` while its link is down."""
        if self.outage[0] <= time < self.outage[1]:
            return None
        view = corners(*self.view) + (self.speed * time, 0.0)
        seen = ConvexPolygon(view).depth(as_complex(everything.points)) >= 0
        points, half_widths = everything.points[seen], everything.half_widths[seen]
        return Frame(everything.time, points + self.error, half_widths, view + self.error)


class Delivery(NamedTuple):
    """A frame as it reaches the ground."""

    received: float
    name: str
    frame: Frame


def deliveries(paths: Paths, uavs: Sequence[Uav], seed: int) -> Iterator[Delivery]:
    """Yield, in order of arrival, what the UAVs see with a street sensor each."""

    def stream(uav: Uav) -> Iterator[Delivery]:
        own = int(np.random.default_rng([seed, *uav.name.encode()]).integers(2**32))
        for everything in street_frames(paths, own, uav.rate):
            if frame := uav.report(everything, everything.time - paths.times[0]):
                yield Delivery(frame.time + uav.delay, uav.name, frame)

    return heapq.merge(*map(stream, uavs), key=lambda delivery: delivery.received)


@dataclass(frozen=True, eq=False)
class FleetScene(Scene):
    """A scene, and the frames that reach the ground at its time, each in its UAV's own frame.

    ``frame`` is what one sensor that saw everything would give.
    """

    delivered: tuple[Observation, ...] = ()


class Fleet(Scenario):
    """Three UAVs escort a march of 600 people, 100 by 8 m, of which none sees half.

    Their GPS is up to 3 m out and their links take up to 0.5 s. The third loses its link for 10 s.
    """

    view = (SPEED * Scenario.length / 2, 0.0, 120 + SPEED * Scenario.length, 30.0)
    clutter_density = 0.002
    uavs = (
        Uav("uav1", (-34, 0, 48, 27, 0.0), speed=SPEED),
        Uav("uav2", (0, 1, 48, 27, 0.1), (2.1, -2.1), 0.25, speed=SPEED),
        Uav("uav3", (34, -1, 48, 27, -0.1), (-2.6, 1.4), 0.5, speed=SPEED, outage=(35, 45)),
    )

    def __init__(self, settings: SimulatorSettings) -> None:
        super().__init__(settings)
        self.walkers = Walkers(PEOPLE, LENGTH, WIDTH, self.generator("people"))

    def moments(self) -> Iterator[Moment]:
        """Yield the march at each frame."""
        for time in self.times():
            people = self._people(time)
            velocities = (self._people(time + 1e-3) - people) / 1e-3
            yield Moment(time, people, (self.true_crowd(1, people, velocities, 0.0),))

    def endless(self) -> Iterator[FleetScene]:
        """Yield scenes for ever, with what each link delivers."""
        links: dict[Uav, deque[Observation]] = {uav: deque() for uav in self.uavs}
        noise = self.generator("fleet")
        for scene in super().endless():
            time, delivered = scene.frame.time, []
            moment = Moment(time, scene.people, scene.truth)
            for uav, link in links.items():
                in_lap = round(time / self.period) % self.frames_in(self.length) * self.period
                if frame := uav.report(self.observe(moment, noise).frame, in_lap):
                    link.append(_in_own_frame(uav.name, frame))
                while link and link[0].frame.time + uav.delay <= time + 1e-6:
                    delivered.append(link.popleft())
            fields = {field.name: getattr(scene, field.name) for field in dataclasses.fields(scene)}
            yield FleetScene(**fields, delivered=tuple(delivered))

    def _people(self, time: float) -> np.ndarray:
        people = self.walkers.at(time)[0]
        beyond = (people[:, 0] - _SQUEEZED_AT) / _SQUEEZED_LENGTH
        people[:, 0] += SPEED * time - _SQUEEZE * _SQUEEZED_LENGTH * np.tanh(beyond)
        return people


def _in_own_frame(name: str, frame: Frame) -> Observation:
    origin = ORIGINS[name]
    spots = origin.to_local(
        ORIGINS[NAMES[0]].to_geodetic(np.vstack([*frame.footprints, frame.points]))
    )
    own = Frame(frame.time, spots[4:], frame.half_widths, spots[:4])
    return Observation(own, round(frame.time * SECOND), "odom", name, 0.0, origin)
