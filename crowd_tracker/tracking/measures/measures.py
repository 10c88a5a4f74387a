"""Measure the crowds, and put one frame's answer together."""

from __future__ import annotations

import functools

import numpy as np

from crowd_tracker.tracking.arrays import as_pairs
from crowd_tracker.tracking.crowds.crowds import Crowds
from crowd_tracker.tracking.crowds.update import Held
from crowd_tracker.tracking.ground.raster import density_map
from crowd_tracker.tracking.instant import Instant
from crowd_tracker.tracking.measures.flow import Flow
from crowd_tracker.tracking.measures.peak import Peaks, Weighted
from crowd_tracker.tracking.measures.report import Outlines, describe
from crowd_tracker.tracking.results import Estimate

_NEGLIGIBLE = 0.01  # people


def measure(
    crowds: Crowds, peaks: Peaks, held: Held, flow: Flow, sensor_variance: float, now: Instant
) -> Estimate:
    """Return the estimate. The sensor may have misplaced each crowd by ``sensor_variance``."""
    people = _weighted(crowds, held, now)
    draw = functools.partial(
        density_map, as_pairs(people.places), people.weights, now.view.footprints
    )
    if not len(crowds):
        return Estimate(now.time, (), now.background.clutter, 0.0, draw)
    peaks.update(crowds, people, now)
    outlines = Outlines(people.places, people.crowds, len(crowds), now.settings.crowd.gap)
    described = describe(crowds, peaks, flow, outlines, sensor_variance, now.settings)
    return Estimate(now.time, described, now.background.clutter, crowds.people_left_out, draw)


def _weighted(crowds: Crowds, held: Held, now: Instant) -> Weighted:
    """Return the people that the local density is taken over. A crowd's add up to its count.

    They are the known people, missed ones too. Where people are not followed, they are the crowd's
    detections, each standing for as many people as the probability of detection implies.
    """
    people, tracks = now.people, now.people.tracks
    detection = now.settings.crowd.detection_probability
    if tracks is None:
        weights = np.full(len(held.crowds), 1 / detection)
        return Weighted(people.place[held.sightings], weights, held.crowds)
    rows = np.full(len(people.place), -1)
    rows[held.sightings] = held.crowds
    by_people = np.append(crowds.persistence.followed, True)[rows]
    each = np.append(crowds.head_count.per_person, detection)[rows]
    weights = (
        np.where(by_people, tracks.presence * each + tracks.tentative, people.detected) / detection
    )
    some = weights > _NEGLIGIBLE
    return Weighted(
        np.where(by_people, tracks.place, people.place)[some], weights[some], rows[some]
    )
