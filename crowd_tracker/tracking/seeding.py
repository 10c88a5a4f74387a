"""Start a track: fit a first rectangle to one frame, and judge whether it is a crowd."""

from __future__ import annotations

import math

import numpy as np

from crowd_tracker.tracking.existence import Existence
from crowd_tracker.tracking.geometry import rotation
from crowd_tracker.tracking.heading import first_yaw
from crowd_tracker.tracking.rates import contrast
from crowd_tracker.tracking.rectangle import beside, outward, sides_of
from crowd_tracker.tracking.settings import TrackerSettings
from crowd_tracker.tracking.surroundings import Surroundings
from crowd_tracker.tracking.survey import Survey
from crowd_tracker.tracking.track import Track

# Log-likelihood ratios. Clutter reaches the first now and then, and the second almost never.
_WORTH_A_LOOK, _CONVINCING = 13.0, 30.0
_RING = 5.0, 15.0  # m outside a new crowd, where the local clutter is measured


def track_from_cells(
    survey: Survey,
    cells: np.ndarray,
    around: Surroundings,
    settings: TrackerSettings,
    rng: np.random.Generator,
) -> Track | None:
    """Return a track for some of a survey's cells, if the present frame shows a crowd there."""
    points, crowd = survey.points(cells), settings.crowd
    if len(points) < 3:
        return None
    yaw = 0.0 if settings.axis_aligned else first_yaw(points)
    axes, free = rotation(yaw), survey.detections_outside(~cells)
    along = outward(free.points, axes)
    edges = fit_edges(along, outward(points, axes).max(axis=1), survey.cell, survey.clutter)
    distance = (along - edges[:, None]).max(axis=0)
    count, known = int((distance <= 0).sum()), int(free.person[distance <= 0].sum())
    a, b = np.maximum(sides_of(edges), 1.0).tolist()

    # Clutter may be thicker here than on average, as it is close below an oblique camera.
    near, far = _RING
    ring = (a + 2 * far) * (b + 2 * far) - (a + 2 * near) * (b + 2 * near)
    local = ((distance > near) & (distance <= far)).sum() / ring
    clutter = (max(survey.clutter, local) + around.loners) * a * b
    evidence = max(contrast(count, clutter), contrast(known, around.loners * a * b))
    rate = count - clutter * settings.rates.clutter_inside
    if (
        evidence < _WORTH_A_LOOK
        or rate < crowd.least_count * crowd.detection_probability
        or count < crowd.least_density * crowd.detection_probability * a * b
    ):
        return None
    track = Track(settings, rng, Existence(evidence - _CONVINCING))
    track.place(yaw, edges, rate)
    return track


def track_from_prior(
    points: np.ndarray, clutter: float, settings: TrackerSettings, rng: np.random.Generator
) -> Track:
    """Return the paper's one crowd, which starts in the prior box and always exists."""
    prior = settings.prior
    track = Track(settings, rng, Existence(math.inf, certain=True))
    middle = np.array([[prior.x, 0.0, prior.a], [prior.y, 0.0, prior.b]])
    radius = np.array([[prior.position_range, prior.velocity_range, prior.side_range]] * 2)
    track.start(middle, radius, settings.rates.crowd_rate)
    along = outward(points, np.eye(2))
    widest = track.edges + prior.position_range + prior.side_range / 2
    # The SIR PF is the baseline, and has to find the crowd with its particles alone.
    if settings.filter != "sir" and (along <= widest[:, None]).all(axis=0).sum() >= 3:
        edges = fit_edges(along, widest, 0.0, clutter)
        track.place(0.0, edges, int((along <= edges[:, None]).all(axis=0).sum()))
    return track


def fit_edges(along: np.ndarray, edges: np.ndarray, reach: float, clutter: float) -> np.ndarray:
    """Move each edge in turn to the detection where the rectangle stands out most from clutter.

    Args:
        along: ``(4, M)`` outward coordinates of the detections.
        edges: ``(4,)`` the edges to start from.
        reach: How far an edge may move outwards in one turn, in metres.
        clutter: False alarms per square metre.
    """
    edges = edges.copy()
    for edge in [0, 1, 2, 3] * 3:
        places = np.sort(along[edge, beside(along - edges[:, None])[edge]])
        places = places[places <= edges[edge] + reach]
        if len(places) < 3:
            break
        count = np.arange(1, len(places) + 1)
        # The padding keeps a few detections that fall close together from looking very dense.
        area = (places + edges[edge ^ 1] + 1) * (sides_of(edges)[1 - edge // 2] + 1)
        expected = clutter * area
        score = count * np.log(np.maximum(count / expected, 1)) - np.maximum(count - expected, 0)
        edges[edge] = places[score.argmax()]
    return edges
