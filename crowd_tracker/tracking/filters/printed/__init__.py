"""The paper's box PF, CPF and rate update exactly as printed, to compare ours with.

They follow one axis-aligned crowd that always exists. docs/paper.md says how well they do, and
lists the choices made where the paper is silent.
"""

from __future__ import annotations

import math

import numpy as np

from crowd_tracker.tracking.filters.printed.box import PrintedBoxFilter, Reading
from crowd_tracker.tracking.filters.printed.convolution import PrintedConvolutionFilter
from crowd_tracker.tracking.filters.printed.intervals import SIDE, Boxes
from crowd_tracker.tracking.filters.printed.posterior import Posterior
from crowd_tracker.tracking.frame import Frame
from crowd_tracker.tracking.geometry import signed_area
from crowd_tracker.tracking.results import LEVELS, Crowd, Estimate
from crowd_tracker.tracking.settings import TrackerSettings


class PrintedTracker:
    """Runs the filter ``box_printed`` or ``cpf_printed``. Assign to ``settings`` to retune it."""

    def __init__(self, settings: TrackerSettings, reading: Reading | None = None) -> None:
        self.settings = settings
        self._reading = reading or Reading()
        self._filter: PrintedBoxFilter | PrintedConvolutionFilter | None = None

    def step(self, frame: Frame, elapsed: float) -> Estimate:
        """Take in a frame that comes ``elapsed`` seconds after the last, 0 for the first."""
        if self._filter is None:
            if not (self.settings.prior.enabled or len(frame.points)):
                return Estimate(frame.time, (), 0.0)
            prior, elapsed = _prior(self.settings, frame), 0.0
            if self.settings.filter == "cpf_printed":
                self._filter = PrintedConvolutionFilter(self.settings, prior)
            else:
                self._filter = PrintedBoxFilter(self.settings, prior, self._reading)
        posterior = self._filter.step(self.settings, frame, elapsed, _area_seen(frame))
        return Estimate(frame.time, (self._crowd(posterior),), float(posterior.clutter_density))

    def _crowd(self, posterior: Posterior) -> Crowd:
        x, y, vx, vy, a, b = posterior.mean.tolist()
        detected = self.settings.crowd.detection_probability
        count = posterior.crowd_rate / detected
        limits = self.settings.markers.warning_density, self.settings.markers.danger_density
        covariance = np.zeros((7, 7))
        covariance[:6, :6] = posterior.covariance
        return Crowd(
            *(1, x, y, vx, vy, a, b, 0.0),
            lower=np.append(posterior.lower, 0.0),
            upper=np.append(posterior.upper, 0.0),
            covariance=covariance,
            count=count,
            count_std=math.sqrt(posterior.crowd_rate) / detected,
            density=count / (a * b),
            existence=1.0,
            boxes=posterior.boxes,
            weights=posterior.weights,
            # They know of no peak, but it is at least the mean.
            level=LEVELS[sum(bool(count >= limit * a * b) for limit in limits)],
        )


def _prior(settings: TrackerSettings, frame: Frame) -> Boxes:
    """Return the configured box of states, or one that allows any rectangle among the points."""
    prior = settings.prior
    if prior.enabled:
        middle = np.array([[prior.x, prior.y], [0.0, 0.0], [prior.a, prior.b]])
        reach = np.array([[prior.position_range], [prior.velocity_range], [prior.side_range]])
    else:
        corner = frame.points.min(axis=0)
        half = np.maximum(np.ptp(frame.points, axis=0) / 2, settings.motion.least_side)
        middle = np.array([corner + half, [0.0, 0.0], half])
        reach = np.array([half, [settings.motion.velocity_std] * 2, half])
    box = Boxes((middle - reach)[None], (middle + reach)[None])
    for end in box:
        end[:, SIDE] = np.maximum(end[:, SIDE], settings.motion.least_side)
    return box


def _area_seen(frame: Frame) -> float:
    if frame.footprint is not None:
        return max(abs(signed_area(frame.footprint)), 1.0)
    return max(float(np.prod(np.ptp(frame.points, axis=0))), 1.0) if len(frame.points) else 1.0
