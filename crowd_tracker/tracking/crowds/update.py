"""Give one frame to all the crowds' filters. Each sighting goes to one crowd, the nearest."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from crowd_tracker.tracking.arrays import sums
from crowd_tracker.tracking.crowds.crowds import Crowds
from crowd_tracker.tracking.crowds.fitting import fit_to_members
from crowd_tracker.tracking.crowds.membership import Members
from crowd_tracker.tracking.filters.evidence import REACH, Evidence, Outermost, Rates, swelling
from crowd_tracker.tracking.filters.rectangle import by_point
from crowd_tracker.tracking.instant import Instant


class Held(NamedTuple):
    """The indices of some sightings, and the rows of the crowds that they are given to."""

    sightings: np.ndarray
    crowds: np.ndarray

    def only(self, marked: np.ndarray) -> Held:
        """Return those that are ``marked``."""
        return Held(self.sightings[marked], self.crowds[marked])


def update_crowds(crowds: Crowds, members: Members | None, now: Instant) -> Held:
    """Take in a frame. Return the sightings that lie in the crowds' new rectangles."""
    if not len(crowds):
        return Held(*np.empty((2, 0), int))
    people, rectangles, visibility = now.people, crowds.rectangles, crowds.visibility
    rim = rectangles.spread.max(axis=1, keepdims=True)
    around = _around(crowds, members, rim[:, 0], now)
    places, detected = people.place[around.sightings], people.detected[around.sightings]
    beyond = rectangles.shapes.beyond(places, around.crowds)
    close = beyond.max(axis=0) <= by_point(rim, around.crowds)[0]
    if members:
        close |= members.rows[around.sightings] >= 0
    own = around.only(close & detected)
    count = np.bincount(own.crowds, minlength=len(crowds))
    noise = sums(own.crowds, people.noise[own.sightings], len(crowds)) / np.maximum(count, 1)

    crowds.persistence.update(people.tracks, *own, now.elapsed)
    outermost = None
    if members:
        outermost = fit_to_members(crowds, members, noise, now)
        beyond = rectangles.shapes.beyond(places, around.crowds)
        detected &= ~outermost.decisive[around.crowds]
    else:
        visibility.look([now.view], rectangles.shapes, rectangles.shapes, crowds.head_count.rate)
    # Known people are no clutter, however few they are for their area.
    chance = now.background.density * _seen_area(crowds, rim) * ~crowds.persistence.followed
    expected = crowds.head_count.rate * visibility.fraction
    crowds.existence.update(count, expected, chance, visibility.fraction, now.elapsed)

    before, used = rectangles.edges, detected if people.tracks or members else slice(None)
    noise = noise[:, None]
    rectangles.update(
        _evidence(crowds, around.crowds[used], beyond[:, used], noise, outermost, now)
    )
    if not now.settings.axis_aligned:
        crowds.heading.name_sides(rectangles.yaw, rectangles.sides)

    rim = 2 * noise + rectangles.spread.max(axis=1, keepdims=True) / 2
    rim = np.minimum(rim, now.settings.crowd.gap)
    limits = by_point(rectangles.edges - before + rim, around.crowds)
    held = around.only((beyond - limits).max(axis=0) <= 0)
    area = _seen_area(crowds, rim)
    if not now.settings.rates.clutter_inside:
        area = area - _seen_area(crowds, 0.0)
    shown = visibility.fraction * crowds.existence.supported
    clutter = now.background.clutter * area
    crowds.head_count.update(*held, clutter, shown, crowds.persistence.followed, now)
    return held


def _around(crowds: Crowds, members: Members | None, rim: np.ndarray, now: Instant) -> Held:
    """Return the sightings that bear on a crowd: its members, and others within its reach."""
    people = now.people
    if len(crowds) == 1:
        return Held(np.arange(len(people.place)), np.zeros(len(people.place), int))
    rows = members.rows if members else np.full(len(people.place), -1)
    noise = float(people.noise.mean()) if len(rows) else 0.0
    rows = crowds.nearest(people.place, rows, REACH * (rim + 2 * noise))
    index = (rows >= 0).nonzero()[0]
    return Held(index, rows[index])


def _seen_area(crowds: Crowds, rim: np.ndarray | float) -> np.ndarray:
    a, b = (crowds.rectangles.sides + 2 * rim).T
    return a * b * crowds.visibility.fraction


def _evidence(
    crowds: Crowds,
    rows: np.ndarray,
    beyond: np.ndarray,
    noise: np.ndarray,
    outermost: Outermost | None,
    now: Instant,
) -> Evidence:
    rectangles, visibility, rates = crowds.rectangles, crowds.visibility, now.settings.rates
    rate, clutter = crowds.head_count.rate, now.background.density
    if rates.source == "known":
        rate, clutter = np.array([rates.crowd_rate]), rates.clutter_density
    return Evidence(
        edges=rectangles.edges,
        spread=rectangles.spread,
        sides=rectangles.sides,
        crowds=rows,
        beyond=beyond,
        noise=noise,
        swelling=swelling(noise, crowds.head_count.rate, rectangles.sides),
        in_view=None if visibility.whole else (visibility.fraction, visibility.share),
        measured=visibility.seen & crowds.existence.supported[:, None],
        outermost=outermost,
        rates=Rates(rate, clutter, clutter * rates.clutter_inside),
        outside=now.background.outside,
    )
