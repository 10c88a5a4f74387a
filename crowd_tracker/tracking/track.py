"""One crowd over time: its filter, its yaw, its head count and whether it exists."""

from __future__ import annotations

import math

import numpy as np

from crowd_tracker.tracking.box_filter import BoxFilter
from crowd_tracker.tracking.convolution_filter import ConvolutionFilter
from crowd_tracker.tracking.evidence import Evidence, Rates
from crowd_tracker.tracking.existence import Existence
from crowd_tracker.tracking.filter import CrowdFilter
from crowd_tracker.tracking.geometry import rotation
from crowd_tracker.tracking.heading import Heading
from crowd_tracker.tracking.persistence import Sightings
from crowd_tracker.tracking.rates import GammaRate
from crowd_tracker.tracking.rectangle import (
    CENTRE,
    FROM_EDGES,
    SIDE,
    TO_EDGES,
    VELOCITY,
    outward,
    sides_of,
)
from crowd_tracker.tracking.settings import TrackerSettings
from crowd_tracker.tracking.sir_filter import SirFilter
from crowd_tracker.tracking.surroundings import Surroundings
from crowd_tracker.tracking.view import WHOLLY_SEEN, View

_FILTERS = {"box": BoxFilter, "cpf": ConvolutionFilter, "sir": SirFilter}
_RIM = 0.7  # m of ground past an edge that must be in view for the edge to count as seen
_SURPRISE = 2.0  # standard deviations past which an edge is taken to have jumped
_PERSISTENT = 0.6  # of the closeness below, where chance gives 0.5
_LONG = 1.5  # the ratio of sides at which the longer one becomes side a
_MOST_PEOPLE = 200  # that the heading is taken from


class Track:
    """One crowd. Its state is in its own axes, as ``rectangle`` describes.

    Attributes:
        id: 0 until the crowd is first reported.
        mean, covariance: The filter's latest estimate.
        rate: The crowd's detections in a frame.
        sight: What the last frame saw of the rectangle.
        seen: ``(4,)`` which edges it saw.
    """

    def __init__(
        self, settings: TrackerSettings, rng: np.random.Generator, existence: Existence
    ) -> None:
        self.id, self.settings, self.existence = 0, settings, existence
        self.yaw, self.axes = 0.0, np.eye(2)
        self.mean, self.covariance = np.zeros((2, 3)), np.zeros((2, 3, 3))
        self.covariance[:, VELOCITY, VELOCITY] = settings.motion.velocity_std**2
        self.sight, self.seen = WHOLLY_SEEN, np.ones(4, bool)
        self._rng = rng
        self._closeness = self._closeness_weight = 0.0
        self._witness = np.zeros(4)

    def start(self, middle: np.ndarray, radius: np.ndarray, rate: float) -> None:
        """Start the filter from a box of states."""
        settings = self.settings
        count = settings.boxes if settings.filter == "box" else settings.particles
        self.filter: CrowdFilter = _FILTERS[settings.filter](
            middle, radius, count, settings.motion.least_side, self._rng
        )
        self.mean, self.covariance = self.filter.estimate()
        self.rate, self.heading = GammaRate(max(rate, 1.0)), Heading()

    def place(self, yaw: float, edges: np.ndarray, rate: float) -> None:
        """Start the filter around a rectangle, keeping what is known of the velocity."""
        middle = edges.reshape(2, 2) @ FROM_EDGES
        middle[:, SIDE] = np.maximum(middle[:, SIDE], self.settings.motion.least_side)
        middle[:, VELOCITY] = self.mean[:, VELOCITY] @ rotation(yaw - self.yaw)
        radius = np.empty((2, 3))
        radius[:, CENTRE] = 0.3 + middle[:, SIDE] * min(4 / rate, 0.2)
        radius[:, SIDE] = 2 * radius[:, CENTRE]
        radius[:, VELOCITY] = math.sqrt(3 * self.covariance[:, VELOCITY, VELOCITY].max())
        self.yaw, self.axes = yaw, rotation(yaw)
        self.start(middle, radius, rate)

    @property
    def edges(self) -> np.ndarray:
        """The ``(4,)`` edges of the estimate."""
        return (self.mean @ TO_EDGES).ravel()

    @property
    def spread(self) -> np.ndarray:
        """The ``(4,)`` standard deviations of the edges."""
        return np.sqrt(np.abs((self.covariance @ TO_EDGES * TO_EDGES).sum(axis=1))).ravel() + 1e-3

    @property
    def area(self) -> float:
        """The rectangle's area."""
        return float(self.mean[0, SIDE] * self.mean[1, SIDE])

    @property
    def persistent(self) -> bool:
        """Whether the crowd's detections are the same people from frame to frame."""
        return self._closeness > _PERSISTENT

    def beyond(self, points: np.ndarray) -> np.ndarray:
        """Return the ``(4, M)`` distances of points outside each edge."""
        return outward(points, self.axes) - self.edges[:, None]

    def predict(self, matrix: np.ndarray, noise: np.ndarray, view: View) -> None:
        """Move on to a new frame, and work out what that frame can see of the crowd."""
        self.mean = self.mean @ matrix.T
        self._look(view)
        both = np.stack([noise, noise])
        if self.sight is not WHOLLY_SEEN:
            # What a seen edge does says nothing about the side while its opposite is unseen.
            # The seen edge then moves the whole rectangle, and only the other grows uncertain.
            for axis, (positive, negative) in enumerate(self.seen.reshape(2, 2).tolist()):
                if positive != negative:
                    hidden = FROM_EDGES[int(positive)]
                    both[axis, SIDE, SIDE] = 0.0
                    both[axis, CENTRE, CENTRE] += noise[SIDE, SIDE] / 4
                    both[axis] += noise[SIDE, SIDE] * np.outer(hidden, hidden)
        self.filter.resample()
        self.filter.predict(matrix, both)
        self.covariance = matrix @ self.covariance @ matrix.T + both

    def update(self, own: Sightings, around: Surroundings, elapsed: float) -> np.ndarray:
        """Take in the sightings that are nearest to this crowd. Return which of them it holds."""
        beyond = self.beyond(own.points)
        distance = beyond.max(axis=0, initial=-np.inf)
        near = distance <= around.reach
        count = np.count_nonzero(own.detected & (distance <= self.spread.max()))
        self.existence.update(count, self._expected(around), self.sight.fraction, elapsed)
        if not self.existence.supported or not near.any():
            return distance <= 0

        noise = float(own.noise[near].mean())
        members = np.flatnonzero(own.person & near) if self.settings.filter != "sir" else ()
        self._judge_persistence(own, distance <= 0, elapsed)
        if not self.settings.axis_aligned and self._turn(own, beyond, members, noise, elapsed):
            beyond = self.beyond(own.points)
        self.filter.update(self._evidence(own, beyond, members, noise, around))
        self.mean, self.covariance = self.filter.estimate()

        rim = 2 * noise + self.spread / 2
        held = (self.beyond(own.points) <= rim[:, None]).all(axis=0)
        self._count(np.count_nonzero(held & own.detected), rim, around, elapsed)
        if not self.settings.axis_aligned and self.mean[1, SIDE] > _LONG * self.mean[0, SIDE]:
            self._swap_sides()
        return held

    def _look(self, view: View) -> None:
        self.sight = view.sight(self.mean[:, CENTRE], self.mean[:, SIDE], self.axes, _RIM)
        outline = self.sight.outline
        self.seen = outline[:, 0]
        if self.sight is not WHOLLY_SEEN:
            self.seen = outline.mean(axis=1) > 0.3
            if self.persistent:
                # An edge is where its outermost person is, so that spot must be in view.
                spot = np.clip((self._witness + 0.5) * outline.shape[1], 0, outline.shape[1] - 1)
                self.seen &= outline[np.arange(4), spot.astype(int)]

    def _expected(self, around: Surroundings) -> tuple[float, float]:
        """Return how many detections the part in view should hold: of the crowd, and of clutter."""
        rim = self.spread.max()
        a, b = self.mean[:, SIDE] + 2 * rim
        fraction = self.sight.fraction
        return self.rate.mean * fraction, around.clutter * a * b * fraction

    def _judge_persistence(self, own: Sightings, inside: np.ndarray, elapsed: float) -> None:
        """Compare how far detections are from the last frame's with what chance would give."""
        moved = own.moved[inside]
        density = len(moved) / (self.area * max(self.sight.fraction, 0.05))
        moved = moved[np.isfinite(moved)]
        self._closeness_weight = self._closeness_weight * math.exp(-elapsed) + len(moved)
        if len(moved):
            closeness = np.exp(-math.pi * density * moved**2).sum()
            self._closeness += (closeness - len(moved) * self._closeness) / self._closeness_weight
        elif self._closeness_weight < 1:
            self._closeness = 0.0

    def _turn(
        self, own: Sightings, beyond: np.ndarray, members: np.ndarray, noise: float, elapsed: float
    ) -> bool:
        """Turn the rectangle towards the crowd's heading. Return whether it turned."""
        long = self.mean[0, SIDE] > 3 * self.mean[1, SIDE] and self.seen[2:].all()
        if self.sight.fraction < (0.4 if long else 0.98):
            return False  # The rim of the view would pass for a side of the crowd.
        distance = beyond.max(axis=0)
        if not self.persistent:
            members = np.flatnonzero(own.detected & (distance <= 0.3 + noise + self.spread.max()))
        if len(members) < 3:
            return False
        if len(members) > _MOST_PEOPLE:
            members = members[np.argpartition(-distance[members], _MOST_PEOPLE)[:_MOST_PEOPLE]]
        people = own.points[members]
        self.heading.update(people, elapsed)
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
        quarter = -math.pi / 2 if self.yaw > 0 else math.pi / 2
        order = [3, 2, 0, 1] if quarter < 0 else [2, 3, 1, 0]
        rate, heading = self.rate, self.heading
        self.place(self.yaw + quarter, self.edges[order], rate.mean)
        self.rate, self.heading, self.seen = rate, heading, self.seen[order]

    def _evidence(
        self,
        own: Sightings,
        beyond: np.ndarray,
        members: np.ndarray,
        noise: float,
        around: Surroundings,
    ) -> Evidence:
        spread, measured, outermost = self.spread, self.seen, None
        persistent = self.persistent and len(members) >= 3
        if len(members):
            extreme = members[beyond[:, members].argmax(axis=1)]
            outermost = beyond[np.arange(4), extreme]
            # An unseen edge is still pushed out by people who are seen beyond it.
            measured = measured | (outermost > 2 * noise)
            if self.sight.fraction > 0:
                across = beyond[[2, 2, 0, 0], extreme] / self.mean[[1, 1, 0, 0], SIDE] + 0.5
                self._witness = np.where(measured, across, self._witness)
            # Somebody who joins or leaves moves an edge at once, which is no sign of speed.
            usual = _SURPRISE * np.hypot(spread, noise)
            jump = outermost - np.clip(outermost, -usual if persistent else -np.inf, usual)
            jump = np.where(measured & (jump != 0), outermost, 0.0)
            if jump.any():
                self._shift(jump.reshape(2, 2) @ FROM_EDGES)
                beyond, outermost = beyond - jump[:, None], outermost - jump
        known = self.settings.rates.source == "known"
        crowd = self.settings.rates.crowd_rate if known else self.rate.mean
        clutter = self.settings.rates.clutter_density if known else around.clutter
        return Evidence(
            edges=self.edges,
            spread=spread,
            beyond=beyond[:, own.detected],
            noise=noise,
            fraction=self.sight.fraction,
            shares=self.sight.outline.mean(axis=1),
            measured=measured,
            outermost=outermost,
            persistent=persistent,
            rates=Rates(crowd, clutter, clutter * self.settings.rates.clutter_inside),
            background=around.background,
        )

    def _count(self, held: int, rim: np.ndarray, around: Surroundings, elapsed: float) -> None:
        """Update the crowd's rate with the detections that it holds, less the clutter there."""
        fraction = self.sight.fraction
        a, b = sides_of(self.edges + rim)
        cluttered = a * b - (0.0 if self.settings.rates.clutter_inside else self.area)
        count = max(held - around.clutter * cluttered * fraction, 0.0)
        # A part of a crowd says little about the whole, since crowds are not even.
        trust = max(fraction, 0.05) ** 4
        self.rate.update(
            trust * count, trust * max(fraction, 0.05), trust * elapsed, self.settings.rates
        )

    def _shift(self, change: np.ndarray) -> None:
        least = self.settings.motion.least_side
        change[:, SIDE] = np.maximum(change[:, SIDE], least - self.mean[:, SIDE])
        self.filter.shift(change)
        self.mean = self.mean + change
