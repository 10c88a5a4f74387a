"""People who walk together: each keeps roughly to a place in the group and strays about it."""

from __future__ import annotations

import math

import numpy as np

PERSONAL_SPACE = 0.7  # m


def scatter(count: int, a: float, b: float, generator: np.random.Generator) -> np.ndarray:
    """Return ``(count, 2)`` places in an ``a`` by ``b`` rectangle: random, but never too close."""
    shape = np.array([round(a / PERSONAL_SPACE), round(b / PERSONAL_SPACE)])
    cells = generator.choice(shape.prod(), count, replace=False)
    places = np.stack(np.divmod(cells, shape[1]), axis=1) + generator.uniform(0.2, 0.8, (count, 2))
    return (places / shape - 0.5) * (a, b)


class Walkers:
    """A group as seen from its own centre. Its state is a smooth function of time alone."""

    def __init__(self, count: int, a: float, b: float, generator: np.random.Generator) -> None:
        self.places = scatter(count, a, b, generator)
        # A slow drift and a quicker sway, on each axis.
        self.amplitude = generator.uniform(0.3, 1.0, (2, count, 2)) * [[[0.5]], [[0.12]]]
        self.frequency = generator.uniform(0.5, 1.0, (2, count, 2)) * [[[0.35]], [[1.5]]]
        self.phase = generator.uniform(0, math.tau, (2, count, 2))

    def at(self, time: float) -> tuple[np.ndarray, np.ndarray]:
        """Return the ``(P, 2)`` offsets from the centre, and their rates of change."""
        angle = self.frequency * time + self.phase
        offsets = self.places + (self.amplitude * np.sin(angle)).sum(axis=0)
        return offsets, (self.amplitude * self.frequency * np.cos(angle)).sum(axis=0)
