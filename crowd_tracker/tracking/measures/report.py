"""The crowds as the user sees them: each a ``Crowd`` in the tracking frame, with its bounds."""

from __future__ import annotations

import functools

import numpy as np

from crowd_tracker.tracking.arrays import as_pairs
from crowd_tracker.tracking.crowds.crowds import Crowds
from crowd_tracker.tracking.crowds.update import Held
from crowd_tracker.tracking.filters.box import BoxFilter
from crowd_tracker.tracking.filters.rectangle import CENTRE, FROM_EDGES, SIDE, VELOCITY, sides_of
from crowd_tracker.tracking.geometry import corners
from crowd_tracker.tracking.ground.ground import Ground
from crowd_tracker.tracking.ground.spots import DenseSpots
from crowd_tracker.tracking.instant import Instant
from crowd_tracker.tracking.measures.flow import Flow
from crowd_tracker.tracking.measures.outline import outlines
from crowd_tracker.tracking.measures.readings import Readings
from crowd_tracker.tracking.people.sightings import Sightings
from crowd_tracker.tracking.results import LEVELS, Crowd, DenseSpot
from crowd_tracker.tracking.trust import OUT_OF_VIEW, STALE_AFTER, Trust, worst

_BOUND = 1.96  # standard deviations that hold 95 %
_LEAST_AREA = 4.0  # m^2; less, and three friends who stand abreast would pass for a crush
_LEAST_MISSED = 0.02  # the share of people, so that a count is never called exact
_SMALL_TURN = 0.1  # rad; over a larger one, other people become the outermost
_JUMP_DELAY = 0.3  # s until a jump of an edge shows
_JUMP_SPEED = 0.3  # 1/s; a centre moves by about half of an edge's jump in the second around it
_DRIFT = 1.0  # s in which a sensor's wandering error carries a rectangle by its own size
# What variances of the four edges add to the two axes' covariances.
_FROM_EDGE_VARIANCES = np.einsum("ei,ej->eij", FROM_EDGES, FROM_EDGES).reshape(2, 9)
_ENDS = np.array([[-1.0], [1.0]])
# The edges in the order of ``Crowd.sides_in_view``, after 0 to 3 quarter turns.
_SIDES_IN_TURN = np.array([np.roll([0, 2, 1, 3], -quarters) for quarters in range(4)])


class Outlines:
    """Traces the outlines of all of a frame's crowds when the first is asked for."""

    def __init__(self, held: Held, count: int, now: Instant) -> None:
        self._arguments = held, now.people, count, now.settings.crowd.gap

    @functools.cached_property
    def _polygons(self) -> list[np.ndarray]:
        held, people, count, reach = self._arguments
        held = held.only(people.detected[held.sightings])
        return outlines(as_pairs(people.place[held.sightings]), held.crowds, count, reach)

    def of(self, row: int, rectangle: list[float]) -> np.ndarray:
        """Return a crowd's outline, or its rectangle if none of its people are in view."""
        polygon = self._polygons[row]
        return polygon if len(polygon) else corners(*rectangle)


def describe_crowds(
    crowds: Crowds, readings: Readings, flow: Flow, held: Held, ground: Ground, now: Instant
) -> tuple[Crowd, ...]:
    """Return the crowds that more likely exist than not, in the order of their ids."""
    if not len(crowds):
        return ()
    rectangles, visibility = crowds.rectangles, crowds.visibility
    turning = not now.settings.axis_aligned
    quarters, count = crowds.heading.quarters, len(crowds)
    to_world = _to_world(rectangles.rotation, quarters)
    covariance, least_sides = _covariance(crowds, to_world, now.people, turning)
    state = (to_world @ rectangles.mean.reshape(-1, 6, 1))[..., 0]
    if turning:
        state[:, 6] = np.angle(rectangles.rotation * 1j**quarters)
    margin = _BOUND * np.sqrt(covariance.diagonal(0, 1, 2))
    lower, upper = state - margin, state + margin
    lower[:, 4:6] = np.maximum(state[:, 4:6] - least_sides, 0.0)

    boxes, weights = np.empty((count, 0, 2, 6)), np.empty((count, 0))
    if isinstance(rectangles.filter, BoxFilter):
        matrix, particles = to_world[:, :6].swapaxes(1, 2), rectangles.filter
        middle = particles.middle.reshape(count, -1, 6) @ matrix
        radius = particles.radius.reshape(count, -1, 6) @ np.abs(matrix)
        boxes, weights = middle[:, :, None] + _ENDS * radius[:, :, None], particles.weights.copy()

    probability, people = crowds.existence.probability, readings.count
    area = np.maximum(state[:, 4] * state[:, 5] * readings.known, _LEAST_AREA)
    ages = ground.time - readings.seen_at
    columns = {
        "id": crowds.existence.id,
        "count": people,
        "count_std": np.sqrt(people * _variance_of_one(crowds, now)),
        "density": people / area,
        "existence": probability,
        "fraction_in_view": visibility.fraction,
        "flow_x": flow.velocity.real,
        "flow_y": flow.velocity.imag,
        "speed": flow.speed,
        "peak_density": readings.peak,
        "peak_x": readings.place.real,
        "peak_y": readings.place.imag,
        "age": ages,
    }
    numbers = {name: values.tolist() for name, values in columns.items()}
    seen = visibility.seen[np.arange(count)[:, None], _SIDES_IN_TURN[quarters % 4]].tolist()
    states, levels, traced = state.tolist(), readings.level.tolist(), Outlines(held, count, now)
    trusts = _trusts(readings.place, ages, ground)

    def one(row: int) -> Crowd:
        x, y, vx, vy, a, b, yaw = states[row]
        return Crowd(
            x=x,
            y=y,
            vx=vx,
            vy=vy,
            a=a,
            b=b,
            yaw=yaw,
            lower=lower[row],
            upper=upper[row],
            covariance=covariance[row],
            sides_in_view=tuple(seen[row]),
            boxes=boxes[row],
            weights=weights[row],
            level=LEVELS[levels[row]],
            trust=trusts[row],
            _trace_outline=functools.partial(traced.of, row, [x, y, a, b, yaw]),
            **{name: values[row] for name, values in numbers.items()},
        )

    likely = (probability > 0.5).nonzero()[0].tolist()
    return tuple(map(one, sorted(likely, key=numbers["id"].__getitem__)))


def describe_spots(spots: DenseSpots, crowds: Crowds, ground: Ground) -> tuple[DenseSpot, ...]:
    """Return the dense spots, the densest first."""
    if not len(spots.id):
        return ()
    ids = dict(zip(crowds.existence.key.tolist(), crowds.existence.id.tolist(), strict=True))
    ages = ground.time - spots.seen_at
    columns = spots.id, spots.place, spots.density, spots.level, spots.area, ages, spots.crowd
    rows = zip(*(one.tolist() for one in columns), _trusts(spots.place, ages, ground), strict=True)
    return tuple(
        DenseSpot(id, at.real, at.imag, peak, LEVELS[level], area, age, trust, ids.get(key, 0))
        for id, at, peak, level, area, age, key, trust in rows
    )


def _trusts(places: np.ndarray, ages: np.ndarray, ground: Ground) -> list[Trust]:
    """Return the trust in the figures for some places: that of the sensor that last saw each."""
    own = [ground.coverage[0].trust] * len(places)
    if not ground.evenly_trusted:
        verdicts = [one.trust for one in ground.coverage]
        verdicts.append(worst(*verdicts[: ground.present]))
        own = [verdicts[look] for look in ground.survey(as_pairs(places)).look.tolist()]
    old = (ages > STALE_AFTER).tolist()
    return [worst(one, OUT_OF_VIEW) if stale else one for one, stale in zip(own, old, strict=True)]


def _variance_of_one(crowds: Crowds, now: Instant) -> np.ndarray | float:
    """Return the variance that each person adds to a count."""
    if now.settings.crowd.persistence:
        return max(now.weight - 1, _LEAST_MISSED)  # Only the misses vary: a binomial count.
    return now.weight / np.maximum(crowds.rates.exposure, 1.0)


def _covariance(
    crowds: Crowds, to_world: np.ndarray, people: Sightings, turning: bool
) -> tuple[np.ndarray, np.ndarray]:
    """Return the ``(K, 7, 7)`` covariances, and how much shorter the two sides may be."""
    rectangles, jumps, yaw_std = crowds.rectangles, crowds.jumps.variance, crowds.heading.std
    sides, edge_variance = rectangles.sides, _JUMP_DELAY * jumps
    if turning:
        # A turn moves each edge by the place of its outermost person, who is anywhere along it.
        lengths = sides[:, ::-1].repeat(2, axis=1)
        edge_variance = (
            edge_variance + np.square(np.minimum(yaw_std, _SMALL_TURN)[:, None] * lengths) / 12
        )
    shorter = _BOUND * np.sqrt(rectangles.covariance[..., SIDE, SIDE] + sides_of(edge_variance))
    if not crowds.visibility.whole:
        # Nothing says how far a crowd goes on past an edge never seen. Allow as much again.
        edge_variance = edge_variance + crowds.visibility.unknown * np.square(
            sides / _BOUND
        ).repeat(2, axis=1)
    added = edge_variance.reshape(-1, 2).dot(_FROM_EDGE_VARIANCES).reshape(-1, 2, 3, 3)
    added[..., CENTRE, CENTRE] += people.shared_variance
    added[..., VELOCITY, VELOCITY] = (
        _JUMP_SPEED * sides_of(jumps) + people.wander_variance / _DRIFT**2
    )
    own = np.zeros((len(sides), 6, 6))
    own[:, :3, :3], own[:, 3:, 3:] = (rectangles.covariance + added).swapaxes(0, 1)
    covariance = to_world @ own @ to_world.swapaxes(1, 2)
    covariance[:, 6, 6] = yaw_std**2
    return covariance, (to_world[:, 4:6, SIDE::3] @ shorter[..., None])[..., 0]


def _patterns() -> np.ndarray:
    """Return what a turn's cosine, its sine, and even or odd quarters add to ``_to_world``."""
    patterns = np.zeros((4, 7, 6))
    turning = [[1, 0], [0, 1]], [[0, -1], [1, 0]]
    patterns[:2, 0:2, CENTRE::3] = patterns[:2, 2:4, VELOCITY::3] = turning
    patterns[2, 4:6, SIDE::3], patterns[3, 4:6, SIDE::3] = np.eye(2), np.eye(2)[::-1]
    return patterns.reshape(4, -1)


_PATTERNS = _patterns()


def _to_world(rotation: np.ndarray, quarters: np.ndarray) -> np.ndarray:
    """Return the ``(K, 7, 6)`` maps from a filter's flattened state to a ``Crowd``'s."""
    odd = quarters % 2
    return np.array([rotation.real, rotation.imag, 1 - odd, odd]).T.dot(_PATTERNS).reshape(-1, 7, 6)
