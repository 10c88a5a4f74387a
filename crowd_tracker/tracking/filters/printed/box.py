"""The box particle filter of the paper's Table 1, as printed."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from crowd_tracker.tracking.filters.motion import transition
from crowd_tracker.tracking.filters.printed.intervals import (
    CENTRE,
    SIDE,
    Boxes,
    contract,
    pave,
    relaxed_intersection,
    subdivide,
)
from crowd_tracker.tracking.filters.printed.posterior import LARGEST_BLOCK, Posterior, normalised
from crowd_tracker.tracking.filters.printed.rates import GammaRate
from crowd_tracker.tracking.frame import Frame
from crowd_tracker.tracking.settings import TrackerSettings


@dataclass(frozen=True)
class Reading:
    """Choices for the experiments that ask why the printed filter fails.

    Attributes:
        noise_sigmas: Half the process noise's interval, in standard deviations. The paper states
            3 for the sensor's noise and nothing for this one.
        prior_once: Count the box's density once in its weight, not once for each measurement.
        q_scale: A factor on the paper's q, the number of outliers that an intersection forgives.
    """

    noise_sigmas: float = 3.0
    prior_once: bool = False
    q_scale: float = 1.0


class PrintedBoxFilter:
    """A weighted set of boxes, moved and cut by interval arithmetic alone."""

    def __init__(self, settings: TrackerSettings, prior: Boxes, reading: Reading) -> None:
        self._reading = reading
        self._random = np.random.default_rng(settings.seed)
        self._boxes = pave(prior, settings.boxes)
        self._weights = np.full(settings.boxes, 1 / settings.boxes)
        self._crowd_rate, self._clutter_rate = GammaRate(), GammaRate()
        self._crowd_area = float(np.prod((prior.low + prior.high)[0, SIDE] / 2))

    def step(
        self, settings: TrackerSettings, frame: Frame, elapsed: float, area_seen: float
    ) -> Posterior:
        """Run one pass of Table 1."""
        predicted, gain = self._predict(settings, elapsed)
        measured = Boxes(frame.points - frame.half_widths, frame.points + frame.half_widths)
        outliers = _outliers(predicted, self._reading.q_scale * self._rates(settings, area_seen)[1])
        contracted, support, outliers = self._contract(predicted, measured, gain, outliers)
        self._crowd_rate.update(int(support.min()))
        self._clutter_rate.update(len(frame.points) - int(support.min()))
        rate, clutter = self._rates(settings, area_seen)
        self._weigh(predicted, contracted, support, outliers, frame, rate / clutter)
        posterior = self._estimate(rate, clutter)
        self._resample()
        return posterior

    def _predict(self, settings: TrackerSettings, elapsed: float) -> tuple[Boxes, float]:
        # No entry of the matrix is negative, so lower ends map to lower ends.
        matrix, noise = transition(settings.motion, elapsed)
        margin = self._reading.noise_sigmas * np.sqrt(np.diag(noise))[:, None]
        predicted = Boxes(matrix @ self._boxes.low - margin, matrix @ self._boxes.high + margin)
        for end in predicted:
            end[:, SIDE] = np.maximum(end[:, SIDE], settings.motion.least_side)
        return predicted, matrix[0, 1]

    def _contract(
        self, predicted: Boxes, measured: Boxes, gain: float, outliers: np.ndarray
    ) -> tuple[Boxes, np.ndarray, np.ndarray]:
        """Return each box's q-relaxed intersection, the size of its set S_E, and the q used."""
        count = len(predicted.low)
        result = Boxes(np.full((count, 3, 2), np.inf), np.full((count, 3, 2), -np.inf))
        support, used = np.zeros((2, count), int)
        if not len(measured.low):
            return result, support, used
        size = max(1, LARGEST_BLOCK // (6 * len(measured.low)))
        for start in range(0, count, size):
            block = slice(start, start + size)
            boxes, exists = contract(predicted.take(block), self._boxes.take(block), measured, gain)
            support[block] = exists.sum(axis=1)
            used[block] = np.minimum(outliers[block], np.maximum(support[block] - 1, 0))
            result.low[block], result.high[block] = relaxed_intersection(boxes, exists, used[block])
        return result, support, used

    def _rates(self, settings: TrackerSettings, area_seen: float) -> tuple[float, float]:
        """Return the crowd's detections in a frame, and the clutter's per square metre."""
        if settings.rates.source == "known":
            return settings.rates.crowd_rate, settings.rates.clutter_density
        # A diverged rectangle may outgrow the view, and the paper's difference go negative.
        clutter_area = max(area_seen - self._crowd_area, 0.01 * area_seen)
        return self._crowd_rate.mean, self._clutter_rate.mean / clutter_area

    def _weigh(
        self,
        predicted: Boxes,
        contracted: Boxes,
        support: np.ndarray,
        outliers: np.ndarray,
        frame: Frame,
        rate_over_clutter: float,
    ) -> None:
        """Apply the paper's weight. A frame that empties every box leaves the prediction."""
        alive = np.asarray((contracted.low <= contracted.high).all(axis=(1, 2)))
        kept = alive[:, None, None]
        self._boxes = Boxes(
            np.where(kept, contracted.low, predicted.low),
            np.where(kept, contracted.high, predicted.high),
        )
        if not (alive & (self._weights > 0)).any():
            return
        sides = (self._boxes.low + self._boxes.high)[:, SIDE] / 2
        region = np.prod(sides + 2 * frame.half_widths.mean(axis=0), axis=1)
        # Of the prior's density there are M - (|S_E| - q) factors outside the product, |S_E| in it.
        factors = len(frame.points) + outliers
        log_gain = (
            support * np.log(rate_over_clutter / region)
            - (1 if self._reading.prior_once else factors) * predicted.log_volume()
            + self._boxes.log_volume()
        )
        with np.errstate(divide="ignore"):
            self._weights = normalised(np.log(self._weights * alive) + log_gain)

    def _estimate(self, rate: float, clutter: float) -> Posterior:
        ends = np.stack(self._boxes, axis=1).reshape(-1, 2, 6)
        lower, upper = np.tensordot(self._weights, ends, axes=1)
        mean = (lower + upper) / 2
        offsets = ends.mean(axis=1) - mean
        within = np.diag(self._weights @ (ends[:, 1] - ends[:, 0]) ** 2 / 12)
        covariance = (offsets.T * self._weights) @ offsets + within
        self._crowd_area = float(mean[4] * mean[5])
        return Posterior(mean, lower, upper, covariance, rate, clutter, ends, self._weights)

    def _resample(self) -> None:
        count = len(self._weights)
        if 1 / (self._weights @ self._weights) <= 2 * count / 3:
            self._boxes = subdivide(self._boxes, self._random.multinomial(count, self._weights))
            self._weights = np.full(count, 1 / count)


def _outliers(boxes: Boxes, clutter: float) -> np.ndarray:
    """Return the paper's q: a quarter of the clutter between the inner and outer rectangles."""
    spread = (boxes.high - boxes.low)[:, CENTRE]
    outer = np.prod(boxes.high[:, SIDE] + spread, axis=1)
    inner = np.prod(np.maximum(boxes.low[:, SIDE] - spread, 0), axis=1)
    return np.ceil(clutter * (outer - inner) / 4)
