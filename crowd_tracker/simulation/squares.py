"""Scenes on a town square, as each person's path, for the street sensor to observe."""

from __future__ import annotations

import math

import numpy as np

from crowd_tracker.simulation.street import Paths
from crowd_tracker.simulation.walkers import Walkers, scatter
from crowd_tracker.tracking.geometry import rotation

RATE = 8.0  # Hz
WALKING_SPEED = 1.3  # m/s
GROUP_GAP = 14.0  # m between the groups' rectangles


def knot(seed: int) -> Paths:
    """In a loose crowd of 30 by 20 m, 80 people tighten to 6 per m² for 15 s, and loosen again."""
    random, times = np.random.default_rng(seed), _times(45)
    count, widest = 80, 5.0
    radii = np.sqrt(count / math.pi / np.interp(times, (5, 15, 30, 40), (1, 6, 6, 1)))[:, None]
    loose = scatter(300, 30, 20, random) @ [1, 1j]
    loose = loose[np.abs(loose) > widest]
    # The others close in by as much ground as the knot gives up, so that no gap opens around it.
    around = loose / np.abs(loose) * np.sqrt(np.abs(loose) ** 2 - widest**2 + radii**2)
    turns = np.arange(count) * math.pi * (3 - math.sqrt(5))  # a sunflower's spiral fills evenly
    tight = radii * np.sqrt((np.arange(count) + 0.5) / count) * np.exp(1j * turns)
    places = np.hstack([tight, around])
    return _scene(times, np.stack([places.real, places.imag], axis=2), random)


def standing(seed: int) -> Paths:
    """80 people stand in 10 by 8 m, while 300 others cross the 100 m square every way."""
    random, times = np.random.default_rng(seed), _times(40)
    still = np.broadcast_to(scatter(80, 10, 8, random), (len(times), 80, 2))
    headings, speeds = random.uniform(0, math.tau, 300), random.normal(WALKING_SPEED, 0.2, 300)
    velocities = speeds[:, None] * np.column_stack([np.cos(headings), np.sin(headings)])
    walked = random.uniform(0, 100, (300, 2)) + times[:, None, None] * velocities
    # Whoever leaves the square is followed by somebody else, who enters on the opposite side.
    laps = np.abs(walked // 100).sum(axis=2, keepdims=True)
    passing = [np.where(laps == lap, walked % 100 - 50, math.nan) for lap in range(3)]
    return _scene(times, np.hstack([still, *passing]), random, (np.arange(80),))


def gathering(seed: int, nearest: bool = False) -> Paths:
    """Of 850 people in 50 by 34 m, 350 walk into 10 by 5 m: any of them, or the nearest."""
    random, times = np.random.default_rng(seed), _times(40)
    start = scatter(850, 50, 34, random)
    if nearest:
        start = start[np.argsort(np.abs(start / (50, 34)).max(axis=1))]
    end = start.copy()
    end[:350] *= (10, 5) / np.ptp(start[:350], axis=0)
    share = np.interp(times, (5, 25), (0, 1))[:, None, None]
    return _scene(times, start + share * (end - start), random)


def walking(seed: int) -> Paths:
    """100 people in 20 by 10 m walk at 1 m/s for a minute."""
    random, times = np.random.default_rng(seed), _times(60)
    walkers = Walkers(100, 20, 10, random)
    return _scene(times, np.array([walkers.at(time)[0] + (time, 0) for time in times]), random)


def groups(seed: int, count: int = 50, people: int = 10, duration: float = 15.0) -> Paths:
    """Equal groups of one person per m² stand on a grid, and all stroll the same way."""
    random, times = np.random.default_rng(seed), _times(duration)
    b = math.sqrt(people / 2)
    plots = np.column_stack(np.divmod(np.arange(count), math.ceil(math.sqrt(count))))
    places = np.vstack(
        [
            scatter(people, 2 * b, b, random) @ rotation(random.uniform(0, math.pi)) + centre
            for centre in plots * (2 * b + GROUP_GAP)
        ]
    )
    members = tuple(np.arange(count * people).reshape(count, people))
    return _scene(times, places + times[:, None, None] * (0.5, 0.0), random, members)


def _times(duration: float) -> np.ndarray:
    return np.arange(round(duration * RATE)) / RATE


def _scene(
    times: np.ndarray,
    places: np.ndarray,
    random: np.random.Generator,
    members: tuple[np.ndarray, ...] | None = None,
) -> Paths:
    """Let everybody sway a little, and turn the whole. Without members, all are one crowd."""
    rates, phases = random.uniform((1, 0), (2, math.tau), (*places.shape[1:], 2)).transpose(2, 0, 1)
    places = places + 0.05 * np.sin(rates * times[:, None, None] + phases)
    turned = places @ rotation(random.uniform(0, math.tau))
    return Paths(times, turned, members or (np.arange(places.shape[1]),))
