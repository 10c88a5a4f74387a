"""Large even crowds with dense knots in them, as each person's path."""

from __future__ import annotations

import math
from collections.abc import Sequence

import numpy as np
from scipy.spatial import cKDTree

from crowd_tracker.simulation.street import Paths

SPACING = 0.32  # m, the least distance between two people
KNOT_DENSITY, KNOT_RADIUS = 6.0, 2.5  # per m^2, and m


def spaced(a: float, b: float, density: float, random: np.random.Generator) -> np.ndarray:
    """Return people at random in a rectangle about the origin, at up to 4 per m²."""
    wanted, people = round(a * b * density), np.empty((0, 2))
    while len(people) < wanted:
        tried = (random.random((wanted, 2)) - 0.5) * (a, b)
        tried = tried[cKDTree(people).query(tried)[0] >= SPACING]
        clashing = cKDTree(tried).query_pairs(SPACING, output_type="ndarray")[:, 1]
        people = np.vstack([people, np.delete(tried, clashing, axis=0)])
    return people[:wanted]


def packed(a: float, b: float, density: float, random: np.random.Generator) -> np.ndarray:
    """Return people who fill a rectangle about the origin evenly, each near a honeycomb's node."""
    step = math.sqrt(2 / (math.sqrt(3) * density))
    row, column = np.indices((int(b / step * 2 / math.sqrt(3)), int(a / step))).reshape(2, -1)
    nodes = step * (column + row % 2 / 2 + 0.5j * math.sqrt(3) * row)
    leeway = (step - SPACING) / 2 * np.sqrt(random.random(len(row)))
    people = nodes - nodes.mean() + leeway * np.exp(1j * math.tau * random.random(len(row)))
    return np.column_stack([people.real, people.imag])


def with_knots(
    people: np.ndarray, centres: Sequence[tuple[float, float]], random: np.random.Generator
) -> np.ndarray:
    """Return the people, with a round knot in place of those around each centre."""
    for centre in centres:
        knot = packed(3 * KNOT_RADIUS, 3 * KNOT_RADIUS, KNOT_DENSITY, random)
        outside = np.hypot(*(people - centre).T) > KNOT_RADIUS + SPACING
        people = np.vstack([people[outside], knot[np.hypot(*knot.T) <= KNOT_RADIUS] + centre])
    return people


def marching(
    people: np.ndarray, velocity: tuple[float, float], duration: float, rate: float
) -> Paths:
    """Return the paths of people who all walk alike, and pass their given places halfway."""
    times = np.arange(round(duration * rate)) / rate
    return Paths(times, people + (times - duration / 2)[:, None, None] * velocity)
