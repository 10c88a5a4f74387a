"""Give one frame to all the crowds' filters. Each sighting goes to one crowd, the nearest."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from crowd_tracker.tracking.arrays import sums
from crowd_tracker.tracking.crowds.crowds import Crowds
from crowd_tracker.tracking.crowds.edges.placing import place_edges
from crowd_tracker.tracking.crowds.membership import Members
from crowd_tracker.tracking.filters.evidence import REACH, Evidence, Outermost, Rates, noise_bias
from crowd_tracker.tracking.filters.rates import retention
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
    """Take in a frame. Return the sightings that lie in the crowds' new rectangles.

    Each stage needs the one before: whether a crowd's people are followed decides how its edges
    are placed; what is then in view says whether it still exists; only then does its filter take
    the frame in; and its rate is counted in the rectangle that results.
    """
    if not len(crowds):
        return Held(*np.empty((2, 0), int))
    people, rectangles, visibility = now.people, crowds.rectangles, crowds.visibility
    spread = rectangles.spread.max(axis=1)
    around = _around(crowds, members, spread, now)
    places, detected = people.place[around.sightings], people.detected[around.sightings]
    beyond = rectangles.shapes.beyond(places, around.crowds)
    close = beyond.max(axis=0) <= by_point(spread[:, None], around.crowds)[0]
    if members:
        close |= members.rows[around.sightings] >= 0
    own = around.only(close & detected)
    count = np.bincount(own.crowds, minlength=len(crowds))
    noise = (sums(own.crowds, people.noise[own.sightings], len(crowds)) / np.maximum(count, 1))[
        :, None
    ]
    crowds.persistence.update(people.tracks, *own, now.elapsed)

    outermost = None
    if members:
        outermost = place_edges(crowds, members, noise, now)
        beyond = rectangles.shapes.beyond(places, around.crowds)
    else:
        on_the_edges = np.zeros((len(crowds), 4))
        visibility.look([now.view], rectangles.shapes, on_the_edges, crowds.rates.rate, 0.0)

    # Known people are no clutter, however few they are for their area.
    chance = now.background.density * crowds.area_seen(spread) * ~crowds.persistence.followed
    expected = crowds.rates.rate * visibility.fraction
    crowds.existence.update(count, expected, chance, visibility, now.elapsed)

    used = detected & ~outermost.decisive[around.crowds] if outermost else detected
    used, before = slice(None) if used.all() else used, rectangles.edges
    rectangles.update(
        _evidence(crowds, around.crowds[used], beyond[:, used], noise, outermost, now)
    )
    if not now.settings.axis_aligned:
        crowds.heading.name_sides(rectangles.yaw, rectangles.sides)

    margin = 2 * noise[:, 0] + rectangles.spread.max(axis=1) / 2
    crowds.margin = np.minimum(margin, now.settings.crowd.gap)
    limits = by_point(rectangles.edges - before + crowds.margin[:, None], around.crowds)
    inside = (beyond - limits).max(axis=0) <= 0
    count = np.bincount(around.crowds[inside & detected], minlength=len(crowds))
    # The paper takes every detection within a box's reach for a person.
    if now.settings.rates.source != "printed":
        count = np.maximum(count - crowds.false_alarms(crowds.margin, now), 0.0)
    shown = visibility.fraction * crowds.existence.supported
    crowds.rates.update(count, shown, retention(now.settings.rates, now.elapsed))
    return around.only(inside)


def _around(crowds: Crowds, members: Members | None, spread: np.ndarray, now: Instant) -> Held:
    """Return the sightings that bear on a crowd: its members, and others within its reach."""
    people = now.people
    if len(crowds) == 1:
        return Held(np.arange(len(people.place)), np.zeros(len(people.place), int))
    rows = members.rows if members else np.full(len(people.place), -1)
    noise = float(people.noise.mean()) if len(rows) else 0.0
    rows = crowds.nearest(people.place, rows, REACH * (spread + 2 * noise))
    index = (rows >= 0).nonzero()[0]
    return Held(index, rows[index])


def _evidence(
    crowds: Crowds,
    rows: np.ndarray,
    beyond: np.ndarray,
    noise: np.ndarray,
    outermost: Outermost | None,
    now: Instant,
) -> Evidence:
    rectangles, visibility, rates = crowds.rectangles, crowds.visibility, now.settings.rates
    rate, clutter = crowds.rates.rate, now.background.density
    if rates.source == "known":
        rate, clutter = np.array([rates.crowd_rate]), rates.clutter_density
    return Evidence(
        edges=rectangles.edges,
        spread=rectangles.spread,
        sides=rectangles.sides,
        crowds=rows,
        beyond=beyond,
        noise=noise,
        noise_bias=noise_bias(noise, crowds.rates.rate, rectangles.sides),
        in_view=None if visibility.whole else (visibility.fraction, visibility.share),
        measured=visibility.seen & crowds.existence.supported[:, None],
        outermost=outermost,
        rates=Rates(rate, clutter, clutter * rates.clutter_inside),
        outside=now.background.outside,
    )
