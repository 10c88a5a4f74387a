"""The paper's one crowd, which starts in a given box of states and always exists."""

from __future__ import annotations

import numpy as np

from crowd_tracker.tracking.arrays import Segments
from crowd_tracker.tracking.crowds.crowds import Crowds
from crowd_tracker.tracking.crowds.shapes import against_clutter, trim
from crowd_tracker.tracking.filters.rectangle import TO_EDGES, outward
from crowd_tracker.tracking.instant import Instant


def start_from_prior(crowds: Crowds, now: Instant) -> None:
    """Add that crowd, around the detections in the box that stand out most from clutter."""
    settings, prior = now.settings, now.settings.prior
    middle = np.array([[[prior.x, 0.0, prior.a], [prior.y, 0.0, prior.b]]])
    radius = np.array([[[prior.position_range, prior.velocity_range, prior.side_range]] * 2])
    boxes, rate = (middle, radius), np.array([settings.rates.crowd_rate])
    widest = (middle @ TO_EDGES).reshape(4, 1) + prior.position_range + prior.side_range / 2
    along = outward(now.people.place)
    along = along[:, (along <= widest).all(axis=0)]
    # The SIR PF is the baseline, and has to find the crowd with its particles alone.
    if not crowds.baseline and along.shape[1] >= 3:
        everybody = Segments(np.zeros(along.shape[1], int), 1)
        along = along[:, trim(along, everybody, against_clutter(now.background.clutter))]
        rate = np.array([along.shape[1]], float)
        boxes = crowds.rectangles.boxes_around(along.max(axis=1)[None], rate, prior.velocity_range)
    crowds.add(np.ones(1, complex), boxes, rate, certain=True)
