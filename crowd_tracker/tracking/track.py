"""One crowd over time: its filter, its yaw, its head count and whether it exists."""

from __future__ import annotations

import math
from collections.abc import Callable

import numpy as np

from crowd_tracker.tracking.box_filter import BoxFilter
from crowd_tracker.tracking.convolution_filter import ConvolutionFilter
from crowd_tracker.tracking.evidence import Evidence, Rates, swelling
from crowd_tracker.tracking.existence import Existence
from crowd_tracker.tracking.filter import CrowdFilter
from crowd_tracker.tracking.geometry import rotation
from crowd_tracker.tracking.heading import Heading
from crowd_tracker.tracking.outline import Outline
from crowd_tracker.tracking.persistence import WALKING_STD, Sightings
from crowd_tracker.tracking.rates import GammaRate
from crowd_tracker.tracking.rectangle import (
    CENTRE,
    FROM_EDGES,
    SIDE,
    TO_EDGES,
    VELOCITY,
    outward,
)
from crowd_tracker.tracking.settings import TrackerSettings
from crowd_tracker.tracking.sir_filter import SirFilter
from crowd_tracker.tracking.surroundings import Surroundings
from crowd_tracker.tracking.view import Sight
from crowd_tracker.tracking.visibility import Views, Visibility

_FILTERS: dict[str, Callable[..., CrowdFilter]] = {
    "box": BoxFilter,
    "cpf": ConvolutionFilter,
    "sir": SirFilter,
}
_SURPRISE = 2.0  # standard deviations past which an edge is taken to have jumped
_QUICKEST_COUNT = 3.0  # how many times shorter than rates.memory a count's memory may be
_LONG = 1.5  # the ratio of sides at which the longer one becomes side a
_EDGE_VARIANCE = np.einsum("ie,je->ije", TO_EDGES, TO_EDGES).reshape(9, 2)


class Track:
    """One crowd. Its state is in its own axes, as ``rectangle`` describes.

    Attributes:
        id: 0 until the crowd is first reported.
        mean, covariance: The filter's latest estimate.
        edges, spread: ``(4,)`` the same as edges, and their standard deviations.
        unrest: ``(4,)`` the mean square of the edges' recent jumps, which no filter foresees.
        rate: The crowd's detections in a frame.
    """

    def __init__(
        self, settings: TrackerSettings, rng: np.random.Generator, existence: Existence
    ) -> None:
        self.id, self.settings, self.existence, self._rng = 0, settings, existence, rng
        self.yaw, self.axes = 0.0, np.eye(2)
        self.visibility, self.outline, self.unrest = Visibility(), Outline(), np.zeros(4)
        unknown = np.diag([0.0, settings.motion.velocity_std**2, 0.0])
        self._believe(np.zeros((2, 3)), np.stack([unknown, unknown]))

    def start(self, middle: np.ndarray, radius: np.ndarray, rate: float) -> None:
        """Start the filter from a box of states."""
        settings = self.settings
        count = settings.boxes if settings.filter == "box" else settings.particles
        self.filter: CrowdFilter = _FILTERS[settings.filter](
            middle, radius, count, settings.motion.least_side, self._rng
        )
        self._believe(*self.filter.estimate())
        self.rate, self.heading = GammaRate(max(rate, 1.0)), Heading()
        self.visibility.note_sides(middle[:, SIDE], afresh=True)

    def place(self, yaw: float, edges: np.ndarray, rate: float) -> None:
        """Start the filter around a rectangle, keeping what is known of the velocity."""
        middle = edges.reshape(2, 2) @ FROM_EDGES
        middle[:, SIDE] = np.maximum(middle[:, SIDE], self.settings.motion.least_side)
        middle[:, VELOCITY] = self.mean[:, VELOCITY] @ rotation(yaw - self.yaw)
        radius = np.empty((2, 3))
        radius[:, CENTRE] = 0.3 + middle[:, SIDE] * 4 / max(rate, 20)
        radius[:, SIDE] = np.minimum(2 * radius[:, CENTRE], middle[:, SIDE])
        radius[:, VELOCITY] = math.sqrt(3 * self.covariance[:, VELOCITY, VELOCITY].max())
        self.yaw, self.axes = yaw, rotation(yaw)
        self.start(middle, radius, rate)

    @property
    def area(self) -> float:
        """The rectangle's area."""
        return self.a * self.b

    @property
    def sight(self) -> Sight:
        """What the last frame saw of the rectangle."""
        return self.visibility.sight

    @property
    def seen(self) -> np.ndarray:
        """Which of the four edges it could place."""
        return self.visibility.seen

    def beyond(self, points: np.ndarray) -> np.ndarray:
        """Return the ``(4, M)`` distances of points outside each edge."""
        distances = outward(points, self.axes)
        distances -= self.edges[:, None]  # In place: large frames are slowed most by new arrays.
        return distances

    def predict(self, matrix: np.ndarray, noise: np.ndarray, views: Views) -> None:
        """Move on to a new frame, and work out what that frame can see of the crowd."""
        mean, visible = self.mean.dot(matrix.T), self.visibility
        self.look(views, mean)
        if not visible.whole:
            noise = visible.spare(noise)
        self.filter.resample()
        self.filter.predict(matrix, noise)
        self._believe(mean, matrix @ self.covariance @ matrix.T + noise)
        if not visible.whole:
            self._shift(visible.settling(mean[:, SIDE]))

    def look(self, views: Views, state: np.ndarray) -> None:
        """Work out what a frame can see of the crowd in this state."""
        self.visibility.look(views, state, self.axes, self.rate.mean, self.outline)

    def update(self, own: Sightings, around: Surroundings, elapsed: float) -> np.ndarray:
        """Take in the sightings that are nearest to this crowd. Return which of them it holds."""
        own = own.carried(self.axes.dot(self.mean[:, VELOCITY]))
        beyond = self.beyond(own.points)
        distance = beyond.max(axis=0)
        rim, fraction = max(self.spread.tolist()), self.sight.fraction
        near = own.noise[own.detected & (distance <= rim)]
        clutter = around.clutter * (self.a + 2 * rim) * (self.b + 2 * rim) * fraction
        count = 0 if self._dispersed() else len(near)
        self.existence.update(count, self.rate.mean * fraction, clutter, fraction, elapsed)
        if not (self.existence.supported and len(near)):
            return distance <= 0

        noise = float(near.sum()) / len(near)
        crowd = self.settings.crowd
        reach = around.reach(crowd.gap) if crowd.persistence else 0.0
        if reach > 0 and self.settings.filter != "sir":
            self.outline.update(own, distance, reach, self.area * max(fraction, 0.05), elapsed)
        else:
            self.outline.forget()
        if not self.settings.axis_aligned:
            shape = self.outline.shape(own, distance <= 1 + noise + rim, around.clutter)
            if self._turn(own.points.take(shape, axis=0), distance[shape], elapsed):
                beyond = self.beyond(own.points)
        if not self.visibility.whole:
            self._grow(beyond, own.detected, noise, around.clutter)
            beyond = self.beyond(own.points)
        before = self.edges
        self.filter.update(self._evidence(own, beyond, noise, around, elapsed))
        self._believe(*self.filter.estimate())
        self.visibility.note_sides(self.mean[:, SIDE])

        rim = 2 * noise + max(self.spread.tolist()) / 2
        held = (beyond <= (self.edges - before + rim)[:, None]).all(axis=0)
        self._count(int(np.count_nonzero(held & own.detected)), rim, around.clutter, elapsed)
        if not self.settings.axis_aligned and self.b > _LONG * self.a:
            self._swap_sides()
        return held

    def _dispersed(self) -> bool:
        """Say whether the crowd has become far smaller or thinner than a new one must be."""
        crowd = self.settings.crowd
        least = max(crowd.least_count / 2, crowd.least_density * self.area / 4)
        return self.rate.mean < least * crowd.detection_probability and not self.existence.certain

    def _turn(self, people: np.ndarray, distance: np.ndarray, elapsed: float) -> bool:
        """Turn the rectangle towards the crowd's heading. Return whether it turned."""
        long = self.a > 3 * self.b and self.seen[2] and self.seen[3]
        if self.sight.fraction < (0.4 if long else 0.98):
            return False  # The rim of the view would pass for a side of the crowd.
        if len(people) < 3:
            return False
        people = self.heading.update(people, distance, elapsed)
        angle = self.heading.turn(self.yaw, elapsed)
        if angle == 0:
            return False
        axes = rotation(self.yaw + angle)
        moves = outward(people, axes).max(axis=1) - outward(people, self.axes).max(axis=1)
        change = moves.reshape(2, 2) @ FROM_EDGES
        change[:, VELOCITY] = self.mean[:, VELOCITY] @ rotation(angle) - self.mean[:, VELOCITY]
        self.yaw, self.axes = self.yaw + angle, axes
        self._shift(change)
        return True

    def _swap_sides(self) -> None:
        """Turn by a quarter, so that side a is the long one."""
        quarter, order = (
            (-math.pi / 2, [3, 2, 0, 1]) if self.yaw > 0 else (math.pi / 2, [2, 3, 1, 0])
        )
        rate, heading = self.rate, self.heading
        self.place(self.yaw + quarter, self.edges[order], rate.mean)
        self.rate, self.heading = rate, heading
        self.visibility.reorder(order)

    def _evidence(
        self, own: Sightings, beyond: np.ndarray, noise: float, around: Surroundings, elapsed: float
    ) -> Evidence:
        outermost, slack = None, 2 * noise + WALKING_STD * elapsed
        if len(self.outline.members):
            outermost = self.outline.outermost(beyond, noise, self.seen)
            # Somebody who joins or leaves moves an edge at once, which is no sign of speed.
            surprise = np.abs(outermost) if self.outline.complete else outermost - slack
            jump = outermost * (self.seen & (surprise > _SURPRISE * np.hypot(self.spread, noise)))
            self.unrest += 0.03 * (np.minimum(jump**2, 1.0) - self.unrest)
            if jump.any():
                self.outline.note_jump(jump)
                self._shift(jump.reshape(2, 2) @ FROM_EDGES)
                beyond, outermost = beyond - jump[:, None], outermost - jump
        rates = self.settings.rates
        crowd, clutter = self.rate.mean, around.clutter
        if rates.source == "known":
            crowd, clutter = rates.crowd_rate, rates.clutter_density
        return Evidence(
            edges=self.edges,
            spread=self.spread,
            beyond=beyond,
            detected=own.detected,
            noise=noise,
            swelling=swelling(noise, self.rate.mean, self.a, self.b),
            sight=self.sight,
            measured=self.seen,
            outermost=outermost,
            slack=slack,
            complete=self.outline.complete,
            rates=Rates(crowd, clutter, clutter * rates.clutter_inside),
            background=around.background,
        )

    def _count(self, held: int, rim: float, clutter: float, elapsed: float) -> None:
        """Update the crowd's rate with the detections that it holds, less the clutter there."""
        rates, fraction = self.settings.rates, max(self.sight.fraction, 0.05)
        area = (self.a + 2 * rim) * (self.b + 2 * rim) - (0 if rates.clutter_inside else self.area)
        # The paper takes every detection within a box's reach for a person.
        count = held if rates.source == "printed" else max(held - clutter * area * fraction, 0.0)
        trust = fraction**4  # A part says little about the whole, since crowds are not even.
        if self.outline.complete and self.visibility.whole:
            # The same people give a steadier count than a Poisson one, so it can follow sooner.
            elapsed *= min(max(self.rate.mean / 10, 1.0), _QUICKEST_COUNT)
        self.rate.update(trust * count, trust * fraction, trust * elapsed, rates)

    def _grow(self, beyond: np.ndarray, detected: np.ndarray, noise: float, clutter: float) -> None:
        """Push unseen edges out to the people who are seen beyond them, which is no movement."""
        visible, area = self.visibility, self.area
        moves = visible.revealed(beyond[:, detected], self.mean[:, SIDE], self.rate.mean, clutter)
        visible.unknown |= moves > 0
        if len(self.outline.members):
            people = self.outline.outermost(beyond, noise, self.seen)
            moves = np.maximum(moves, people * (~self.seen & (people > 2 * noise)))
        if moves.any():
            self._shift(moves.reshape(2, 2) @ FROM_EDGES)
        if moves[visible.unknown].any():
            visible.note_sides(self.mean[:, SIDE], afresh=True)
            self.rate.scale(self.area / area)

    def _shift(self, change: np.ndarray) -> None:
        least = self.settings.motion.least_side
        change[:, SIDE] = np.maximum(change[:, SIDE], least - self.mean[:, SIDE])
        self.filter.shift(change)
        self._believe(self.mean + change, self.covariance)

    def _believe(self, mean: np.ndarray, covariance: np.ndarray) -> None:
        self.mean, self.covariance = mean, covariance
        self.a, self.b = mean[:, SIDE].tolist()
        self.edges = mean.dot(TO_EDGES).ravel()
        self.spread = np.sqrt(covariance.reshape(2, 9).dot(_EDGE_VARIANCE).ravel() + 1e-6)
